"""Runs whole processes or single calls, and reports their median time."""

import csv
import io
import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile

ROOT = Path(__file__).parent.parent
INSTALLED = Path(os.environ.get("RCONSQL_INSTALLED", ROOT / ".venv-benchmark")) / "bin"
RCONSQL = INSTALLED / "rconsql"

# A child starts as a copy of its parent, and would report that one's memory as its own peak.
_SMALL_PARENT = """
import os, resource, sys, time
started = time.perf_counter()
status = os.waitpid(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)[1]
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - started, peak * 1024 / 1e6, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def duration(seconds):
    """Two digits, as the third differs from run to run."""
    return f"{float(f'{seconds:.2g}'):,.0f} s" if seconds >= 9.95 else f"{seconds:#.2g} s"


@dataclass
class Timing:
    seconds: float
    megabytes: float
    output: str

    @property
    def cells(self):
        return duration(self.seconds), f"{self.megabytes:,.0f} MB"

    def expect_confidence(self, expected):
        """A fast wrong answer is no result. The output must be CSV."""
        found = float(next(csv.DictReader(io.StringIO(self.output)))["confidence"])
        if round(found, 7) != expected:
            raise SystemExit(f"The confidence is {found}, not {expected}.")


def _once(command):
    with NamedTemporaryFile("r") as report:
        parent = [INSTALLED / "python", "-S", "-c", _SMALL_PARENT, report.name]
        done = subprocess.run([*parent, *map(str, command)], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
        return Timing(*map(float, report.read().split()), done.stdout)


def compare(*commands, runs=5):
    """The commands take turns, so that a slow spell of the machine slows them all."""
    rounds = [[_once(command) for command in commands] for _ in range(runs)]
    return [
        Timing(
            statistics.median(run.seconds for run in of_command),
            max(run.megabytes for run in of_command),
            of_command[0].output,
        )
        for of_command in zip(*rounds, strict=True)
    ]


def take_turns(*calls, turns):
    """The median time and the result of each call, within this process, after one to warm up."""
    results, rounds = [call() for call in calls], []
    for _ in range(turns):
        rounds.append([])
        for call in calls:
            elapsed = stopwatch()
            call()
            rounds[-1].append(elapsed())
    return [statistics.median(times) for times in zip(*rounds, strict=True)], results


def measure_command(log, spec, *options):
    return [RCONSQL, "measure", log, spec, "--format", "csv", *options]


def print_table(title, headers, rows):
    """Rows are printed as they come: some take minutes."""
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def stopwatch():
    started = time.perf_counter()
    return lambda: time.perf_counter() - started
