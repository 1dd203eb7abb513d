from datetime import datetime

import pytest

from rconsql.compiler.events.event_table import EventTable
from rconsql.errors import RconsqlError
from rconsql.logs.columns.roles import ColumnRoles, find_attribute, find_roles
from rconsql.logs.options import ReadOptions
from tests.logs.support import attribute, event, read, refusal, trace, xes


@pytest.mark.parametrize(
    ("written", "kind", "expected"),
    [
        (["1", "-20", "#DIV/0!", "NA"], "number", [1, -20, None, None]),
        (["9007199254740993"], "number", [9007199254740993]),
        (["1", "2.5", "1e3"], "number", [1, 2.5, 1000]),
        (["1,5", "1.234,5", "1 000", "1.234"], "number", [1.5, 1234.5, 1000, 1234]),
        (["1,234.5", "1,234"], "number", [1234.5, 1234]),
        (["TRUE", "false", ""], "boolean", [True, False, None]),
        (["13.01.2020", "-"], "time", [datetime(2020, 1, 13), None]),
        (["007", "12"], "text", ["007", "12"]),
        (["12345678901234567890"], "text", ["12345678901234567890"]),
        (["NA", "EU"], "text", ["NA", "EU"]),
        (["NA"], "text", ["NA"]),
        (["1.2.10", "1.2.13"], "text", ["1.2.10", "1.2.13"]),
        (["2020-01-01", "2020-13-45"], "text", ["2020-01-01", "2020-13-45"]),
    ],
)
def test_a_type_fits_every_value(with_values, written, kind, expected):
    log = read(with_values(*written))
    assert (log.kind("x"), log.values("x")) == (kind, expected)


def test_the_last_row_counts_for_the_type(with_values):
    assert read(with_values(*range(30_000), "0.5")).values("x")[-1] == 0.5
    assert read(with_values(*range(30_000), "many")).kind("x") == "text"


def test_numbers_that_stay_text_are_pointed_out(with_values):
    assert read(with_values("1", "2", "about 3")).warns("'about 3' is not a plain number")
    assert read(with_values("1 kg", "€2")).warns("'1 kg' is not a plain number")
    assert read(with_values("007", "12", "A", "B", "C")).warnings == []


def test_an_unnamed_column_is_kept_only_if_it_has_values(write):
    log = read(write("log.csv", "case,activity,,\n1,a,x,\n"))
    assert list(log.table.columns) == ["case_id", "activity", "column 3"]


def test_an_ambiguous_number_needs_the_option(with_values):
    path = with_values("1.234", "5")
    assert "--decimal" in refusal(path, ["x"])
    assert read(path, ["x"], decimal=",").values("x") == [1234, 5]
    assert read(path, ["x"], decimal=".").values("x") == [1.234, 5]
    whole = read(path)
    assert whole.values("x") == ["1.234", "5"]
    assert whole.warns("--decimal")
    assert read(with_values("1.234", delimiter=","), ["x"]).values("x") == [1.234]
    assert "--decimal" in refusal(with_values("1,234", delimiter=","), ["x"])


def test_other_columns_settle_marks_and_date_orders(write):
    path = write(
        "log.csv", "case;activity;timestamp;due;x;y\n1;a;13/01/2020;02/01/2020;1.234;0,5\n"
    )
    assert read(path, ["x", "due"]).rows("x", "due") == [(1234, datetime(2020, 1, 2))]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("log.csv", "case,activity,Age,Ward\n1,a,70,x\n"),
        ("log.jsonl", '{"case": 1, "activity": "a", "Age": 70, "Ward": "x"}'),
        ("log.xes", xes(trace("1", attribute("Ward", "x"), event("a", attribute("Age", 70))))),
    ],
)
def test_only_named_attributes_are_read_unless_one_is_missing(write, name, content):
    path = write(name, content)
    assert list(read(path, ()).table.columns) == ["case_id", "activity"]
    assert list(read(path, ["case:age"]).table.columns) == ["case_id", "activity", "Age"]
    assert set(read(path, ["Agee"]).table.columns) == {"case_id", "activity", "Age", "Ward"}


CLASHING = ["Case_ID", "Activity", "Timestamp", "position", "rconsql_row", "cost", "Cost", "cost_2"]


@pytest.mark.parametrize("name", [*CLASHING, "c0", "p"])
def test_clashing_names_keep_their_own_values(write, name):
    keys = [*CLASHING, "c0", "p"]
    own = [attribute(key, f"of {key}") for key in keys]
    path = write("log.xes", xes(trace("1", event("a", *own, time="30.12.2010"))))
    for attributes in (None, [name]):
        log = read(path, attributes)
        assert log.rows("case_id", "activity", name) == [("1", "a", f"of {name}")]
        assert "position" not in map(str.lower, log.table.columns)


def test_an_attribute_with_the_name_of_a_fixed_column_is_pointed_out(write):
    path = write("log.csv", "case,step,activity\n1,a,sport\n")
    log = read(path, ["activity", "activity_2"], activity="step")
    assert log.rows("activity", "activity_2") == [("a", "sport")]
    assert log.warns("'activity_2'")
    assert read(write("log.csv", "case,activity,position\n1,a,clerk\n")).warns("'position_2'")


def test_find_attribute():
    columns = dict.fromkeys(
        ["id", "step", "at", "case:Region", "Cost", "cost", "Age", "Step_2"], "text"
    )
    table = EventTable(("t",), "id", "step", "at", columns=columns)
    meanings = {
        "Cost": "Cost",
        "COST": None,
        "age": "Age",
        "case:Age": "Age",
        "region": "case:Region",
        "concept:name": "step",
        "case:concept:name": "id",
        "time:timestamp": "at",
        "Step": "Step_2",
        "height": None,
    }
    assert {name: find_attribute(name, table) for name in meanings} == meanings


def test_find_roles():
    columns = ["Start Timestamp", "Complete Timestamp", "Case ID", "Activity", "Seq"]
    assert find_roles(columns, ReadOptions(order=("timestamp", "seq")), "t") == ColumnRoles(
        "Case ID", "Activity", "Complete Timestamp", ("Complete Timestamp", "Seq")
    )
    with pytest.raises(RconsqlError, match="Choose one with --case"):
        find_roles([*columns, "CaseId"], ReadOptions(), "t")
    with pytest.raises(RconsqlError, match="two roles"):
        find_roles(columns, ReadOptions(case="Activity"), "t")
