"""Numbers for the formulas that each subject's counts follow from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rconsql.compiler.counting.counts import (
    ACTIVATED_TRACES,
    AMOUNTS,
    SEVERITIES,
    TARGET_ONLY,
    VIOLATED_TRACES,
    Wanted,
)
from rconsql.compiler.planning.graph import Node, Op
from rconsql.compiler.planning.lowering import RuleFormulas
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql.tree import Column

EVERY_EVENT = 1
"""The number of the formula `true`."""


class Roles(NamedTuple):
    """The number of a subject's formula in each role, or 0 where it needs none.

    TARGET_ONLY follows from `target` or, where that is 0, from its opposite, `not_target_only`.
    """

    activator: int
    violation: int
    target: int = 0
    not_target_only: int = 0
    unmet: int = 0
    """Where cases are open: violated or pending."""
    activation: int = 0
    """Where cases are open: activated and not pending. Only counts of whole traces need it."""


@dataclass
class Numbering:
    of_rules: dict[Node, int]
    of_specifications: dict[Node, int] = field(default_factory=dict)
    """These are built of UNION nodes."""
    subjects: list[Roles] = field(default_factory=list)

    def number(self, formula: Node | None, numbers: dict[Node, int]) -> int:
        if formula is None or formula.op is Op.TRUE:
            return EVERY_EVENT if formula else 0
        return numbers.setdefault(formula, len(self.of_rules) + len(self.of_specifications) + 1)

    def in_roles(self, *roles: str) -> set[int]:
        places = [Roles._fields.index(role) for role in roles]
        return {numbers[place] for numbers in self.subjects for place in places}


def verdict_roles(plan: Plan) -> tuple[str, ...]:
    """The roles that confidence follows from."""
    return (
        ("activator", "violation", "unmet") if plan.has_open_cases else ("activator", "violation")
    )


def trace_roles(plan: Plan) -> dict[Column, str]:
    """The role whose formula makes a trace count in each column."""
    activated = "activation" if plan.has_open_cases else "activator"
    return {ACTIVATED_TRACES: activated, VIOLATED_TRACES: "violation"}


def number_formulas(plan: Plan, wanted: Wanted) -> Numbering:
    graph, numbering = plan.graph, Numbering({plan.graph.true: EVERY_EVENT})
    targets, traces = TARGET_ONLY in wanted, ACTIVATED_TRACES in wanted
    for subject in plan.subjects:
        members, is_rule = [each.formulas for each in subject.rules], subject.specification is None
        formulas = _of_rule(plan, members[0]) if is_rule else _of_specification(plan, members)
        if not targets:
            formulas = formulas._replace(target=None, not_target_only=None)
        if traces and formulas.unmet:
            pending = graph.and_(formulas.unmet, graph.not_(formulas.violation))
            formulas = formulas._replace(
                activation=graph.and_(formulas.activator, graph.not_(pending))
            )
        numbers = numbering.of_rules if is_rule else numbering.of_specifications
        numbering.subjects.append(Roles(*[numbering.number(each, numbers) for each in formulas]))
    if any(column in wanted for column in (*AMOUNTS, *SEVERITIES)):  # See values.py.
        for of in (each.formulas for each in plan.rules):
            for node in (of.activation(graph), of.pending(graph), of.violation):
                numbering.number(node, numbering.of_rules)
    return numbering


class _Formulas(NamedTuple):
    """As Roles, before they have numbers."""

    activator: Node
    violation: Node
    target: Node | None
    not_target_only: Node | None
    unmet: Node | None
    activation: Node | None = None


def _of_rule(plan: Plan, formulas: RuleFormulas) -> _Formulas:
    activator, violation, target, unmet = formulas
    return _Formulas(activator, violation, target, None if target else plan.graph.true, unmet)


def _of_specification(plan: Plan, members: list[RuleFormulas]) -> _Formulas:
    graph = plan.graph

    def any_of(formulas: Iterable[Node | None]) -> Node:
        return graph.node(Op.UNION, tuple(filter(None, dict.fromkeys(formulas))))

    activators = [member.activator for member in members]
    if not plan.conjunction:
        not_target_only = any_of(activators)
    elif any(member.target is None for member in members):
        not_target_only = graph.true
    else:
        missed = [graph.not_(member.target) for member in members if member.target]
        not_target_only = any_of([*activators, *missed])
    return _Formulas(
        activator=any_of(activators),
        violation=any_of(member.violation for member in members),
        target=None,
        not_target_only=not_target_only,
        unmet=any_of(member.unmet for member in members) if plan.has_open_cases else None,
    )
