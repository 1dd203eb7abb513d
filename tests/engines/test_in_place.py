"""--db: the commands run where the log is, and leave the caller's connection as it was."""

import time
from datetime import datetime
from uuid import UUID

import pyarrow as pa
import pytest

import rconsql
from datasets.servers import connect_url
from rconsql import RconsqlError, RconsqlWarning
from tests.support.engines.common import CONNECTED, ENGINES, ORDER_RULES, assert_same, on, orders
from tests.support.engines.warehouses import new_name, plain
from tests.support.examples import as_table, assert_agrees, log_of

RULE = "Response(a, b)"


@pytest.fixture(scope="module")
def sepsis(shared, tmp_path_factory):
    """The log as `load` stores it: its times are tied, so `position` has to order it."""
    import duckdb

    database = tmp_path_factory.mktemp("sepsis") / "sepsis.duckdb"
    rconsql.load(shared / "logs" / "Sepsis.xes.gz", database)
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql("SELECT case_id, activity, position FROM events").to_arrow_table()


@on("postgres", "spark")
@pytest.mark.parametrize(("rules", "confidence"), [("95", 0.8615058), ("all", 0)])
def test_sepsis(warehouse, shared, sepsis, rules, confidence):
    spec = shared / "specs" / f"sepsis_{rules}.json"
    rows = warehouse.measure(warehouse.put(sepsis), spec, order="position")
    assert rows[0]["confidence"] == pytest.approx(confidence, abs=1e-7)
    assert_same(rows, rconsql.measure(sepsis, spec, order="position").to_pylist())


@on("postgres")
def test_a_specification_wider_than_a_select_list(warehouse):
    text = "\n".join(f"AlternateSuccession(a{n}, a{n + 1} | a0)" for n in range(900))
    assert " united " in rconsql.to_sql(text, "events", "postgres")
    log = log_of(["a0", "a1", "a899", "a900"], ["a900", "a899", "a1"])
    rows = warehouse.measure(warehouse.put(as_table(log)), text, "log", "cells")
    assert_agrees(rows, text, log, "log")


@on("spark")
def test_a_rule_too_deep_to_print_runs_in_place_on_spark(warehouse):
    text, log = "a => " + "X " * 46 + "b", log_of("a" * 48 + "b")
    with pytest.raises(RconsqlError, match="nested steps, and Spark takes 50"):
        rconsql.to_sql(text, "events", "spark")
    rows = warehouse.measure(warehouse.put(as_table(log)), text, "log", "confidence")
    assert_agrees(rows, text, log, "log")


@on("postgres")
def test_types_that_only_postgres_has(warehouse):
    name = new_name()
    warehouse.execute(
        f"CREATE TYPE {name}_step AS ENUM ('b', 'a'); CREATE TABLE {name} (case_id uuid, "
        f"activity {name}_step, timestamp date, fee numeric(6, 2), shop varchar(9)); "
        f"INSERT INTO {name} VALUES ('{UUID(int=1)}', 'a', '2024-01-01', 1.5, 'x'), "
        f"('{UUID(int=1)}', 'b', '2024-01-03', NULL, 'x'), "
        f"('{UUID(int=2)}', 'a', '2024-01-01', 2, NULL)"
    )
    rows = warehouse.measure(name, "a => F b", "trace", "confidence", ["fee", "shop"])
    assert [(r["case_id"], r["fee"], r["shop"], r["confidence"]) for r in rows[::2]] == [
        (str(UUID(int=1)), "1.50", "x", 1),
        (str(UUID(int=2)), "2.00", None, 0),
    ]
    assert warehouse.printed(name, "a => F b")[0]["confidence"] == pytest.approx(1 / 3)
    assert warehouse.measure(name, "a => F[2d, 2d] b")[0]["confidence"] == pytest.approx(1 / 3)


@on(*CONNECTED)
def test_a_missing_table_and_a_missing_column(warehouse):
    name = warehouse.put(as_table(log_of("ab")), new_name("shipments"))
    with pytest.raises(RconsqlError, match=f"no table or view .*Did you mean '{name}'"):
        warehouse.measure(name.replace("sh", "s"), RULE)
    with pytest.raises(RconsqlError, match=r"no table or view 'nowhere.events'"):
        warehouse.measure("nowhere.events", RULE)
    with pytest.raises(RconsqlError, match="no column 'step' for `activity`"):
        warehouse.measure(name, RULE, activity="step")


@on("duckdb", "postgres")
def test_rows_that_a_table_cannot_order_or_name_are_reported(warehouse):
    rows = as_table(log_of("ab")).to_pylist()
    rows += [rows[0] | {"activity": "c"}, rows[0] | {"case_id": None}]
    name = warehouse.put(pa.Table.from_pylist(rows, as_table({}).schema))
    with pytest.raises(RconsqlError, match=r"1 rows have no case_id.*drop_bad_rows=True"):
        warehouse.measure(name, RULE)
    with pytest.warns(RconsqlWarning, match=r"2 events share their timestamp.*order="):
        assert warehouse.measure(name, RULE, drop_bad_rows=True)[0]["confidence"] == 1


@on(*ENGINES)
def test_the_printed_sql_does_not_depend_on_the_session_s_time_zone(warehouse):
    """Berlin's clocks skip an hour between these two times, which have no zone."""
    log = log_of("ab")
    log["c0"][0]["timestamp"], log["c0"][1]["timestamp"] = (
        datetime(2024, 3, 31, h) for h in (1, 4)
    )
    sql = rconsql.to_sql("a => F[3h, 3h] b", warehouse.put(as_table(log)), warehouse.dialect.name)
    with warehouse.in_zone("Europe/Berlin"):
        assert warehouse.query(sql)[0]["confidence"] == 1


@on("postgres")
def test_the_caller_s_postgres_transaction_and_settings_survive(warehouse):
    from psycopg.pq import TransactionStatus
    from psycopg.rows import dict_row

    name, results = warehouse.put(as_table(log_of("ab"))), new_name("results")
    with warehouse.connect(autocommit=False, row_factory=dict_row) as connection:
        rconsql.measure(name, RULE, db=connection)
        assert connection.info.transaction_status == TransactionStatus.IDLE
        connection.execute("SET TimeZone = 'Asia/Tokyo'")
        connection.execute(f"INSERT INTO {name} VALUES ('uncommitted', 'a', now())")
        settings = connection.execute("SHOW ALL").fetchall()

        assert rconsql.measure(name, RULE, "trace", db=connection).num_rows == 4
        rconsql.measure(name, RULE, db=connection, into=results)
        with pytest.raises(RconsqlError, match="Create the schema"):
            rconsql.measure(name, RULE, db=connection, into="nowhere.results")

        assert connection.execute("SHOW ALL").fetchall() == settings
        assert connection.execute(f"SELECT traces FROM {results}").fetchone() == {"traces": 2}
        connection.rollback()
    assert warehouse.query(f"SELECT to_regclass('{results}') AS found") == [{"found": None}]


@on("duckdb")
def test_the_caller_s_duckdb_transaction_and_settings_survive(warehouse):
    name, results = warehouse.put(as_table(log_of("ab"))), new_name("results")
    with warehouse.in_zone("Asia/Tokyo"):
        warehouse.execute(f"BEGIN; INSERT INTO {name} VALUES ('uncommitted', 'a', now(), 0, 0, '')")
        warehouse.measure(name, RULE, into=results)
        assert warehouse.query(f"FROM {results}")[0]["traces"] == 2
        warehouse.execute("ROLLBACK")
        assert warehouse.query("SELECT current_setting('TimeZone') AS z") == [{"z": "Asia/Tokyo"}]
    assert {"name": results} not in warehouse.query("SHOW TABLES")


@on("spark")
def test_spark_connect_and_the_caller_s_session(warehouse, monkeypatch):
    """Both give instants in UTC, whatever the zones of this machine and of the session."""
    table = as_table(log_of("ab", "ba"))
    table = table.append_column("due", table["timestamp"].cast(pa.timestamp("us", "UTC")))
    name, question = warehouse.put(table), (RULE, "trace", "confidence", "due")
    expected = plain(rconsql.measure(table, *question))
    session, url = warehouse.db, connect_url(warehouse.db)
    try:
        with monkeypatch.context() as patch, warehouse.in_zone("Asia/Tokyo"):
            patch.setenv("TZ", "America/Lima")
            time.tzset()
            assert_same(plain(rconsql.measure(name, *question, db=url)), expected)
            assert_same(warehouse.measure(name, *question), expected)
            assert session.conf.get("spark.sql.session.timeZone") == "Asia/Tokyo"
            assert not session.getTags()
    finally:
        time.tzset()


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("measure", {"level": "event"}),
        ("measure", {"level": "trace", "by": "region", "where": "amount > 500"}),
        ("drift", {"window": 50, "trace_order": "log"}),
        ("drift", {"period": "month"}),
        ("explain", {}),
    ],
)
def test_a_loaded_log_measures_as_its_file(tmp_path, command, options):
    """Its rows are backwards and its times tied, so that only the stored order can tell."""
    from pyarrow import compute, csv

    table = orders().take(list(reversed(range(orders().num_rows))))
    days = compute.floor_temporal(table["timestamp"], unit="day")
    file, database = tmp_path / "orders.csv", tmp_path / "orders.duckdb"
    csv.write_csv(table.set_column(2, "timestamp", days), file)
    assert rconsql.load(file, database).to_pylist() == [
        {"table": "events", "traces": 400, "events": table.num_rows}
    ]
    run = getattr(rconsql, command)
    expected = plain(run(file, ORDER_RULES, **options))
    assert_same(plain(run("events", ORDER_RULES, db=database, **options)), expected)
