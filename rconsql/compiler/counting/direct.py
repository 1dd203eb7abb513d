"""Counting for the specifications that people write: each rule has columns under its own name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    CELL_COUNTS,
    PENDING,
    SUBJECT_ID,
    TARGET_ONLY,
    TOTAL,
    VIOLATED,
    WEIGHT,
    WEIGHT_MEANING,
    Unit,
    Wanted,
    add_up,
    group_keys,
    regroup,
    unit_keys,
    weight_of,
)
from rconsql.compiler.events.event_table import CODE
from rconsql.compiler.labels.activity_sets import sets_pay
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.planning.graph import Graph, Node
from rconsql.compiler.planning.plan import Plan, PlannedRule
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import unnest
from rconsql.compiler.sql.chain import Chain, Step, extend, group, select
from rconsql.compiler.sql.tree import Column, Definition, Sql
from rconsql.compiler.traces.traces import Traces, copies_in
from rconsql.logic.printing import body_text, rule_title

Tests = dict[Column, Sql]
"""For ACTIVATED, VIOLATED, TARGET_ONLY and PENDING: whether an event counts there."""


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


def _formulas(graph: Graph, rule: PlannedRule) -> dict[str, Node]:
    """What gets a column, by the end of its name."""
    activator, violation, target, unmet = rule.formulas
    target = target or graph.and_(activator, graph.not_(unmet or violation))
    named = {"activator": activator, "target": target}
    return named if unmet in (None, violation) else named | {"violated": violation}


def rule_formulas(plan: Plan) -> list[Node]:
    return [formula for each in plan.rules for formula in _formulas(plan.graph, each).values()]


def label_directly(chain: Chain, plan: Plan, traces: Traces) -> Verdicts:
    by_sets = CODE in traces.step and sets_pay(plan.graph)
    labelled = label(chain, plan.graph, traces, rule_formulas(plan), by_sets)
    of_rules: list[Definition] = []
    truths: dict[tuple[object, ...], _Truths] = {}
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

    weight = WEIGHT.define(weight_of(chain, copies_in(labelled.step)), WEIGHT_MEANING)
    verdicts = extend(labelled.step, [*of_rules, weight])
    step = chain.add("verdicts", "whether each rule's activator and target hold", verdicts)
    if of_specifications:
        purpose = "a specification is activated, or violated, where any of its rules is"
        step = chain.add("specification_verdicts", purpose, extend(step, of_specifications))
    return Verdicts(plan, Traces(step, traces.id, traces.cases, traces.events), tests)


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


def count_directly(
    chain: Chain, verdicts: Verdicts, unit: Unit, wanted: Wanted, membership: Step | None
) -> Step:
    traces, step = verdicts.traces, verdicts.traces.step
    if unit is Unit.EVENT:
        return _by_subject(chain, verdicts, unit_keys(step, unit), wanted, q.flag, grouped=False)
    if unit is Unit.LOG and membership is None and set(wanted) <= set(CELL_COUNTS):
        groups = traces.events.all_groups
        return _by_subject(chain, verdicts, groups, wanted, lambda test: q.sum_if(test, WEIGHT))
    of_traces = wanted if unit is Unit.TRACE else {*wanted, ACTIVATED, VIOLATED}
    counts = _by_subject(
        chain, verdicts, unit_keys(step, Unit.TRACE), of_traces, chain.dialect.counted
    )
    if unit is Unit.TRACE:
        return counts
    counts = regroup(chain, counts, traces, membership)
    return add_up(chain, counts, group_keys(traces, membership), wanted)


def _by_subject(
    chain: Chain,
    verdicts: Verdicts,
    keys: tuple[Column, ...],
    wanted: Wanted,
    count: Callable[[Sql], Sql],
    grouped: bool = True,
) -> Step:
    """Counts all subjects side by side, in arrays, and then gives each a row."""
    counted = [column for column in verdicts.tests[0] if column in wanted]
    arrays = {column: Column(f"{column.name}_list", "ARRAY") for column in counted or [ACTIVATED]}
    items = [
        TOTAL.define(count(q.truth(True))),
        *(
            array.define(q.array(count(tests[column]) for tests in verdicts.tests))
            for column, array in arrays.items()
        ),
    ]
    source = verdicts.traces.step
    if grouped:
        side_by_side = group(source, keys, items)
    else:
        # A list of violations has no use for the events at which all is well.
        any_counts = q.or_(*(tests[column] for tests in verdicts.tests for column in arrays))
        where = None if ACTIVATED in wanted else any_counts
        side_by_side = select(source, [*keys, *items], where=where)
    step = chain.add(
        "count_lists", "an element for each specification, then for each rule", side_by_side
    )
    rows = unnest(chain, step, [*keys, TOTAL], arrays, SUBJECT_ID)
    if not keys:
        has_events = q.op(TOTAL, ">", q.explained(q.sql(0), "an empty log gets no rows"))
        rows.tree.set("where", q.where(has_events))
    return chain.add("counts", "a row for each element", rows).keyed([*keys, SUBJECT_ID])
