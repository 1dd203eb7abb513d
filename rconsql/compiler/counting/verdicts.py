"""For the specifications that people write: each rule's verdicts, in columns under its own name."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    AMOUNTS,
    PENDING,
    TARGET_ONLY,
    VIOLATED,
    Wanted,
)
from rconsql.compiler.counting.values import ValueSum, value_sums
from rconsql.compiler.events.event_table import CODE
from rconsql.compiler.labels.activity_sets import sets_pay
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.labels.matches import add_matches
from rconsql.compiler.planning.graph import Graph, Node
from rconsql.compiler.planning.plan import Plan, PlannedRule
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, extend
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.printing import body_text, rule_title

Tests = dict[Column, Sql]
"""For ACTIVATED, VIOLATED, TARGET_ONLY and PENDING: whether an event counts there.

For the AMOUNTS and SEVERITIES that are wanted, it is what the event adds.
"""
_BELOW_ALL_AMOUNTS = "-" + "9" * 28


class Verdicts(NamedTuple):
    plan: Plan
    traces: Traces
    """Their step has the columns that the tests read."""
    tests: list[Tests]
    """For each subject, the test behind each of its counts."""


class _Truths(NamedTuple):
    """What holds at an event, for a rule or for several."""

    activator: Sql
    unmet: Sql
    """Violated or pending."""
    targets: Sql
    violated: Sql | None
    """None if nothing can be pending."""


_RuleKey = tuple[object, ...]
"""A rule's name and body."""


def _formulas(graph: Graph, rule: PlannedRule) -> dict[str, Node]:
    """What gets a column, by the end of its name."""
    activator, violation, target, unmet = rule.formulas
    target = target or graph.and_(activator, graph.not_(unmet or violation))
    named = {"activator": activator, "target": target}
    return named if unmet in (None, violation) else named | {"violated": violation}


def rule_formulas(plan: Plan) -> list[Node]:
    return [formula for each in plan.rules for formula in _formulas(plan.graph, each).values()]


def label_directly(chain: Chain, plan: Plan, traces: Traces, wanted: Wanted) -> Verdicts:
    by_sets = CODE in traces.step and sets_pay(plan.graph)
    formulas = [*rule_formulas(plan), *plan.match_nodes]
    labelled = label(chain, plan, traces, formulas, by_sets, numbered=True)
    labelled = add_matches(chain, plan, labelled)
    of_rules: list[Definition] = []
    truths: dict[_RuleKey, _Truths] = {}
    for each in plan.rules:
        if (key := (each.rule.name, each.rule.body)) not in truths:
            truths[key] = _rule_truths(chain, plan.graph, each, labelled, of_rules)
    of_specifications: list[Definition] = []
    tests = []
    for subject in plan.subjects:
        members = [truths[each.rule.name, each.rule.body] for each in subject.rules]
        whole = members[0]
        if len(members) > 1:
            whole = _specification_truths(chain, subject.title, members, of_specifications)
        tests.append(_tests(whole, subject.specification is not None and not plan.conjunction))
        for each_sum in value_sums(subject, traces, wanted):
            tests[-1][each_sum.column] = _summand(each_sum, tests[-1], truths)

    verdicts = extend(labelled.step, of_rules)
    step = chain.add("verdicts", "whether each rule's activator and target hold", verdicts)
    if traces.events.population.passes == 1:  # Otherwise they are too many to keep.
        kept = [*step.keys, *labelled.extra_columns, *(each.column for each in of_rules)]
        step = chain.keep(step, kept)
    if of_specifications:
        purpose = "a specification is activated, or violated, where any of its rules is"
        step = chain.add("specification_verdicts", purpose, extend(step, of_specifications))
    return Verdicts(plan, replace(labelled, step=step), tests)


def _rule_truths(
    chain: Chain, graph: Graph, rule: PlannedRule, labelled: Traces, defined: list[Definition]
) -> _Truths:
    comments = {
        "activator": chain.comment(partial(body_text, rule.rule.body)),
        "violated": "and no further event can mend it",
    }
    columns = {}
    for ending, formula in _formulas(graph, rule).items():
        column = chain.new_column(f"{{}}_{ending}", "BOOLEAN", partial(rule_title, rule.rule))
        defined.append(column.define(labelled.known[formula], comments.get(ending)))
        columns[ending] = q.sql(column)
    activator, target = columns["activator"], columns["target"]
    return _Truths(activator, q.and_(activator, q.not_(target)), target, columns.get("violated"))


def _specification_truths(
    chain: Chain, title: str, members: list[_Truths], defined: list[Definition]
) -> _Truths:
    def column(ending: str, value: Sql) -> Sql:
        new = chain.new_column(f"{{}}_{ending}", "BOOLEAN", lambda: title)
        defined.append(new.define(value))
        return q.sql(new)

    may_pend = any(member.violated for member in members)
    violated = q.or_(*(member.violated or member.unmet for member in members))
    return _Truths(
        column("activator", q.or_(*(member.activator for member in members))),
        column("unmet" if may_pend else "violated", q.or_(*(each.unmet for each in members))),
        column("targets", q.and_(*(member.targets for member in members))),
        column("violated", violated) if may_pend else None,
    )


def _tests(truths: _Truths, any_target: bool) -> Tests:
    target_only = q.not_(truths.activator)
    if not any_target:
        target_only = q.and_(target_only, truths.targets)
    if truths.violated is None:
        activated, violated, pending = truths.activator, truths.unmet, q.truth(False)
    else:
        violated, pending = truths.violated, q.and_(truths.unmet, q.not_(truths.violated))
        activated = q.and_(truths.activator, q.not_(pending))
    return {ACTIVATED: activated, VIOLATED: violated, TARGET_ONLY: target_only, PENDING: pending}


def _summand(of: ValueSum, tests: Tests, truths: Mapping[_RuleKey, _Truths]) -> Sql:
    """The greatest value of the rules that count at an event, or 0 if the subject does not."""
    count = VIOLATED if of.of_violations else ACTIVATED

    def typed(value: Operand) -> Sql:
        is_typed = of.column not in AMOUNTS or isinstance(value, Column)
        return q.sql(value) if is_typed else q.cast(value, of.column.type)

    def counts(rules: list[PlannedRule]) -> Sql:
        return q.or_(*(_tests(truths[r.rule.name, r.rule.body], False)[count] for r in rules))

    ways = [(counts(rules), value) for value, rules in of.rules.items()]
    if not ways:
        return typed(0)
    any_rule, value = q.or_(*(test for test, _ in ways)), q.sql(ways[0][1])
    if len(ways) > 1:
        least = typed(q.text(_BELOW_ALL_AMOUNTS) if of.column in AMOUNTS else 0)
        value = q.call("GREATEST", *(q.case(way, otherwise=least) for way in ways))
    test = any_rule if any_rule == tests[count] else q.and_(tests[count], any_rule)
    return q.case((test, value), otherwise=typed(0))
