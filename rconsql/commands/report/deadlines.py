"""How each deadline is missed: late, early or not at all, and by how much."""

from dataclasses import dataclass, replace
from typing import Any

from rconsql.commands.report.statement import miss_sums
from rconsql.compiler.pipeline import MOST_DIRECT_RULES, Request
from rconsql.logic.formulas import TICKS, Bound, Compound
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule, Specification
from rconsql.messages.progress import announce
from rconsql.opening.log import Log


@dataclass(frozen=True)
class Deadline:
    bound: Bound
    misses: dict[str, dict[str, Any]]
    """The row of `miss_sums` for each reason that occurs."""

    def overrun(self, statistic: str) -> float:
        """How far beyond the bound the late ones are: their `median`, for example."""
        assert self.bound.high is not None
        return float(self.misses["late"][statistic] - self.bound.high / TICKS[self.bound.clock])


def _bound(rule: Rule) -> Bound | None:
    target = rule.body.expand().target
    return target.bound if isinstance(target, Compound) and target.operator in ("F", "O") else None


def deadlines(log: Log, violated: Specification) -> dict[str, Deadline]:
    """By the rule's title, for the rules whose target is one bounded F or O."""
    bounds = {replace(r, section=None): bound for r in violated.rules if (bound := _bound(r))}
    found, rules = {rule_title(r): Deadline(bound, {}) for r, bound in bounds.items()}, list(bounds)
    # Each deadline is a column of every violation's row, so many at once would be too wide.
    for first in range(0, len(rules), MOST_DIRECT_RULES):
        announce("Measuring how late the late ones are")
        request = Request(rules[first : first + MOST_DIRECT_RULES], log.population)
        for row in log.fetch(miss_sums, request).to_pylist():
            found[row["name"]].misses[row["reason"]] = row
    return found
