"""What an event is worth to a subject: the amount and the severity that its rules give it."""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

from rconsql.compiler.counting.counts import AMOUNTS, SEVERITIES, SUBJECT_ID, Wanted
from rconsql.compiler.planning.plan import Plan, PlannedRule, Subject
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, select
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.rules import SEVERITY_PLACES

Value = Column | int
"""The column of an amount, or a severity."""


class ValueSum(NamedTuple):
    """One of a subject's AMOUNTS or SEVERITIES. An event adds the greatest value that it gets."""

    column: Column
    of_violations: bool
    """Whether a rule gives its value where it is violated, and not wherever it is activated."""
    rules: dict[Value, list[PlannedRule]]


def has_severities(plan: Plan) -> bool:
    return len({each.rule.notes.severity or 1 for each in plan.rules}) > 1


def value_sums(subject: Subject, traces: Traces, wanted: Wanted) -> list[ValueSum]:
    amounts: dict[Value, list[PlannedRule]] = defaultdict(list)
    severities: dict[Value, list[PlannedRule]] = defaultdict(list)
    for each, severity in zip(subject.rules, _whole_severities(subject.rules), strict=True):
        severities[severity].append(each)
        if amount := traces.amount_of(each.rule):
            amounts[amount].append(each)
    return [
        ValueSum(count, of_violations, rules)
        for counts, rules in ((AMOUNTS, amounts), (SEVERITIES, severities))
        for count, of_violations in zip(counts, (False, True), strict=True)
        if count in wanted
    ]


def _whole_severities(rules: Sequence[PlannedRule]) -> list[int]:
    """The least whole numbers in the same proportion. Only a ratio of their sums is reported."""
    scaled = [int((each.rule.notes.severity or 1) * 10**SEVERITY_PLACES) for each in rules]
    common = gcd(*scaled)
    return [each // common for each in scaled]


def blank_missing_amounts(chain: Chain, plan: Plan, counts: Step) -> Step:
    """A subject without an amount gets NULL, since 0 would say that nothing is at risk."""
    numbered = enumerate(plan.subjects, start=1)
    lacking = [n for n, subject in numbered if not any(r.rule.notes.amount for r in subject.rules)]
    if not lacking or not any(column in counts for column in AMOUNTS):
        return counts
    has_amount = q.not_(q.is_in(SUBJECT_ID, lacking))
    columns = [c.define(q.case((has_amount, c))) if c in AMOUNTS else c for c in counts.columns]
    return chain.add("known_amounts", "NULL where no rule has an amount", select(counts, columns))
