"""Measures some rules on the side, for the checks that ask what the verdicts would be."""

from collections.abc import Sequence

from rconsql.compiler.events.population import Population
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.statements.levels import rule_measures
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule
from rconsql.messages.phrases import counted, shown
from rconsql.opening.log import Log


def count_each(log: Log, population: Population, rules: Sequence[Rule], count: str) -> list[int]:
    """For each rule, one of the measures in `counts`."""
    request = Request([Rule(rule.body) for rule in rules], population, [BUILT_IN[count]])
    found = log.fetch(rule_measures, request)[count].to_pylist()
    return [int(value or 0) for value in found] or [0] * len(rules)


def violations_text(rules: Sequence[Rule], counts: Sequence[int]) -> str | None:
    """As in "12 violations of 'paid' and 1 other rule". None if there are none."""
    found = {rule: count for rule, count in zip(rules, counts, strict=True) if count > 0}
    if not found:
        return None
    worst, others = max(found, key=found.__getitem__), len(found) - 1
    text = f"{counted(sum(found.values()), 'violation')} of {shown(rule_title(worst))}"
    return f"{text} and {counted(others, 'other rule')}" if others else text
