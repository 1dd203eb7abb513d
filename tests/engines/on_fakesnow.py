"""Our use of Snowflake's connector. fakesnow runs the SQL on DuckDB, so the dialect is not tested.

test_dbapi.py runs this file in an environment that has fakesnow. Nothing opens a socket.
"""

from dataclasses import replace

import fakesnow
import pytest
import snowflake.connector
from sqlglot import exp

import rconsql
from rconsql import RconsqlError
from rconsql.compiler.sql import dialects
from tests.support.engines.dbapi_commands import RULES, assert_as_on_duckdb, each_type, first_orders


@pytest.fixture(autouse=True)
def around_mistranslations(monkeypatch):
    """fakesnow gets GET, GETBIT, FLATTEN's index and the width of NUMBER(38, 0) wrong."""
    mended = replace(
        dialects.SNOWFLAKE,
        element="LIST_EXTRACT(_1, _2)",
        unnest="SELECT LIST_EXTRACT(_1, CAST(u.value AS INT)), CAST(u.value AS INT) FROM _0, "
        "LATERAL FLATTEN(INPUT => ARRAY_GENERATE_RANGE(1, ARRAY_SIZE(_1)::INT + 1)) AS u",
        bit_count="BIT_COUNT(CAST(_1 AS BIGINT))",
    )
    monkeypatch.setitem(dialects.DIALECTS, "snowflake", mended)
    skip_transform(monkeypatch, "split", lambda node: True)
    skip_transform(monkeypatch, "array_agg", lambda node: not is_in_result(node))
    skip_transform(
        monkeypatch,
        "integer_precision",
        lambda node: isinstance(node, exp.DataType) and node.expressions,
    )


def skip_transform(monkeypatch, name, where):
    transform = getattr(fakesnow.transforms, name)
    monkeypatch.setattr(fakesnow.transforms, name, lambda n: n if where(n) else transform(n))


def is_in_result(node):
    """The connector gives this array as JSON. The others must stay lists, for LIST_EXTRACT."""
    column = node.find_ancestor(exp.Alias)
    return column is not None and column.alias == "FORMULAS"


@pytest.fixture(scope="module")
def db():
    with fakesnow.patch(), snowflake.connector.connect(database="shop", schema="sales") as db:
        cursor = db.cursor()
        cursor.execute(
            "CREATE TABLE events (case_id TEXT, activity TEXT, timestamp TIMESTAMP_NTZ, "
            "resource TEXT, region TEXT, amount INT)"
        )
        rows = [tuple(row.values()) for row in first_orders().to_pylist()]
        values = ", ".join(["(%s, %s, %s, %s, %s, %s)"] * len(rows))
        cursor.execute(f"INSERT INTO events VALUES {values}", [x for row in rows for x in row])
        yield db


@each_type
def test_a_result_has_the_names_types_and_values_of_duckdb_s(db, call):
    assert_as_on_duckdb(call, "sales.events", db)


def test_lower_case_columns_as_pandas_makes_them(db):
    columns = ", ".join(f'{name} AS "{name}"' for name in first_orders().column_names)
    db.cursor().execute(f'CREATE TABLE "from_pandas" AS SELECT {columns} FROM events')
    assert_as_on_duckdb("log", "from_pandas", db)


def test_into_makes_a_table_whose_names_need_no_quotes(db):
    written = rconsql.measure("events", RULES, db=db, into="results")
    cursor = db.cursor().execute("SELECT * FROM results")
    assert written["rows"].to_pylist() == [len(cursor.fetchall())] == [3]
    assert [column.name for column in cursor.description][:2] == ["KIND", "NAME"]
    with pytest.raises(RconsqlError, match="is the log"):
        rconsql.measure("events", RULES, db=db, into="shop.sales.EVENTS", replace=True)


def test_replace_tells_the_schemas_apart(db):
    db.cursor().execute("CREATE SCHEMA reports")
    db.cursor().execute("USE SCHEMA sales")
    for _ in range(2):
        written = rconsql.measure("events", RULES, db=db, into="reports.events", replace=True)
        assert written["rows"].to_pylist() == [3]
    with pytest.raises(RconsqlError, match="is the log"):
        rconsql.measure("events", RULES, db=db, into="sales.events", replace=True)


def test_a_time_that_is_kept_as_text(db):
    """fakesnow matches whole strings, as Snowflake does."""
    db.cursor().execute("CREATE TABLE dues AS SELECT *, '2024-01-15 09:30' AS due FROM events")
    rows = rconsql.measure("dues", "Ship => {due < '2024-02-01'}", db=db)
    assert rows["confidence"].to_pylist() == [1, 1]


def test_a_missing_table_is_answered_with_those_that_exist(db):
    with pytest.raises(RconsqlError, match=r"Snowflake has no table.*Did you mean 'events'"):
        rconsql.measure("event", RULES, db=db)
