"""Random rules on random logs give what the definitions give."""

from dataclasses import replace
from itertools import pairwise, product
from random import Random

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql.engines.duckdb import DuckDB
from rconsql.logic.templates import RELATIONS
from tests.conftest import SEED
from tests.support.examples import (
    BOUNDS,
    KEYS,
    LINKS,
    as_table,
    assert_agrees,
    log_of,
    logs,
    specifications,
)
from tests.support.strategies import counting

TARGETS = st.sampled_from(["conjunction", "implication"])


def check(text, log, level, spec_target="conjunction", measures="cells,trace_support"):
    result = rconsql.measure(
        as_table(log), text, level, measures, spec_target=spec_target, order="seq"
    )
    assert_agrees(result.to_pylist(), text, log, level, spec_target)


@pytest.mark.parametrize("level", KEYS)
@settings(max_examples=30)
@given(specifications(), logs(), TARGETS)
def test_every_measure_at_every_level(level, text, log, spec_target):
    check(text, log, level, spec_target, "all,cells")


@settings(max_examples=100)
@given(specifications(most=10), logs(), TARGETS)
def test_nested_formulas(text, log, spec_target):
    check(text, log, "trace", spec_target)


@settings(max_examples=100)
@given(specifications(timed=True, linked=True), logs(), st.sampled_from(list(KEYS)))
def test_time_bounds_and_correlations(text, log, level):
    check(text, log, level)


@settings(max_examples=50)
@given(specifications(timed=True, linked=True, nested=False), logs(chronological=False))
def test_times_that_run_backwards(text, log):
    check(text, log, "event")


@pytest.mark.parametrize("link", LINKS)
@settings(max_examples=3)
@given(log=logs(longest=10, most=25).filter(lambda log: len(log) > 8))
def test_each_correlation_in_each_direction_and_bound(link, log):
    names = [name for name in RELATIONS if "Succession" in name or name == "CoExistence"]
    lines = [f"{name}{bound}(a, b) where {{{link}}}" for name in names for bound in ["", *BOUNDS]]
    check("\n".join(lines), log, "event")


@settings(max_examples=40)
@given(
    specifications(timed=True, linked=True, most=8), logs(), TARGETS, st.sampled_from(list(KEYS))
)
@counting("tables")
def test_a_specification_split_into_batches_is_still_one(text, log, spec_target, level):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DuckDB, "dialect", replace(DuckDB.dialect, max_labels=3, max_tests=4))
        check(text, log, level, spec_target)


@settings(max_examples=30)
@given(specifications(most=10), logs(), st.sampled_from([8, 60, 70]))
@counting("tables")
def test_many_activities_are_searched_as_sets(text, log, others):
    """The other activities come first, so a, b and c get codes on both sides of a word's end."""
    padding = " | ".join(f"other{n}" for n in range(others))
    check(f"Absence({padding})\nEnd(a | b)\nChainPrecedence(a, c)\n{text}", log, "trace")


@settings(max_examples=5)
@given(logs(most=12))
@counting("tables")
def test_many_rules_over_many_activities_share_sets_of_alternations(log):
    pairs = [(a, b) for a in "abcdefgh" for b in "abcdefgh"]
    text = "\n".join(
        f"Alternate{t}({a}, {b})" for t in ("Response", "Succession") for a, b in pairs
    )
    assert "codes_in_turn" in rconsql.to_sql(text, "events", measures="confidence")
    check(text, log, "log", measures="support,confidence,trace_confidence")


@counting("tables")
def test_more_traces_than_fit_one_block():
    log = log_of(*("".join(trace) for trace in product("abc", repeat=5)))
    check("Succession(a, b)\n{x IS NULL} & c => X c", log, "log", measures="all")


@settings(max_examples=5)
@given(logs(most=12))
@counting("tables")
def test_many_rules_over_few_activities_share_their_alternations(log):
    pairs = [(a, b) for a in "abc" for b in "abc"]
    lines = [f"r{n}_{t}_{a}{b}: {t}({a}, {b})" for n in "12" for t in RELATIONS for a, b in pairs]
    text = "\n".join(lines)
    assert "with the same code" in rconsql.to_sql(text, "events")
    check(text, log, "log")


@settings(max_examples=25)
@given(specifications(), logs(), st.randoms(use_true_random=False))
def test_shuffling_or_doubling_the_log_changes_no_cell(text, log, random):
    def cells(table):
        result = rconsql.measure(table, text, measures="cells", order="seq")
        return result.drop_columns("traces").to_pylist()

    table = as_table(log)
    copy = as_table({f"copy of {case}": trace for case, trace in log.items()})
    places = random.sample(range(table.num_rows), table.num_rows)
    assert cells(table.take(places)) == cells(table) == cells(pa.concat_tables([table, copy]))


def test_more_conditions_than_fit_one_integer():
    text = "\n".join(f"{{x > {n}}} => F {{x = {n}}}" for n in range(70))
    log = {
        "c": [{"activity": "a", "x": x} for x in (69, 3, 68, 1)],
        "d": [{"activity": "a", "x": 5}],
    }
    result = rconsql.measure(as_table(log).drop_columns("timestamp"), text, measures="cells")
    assert_agrees(result.to_pylist(), text, log, "log")


def test_more_activities_than_fit_one_step():
    text = "\n".join(f"Succession(a{n}, a{n + 1})" for n in range(600))
    check(text, log_of(["a0", "a1", "a599", "a600"], ["a600", "a599", "a1"]), "log")


@pytest.mark.parametrize(
    ("formula", "confidence"),
    [
        ("X " * 199 + "b", 1),
        ("X " * 200 + "b", 0),
        ("F O " * 110 + "b", 1),
        ("(c | (a & " * 110 + "F b" + "))" * 110, 1),
        ("(a <-> " * 200 + "b" + ")" * 200, 0),
    ],
    ids=["next", "one next too many", "past and future", "connectives", "equivalences"],
)
def test_deep_nesting(formula, confidence):
    result = rconsql.measure(as_table(log_of("a" * 199 + "b")), f"start => {formula}")
    assert result["confidence"].to_pylist() == [confidence] * 2


def test_one_long_trace_is_exact():
    length = 100_003
    table = pa.table({"case_id": ["c"] * length, "activity": ["a"] * (length - 2) + ["b", "a"]})
    [_, rule] = rconsql.measure(table, "Response(a, b)", measures="cells").to_pylist()
    assert (rule["p10"], rule["p00"]) == (pytest.approx(1 / length, rel=1e-14), 0)


@pytest.mark.parametrize("level", ["log", "trace"])
def test_alternations_in_traces_on_both_sides_of_an_integer_s_width(level):
    names, random = [f"a{n}" for n in range(9)], Random(SEED)
    lengths = (1, 2, 9, 61, 62, 63, 64, 70)
    log = log_of(*(random.choices([*names, "x"], range(1, 11), k=length) for length in lengths))
    lines = [f"AlternateSuccession({a}, {b})" for a, b in pairwise(names)]
    lines += [
        "AlternateResponse(a1, a1)",
        "AlternatePrecedence(a0 | a1, a2)",
        "a3 => O X (!a3 U a4)",
    ]
    with counting("tables"):
        assert " nearness " in rconsql.to_sql(lines, "events")
        check("\n".join(lines), log, level)
