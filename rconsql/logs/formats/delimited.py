"""CSV and TSV. DuckDB reads a regular file; Python reads one that DuckDB stumbles over."""

import csv
import re
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import duckdb

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.limits import MAX_VALUE_BYTES
from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import drop_remedy, is_too_long
from rconsql.logs.formats.text_table import TextTable, find_table_start
from rconsql.logs.raw_table import PADDING, RawTable, trimmed
from rconsql.logs.source import LogFile, TextFile
from rconsql.messages import counted

_STAGE = "rconsql_cells"

_HEAD_BYTES = 120_000


class _IrregularError(Exception):
    """DuckDB would refuse the file, or read it in another way than Python."""


class DelimitedFile:
    """The rows as Python reads them: slowly, but with padding and line numbers."""

    def __init__(self, file: LogFile) -> None:
        self.text, self.context = TextFile(file), file.context
        first_block = next(self.text.line_blocks(), b"")
        head = first_block[:_HEAD_BYTES].decode(errors="ignore")
        self.table_start = find_table_start(head, self.context)
        if not self.table_start.rows[0]:
            raise self.context.empty()
        usual_decimal = "." if self.table_start.delimiter == "," else None
        self.table = TextTable(self.context, self.table_start.rows, usual_decimal)

    def place(self, row: int) -> str:
        """The line of a row, counted from 0 without the fillers."""
        line, _, _ = next(islice(self._records(), row, None), (0, [], ""))
        return f"line {line}" if line else f"row {row + 1}"

    def _records(self) -> Iterator[tuple[int, list[str], str]]:
        """Each row but the fillers: the line it starts on, its cells, and its last line."""
        delimiter, above = self.table_start.delimiter, self.table_start.header_lines
        mark = re.escape(delimiter)
        padded_quote = re.compile(rf'((?:^|{mark}) *+"(?:[^"]|"")*+") *(?={mark}|[\r\n]|$)')
        last_line = ""

        def unpadded_lines() -> Iterator[str]:
            nonlocal last_line
            for last_line in islice(self.text.lines(), above, None):
                yield padded_quote.sub(r"\1", last_line) if '" ' in last_line else last_line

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
                raise self.context.value_too_long(f"line {line}") from None
            raise self.context.error(
                "a quoted value does not end where it should: the file is truncated, or a quote "
                'in a value is not doubled (""). Mend the row or export the log again.',
                f"line {line}",
            ) from None

    def full_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, as wide as the header."""
        context, width = self.context, len(self.table.header)
        short, dropped = _Tally(), _Tally()
        for line, cells, last_line in self._records():
            joined = "".join(cells)
            if is_too_long(joined) and any(map(is_too_long, cells)):
                raise context.value_too_long(f"line {line}")
            fault = None
            if "\0" in joined:
                fault = "the row holds zero bytes, so the file is damaged or is not text"
            elif len(cells) < width and not last_line.endswith(("\n", "\r")):
                fault = "the file ends in the middle of a row, so it seems truncated"
            elif len(cells) > width and "".join(cells[width:]).strip(PADDING):
                fault = (
                    f"the row has {len(cells)} cells and the header {width}; "
                    f"a value that holds {self.table_start.delimiter!r} needs quotes"
                )
            if fault is None:
                if len(cells) < width:
                    short.add(line)
                yield line, cells + [""] * (width - len(cells))
            elif context.options.drop_bad_rows:
                dropped.add(line)
            else:
                raise context.error(f"{fault}. {drop_remedy()}", f"line {line}")
        if dropped.rows:
            context.warn(f"dropped {dropped} that did not fit the header.")
        if short.rows:
            context.warn(f"the missing last cells of {short} are read as empty.")


class _Tally:
    rows = 0
    first_line = 0

    def add(self, line: int) -> None:
        self.rows += 1
        self.first_line = self.first_line or line

    def __str__(self) -> str:
        return f"{counted(self.rows, 'row')} (the first at line {self.first_line})"


def read(file: LogFile) -> RawTable:
    file.context.cleanup.callback(csv.field_size_limit, csv.field_size_limit(MAX_VALUE_BYTES))
    delimited = DelimitedFile(file)
    try:
        _stage(delimited)
    except _IrregularError:
        return delimited.table.from_rows(delimited.full_rows(), lambda line: f"line {line}")
    relation = f"(SELECT *, rowid AS {ROW} FROM {_STAGE})"
    return delimited.table.from_relation(relation, delimited.place)


def _stage(delimited: DelimitedFile) -> None:
    """Have DuckDB copy the needed cells, as text, into the table _STAGE."""
    table, context = delimited.table, delimited.context
    fields = [f"f{index}" for index in range(len(table.header))]
    types = ", ".join(f"{field}: 'VARCHAR'" for field in fields)
    cells = ", ".join(
        f"{trimmed(fields[index])} AS c{number}" for number, index in enumerate(table.needed)
    )
    stage = (
        f"CREATE OR REPLACE TEMP TABLE {_STAGE} AS SELECT {cells} "
        f"FROM read_csv({_plain_path(delimited)}, columns = {{{types}}}, header = true, "
        f"delim = {sql_text(delimited.table_start.delimiter)}, quote = '\"', escape = '\"', "
        "auto_detect = false, strict_mode = true, compression = 'none', hive_partitioning = false, "
        f"max_line_size = {MAX_VALUE_BYTES}, buffer_size = {8 * MAX_VALUE_BYTES})"
    )
    context.cleanup.callback(context.connection.execute, f"DROP TABLE IF EXISTS {_STAGE}")
    case_header = sql_text(table.header[table.case])
    try:
        context.connection.execute(stage)
        # Finding empty rows and repeated headers needs all cells, so look at the case first.
        if context.has_row(_STAGE, f"c0 IS NULL OR c0 = {case_header}"):
            context.connection.execute(f"{stage} WHERE NOT {_is_filler(table, fields)}")
    except (duckdb.InvalidInputException, duckdb.BinderException, UnicodeDecodeError):
        raise _IrregularError from None


def _is_filler(table: TextTable, fields: list[str]) -> str:
    """`TextTable.is_filler` in SQL."""
    is_header = " AND ".join(
        f"{trimmed(fields[index])} IS NOT DISTINCT FROM {sql_text(table.header[index])}"
        for index in (table.case, table.activity)
    )
    is_empty = f"trim(concat({', '.join(fields)}), {sql_text(PADDING)}) = ''"
    return f"if({trimmed(fields[table.case])} IS NULL, {is_empty}, {is_header})"


def _plain_path(delimited: DelimitedFile) -> str:
    """SQL for the file, or a scratch copy of it, as UTF-8 with one line above the rows."""
    text, context, above = delimited.text, delimited.context, delimited.table_start.header_lines
    if above == 1 and (path := text.file.sql_path()):
        for _ in _regular_blocks(delimited):  # Reading on may show another encoding.
            if text.encoding not in (None, "utf-8"):
                break
        else:
            return path
    try:
        folder = context.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="rconsql-"))
        copy = Path(folder, "log.csv")
        with copy.open("wb") as scratch:
            scratch.writelines(_regular_blocks(delimited))
    except OSError:  # Without room for a copy, the slower way still works.
        raise _IrregularError from None
    if (path := LogFile(copy, context).sql_path()) is None:
        raise _IrregularError
    return path


def _regular_blocks(delimited: DelimitedFile) -> Iterator[bytes]:
    """The file from its header on, as long as nothing in it would mislead DuckDB."""
    above = delimited.table_start.header_lines
    cell_start = re.compile(
        rb"(?:^|[\r\n]|%b) *$" % re.escape(delimited.table_start.delimiter.encode())
    )
    quotes = blocks_in_quotes = 0
    for block in delimited.text.line_blocks():
        if above:
            top = block.splitlines(keepends=True)[:above]
            line_break = top[-1][len(top[-1].rstrip(b"\r\n")) :]
            block, above = b"header" + line_break + block[sum(map(len, top)) :], 0
        if b'"' in block:
            quotes += block.count(b'"')
            # DuckDB takes a quote after padding for part of the value.
            starts = (match.start() for match in re.finditer(b' "', block))
            if any(cell_start.search(block[max(0, start - 200) : start]) for start in starts):
                raise _IrregularError
        # A quoted value that goes on and on is past the limit, which Python reports at once.
        blocks_in_quotes = blocks_in_quotes + 1 if quotes % 2 else 0
        if blocks_in_quotes > 5 or b"\0" in block:
            raise _IrregularError
        yield block
