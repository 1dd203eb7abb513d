"""Counting directly or by tables, and folding or not, changes no result."""

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql.compiler import choices
from tests.support.examples import KEYS, as_table, assert_agrees, log_of, logs, specifications
from tests.support.strategies import STRATEGIES, counting

TARGETS = st.sampled_from(["conjunction", "implication"])
MEASURES = st.sampled_from(["cells", "confidence", "cells,trace_support,trace_confidence"])
DEADLINE = "a => F[0, 1h] b"


def steps_of(text):
    words = rconsql.to_sql(text, "events").split()
    return {name for name in ("verdicts", "subjects", "variants", "letters") if name in words}


def by_each_strategy(command, *arguments, **options):
    results = []
    for strategy in STRATEGIES:
        with counting(strategy):
            results.append(command(*arguments, **options).to_pylist())
    return results


def test_the_size_of_a_specification_decides_how_it_is_counted():
    rules = [f"r{n}: Response(a, b)" for n in range(choices.MOST_DIRECT_RULES + 1)]
    few, many = "\n".join(rules[1:]), "\n".join(rules)
    assert steps_of(few) & {"verdicts", "subjects"} == {"verdicts"}
    assert "subjects" in steps_of(many)
    with counting("tables"):
        assert "subjects" in steps_of(few)
    with counting("direct"):
        assert "subjects" not in steps_of(many)


def test_a_deadline_among_many_rules_leaves_the_cases_collapsed():
    others = "".join(f"Response(a{n}, b)\n" for n in range(30))
    assert {"variants", "letters"} <= steps_of(others + DEADLINE)
    assert "variants" not in steps_of(DEADLINE)
    with counting("direct", folded=True):
        assert {"variants", "letters"} <= steps_of(DEADLINE)


@pytest.mark.parametrize("level", KEYS)
@settings(max_examples=15)
@given(specifications() | specifications(timed=True, linked=True), logs(), TARGETS, MEASURES)
def test_both_strategies_give_what_the_definitions_give(level, text, log, spec_target, measures):
    direct, tables = by_each_strategy(
        rconsql.measure, as_table(log), text, level, measures, spec_target=spec_target, order="seq"
    )
    assert_agrees(direct, text, log, level, spec_target)
    assert_agrees(tables, text, log, level, spec_target)
    if level != "stats":  # Means and variances are sums of floats, whose order is not fixed.
        assert direct == tables


@pytest.mark.parametrize(
    "windows",
    [{"window": 2}, {"window": 3, "step": 1}, {"period": "month", "by": "who"}],
    ids=["windows", "sliding windows", "months"],
)
@settings(max_examples=6)
@given(
    text=specifications() | specifications(timed=True, linked=True),
    log=logs(most=8).filter(lambda log: len(log) > 3),
    measures=MEASURES,
)
def test_both_strategies_drift_alike(windows, text, log, measures):
    options = windows | {"measures": measures, "rules": True, "order": "seq"}
    direct, tables = by_each_strategy(rconsql.drift, as_table(log), text, **options)
    with counting("direct", folded=True):
        folded = rconsql.drift(as_table(log), text, **options).to_pylist()
    assert direct and direct == tables == folded


@pytest.fixture(params=["file", "table"])
def measure(request, tmp_path):
    """A file has an order of rows and a table has none, so their letters are collected apart."""

    def from_file(log, *arguments):
        with duckdb.connect() as connection:
            connection.from_arrow(as_table(log)).write_parquet(str(tmp_path / "log.parquet"))
        return rconsql.measure(tmp_path / "log.parquet", *arguments).to_pylist()

    def from_table(log, *arguments):
        with duckdb.connect() as connection:
            connection.from_arrow(as_table(log)).order("seq DESC").create("events")
            rows = rconsql.measure("events", *arguments, db=connection, order="timestamp,seq")
        return rows.to_pylist()

    return {"file": from_file, "table": from_table}[request.param]


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=15)
@given(
    text=specifications(timed=True, linked=True),
    log=logs(),
    level=st.sampled_from(["log", "trace", "stats"]),
)
def test_folded_deadlines_and_correlations(measure, strategy, text, log, level):
    text = f"deadline: {DEADLINE}\n{text}"
    with counting(strategy, folded=True):
        assert_agrees(measure(log, text, level, "cells,trace_support"), text, log, level)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_more_facts_than_fit_one_integer(measure, strategy):
    """The first three cases differ only in conditions and deadlines, at both ends of the letter."""
    rules = [f"a & {{x = {n}}} => F[0, {n + 1}h] b" for n in range(35)]
    text, log = "\n".join(rules), log_of("ab", "ab", "ab", "ab", "accb", "accb", "ba")
    for trace, x in zip(log.values(), (0, 33, 34, 34, 1, 2, 34), strict=True):
        for event in trace:
            event["x"] = x
    with counting(strategy, folded=True):
        assert "facts_2" in rconsql.to_sql(text, "events")
        assert_agrees(measure(log, text, "trace", "cells"), text, log, "trace")
