"""Tests every condition and every pair of conditions, and keeps the best that are significant."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import log
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rconsql.commands.causes.attributes import FEWEST_CASES
from rconsql.commands.causes.evidence import Numbers, excess, fisher_tail
from rconsql.commands.causes.splits import Atom, Split
from rconsql.logic.conditions import all_of
from rconsql.logic.printing import condition_text

_MOST_CANDIDATES = 24
"""So many single conditions are kept, and as many pairs."""
_MOST_OF_A_TABLE = 8
_LEAST_EXCESS_OF_A_HALF = 9.5
"""Each half of a pair must matter among the cases of the other half, at about p = 0.001."""


class Candidate(NamedTuple):
    atoms: tuple[Atom, ...]
    cases: int
    failing: int
    excess: float

    @property
    def attributes(self) -> set[str]:
        return {atom.split.attribute for atom in self.atoms}

    @property
    def text(self) -> str:
        return condition_text(all_of([atom.expression for atom in self.atoms]))


class Tests(NamedTuple):
    """How many conditions were searched."""

    singles: int
    pairs: int

    def factor(self, candidate: Candidate) -> int:
        """Bonferroni's factor. Single conditions get half of alpha, or pairs would drown them."""
        return self[len(candidate.atoms) - 1] * (2 if self.pairs else 1)

    def merit(self, candidate: Candidate, statistic: float) -> float:
        """Roughly -log of the corrected p-value, which itself is often too small for a double."""
        return round(statistic / 2 - log(self.factor(candidate)), 4)


class Search(NamedTuple):
    candidates: list[Candidate]
    """The best first."""
    tests: Tests
    q_values: dict[Candidate, float]


def search(
    splits: Sequence[Split], paired: int, rows: pa.Table, whole: tuple[int, int], alpha: float
) -> Search:
    """`rows` are those of `cross_counts`. `whole` counts all cases and the violated ones."""
    tables, total = _Tables(splits, paired, rows), np.array(whole, dtype=float)
    found: list[Candidate] = []
    singles = pairs = 0
    for at, split in enumerate(splits):
        counts = tables.alone(at)
        tested = _is_testable(counts, total)
        singles += int(tested.sum())
        found += _best([split], counts, excess(counts, total[:, None]) * tested)
    for first, second in combinations(range(len(splits)), 2):
        two = [splits[first], splits[second]]
        if two[0].attribute == two[1].attribute:
            continue
        tested = np.outer(_may_be_a_half(two[0]), _may_be_a_half(two[1]))
        if second < paired:
            counts = tables.together(first, second)
            tested &= _is_testable(counts, total)
            halves = tables.alone(first)[:, :, None], tables.alone(second)[:, None, :]
            needs_both = np.minimum(*(excess(counts, h) for h in halves)) > _LEAST_EXCESS_OF_A_HALF
            found += _best(two, counts, excess(counts, total[:, None, None]) * tested * needs_both)
        # The paired splits were chosen by their violations, so the other pairs count as searched.
        pairs += int(tested.sum())
    tests = Tests(singles, pairs)
    found.sort(key=lambda each: -tests.merit(each, each.excess))
    q_values = {c: fisher_tail(c.cases, c.failing, *whole) * tests.factor(c) for c in found}
    significant = [each for each in found if q_values[each] <= alpha]
    kept = {
        each
        for size in (1, 2)
        for each in [c for c in significant if len(c.atoms) == size][:_MOST_CANDIDATES]
    }
    return Search([each for each in significant if each in kept], tests, q_values)


class _Tables:
    """Turns counts by level into counts by atom. The first axis has cases, then violated cases."""

    def __init__(self, splits: Sequence[Split], paired: int, rows: pa.Table) -> None:
        self._splits, self._paired = splits, paired
        columns = np.array([column.to_numpy() for column in rows.columns], dtype=np.int64)
        starts = np.flatnonzero(np.diff(columns[:2]).any(axis=0)) + 1
        parts = np.split(columns, starts, axis=1)
        self._parts = {(part[0, 0] - 1, part[1, 0] - 1): part[2:] for part in parts}

    def _by_atom_and_level(self, first: int, second: int, levels: int) -> Numbers:
        members, part = self._splits[first].members, self._parts[first, second]
        counts = np.zeros((2, members.shape[1], levels))
        counts[:, part[0], part[1]] = part[2:]
        return members @ counts

    def alone(self, split: int) -> Numbers:
        return self._by_atom_and_level(split, self._paired, 1)[:, :, 0]

    def together(self, first: int, second: int) -> Numbers:
        members = self._splits[second].members
        return self._by_atom_and_level(first, second, members.shape[1]) @ members.T


def _is_testable(counts: Numbers, total: Numbers) -> NDArray[np.bool_]:
    testable: NDArray[np.bool_] = np.minimum(counts[0], total[0] - counts[0]) >= FEWEST_CASES
    return testable


def _may_be_a_half(split: Split) -> list[bool]:
    return [atom.operator != "!=" for atom in split.atoms]


def _best(splits: Sequence[Split], counts: Numbers, scores: Numbers) -> Iterator[Candidate]:
    """The best of one table, with one threshold for each idea."""
    seen = set()
    positive = np.flatnonzero(scores > 1)
    for flat in positive[np.argsort(-scores.flat[positive].round(6), kind="stable")]:
        place = np.unravel_index(flat, scores.shape)
        atoms = tuple(split.atoms[at] for split, at in zip(splits, place, strict=True))
        if (ideas := tuple(atom.idea for atom in atoms)) not in seen:
            seen.add(ideas)
            atoms = tuple(sorted(atoms, key=lambda atom: atom.split.is_ordered))
            cases, failing = (int(each.flat[flat]) for each in counts)
            yield Candidate(atoms, cases, failing, float(scores.flat[flat]))
            if len(seen) == _MOST_OF_A_TABLE:
                return
