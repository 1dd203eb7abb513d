"""Sheets that show something other than they store."""

import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.logs.support import read, refusal

MAY = [datetime(2024, 5, day, 9) for day in (1, 2, 3)]


@pytest.fixture
def sheet():
    """A log in B2:E5, on the second sheet."""
    book = openpyxl.Workbook()
    log = book.create_sheet("R&D")
    log.append([])
    log.append([None, "case", "activity", "time", "cost"])
    for case, activity, time, cost in zip([41, 41, 42], "abc", MAY, [10, 20, 30], strict=True):
        log.append([None, case, activity, time, cost])
    return log


@pytest.fixture
def saved(sheet, tmp_path):
    def save(*replacements):
        """`replacements` are patterns for the sheet's XML, each with its new text."""
        path = tmp_path / "log.xlsx"
        sheet.parent.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in parts.items():
                for pattern, new in replacements if name.endswith("sheet2.xml") else ():
                    text, count = re.subn(pattern, new, text)
                    assert count
                archive.writestr(name, text)
        return path

    return save


def test_a_merged_cell_is_in_each_of_its_rows(sheet, saved):
    for cells in ("B3:B4", "C4:C5", "D3:D4"):
        sheet.merge_cells(cells)
    log = read(saved())
    assert (log.traces, log.warnings) == ({"41": ["a", "b"], "42": ["b"]}, [])
    sheet.merge_cells("E3:E4")
    log = read(saved(), ["cost"])
    assert log.values("cost") == [10, 10, 30] and log.warns("E3 of 'cost' is merged")
    assert not read(saved(), ()).warnings


def test_a_cell_merged_across_columns_is_pointed_out(sheet, saved):
    sheet["F2"] = "paid"
    sheet.merge_cells("E4:F4")
    assert read(saved()).warns("F4 of 'paid' is merged with the cell to its left")


def test_a_header_of_two_rows(sheet, saved):
    for column in "BCD":
        sheet[f"{column}1"] = sheet[f"{column}2"].value
        sheet.merge_cells(f"{column}1:{column}2")
    sheet["E1"] = "Money"
    sheet.merge_cells("E1:F1")
    log = read(saved())
    assert (log.values("cost"), log.warnings) == ([10, 20, 30], [])


@pytest.mark.parametrize(
    "replacements",
    [
        [],
        [(r"<v ?/>|<v></v>", "")],
        [(r"<v ?/>|<v></v>", "<v>0</v>")],
        [(r"<(/?)(?=\w)", r"<\1x:"), ("xmlns=", "xmlns:x=")],
        [(r'<c r="B', '<c/><c r="B'), (r'<c r="\w+"', "<c")],
    ],
    ids=["empty", "absent", "placeholder", "prefixed tags", "cells without places"],
)
def test_a_formula_without_a_result_is_pointed_out(sheet, saved, replacements):
    sheet["E4"] = sheet["E5"] = "=E3"
    [warning] = read(saved(*replacements), ["cost"]).warnings
    assert "E4 of 'cost' holds a formula without a stored result" in warning
    assert "1 more cell" in warning
    assert not read(saved(*replacements), ()).warnings


def test_a_formula_with_a_result_is_its_result(sheet, saved):
    sheet["E4"], sheet["E5"] = "=E3", '=""'
    empty = "(<v ?/>|<v></v>)"
    log = read(saved((f"E3</f>{empty}", "E3</f><v>10</v>"), ('r="E5"', 'r="E5" t="str"')))
    assert (log.values("cost"), log.warnings) == ([10, 10, None], [])


@pytest.mark.parametrize(
    ("content", "cause"), [("=B3", "a formula without"), ("#REF!", "an error")]
)
def test_a_case_without_a_value_names_the_cause(sheet, saved, content, cause):
    sheet["B4"] = content
    assert f"row 4: the cell B4 of 'case' holds {cause}" in refusal(saved())
    assert read(saved(), drop_bad_rows=True).traces == {"41": ["a"], "42": ["c"]}


def test_an_error_is_no_value(sheet, saved):
    sheet["E4"] = "#DIV/0!"
    log = read(saved())
    assert log.values("cost") == [10, None, 30] and log.warns("E4 of 'cost' holds an error")


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("00000", "00041"),
        ('"PO-"0000', "PO-0041"),
        ("\\A\\-General", "A-41"),
        ("000-0;[Red]0", "004-1"),
        ('0" b"_)', "41 b"),
        ("#,##0.00", "41"),
    ],
)
def test_an_id_is_as_it_is_shown(sheet, saved, code, shown):
    sheet["B3"].number_format = sheet["B4"].number_format = code
    sheet["B4"] = shown
    log = read(saved())
    assert (log.traces, log.warnings) == ({shown: ["a", "b"], "42": ["c"]}, [])


def test_an_id_that_is_shown_in_two_ways_is_pointed_out(sheet, saved):
    sheet["B3"].number_format = "000"
    assert read(saved()).warns("shows 41 as '41', and an earlier one as '041'")


def test_an_id_that_two_workbooks_show_in_two_ways_is_pointed_out(sheet, saved, tmp_path):
    saved().rename(tmp_path / "earlier.xlsx")
    sheet["B3"].number_format = sheet["B4"].number_format = '"PO-"0'
    assert read(saved().parent).warns("shows 41 as 'PO-41', and an earlier one as '41'")
    sheet["B3"].number_format = sheet["B4"].number_format = "000"
    assert sum("041" in warning for warning in read(saved().parent).warnings) == 1


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        *((code, True) for code in ("0%", "0.0%", '#,##0,"K"', "0.0,,", "0000", '"No. "0')),
        *((code, False) for code in ("0.00", '"$"#,##0.00', '0 "kg"', '"$"0', "0.00E+00", "@")),
    ],
)
def test_a_number_that_looks_like_another_is_pointed_out(sheet, saved, code, warns):
    sheet["E3"].number_format = code
    log = read(saved(), ["cost"])
    assert (log.values("cost"), log.warns("E3 of 'cost' is shown")) == ([10, 20, 30], warns)


def test_an_id_that_lost_digits_is_pointed_out(sheet, saved):
    sheet["B3"] = "4111111111111111111"
    assert not read(saved()).warnings
    sheet["B3"] = 4111111111111110
    assert read(saved()).warns("B3 of 'case' is 4111111111111110, but a workbook keeps only 15")


def test_days_from_1904(sheet, saved):
    sheet.parent.epoch = CALENDAR_MAC_1904
    assert read(saved()).values("timestamp") == MAY
    assert read(saved(), timestamp="cost", timestamp_format="excel").warns("from 1904")


def test_hidden_rows_are_read_and_pointed_out(sheet, saved):
    sheet.row_dimensions[1].hidden = sheet.row_dimensions[4].hidden = True
    log = read(saved())
    assert log.values("cost") == [10, 20, 30]
    assert log.warns("row 4 is hidden or filtered out, and is read too. Delete")


def test_rows_of_totals_are_left_out(sheet, saved):
    sheet.append([None, "42 Total", None, None, 30])
    sheet.append([None, "Total", 3, None, "=SUM(E3:E5)"])
    sheet.append([None, "Total", "refuel", MAY[2], 5])
    log = read(saved())
    assert log.values("cost") == [10, 20, 30, 5]
    [warning] = log.warnings
    assert "left out row 6, '42 Total', as a row of totals. The like holds for 1 more" in warning


def test_merged_cells_in_opendocument_are_pointed_out(tmp_path):
    def row(*texts, first=""):
        start = '<table:table-cell office:value-type="string"'
        cells = "".join(f"{start}><text:p>{text}</text:p></table:table-cell>" for text in texts)
        return f"<table:table-row>{cells.replace(start, start + first, 1)}</table:table-row>"

    rows = row("note", "case", "activity") + row(
        "x", "1", "a", first=' table:number-rows-spanned="2"'
    )
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Log">{rows}</table:table>')
    log = read(tmp_path / "log.ods")
    assert log.traces == {"1": ["a"]} and log.warns("merged cells")
