"""CSV and TSV. DuckDB reads a regular file; Python reads one that DuckDB stumbles over."""

import csv
import re
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import duckdb

from rconsql.limits import MAX_VALUE_BYTES
from rconsql.logs import decoding
from rconsql.logs.checks import DROP_REMEDY
from rconsql.logs.formats.cells import CellTable
from rconsql.logs.formats.header import find_dialect
from rconsql.logs.layout import ROW
from rconsql.logs.log_file import LogFile
from rconsql.logs.quoting import counted, sql_text
from rconsql.logs.raw_table import PADDING, RawTable, trimmed
from rconsql.logs.request import is_too_long

_STAGE = "rconsql_cells"
_HEAD_BYTES = 120_000


def read(file: LogFile) -> RawTable:
    file.request.cleanup.callback(csv.field_size_limit, csv.field_size_limit(MAX_VALUE_BYTES))
    delimited = _DelimitedFile(file)
    return delimited.read_with_duckdb() or delimited.read_with_python()


class _DelimitedFile:
    def __init__(self, file: LogFile) -> None:
        self.file, self.request = file, file.request
        self.encoding = decoding.text_encoding(file)
        first_block = next(decoding.line_blocks(file, self.encoding), b"")
        head = first_block[:_HEAD_BYTES].decode(errors="ignore")
        self.dialect = find_dialect(head, self.request)
        if not self.dialect.rows[0]:
            raise self.request.empty()
        usual_decimal = "." if self.dialect.delimiter == "," else None
        self.table = CellTable(self.request, self.dialect.rows, usual_decimal)

    def read_with_duckdb(self) -> RawTable | None:
        table, connection = self.table, self.request.connection
        path = self._plain_path()
        if path is None:
            return None
        fields = [f"f{index}" for index in range(len(table.header))]
        types = ", ".join(f"{field}: 'VARCHAR'" for field in fields)
        cells = ", ".join(
            f"{trimmed(fields[index])} AS c{number}" for number, index in enumerate(table.needed)
        )
        stage = (
            f"CREATE OR REPLACE TEMP TABLE {_STAGE} AS SELECT {cells} FROM read_csv({path}, "
            f"columns = {{{types}}}, delim = {sql_text(self.dialect.delimiter)}, quote = '\"', "
            "escape = '\"', header = true, auto_detect = false, strict_mode = true, "
            f"compression = 'none', hive_partitioning = false, max_line_size = {MAX_VALUE_BYTES}, "
            f"buffer_size = {8 * MAX_VALUE_BYTES})"
        )
        self.request.cleanup.callback(connection.execute, f"DROP TABLE IF EXISTS {_STAGE}")
        case_header = sql_text(table.header[table.case])
        try:
            connection.execute(stage)
            # Only a row without a case can be a filler, and telling needs all of its cells.
            if self.request.row(
                f"SELECT 1 FROM {_STAGE} WHERE c0 IS NULL OR c0 = {case_header} LIMIT 1"
            ):
                connection.execute(f"{stage} WHERE NOT {self._is_filler(fields)}")
        except (duckdb.InvalidInputException, duckdb.BinderException, UnicodeDecodeError):
            return None
        return table.from_relation(f"(SELECT *, rowid AS {ROW} FROM {_STAGE})", self._place)

    def read_with_python(self) -> RawTable:
        return self.table.from_rows(self._full_rows(), lambda line: f"line {line}")

    def _is_filler(self, fields: list[str]) -> str:
        table = self.table
        is_header = " AND ".join(
            f"{trimmed(fields[index])} IS NOT DISTINCT FROM {sql_text(table.header[index])}"
            for index in (table.case, table.activity)
        )
        is_empty = f"trim(concat({', '.join(fields)}), {sql_text(PADDING)}) = ''"
        return f"if({trimmed(fields[table.case])} IS NULL, {is_empty}, {is_header})"

    def _plain_path(self) -> str | None:
        """The file, or a scratch copy, as UTF-8 with one line above the rows; None if unfit."""
        blocks = decoding.line_blocks(self.file, self.encoding)
        is_plain = self.encoding == "utf-8" and self.dialect.header_lines == 1
        if is_plain and (path := self.file.sql_path()):
            return path if all(map(self._suits_duckdb, blocks)) else None
        folder = self.request.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="rconsql-"))
        copy = Path(folder, "log.csv")
        above = self.dialect.header_lines
        try:
            with copy.open("wb") as scratch:
                for block in blocks:
                    if above:
                        *_, last = lines = block.splitlines(keepends=True)[:above]
                        scratch.write(last[len(last.rstrip(b"\r\n")) :].rjust(3, b"h"))
                        block, above = block[sum(map(len, lines)) :], 0
                    if not self._suits_duckdb(block):
                        return None
                    scratch.write(block)
        except OSError:  # Without room for a copy, the slower way still works.
            return None
        return LogFile(copy, self.request).sql_path()

    def _suits_duckdb(self, block: bytes) -> bool:
        """DuckDB takes a quote after padding for part of the value, and reads zero bytes."""
        if b"\0" in block:
            return False
        if b'"' not in block:
            return True
        mark = re.escape(self.dialect.delimiter.encode())
        padded = (match.start() for match in re.finditer(b' "', block))
        return not any(
            re.search(rb"(?:^|[\r\n]|" + mark + rb") *$", block[max(0, start - 200) : start])
            for start in islice(padded, 100_000)
        )

    def _place(self, row: int) -> str:
        line, _, _ = next(islice(self._records(), row, None), (0, [], ""))
        return f"line {line}" if line else f"row {row + 1}"

    def _records(self) -> Iterator[tuple[int, list[str], str]]:
        """Each row but the fillers: the line it starts on, its cells, and its last line."""
        delimiter, above = self.dialect.delimiter, self.dialect.header_lines
        padding_after_quote = re.compile(rf'(?<!")" +(?={re.escape(delimiter)}|[\r\n]|$)')
        last_line = ""

        def unpadded_lines() -> Iterator[str]:
            nonlocal last_line
            for last_line in islice(decoding.lines(self.file, self.encoding), above, None):
                yield padding_after_quote.sub('"', last_line) if '" ' in last_line else last_line

        reader = csv.reader(
            unpadded_lines(), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        line = above + 1
        try:
            for cells in reader:
                if not self.table.is_filler(cells):
                    yield line, cells, last_line
                line = above + reader.line_num + 1
        except csv.Error as error:
            if "field limit" in str(error):
                raise self.request.value_too_long(f"line {line}") from None
            raise self.request.error(
                "a quoted value does not end where it should: the file is truncated, or a quote "
                'in a value is not doubled (""). Mend the row or export the log again.',
                f"line {line}",
            ) from None

    def _full_rows(self) -> Iterator[tuple[int, list[str]]]:
        request, width = self.request, len(self.table.header)
        short, dropped = _Tally(), _Tally()
        for line, cells, last_line in self._records():
            joined = "".join(cells)
            if is_too_long(joined) and any(map(is_too_long, cells)):
                raise request.value_too_long(f"line {line}")
            fault = None
            if "\0" in joined:
                fault = "the row holds zero bytes, so the file is damaged or is not text"
            elif len(cells) < width and not last_line.endswith(("\n", "\r")):
                fault = "the file ends in the middle of a row, so it seems truncated"
            elif len(cells) > width and "".join(cells[width:]).strip(PADDING):
                fault = (
                    f"the row has {len(cells)} cells and the header {width}; "
                    f"a value that holds {self.dialect.delimiter!r} needs quotes"
                )
            if fault is None:
                if len(cells) < width:
                    short.add(line)
                yield line, cells + [""] * (width - len(cells))
            elif request.options.drop_bad_rows:
                dropped.add(line)
            else:
                raise request.error(f"{fault}. {DROP_REMEDY}", f"line {line}")
        if dropped.rows:
            request.warn(f"dropped {dropped} that did not fit the header.")
        if short.rows:
            request.warn(f"the missing last cells of {short} are read as empty.")


class _Tally:
    rows = 0
    first_line = 0

    def add(self, line: int) -> None:
        self.rows += 1
        self.first_line = self.first_line or line

    def __str__(self) -> str:
        return f"{counted(self.rows, 'row')} (the first at line {self.first_line})"
