"""Parts of times, pauses, recent totals, amounts and evidence, against the naive evaluator."""

from datetime import datetime
from functools import partial
from hashlib import md5

import pyarrow as pa
import pytest

from tests.support.engines.common import ENGINES, on
from tests.support.random_times import (
    CALENDAR,
    assert_is_naive,
    open_cases,
    random_log,
    random_rules,
    table_of,
)
from tests.support.strategies import counting


def check(run, table, text, log, chronological=True, opened=None, **choices):
    audit, options = opened or (None, {})
    options |= CALENDAR | {"order": "timestamp,seq" if chronological else "seq"}
    assert_is_naive(
        partial(run, table, text, **options),
        text,
        log,
        audit,
        chronological=chronological,
        **choices,
    )


@pytest.mark.parametrize("seed", range(24))
def test_a_few_random_rules(duckdb_warehouse, seed):
    """Few rules see few events, so these also leave the others out."""
    chronological = seed % 4 != 3
    text, log = random_rules(seed, 1 + seed % 3), random_log(seed, chronological)
    measure = partial(duckdb_warehouse.measure, no_checks=seed % 5 > 0)
    opened = open_cases(seed) if seed % 2 == 0 else None
    with counting("tables" if seed % 7 == 0 else "direct", narrowed=True):
        check(measure, duckdb_warehouse.put(table_of(log)), text, log, chronological, opened)


@on(*ENGINES)
def test_open_cases_on_each_engine(warehouse):
    """A statement costs Spark and ClickHouse seconds, so these tests make few."""
    text, log = random_rules("engines 0", 4), random_log(0)
    table = warehouse.put(table_of(log))
    check(warehouse.measure, table, text, log, opened=open_cases(0), levels=["log"])


@on(*ENGINES)
def test_printed_sql_on_each_engine(warehouse):
    text, log = random_rules("engines 1", 5), random_log(1)
    check(warehouse.printed, warehouse.put(table_of(log)), text, log, levels=["violations"])


@pytest.mark.parametrize(("way", "chronological"), [("tables", True), ("direct", False)])
@on("duckdb", "postgres")
def test_the_other_ways(warehouse, way, chronological):
    text, log = random_rules(f"engines {way}", 8), random_log(2, chronological)
    with counting(way):
        check(warehouse.measure, warehouse.put(table_of(log)), text, log, chronological)


@on(*ENGINES)
def test_a_sample_is_the_one_that_the_manual_defines(warehouse):
    cases = [f"{name}{n}" for name in ("c", "É", "😀") for n in range(12)]
    log = pa.table({"case_id": cases * 2, "activity": ["a"] * 72, "seq": [2] * 36 + [1] * 36})
    log = log.append_column("timestamp", pa.array([datetime(2024, 1, 1)] * 72))
    options = {"order": "timestamp,seq", "sample": 5, "seed": 7, "no_checks": True}
    rows = warehouse.measure(
        warehouse.put(log), "é: a => F b\nx: a => X a", "violations", **options
    )
    for name, positions in (("é", (1, 2)), ("x", (2,))):
        digests = {
            md5(f"7:{name}:{position}:{case}".encode()).hexdigest(): (case, position)
            for case in cases
            for position in positions
        }
        drawn = [(row["case_id"], row["position"]) for row in rows if row["name"] == name]
        assert drawn == sorted(digests[first] for first in sorted(digests)[:5])
