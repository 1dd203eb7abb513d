"""Named conditions in --by, --by-event, and --with."""

import duckdb
import pyarrow as pa
import pytest

import rconsql
from rconsql import RconsqlError

RULE = "Response(a, b)"
LOG = pa.table(
    {
        "case_id": [1, 1, 2, 2, 3],
        "activity": ["a", "b", "a", "a", "a"],
        "position": [1, 2, 1, 2, 1],
        "age": [80, None, 30, None, None],
        "who": ["p", "r", "p", "q", "q"],
        "odd = {a b}": ["x"] * 5,
    }
)


def rows(*columns, **options):
    result = rconsql.measure(LOG, RULE, **options).to_pylist()
    return [tuple(row[c] for c in columns) for row in result if row["kind"] == "rule"]


def test_a_named_condition_groups_cases_and_a_missing_value_is_a_group():
    found = rows("old", "violations", by="old = {age >= 70}", measures="counts")
    assert found == [(False, 2), (True, 0), (None, 1)]


def test_a_named_condition_serves_drift():
    result = rconsql.drift(LOG, RULE, 5, trace_order="log", by="old = {age >= 70}")
    assert result["old"].to_pylist() == [False, True, None]


def test_an_attribute_wins_over_a_condition():
    assert rows("odd = {a b}", by="odd = {a b}") == [("x",)]


def test_activations_are_grouped_by_their_own_value():
    found = rows("who", "activations", "violations", "event_confidence", by_event="who")
    assert found == [("p", 2, 1, 0.5), ("q", 2, 2, 0)]


def test_statistics_keep_the_traces_that_violate_nothing():
    found = rows("who", "mean", "traces", by_event="who", level="stats", measures="violations")
    assert found == [("p", 0.5, 2), ("q", 1, 2)]


def test_a_gate_judges_the_whole_log_beside_groups_of_events():
    with pytest.raises(rconsql.ThresholdError) as missed:
        rconsql.measure(LOG, RULE, by_event="who", fail_under=0.3)
    assert missed.value.confidence == pytest.approx(0.2)


def test_the_list_of_violations_shows_attributes():
    found = rows("case_id", "position", "who", level="violations", with_="who,age")
    assert found == [(2, 1, "p"), (2, 2, "q"), (3, 1, "q")]


def test_no_rows_still_have_columns():
    assert "reason" in rconsql.measure(LOG, "a => a", "violations").schema.names
    assert "who" in rconsql.measure(LOG, "z => a", by_event="who").schema.names


def test_printed_sql_has_the_same_groups():
    options = {"by": "old = {age >= 70}", "by_event": "who", "order": "position"}
    connection = duckdb.connect()
    connection.register("events", LOG)
    printed = connection.execute(rconsql.to_sql(RULE, "events", **options)).fetchall()
    measured = rconsql.measure(LOG, RULE, **options).to_pylist()
    assert printed == [tuple(row.values()) for row in measured]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"with_": "who"}, "level='violations'"),
        ({"with_": "whom", "level": "violations"}, "with_.*no attribute 'whom'"),
        ({"by_event": "whom"}, "by_event.*no attribute 'whom'"),
        ({"by_event": "who", "measures": "lift"}, "no measure 'lift'"),
        ({"by": "old = {age >=}"}, "column 14"),
        ({"by": "old = {years > 1}"}, "no attribute 'years'"),
        ({"by": "age >= 70"}, "Name a condition"),
        ({"by": "x = {same who}"}, "no activating event"),
        ({"by": ["who", "who = {age > 1}"]}, "two groups called 'who'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.measure(LOG, RULE, **options)
