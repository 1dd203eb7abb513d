import duckdb
import polars
import pytest

import rconsql
from rconsql import RconsqlError, RconsqlWarning, ThresholdError
from rconsql.commands.measure import function as measuring
from tests.conftest import ROOT
from tests.support.examples import as_table, log_of

ORDERS, RULES = ROOT / "datasets" / "orders.csv", ROOT / "datasets" / "orders.rcon"
LOG = as_table(log_of("ab", "a", "ab", "ba"))


def test_frames_with_the_column_names_of_pm4py():
    names = {
        "case_id": "case:concept:name",
        "activity": "concept:name",
        "timestamp": "time:timestamp",
    }
    renamed = LOG.rename_columns(names)
    expected = rconsql.measure(LOG, "Response(a, b)")
    for frame in (renamed, renamed.to_pandas(), polars.from_arrow(renamed)):
        assert rconsql.measure(frame, "Response(a, b)") == expected


def test_rows_come_as_whole_then_parts_then_rules():
    result = rconsql.measure(LOG, "[p]\nInit(a)\nr: a => F b\n[q]\nInit(a)")
    assert [(row["kind"], row["name"]) for row in result.to_pylist()] == [
        ("specification", "specification"),
        ("specification", "p"),
        ("specification", "q"),
        ("rule", "Init(a)"),
        ("rule", "r"),
    ]


def test_fail_under_is_inclusive():
    confidence = 0.4  # Two halves of five.
    assert rconsql.measure(LOG, "Response(a, b)", fail_under=confidence).num_rows == 2
    with pytest.raises(ThresholdError) as raised:
        rconsql.measure(LOG, "Response(a, b)", "trace", "lift", fail_under=confidence + 1e-9)
    assert raised.value.confidence == pytest.approx(confidence)
    assert raised.value.result.num_rows == 8


def test_a_specification_that_is_never_activated_does_not_pass():
    with pytest.raises(ThresholdError, match="undefined"):
        rconsql.measure(LOG, "Response(z, b)", fail_under=0)


def test_an_absent_activity_never_occurs_and_is_pointed_out():
    with pytest.warns(RconsqlWarning, match=r"no activity 'Shipp'.*Did you mean 'Ship'"):
        result = rconsql.measure(ORDERS, "Existence(Shipp)")
    assert result["confidence"].to_pylist() == [0, 0]


def test_a_time_bound_needs_timestamps():
    with pytest.raises(RconsqlError, match="line 1: a time bound needs timestamps"):
        rconsql.measure(LOG.drop_columns("timestamp"), "a => F[0, 1h] b")


def test_where_that_selects_nothing_is_refused():
    with pytest.raises(RconsqlError, match="no case meets `where`"):
        rconsql.measure(ORDERS, RULES, where="region = 'East'")


def test_a_group_column_that_clashes_with_a_result_column_is_renamed():
    result = rconsql.measure(LOG.rename_columns({"who": "name"}), "Init(a)", by="name")
    assert result.column_names[:3] == ["kind", "name", "by_name"]


def test_an_unknown_argument_is_refused():
    with pytest.raises(
        RconsqlError, match=r"unknown argument 'timestmp'\. Did you mean 'timestamp'"
    ):
        rconsql.measure(LOG, "Init(a)", timestmp="x")


@pytest.mark.parametrize("level", ["trace", "event"])
def test_a_result_made_in_slices_is_the_same(level, monkeypatch, tmp_path):
    rconsql.load(ORDERS, tmp_path / "orders.duckdb")
    with duckdb.connect() as connection:
        connection.sql(f"CREATE TABLE plain AS FROM read_csv('{ORDERS}')")
        sources = [(ORDERS, None), ("events", tmp_path / "orders.duckdb"), ("plain", connection)]
        whole = [rconsql.measure(log, RULES, level, by="region", db=db) for log, db in sources]
        monkeypatch.setattr(measuring, "_SLICE_VALUES", 60_000 if level == "event" else 20_000)
        sliced = [rconsql.measure(log, RULES, level, by="region", db=db) for log, db in sources]
        assert connection.sql("SHOW TABLES").fetchall() == [("plain",)]
    assert all(len(result.to_batches()) > 3 for result in sliced)
    assert sliced == whole


def test_the_public_names():
    assert sorted(rconsql.__all__) == [
        *("RconsqlError", "RconsqlWarning", "ThresholdError", "causes", "changes", "compare"),
        *("convert", "discover", "drift"),
        *("explain", "load", "measure", "plot", "report", "sweep", "to_sql"),
    ]
    assert all(callable(getattr(rconsql, name)) for name in rconsql.__all__)


def test_several_conditions_must_all_hold():
    both = rconsql.measure(ORDERS, RULES, where=["region = 'West'", "amount > 900"])
    assert both == rconsql.measure(ORDERS, RULES, where="region = 'West' AND amount > 900")


def test_a_result_with_named_rules_is_no_specification():
    with pytest.raises(RconsqlError, match="names in place of its rules' text"):
        rconsql.measure(LOG, rconsql.measure(LOG, "paid: Response(a, b)"))


def test_arguments_may_come_from_pandas_and_numpy():
    frame = LOG.to_pandas()
    assert "who" in rconsql.measure(frame, "Init(a)", by=frame.columns[4:]).column_names
    assert rconsql.drift(frame, "Init(a)", frame["seq"].max() + 1).num_rows == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: rconsql.measure(LOG, "Init(a)", by=5),
        lambda: rconsql.measure(LOG, "Init(a)", measures=[5]),
        lambda: rconsql.measure(LOG, "Init(a)", case=["case_id", "seq"]),
        lambda: rconsql.measure(LOG, "Init(a)", where=[True, False]),
        lambda: rconsql.discover(LOG, None),
        lambda: rconsql.to_sql("Init(a)", None),
        lambda: rconsql.convert("Init(a)", None),
    ],
)
def test_an_argument_of_the_wrong_type_is_our_error(call):
    with pytest.raises(RconsqlError):
        call()
