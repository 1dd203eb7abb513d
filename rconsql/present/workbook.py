"""A result as an Excel workbook. Each cell is written with its type, so no text is a formula."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from rconsql.errors import RconsqlError
from rconsql.logic.formulas import eventualities
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule
from rconsql.present.output import descriptions_of, rows_of
from rconsql.present.table import AMOUNT_COLUMNS, Row
from rconsql.present.views import WAIT_COLUMNS
from rconsql.present.writers import as_text

MOST_ROWS = 1_048_575
"""A sheet takes so many below its header. The list then goes on in the next."""
_MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15
_FIRST_DATE = date(1900, 3, 1)
"""Excel has no dates before 1900, and takes that year for a leap year."""
_WIDTHS = range(8, 61)
_FORMATS = {
    "header": {"bold": True},
    "text": {"num_format": "@"},
    "amount": {"num_format": "#,##0.00"},
    "date": {"num_format": "yyyy-mm-dd"},
    "time": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}


def write_workbook(
    batches: Iterable[pa.RecordBatch],
    stream: IO[bytes],
    rules: Sequence[Rule],
    about: Sequence[str],
) -> None:
    """Excel knows no zones, so a time is written as its own zone's wall clock shows it."""
    first = next(rest := iter(batches))
    names = list(first.schema.names)
    notes = _insert_notes(names, rules) if "name" in names else {}
    with TemporaryDirectory(prefix="rconsql-") as folder:
        workbook = Workbook(stream, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheets = _Sheets(workbook, names)
        for batch in chain([first], rest):
            for row in rows_of(batch):
                title = row.get("name", "") if row.get("kind", "rule") == "rule" else ""
                sheets.append(row | {column: of.get(title) for column, of in notes.items()})
        sheets.finish_sheet()
        last_sheet = workbook.add_worksheet("About")
        for at, sentence in enumerate(filter(None, about)):
            last_sheet.write_string(at, 0, sentence)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError, as any other writer would raise it.


def _insert_notes(names: list[str], rules: Sequence[Rule]) -> dict[str, dict[str, str]]:
    """Adds the columns that say more of a rule. Returns their texts, by the rule's title."""
    notes: dict[str, dict[str, str]] = {}

    def insert(column: str, after: str, texts: dict[str, str]) -> None:
        if texts:
            column = f"rule_{column}" if column in names else column  # A group may be called so.
            names.insert(names.index(after) + 1, column)
            notes[column] = texts

    insert("description", "name", descriptions_of(rules))
    if timed := [name for name in names if name in ("distance", *WAIT_COLUMNS)]:
        units = {r: r.unit_of_distances for r in rules if eventualities(r.body.expand().target)}
        spelled = {"time": "seconds"}
        insert("unit", timed[-1], {rule_title(r): spelled.get(u, u) for r, u in units.items()})
    return notes


class _Sheets:
    def __init__(self, workbook: Any, names: Sequence[str]) -> None:
        self._workbook, self._names = workbook, names
        self._formats = {name: workbook.add_format(of) for name, of in _FORMATS.items()}
        self._widths = [len(name) + 2 for name in names]  # A filter's button takes some room.
        self._start_sheet()

    def _start_sheet(self) -> None:
        number = len(self._workbook.worksheets()) + 1
        self._sheet, self._row = (
            self._workbook.add_worksheet(f"Result {number}" if number > 1 else "Result"),
            0,
        )
        for column, name in enumerate(self._names):
            self._sheet.write_string(0, column, name, self._formats["header"])

    def finish_sheet(self) -> None:
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, self._row, len(self._names) - 1)
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, min(max(width + 2, _WIDTHS[0]), _WIDTHS[-1]))

    def append(self, row: Row) -> None:
        if self._row == MOST_ROWS:
            self.finish_sheet()
            self._start_sheet()
        self._row += 1
        for column, name in enumerate(self._names):
            if (value := row[name]) is not None:
                self._widths[column] = max(self._widths[column], self._write(column, name, value))

    def _write(self, column: int, name: str, value: Any) -> int:
        """Returns about how many characters the cell shows."""
        sheet, row, formats = self._sheet, self._row, self._formats
        if isinstance(value, datetime) and value.tzinfo:
            value = value.replace(tzinfo=None)
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
            return len("FALSE")
        if _is_exact_in_excel(value):
            sheet.write_number(
                row, column, value, formats["amount"] if name in AMOUNT_COLUMNS else None
            )
            return len(f"{value:,.2f}")
        if isinstance(value, date) and value.toordinal() >= _FIRST_DATE.toordinal():
            kind = "time" if isinstance(value, datetime) else "date"
            sheet.write_datetime(row, column, value, formats[kind])
            return len(formats[kind].num_format)
        text = "; ".join(map(as_text, value)) if isinstance(value, list) else as_text(value)
        if len(text) > _MOST_CHARACTERS:
            raise RconsqlError(
                f"a value of {name!r} has {len(text):,} characters, and a cell of Excel takes "
                f"{_MOST_CHARACTERS:,}. Write a .csv or .parquet file, or leave that column out."
            )
        sheet.write_string(row, column, text, formats["text"])
        return len(text)


def _is_exact_in_excel(value: Any) -> bool:
    """Excel would turn the last digits of a long id into zeros."""
    if isinstance(value, float):
        return math.isfinite(value)
    if not isinstance(value, int | Decimal):
        return False
    return Decimal(value).is_finite() and Decimal(f"{Decimal(value):.{_MOST_DIGITS}g}") == value
