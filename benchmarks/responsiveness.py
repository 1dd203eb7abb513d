"""How soon `--help` answers, and how soon Ctrl-C stops each stage of a long run."""

import os
import signal
import subprocess
import time

from benchmarks.timing import RCONSQL, compare, duration, print_table, stopwatch


def _interrupted(data, command, after):
    scratch = data.folder / "interrupted"
    scratch.mkdir()
    process = subprocess.Popen(
        [RCONSQL, *command],
        cwd=scratch,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.DEVNULL,
    )
    time.sleep(after)
    process.send_signal(signal.SIGINT)
    elapsed = stopwatch()
    if process.wait() != 130:
        raise SystemExit(f"{command} ended with status {process.returncode}.")
    seconds = elapsed()
    scratch.rmdir()  # Fails if anything was left behind.
    return seconds


def _rows(data):
    yield "`rconsql --help`", compare([RCONSQL, "--help"])[0].cells[0]
    measure = ["measure", data.random_log(10_000_000), data.random_rules(500), "-o", "out.csv"]
    for title, command, moments in (
        ("10 M events", measure, (1, 2, 4, 8, 12)),
        ("10 M events, spilling", [*measure, "--memory-limit", "1GB"], (2, 6, 12)),
        ("event rows to a file", [*measure, "--level", "event"], (1, 4, 8)),
        ("`load` of RTFMP", ["load", data.xes("RTFMP"), "out.duckdb"], (0.3, 0.6, 1.2)),
    ):
        slowest = max(_interrupted(data, command, after) for after in moments)
        yield f"Ctrl-C, {title} (slowest of {len(moments)})", duration(slowest)


def run(data):
    print_table("Responsiveness", ["What", "Time"], _rows(data))
