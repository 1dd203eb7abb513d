"""Addresses, roles and passwords, and stopping a query."""

import signal
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

import rconsql
from datasets.servers import LOOPBACK, connect_url
from rconsql import RconsqlError
from tests.support.engines.common import RCONSQL, on, wait_for
from tests.support.engines.warehouses import new_name
from tests.support.examples import as_table, log_of

RULE = "Response(a, b)"
PASSWORD = "tr0ub4dor h0rse@st4ple"


def assert_secret_is_kept(error):
    while error is not None:
        assert not any(word in repr(error) for word in ("tr0ub4dor", "h0rse", "st4ple"))
        error = error.__cause__ or error.__context__


@pytest.mark.parametrize(
    ("address", "message"),
    [
        (
            "postgresql://analyst:{encoded}@{host}:{port}/shop",
            "refused.*Check that the server runs",
        ),
        ("postgresql://{host}:{port}/shop?password={encoded}", "refused"),
        ("sslmode=disable host={host} port={port} password='{password}'", "refused"),
        ("host={host} port={port} password={password}", "cannot read the address"),
        ("postgresql://analyst:tr0ub4dor%zz@{host}:{port}/shop", "cannot read the address"),
        ("sc://{host}:{port}/;token={encoded}", "refused.*Spark Connect server"),
        ("mysql://analyst:{password}@{host}:{port}/shop", "cannot tell.*mysql.*`dialect`"),
        ("jdbc:postgresql://{host}:{port}/shop?password={encoded}", "cannot read the URL"),
    ],
)
def test_a_refused_connection_or_address_shows_no_password(closed_port, address, message):
    db = address.format(host=LOOPBACK, port=closed_port, password=PASSWORD, encoded=quote(PASSWORD))
    with pytest.raises(RconsqlError, match=message) as refusal:
        rconsql.measure("events", RULE, db=db)
    assert_secret_is_kept(refusal.value)
    for misplaced in (lambda: rconsql.measure(db, RULE), lambda: rconsql.load(db, db)):
        with pytest.raises(RconsqlError) as refusal:
            misplaced()
        assert_secret_is_kept(refusal.value)


def test_a_missing_database_file_is_not_created(tmp_path):
    with pytest.raises(RconsqlError, match="no such database file"):
        rconsql.measure("events", RULE, db=tmp_path / "none.duckdb", into="results")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def reader(warehouse, monkeypatch):
    """The name of a log. The PG variables name a role with a password that may only read it."""
    name, role = warehouse.put(as_table(log_of("ab", "ba"))), new_name("reader")
    warehouse.execute(
        f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'; GRANT SELECT ON {name} TO {role}; "
        f"ALTER ROLE {role} SET default_transaction_read_only = on"
    )
    with warehouse.connect() as connection:
        rules = Path(connection.execute("SHOW hba_file").fetchone()[0])
        rules.write_text(f"local all {role} scram-sha-256\n{rules.read_text()}")
        [loaded] = warehouse.query("SELECT pg_conf_load_time()")
        connection.execute("SELECT pg_reload_conf()")
        wait_for(lambda: warehouse.query("SELECT pg_conf_load_time()") != [loaded])
        settings = {"HOST": connection.info.host, "PORT": str(connection.info.port), "USER": role}
    for key, value in (settings | {"DATABASE": "postgres", "PASSWORD": PASSWORD}).items():
        monkeypatch.setenv(f"PG{key}", value)
    return name


@on("postgres")
def test_a_read_only_role_from_the_environment_runs_every_command(warehouse, reader):
    db = "postgresql://"
    for level, rows in {"log": 2, "trace": 4, "event": 8, "stats": 10}.items():
        assert rconsql.measure(reader, RULE, level, db=db).num_rows == rows
    assert rconsql.drift(reader, RULE, window=1, db=db)["confidence"].to_pylist() == [1, 0]
    assert rconsql.explain(reader, RULE, db=db)["name"][-1].as_py() == "c1"
    assert "Choice(a, b)" in rconsql.discover(reader, "Choice", db=db)["name"].to_pylist()
    assert rconsql.sweep(reader, db=db).num_rows == 21
    with pytest.raises(RconsqlError, match="Connect with a role that may write"):
        rconsql.measure(reader, RULE, db=db, into="results")
    with pytest.raises(RconsqlError, match=r"permission denied.*needs only SELECT"):
        rconsql.measure(warehouse.put(as_table(log_of("a"))), RULE, db=db)


@on("postgres")
def test_a_wrong_password_is_one_line_without_it(warehouse, reader):
    command = [*RCONSQL, "measure", reader, RULE, "--db", "postgresql://?password=tr0ub4dor"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    [line] = (done.stdout + done.stderr).splitlines()
    assert done.returncode == 2
    assert "password authentication failed" in line and "tr0ub4dor" not in line


@on("spark")
def test_ctrl_c_cancels_the_query_on_spark(warehouse):
    endless, tracker = new_name("view"), warehouse.db.sparkContext.statusTracker()
    warehouse.execute(
        f"CREATE VIEW {endless} AS SELECT id AS case_id, STRING(id % 7) AS activity, "
        f"TIMESTAMP_SECONDS(id % 9) AS timestamp FROM RANGE({10**15})"
    )
    command = [*RCONSQL, "measure", endless, RULE, "--db", connect_url(warehouse.db)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(tracker.getActiveJobsIds)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=120)
            wait_for(lambda: not tracker.getActiveJobsIds())
        finally:
            process.kill()
            warehouse.db.sparkContext.cancelAllJobs()
    assert (process.returncode, errors) == (130, "Interrupted.\n")
