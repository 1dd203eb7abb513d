"""The measures, each as a formula over the cells, in the language that users define theirs in."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logic.rules import Rule
from rconsql.logic.splitting import split_at_commas


@dataclass(frozen=True)
class Measure:
    name: str
    formula: str
    low: float = -inf
    high: float = inf
    """`low` and `high` are the nominal range, which normalisation maps to 0 and 1."""
    is_count: bool = False
    """Whether results show it as an integer."""


def _information(cell: str, row: str, column: str) -> str:
    return f"{cell} * log2({cell} / ({row} * {column}))"


_AGREEMENT, _BY_CHANCE = "(p11 + p00 / qA)", "(pA * pT + qA * qT)"

PROBABILISTIC = (
    Measure("support", "p11", 0, 1),
    Measure("confidence", "p11 / pA", 0, 1),
    Measure("recall", "p11 / pT", 0, 1),
    Measure("loevinger", "1 - pA * qT / p10", -inf, 1),
    Measure("specificity", "p00 / qA", 0, 1),
    Measure("accuracy", "p11 + p00", 0, 1),
    Measure("lift", "p11 / (pA * pT)", 0, inf),
    Measure("leverage", "c - pA * pT", -1, 1),
    Measure("compliance", "1 - p10", 0, 1),
    Measure("odds_ratio", "p11 * p00 / (p10 * p01)", 0, inf),
    Measure("gini_index", "(p11^2 + p10^2) / pA + (p01^2 + p00^2) / qA - (pT^2 + qT^2)", 0, 1),
    Measure("certainty_factor", "(c - pT) / qT", -1, 1),
    Measure("coverage", "pA", 0, 1),
    Measure("prevalence", "pT", 0, 1),
    Measure("added_value", "c - pT", -1, 1),
    Measure("relative_risk", "c / (p01 / qA)", 0, inf),
    Measure("jaccard", "p11 / (p11 + p10 + p01)", 0, 1),
    Measure("yule_q", "(p11 * p00 - p10 * p01) / (p11 * p00 + p10 * p01)", -1, 1),
    Measure(
        "yule_y", "(sqrt(p11 * p00) - sqrt(p10 * p01)) / (sqrt(p11 * p00) + sqrt(p10 * p01))", -1, 1
    ),
    Measure("klosgen", "sqrt(p11) * max(c - pT, p11 / pT - pA)", -1, 1),
    Measure("conviction", "pA * qT / p10", 0, inf),
    Measure("interestingness_weighting_dependency", "(lift^2 - 1) * p11^2", 0, inf),
    Measure(
        "collective_strength",
        f"{_AGREEMENT} / {_BY_CHANCE} * ((1 - {_BY_CHANCE}) / (1 - {_AGREEMENT}))",
    ),
    Measure("laplace_correction", "(n * p11 + 1) / (n * pA + 2)", 0, 1),
    Measure("j_measure", "p11 * ln(c / pT) + p10 * ln(p10 / pA / qT)"),
    Measure("one_way_support", "c * log2(lift)"),
    Measure("two_way_support", "p11 * log2(lift)"),
    Measure(
        "two_way_support_variation",
        " + ".join(
            (
                _information("p11", "pA", "pT"),
                _information("p10", "pA", "qT"),
                _information("p01", "qA", "pT"),
                _information("p00", "qA", "qT"),
            )
        ),
    ),
    Measure("linear_correlation_coefficient", "(p11 - pA * pT) / sqrt(pA * pT * qA * qT)"),
    Measure("piatetsky_shapiro", "p11 - pA * pT", -1, 1),
    Measure("cosine", "p11 / sqrt(pA * pT)", 0, 1),
    Measure("information_gain", "ln(lift)"),
    Measure("sebag_schoenauer", "p11 / p10", 0, inf),
    Measure("least_contradiction", "(p11 - p10) / pT"),
    Measure("odd_multiplier", "p11 * qT / (pT * p10)", 0, inf),
    Measure("example_counterexample_rate", "1 - p10 / p11", -inf, 1),
    Measure("zhang", "(p11 - pA * pT) / max(p11 * qT, pT * p10)"),
)
OF_WHOLE_TRACES = (
    Measure("trace_support", "(activated_traces - violated_traces) / traces", 0, 1),
    Measure("trace_confidence", "(activated_traces - violated_traces) / activated_traces", 0, 1),
    Measure("trace_fitness", "(traces - violated_traces) / traces", 0, 1),
)
CELLS = tuple(Measure(cell, cell, 0, 1) for cell in ("p11", "p10", "p01", "p00"))
COUNTS = tuple(
    Measure(name, name, 0, inf, is_count=True)
    for name in ("activations", "violations", "pending", "activated_traces", "violated_traces")
)
EVENT_CONFIDENCE = Measure("event_confidence", "(activations - violations) / activations", 0, 1)
AMOUNT_SUMS = tuple(Measure(name, name) for name in ("activated_amount", "violated_amount"))
WEIGHTED_CONFIDENCE = Measure("weighted_confidence", "weighted_confidence", 0, 1)
WAIT_FIGURES = tuple(
    Measure(f"wait_{name}", f"wait_{name}", 0, inf) for name in ("mean", "median", "p90", "max")
)
OF_ACTIVATIONS = (*COUNTS, EVENT_CONFIDENCE, *AMOUNT_SUMS, WEIGHTED_CONFIDENCE, *WAIT_FIGURES)
INTERVALS = tuple(
    Measure(f"{ratio}_{end}", f"{ratio}_{end}", 0, 1)
    for ratio in ("confidence", "event_confidence", "trace_confidence")
    for end in ("low", "high")
)

_RESERVED = (*PROBABILISTIC, *OF_WHOLE_TRACES, *CELLS)
"""Users cannot define these. They can the others, whose names their programs may use already."""
BUILT_IN = {measure.name: measure for measure in (*_RESERVED, *OF_ACTIVATIONS, *INTERVALS)}
DEFAULT = ("support", "confidence", "recall", "specificity", "lift")


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


_TAKEN: dict[str, tuple[Measure, ...]] = {_fold(each.name): (each,) for each in _RESERVED} | {
    "all": (*PROBABILISTIC, *OF_WHOLE_TRACES),
    "cells": CELLS,
    # As the method's authors spell them.
    "lovinger": (BUILT_IN["loevinger"],),
    "ylueq": (BUILT_IN["yule_q"],),
    "yluey": (BUILT_IN["yule_y"],),
    "exampleandcounterexamplerate": (BUILT_IN["example_counterexample_rate"],),
}
_CHOICES = _TAKEN | {_fold(name): (each,) for name, each in BUILT_IN.items()}
_CHOICES |= {"counts": COUNTS, "amounts": AMOUNT_SUMS, "waits": WAIT_FIGURES}

MeasureChoice = str | Iterable[str] | Mapping[str, str] | None


def choose_measures(choice: MeasureChoice) -> list[Measure]:
    """The measures behind names, `all`, `cells` and definitions such as `f1 = 2 * p11 / ...`."""
    if isinstance(choice, Mapping):
        choice = [f"{name} = {formula}" for name, formula in choice.items()]
    lists = [choice] if isinstance(choice, str) else DEFAULT if choice is None else choice
    chosen: dict[str, Measure] = {}
    for item in (item for each in lists for item in split_at_commas(each)):
        for measure in (_defined(item),) if "=" in item else _named(item):
            if chosen.setdefault(measure.name.lower(), measure) != measure:
                raise RconsqlError(f"the measure {measure.name!r} is defined twice. Rename one.")
    if not chosen:
        raise RconsqlError("no measure is named. Name one, such as confidence, or say all.")
    return list(chosen.values())


def _named(name: str) -> tuple[Measure, ...]:
    if _fold(name) not in _CHOICES:
        raise RconsqlError(
            f"unknown measure {name!r}.{did_you_mean(name, BUILT_IN)} "
            "`rconsql measures` lists them all."
        )
    return _CHOICES[_fold(name)]


def _defined(definition: str) -> Measure:
    name, formula = (side.strip() for side in definition.split("=", 1))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name) or _fold(name) in _TAKEN:
        raise RconsqlError(
            f"{name!r} cannot name a new measure. Choose a name of letters, digits and "
            "underscores that no built-in measure has."
        )
    return Measure(name, formula)


def noted_measures(rules: Sequence[Rule]) -> list[str]:
    """Those that show what the rules' amounts and severities come to, if they have any."""
    amounts = ["amounts"] if any(rule.notes.amount for rule in rules) else []
    differ = len({rule.notes.severity or 1 for rule in rules}) > 1
    return [*amounts, "weighted_confidence"] if differ else amounts
