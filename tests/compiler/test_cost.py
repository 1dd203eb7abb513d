"""Inputs whose cost was once out of all proportion. They finish, and give the right result."""

import duckdb
import pyarrow as pa
import pytest

import rconsql
from tests.support.examples import as_table, assert_agrees, log_of


def test_sliding_windows_cost_cases_plus_windows():
    cases = 200_000
    log = pa.table({"case_id": range(cases), "activity": ["a", "b"] * (cases // 2)})
    result = rconsql.drift(log, "Init(a)", cases - 1, 1, trace_order="log")
    assert result["traces"].to_pylist() == [cases - 1] * 2
    half = cases // 2
    assert result["confidence"].to_pylist() == pytest.approx(
        [half / (cases - 1), (half - 1) / (cases - 1)], rel=1e-12
    )


def test_nested_powers_are_not_written_out():
    assert len(rconsql.to_sql("a => b", "events", measures="z = (((c^8)^8)^8)^8")) < 30_000
    power = "z = ((((((c)^8)^8)^8)^8)^8)^8"
    assert rconsql.measure(as_table(log_of("ab")), "a => X b", measures=power)["z"][0].as_py() == 1


def test_many_activities_are_summed_only_where_a_rule_asks():
    text = "\n".join(f"Response(a{n}, a{n + 1})" for n in range(500))
    log = log_of([f"a{n}" for n in range(0, 501, 50)], ["a0", "a1", "a499", "a500"], ["a1", "a0"])
    assert " WHERE code IN (1, 2, 3," in " ".join(rconsql.to_sql(text, "events").split()).replace(
        "( ", "("
    )
    result = rconsql.measure(as_table(log), text, measures="all,cells")
    assert_agrees(result.to_pylist(), text, log, "log")


def test_rules_about_absent_activities_need_no_sql(monkeypatch):
    from rconsql.engines.duckdb import DuckDB

    statements, fetch = [], DuckDB.fetch
    monkeypatch.setattr(
        DuckDB, "fetch", lambda *given: statements.append(given[1]) or fetch(*given)
    )
    text = "\n".join(f"Succession(a{n}, a{n + 1})" for n in range(3000))
    log = log_of(["a0", "a1", "a2"], ["a1", "a0"])
    result = rconsql.measure(as_table(log), text, measures="cells")
    assert_agrees(result.to_pylist(), text, log, "log")
    assert max(statement.count("SUM(") for statement in statements) < 50


def test_the_limit_on_a_joined_case_can_be_lifted(monkeypatch):
    monkeypatch.setattr("rconsql.opening.checks.joins.MAX_JOINED_ROWS", 1)
    log = pa.table({"case": [1] * 3, "activity": list("aab"), "time": [1, 2, 3], "x": [1, 5, 2]})
    rule = "a => F (b & {T.x - A.x = 1})"
    with pytest.raises(rconsql.RconsqlError, match="lift the limit with no_limits=True"):
        rconsql.measure(log, rule)
    lifted = rconsql.measure(log, rule, measures="violations", no_limits=True)
    assert lifted["violations"].to_pylist() == [1, 1]

    with duckdb.connect() as db:
        db.from_arrow(log).create("events")
        options = {"db": db, "into": "found", "incremental": "time", "no_limits": True}
        rconsql.measure("events", rule, "violations", **options)
        db.execute("INSERT INTO events VALUES (1, 'b', 4, 6)")
        assert rconsql.measure("events", rule, "violations", **options)["rows"].to_pylist() == [0]
