"""The engine for DB-API connections, on chdb, on PostgreSQL through SQLAlchemy, and on fakesnow."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pyarrow as pa
import pytest
import sqlalchemy

import rconsql
from rconsql import RconsqlError
from rconsql.engines.connecting import connect
from rconsql.engines.dbapi_types import ResultColumn
from tests.conftest import ROOT, require
from tests.examples import as_table, assert_agrees, log_of
from tests.random_totals import random_log, table_of
from tests.warehouse import test_calendars, test_report, test_totals
from tests.warehouse.dbapi_commands import (
    RULES,
    assert_as_on_duckdb,
    each_call,
    each_type,
    first_orders,
)
from tests.warehouse.servers import LOOPBACK
from tests.warehouse.support import RCONSQL, assert_same, on
from tests.warehouse.test_connections import assert_secret_is_kept
from tests.warehouse.warehouses import new_name

RULE = "Response(a, b)"


def url_of(warehouse, driver):
    with warehouse.connect() as connection:
        folder, port = connection.info.host, connection.info.port
    place = f"unix_sock={folder}/.s.PGSQL.{port}" if driver == "pg8000" else f"host={folder}"
    return f"postgresql+{driver}://postgres@/postgres?{place}"


def through_dbapi(warehouse):
    """With psycopg, SQLAlchemy would lead to the engine for PostgreSQL."""
    return url_of(warehouse, "pg8000") if warehouse.dialect.name == "postgres" else warehouse.db


@pytest.fixture
def log(warehouse):
    return warehouse.put(as_table(log_of("ab", "ba")))


@each_call
@on("clickhouse")
def test_a_result_has_the_names_types_and_values_of_duckdb_s(warehouse, call):
    assert_as_on_duckdb(call, warehouse.put(first_orders()), warehouse.db)


@each_type
@on("postgres")
def test_a_result_through_sqlalchemy(warehouse, call):
    assert_as_on_duckdb(call, warehouse.put(first_orders()), url_of(warehouse, "pg8000"))


@on("clickhouse")
def test_totals_of_doubles(warehouse):
    log, rules = random_log(2), test_totals.RULES
    found = warehouse.measure(warehouse.put(table_of(log)), rules, "event", order="seq")
    assert_agrees(found, rules, log, "event")


@on("clickhouse")
def test_the_report(warehouse, tmp_path):
    test_report.test_the_report_equals_that_of_the_file(warehouse, tmp_path)


@on("clickhouse")
def test_local_periods(warehouse):
    test_calendars.test_a_period_starts_at_local_midnight(warehouse)


@pytest.mark.snowflake
def test_snowflake_s_connector():
    python = ROOT / ".venv-snowflake" / "bin" / "python"
    require(python.exists(), "`make test` makes the environment with fakesnow")
    arguments = ["-m", "pytest", "-q", "--noconftest", "tests/warehouse/on_fakesnow.py"]
    done = subprocess.run([python, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("level", ["log", "trace", "event", "stats"])
@on("clickhouse")
def test_printed_sql_gives_the_rows_of_the_connection(warehouse, level):
    name = warehouse.put(first_orders())
    assert_same(warehouse.printed(name, RULES, level), warehouse.measure(name, RULES, level))


class OtherDriver:
    """chdb with the habits of other drivers: %% is %, and an empty result is not described."""

    def __init__(self, connection):
        self._connection = connection

    def cursor(self):
        inner = self._connection.cursor()

        def execute(sql):
            inner.execute(sql.replace("%%", "%"))
            outer.description = inner.description if inner.rowcount > 0 else None

        outer = SimpleNamespace(
            execute=execute, fetchall=inner.fetchall, fetchmany=inner.fetchmany, close=inner.close
        )
        return outer


@on("clickhouse", "postgres")
def test_no_driver_takes_a_user_s_text_for_a_parameter(warehouse):
    names = ["100%", "100%%", "%s", "%(x)s", "why?", ":x", "{x}"]
    table = warehouse.put(pa.table({"case_id": ["c"] * 7, "activity": names, "seq": range(7)}))
    rules = [f'r{n}: "{name}" => true' for n, name in enumerate(names)]
    drivers = [through_dbapi(warehouse)]
    if warehouse.dialect.name == "clickhouse":
        drivers.append(OtherDriver(warehouse.db))
    for db in drivers:
        options = {"db": db, "dialect": warehouse.dialect.name, "order": "seq"}
        rows = rconsql.measure(table, rules, "event", **options).to_pylist()
        found = [(r["name"], r["activity"]) for r in rows if r["verdict"] == "satisfied"]
        assert [x for x in found if x[0][0] == "r"] == [(f"r{n}", x) for n, x in enumerate(names)]


@on("clickhouse")
def test_rows_come_in_batches(warehouse, monkeypatch):
    monkeypatch.setattr("rconsql.engines.dbapi.BATCH_ROWS", 4)
    with connect(warehouse.db) as engine:
        batches = engine.stream("SELECT number FROM numbers(10)")
        assert [batch.num_rows for batch in batches] == [4, 4, 2]


@on("clickhouse")
def test_times_are_instants_whatever_the_zone_of_the_column_or_session(warehouse):
    sql = "SELECT toDateTime(0) AS a, toDateTime64(0, 6, 'Asia/Tokyo') AS b"
    with warehouse.in_zone("America/Lima"), connect(warehouse.db) as engine:
        assert [c.cast(pa.int64()).to_pylist() for c in engine.fetch(sql).columns] == [[0], [0]]


@on("clickhouse")
def test_a_statement_beyond_the_engine_s_limits_is_refused(warehouse, log):
    with pytest.raises(RconsqlError, match="nested steps, and ClickHouse takes"):
        warehouse.measure(log, "a => " + "X " * 110 + "b")
    with pytest.raises(RconsqlError, match="bytes long, and ClickHouse takes"):
        warehouse.measure(log, [f'r{n}: a => F "{"x" * 900}{n}"' for n in range(300)])


@on("clickhouse")
def test_into_makes_a_table_and_replaces_it_only_when_told(warehouse, log):
    target, view = new_name("results"), new_name("view")
    warehouse.execute(f"CREATE VIEW {view} AS WITH e AS (SELECT * FROM {log}) SELECT * FROM e")
    assert warehouse.measure(log, RULE, into=target) == [{"table": target, "rows": 2}]
    with pytest.raises(RconsqlError, match="exists"):
        warehouse.measure(log, RULE, into=target)
    warehouse.measure(view, RULE, "trace", into=target, replace=True)
    stored = warehouse.query(f"SELECT * FROM {target} ORDER BY case_id, kind DESC")
    assert_same(stored, warehouse.measure(log, RULE, "trace"))


@on("clickhouse")
def test_into_never_replaces_the_log_or_a_view(warehouse, log):
    inner, outer, merged = (new_name("view") for _ in range(3))
    warehouse.execute(f"CREATE VIEW {inner} AS SELECT * FROM {log}")
    warehouse.execute(f"CREATE VIEW {outer} AS SELECT * FROM {inner}")
    warehouse.execute(f"CREATE VIEW {merged} AS SELECT * FROM merge('^{log}$')")
    for source, target, message in (
        (log, f"default.{log}", "is the log"),
        (outer, log, "the log reads from it"),
        (merged, log, "does not show what"),
        (log, outer, "is a view"),
    ):
        with pytest.raises(RconsqlError, match=message):
            warehouse.measure(source, RULE, into=target, replace=True)
    assert len(warehouse.query(f"SELECT activity FROM {outer}")) == 4


@on("clickhouse")
def test_a_write_that_fails_leaves_the_tables_as_they_were(warehouse, log):
    target, failing = new_name("results"), "SELECT throwIf(number = 99999) AS x FROM numbers(1e5)"
    warehouse.measure(log, RULE, into=target)
    before = warehouse.tables()
    with connect(warehouse.db) as engine:
        for name, replacing in ((target, True), (new_name("results"), False)):
            with pytest.raises(RconsqlError, match=r"ClickHouse: .*throwIf"):
                engine.write((name,), failing, (log,), replacing)
    assert warehouse.tables() == before
    assert len(warehouse.query(f"SELECT kind FROM {target}")) == 2


@pytest.mark.parametrize("driver", ["pg8000", "psycopg"])
@on("postgres")
def test_a_connection_of_sqlalchemy_is_left_as_it_was(warehouse, log, driver):
    engine = sqlalchemy.create_engine(url_of(warehouse, driver))
    kept, undone = new_name("results"), new_name("results")
    with engine.connect() as connection:
        rconsql.measure(log, RULE, db=connection, into=kept)
        assert kept in warehouse.tables() and not connection.in_transaction()
        connection.exec_driver_sql("SET TimeZone = 'Asia/Tokyo'")
        with pytest.raises(RconsqlError, match="has no table"):
            rconsql.measure("none", RULE, db=connection)
        rconsql.measure(log, RULE, db=connection, into=undone)
        assert connection.exec_driver_sql("SHOW TimeZone").scalar() == "Asia/Tokyo"
        assert connection.exec_driver_sql(f"SELECT count(*) FROM {undone}").scalar() == 2
    assert undone not in warehouse.tables()
    assert rconsql.measure(log, RULE, db=engine).num_rows == 2
    assert engine.pool.checkedout() == 0
    engine.dispose()


@on("postgres")
def test_a_url_on_the_command_line(warehouse, log):
    target = new_name("results")
    command = [*RCONSQL, "measure", log, RULE, "--db", through_dbapi(warehouse), "--into", target]
    subprocess.run(command, check=True, capture_output=True)
    refused = subprocess.run([*command, "--replace"], capture_output=True, text=True)
    assert "cannot replace a table safely" in refused.stderr
    assert len(warehouse.query(f"SELECT * FROM {target}")) == 2


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("postgresql+pg8000", "PostgreSQL: .*Check that the server runs"),
        ("postgresql+psycopg2", "pip install psycopg2"),
        ("trino", "pip install trino"),
    ],
)
def test_a_url_that_leads_nowhere_shows_no_secret(closed_port, monkeypatch, start, message):
    monkeypatch.setitem(sys.modules, "psycopg2", None)
    monkeypatch.setitem(sys.modules, "trino", None)
    with pytest.raises(RconsqlError, match=message) as refusal:
        rconsql.measure("events", RULE, db=f"{start}://ann:tr0ub4dor@{LOOPBACK}:{closed_port}/shop")
    assert_secret_is_kept(refusal.value)


def test_an_unknown_driver_needs_a_dialect():
    with closing(sqlite3.connect(":memory:")) as db:
        with pytest.raises(RconsqlError, match="cannot tell which SQL 'sqlite3' speaks"):
            rconsql.measure("events", RULE, db=db)
        with pytest.raises(RconsqlError, match="Did you mean 'trino'"):
            rconsql.measure("events", RULE, db=db, dialect="trinno")


@pytest.mark.parametrize(
    ("dialect", "code", "expected"),
    [
        ("trino", "timestamp(3) with time zone", pa.timestamp("us", "UTC")),
        ("trino", "timestamp(6)", pa.timestamp("us")),
        ("trino", "decimal(12,2)", pa.decimal128(12, 2)),
        ("trino", "varchar(20)", pa.string()),
        ("bigquery", "FLOAT", pa.float64()),
        ("bigquery", "INTEGER", pa.int64()),
        ("bigquery", "NUMERIC", pa.decimal128(38, 9)),
        ("bigquery", "DATETIME", pa.timestamp("us")),
        ("spark", "float", pa.float32()),
        ("spark", "timestamp", pa.timestamp("us", "UTC")),
        ("spark", str, pa.string()),
        ("clickhouse", "LowCardinality(Nullable(String))", pa.string()),
        ("clickhouse", "Nullable(Decimal(9, 3))", pa.decimal128(9, 3)),
    ],
)
def test_a_driver_s_name_for_a_type(dialect, code, expected):
    assert ResultColumn(("x", code, *[None] * 5), dialect).array([None]).type == expected
