"""--as-of, --closed-by and --closed-after, in every command that takes them."""

from datetime import UTC, date, datetime, timedelta
from random import Random

import duckdb
import pyarrow as pa
import pytest

import rconsql
from rconsql import RconsqlError
from rconsql.commands.measure import function
from rconsql.opening.options import LogOptions
from rconsql.specs.reading import read_specification

RULE = "paid: bill => F[0, 5d] pay"


def timed_log(**cases):
    """Each case is text such as "bill 1, pay 3", with days of March 2024."""
    events = [(case, *e.split()) for case, text in cases.items() for e in text.split(", ")]
    return pa.Table.from_pylist(
        [
            {"case_id": case, "activity": activity, "timestamp": datetime(2024, 3, int(day))}
            for case, activity, day in events
        ]
    )


LOG = timed_log(
    good="bill 1, pay 3",
    late="bill 1, pay 9, bill 20",
    dropped="bill 17, cancel 18",
    quiet="bill 16",
)


def counts(log=LOG, **options):
    row = rconsql.measure(log, RULE, measures="counts", **options).to_pylist()[0]
    return row["activations"], row["violations"], row["pending"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (5, 4, 0)),
        ({"closed_by": "cancel"}, (3, 2, 2)),
        ({"closed_by": "{activity = 'cancel'} & O[0, 1d] bill"}, (3, 2, 2)),
        ({"closed_after": "3d"}, (3, 2, 2)),
        ({"closed_after": "4d"}, (2, 1, 3)),
        ({"closed_after": "3d", "closed_by": "cancel"}, (4, 3, 1)),
        ({"as_of": "2024-03-04"}, (1, 0, 1)),
        ({"as_of": date(2024, 3, 6)}, (1, 0, 1)),
        ({"as_of": datetime(2024, 3, 6, 0, 1)}, (2, 1, 0)),
        ({"as_of": datetime(2024, 3, 6, 0, 1, tzinfo=UTC)}, (2, 1, 0)),
        ({"as_of": "2024-03-06T00:30+01:00"}, (1, 0, 1)),
        ({"as_of": "now"}, (5, 4, 0)),
    ],
)
def test_running_and_printed_sql_judge_alike(options, expected):
    assert counts(**options) == expected
    connection = duckdb.connect()
    connection.register("events", LOG)
    sql = rconsql.to_sql(RULE, "events", measures="counts", **options)
    assert connection.execute(sql).fetchone()[2:5] == expected


def test_an_as_of_time_without_a_zone_is_local():
    zoned = LOG.set_column(2, "timestamp", LOG["timestamp"].cast(pa.timestamp("us", "UTC")))
    assert counts(zoned, as_of="2024-03-06 00:30") == (2, 1, 0)
    assert counts(zoned, as_of="2024-03-06 00:30", timezone="Europe/Rome") == (1, 0, 1)


def test_every_slice_is_judged_at_the_end_of_the_whole_log(monkeypatch):
    monkeypatch.setattr(function, "_SLICE_VALUES", 1)
    log = timed_log(old="bill 1", new="bill 20")
    rows = rconsql.measure(log, RULE, "violations", closed_by="pay")
    assert rows["verdict"].to_pylist() == ["violated", "pending"]


UNTIMED = LOG.drop_columns("timestamp")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (UNTIMED, {"as_of": "now"}, "as_of.* needs timestamps"),
        (UNTIMED, {"closed_after": "1d"}, "closed_after.* needs timestamps"),
        (UNTIMED, {"closed_by": "O[0, 1d] pay"}, "closed_by.*a time bound needs timestamps"),
        (LOG, {"as_of": "2024-02-29"}, "before every event.*2024-03-01 00:00:00 UTC"),
        (LOG, {"as_of": "yesterday"}, "cannot be 'yesterday'"),
        (LOG, {"as_of": 5}, "cannot be 5"),
        (LOG, {"closed_after": "soon"}, "closed_after.*no duration"),
        (LOG, {"closed_by": "pay |"}, "column 6"),
        (LOG, {"closed_by": "bill => pay"}, "no plain formula"),
        (LOG, {"closed_by": "Init(pay)"}, "no plain formula"),
        (LOG, {"closed_by": ""}, "no plain formula"),
        (LOG, {"closed_by": "?x"}, "no placeholder"),
        (LOG, {"closed_by": "{state = 'done'}"}, "closed_by.*no attribute 'state'"),
    ],
)
def test_bad_input_is_refused(log, options, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.measure(log, "Response(bill, pay)", **options)


def test_a_log_without_times_can_have_open_cases():
    result = rconsql.measure(UNTIMED, "Response(bill, pay)", measures="counts", closed_by="cancel")
    assert (result["violations"][0].as_py(), result["pending"][0].as_py()) == (1, 2)


def test_the_header_says_how_cases_are_judged():
    sql = rconsql.to_sql(RULE, "events", as_of="now", closed_by="pay", closed_after="30d")
    assert "-- Judged as of the time of each query.\n" in sql
    assert "closed after more than 30d without an event, or once this holds: pay\n" in sql
    assert "Judged" not in rconsql.to_sql(RULE, "events")


def test_explain_shows_pending_only_where_cases_are_open():
    costs = rconsql.explain(LOG, RULE, closed_by="cancel").select(["name", "violations", "pending"])
    assert {name: rest for name, *rest in map(dict.values, costs.to_pylist())} == {
        "specification": [2, 2],
        "paid": [2, 2],
        "late": [1, 1],
        "dropped": [1, 0],
    }
    story = rconsql.explain(LOG, RULE, "late", closed_by="cancel")
    assert story["verdict"].to_pylist() == ["violated", "unaffected", "pending"]
    assert story["pending"].to_pylist() == [[], [], ["paid"]]
    for case in (None, "late"):
        assert "pending" not in rconsql.explain(LOG, RULE, case).schema.names


def test_a_group_with_only_pending_events_has_statistics():
    result = rconsql.measure(LOG, RULE, "stats", "violations", by_event="case_id", closed_by="pay")
    assert "quiet" in result["case_id"].to_pylist()


def random_log(seed):
    random = Random(seed)
    return pa.Table.from_pylist(
        [
            {"case_id": case, "activity": activity, "timestamp": start + timedelta(days=day)}
            for case in range(20)
            for start in [datetime(2024, 3, 1) + timedelta(days=case)]
            for day, activity in enumerate(random.choices("aabbcz", k=random.randint(1, 5)))
        ]
    )


OPEN = {"closed_by": "z", "as_of": "2024-03-18"}


def confidence(log, rules):
    return rconsql.measure(log, rules, no_checks=True, **OPEN)["confidence"][0].as_py()


def test_a_gain_equals_measuring_again_without_the_rule():
    log, rules = random_log(1), ["Response(a, b)", "ChainResponse(a, c)", "Precedence(a, b)"]
    whole, *rows = rconsql.explain(log, rules, **OPEN).to_pylist()
    assert whole["pending"] > 0
    for row in rows[: len(rules)]:
        without = confidence(log, [rule for rule in rules if rule != row["name"]])
        assert row["gain"] == pytest.approx(without - whole["confidence"])


@pytest.mark.parametrize("threshold", [0.5, 0.7, 0.9])
def test_mined_rules_reach_the_confidence_without_the_pending(threshold):
    mined = rconsql.discover(
        random_log(2),
        "Response,ChainResponse,Precedence,NotChainResponse",
        min_confidence=0.1,
        min_spec_confidence=threshold,
        **OPEN,
    )
    assert mined["confidence"][0].as_py() >= threshold


def test_a_pending_event_is_not_taken_for_a_satisfied_one():
    log = timed_log(x="a 1, b 2", y="a 1, z 2", **{f"open{n}": "a 1" for n in range(8)})
    with pytest.raises(RconsqlError, match="no rule passes"):
        rconsql.discover(
            log, "Response(a, b)", min_confidence=0, min_spec_confidence=0.8, closed_by="z"
        )


def test_sweep_agrees_with_discover():
    log, templates = random_log(3), "Response,Precedence"
    [row] = [r for r in rconsql.sweep(log, templates, **OPEN).to_pylist() if r["threshold"] == 0.5]
    mined = rconsql.discover(log, templates, min_trace_confidence=0.5, prune=False, **OPEN)
    assert row["rules"] == mined.num_rows - 1
    assert row["confidence"] == pytest.approx(mined["confidence"][0].as_py())


@pytest.mark.parametrize("cut", [{"period": "day"}, {"window": 2}, {"window": 2, "step": 1}])
def test_drift_counts_the_pending_in_their_window(cut):
    result = rconsql.drift(LOG, RULE, measures="counts", closed_by="cancel", **cut)
    expected = [1, 1, 0] if "period" in cut else [1, 2, 1] if "step" in cut else [1, 1]
    assert result["pending"].to_pylist() == expected


def test_the_report_leaves_the_pending_out():
    from rconsql.commands.report.overview import overview

    found = overview(
        LogOptions(log=LOG, closed_by="cancel"), read_specification(RULE), "conjunction"
    )
    assert found.whole["violations"] == 2
    assert {case["name"] for case in found.cases} == {"late", "dropped"}
