"""A sheet may show other values than it stores. Ids are read as shown, and others get a warning."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rconsql.logs.context import RESPELLED_IDS
from rconsql.logs.formats.text_table import TextTable
from rconsql.logs.formats.workbook_xml import Flaw, NumberFormat, SheetNotes, column_letters
from rconsql.logs.raw_table import UNNAMED
from rconsql.logs.values.numbers import framed_digits
from rconsql.messages import counted, shown
from rconsql.options.naming import option

SheetRow = tuple[int, list[str]]
Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of its first and its last cell, from 0."""

_WHOLE_ROW = -1
_TOTAL = re.compile(
    r"(?i)(?:.{0,100} )?(?:(?:sub-?)?total[es]?|totaal|sum|summe|somme|suma|gesamt\w*|ergebnis)\b"
)
_FLAWS: dict[Flaw, tuple[str, str]] = {
    "formula": (
        "a formula without a stored result",
        "Open the workbook in Excel or LibreOffice, and save it again.",
    ),
    "error": ("an error, such as #REF! or #N/A, in place of a value", "Mend it in the workbook."),
}


class RoundedNumber(str):
    """A number of more digits than the 15 that a spreadsheet keeps."""


class ShownSheet:
    def __init__(self, table: TextTable, name: str, first_column: int, notes: SheetNotes) -> None:
        """`first_column` is where the table starts in the sheet."""
        self.table, self.context, self.name = table, table.context, name
        self.first_column, self.notes = first_column, notes
        layout, roles = table.layout, table.layout.roles
        self.ids = [table.case, *map(table.header.index, layout.activity_parts)]
        self.times = {table.header.index(name) for name in (roles.timestamp, roles.date) if name}
        reads_all = self.context.attributes is None
        self.attributes = {
            index for index in table.needed if reads_all or table.header[index] in layout.mentioned
        }
        self.attributes -= {*self.ids, *self.times}
        self.counts: Counter[tuple[str, int]] = Counter()
        self.first_warnings: dict[tuple[str, int], tuple[str, str]] = {}

    def events(
        self, rows: Iterable[SheetRow], header_row: int, merges: Sequence[Merge]
    ) -> Iterator[SheetRow]:
        notes, first_column = self.notes, self.first_column
        flaws = {row: found for row, found in notes.flaws.items() if row > header_row}
        merges_at: dict[int, list[Merge]] = {}
        for merge in merges:
            merges_at.setdefault(merge[0][0] + 1, []).append(merge)
        watched = [*self.ids, *self.attributes]
        has_events = False
        for number, cells in rows:
            flaws_of_row = flaws.pop(number, None)
            if self._is_total(cells):
                label = shown(next(filter(str.strip, cells)))
                finding = f"left out row {number}, {label}, as a row of totals."
                remedy = "Delete it, or if it is an event, give it an activity and a time."
                self._count("total", _WHOLE_ROW, finding, remedy)
                continue
            has_events = True
            for column, flaw in (flaws_of_row or {}).items():
                index = column - first_column
                self._note_flaw(number, index, flaw, is_fatal=not cells[index])
            self._show_formats(number, cells)
            if number in notes.hidden_rows:
                finding = f"row {number} is hidden or filtered out, and is read too."
                self._count("hidden", _WHOLE_ROW, finding, "Delete the rows that should not count.")
            for merge in merges_at.get(number, ()):
                self._note_merge(merge, cells)
            for index in watched:
                if type(cells[index]) is RoundedNumber:
                    finding = (
                        f"is {cells[index]}, but a workbook keeps only 15 digits, so different "
                        "ids may have become one"
                    )
                    self._note("digits", number, index, finding, "Export the column as text.")
            yield number, cells
        # A row of nothing but formulas without results seems empty.
        for number, found in flaws.items():
            for column, flaw in found.items():
                if column - first_column in self.ids:
                    self._note_flaw(number, column - first_column, flaw, is_fatal=not has_events)
        self._warn()

    def _is_total(self, cells: list[str]) -> bool:
        """A row of totals starts with a word such as Total, and lacks an event's ids and time."""
        case, activity = cells[self.table.case], cells[self.table.activity]
        if case and activity and not activity.isdigit():
            return False
        has_time = any(re.search(r"\d[-/.:]\w+[-/.:]|\d{8}", cells[index]) for index in self.times)
        return not has_time and bool(_TOTAL.match(next(filter(str.strip, cells), "").strip()))

    def _note_flaw(self, number: int, index: int, flaw: Flaw, is_fatal: bool) -> None:
        cause, remedy = _FLAWS[flaw]
        is_essential = index in self.ids or index in self.times
        if is_fatal and is_essential and not self.context.options.drop_bad_rows:
            place = f"sheet {self.name!r}, row {number}"
            raise self.context.error(f"{self._cell(number, index)} holds {cause}. {remedy}", place)
        if is_essential or index in self.attributes:
            self._note(flaw, number, index, f"holds {cause}", remedy)

    def _show_formats(self, number: int, cells: list[str]) -> None:
        formats = self.notes.formats.get(number, {})
        for role, index in enumerate(self.ids):
            if (stored := cells[index]).isdecimal():
                number_format = formats.get(index + self.first_column)
                text = cells[index] = (number_format and number_format.shown(stored)) or stored
                if (first := self.context.shown_ids.setdefault((role, stored), text)) != text:
                    finding = (
                        f"shows {stored} as {shown(text)}, and an earlier one as {shown(first)}, "
                        "so they are read as two"
                    )
                    remedy = "If they are one, give the whole column one number format."
                    self._note(RESPELLED_IDS, number, index, finding, remedy)
        for column, number_format in formats.items():
            index = column - self.first_column
            if index in self.attributes or (index in self.ids and not number_format.can_show):
                self._note_format(number, index, cells[index], number_format)

    def _note_format(self, number: int, index: int, stored: str, format_: NumberFormat) -> None:
        text = format_.shown(stored)
        # A unit after the number, or a currency, misleads nobody.
        if not stored or (text and stored in (re.sub(r"\D+$", "", text), framed_digits(text))):
            return
        if text or not format_.can_show:
            look = f"as {shown(text)}" if text else f"in the format {shown(format_.code)}"
            remedy = (
                "Write rules for the stored values, or save the sheet as CSV to keep those shown."
            )
            self._note("format", number, index, f"is shown {look}, and read as {stored}", remedy)

    def _note_merge(self, merge: Merge, cells: list[str]) -> None:
        (top, left), (bottom, right) = merge
        first, last = left - self.first_column, right - self.first_column
        if bottom > top and first in self.attributes and re.fullmatch(r"[-\d.,]+", cells[first]):
            finding = (
                "is merged with the cells below, so each of their events has its number, and a "
                "sum counts it for each"
            )
            remedy = "If it should count once, unmerge the cells."
            self._note("merged down", top + 1, first, finding, remedy)
        for index in self.attributes:
            is_named = not UNNAMED.fullmatch(self.table.header[index])
            if first < index <= last and is_named and cells[max(first, 0)] and not cells[index]:
                finding = "is merged with the cell to its left, and read as empty"
                remedy = "Unmerge the cells, and fill in each."
                self._note("merged across", top + 1, index, finding, remedy)

    def _cell(self, number: int, index: int) -> str:
        letters = column_letters(index + self.first_column)
        return f"the cell {letters}{number} of {self.table.header[index]!r}"

    def _note(self, kind: str, number: int, index: int, finding: str, remedy: str) -> None:
        self._count(kind, index, f"{self._cell(number, index)} {finding}.", remedy)

    def _count(self, kind: str, index: int, finding: str, remedy: str) -> None:
        """Each kind gives one warning a column."""
        self.counts[kind, index] += 1
        self.first_warnings.setdefault((kind, index), (finding, remedy))

    def _warn(self) -> None:
        def warn(message: str, topic: str | None = None) -> None:
            self.context.warn(f"in the sheet {self.name!r}, {message}", topic)

        for sign in self.notes.unplaced:
            warn(f"there are {sign}, or save it as .xlsx.")
        for (kind, index), (finding, remedy) in self.first_warnings.items():
            others = self.counts[kind, index] - 1
            more = counted(others, "more row" if index == _WHOLE_ROW else "more cell")
            likewise = f" The like holds for {more}." if others else ""
            warn(f"{finding}{likewise} {remedy}", kind if kind == RESPELLED_IDS else None)
        if self.notes.counts_from_1904 and self.context.options.timestamp_format == "excel":
            warn(
                f"the workbook counts days from 1904, and {option('timestamp_format', 'excel')} "
                "from 1900, so times are 1,462 days early. Format the cells as dates, and drop "
                "the option."
            )
