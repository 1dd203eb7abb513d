"""An engine's error comes with the advice that fits it."""

import pytest

import rconsql
from rconsql import RconsqlError
from rconsql.engines.connecting import connect
from tests.support.engines.common import CONNECTED, on


@on(*CONNECTED)
@pytest.mark.parametrize(
    ("sql", "advice"),
    [
        ("SELECT CAST('x' AS INT)", "Check the table, the columns"),
        ("SELECT (1", "a fault in rconsql, not in your input"),
        ("SELECT generated_name", "If the log is a view.*Otherwise this is a fault in rconsql"),
        ("SELECT 9223372036854775807 * 2", "too large for its type"),
    ],
)
def test_the_advice_fits_the_failure(warehouse, sql, advice):
    with connect(warehouse.db) as engine, pytest.raises(RconsqlError, match=advice) as failure:
        engine.fetch(sql)
    assert ("Check the table" in str(failure.value)) == ("Check the table" in advice)


@on("duckdb", "postgres")
def test_a_missing_schema_and_a_closed_connection(warehouse):
    with connect(warehouse.db) as engine, pytest.raises(RconsqlError, match="Create the schema"):
        engine.write(("nowhere", "t"), "SELECT 1 AS x", ("log",), replacing=False)
    closed = warehouse.connect() if isinstance(warehouse.db, str) else warehouse.db.cursor()
    closed.close()
    with pytest.raises(RconsqlError, match=r"closed.*(that is open|Check the server)"):
        rconsql.measure("events", "a => b", db=closed)


@on("postgres")
def test_an_old_postgres_is_refused_at_once(warehouse, monkeypatch):
    monkeypatch.setattr("psycopg.ConnectionInfo.server_version", 130_021)
    with pytest.raises(RconsqlError, match="version 13, and version 14 or later is needed"):
        rconsql.measure("events", "a => b", db=warehouse.db)
