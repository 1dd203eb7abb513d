"""Totals and functions give the same on every engine, in printed SQL too."""

import pytest
import sqlglot

import rconsql
from rconsql.compiler.sql.dialects import DIALECTS
from tests.engines.test_values import assert_holds, events
from tests.support.engines.common import CONNECTED, ENGINES, on
from tests.support.examples import assert_agrees
from tests.support.random_totals import random_log, random_rules, table_of

RULES = "\n".join(
    f"true => {{{condition}}}"
    for condition in (
        "SUM(paid) >= LAST(x) * 0.3",
        "SUM(paid WHERE activity = 'a') = 0",
        "ROUND(AVG(x), 1) > ABS(MIN(paid))",
        "ROUND(paid, 2) IN (1.01, 0.3) OR ROUND(COALESCE(paid, 0)) = -3",
        "ROUND(SUM(x) * 2.5) = 3 OR ROUND(COUNT(*) * 5, -1) = 30",
        "COUNT(DISTINCT who) = COUNT(* WHERE x > 0)",
        "FIRST(who) = MAX(LOWER(who))",
    )
)


@on(*ENGINES)
def test_printed_totals(warehouse):
    log = random_log(1)
    found = warehouse.printed(warehouse.put(table_of(log)), RULES, "event", order="seq")
    assert_agrees(found, RULES, log, "event")


@on(*CONNECTED, "clickhouse")
def test_totals_of_decimals(warehouse):
    log = random_log(2)
    found = warehouse.measure(warehouse.put(table_of(log, True)), RULES, "event", order="seq")
    assert_agrees(found, RULES, log, "event")


@on("duckdb", "postgres", "clickhouse")
def test_random_printed_rules(warehouse):
    text, log = random_rules(20, 8), random_log(20)
    found = warehouse.printed(warehouse.put(table_of(log)), text, "event", order="seq")
    assert_agrees(found, text, log, "event")


@on("duckdb", "postgres", "clickhouse")
def test_text_and_times(warehouse):
    table = warehouse.put(events(who=["ÄRZTIN", None, "Bob"]))
    holding = {
        "{LOWER(LAST(who)) = 'ärztin'}": "110",
        "{COALESCE(who, 'nobody') LIKE '%ob%'}": "011",
        "{MAX(timestamp WHERE who IS NOT NULL) = timestamp}": "101",
        "{COALESCE(LAST(timestamp WHERE who = 'Bob'), TIMESTAMP '2000-01-01') < timestamp}": "110",
    }
    assert_holds(warehouse.printed, table, holding)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gets_only_linear_windows(dialect):
    sql = rconsql.to_sql(RULES, "log", dialect, where="SUM(paid) > 0")
    assert sqlglot.parse_one(sql, read=dialect).find(sqlglot.exp.Window)
    for slow in ("IGNORE NULLS", "UNBOUNDED FOLLOWING", "\0"):
        assert slow not in sql
