"""Measures on every way in which a few events can fall into the four cells."""

import math
from itertools import product

import pytest

import rconsql
from rconsql import RconsqlError
from tests.support.examples import as_table, assert_agrees, log_of

RULE = "a | b => a | c"  # So a, b, c and d fall in p11, p10, p01 and p00.
TRACES = [
    "a" * a + "b" * b + "c" * c + "d" * d for a, b, c, d in product((0, 1, 2, 3, 6), repeat=4)
]


def test_every_measure_on_every_small_table_of_cells():
    log = log_of(*filter(None, TRACES))
    result = rconsql.measure(as_table(log), RULE, "trace", "all,cells").to_pylist()
    assert_agrees(result, RULE, log, "trace")
    zeros = [value for row in result for value in row.values() if value == 0]
    assert all(math.copysign(1, zero) == 1 for zero in zeros)


def own_measure(formula, trace="aabd"):
    return rconsql.measure(as_table(log_of(trace)), RULE, measures={"mine": formula})["mine"][1]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2 * p11 / (pA + pT)", 0.8),
        ("max(confidence, recall) - min(c, 1 / 4)", 0.75),
        ("1 / 3", 1 / 3),
        ("abs(-p10) + p11^3 + n", 1.375),
        ("log2(p10)", -2),
        ("-p11 / p01", -math.inf),
        ("p01 / p01", None),
        ("ln(p01)", -math.inf),
        ("ln(p10 - p11)", None),
        ("sqrt(p10 - p11)", None),
        ("p01 * (1 / p01)", None),
        ("1 / p01 - 2 / p01", None),
        ("1 / p01 + ln(p01)", None),
        ("1 / p01 - ln(p01)", math.inf),
        ("(1 / p01) / (1 / p01)", None),
        ("max(p01 / p01, 1)", None),
    ],
)
def test_user_defined_measures(formula, expected):
    assert own_measure(formula).as_py() == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula", ["p12", "p11 +", "open('x')", "p11.real", "p11 ^ 99", "max(p11)", "'a'", "", "1e999"]
)
def test_a_formula_outside_the_language_is_refused(formula):
    with pytest.raises(RconsqlError, match="in the formula of the measure 'mine'"):
        own_measure(formula)


def test_names_and_definitions_mix_in_one_list():
    choice = "Ylue Q, top = max(p11, p00),Lovinger"
    result = rconsql.measure(as_table(log_of("ab")), RULE, measures=choice)
    assert result.column_names == ["kind", "name", "yule_q", "top", "loevinger", "traces"]


@pytest.mark.parametrize("name", ["lift", "traces", "Name", "two words"])
def test_a_new_measure_needs_a_free_name(name):
    with pytest.raises(RconsqlError, match=name):
        rconsql.measure(as_table(log_of("ab")), RULE, measures={name: "p11"})
