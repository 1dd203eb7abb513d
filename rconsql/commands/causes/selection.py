"""Chooses the candidates that still matter beside each other, so that a proxy drops out."""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rconsql.analysis.significance import normal_tail
from rconsql.commands.causes.candidates import Candidate, Search
from rconsql.commands.causes.evidence import Fit, logistic_fit
from rconsql.commands.causes.splits import Atom

MOST_CAUSES = 10
_NEARLY_AS_GOOD = 3
"""In log-likelihood: the data are at most 20 times less likely under a rival."""
_LEAST_Q_VALUE = 1e-300
"""A smaller one would be rounded to 0, which claims certainty."""

Condition = tuple[Atom, ...]


class Cause(NamedTuple):
    candidate: Candidate
    odds_ratio: float
    q_value: float
    rival: Candidate | None
    """A condition on another attribute that would do nearly as well in its place."""


class _Verdict(NamedTuple):
    merit: float
    q_value: float


def _with_nearby(candidate: Candidate) -> list[Condition]:
    """The condition, and the same with other thresholds.

    If the true limit is 637 and ours is 650, a proxy could make up for the cases in between.
    """
    atoms = candidate.atoms
    return [atoms] + [
        (*atoms[:at], other, *atoms[at + 1 :])
        for at, atom in enumerate(atoms)
        for other in atom.nearby()
    ]


def atoms_of(candidates: Sequence[Candidate]) -> list[Atom]:
    """The atoms by which `Selection` needs the cases counted."""
    conditions = (condition for each in candidates for condition in _with_nearby(each))
    return list(dict.fromkeys(atom for condition in conditions for atom in condition))


class Selection:
    def __init__(self, search: Search, rows: pa.Table, alpha: float) -> None:
        """`rows` are those of `joint_counts` for `atoms_of` the candidates."""
        self._search, self._alpha = search, alpha
        *flags, cases, failing = (column.to_numpy() for column in rows.columns)
        self._holds = dict(zip(atoms_of(search.candidates), (f == 1 for f in flags), strict=True))
        self._counts = cases.astype(float), failing.astype(float)

    def causes(self) -> list[Cause]:
        """The strongest first."""
        candidates = self._search.candidates
        # A pair can overshadow both its halves, where they alone would have explained more.
        singles = self._grown([], [each for each in candidates if len(each.atoms) == 1])
        chosen = max((self._grown(start, candidates) for start in (singles, [])), key=self._worth)
        verdicts = self._beside_each_other(chosen)
        chosen.sort(key=lambda each: (verdicts[each].q_value, -verdicts[each].merit))
        ratios = self._fit([each.atoms for each in chosen]).odds_ratios
        return [
            Cause(each, ratio, verdicts[each].q_value, self._rival(each, chosen))
            for each, ratio in zip(chosen, ratios, strict=True)
        ]

    def _rival(self, cause: Candidate, chosen: Sequence[Candidate]) -> Candidate | None:
        others = [each for each in chosen if each != cause]
        worths = {
            each: self._worth([*others, each])
            for each in self._search.candidates
            if each not in chosen and not each.attributes.issuperset(cause.attributes)
            if not each.attributes.issubset(cause.attributes)
        }
        least = self._worth(chosen) - _NEARLY_AS_GOOD
        return max((c for c in worths if worths[c] > least), key=worths.__getitem__, default=None)

    def _grown(self, chosen: list[Candidate], candidates: Sequence[Candidate]) -> list[Candidate]:
        """Each step adds the best, and drops any that it makes needless."""
        waiting = [each for each in candidates if each not in chosen]
        while len(chosen) < MOST_CAUSES and (passing := self._passing(waiting, chosen)):
            best = max(passing, key=lambda each: passing[each].merit)
            waiting.remove(best)
            chosen = self._without_needless([*chosen, best])
        return chosen

    def _worth(self, chosen: Sequence[Candidate]) -> float:
        """How well they fit, less a price for each that grows with the search behind it."""
        price = sum(log(self._search.tests.factor(each)) for each in chosen)
        return round(self._fit([each.atoms for each in chosen]).log_likelihood - price, 4)

    def _passing(
        self, candidates: Sequence[Candidate], others: Sequence[Candidate]
    ) -> dict[Candidate, _Verdict]:
        verdicts = self._verdicts(candidates, others)
        return {each: v for each, v in verdicts.items() if v.q_value <= self._alpha}

    def _without_needless(self, chosen: list[Candidate]) -> list[Candidate]:
        verdicts = self._beside_each_other(chosen)
        needless = [each for each in chosen if verdicts[each].q_value > self._alpha]
        if not needless:
            return chosen
        weakest = min(needless, key=lambda each: verdicts[each].merit)
        return self._without_needless([each for each in chosen if each != weakest])

    def _beside_each_other(self, chosen: Sequence[Candidate]) -> dict[Candidate, _Verdict]:
        return {c: self._verdicts([c], [o for o in chosen if o != c])[c] for c in chosen}

    def _verdicts(
        self, candidates: Sequence[Candidate], others: Sequence[Candidate]
    ) -> dict[Candidate, _Verdict]:
        """What each adds to the others. It must be significant both alone and beside them."""
        given = [condition for each in others for condition in _with_nearby(each)]
        without, tests, verdicts = self._fit(given).log_likelihood, self._search.tests, {}
        for each in candidates:
            fit = self._fit([*given, each.atoms])
            statistic = max(2 * (fit.log_likelihood - without), 0) if fit.odds_ratios[-1] > 1 else 0
            beside = normal_tail(sqrt(statistic)) * tests.factor(each)
            q_value = max(beside, self._search.q_values[each], _LEAST_Q_VALUE)
            verdicts[each] = _Verdict(tests.merit(each, statistic), q_value)
        return verdicts

    def _fit(self, conditions: Sequence[Condition]) -> Fit:
        holds = np.ones((len(conditions) + 1, len(self._counts[0])), dtype=bool)
        for at, condition in enumerate(conditions):
            for atom in condition:
                holds[at] &= self._holds[atom]
        # Groups that differ only in other conditions are merged, which leaves few to fit.
        packed = np.ascontiguousarray(np.packbits(holds, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
        cases, failing = (np.bincount(group, each).astype(float) for each in self._counts)
        return logistic_fit(holds[:-1, firsts].T, cases, failing)
