"""Asking a view for one case reads only that case's events."""

import json
from functools import cache

import pytest

import rconsql
from tests.support.engines.common import assert_same, on
from tests.support.engines.warehouses import new_name
from tests.support.examples import as_table, log_of
from tests.support.strategies import STRATEGIES, counting

CASE = "c7"
RULES = "Response(a, b)\n[timed]\nResponse[0, 2h](a, b) where {different who}\nb & {x > 0} => O a"
VIEWS = {
    "plain": ("Response(a, b)\nPrecedence(a, c)", {}),
    "by and where": (RULES, {"by": "who", "where": "x < 2"}),
    "calendar": (
        "a => F[0, 1 workhours] b\nb => O[1 workdays, inf] a",
        {"timezone": "Europe/Rome", "holidays": ["2024-02-01", "2024-02-08"]},
    ),
    "join": (f"{RULES}\nResponse(a, b) where {{T.x = A.x + 1}}", {}),
}


@cache
def stored(warehouse):
    """Enough cases for PostgreSQL to prefer its index."""
    log = log_of(*["abcab", "bca", "aab"] * 700)
    for trace in log.values():
        for at, event in enumerate(trace):
            event.update(x=at % 3, who="pq"[at % 2])
    table = warehouse.put(as_table(log))
    if warehouse.dialect.name == "postgres":
        warehouse.execute(f"CREATE INDEX ON {table} (case_id); ANALYZE {table}")
    return table, warehouse.put(as_table({CASE: log[CASE]}))


def nodes(plan):
    if isinstance(plan, dict):
        yield plan
        plan = list(plan.values())
    if isinstance(plan, list):
        for part in plan:
            yield from nodes(part)


def scan_conditions(warehouse, query, table):
    """For each read of the table, DuckDB's filter in the scan or PostgreSQL's in the index."""
    if warehouse.dialect.name == "duckdb":
        plan = json.loads(warehouse.db.execute(f"EXPLAIN (FORMAT JSON) {query}").fetchone()[1])
        scans = [node for node in nodes(plan) if node.get("Table", "").endswith(table)]
        return [str(scan.get("Filters")) for scan in scans]
    plan = warehouse.query(f"EXPLAIN (FORMAT JSON) {query}")
    scans = [node for node in nodes(plan) if node.get("Relation Name") == table]
    return [scan.get("Index Cond") or scan.get("Recheck Cond", "") for scan in scans]


@on("duckdb", "postgres")
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("level", ["trace", "event"])
@pytest.mark.parametrize("kind", VIEWS)
def test_a_filter_on_the_case_reaches_every_scan(warehouse, strategy, level, kind):
    (text, options), (table, one_case), view = VIEWS[kind], stored(warehouse), new_name("view")
    with counting(strategy):
        sql = rconsql.to_sql(text, table, warehouse.dialect.name, level, view=view, **options)
    warehouse.execute(sql)
    query = f"SELECT * FROM {view} WHERE case_id = '{CASE}'"
    conditions = scan_conditions(warehouse, query, table)
    assert conditions and all(f"'{CASE}'" in condition for condition in conditions), conditions
    assert_same(warehouse.query(query), warehouse.printed(one_case, text, level, **options))
