"""Only --timezone decides what a time means: no column's zone, session or old list of rules."""

import json
import struct
import subprocess
import sys
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pytest

import rconsql
from tests.support.calendars import pairs_table
from tests.support.engines.common import ENGINES, RCONSQL, on
from tests.support.engines.warehouses import new_name

FIRST_DAYS = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "quarter": lambda day: date(day.year, day.month - (day.month - 1) % 3, 1),
    "year": lambda day: date(day.year, 1, 1),
}
# An hour before and after each quarter begins. Of these years, only 2000 and 2024 have a leap day.
TURNS = [
    datetime(year, month, 1) + timedelta(hours=hours)
    for year in (1961, 2000, 2023, 2024, 2100)
    for month in (1, 4, 7, 10)
    for hours in (-1, 1)
]


def in_tokyo(warehouse, table):
    """On ClickHouse a column has a zone of its own."""
    name, view = warehouse.put(table), new_name("view")
    if warehouse.dialect.name != "clickhouse":
        return name
    zoned = "toTimeZone(timestamp, 'Asia/Tokyo') AS timestamp"
    warehouse.execute(f"CREATE VIEW {view} AS SELECT * REPLACE ({zoned}) FROM {name}")
    return view


def assert_cut_in_utc(warehouse, period):
    table = in_tokyo(warehouse, pairs_table([(time, time) for time in TURNS]))
    with warehouse.in_zone("America/Lima"):
        rows = warehouse.run("drift", table, "a => F b", period=period, no_checks=True)
    expected = Counter(FIRST_DAYS[period](time.date()) for time in TURNS)
    assert {row["period"]: row["traces"] for row in rows} == expected


@on("duckdb", "clickhouse")
@pytest.mark.parametrize("period", FIRST_DAYS)
def test_a_period_is_cut_in_utc_by_default(warehouse, period):
    assert_cut_in_utc(warehouse, period)


@on(*sorted(set(ENGINES) - {"duckdb", "clickhouse"}))
def test_a_quarter_on_the_other_engines(warehouse):
    assert_cut_in_utc(warehouse, "quarter")


@on(*ENGINES)
def test_like_reads_an_instant_on_the_clock_of_the_timezone(warehouse):
    time = datetime(2024, 5, 31, 23, 4, 5)
    table = in_tokyo(warehouse, pairs_table([(time, time)]))
    rule = "a => {timestamp LIKE '2024-06-01 01:04:05%'}"
    with warehouse.in_zone("America/Lima"):
        rows = warehouse.printed(table, rule, measures="confidence", timezone="Europe/Rome")
    assert [row["confidence"] for row in rows] == [1, 1]


def test_like_in_a_file_with_and_without_offsets(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("case_id,activity,timestamp,due\n1,a,2024-05-31T23:30:00Z,2024-05-31 23:30:00\n")
    rule = "a => {timestamp LIKE '2024-06-01 01:30%' AND due LIKE '2024-05-31 23:30%'}"
    assert rconsql.measure(log, rule, timezone="Europe/Rome")["confidence"].to_pylist() == [1, 1]


def test_a_renamed_group_of_times_keeps_its_own_zone(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("case_id,activity,timestamp,traces\n1,a,2024-05-31 09:00,2024-06-03T10:00:00Z\n")
    rows = rconsql.measure(log, "a => b", by="traces", timezone="Europe/Rome")
    assert str(rows["by_traces"][0].as_py()) == "2024-06-03 12:00:00+02:00"


@on("clickhouse")
def test_both_passes_of_an_hour_that_the_column_s_zone_repeats(warehouse):
    times = [datetime(2024, 10, 27, hour, 30) for hour in (0, 1)]
    name, view = warehouse.put(pairs_table([times])), new_name("view")
    zoned = "toTimeZone(timestamp, 'Europe/Rome') AS timestamp"
    warehouse.execute(f"CREATE VIEW {view} AS SELECT * REPLACE ({zoned}) FROM {name}")
    rows = warehouse.measure(view, "true => c", "violations")
    assert [row["timestamp"] for row in rows] == times


@on(*ENGINES)
def test_vancouver_keeps_its_summer_time_from_2026_on(warehouse):
    """An engine or a system with rules from 2025 takes these for 22:30 and 23:30 of one date."""
    table = warehouse.put(pairs_table([[datetime(2026, 12, 9, h, 30) for h in (6, 7)]]))
    rule, options = "a => F[1 days, 1 days] b", {"timezone": "America/Vancouver"}
    for way in (warehouse.measure, warehouse.printed):
        rows = way(table, rule, measures="confidence", **options)
        assert [row["confidence"] for row in rows] == [1, 1]


@pytest.mark.parametrize(
    ("zone", "local", "offset"),
    [
        ("America/Vancouver", "2026-12-09 00:30:00", "-07:00"),
        ("Europe/Rome", "2044-07-01 12:00:00", "+02:00"),
        ("Europe/Rome", "9999-12-31 00:00:00", "+01:00"),
    ],
)
def test_a_local_time_is_shown_by_the_newest_rules(zone, local, offset):
    times = pa.array([datetime.fromisoformat(local), None])
    log = pa.table({"case_id": ["1", "2"], "activity": ["a", "a"], "timestamp": times, "n": [1, 2]})
    rows = rconsql.measure(log, "a => b", "violations", timezone=zone, order="n")
    assert [time and str(time) for time in rows["timestamp"].to_pylist()] == [local + offset, None]


@pytest.mark.parametrize(
    ("form", "shown"),
    [("table", "2026-12-09 00:30:00"), ("csv", "00:30:00.000000-0700"), ("json", "00:30:00-07:00")],
)
def test_the_command_line_shows_an_instant_by_the_newest_rules(form, shown, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("case_id,activity,timestamp\n1,a,2026-12-09T07:30:00Z\n")
    options = ["--level", "violations", "--timezone", "America/Vancouver", "--format", form]
    done = subprocess.run(
        [*RCONSQL, "measure", log, "a => X a", *options], capture_output=True, text=True
    )
    assert shown in done.stdout, done.stderr


def test_as_of_is_read_by_the_newest_rules():
    start = datetime(2026, 12, 9, 6, 45)
    log = pairs_table([(start, start + timedelta(days=9))])
    options = {"timezone": "America/Vancouver", "as_of": "2026-12-09 00:30"}
    rows = rconsql.measure(log, "a => F[0, 1h] b", "violations", **options)
    assert rows["verdict"].to_pylist() == ["pending"]


def package_in_which_tokyo_moves(folder, since):
    """A `tzdata` that is newer than all else, with one zone: from then on, Tokyo is at +10:00."""
    (folder / "tzdata" / "zoneinfo" / "Asia").mkdir(parents=True)
    (folder / "tzdata" / "__init__.py").write_text("IANA_VERSION = '2999a'")
    (folder / "tzdata" / "zones").write_text("Asia/Tokyo\n")
    header = struct.pack(">4s16x6l", b"TZif", 0, 0, 0, 1, 2, 4)
    body = struct.pack(">lBlBBlBB4s", int(since.timestamp()), 1, 32400, 0, 0, 36000, 0, 0, b"JST")
    (folder / "tzdata" / "zoneinfo" / "Asia" / "Tokyo").write_bytes(header + body)
    for package in ("zoneinfo", "zoneinfo/Asia"):
        (folder / "tzdata" / package / "__init__.py").touch()


_READ_THREE_WAYS = """
import json, duckdb, rconsql
rule, zone = "a => F[0, 1m] b", {"timezone": "Asia/Tokyo"}
rconsql.load("local.csv", "log.duckdb", **zone)
results = [
    rconsql.measure("mixed.csv", rule, "violations", **zone),
    rconsql.measure("events", rule, "violations", db="log.duckdb", **zone),
]
shown = [[str(r["timestamp"][0].as_py()), r["distance"][0].as_py()] for r in results]
duckdb.sql("CREATE TABLE events AS FROM 'local.csv'")
sql = rconsql.to_sql(rule, "events", level="violations", as_of=f"{YEAR}-06-01T02:30Z", **zone)
print(json.dumps([*shown, duckdb.sql(sql).to_arrow_table()["verdict"].to_pylist()]))
"""


def test_a_law_that_neither_duckdb_nor_the_system_knows(tmp_path):
    year = date.today().year
    package_in_which_tokyo_moves(tmp_path, datetime(year - 1, 3, 1, tzinfo=UTC))
    first = f"case_id,activity,timestamp\n1,a,{year}-06-01 12:00:00\n"
    (tmp_path / "local.csv").write_text(f"{first}1,b,{year}-06-01 14:00:00\n")
    (tmp_path / "mixed.csv").write_text(f"{first}1,b,{year}-06-01 04:00:00Z\n")
    done = subprocess.run(
        [sys.executable, "-c", f"YEAR = {year}{_READ_THREE_WAYS}"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    shown = [f"{year}-06-01 12:00:00+10:00", 7200]
    assert json.loads(done.stdout) == [shown, shown, ["violated"]]
