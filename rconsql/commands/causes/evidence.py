"""How unlikely it is by chance that some cases are violated so much more often than the rest."""

from math import exp, lgamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

_RIDGE = 1e-6
"""Keeps a fit finite where a condition has only violated cases, or repeats another."""
_BOUNDLESS_VARIANCE = 1e3


def _log_likelihood(cases: Numbers, failing: Numbers) -> Numbers:
    def term(count: Numbers) -> Numbers:
        return count * np.log(np.maximum(count, 1))

    return term(failing) + term(cases - failing) - term(cases)


def excess(part: Numbers, whole: Numbers) -> Numbers:
    """The likelihood-ratio statistic G of a part against the rest, or 0 if it fails no more often.

    Each argument holds the numbers of cases, and then those of the violated ones.
    """
    rest = whole - part
    gain = _log_likelihood(*part) + _log_likelihood(*rest) - _log_likelihood(*whole)
    return np.where(part[1] * whole[0] > whole[1] * part[0], 2 * gain, 0.0)


def fisher_tail(cases: int, failing: int, all_cases: int, all_failing: int) -> float:
    """The exact chance of `failing` or more among so many cases, if that is more than expected.

    >>> round(fisher_tail(4, 3, 8, 4), 4)  # 17 of 70 ways
    0.2429
    """

    def log_ways(among: int, chosen: int) -> float:
        return lgamma(among + 1) - lgamma(chosen + 1) - lgamma(among - chosen + 1)

    sound = all_cases - all_failing
    ways = log_ways(all_failing, failing) + log_ways(sound, cases - failing)
    term, total = exp(ways - log_ways(all_cases, cases)), 0.0
    while term > total * 1e-15:
        total += term
        term *= (all_failing - failing) * (cases - failing)
        term /= (failing + 1) * (sound - cases + failing + 1)
        failing += 1
    return min(total, 1.0)


class Fit(NamedTuple):
    log_likelihood: float
    odds_ratios: list[float]
    """Infinite where the data set no upper limit, as when all cases with a condition fail."""


def logistic_fit(holds: NDArray[np.bool_], cases: Numbers, failing: Numbers) -> Fit:
    """Regression by Newton's method. `holds` has a row for each group and a column a condition."""
    design = np.column_stack([np.ones(len(cases)), holds])

    def likelihood(weights: Numbers) -> float:
        odds = design @ weights
        plain = failing @ odds - cases @ np.logaddexp(0, odds)
        return float(plain - _RIDGE * (weights @ weights) / 2)

    weights = np.zeros(design.shape[1])
    best = likelihood(weights)
    for _ in range(100):
        share = np.exp(-np.logaddexp(0, -design @ weights))
        curvature = (design.T * (cases * share * (1 - share))) @ design
        curvature += _RIDGE * np.eye(len(weights))
        step = np.linalg.solve(curvature, design.T @ (failing - cases * share) - _RIDGE * weights)
        while (reached := likelihood(weights + step)) < best and np.abs(step).max() > 1e-9:
            step /= 2
        weights, gain, best = weights + step, reached - best, reached
        if gain < 1e-9:
            break
    is_boundless = (np.diag(np.linalg.inv(curvature)) > _BOUNDLESS_VARIANCE) & (weights > 3)
    return Fit(best, np.where(is_boundless, np.inf, np.exp(weights))[1:].tolist())
