"""A log that DuckDB cannot sort within its memory is counted in passes, to the same result."""

import duckdb
import pytest

import rconsql
from rconsql.engines import duckdb as engine
from tests.conftest import ROOT
from tests.support.engines.common import ORDER_RULES, orders
from tests.support.strategies import STRATEGIES, counting

MEMORY = 2**30
MEASURES = "cells,counts,trace_confidence,confidence_low"


@pytest.fixture
def db():
    with duckdb.connect(config={"memory_limit": "1GiB"}) as connection:
        connection.from_arrow(orders()).create("events")
        yield connection


@pytest.fixture
def passes(monkeypatch):
    """The statements so far that each counted one part of the cases."""
    seen, rows = [], engine.DuckDB.rows

    def watched(self, sql):
        if sql.count("HASH(") == 1:
            seen.append(sql)
        return rows(self, sql)

    monkeypatch.setattr(engine.DuckDB, "rows", watched)
    return seen


def take_three_passes(monkeypatch):
    monkeypatch.setattr(engine, "BYTES_AN_EVENT", 2.5 * MEMORY / orders().num_rows)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "options",
    [
        {"measures": MEASURES},
        {"measures": MEASURES, "by": "region", "where": "amount > 500", "closed_by": "Cancel"},
        {"measures": "confidence,counts,amounts", "by_event": "resource", "amount": "amount / 7"},
        {"measures": "counts", "where": "case_id = 'O-1001'"},
    ],
    ids=["whole", "groups and open cases", "groups of events", "empty passes"],
)
def test_passes_change_no_digit(db, passes, monkeypatch, strategy, options):
    with counting(strategy):
        whole = rconsql.measure("events", ORDER_RULES, db=db, no_checks=True, **options)
        assert not passes
        take_three_passes(monkeypatch)
        assert rconsql.measure("events", ORDER_RULES, db=db, no_checks=True, **options) == whole
        assert len(passes) == 3


def test_a_file_takes_passes_too(passes, monkeypatch):
    arguments = ROOT / "datasets" / "orders.csv", ORDER_RULES
    whole = rconsql.measure(*arguments)
    take_three_passes(monkeypatch)
    assert rconsql.measure(*arguments, memory_limit="1GiB") == whole
    assert len(passes) == 3


@pytest.mark.parametrize("level", ["log", "stats", "violations"])
def test_a_stored_result_is_the_same_and_no_other_table_stays(db, monkeypatch, level):
    rconsql.measure("events", ORDER_RULES, level, db=db, into="whole")
    take_three_passes(monkeypatch)
    rconsql.measure("events", ORDER_RULES, level, db=db, into="parts")
    whole, parts = (db.execute(f"FROM {name}").fetchall() for name in ("whole", "parts"))
    # Means and variances are sums of floats, whose order is not fixed.
    assert parts == (list(map(pytest.approx, whole)) if level == "stats" else whole)
    assert db.execute("SHOW TABLES").fetchall() == [("events",), ("parts",), ("whole",)]


def test_a_connection_without_a_limit_takes_one_pass(db, passes, monkeypatch):
    take_three_passes(monkeypatch)
    db.execute("SET memory_limit = 'none'")
    rconsql.measure("events", ORDER_RULES, db=db)
    assert not passes
