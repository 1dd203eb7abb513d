"""What must change no verdict: the other rules, the log's form, and the year."""

import math
from datetime import datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from tests.support.engines.common import on
from tests.support.engines.warehouses import new_name

FEW = settings(max_examples=3)
RANDOMS = st.randoms(use_true_random=True)
WEEK, HUGE = timedelta(weeks=1), 4_611_686_018_427_387_905
COLUMNS = {
    "activity": (pa.string(), ["a", "a", "b", "B"]),
    "m": (pa.string(), ["10", "9", "1.0", "sys", None]),
    "id": (pa.string(), [str(HUGE), str(HUGE + 1), f"{HUGE}00", "7", None]),
    "n": (pa.int64(), [10**17 + 1, 10**17, -3, None]),
    "y": (pa.float64(), [math.nan, 0.1, 0.3, 110.0, None]),
    "f": (pa.float32(), [math.nan, 0.1, 0.7, None]),
    "d": (pa.decimal128(12, 2), [Decimal("0.2"), Decimal("100"), Decimal("-0.1"), None]),
}
CONDITIONS = [
    *("m > '5'", "m > 5", "m IN (1, 'sys')", f"id = {HUGE}", f"id > {HUGE}", "y > 1000"),
    *(f"n + 1 > {10**17 + 1}", "y IS NULL", "f = 0.1", "f * 3 = y", "y >= d * 1.1", "y - d = 0.1"),
]
EACH_CONDITION = [f"true => {{{condition}}}" for condition in CONDITIONS]
LINKS = ["same y", "different f", "T.m > A.m", "T.id >= A.id", "T.y <= A.d * 1.1", "same id"]


def random_events(random):
    """Times lie on both sides of 1970, and many are tied."""
    rows = [
        {
            "case_id": f"c{case}",
            "timestamp": datetime(1969, 12, 31, 22) + timedelta(hours=random.randrange(4)),
            **{name: random.choice(values) for name, (_, values) in COLUMNS.items()},
        }
        for case in range(8)
        for _ in range(random.randint(1, 7))
    ]
    types = {"case_id": pa.string(), "timestamp": pa.timestamp("us")}
    types |= {name: arrow_type for name, (arrow_type, _) in COLUMNS.items()}
    return pa.Table.from_pylist(rows, pa.schema(types))


def random_rules(random):
    first, second, third, fourth = (f"{{{c}}}" for c in random.sample(CONDITIONS, 4))
    bound = random.choice(["[0, 0]", "[0, 1h]", "[1h, 2h]", "[2h, inf]"])
    return [
        f"{first} => X {second}",
        f"a => {third} S {fourth}",
        f"a => {random.choice('FO')} (!b & {{{random.choice(LINKS)}}})",
        f"a => {random.choice('FOXY')}{bound} b",
    ]


def rule_rows(rows):
    listed = rows if isinstance(rows, list) else rows.to_pylist()
    return [row for row in listed if row["kind"] == "rule"]


def shifted(events, weeks):
    times = [time + weeks * WEEK for time in events["timestamp"].to_pylist()]
    return events.set_column(1, "timestamp", pa.array(times, pa.timestamp("us")))


@on("duckdb", "postgres")
@FEW
@given(random=RANDOMS)
def test_a_rule_s_row_is_the_same_alone_and_among_others(warehouse, random):
    table, rules = warehouse.put(random_events(random)), random_rules(random)
    text = "\n".join([*rules, *EACH_CONDITION])
    together = rule_rows(warehouse.measure(table, text, measures="cells"))[: len(rules)]
    alone = [rule_rows(warehouse.measure(table, rule, measures="cells"))[0] for rule in rules]
    assert together == [pytest.approx(row, abs=1e-12) for row in alone]


@on("duckdb", "postgres")
@FEW
@given(random=RANDOMS)
def test_a_file_a_frame_and_a_table_measure_the_same(warehouse, tmp_path_factory, random):
    events, folder = random_events(random), tmp_path_factory.mktemp("forms")
    events = events.append_column("seq", pa.array(range(events.num_rows)))
    rules = "\n".join([*random_rules(random), *EACH_CONDITION])
    pa.csv.write_csv(events, folder / "log.csv")
    pa.parquet.write_table(events, folder / "log.parquet")

    def verdicts(log, **options):
        rows = rconsql.measure(log, rules, "event", **options)
        return rows.select(["name", "case_id", "position", "verdict"]).to_pylist()

    expected = verdicts(events, order="timestamp,seq")
    assert verdicts(warehouse.put(events), order="timestamp,seq", db=warehouse.db) == expected
    if warehouse.dialect.name == "duckdb":
        for file in (folder / "log.csv", folder / "log.parquet"):
            assert verdicts(file, order="timestamp,seq") == expected
        table, db = new_name(), folder / "loaded.duckdb"
        rconsql.load(folder / "log.csv", db, table, order="timestamp,seq")
        assert verdicts(table, db=db) == expected


@on("duckdb", "postgres")
@FEW
@given(random=RANDOMS)
def test_shifting_all_times_by_whole_weeks_changes_no_verdict(warehouse, random):
    events, rules = random_events(random), random_rules(random)
    to_year_1, to_year_9999 = (
        (datetime(year, 1, 9) - datetime(1970, 1, 1)) // WEEK for year in (1, 9999)
    )

    def verdicts(weeks):
        log = shifted(events, weeks)
        rows = warehouse.measure(warehouse.put(log), "\n".join(rules), "event")
        found = [(row["case_id"], row["position"], row["verdict"]) for row in rows]
        if warehouse.dialect.name == "duckdb":  # A frame's traces are sorted in another way.
            found += rule_rows(rconsql.measure(log, rules[0], "trace", "cells"))
        return found

    expected = verdicts(0)
    for weeks in (to_year_1, to_year_9999, random.randint(to_year_1, to_year_9999)):
        assert verdicts(weeks) == expected
