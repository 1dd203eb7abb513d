"""Chooses as many rules as it can while the confidence of the whole reaches a threshold.

The best choice is a hard problem (dense subsets of a hypergraph), so this takes the better of two
greedy searches. SQL has summed the events into classes; this only combines those sums.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rconsql.analysis.measures import reaches


class EventClass(NamedTuple):
    formulas: Sequence[int]
    """The numbers of the formulas that hold at its events."""
    weight: int


class RuleFormulas(NamedTuple):
    activator: int
    violation: int
    unmet: int
    """Violated or pending. Where every case is closed, this is the violation."""


class _Cover:
    """The weight of the events at which some chosen formula holds, kept up to date."""

    def __init__(self, classes: Sequence[EventClass], formulas: set[int]) -> None:
        self._classes = [([f for f in c.formulas if f in formulas], c.weight) for c in classes]
        self._classes_of: dict[int, list[int]] = defaultdict(list)
        self._choosers = [0] * len(classes)
        self.weight = 0
        self.extra: dict[int, int] = dict.fromkeys(formulas, 0)
        """What each formula would add."""
        for at, (members, weight) in enumerate(self._classes):
            for formula in members:
                self._classes_of[formula].append(at)
                self.extra[formula] += weight

    def change(self, formula: int, by: int) -> None:
        """Choose the formula once more (1) or once less (-1)."""
        for at in self._classes_of[formula]:
            self._choosers[at] += by
            if self._choosers[at] == (by > 0):
                members, weight = self._classes[at]
                self.weight += by * weight
                for member in members:
                    self.extra[member] -= by * weight

    def blame(self, formula: int) -> float:
        """Its weight, where each class is shared among all who chose it."""
        return sum(self._classes[at][1] / self._choosers[at] for at in self._classes_of[formula])


class _Choice:
    def __init__(self, rules: Sequence[RuleFormulas], classes: Sequence[EventClass]) -> None:
        self._rules = rules
        self.chosen: set[int] = set()
        self.activated = _Cover(classes, {rule.activator for rule in rules})
        self.violated = self.unmet = _Cover(classes, {rule.violation for rule in rules})
        if any(rule.unmet != rule.violation for rule in rules):
            self.unmet = _Cover(classes, {rule.unmet for rule in rules})

    def change(self, rule: int, by: int) -> None:
        (self.chosen.add if by > 0 else self.chosen.remove)(rule)
        self.activated.change(self._rules[rule].activator, by)
        self.violated.change(self._rules[rule].violation, by)
        if self.unmet is not self.violated:
            self.unmet.change(self._rules[rule].unmet, by)

    def confidence(self, with_rule: int | None = None) -> float | None:
        satisfied, violated = self.activated.weight - self.unmet.weight, self.violated.weight
        if with_rule is not None:
            rule = self._rules[with_rule]
            satisfied += self.activated.extra[rule.activator] - self.unmet.extra[rule.unmet]
            violated += self.violated.extra[rule.violation]
        return satisfied / (satisfied + violated) if satisfied + violated else None

    def _is_free(self, at: int, threshold: float) -> bool:
        """A rule that adds no violation may still turn satisfied events into pending ones."""
        rule = self._rules[at]
        if self.violated.extra[rule.violation]:
            return False
        return not self.unmet.extra[rule.unmet] or reaches(self.confidence(at), threshold)

    def fill(self, threshold: float) -> set[int]:
        """Add the rule that costs least, again and again."""
        while others := [r for r in range(len(self._rules)) if r not in self.chosen]:
            for rule in others:
                if self._is_free(rule, threshold):
                    self.change(rule, 1)
            if self.chosen.isdisjoint(others):
                best = max(others, key=lambda rule: self.confidence(rule) or 0)
                if not reaches(self.confidence(best), threshold):
                    break
                self.change(best, 1)
        return self.chosen

    def shrink(self, threshold: float) -> None:
        """From all rules, drop the one most to blame, again and again."""
        for rule in range(len(self._rules)):
            self.change(rule, 1)
        while self.chosen and not reaches(self.confidence(), threshold):
            # Blame moves slowly, so with many rules a share of them goes at once.
            blame = {rule: self.violated.blame(self._rules[rule].violation) for rule in self.chosen}
            worst = sorted((r for r in blame if blame[r]), key=lambda r: (-blame[r], r))
            for rule in worst[: 1 + len(worst) // 100] or sorted(self.chosen):
                if not reaches(self.confidence(), threshold):
                    self.change(rule, -1)


def select_rules(
    rules: Sequence[RuleFormulas], classes: Sequence[EventClass], threshold: float
) -> list[int]:
    """The places of the chosen rules."""
    grown = _Choice(rules, classes).fill(threshold)
    shrunk = _Choice(rules, classes)
    shrunk.shrink(threshold)
    refilled = shrunk.fill(threshold)
    return sorted(refilled if len(refilled) > len(grown) else grown)
