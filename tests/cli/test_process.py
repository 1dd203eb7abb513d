"""What only a real process shows: imports, signals, pipes and the terminal."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import suppress

import duckdb
import pytest

from tests.conftest import ROOT

RCONSQL = [sys.executable, "-m", "rconsql"]


def test_help_imports_no_engine():
    command = [sys.executable, "-X", "importtime", *RCONSQL[1:], "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    packages = {line.split("|")[-1].strip().split(".")[0] for line in imports.splitlines()}
    assert "click" in packages
    assert not packages & {"duckdb", "pyarrow", "sqlglot", "lark", "psycopg", "pyspark", "altair"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_long_query_shows_progress_and_stops_without_leaving_anything(stop, tmp_path):
    duckdb.sql(
        "COPY (SELECT i % 160 AS case_id, 'a' AS activity, i AS x FROM range(800000) AS r(i)) "
        f"TO '{tmp_path / 'log.parquet'}'"
    )
    (tmp_path / "scratch").mkdir()
    terminal, its_end = pty.openpty()
    process = subprocess.Popen(
        [*RCONSQL, "measure", "log.parquet", "a => F {T.x - A.x = 9}", "-o", "out.csv"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
        stderr=its_end,
    )
    try:
        shown = b""
        while shown.count(b"Measuring") < 5:
            assert select.select([terminal], [], [], 60)[0], shown
            shown += os.read(terminal, 4096)
        process.send_signal(stop)
        assert process.wait(20) == 130
        assert os.read(terminal, 65536).endswith(b"Interrupted.\r\n")
    finally:
        process.kill()
        os.close(terminal)
        os.close(its_end)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["log.parquet", "scratch"]


def test_a_reader_that_stops_early_is_no_error():
    files = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]
    command = [*RCONSQL, "measure", *files, "--level", "event", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"kind,name,case_id,position")
        process.stdout.close()
        assert process.stderr.read() == b""
        assert process.wait() == 0


def test_a_reader_that_stops_early_does_not_hide_a_missed_threshold():
    files = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]
    command = [*RCONSQL, "measure", *files, "--level=event", "--format=csv", "--fail-under=0.99"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read().startswith(b"Failed: ")
        assert process.wait() == 1


ORDERS = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "arguments",
    [
        ["measure", *ORDERS],
        ["measure", *ORDERS, "--level=event", "--format=csv"],
        ["sql", "a => b", "--table=events"],
        ["--help"],
    ],
    ids=["table", "csv", "sql", "help"],
)
def test_a_full_disk_is_one_message(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*RCONSQL, *arguments], stdout=full, stderr=subprocess.PIPE)
        assert subprocess.run([*RCONSQL, *arguments], stdout=full, stderr=full).returncode == 2
    [message] = done.stderr.splitlines()
    assert done.returncode == 2 and message.startswith(b"Error: standard output: No space")


def test_a_closed_output_is_not_called_our_fault():
    command = ["sh", "-c", '"$@" >&-', "sh", *RCONSQL, "sql", "a => b", "--table=events"]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 2 and b"standard output is closed" in done.stderr


def test_an_unexpected_exception_is_called_ours_and_shows_no_password():
    broken = (
        "import rconsql.commands.convert.function as f, rconsql.cli.main as m\n"
        "f.read_specification = lambda spec: {}[spec]; m.main()"
    )
    command = [sys.executable, "-c", broken, "convert", "password=h0rse", "out.rcon"]
    done = subprocess.run(command, capture_output=True, text=True)
    [message] = done.stderr.splitlines()
    assert done.returncode == 2 and "h0rse" not in message
    assert "KeyError at commands/convert/function.py" in message and "a fault in rconsql" in message


def on_a_terminal(*arguments):
    """What the terminal got, and the messages."""
    terminal, its_end = pty.openpty()
    with subprocess.Popen([*RCONSQL, *arguments], stdout=its_end, stderr=subprocess.PIPE) as run:
        os.close(its_end)
        shown = b""
        with suppress(OSError):  # How Linux says that the other end has closed.
            while part := os.read(terminal, 65536):
                shown += part
        os.close(terminal)
        return shown.decode().replace("\r\n", "\n"), run.stderr.read().decode()


@pytest.mark.parametrize("output", ["sql", "csv", "json"])
def test_control_characters_are_spelled_out_on_a_terminal_only(tmp_path, output):
    name = "é\x1b[2J\x9b\u202e"
    (tmp_path / "log.csv").write_text(f"case_id,activity\n1,{name}\n", encoding="utf-8")
    arguments = [
        "measure",
        tmp_path / "log.csv",
        "true => true",
        "--level=event",
        "--format",
        output,
    ]
    if output == "sql":
        arguments = ["sql", f"Init({json.dumps(name)})", "--table=events"]
    shown, messages = on_a_terminal(*arguments)
    assert shown.replace("\n", "").isprintable()
    piped = subprocess.run([*RCONSQL, *arguments], capture_output=True, encoding="utf-8").stdout
    if output == "json":
        assert json.loads(shown) == json.loads(piped) and "spelled out" not in messages
    else:
        assert r"é\x1b[2J\x9b\u202e" in shown and "write a file with -o" in messages
        assert name in piped


def test_standard_output_by_its_name_is_appended_to(tmp_path):
    (file := tmp_path / "all.txt").write_text("kept\n")
    with file.open("a") as stream:
        command = [*RCONSQL, "sql", "a => b", "--table=events", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stream, check=True)
    assert file.read_text().startswith("kept\n-- Made by rconsql")


@pytest.mark.parametrize(
    "words",
    [
        ["measure", "--level=violations"],
        ["measure", "--level=violations", "--format=json"],
        ["measure", "--by=due"],
        ["explain", "--case=1"],
    ],
)
def test_nanoseconds_are_shown_without_pandas(tmp_path, words):
    time = "2024-05-01 10:00:00.123456789"
    (log := tmp_path / "log.csv").write_text(f"case,activity,timestamp,due\n1,a,{time},{time}\n")
    command = [*RCONSQL, words[0], log, "a => X a", *words[1:]]
    assert "10:00:00" in subprocess.run(command, capture_output=True, check=True, text=True).stdout
