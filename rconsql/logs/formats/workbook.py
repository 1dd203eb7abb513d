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
from rconsql.logs.columns.roles import listing
from rconsql.logs.context import ReadContext, is_too_long
from rconsql.logs.formats.header import SAMPLE_ROWS, SEARCHED_ROWS, find_header
from rconsql.logs.formats.text_table import TextTable
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source.log_file import LogFile
from rconsql.phrases import first_line

Row = tuple[int, list[str]]


def read(file: LogFile) -> RawTable:
    context = file.context
    if file.is_gzipped:
        raise context.error("a workbook cannot be read through gzip. Unpack it first.")
    with _own_errors(context), file.open() as stream:
        if file.head.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(stream), context)
            stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
        name, sample, rest = _choose_sheet(workbook, context)
        table = TextTable(context, [cells for _, cells in sample], context.options.decimal or ".")
        rows = (row for row in chain(sample[1:], rest) if not table.is_filler(row[1]))
        return table.from_rows(rows, lambda row: f"sheet {name!r}, row {row}")


def visible_rows(file: LogFile) -> Iterator[tuple[str, list[str]]]:
    """Each filled row of a workbook that is no log, with its place."""
    context = file.context
    with _own_errors(context), file.open() as stream:
        if file.head.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(stream), context)
            stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
        filled: dict[str, None] = {}
        for sheet in workbook.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                for number, cells in _rows(
                    workbook.get_sheet_by_name(sheet.name), sheet.name, context
                ):
                    filled[sheet.name] = None
                    yield f"sheet {sheet.name!r}, row {number}", cells
    if len(filled) > 1:
        context.warn(f"the sheets {listing(filled)} are all read. Remove any that does not apply.")


@contextmanager
def _own_errors(context: ReadContext) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        expected = (CalamineError, zipfile.BadZipFile, zlib.error, ValueError, OverflowError)
        # A panic in the Rust reader is no Exception, and its class cannot be imported.
        if not isinstance(error, expected) and type(error).__name__ != "PanicException":
            raise
        raise context.error(
            f"the workbook is truncated, damaged or locked with a password ({first_line(error)}). "
            "Save it again as .xlsx or CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile, context: ReadContext) -> None:
    """Refuse what would exhaust memory: the reader holds each value and each sheet's whole grid."""
    names = archive.namelist()
    if not any(name.lower().startswith("xl/") or name == "content.xml" for name in names):
        raise context.error("this is a zip archive, not a workbook. Unpack it first.")
    for name in names:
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
                number = sum((code - 64) * 26**place for place, code in enumerate(letters[::-1]))
                columns = max(columns, number)
            rows = max([rows, *map(int, set(re.findall(rb' r="[A-Z]*(\d{4,12})', text)))])
            if max(columns, 26) * rows > MAX_SHEET_CELLS:
                raise context.error(
                    f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
                    "Delete the stray cells far from the table, or save it as CSV."
                )


def _choose_sheet(
    workbook: CalamineWorkbook, context: ReadContext
) -> tuple[str, list[Row], Iterator[Row]]:
    """The sheet's name, its header with a sample of its rows, and the remaining rows."""
    names, chosen = workbook.sheet_names, context.options.sheet
    if chosen is None:
        sheets = workbook.sheets_metadata
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        spellings = by_number | {name.casefold(): name for name in names}
        if chosen.casefold() not in spellings:
            raise context.error(
                f"no sheet {chosen!r}.{did_you_mean(chosen, names)} "
                f"Give --sheet one of {listing(names)}."
            )
        names = [spellings[chosen.casefold()]]
    candidates = []
    for name in names:
        rows = _rows(workbook.get_sheet_by_name(name), name, context)
        sample = list(islice(rows, SEARCHED_ROWS + SAMPLE_ROWS))
        if sample:
            index, roles = find_header([cells for _, cells in sample], context)
            candidates.append((roles, name, sample[index:], rows))
    if not candidates:
        raise context.empty()
    logs = [name for roles, name, sample, _ in candidates if roles >= 2 and len(sample) > 1]
    if len(logs) > 1:
        raise context.error(f"the sheets {listing(logs)} all hold a log. Choose one with --sheet.")
    return max(candidates, key=lambda candidate: (candidate[1] in logs, candidate[0]))[1:]


def _rows(sheet: Any, name: str, context: ReadContext) -> Iterator[Row]:
    if sheet.start is None:
        return
    decimal = context.options.decimal or "."
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = [value if type(value) is str else _text(value, decimal) for value in values]
        joined = "".join(cells)
        if is_too_long(joined) and any(map(is_too_long, cells)):
            raise context.value_too_long(f"sheet {name!r}, row {number}")
        if joined:
            yield number, cells


def _text(value: object, decimal: str) -> str:
    """A typed cell as a person would type it, so that all tables take the same path."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 1e18
        return str(int(value)) if is_whole else repr(value).replace(".", decimal)
    if isinstance(value, datetime | time):
        return value.isoformat()
    return f"{value.isoformat()}T00:00:00" if isinstance(value, date) else str(value)
