"""The warnings of time left, of a closing rule that closes nothing, and of daylight saving."""

import json
import warnings
from datetime import UTC, datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

import rconsql
from rconsql.opening.checks import verdicts
from tests.conftest import ROOT
from tests.opening.test_open_cases import LOG, RULE, timed_log


def said(log, rules, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rconsql.RconsqlWarning)
        rconsql.measure(log, rules, **options)
    return [str(each.message) for each in caught if each.category is rconsql.RconsqlWarning]


def test_violations_with_time_left_get_one_warning():
    [message] = said(LOG, [RULE, "soon: Response[0, 1d](bill, pay)", "Response(bill, pay)"])
    assert "4 violations of 'paid' and 1 other rule still had time" in message
    assert "2024-03-20 00:00:00 UTC" in message


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("Response(bill, pay)", {}),
        ("bill => F[1d, inf] pay", {}),
        ("pay => O[0, 1d] bill", {}),
        ("cancel => F[0, 1d] pay", {}),
        (RULE, {"no_checks": True}),
        (RULE, {"closed_by": "pay"}),
        (RULE, {"where": "case_id = 'good'"}),
    ],
)
def test_no_running_deadline_means_no_warning(rule, options):
    assert said(LOG, rule, **options) == []


def test_the_example_log_has_no_running_deadline():
    assert said(ROOT / "datasets" / "orders.csv", ROOT / "datasets" / "orders.rcon") == []


def test_a_closing_rule_that_closes_nothing():
    [message] = said(LOG, RULE, closed_by="pay & O cancel")
    assert "holds in no case" in message
    [message] = said(LOG, RULE, closed_by="cancle")
    assert "Did you mean 'cancel'?" in message


def test_a_closed_case_beyond_the_sample_is_found(monkeypatch):
    monkeypatch.setattr(verdicts, "_ROWS_SAMPLED_FOR_CASES", 1)
    assert said(timed_log(first="bill 1", second="bill 1, pay 2"), RULE, closed_by="pay") == []


def pairs(times):
    return pa.Table.from_pylist(
        [
            {"case_id": case, "activity": activity, "timestamp": time.astimezone(UTC)}
            for case, pair in enumerate(times)
            for activity, time in zip("ab", pair, strict=True)
        ]
    )


def ten_days_apart(zone):
    starts = [datetime(2023, 1, 1, tzinfo=ZoneInfo(zone)) + timedelta(n) for n in range(350)]
    return pairs([(start, start + timedelta(10)) for start in starts])


@pytest.mark.parametrize("zone", ["Europe/Rome", "Europe/London", "Australia/Adelaide"])
@pytest.mark.parametrize("rule", ["b => O[10d, inf] a", "Response[0, 10d](a, b)"])
def test_daylight_saving_is_named_as_the_cause(zone, rule):
    [message] = said(ten_days_apart(zone), rule)
    assert "daylight saving alone causes 10 violations" in message


def test_a_large_log_is_measured_in_part(monkeypatch):
    monkeypatch.setattr(verdicts, "MOST_EVENTS", 300)
    [message] = said(ten_days_apart("Europe/Rome"), "a => F[0, 10d] b")
    assert "at least 10 violations" in message


@pytest.mark.parametrize("hours", [range(24), (9, 10)])
def test_an_hour_late_by_chance_is_not_daylight_saving(hours):
    random, start = Random(0), datetime(2023, 1, 1, tzinfo=UTC)
    days = [(n, n + 10) for n in range(350)]
    log = pairs([[start + timedelta(d, hours=random.choice(hours)) for d in two] for two in days])
    assert rconsql.measure(log, "b => O[10d, inf] a")["confidence"][0].as_py() < 0.9
    assert said(log, "b => O[10d, inf] a") == []


def test_a_start_and_a_completion_that_count_as_two_are_pointed_out(tmp_path):
    rows = "1,Ship,START,1\n1,Ship,COMPLETE,2\n1,Bill,COMPLETE,3\n"
    (log := tmp_path / "log.csv").write_text("case,activity,Lifecycle,time\n" + rows)
    rconsql.load(log, database := tmp_path / "log.duckdb")
    for source, options in [(log, {}), ([log], {}), ("events", {"db": database})]:
        with pytest.warns(rconsql.RconsqlWarning, match="run of 'Ship'.* lifecycle='COMPLETE'"):
            rconsql.measure(source, "AtMostOne(Ship)", **options)
    with warnings.catch_warnings(action="error"):
        rconsql.measure(log, "AtMostOne(Bill)")
        rconsql.measure(log, "AtMostOne(Ship)", lifecycle="complete")
        rconsql.measure(log, "AtMostOne(Ship)", classifier="activity", lifecycle="start")
        rconsql.measure(log, "AtMostOne(Ship & {Lifecycle = 'COMPLETE'})")


@pytest.mark.parametrize("header", ["Status", "state", "PHASE"])
def test_a_status_is_a_transition_only_if_it_changes_within_a_case(tmp_path, header):
    log, text = tmp_path / "log.csv", f"case,activity,{header},time\n1,Ship,started,1\n"
    log.write_text(text + "2,Ship,completed,2\n")
    assert said(log, "AtMostOne(Ship)") == []
    log.write_text(text + "1,Ship,completed,2\n")
    [warning] = said(log, "AtMostOne(Ship)")
    assert "lifecycle='completed'" in warning
    kept = rconsql.measure(log, "AtMostOne(Ship)", lifecycle="completed")
    assert kept["confidence"][0].as_py() == 1


def test_the_column_of_transitions_is_told_from_other_statuses(tmp_path):
    log, header = tmp_path / "log.csv", "case,activity,event_type,status,phase,time\n"
    rows = ["1,Ship,user,done,RUNNING,1", "1,Ship,user,new,DONE,2", "2,Bill,job,new,DONE,3"]
    log.write_text(header + "\n".join(rows))
    [warning] = said(log, "AtMostOne(Ship)")
    assert "in 'phase'" in warning
    assert rconsql.measure(log, "AtMostOne(Ship)", lifecycle="DONE")["traces"][0].as_py() == 2
    ticket = "1,Open,New,1\n1,Note,Started,2\n1,Note,Completed,3\n"
    log.write_text("case,activity,status,time\n" + ticket)
    assert said(log, "Open => F Note") == []


@pytest.mark.parametrize(
    ("values", "remedy"),
    [(("17.02.2023", "15.03.2023"), "00.00.0000"), (("900,00", "1200,00"), "offen")],
)
def test_dates_and_amounts_that_are_ordered_as_words_are_pointed_out(tmp_path, values, remedy):
    rows = f"1;a;2024-01-01;{remedy};{remedy}\n2;a;2024-01-02;{values[0]};{values[1]}\n"
    (log := tmp_path / "log.csv").write_text("case;activity;time;low;high\n" + rows)
    rule = "a => {low < high}"
    assert ["letter by letter" in each for each in said(log, rule)] == [True, True]
    assert said(log, rule, null_values=remedy) == []
    mended = rconsql.measure(log, rule, measures="violations", null_values=remedy)
    assert mended["violations"][0].as_py() == 1


def test_a_word_among_numbers_gets_one_warning_whose_remedy_works(tmp_path):
    rows = "1;a;1;offen\n2;a;2;1.200\n3;a;3;900\n"
    (log := tmp_path / "log.csv").write_text("case;activity;time;amount\n" + rows)
    [warning] = said(log, "a => {amount > 1000}", decimal=",")
    assert "1.200 is read as 1.2" in warning and "null_values='offen'" in warning
    mended = rconsql.measure(log, "a => {amount > 1000}", decimal=",", null_values="offen")
    assert mended["confidence"][0].as_py() == pytest.approx(1 / 3)


def test_a_sum_of_an_objects_attribute_is_pointed_out_even_if_it_changes(tmp_path):
    days = ["2024-01-01", "2024-01-03"]
    history = [{"name": "price", "time": day, "value": n} for n, day in enumerate(days, 5)]
    link = [{"objectId": "o"}]
    events = [{"id": day, "type": "a", "time": day, "relationships": link} for day in days]
    document = {"events": events, "objects": [{"id": "o", "type": "order", "attributes": history}]}
    (log := tmp_path / "log.jsonocel").write_text(json.dumps(document))
    for source in (log, [log]):
        with pytest.warns(rconsql.RconsqlWarning, match="takes 'price' again at each event"):
            rconsql.measure(source, "end => {SUM(price) < 10}", case="order")


def test_a_sum_of_an_amount_that_only_some_activities_repeat_is_pointed_out():
    log = pa.table({"case": [1] * 3, "activity": list("abc"), "amount": [50, 50, None]})
    with pytest.warns(rconsql.RconsqlWarning, match="takes 'amount' again at each event"):
        rconsql.measure(log, "end => {SUM(amount) < 60}")
