"""Calendar bounds, and the options --timezone, --work-week and --holidays."""

import random
import re
import sys
import warnings
from datetime import date, datetime

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from rconsql.compiler.events.calendar import minutes_of, parse_work_week
from tests.support.calendars import CHANGES, WEEKS, holidays_around, log_around, pairs_table
from tests.support.examples import as_table, assert_agrees, specifications

BOUNDS = [
    "[0, 0 days]",
    "[1 days, 2 days]",
    "[0, 1 workdays]",
    "[2 workdays, inf]",
    "[0, 1 workhours]",
    "[0.5 workhours, 24 workhours]",
    "[0, 1 months]",
    "[6 months, 7 months]",
]
ROME = {"timezone": "Europe/Rome"}


@settings(max_examples=30)
@given(
    specifications(timed=True),
    st.sampled_from(list(CHANGES)),
    st.sampled_from(WEEKS),
    st.integers(),
)
def test_random_rules_against_the_naive_clocks(tmp_path_factory, text, zone, week, seed):
    chance = random.Random(seed)
    text = re.sub(r"\[\d[^]]*\]", lambda _: chance.choice(BOUNDS), f"{text}\na => F[0, 0] b")
    holidays = holidays_around(zone, tmp_path_factory.mktemp("holidays"))
    calendar = {"timezone": zone, "work_week": week, "holidays": holidays}
    log = log_around(calendar)
    table = as_table(log)
    table = table.set_column(2, "timestamp", table["timestamp"].cast(pa.timestamp("us", "UTC")))
    result = rconsql.measure(table, text, "event", order="seq", **calendar)
    assert_agrees(result.to_pylist(), text, log, "event")


def counts(log, rules, **options):
    rows = rconsql.measure(log, rules, measures="activations,violations", **options).to_pylist()
    return [(row["activations"], row["violations"]) for row in rows[1:]]


def test_road_fines(shared):
    rules = """
    "Add penalty" => O[60d, inf] "Insert Fine Notification"
    "Add penalty" => O[60 days, inf] "Insert Fine Notification"
    "Create Fine" => F[0, 90 days] "Send Fine"
    "Create Fine" => F[0, 3 months] "Send Fine"
    """
    found = counts(shared / "logs" / "RTFMP.xes.gz", rules, **ROME)
    assert found == [(79_860, 6_386), (79_860, 0), (150_370, 96_155), (150_370, 95_004)]


def test_loan_applications(shared, tmp_path):
    rules = "O_SENT => F[0, 10 workdays] O_SENT_BACK\nA_PREACCEPTED => F[0, 8 workhours] A_ACCEPTED"
    options = {"db": tmp_path / "loans.duckdb", "timezone": "Europe/Amsterdam"}
    rconsql.load(shared / "logs" / "BPIC12.xes.gz", options["db"])
    assert counts("events", rules, **options) == [(7_030, 3_510), (7_367, 2_846)]
    for holidays in ([date(2011, 12, 26)], "NL"):
        assert counts("events", rules, holidays=holidays, **options)[0] == (7_030, 3_483)


def distance(start, end, unit, **options):
    log = pairs_table([tuple(map(datetime.fromisoformat, (start, end)))], "UTC")
    rule = f"a => F[9000 {unit}, inf] b"
    return rconsql.measure(log, rule, "violations", **options)["distance"][-1].as_py()


@pytest.mark.parametrize(
    ("start", "end", "unit", "options", "expected"),
    [
        ("2024-01-05 23:59", "2024-01-06 00:01", "days", {}, 1),
        ("2024-01-05 12:00", "2024-01-06 12:00", "workdays", {}, 0),
        ("2024-01-06 12:00", "2024-01-08 01:00", "workdays", {}, 1),
        ("2024-01-05 16:00", "2024-01-08 10:00", "workhours", {}, 2),
        ("2023-01-31 12:00", "2023-03-01 12:00", "months", {}, 32 / 31),
        ("2024-03-30 12:00", "2024-03-31 12:00", "h", ROME, 23 * 3600),
        ("2024-10-26 12:00", "2024-10-27 12:00", "workhours", ROME | {"work_week": WEEKS[1]}, 25),
        ("2024-03-31 02:30", "2024-03-31 03:10", "h", ROME, 600),
        ("2025-01-03 12:00", "2025-01-07 12:00", "workdays", {"holidays": "DE"}, 2),
        ("2025-01-03 12:00", "2025-01-07 12:00", "workdays", {"holidays": "de-by"}, 1),
        ("1995-12-22 12:00", "1995-12-27 12:00", "workdays", {"holidays": "NL"}, 1),
    ],
)
def test_distances(start, end, unit, options, expected):
    assert distance(start, end, unit, **options) == pytest.approx(expected, rel=1e-12)


def test_a_time_far_beyond_the_listed_years_is_left_to_the_engine():
    start, end = datetime(2024, 1, 1, 12), datetime(9999, 12, 30, 12)
    log, days = pairs_table([(start, end)], "UTC"), (end - start).days
    rules = f"a => F[{days} days, {days} days] b\na => F[{days}d, {days}d] b"
    assert counts(log, rules, **ROME) == [(1, 0), (1, 0)]


SPELLINGS = {
    "local": ("2024-03-30 23:30", "2024-03-31 12:00"),
    "local, day first": ("30.03.2024 23:30", "31.03.2024 12:00"),
    "offsets": ("2024-03-30T23:30:00+01:00", "2024-03-31T12:00:00.000+0200"),
    "UTC": ("2024-03-30T22:30:00Z", "2024-03-31 10:00 UTC"),
    "names": ("30 Mar 2024 11:30 PM CET", "31 Mar 2024 12:00 PM CEST"),
    "epoch": ("1711837800", "1711879200"),
    "mixed": ("2024-03-30T22:30:00Z", "2024-03-31 12:00"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_file_and_its_loaded_tables_have_the_same_times(spelling, tmp_path):
    file, db, rule = tmp_path / "log.csv", tmp_path / "log.duckdb", "a => F[0, 1h] b\nb => false"
    file.write_text("case_id,activity,timestamp\n1,a,{}\n1,b,{}\n".format(*SPELLINGS[spelling]))
    rconsql.load(file, db, "zoned", **ROME)
    rconsql.load(file, db, "plain")
    sources = [(file, None), ("zoned", db)] + [("plain", db)] * (spelling != "mixed")
    for log, database in sources:
        rows = rconsql.measure(log, rule, "violations", db=database, **ROME).to_pylist()
        assert [(row["timestamp"].isoformat(), row["distance"]) for row in rows] == [
            ("2024-03-30T23:30:00+01:00", 11.5 * 3600),
            ("2024-03-31T12:00:00+02:00", None),
        ]
    with duckdb.connect(db) as connection:
        printed = connection.sql(rconsql.to_sql(rule, "zoned", level="violations", **ROME))
        assert printed.select("max(distance)").fetchall() == [(11.5 * 3600,)]


@pytest.mark.parametrize("spelling", ["local", "offsets", "mixed"])
def test_times_in_conditions_are_local_unless_they_have_a_zone(spelling, tmp_path):
    start, end = SPELLINGS[spelling]
    (file := tmp_path / "log.csv").write_text(
        f"case_id,activity,timestamp,due\n1,a,{start},2024-03-31 12:00\n1,b,{end},\n"
    )
    rules = """
    a => {timestamp = '2024-03-30 23:30' AND timestamp = TIMESTAMP '2024-03-30 22:30Z'}
    a => {due IN ('2024-03-31T10:00Z', '2020-01-01') AND due = TIMESTAMP '2024-03-31 12:00'}
    a => F (b & {T.timestamp = A.due})
    b => {timestamp = MAX(due) AND FIRST(timestamp) = '2024-03-30 23:30'}
    """
    assert counts(file, rules, **ROME) == [(1, 0)] * 4


def test_times_that_the_clocks_skip_or_repeat_keep_their_order_and_are_named(tmp_path):
    file = tmp_path / "log.csv"
    times = ["03-31 02:40", "03-31 03:10", "03-31 02:20", "10-27 02:30"]
    rows = (f"1,{activity},2024-{time}\n" for activity, time in zip("bcad", times, strict=True))
    file.write_text("case_id,activity,timestamp\n" + "".join(rows))
    with pytest.warns(RconsqlWarning, match="3 events at a local time .* 2024-03-31 02:20"):
        assert counts(file, "a => X[0, 0] (b & X[10m, 10m] (c & X d))", **ROME) == [(1, 0)]


def test_years_without_holidays_are_named_if_they_matter():
    times, holidays = ("2024-12-20 12:00", "2025-01-03 12:00"), {"holidays": [date(2024, 12, 25)]}
    with pytest.warns(RconsqlWarning, match="no date in 2025"):
        assert distance(*times, "workdays", **holidays) == 9
    with warnings.catch_warnings():
        warnings.simplefilter("error", RconsqlWarning)
        assert distance(*times, "days", **holidays) == 14
        assert distance(*times, "workdays", holidays="NL") == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Europe/Roma"}, "no known zone. Did you mean 'Europe/Rome'"),
        ({"timezone": "amsterdam"}, "Did you mean 'Europe/Amsterdam'"),
        ({"timezone": "+02:00"}, "no known zone"),
        ({"holidays": "XX"}, "no known country"),
        ({"holidays": "DE-XX"}, "DE has no part 'XX'.* BY"),
        ({"holidays": "absent.txt"}, "neither a file nor a country"),
        ({"holidays": [5]}, "cannot take 5"),
        ({"work_week": "Mon-Fri"}, "not days followed by their hours"),
        ({"work_week": "Ma-Vr 09:00-17:00"}, "'ma' is no day"),
        ({"work_week": "Mon-Fri 22:00-06:00"}, "does not end after it starts"),
        ({"work_week": "Mon-Fri 09:00-25:00"}, "between 00:00 and 24:00"),
        ({"work_week": "Mon-Fri 9-17, Fri 9-13"}, "hours of Friday overlap"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.to_sql("a => b", "events", **options)


def test_a_country_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(RconsqlError, match="needs the 'holidays' extra"):
        rconsql.to_sql("a => b", "events", holidays="NL")


def test_spellings_of_a_week():
    week = parse_work_week("sunday - Tue, Thu 8-12, 13:00-16:30; FRI 9-13")
    assert list(map(minutes_of, week.shifts)) == [450, 450, 0, 450, 240, 0, 450]


def test_decl_has_no_calendar_units(tmp_path):
    with pytest.raises(RconsqlError, match="cannot say a time bound in the calendar unit workdays"):
        rconsql.convert("Response[0, 5 workdays](a, b)", tmp_path / "rules.decl")
