"""Every executed engine reads the calendar's clocks as the naive ones do."""

from datetime import date, datetime, timedelta
from itertools import pairwise

import pytest
import sqlglot

import rconsql
from rconsql.compiler.sql.dialects import DIALECTS
from rconsql.logic.durations import TICKS
from tests.support.calendars import (
    CHANGES,
    WEEKS,
    as_local,
    holidays_around,
    is_repeated,
    pairs_table,
    times_around,
)
from tests.support.engines.common import CONNECTED, ENGINES, on
from tests.support.naive_clocks import reading

# No b is in time, so the list of violations has the distance of each on each clock.
RULES = "\n".join(
    f"{clock}: a => F[9000 {unit}, inf] b"
    for clock, unit in ({clock: clock for clock in TICKS} | {"time": "d"}).items()
)


def assert_naive_distances(rows, pairs, calendar):
    found = {(row["name"], row["case_id"]): row["distance"] for row in rows}
    assert found == pytest.approx(
        {
            (clock, f"c{number:03}"): (reading(clock, b, calendar) - reading(clock, a, calendar))
            / TICKS[clock]
            for clock in TICKS
            for number, (a, b) in enumerate(pairs)
        },
        rel=1e-12,
    )
    assert min(found.values()) >= 0


def check(warehouse, way, calendar, local):
    zone = calendar["timezone"]
    times = [t for t in times_around(zone, 80) if not (local and is_repeated(t, zone))]
    pairs = list(pairwise(times))
    table = warehouse.put(pairs_table(pairs, zone if local else None))
    with warehouse.in_zone("Asia/Tokyo"):
        rows = getattr(warehouse, way)(table, RULES, level="violations", **calendar)
    assert_naive_distances(rows, pairs, calendar)


@on("duckdb")
@pytest.mark.parametrize("week", WEEKS[1:])
@pytest.mark.parametrize("zone", CHANGES)
def test_clocks_in_odd_zones_and_weeks(warehouse, zone, week, tmp_path):
    calendar = {"timezone": zone, "work_week": week}
    check(warehouse, "measure", calendar, local=True)
    holidays = holidays_around(zone, tmp_path)
    check(warehouse, "measure", calendar | {"holidays": holidays}, local=False)


@on(*ENGINES)
@pytest.mark.parametrize(("way", "local"), [("printed", False), ("measure", True)])
def test_clocks_on_each_engine(warehouse, way, local, tmp_path):
    zone = "America/St_Johns"
    calendar = {"timezone": zone, "work_week": WEEKS[2]}
    calendar["holidays"] = holidays_around(zone, tmp_path)
    # Each DateTime of ClickHouse is an instant.
    check(warehouse, way, calendar, local and warehouse.dialect.name != "clickhouse")


@on("duckdb", "postgres", "clickhouse")
def test_a_deadline_waits_over_a_country_s_holidays(warehouse):
    """Thursday before Easter, 15:00 in Amsterdam. The next working hours are on Tuesday."""
    start = datetime(2024, 3, 28, 14)
    table = warehouse.put(pairs_table([(start, start + timedelta(days=99))]))
    options = {"timezone": "Europe/Amsterdam", "holidays": "NL", "work_week": "Mon-Thu 9-17"}
    for way in (warehouse.measure, warehouse.printed):
        for as_of, verdict in (("2024-04-02 10:00", "pending"), ("2024-04-02 10:01", "violated")):
            rows = way(table, "a => F[0, 3 workhours] b", "violations", as_of=as_of, **options)
            assert [row["verdict"] for row in rows] == [verdict]


@on("duckdb", "postgres")
def test_printed_sql_reads_times_without_a_zone_as_local(warehouse):
    check(warehouse, "printed", {"timezone": "America/New_York"}, local=True)


@on("duckdb", "postgres", "clickhouse")
def test_printed_sql_before_1970(warehouse):
    check(warehouse, "printed", {"timezone": "America/New_York"}, local=False)


@on(*CONNECTED)
def test_a_period_starts_at_local_midnight(warehouse):
    zone = "Asia/Kolkata"
    times = times_around(zone, 30)
    table = warehouse.put(pairs_table([(time, time) for time in times]))
    rows = warehouse.run("drift", table, "a => F b", period="month", timezone=zone)
    months = [as_local(time, zone).month for time in times]
    assert months != [time.month for time in times]
    assert {row["period"]: row["traces"] for row in rows} == {
        date(2024, month, 1): months.count(month) for month in months
    }


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_header_says_how_far_the_calendar_reaches(dialect):
    calendar = {"timezone": "Europe/Rome", "holidays": [date(2024, 12, 25), date(2025, 1, 1)]}
    sql = rconsql.to_sql(RULES, "events", dialect, work_week=WEEKS[2], **calendar)
    assert sqlglot.parse_one(sql, read=dialect).ctes
    assert "2 holidays in 2024 to 2025, and no others. Print it anew for times after 2025" in sql
    assert "clock changes during work in 2000 to" in sql
    assert "Print it anew" not in rconsql.to_sql(RULES, "events", dialect, timezone="Europe/Rome")
