"""A result as an Excel workbook."""

from datetime import UTC, date, datetime
from decimal import Decimal
from io import BytesIO

import pyarrow as pa
import pytest
from openpyxl import load_workbook

from rconsql import RconsqlError
from rconsql.present import workbook
from rconsql.specs.reading import read_specification


def written(columns, spec="x: a => F b"):
    stream, rules = BytesIO(), read_specification(spec).rules
    workbook.write_workbook(pa.table(columns).to_batches(), stream, rules, ["Why."])
    return load_workbook(stream)


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "007", "1e5", "SEPT2", "http://a.b", " a\nb "])
def test_text_stays_text(text):
    header, cell = (row[0] for row in written({text: [text]}).active.rows)
    assert [(each.data_type, each.value) for each in (header, cell)] == [("s", text)] * 2
    assert cell.hyperlink is None


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (10**15 - 1, 10**15 - 1),
        (2**53 + 1, "9007199254740993"),
        (Decimal("12.50"), 12.5),
        (float("inf"), "inf"),
        (True, True),
        (date(2024, 2, 29), datetime(2024, 2, 29)),
        (date(1899, 1, 1), "1899-01-01"),
    ],
)
def test_a_value_is_text_only_where_excel_would_change_it(value, shown):
    assert written({"x": [value]}).active["A2"].value == shown


def test_a_time_is_local():
    times = pa.array([datetime(2024, 7, 1, 10, tzinfo=UTC)], pa.timestamp("us", "Europe/Rome"))
    assert written({"at": times}).active["A2"].value == datetime(2024, 7, 1, 12)


def test_a_long_list_goes_on_in_the_next_sheet(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheets = [[row[0] for row in sheet.values] for sheet in written({"n": [1, 2, 3, 4, 5]})]
    assert sheets == [["n", 1, 2], ["n", 3, 4], ["n", 5], ["Why."]]


def test_a_rule_has_its_description_and_a_part_of_that_name_has_not():
    columns = {"kind": ["specification", "rule"], "name": ["x", "x"], "description": ["g", "g"]}
    assert list(written(columns, "## =Why\nx: a => F b").active.values) == [
        ("kind", "name", "rule_description", "description"),
        ("specification", "x", None, "g"),
        ("rule", "x", "=Why", "g"),
    ]


@pytest.mark.parametrize("column", ["distance", "wait_max"])
def test_a_distance_has_its_unit_beside_it(column):
    spec = "x: a => F[0, 1d] b\ny: a => F[0, 1 workdays] b\nz: a => X b"
    columns = {"name": ["x", "y", "z"], column: [90_000, 3, None], "n": [1, 2, 3]}
    assert list(written(columns, spec).active.values) == [
        ("name", column, "unit", "n"),
        ("x", 90_000, "seconds", 1),
        ("y", 3, "workdays", 2),
        ("z", None, None, 3),
    ]


def test_a_text_that_no_cell_holds_is_refused():
    with pytest.raises(RconsqlError, match="'note' has 40,000 characters"):
        written({"note": ["x" * 40_000]})
