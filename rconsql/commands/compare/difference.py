"""Tests whether a confidence differs between two sets of cases.

Where each case is satisfied or violated as a whole, this is Fisher's exact test with the mid-p
rule. Other sums are first scaled to the number of such cases that would vary as much. A normal
approximation would not do: it takes one violation in a group of five for a certain finding.
"""

from collections.abc import Iterable
from functools import lru_cache
from math import exp, lgamma, sqrt
from typing import NamedTuple

from rconsql.analysis.significance import normal_tail

_NORMAL_FROM = 2500
"""The variance of a count from which its distribution is as good as normal."""


class CaseSums(NamedTuple):
    """Over some cases: their activations, their violations, and the products of those."""

    activated: int
    violated: int
    activated_squared: int
    activated_by_violated: int
    violated_squared: int

    @classmethod
    def total(cls, parts: Iterable["CaseSums"]) -> "CaseSums":
        return cls(*map(sum, zip(*parts, strict=True)))

    def without(self, part: "CaseSums") -> "CaseSums":
        return CaseSums(*(ours - theirs for ours, theirs in zip(self, part, strict=True)))

    @property
    def satisfied(self) -> int:
        return self.activated - self.violated

    @property
    def confidence(self) -> float | None:
        return self.satisfied / self.activated if self.activated else None

    def opposite(self) -> "CaseSums":
        """The sums of a rule that is violated just where this one is satisfied."""
        squares, both = self.activated_squared, self.activated_by_violated
        satisfied_squared = squares - 2 * both + self.violated_squared
        return CaseSums(self.activated, self.satisfied, squares, squares - both, satisfied_squared)


def p_value(group: CaseSums, rest: CaseSums, unit: int = 1) -> float | None:
    """Two-sided, or None if either side has no activation. `unit` stands for 1 in the sums."""
    if not (group.activated and rest.activated):
        return None
    if group.violated * rest.activated == rest.violated * group.activated:
        return 1.0
    trial = _size_of_a_trial(group, rest) * unit
    cells = [count / trial for each in (group, rest) for count in (each.violated, each.satisfied)]
    return _fisher(*cells)


def _size_of_a_trial(group: CaseSums, rest: CaseSums) -> float:
    """How many activations count as one independent piece of evidence.

    If every case has ten activations that all hold or all fail, it is 10. If every case has one,
    it is 1.

    It is estimated from all cases alike, and again with most weight on the smaller side, whose
    cases sway the difference most. The larger estimate counts. So one long case that fails
    throughout is one piece of evidence, even where the other cases fail an event at a time.
    """
    whole = CaseSums.total([group, rest])
    # These are integers, scaled by the square of whole.activated, so no digit is lost.
    x, y = whole.activated, whole.violated
    observed = [
        x * x * s.violated_squared
        - 2 * x * y * s.activated_by_violated
        + y * y * s.activated_squared
        for s in (group, rest)
    ]
    if_independent = [s.violated * (x - y) ** 2 + s.satisfied * y * y for s in (group, rest)]

    def size(of_group: int, of_rest: int) -> float:
        found, expected = (of_group * a + of_rest * b for a, b in (observed, if_independent))
        return found / expected

    return max(size(1, 1), size(rest.activated**2, group.activated**2))


@lru_cache(maxsize=4096)
def _fisher(a: float, b: float, c: float, d: float) -> float:
    """Twice the smaller tail of the table (a b, c d). Its counts need not be whole."""
    if a * d < b * c:
        a, b, c, d = b, a, d, c
    total, margins = a + b + c + d, (a + b, c + d, a + c, b + d)
    variance = margins[0] * margins[1] * margins[2] * margins[3] / total**3
    if variance > _NORMAL_FROM:
        return 2 * normal_tail((a * d - b * c) / total / sqrt(variance))
    chance = exp(
        sum(lgamma(n + 1) for n in margins) - sum(lgamma(n + 1) for n in (a, b, c, d, total))
    )
    tail = chance / 2
    while b > 0 and c > 0 and chance > tail * 1e-12:
        chance *= b * c / ((a + 1) * (d + 1))
        a, b, c, d = a + 1, b - 1, c - 1, d + 1
        tail += chance
    return min(1.0, 2 * tail)
