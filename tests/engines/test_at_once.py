"""Threads and processes that use one file or connection at the same time."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from threading import Barrier

import duckdb
import pytest

import rconsql
from rconsql.commands.load import storing
from rconsql.files import replacing
from tests.support.engines.common import RCONSQL
from tests.support.examples import as_table, log_of

LOG = as_table(log_of("ab", "aa"))


def at_once(work, threads=6):
    start = Barrier(threads)

    def started(number):
        start.wait(60)
        return work(number)

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(started, range(threads)))


def tables_in(database):
    with duckdb.connect(database, read_only=True) as connection:
        return sorted(name for (name,) in connection.sql("SHOW TABLES").fetchall())


@pytest.mark.parametrize("as_connection", [False, True])
def test_threads_read_and_write_one_database(tmp_path, as_connection):
    file = tmp_path / "log.duckdb"
    rconsql.load(LOG, file)

    def work(number):
        if number % 3 == 0:
            rconsql.measure("events", "a => b", db=db, into=f"t{number}")
        rule = ("a => X b", "b => Y a")[number % 2]
        limit = f"{number + 1}GB"
        return rconsql.measure("events", rule, db=db, memory_limit=limit)["confidence"][0].as_py()

    with duckdb.connect(file) if as_connection else nullcontext(file) as db:
        assert at_once(work) == pytest.approx([1 / 3, 1] * 3)
    assert tables_in(file) == ["events", "t0", "t3"]


def test_threads_load_into_one_new_file(tmp_path):
    at_once(lambda number: rconsql.load(LOG, tmp_path / "new.duckdb", f"t{number}"), 3)
    assert tables_in(tmp_path / "new.duckdb") == ["t0", "t1", "t2"]


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("theirs", ["theirs", "events"])
def test_another_process_makes_the_file_during_a_load(tmp_path, monkeypatch, theirs, has_links):
    file, numbered = tmp_path / "new.duckdb", storing._numbered
    (tmp_path / "other.txt").write_text("xyz\n")

    def overtaken(*arguments):
        if not file.exists():
            command = [*RCONSQL, "load", tmp_path / "other.txt", file, "--table", theirs]
            subprocess.run(command, check=True, capture_output=True)
        return numbered(*arguments)

    def no_link(*_):
        raise PermissionError

    monkeypatch.setattr(storing, "_numbered", overtaken)
    if not has_links:
        monkeypatch.setattr("os.link", no_link)
    refusal = pytest.raises(rconsql.RconsqlError, match="the table events exists")
    with refusal if theirs == "events" else nullcontext():
        rconsql.load(LOG, file)
    assert tables_in(file) == sorted({"events", theirs})
    assert rconsql.measure(theirs, "x => X y", db=file)["confidence"][0].as_py() == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new.duckdb", "other.txt"]


def test_threads_write_one_output(tmp_path):
    written = Barrier(6)

    def work(number):
        with replacing(tmp_path / "out.txt") as scratch:
            scratch.write_text(str(number))
            written.wait(60)

    at_once(work)
    assert [path.read_text() in "012345" for path in tmp_path.iterdir()] == [True]
