"""The marks follow from what a test uses, and a test that escapes them fails."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

SAMPLE = """
import os, subprocess, sys
import pytest

@pytest.fixture(scope="session")
def postgres_warehouse():
    return "a stand-in"

@pytest.fixture
def warehouse(request):
    return request.getfixturevalue(f"{request.param}_warehouse")

def start():
    subprocess.run([sys.executable, "-c", ""], check=True)

@pytest.fixture
def started():
    start()

def test_plain(): pass
def test_by_a_helper(): start()
def test_by_a_fixture(started): pass

@pytest.mark.parametrize("warehouse", ["postgres"], indirect=True)
def test_on_an_engine(warehouse): pass

def test_hidden_process(): os.system("true")
def test_hidden_engine(request): request.getfixturevalue("postgres_warehouse")
"""


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("subprocess", {"PASSED test_by_a_helper", "PASSED test_by_a_fixture"}),
        ("postgres", {"PASSED test_on_an_engine[postgres]"}),
        (
            "duckdb and not subprocess",
            {"PASSED test_plain", "FAILED test_hidden_process", "ERROR test_hidden_engine"},
        ),
    ],
)
def test_a_mark_chooses_its_tests(tmp_path, marks, expected):
    # Only the helpers of a package called `tests` are followed, so the sample has its own.
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests" / "__init__.py").touch()
    (tmp_path / "tests" / "test_sample.py").write_text(SAMPLE)
    (tmp_path / "conftest.py").write_text((ROOT / "tests" / "support" / "marks.py").read_text())
    command = [sys.executable, "-m", "pytest", "-q", "--tb=no", "-rfEp", "-m", marks]
    alone = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=alone, capture_output=True, text=True)
    lines = done.stdout.replace("tests/test_sample.py::", "").splitlines()
    found = {
        line.partition(" - ")[0]
        for line in lines
        if line.split()[:1] in (["PASSED"], ["FAILED"], ["ERROR"])
    }
    # A fixture finds out only after the test has passed.
    assert found - {"PASSED test_hidden_engine"} == expected
