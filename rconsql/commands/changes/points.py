"""Finds the places where the share of failures steps up or down, in any of many series.

A series is a rule, with its trials and failures in each block of cases. A *cut* is the number of
blocks before a place. Each cut of a stretch of blocks gets a likelihood ratio test: are two shares,
one on each side, more plausible than one? The stretches are the whole log, then its halves, its
quarters and so on, overlapping, so that a change is also found if it is later undone.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rconsql.analysis.significance import normal_tail

Numbers = NDArray[np.float64]

_SHORTEST_STRETCH = 8
_MOST_HALVINGS = 3
_TINY = 1e-300
_SERIES_AT_ONCE = 128
"""Small arrays stay in the processor's cache."""


class Stretch(NamedTuple):
    start: int
    end: int

    def cut_at(self, cut: int) -> "list[Stretch]":
        is_inside = self.start < cut < self.end
        return [Stretch(self.start, cut), Stretch(cut, self.end)] if is_inside else [self]


class Point(NamedTuple):
    cut: int
    stretch: Stretch
    """From the point before it to the point after it."""
    evidence: Numbers
    """The test statistic of each series here: chi-squared with one degree of freedom by chance."""
    tests: int
    """The number of all tests, by which each p-value is multiplied."""

    @property
    def strength(self) -> float:
        return float(self.evidence.max())

    def p_value(self, series: int) -> float:
        return _corrected(self.evidence[series], self.tests)


class Series:
    """Trials and failures, with a row for each block and a column for each series.

    Each series must both fail and hold somewhere, and a trial should be about one case.

    Where the blocks scatter more than so many independent trials would, as when one case fails a
    hundred times, the evidence is scaled down by as much.
    """

    def __init__(self, trials: Numbers, failures: Numbers) -> None:
        self.blocks: int = trials.shape[0]
        self.count: int = trials.shape[1]
        self._trials, self._failures = _running(trials), _running(failures)
        self._scatter = _scatter(trials, failures)

    def evidence(self, stretch: Stretch) -> Numbers:
        """A row for each cut inside the stretch."""
        firsts = range(0, self.count, _SERIES_AT_ONCE)
        return np.hstack([self._of(slice(at, at + _SERIES_AT_ONCE), *stretch) for at in firsts])

    def _of(self, some: slice, start: int, end: int) -> Numbers:
        trials, failures = (
            sums[start + 1 : end + 1, some] - sums[start, some]
            for sums in (self._trials, self._failures)
        )
        before = _log_likelihood(trials, failures)
        after = _log_likelihood(trials[-1] - trials[:-1], failures[-1] - failures[:-1])
        gain: Numbers = before[:-1] + after - before[-1]
        return np.maximum(2 * gain / self._scatter[some], 0)


def _running(counts: Numbers) -> Numbers:
    return np.cumsum(np.vstack([np.zeros(counts.shape[1]), counts]), axis=0)


def _log_likelihood(trials: Numbers, failures: Numbers) -> Numbers:
    def x_log_x(x: Numbers) -> Numbers:
        return x * np.log(np.maximum(x, _TINY))

    return x_log_x(failures) + x_log_x(trials - failures) - x_log_x(trials)


def _scatter(trials: Numbers, failures: Numbers) -> Numbers:
    """How many times the binomial variance the blocks' failures have, and at least 1.

    Each block is compared with its neighbour, and the first with the last. A step then adds to only
    two of the many differences, and does not hide itself.
    """
    share = failures.sum(axis=0) / trials.sum(axis=0)
    excess = failures - share * trials
    variance = ((excess - np.roll(excess, 1, axis=0)) ** 2).sum(axis=0) / 2
    scatter: Numbers = np.maximum(variance / (share * (1 - share) * trials.sum(axis=0)), 1)
    return scatter


def _corrected(evidence: float, tests: int) -> float:
    return min(1.0, 2 * normal_tail(sqrt(evidence)) * tests)


def _stretches(blocks: int) -> Iterator[Stretch]:
    for halvings in range(_MOST_HALVINGS + 1):
        edges = [round(blocks * at / 2 ** (halvings + 1)) for at in range(2 ** (halvings + 1) + 1)]
        if blocks >= (_SHORTEST_STRETCH * 2**halvings if halvings else 2):
            yield from map(Stretch, edges, edges[2:])


def count_tests(series: Series) -> int:
    return series.count * sum(end - start - 1 for start, end in _stretches(series.blocks))


def change_points(series: Series, alpha: float, ramp: int = 1) -> list[Point]:
    """In order. If nothing changes, the chance of any point is at most about `alpha`.

    One change may take `ramp` blocks to set in.
    """
    search = _Search(series, alpha, ramp)
    return search.confirmed(search.proposed()) if search.tests else []


class _Search:
    def __init__(self, series: Series, alpha: float, ramp: int) -> None:
        self.series, self.alpha, self.ramp = series, alpha, ramp
        self.tests = count_tests(series)
        self.point = cache(self._point)

    def _point(self, stretch: Stretch, cut: int | None = None) -> Point:
        """The point at this cut, or else the strongest of the stretch."""
        evidence = self.series.evidence(stretch)
        if cut is None:
            cut = stretch.start + 1 + int(evidence.max(axis=1).argmax())
        return Point(cut, stretch, evidence[cut - stretch.start - 1].copy(), self.tests)

    def is_real(self, point: Point) -> bool:
        return _corrected(point.strength, self.tests) <= self.alpha

    def proposed(self) -> list[int]:
        """Take the strongest point, cut the stretches that hold it in two, and look again."""
        cuts, stretches = [], list(_stretches(self.series.blocks))
        while real := list(filter(self.is_real, map(self.point, stretches))):
            cut = max(real, key=lambda point: point.strength).cut
            cuts.append(cut)
            parts = (part for point in real for part in point.stretch.cut_at(cut))
            stretches = sorted({part for part in parts if part.end - part.start > 1})
        return sorted(cuts)

    def confirmed(self, cuts: list[int]) -> list[Point]:
        """Move each cut to the best place between its neighbours, and drop the needless ones."""
        edges = [0, *cuts, self.series.blocks]
        while True:
            inner = range(1, len(edges) - 1)
            for at in inner:
                edges[at] = self.point(Stretch(edges[at - 1], edges[at + 1])).cut
            points = [self.point(Stretch(edges[at - 1], edges[at + 1]), edges[at]) for at in inner]
            needless = [point for point in points if not self.is_real(point)]
            needless += [p for pair in pairwise(points) if self._are_one(*pair) for p in pair]
            if not needless:
                return points
            edges.remove(min(needless, key=lambda point: point.strength).cut)

    def _are_one(self, first: Point, second: Point) -> bool:
        """Two steps of a ramp are clearer as one point. The two ends of a short spell are not."""
        if second.cut - first.cut > self.ramp:
            return False
        joint = self.point(Stretch(first.stretch.start, second.stretch.end))
        return joint.strength >= max(first.strength, second.strength)
