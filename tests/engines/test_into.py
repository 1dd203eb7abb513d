"""--into and load write a table whole or not at all, and never over the log."""

import signal
import subprocess
import sys

import duckdb
import pytest

import rconsql
from datasets.servers import connect_url
from rconsql import RconsqlError
from tests.support.engines.common import CONNECTED, RCONSQL, assert_same, on, wait_for
from tests.support.engines.warehouses import new_name
from tests.support.examples import as_table, log_of

RULE = "a => b"
LOG = as_table(log_of("ab", "aa"))

# Runs the command, and dies without any cleaning up just before the transaction would end.
_KILLED_BEFORE_COMMIT = """
import os, signal, sys
from rconsql.cli.main import main
from rconsql.engines.duckdb import DuckDB
rows = DuckDB.rows
def rows_or_death(engine, sql):
    return os.kill(os.getpid(), signal.SIGKILL) if sql == "COMMIT" else rows(engine, sql)
DuckDB.rows = rows_or_death
main()
"""


def stored(warehouse, table):
    return warehouse.query(f"SELECT * FROM {table} ORDER BY kind DESC")


@on(*CONNECTED)
def test_a_table_is_written_and_replaced_only_on_request(warehouse):
    name, results = warehouse.put(LOG), new_name("results")
    assert warehouse.measure(name, RULE, into=results) == [{"table": results, "rows": 2}]
    with pytest.raises(RconsqlError, match=r"exists. Add replace=True"):
        warehouse.measure(name, "a => a", into=results)
    assert_same(stored(warehouse, results), rconsql.measure(LOG, RULE).to_pylist())

    warehouse.measure(name, "b => b", "log", "cells", into=results, replace=True)
    expected = rconsql.measure(LOG, "b => b", "log", "cells").to_pylist()
    assert_same(stored(warehouse, results), expected)


@on(*CONNECTED)
def test_the_log_and_what_lies_behind_it_are_never_replaced(warehouse):
    name, inner, outer, other = warehouse.put(LOG), *(new_name("view") for _ in range(3))
    for view, source in ((inner, name), (outer, inner), (other, name)):
        warehouse.execute(f"CREATE VIEW {view} AS SELECT * FROM {source}")
    for log, target in ((name, name.upper()), (outer, name), (outer, inner)):
        with pytest.raises(RconsqlError, match="is the log, or the log reads from it"):
            warehouse.measure(log, RULE, into=target, replace=True)
    with pytest.raises(RconsqlError, match="is a view"):
        warehouse.measure(name, RULE, into=other, replace=True)
    assert len(warehouse.query(f"SELECT * FROM {outer} UNION ALL SELECT * FROM {other}")) == 8


@on(*CONNECTED)
def test_a_query_that_fails_leaves_the_old_table_and_nothing_else(warehouse):
    name, broken, results = warehouse.put(LOG), new_name("view"), warehouse.put(LOG)
    warehouse.execute(
        f"CREATE VIEW {broken} AS SELECT *, CAST(activity AS INT) AS number FROM {name}"
    )
    for target in (results, new_name("results")):
        with pytest.raises(RconsqlError, match=r"(?i)convert|invalid input|cannot be cast"):
            warehouse.measure(broken, "a => {number > 1}", into=target, replace=True)
    assert len(warehouse.query(f"SELECT * FROM {results}")) == LOG.num_rows
    assert not [table for table in warehouse.tables() if table == target or "rconsql" in table]


@on(*CONNECTED)
def test_a_table_with_the_name_of_the_log_in_another_schema(warehouse):
    name, a, b = warehouse.put(LOG), new_name("a"), new_name("b")
    for statement in (
        f"CREATE SCHEMA {a}",
        f"CREATE SCHEMA {b}",
        f"CREATE TABLE {a}.events AS SELECT * FROM {name}",
        f"CREATE VIEW {b}.over AS SELECT * FROM {a}.events",
    ):
        warehouse.execute(statement)
    for log in (f"{a}.events", f"{a}.events", f"{b}.over"):
        assert warehouse.measure(log, RULE, into=f"{b}.events", replace=True)[0]["rows"] == 2
    with pytest.raises(RconsqlError, match="the log reads from it"):
        warehouse.measure(f"{b}.over", RULE, into=f"{a}.events", replace=True)
    for schema in (b, a):
        warehouse.execute(f"DROP SCHEMA {schema} CASCADE")


def test_duckdb_knows_the_log_under_each_of_its_names():
    with duckdb.connect() as db:
        db.register("given", LOG)
        db.execute(
            "ATTACH ':memory:' AS other; CREATE SCHEMA s; CREATE TABLE events AS FROM given; "
            "CREATE TABLE other.events AS FROM given; CREATE TABLE s.events AS FROM given; "
            "CREATE VIEW s.beside AS FROM events; "
            "CREATE VIEW s.text AS FROM query_table('s.events')"
        )
        for log, target in (
            ("events", "memory.events"),
            ("main.events", "memory.main.EVENTS"),
            ("other.main.events", "other.events"),
            ("s.beside", "s.events"),
            ("s.text", "memory.s.events"),
        ):
            with pytest.raises(RconsqlError, match="is the log"):
                rconsql.measure(log, RULE, db=db, into=target, replace=True)
        for target in ("other.events", "s.events"):
            rconsql.measure("events", RULE, db=db, into=target, replace=True)
            assert db.sql(f"SELECT count(*) FROM {target}").fetchall() == [(2,)]


@on("spark")
def test_spark_keeps_the_format_and_properties_of_a_table_named_with_its_catalog(warehouse):
    name, results = warehouse.put(LOG), f"spark_catalog.default.{new_name('results')}"
    warehouse.measure(name, RULE, into=results)
    warehouse.execute(f"DROP TABLE {results}")
    warehouse.execute(
        f"CREATE TABLE {results} (old INT) USING orc OPTIONS (compression 'zlib') COMMENT 'Daily' "
        r"TBLPROPERTIES ('team' = 'it\'s', 'folder' = 'a\\b')"
    )

    def clauses():
        [row] = warehouse.query(f"SHOW CREATE TABLE {results}")
        return row["createtab_stmt"].partition("USING")[2]

    before = clauses()
    assert warehouse.measure(name, RULE, into=results, replace=True)[0]["rows"] == 2
    assert clauses() == before and "orc" in before and "team" in before


@on("spark")
def test_spark_connect_keeps_partitions(warehouse):
    name, results = warehouse.put(LOG), f"spark_catalog.default.{new_name('results')}"
    warehouse.execute(
        f"CREATE TABLE {results} (x INT, kind STRING) USING orc PARTITIONED BY (kind)"
    )
    for rule in ("b => b", RULE):
        rconsql.measure(name, rule, db=connect_url(warehouse.db), into=results, replace=True)
    partitions = [row["partition"] for row in warehouse.query(f"SHOW PARTITIONS {results}")]
    assert partitions == ["kind=rule", "kind=specification"]
    assert [row["name"] for row in stored(warehouse, results)] == ["specification", RULE]


@on("spark")
def test_spark_keeps_a_format_that_has_no_show_create_table(warehouse, monkeypatch):
    from rconsql.engines.spark import TableWriter

    name, results, run = warehouse.put(LOG), new_name("results"), TableWriter._run
    warehouse.execute(f"CREATE TABLE {results} (x INT) USING orc")

    def refusing(writer, sql):
        return run(writer, "SELECT unknown" if sql.startswith("SHOW CREATE") else sql)

    monkeypatch.setattr(TableWriter, "_run", refusing)
    warehouse.measure(name, RULE, into=results, replace=True)
    assert "USING orc" in warehouse.query(f"SHOW CREATE TABLE {results}")[0]["createtab_stmt"]


@on("spark")
def test_spark_says_what_it_cannot_keep(warehouse, tmp_path):
    name, placed, secret = warehouse.put(LOG), new_name("results"), new_name("results")
    warehouse.execute(f"CREATE TABLE {placed} USING orc LOCATION '{tmp_path}/t' AS SELECT 1 AS x")
    with pytest.warns(rconsql.RconsqlWarning, match="files keep the old rows"):
        assert warehouse.measure(name, RULE, into=placed, replace=True)[0]["rows"] == 2
    warehouse.execute(f"CREATE TABLE {secret} (x INT) USING orc TBLPROPERTIES ('token' = 'x')")
    with pytest.raises(RconsqlError, match="hides a property"):
        warehouse.measure(name, RULE, into=secret, replace=True)


@on("postgres")
def test_a_refilled_table_keeps_the_views_on_it(warehouse):
    name, results, view = warehouse.put(LOG), new_name("results"), new_name("view")
    warehouse.measure(name, RULE, into=results)
    warehouse.execute(f"CREATE VIEW {view} AS SELECT kind, confidence FROM {results}")
    warehouse.measure(name, "a => a", into=results, replace=True)
    with pytest.raises(RconsqlError, match="drop its views"):
        warehouse.measure(name, RULE, "log", "cells", into=results, replace=True)
    assert [row["confidence"] for row in stored(warehouse, view)] == [1, 1]


@on("postgres")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_a_postgres_write_that_is_stopped_leaves_the_old_rows(warehouse, stop):
    name, results, slow = warehouse.put(LOG), new_name("results"), new_name("view")
    warehouse.measure(name, RULE, into=results)
    before = stored(warehouse, results)
    # With --no-checks only the measuring statement reads `held`, and it waits there for our lock.
    warehouse.execute(
        f"CREATE FUNCTION {slow}() RETURNS int STABLE LANGUAGE sql "
        "AS 'SELECT 1 FROM pg_advisory_xact_lock_shared(1)'; "
        f"CREATE VIEW {slow} AS SELECT *, {slow}() AS held FROM {name}"
    )

    def running(condition="true"):
        others = "pg_stat_activity WHERE application_name = 'rconsql'"
        return warehouse.query(f"SELECT query FROM {others} AND {condition}")

    flags = ["--db", warehouse.db, "--into", results, "--replace", "--no-checks"]
    with warehouse.connect() as holder:
        holder.execute("SELECT pg_advisory_lock(1)")
        command = [*RCONSQL, "measure", slow, "a => {held = 1}", *flags]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for(lambda: running("wait_event = 'advisory'"))
                assert running()[0]["query"].startswith("INSERT")
                assert stored(warehouse, results) == before
                process.send_signal(stop)
                _, errors = process.communicate(timeout=120)
            finally:
                process.kill()
        if stop == signal.SIGINT:
            assert (process.returncode, errors) == (130, "Interrupted.\n")
            wait_for(lambda: not running())  # The lock is still ours, so it was cancelled.
    wait_for(lambda: not running())
    assert stored(warehouse, results) == before


@pytest.fixture
def database(tmp_path):
    rconsql.load(LOG, tmp_path / "logs.duckdb")
    rconsql.measure("events", RULE, db=tmp_path / "logs.duckdb", into="results")
    (tmp_path / "other.txt").write_text("abc\n")
    return tmp_path / "logs.duckdb"


def contents(database):
    with duckdb.connect(database, read_only=True) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        return {name: connection.table(name).to_arrow_table() for name in names}


@pytest.mark.parametrize(
    "arguments",
    [
        ["measure", "events", "b => b", "--db", "logs.duckdb", "--into", "results", "--replace"],
        ["load", "other.txt", "logs.duckdb", "--replace"],
        ["load", "other.txt", "new.duckdb"],
    ],
    ids=["into", "load", "load into a new file"],
)
def test_a_process_killed_while_it_writes_a_duckdb_file(database, arguments):
    before, command = contents(database), [sys.executable, "-c", _KILLED_BEFORE_COMMIT, *arguments]
    assert subprocess.run(command, cwd=database.parent, timeout=120).returncode == -signal.SIGKILL
    assert contents(database) == before
    assert not (database.parent / "new.duckdb").exists()


def test_load_replaces_only_on_request_and_only_by_a_log(database):
    before, other = contents(database), database.parent / "other.txt"
    with pytest.raises(RconsqlError, match=r"exists. Add replace=True"):
        rconsql.load(other, database)
    with pytest.raises(RconsqlError, match="no case column"):
        rconsql.load(LOG.drop_columns("case_id"), database, replace=True)
    with pytest.raises(RconsqlError, match=r"other\.txt"):
        rconsql.load(LOG, other)
    assert contents(database) == before
    assert other.read_text() == "abc\n"
    rconsql.load(other, database, replace=True)
    assert contents(database)["events"]["case_id"] != before["events"]["case_id"]


def test_a_locked_file(database):
    before = contents(database)
    holding = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holding, database], **pipes) as holder:
        holder.stdout.readline()
        for attempt in (
            lambda: rconsql.measure("events", RULE, db=database),
            lambda: rconsql.measure("events", RULE, db=database, into="results", replace=True),
            lambda: rconsql.load(LOG, database, replace=True),
        ):
            with pytest.raises(RconsqlError, match="Close the program that holds the file"):
                attempt()
        holder.communicate(b"\n")
    assert contents(database) == before
