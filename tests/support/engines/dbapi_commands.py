"""Each command on the example log, for comparing a DB-API connection's result with DuckDB's."""

from functools import cache

import duckdb
import pyarrow as pa
import pytest

import rconsql
from tests.support.engines.common import assert_same, orders
from tests.support.engines.warehouses import plain

RULES = """
invoiced: Response(Ship, "Send invoice")
in_time: "Place order" & {amount > 100} => F[0, 2d] Ship
"""
_CALLS = {
    "log": ("measure", RULES, {"by": "region", "measures": {"Twice": "2 * p11", "GOOD": "p11"}}),
    "all NULL": ("measure", "z => a", {"measures": "confidence"}),
    "trace": ("measure", RULES, {"level": "trace", "closed_by": "Ship"}),
    "event": ("measure", RULES, {"level": "event"}),
    "stats": ("measure", RULES, {"level": "stats", "measures": "confidence"}),
    "violations": ("measure", RULES, {"level": "violations"}),
    "no rows": ("measure", "Ship => Ship", {"level": "violations"}),
    "explain": ("explain", RULES, {}),
    "one case": ("explain", RULES, {"case": "O-1002"}),
    "windows": ("drift", RULES, {"window": 20, "measures": "confidence"}),
    "weeks": ("drift", RULES, {"period": "week", "measures": "confidence"}),
    "compare": ("compare", RULES, {"by": "region"}),
    "causes": ("causes", RULES, {"rule": "in_time"}),
    "changes": ("changes", RULES, {}),
    "discover": ("discover", "Response", {"min_spec_confidence": 0.6}),
    "sweep": ("sweep", "Response", {}),
}
each_call = pytest.mark.parametrize("call", _CALLS)
# Between them, these results have every type of column.
each_type = pytest.mark.parametrize(
    "call", ["log", "all NULL", "event", "no rows", "weeks", "changes", "discover"]
)


@cache
def first_orders():
    return orders().slice(0, 400)


def _call(call, table, db):
    command, rules, options = _CALLS[call]
    return getattr(rconsql, command)(table, rules, db=db, **options)


@cache
def _on_duckdb(call):
    with duckdb.connect() as connection:
        connection.from_arrow(first_orders()).create("events")
        return _call(call, "events", connection)


def _types(table):
    """Whether a time has a zone is up to the log's own column."""
    return [(f.name, "time" if pa.types.is_timestamp(f.type) else f.type) for f in table.schema]


def assert_as_on_duckdb(call, table, db):
    found, expected = _call(call, table, db), _on_duckdb(call)
    assert _types(found) == _types(expected)
    if found.num_rows or expected.num_rows:
        assert_same(plain(found), plain(expected))
