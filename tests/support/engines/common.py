"""The logs and rules of the warehouse tests, and the comparison of two results."""

import math
import os
import sys
import time
from functools import cache

import pyarrow as pa
import pytest
from hypothesis import given, settings
from pyarrow import csv

from tests.conftest import ROOT
from tests.support.examples import log_of, logs, specifications

ENGINES = ("duckdb", "postgres", "spark", "clickhouse")
CONNECTED = ENGINES[:3]
"""Those with an engine of their own. The others go through DB-API."""
if os.environ.get("RCONSQL_BIGQUERY"):  # Too slow for every run: see `make bigquery`.
    ENGINES += ("bigquery",)

RCONSQL = [sys.executable, "-m", "rconsql"]
ORDER_RULES = ROOT / "datasets" / "orders.rcon"
WORKED_RULES = (ROOT / "datasets" / "worked_example.rcon").read_text()


def on(*engines):
    """Run a test on each engine. Under xdist, one worker takes all the tests of a server."""
    marked = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in engines]
    return pytest.mark.parametrize("warehouse", marked, indirect=True)


def worked_log():
    copies = {"abcdbcecb": 17, "bdabbdedc": 6, "cdabcebcbc": 5, "bcacea": 12, "bbb": 5}
    return log_of(*(trace for trace, times in copies.items() for _ in range(times)))


@cache
def orders():
    types = csv.ConvertOptions(column_types={"timestamp": pa.timestamp("us")})
    return csv.read_csv(ROOT / "datasets" / "orders.csv", convert_options=types)


def drawn(strategy, number):
    found = []

    @settings(max_examples=number)
    @given(strategy)
    def keep(example):
        found.append(example)

    keep()
    return found


@cache
def random_rules(number, **kinds):
    """Different random rules. A statement costs Spark seconds, so a test takes many at once."""
    texts = drawn(specifications(most=6, **kinds), 10 + 2 * number)
    lines = list(dict.fromkeys(line for text in texts for line in text.splitlines()))
    rules = sorted((line for line in lines if line != "[part]"), key=len)
    assert len(rules) >= number
    # From the shortest to the longest, as Hypothesis favours short ones.
    return [f"r{n}: {rules[(n + 1) * len(rules) // number - 1]}" for n in range(number)]


@cache
def random_log(chronological=True):
    traces = [trace for log in drawn(logs(chronological), 14) for trace in log.values()]
    return {f"c{number:02}": trace for number, trace in enumerate(traces[-60:])}


def assert_same(found, expected):
    """The same rows in the same order, to 1e-9. NULLs and infinities are exact."""
    assert expected and len(found) == len(expected)
    for row, wanted in zip(found, expected, strict=True):
        assert list(row) == list(wanted)
        for column, value in row.items():
            if isinstance(wanted[column], float) and value is not None:
                same = math.isclose(value, wanted[column], rel_tol=1e-9, abs_tol=1e-9)
            else:
                same = value == wanted[column]
            assert same, (column, row, wanted)


def wait_for(condition):
    """Until the condition holds. The limit only keeps a failing test from hanging."""
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("what the test waits for never happened")
