"""Wilson's interval for each of the three confidences, with cases as the independent units.

Ten cases of 50 activations each are worth 500 trials if violations fall at random, and 10 if a case
fails all its activations or none. The variance over cases tells which, as a number of trials.
docs/statistics.md has the method.
"""

from collections.abc import Collection
from statistics import NormalDist
from typing import NamedTuple

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    ACTIVATED_TRACES,
    ACTIVATIONS,
    EVENT_PRODUCTS,
    TRACE_WEIGHT,
    VIOLATED,
    VIOLATED_TRACES,
    VIOLATIONS,
    WEIGHT_PRODUCTS,
    Products,
)
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend
from rconsql.compiler.sql.tree import Column, Operand, Sql

DEFAULT_ALPHA = 0.05


class RatioSums(NamedTuple):
    """A confidence is 1 - violated / activated, and each of these is a sum over cases."""

    activated: Column
    violated: Column
    products: Products
    unit: int = 1
    """What stands for 1 in all five sums."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.activated, self.violated, *self.products


RATIOS = {
    "confidence": RatioSums(ACTIVATED, VIOLATED, WEIGHT_PRODUCTS, TRACE_WEIGHT),
    "event_confidence": RatioSums(ACTIVATIONS, VIOLATIONS, EVENT_PRODUCTS),
    # A case counts 0 or 1 here, and so do its squares.
    "trace_confidence": RatioSums(
        ACTIVATED_TRACES,
        VIOLATED_TRACES,
        Products(ACTIVATED_TRACES, VIOLATED_TRACES, VIOLATED_TRACES),
    ),
}


def ratios_with_intervals(variables: Collection[str]) -> list[str]:
    return [name for name in RATIOS if f"{name}_low" in variables or f"{name}_high" in variables]


def add_interval(
    chain: Chain, counts: Step, name: str, alpha: float
) -> tuple[Step, dict[str, Sql]]:
    """The counts with some more columns, and over those the two ends by their names."""
    sums = RATIOS[name]
    met, unmet, cases, spread, slack = (
        Column(f"{name}_{part}", "DOUBLE") for part in ("met", "unmet", "cases", "spread", "slack")
    )
    activated = q.call("NULLIF", q.double(sums.activated), 0)
    squares = q.call("NULLIF", q.double(sums.products.activated_squared), 0)
    shares = [
        met.define(q.op(q.double(q.op(sums.activated, "-", sums.violated)), "/", activated)),
        unmet.define(q.op(q.double(sums.violated), "/", activated)),
        cases.define(q.op(_times(activated, activated), "/", _times(squares, q.double(sums.unit)))),
    ]
    purpose = f"{name}, and how many equally heavy cases it rests on"
    step = chain.add("ratio", purpose, extend(counts, shares))

    _, both, violated_squared = map(q.double, sums.products)
    residual = q.op(q.op(violated_squared, "-", _times(2, unmet, both)), "/", squares)
    variance = q.op(residual, "+", _times(unmet, unmet))
    relative = q.op(variance, "/", q.call("NULLIF", _times(met, unmet), 0))
    purpose = "the variance over cases: 1 if each fails all or nothing, 0 if all fail alike"
    step = chain.add(
        "spread", purpose, extend(step, [spread.define(q.call("COALESCE", relative, 1))])
    )

    # Three cases that happen to be alike do not show that all are. So one is taken to differ.
    least = q.op(1, "/", cases)
    bounded = q.case((q.op(spread, ">", least), spread), otherwise=least)
    z_squared = q.double(round(NormalDist().inv_cdf(alpha / 2) ** 2, 12))
    per_trial = q.op(_times(z_squared, bounded), "/", cases)
    purpose = f"z squared, for alpha = {alpha:g}, over the effective number of trials"
    step = chain.add("trials", purpose, extend(step, [slack.define(per_trial)]))

    def low_end(share: Column) -> Sql:
        """Wilson's formula, in a form that gives exactly 0 for a share of 0."""
        half = q.op(slack, "/", 2)
        root = q.call("SQRT", q.op(_times(slack, met, unmet), "+", _times(half, half)))
        return q.op(_times(share, share), "/", q.fold("+", [share, half, root]))

    return step, {f"{name}_low": low_end(met), f"{name}_high": q.op(1, "-", low_end(unmet))}


def _times(*factors: Operand) -> Sql:
    return q.fold("*", factors)
