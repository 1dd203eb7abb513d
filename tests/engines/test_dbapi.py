"""The engine for DB-API connections, on chdb, on PostgreSQL through SQLAlchemy, and on fakesnow."""

import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pyarrow as pa
import pytest
import sqlalchemy
from sqlalchemy.dialects import registry
from sqlalchemy.engine.default import DefaultDialect

import rconsql
from datasets.servers import LOOPBACK
from rconsql import RconsqlError
from rconsql.compiler.sql.dialects import DIALECTS
from rconsql.engines.connecting import connect
from rconsql.engines.dbapi_catalog import check_replaceable
from rconsql.engines.dbapi_results import ResultColumn
from tests.commands.report import test_on_engines
from tests.conftest import ROOT, require
from tests.engines import test_calendars, test_totals
from tests.engines.test_connections import assert_secret_is_kept
from tests.support.engines.common import RCONSQL, assert_same, on
from tests.support.engines.dbapi_commands import (
    RULES,
    assert_as_on_duckdb,
    each_call,
    each_type,
    first_orders,
)
from tests.support.engines.warehouses import new_name, plain
from tests.support.examples import as_table, assert_agrees, log_of
from tests.support.random_totals import random_log, table_of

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
    test_on_engines.test_the_report_equals_that_of_the_file(warehouse, tmp_path)


@on("clickhouse")
def test_local_periods(warehouse):
    test_calendars.test_a_period_starts_at_local_midnight(warehouse)


@pytest.mark.snowflake
def test_snowflake_s_connector():
    python = ROOT / ".venv-snowflake" / "bin" / "python"
    require(python.exists(), "`make test` makes the environment with fakesnow")
    arguments = ["-m", "pytest", "-q", "--noconftest", "tests/engines/on_fakesnow.py"]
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


class Driver:
    """A driver whose `answer` gives the (name, type code) of each column, and the rows."""

    def __init__(self, answer):
        self._answer = answer

    def cursor(self):
        def execute(sql):
            columns, waiting[:] = self._answer(sql)
            cursor.description = [(*column, *[None] * 5) for column in columns]

        def fetch(size=None):
            rows, waiting[:] = waiting[:], []
            return rows

        waiting = []
        cursor = SimpleNamespace(execute=execute, fetchall=fetch, fetchmany=fetch, close=int)
        return cursor


def noon_in_rome(warehouse):
    """An instant and a local time that are the same, and a truth."""
    instant, local = datetime(2024, 7, 1, 10, tzinfo=UTC), datetime(2024, 7, 1, 12)
    row = {"case_id": "c", "activity": "a", "timestamp": instant, "due": local, "urgent": True}
    return warehouse.put(pa.Table.from_pylist([row]))


def assert_shows_noon(table, db, dialect):
    options = {"by": ["due", "urgent"], "timezone": "Europe/Rome", "no_checks": True}
    [row] = rconsql.measure(
        table, "a => {NOT urgent}", "violations", db=db, dialect=dialect, **options
    ).to_pylist()
    assert str(row["timestamp"]) == str(row["due"]) == "2024-07-01 12:00:00+02:00"
    assert row["urgent"] is True


@on("postgres")
def test_odbc_gives_times_no_zone_and_booleans_as_text(warehouse):
    classes = {20: int, 23: int, 701: float, 1082: date, 1114: datetime, 1184: datetime}

    def as_odbc(value):
        if isinstance(value, bool):
            return str(int(value))
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value

    def answer(sql):
        cursor = connection.execute(sql)
        columns = [(c.name, classes.get(c.type_code, str)) for c in cursor.description or ()]
        return columns, [tuple(map(as_odbc, row)) for row in cursor] if columns else []

    with warehouse.in_zone("Asia/Tokyo"), warehouse.connect(autocommit=False) as connection:
        with pytest.raises(RconsqlError, match="has no table"):
            rconsql.measure("none", RULE, db=Driver(answer), dialect="postgres")
        assert_shows_noon(noon_in_rome(warehouse), Driver(answer), "postgres")


@on("spark")
def test_databricks_calls_a_local_time_a_timestamp_too(warehouse):
    def answer(sql):
        frame = warehouse.db.sql(sql)
        columns = [(name, code.removesuffix("_ntz")) for name, code in frame.dtypes]
        return columns, frame.toArrow().to_pylist()

    assert_shows_noon(noon_in_rome(warehouse), Driver(answer), "databricks")


@on("clickhouse")
def test_a_driver_that_passes_values_on_as_text(warehouse):
    """clickhouse-sqlalchemy does so with the types that it does not know."""

    def answer(sql):
        cursor = warehouse.db.cursor()
        cursor.execute(sql)
        columns, rows = [entry[:2] for entry in cursor.description or ()], cursor.fetchall()
        return columns, [
            [str(value).lower() if isinstance(value, bool | date) else value for value in row]
            for row in rows
        ]

    table, db = warehouse.put(first_orders()), Driver(answer)
    for command, options in (("measure", {"level": "event"}), ("drift", {"period": "week"})):
        found = warehouse.run(command, table, RULES, **options)
        as_text = getattr(rconsql, command)(table, RULES, db=db, dialect="clickhouse", **options)
        assert_same(plain(as_text), found)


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
def test_a_name_that_another_database_has_too(warehouse):
    """ClickHouse has a system.events and a system.metrics of its own."""
    warehouse.put(as_table(log_of("ab", "ba")), "events")
    other, view = new_name("database"), new_name("view")
    warehouse.execute(f"CREATE DATABASE {other}")
    warehouse.execute(f"CREATE VIEW {other}.{view} AS SELECT * FROM events")
    try:
        for source in ("events", f"{other}.{view}"):
            for target in ("metrics", f"{other}.events") * 2:
                written = warehouse.measure(source, RULE, into=target, replace=True)
                assert written == [{"table": target, "rows": 2}]
            for target in ("events", "default.events"):
                with pytest.raises(RconsqlError, match="is the log, or the log reads from it"):
                    warehouse.measure(source, RULE, into=target, replace=True)
        assert len(warehouse.query("SELECT activity FROM events")) == 4
    finally:
        for made in (f"DATABASE {other}", "TABLE events", "TABLE IF EXISTS metrics"):
            warehouse.execute(f"DROP {made}")


@pytest.mark.parametrize(("dialect", "is_free"), [("snowflake", True), ("trino", False)])
def test_a_short_name_in_a_view(dialect, is_free):
    """On Trino it is in the schema that the view's maker was using, which may be any."""

    def rows(sql):
        if "recent" in sql:
            return [("sales", False, "SELECT * FROM events")]
        tables = [("sales", True, None), ("reports", True, None)]
        return tables if "events" in sql else [("shop", "sales")]

    def check(schema):
        check_replaceable(DIALECTS[dialect], rows, (schema, "events"), ("recent",))

    with pytest.raises(RconsqlError, match="the log reads from it"):
        check("sales")
    with nullcontext() if is_free else pytest.raises(RconsqlError, match="the log reads from it"):
        check("reports")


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


def stand_in_driver(monkeypatch, scheme, connect):
    """Teach SQLAlchemy the scheme. `connect` gets the parts of the URL."""

    class StandIn(DefaultDialect):
        driver = scheme

        @classmethod
        def import_dbapi(cls):
            return SimpleNamespace(paramstyle="named", Error=OSError, connect=connect)

    monkeypatch.setitem(registry.impls, scheme, lambda: StandIn)


def test_a_url_of_clickhouse_works_with_the_package_that_the_message_names(monkeypatch):
    def connect(host, interface):
        raise OSError(f"reached {host} by {interface}")

    url = f"clickhouse://{LOOPBACK}?protocol=https"
    with pytest.raises(RconsqlError, match="pip install clickhouse-connect"):
        rconsql.measure("events", RULE, db=url)
    stand_in_driver(monkeypatch, "clickhousedb", connect)
    with pytest.raises(RconsqlError, match=f"reached {LOOPBACK} by https"):
        rconsql.measure("events", RULE, db=url)
    with pytest.raises(RconsqlError, match="pip install clickhouse-sqlalchemy"):
        rconsql.measure("events", RULE, db=f"clickhouse+native://{LOOPBACK}")


@pytest.mark.parametrize("into", [None, "results"])
@pytest.mark.parametrize(
    "url", ["duckdb:///shop.duckdb", "sqlite:///shop", "sqlite:///file:shop.db?uri=true"]
)
def test_a_url_of_a_missing_file_makes_none(url, into, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stand_in_driver(monkeypatch, "duckdb", lambda database: sqlite3.connect(database))
    with pytest.raises(RconsqlError, match=r"^shop[.\w]*: no such database file"):
        rconsql.measure("events", RULE, db=url, dialect="duckdb", into=into)
    assert not list(tmp_path.iterdir())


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
        ("snowflake", "TIMESTAMP_LTZ(9)[SB16]", pa.timestamp("us", "UTC")),
        ("snowflake", "TIMESTAMP_NTZ(9)[SB16]", pa.timestamp("us")),
        ("spark", str, pa.string()),
        ("clickhouse", "LowCardinality(Nullable(String))", pa.string()),
        ("clickhouse", "Nullable(Decimal(9, 3))", pa.decimal128(9, 3)),
    ],
)
def test_a_driver_s_name_for_a_type(dialect, code, expected):
    assert (
        ResultColumn(("x", code, *[None] * 5), DIALECTS[dialect].warehouse).array([None]).type
        == expected
    )
