"""Our own process does without numpy, except where it is needed, and ends early but in order."""

import os
import re
import subprocess
import sys

import pytest

from rconsql.commands import all_commands
from tests.conftest import ROOT

ORDERS = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]


def imported_by(*arguments, folder):
    command = [sys.executable, "-X", "importtime", "-m", "rconsql", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder)
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_measuring_a_file_loads_no_numpy(tmp_path):
    imported = imported_by("measure", *ORDERS, "-o", "out.parquet", folder=tmp_path)
    assert "pyarrow.lib" in imported and "numpy._core" not in imported


@pytest.mark.parametrize(
    "arguments", [["changes", *ORDERS], ["drift", *ORDERS, "--period=month", "--plot=a.html"]]
)
def test_numpy_is_there_for_those_who_may_need_it(arguments, tmp_path):
    assert "numpy._core" in imported_by(*arguments, folder=tmp_path)


def test_no_other_command_uses_numpy():
    users = {
        file.parent.relative_to(ROOT).as_posix()
        for file in (ROOT / "rconsql").rglob("*.py")
        if re.search(r"^ *(import|from) numpy|to_numpy", file.read_text("utf-8"), re.M)
    }
    assert users == {"rconsql/commands/causes", "rconsql/commands/changes"}, "See cli/shortcuts.py."
    assert all_commands()["causes"].needs_numpy and all_commands()["changes"].needs_numpy


_WITH_EXIT_HANDLER = """
import atexit, sys
from rconsql.cli.shortcuts import quick_start
with quick_start([]):
    atexit.register(print, "tidied", end="")
    sys.exit(3)
"""


def test_the_early_end_keeps_the_status_and_the_exit_handlers_of_libraries():
    command = [sys.executable, "-c", _WITH_EXIT_HANDLER]
    buffered = {**os.environ, "PYTHONUNBUFFERED": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=buffered)
    assert (done.returncode, done.stdout) == (3, "tidied")
