"""Too little disk or memory ends in one message with the cause, and nothing is half-written.

A limit on the size of files stands for a full disk, which only root could make.
"""

import os
import resource
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import rconsql
from tests.conftest import ROOT

RULE = "a => F b"
ORDERS = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scratch").mkdir()


def write_log(events):
    duckdb.sql(
        "COPY (SELECT md5((n // 4)::TEXT) AS case_id, ['a', 'b'][n % 2 + 1] AS activity, "
        f"n AS batch, TIMESTAMP '2024-01-01' + to_seconds(n) AS timestamp FROM range({events}) r(n)"
        ") TO 'log.csv'"
    )


def run_within(kind, kilobytes, *words):
    done = subprocess.run(
        [sys.executable, "-m", "rconsql", *words],
        preexec_fn=lambda: resource.setrlimit(kind, (kilobytes << 10,) * 2),
        env=os.environ | {"TMPDIR": os.path.abspath("scratch"), "PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stderr


def tables():
    with duckdb.connect("shop.duckdb", read_only=True) as shop:
        return [name for (name,) in shop.execute("SHOW TABLES").fetchall()]


@pytest.mark.parametrize("kilobytes", [8, 200], ids=["at once", "as the file is closed"])
def test_load_makes_no_file(kilobytes):
    write_log(8)
    status, said = run_within(resource.RLIMIT_FSIZE, kilobytes, "load", "log.csv", "shop.duckdb")
    assert status == 2 and sorted(os.listdir()) == ["log.csv", "scratch"]
    assert said.startswith("Error: shop.duckdb: cannot write the database (File too large). Free")


def test_load_says_so_if_a_whole_table_had_room_only_in_the_write_ahead_log():
    write_log(8)
    rconsql.load("log.csv", "shop.duckdb")
    words = ["load", "log.csv", "shop.duckdb", "--table", "more"]
    status, said = run_within(resource.RLIMIT_FSIZE, 200, *words)
    assert status == 0 and "only in shop.duckdb.wal (File too large)" in said
    assert tables() == ["events", "more"]


@pytest.mark.parametrize("flags", [[], ["--incremental", "batch"]], ids=["into", "incremental"])
def test_a_result_is_stored_whole_or_not_at_all(flags):
    write_log(4000)
    rconsql.load("log.csv", "shop.duckdb")
    words = ["measure", "events", RULE, "--db", "shop.duckdb", "--level", "trace", "--into", "new"]
    status, said = run_within(resource.RLIMIT_FSIZE, 16, *words, *flags)
    assert (status, tables()) == (2, ["events"])
    assert said.startswith("Error: shop.duckdb: cannot write the database (File too large). Free")


def test_a_log_that_cannot_spill_is_not_called_damaged():
    write_log(600_000)
    words = ["measure", "log.csv", RULE, "--memory-limit", "45MB"]
    status, said = run_within(resource.RLIMIT_FSIZE, 16, *words)
    assert status == 2 and os.listdir("scratch") == []
    assert f"the temporary folder {os.path.abspath('scratch')} (File too large)" in said


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to this limit")
def test_a_chart_under_a_limit_on_memory():
    status, said = run_within(resource.RLIMIT_AS, 7_000_000, "report", *ORDERS, "-o", "page.html")
    [message] = said.splitlines()
    assert status == 2 and "`ulimit -v 7000000`" in message and os.listdir() == ["scratch"]

    words = ["drift", *ORDERS, "--period", "month", "--plot", "limited.svg"]
    assert run_within(resource.RLIMIT_AS, 1 << 32, *words) == (0, "")
    rconsql.plot(rconsql.drift(*ORDERS, period="month"), "free.svg")
    assert Path("limited.svg").read_text() == Path("free.svg").read_text()


def test_unbuffered_output_is_not_cut_short_in_silence():
    with Path("printed.sql").open("w") as file:
        done = subprocess.run(
            [sys.executable, "-u", "-m", "rconsql", "sql", RULE, "--table=events"],
            stdout=file,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        )
    assert done.returncode == 2 and b"standard output: File too large" in done.stderr
