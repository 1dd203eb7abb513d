"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from itertools import chain, islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from rconsql.errors import did_you_mean
from rconsql.limits import MAX_SHEET_CELLS, MAX_VALUE_BYTES
from rconsql.logs.columns.roles import count_roles
from rconsql.logs.context import ReadContext, is_too_long
from rconsql.logs.formats.shown_sheet import Merge, RoundedNumber, SheetRow, ShownSheet
from rconsql.logs.formats.text_table import SAMPLE_ROWS, SEARCHED_ROWS, TextTable, find_header
from rconsql.logs.formats.workbook_xml import SheetNotes, column_number, sheet_notes
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source import LogFile, is_workbook
from rconsql.messages import first_line, listing
from rconsql.options.naming import option


def read(file: LogFile) -> RawTable:
    context = file.context
    if file.is_gzipped:
        raise context.error("a workbook cannot be read through gzip. Unpack it first.")
    with _opened(file) as (workbook, archive):
        sheet, sample, rest = _choose_sheet(workbook, context)
        table = TextTable(context, [cells for _, cells in sample], context.options.decimal or ".")
        rows = (row for row in chain(sample[1:], rest) if not table.is_filler(row[1]))
        name, first_column = sheet.name, sheet.start[1]
        columns = [first_column + index for index in table.needed]
        notes = sheet_notes(archive, name, columns) if archive else SheetNotes()
        shown = ShownSheet(table, name, first_column, notes)
        events = shown.events(rows, sample[0][0], sheet.merged_cell_ranges or ())
        return table.from_rows(events, lambda row: f"sheet {name!r}, row {row}")


def visible_rows(file: LogFile) -> Iterator[tuple[str, list[str]]]:
    """Each filled row of a workbook that is no log, with its place."""
    context = file.context
    filled: dict[str, None] = {}
    with _opened(file) as (workbook, _):
        for name in _visible_sheets(workbook):
            for number, cells in _rows(workbook.get_sheet_by_name(name), name, context):
                filled[name] = None
                yield f"sheet {name!r}, row {number}", cells
    if len(filled) > 1:
        context.warn(f"the sheets {listing(filled)} are all read. Remove any that does not apply.")


@contextmanager
def _opened(file: LogFile) -> Iterator[tuple[CalamineWorkbook, zipfile.ZipFile | None]]:
    """The workbook, and its archive if it is one. A failure to read them is our own error."""
    try:
        with file.open() as stream:
            archive = zipfile.ZipFile(stream) if file.head.startswith(b"PK") else None
            if archive:
                _check_archive(archive, file.context)
                stream.seek(0)
            yield CalamineWorkbook.from_filelike(stream), archive
    except BaseException as error:
        expected = (CalamineError, zipfile.BadZipFile, zlib.error, ValueError, OverflowError)
        # A panic in the Rust reader is no Exception, and its class cannot be imported.
        if not isinstance(error, expected) and type(error).__name__ != "PanicException":
            raise
        raise file.error(
            f"the workbook is truncated, damaged or locked with a password ({first_line(error)}). "
            "Save it again as .xlsx or CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile, context: ReadContext) -> None:
    """Refuse what would exhaust memory: the reader holds each value and each sheet's whole grid."""
    if not is_workbook(archive):
        raise context.error("this is a zip archive, not a workbook. Unpack it first.")
    for name in archive.namelist():
        if name.lower().endswith((".xml", ".rels")):
            try:
                _check_part(archive, name, context)
            except (EOFError, OSError, RuntimeError) as error:
                raise zipfile.BadZipFile(error) from None


def _check_part(archive: zipfile.ZipFile, name: str, context: ReadContext) -> None:
    rest, columns, rows = b"", 1, 1
    with archive.open(name) as part:
        while block := part.read(MAX_VALUE_BYTES):
            text = rest + block
            rest = text[text.rfind(b"<") :] if b"<" in text else text
            if len(rest) > 6 * MAX_VALUE_BYTES:  # An escaped character takes up to six bytes.
                raise context.value_too_long(None)
            for letters in set(re.findall(rb' r="([A-Z]{2,9})\d', text)):
                columns = max(columns, column_number(letters))
            rows = max([rows, *map(int, set(re.findall(rb' r="[A-Z]*(\d{4,12})', text)))])
            if max(columns, 26) * rows > MAX_SHEET_CELLS:
                raise context.error(
                    f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
                    "Delete the stray cells far from the table, or save it as CSV."
                )


def _visible_sheets(workbook: CalamineWorkbook) -> list[str]:
    sheets = workbook.sheets_metadata
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def _choose_sheet(
    workbook: CalamineWorkbook, context: ReadContext
) -> tuple[Any, list[SheetRow], Iterator[SheetRow]]:
    """The sheet, its header with a sample of its rows, and the remaining rows."""
    names, chosen = workbook.sheet_names, context.options.sheet
    if chosen is None:
        names = _visible_sheets(workbook)
    else:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        spellings = by_number | {name.casefold(): name for name in names}
        if chosen.casefold() not in spellings:
            raise context.error(
                f"no sheet {chosen!r}.{did_you_mean(chosen, names)} Give {option('sheet')} one of "
                f"{listing(names)}."
            )
        names = [spellings[chosen.casefold()]]
    candidates = []
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        rows = _rows(sheet, name, context)
        sample = list(islice(rows, SEARCHED_ROWS + SAMPLE_ROWS))
        if sample:
            index, roles = find_header([cells for _, cells in sample], context)
            table = _with_one_header(sample[index:], roles, context)
            candidates.append((roles, sheet, table, rows))
    if not candidates:
        raise context.empty()
    logs = [sheet.name for roles, sheet, table, _ in candidates if roles >= 2 and len(table) > 1]
    if len(logs) > 1:
        raise context.error(
            f"the sheets {listing(logs)} all hold a log. Choose one with {option('sheet')}."
        )
    return max(candidates, key=lambda candidate: (candidate[1].name in logs, candidate[0]))[1:]


def _with_one_header(table: list[SheetRow], roles: int, context: ReadContext) -> list[SheetRow]:
    """Join a header of several rows. There the cells of the roles are merged down.

    Other columns have their name in the last row, perhaps below a caption that they share.
    """
    while roles >= 2 and len(table) > 1:
        (_, upper), (number, lower), *rest = table
        pairs = list(zip(upper, lower, strict=True))
        if count_roles([above for above, below in pairs if above == below], context.options) < 2:
            break
        table = [(number, [below or above for above, below in pairs]), *rest]
    return table


def _rows(sheet: Any, name: str, context: ReadContext) -> Iterator[SheetRow]:
    """The rows that are not empty, as text. A merged cell has its value in each of its rows."""
    if sheet.start is None:
        return
    decimal = context.options.decimal or "."
    merges: list[Merge] = sheet.merged_cell_ranges or []
    merged_down: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in merges:
        if bottom > top and sheet.start[1] <= left <= sheet.end[1]:
            merged_down.setdefault(top + 1, []).append((left - sheet.start[1], bottom + 1))
    # By column, the last row and the value of its latest merged cell.
    carried: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = [value if type(value) is str else _text(value, decimal) for value in values]
        joined = "".join(cells)
        if is_too_long(joined) and any(map(is_too_long, cells)):
            raise context.value_too_long(f"sheet {name!r}, row {number}")
        if joined:
            for index, (last_row, value) in carried.items():
                if number <= last_row and not cells[index]:
                    cells[index] = value
            for index, last_row in merged_down.get(number, ()):
                carried[index] = last_row, cells[index]
            yield number, cells


def _text(value: object, decimal: str) -> str:
    """A typed cell as a person would type it, so that all tables take the same path."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 1e18
        text = str(int(value)) if is_whole else repr(value).replace(".", decimal)
        return text if -1e15 < value < 1e15 else RoundedNumber(text)
    if isinstance(value, datetime | time):
        return value.isoformat()
    return f"{value.isoformat()}T00:00:00" if isinstance(value, date) else str(value)
