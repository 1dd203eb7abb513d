"""The rows of a delimited file as Python reads them: slowly, but with padding and line numbers."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from rconsql.logs.context import drop_remedy, is_too_long
from rconsql.logs.formats.header import find_table_start
from rconsql.logs.formats.text_table import TextTable
from rconsql.logs.raw_table import PADDING
from rconsql.logs.source.log_file import LogFile
from rconsql.logs.source.text_file import TextFile
from rconsql.messages.phrases import counted

_HEAD_BYTES = 120_000


class DelimitedFile:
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
