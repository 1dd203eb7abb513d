"""Rows of text cells, as in delimited files and workbooks: from their header to a raw table."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_COLUMNS
from rconsql.logs.columns.layout import plan_layout
from rconsql.logs.columns.roles import count_roles
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import PADDING, RawTable, cell_columns, trimmed_relation
from rconsql.logs.values.numbers import likely_decimal
from rconsql.messages import shown
from rconsql.options.naming import option

SEARCHED_ROWS = 100
SAMPLE_ROWS = 1_000

_BATCH_ROWS = 20_000


class TableStart(NamedTuple):
    """The first rows of a delimited file, as one delimiter splits them."""

    delimiter: str
    roles: int
    """How many of case, activity and timestamp the header names."""
    rows: list[list[str]]
    """The header, then a sample of the rows."""
    header_lines: int
    """The number of lines up to the header's end."""


class TextTable:
    """A table of which the header and a sample are known."""

    def __init__(
        self, context: ReadContext, rows: Sequence[Sequence[str]], decimal: str | None
    ) -> None:
        self.context = context
        self.header = column_names(rows[0], context)
        self._rows = rows[1:]
        self.layout = plan_layout(self.header, context, context.options, self._sample)
        self.needed = [self.header.index(name) for name in self.layout.needed]
        self.case = self.header.index(self.layout.roles.case)
        self.activity = self.header.index(self.layout.roles.activity)
        self._decimal = likely_decimal(chain.from_iterable(rows[1:]), decimal)

    def _sample(self, name: str) -> list[str]:
        index = self.header.index(name)
        return [row[index] for row in self._rows if index < len(row) and row[index] != name]

    def is_filler(self, cells: Sequence[str]) -> bool:
        """Whether a row is empty, or is the header again, as where exports were joined."""
        if len(cells) > max(self.case, self.activity) and (case := cells[self.case].strip(PADDING)):
            return (
                case == self.header[self.case]
                and cells[self.activity].strip(PADDING) == self.header[self.activity]
            )
        return not "".join(cells).strip(PADDING)

    def from_rows(
        self, rows: Iterable[tuple[int, Sequence[str]]], place: Callable[[int], str]
    ) -> RawTable:
        """`rows` are numbered, as wide as the header, and free of fillers."""
        import pyarrow as pa

        from rconsql.logs.formats import arrays

        numbers, columns = [arrays.integers([])], [[arrays.texts([])] for _ in self.needed]
        narrowed = ((number, [cells[index] for index in self.needed]) for number, cells in rows)
        while batch := list(islice(narrowed, _BATCH_ROWS)):
            numbers.append(arrays.integers(number for number, _ in batch))
            for index, pieces in enumerate(columns):
                pieces.append(arrays.texts([cells[index] for _, cells in batch]))
        values = [pa.chunked_array(pieces) for pieces in columns]
        relation = arrays.register(self.context, values, pa.chunked_array(numbers))
        return self.from_relation(trimmed_relation(relation, len(columns)), place)

    def from_relation(self, relation: str, place: Callable[[int], str]) -> RawTable:
        columns = cell_columns(self.layout.needed)
        return RawTable(relation, self.layout, columns, place, decimal=self._decimal)


def find_header(rows: Sequence[Sequence[str]], context: ReadContext) -> tuple[int, int]:
    """The header's index, since a title may stand above it, and how many roles it names.

    Where no row names a role, the header is the first of the fullest rows.
    """
    scores = [
        (count_roles(row[:MAX_COLUMNS], context.options), sum(bool(cell.strip()) for cell in row))
        for row in rows[:SEARCHED_ROWS]
    ]
    roles, filled = max(scores, default=(0, 0))
    is_header = [score[0] == roles and (roles > 1 or score[1] == filled) for score in scores]
    return (is_header.index(True) if scores else 0), roles


def find_table_start(head: str, context: ReadContext) -> TableStart:
    """The delimiter under which the start of a file has the most convincing header."""
    starts = [_try_delimiter(head, mark, context) for mark in _delimiters(context)]
    return max(starts, key=lambda start: (start.roles, len(start.rows[0])))


def column_names(cells: Sequence[str], context: ReadContext) -> list[str]:
    """The header's cells as names that are not empty and all differ."""
    context.check_width(len(cells))
    written = [cell.strip(PADDING) for cell in cells]
    names: dict[str, None] = {}
    for place, cell in enumerate(written, 1):
        name, number = cell or f"column {place}", 1
        while name in names or (name != cell and name in written):
            number += 1
            name = f"{cell or 'column'}_{number}"
        if cell and name != cell:
            context.warn(f"the header repeats {shown(cell)}; column {place} is called {name!r}.")
        names[name] = None
    return list(names)


def _delimiters(context: ReadContext) -> str:
    chosen = context.options.delimiter
    if chosen is None:
        return ",;\t|"
    mark = "\t" if chosen in ("tab", "\\t") else chosen
    if len(mark) != 1 or mark in '"\r\n\0':
        raise RconsqlError(
            f"{option('delimiter')} is one character, or the word tab, not {chosen!r}."
        )
    return mark


def _try_delimiter(head: str, delimiter: str, context: ReadContext) -> TableStart:
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    with suppress(csv.Error):
        for row in reader:
            if row:
                rows.append(row)
                ends.append(reader.line_num)
            if len(rows) == SAMPLE_ROWS:
                break
    index, roles = find_header(rows, context)
    return TableStart(delimiter, roles, rows[index:] or [[]], ends[index] if ends else 0)
