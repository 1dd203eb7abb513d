"""The plan: each rule's formulas, and the rules behind each row of the result."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rconsql.compiler.planning.anchoring import Anchoring
from rconsql.compiler.planning.graph import (
    SEARCHES,
    Graph,
    Node,
    Op,
    Reads,
    Scope,
    own_reads,
    reachable,
)
from rconsql.compiler.planning.lowering import Lowering, RuleFormulas
from rconsql.compiler.planning.open_cases import OpenCases, OpenReadings, is_open
from rconsql.logic.conditions import Total, leaves_in
from rconsql.logic.formulas import Bound, Clock, Compound
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import WHOLE, Rule


class Miss(NamedTuple):
    """By how much a deadline is missed, in a rule whose target is one bounded F or O.

    Of `late`, `here` and `early`, the first that finds a match gives the distance.
    """

    bound: Bound
    late: Node | None
    """The distance to the nearest match that is not too early. As none is in time, it is late."""
    here: Node | None
    """Whether the event is a match itself, and so early by the whole lower end."""
    early: Node | None
    """The distance to the nearest match of all."""

    @property
    def nodes(self) -> list[Node]:
        return [node for node in (self.late, self.here, self.early) if node]


class PlannedRule(NamedTuple):
    rule: Rule
    formulas: RuleFormulas
    miss: Miss | None = None


class Subject(NamedTuple):
    """What a row of the result is about: one rule, or a specification of several."""

    rules: Sequence[PlannedRule]
    specification: str | None = None
    """Its name if the subject is a specification, and None for a rule."""

    @property
    def title(self) -> str:
        return rule_title(self.rules[0].rule) if self.specification is None else self.specification


class Rows(NamedTuple):
    """Which subjects a result has."""

    specifications: bool = True
    each_rule: bool = True


@dataclass(frozen=True)
class Plan:
    graph: Graph
    rules: Sequence[PlannedRule]
    subjects: Sequence[Subject]
    """The whole first, then its sub-specifications, then the rules."""
    conjunction: bool
    """Whether a specification's target, where nothing is activated, is that of all its rules."""
    has_open_cases: bool = False

    @cached_property
    def _reading_values(self) -> list[Node]:
        formulas = (formula for each in self.rules for formula in each.formulas if formula)
        misses = (node for each in self.rules if each.miss for node in each.miss.nodes)
        return [formula for formula in (*formulas, *misses) if formula.reads > Reads.ACTIVITIES]

    @cached_property
    def value_nodes(self) -> list[Node]:
        """The nodes that read attributes or times themselves."""
        nodes = reachable(self._reading_values, lambda node: node.reads > Reads.ACTIVITIES)
        return [node for node in nodes if _reads_values(node)]

    @cached_property
    def facts(self) -> list[Node]:
        """The outermost of `value_nodes`. Given their truth, no other value is needed."""
        nodes = reachable(
            self._reading_values, lambda n: n.reads > Reads.ACTIVITIES and not _reads_values(n)
        )
        return [node for node in nodes if _reads_values(node)]

    @cached_property
    def attributes(self) -> set[str | Total]:
        """The totals that its conditions read, and the names of the other attributes."""
        nodes = self.value_nodes
        conditions = [node.detail for node in nodes if node.op in (Op.CONDITION, Op.CORRELATION)]
        conditions += [c for n in nodes if n.op in SEARCHES for c in n.detail.correlations]
        leaves = (leaf for each in conditions for leaf in leaves_in(each))
        return {leaf if isinstance(leaf, Total) else leaf.name for leaf in leaves}

    @cached_property
    def clocks(self) -> list[Clock]:
        """The clocks on which the events' times are read."""
        bounds = [n.detail.bound if n.op in SEARCHES else n.detail for n in self.value_nodes]
        clocks = [bound.clock for bound in bounds if isinstance(bound, Bound)]
        if any(node.op is Op.HAS_TIME for node in self.value_nodes):
            clocks.append("time")
        return sorted(set(clocks))

    def clocks_of(self, op: Op) -> list[Clock]:
        return sorted({node.detail.clock for node in self.value_nodes if node.op is op})


def _reads_values(node: Node) -> bool:
    return own_reads(node.op, node.detail) > Reads.ACTIVITIES


class Circumstances(NamedTuple):
    """What planning must know of the log."""

    chronological: bool = True
    occurring: Container[str] | None = None
    """The activities that the log has, if they are known."""
    open_cases: OpenCases | None = None


def plan_rules(
    rules: Sequence[Rule],
    circumstances: Circumstances,
    rows: Rows = Rows(),  # noqa: B008
    *,
    conjunction: bool = True,
    with_misses: bool = False,
) -> Plan:
    graph, open_cases = Graph(), circumstances.open_cases
    # An activity that has not occurred may yet do so in an open case.
    lowering = Lowering(graph, None if open_cases else circumstances.occurring)
    anchoring = Anchoring(graph, circumstances.chronological)
    readings = open_cases and _open_readings(graph, lowering, anchoring, open_cases)
    planned = []
    for rule in rules:
        formulas = lowering.lower_rule(rule.body)
        if readings:
            unmet = formulas.violation
            formulas = formulas._replace(violation=readings.surely(unmet), unmet=unmet)
        if any(formula and formula.reads is Reads.CASE_VALUES for formula in formulas):
            formulas = formulas.map(anchoring.anchor)
        miss = _plan_miss(graph, lowering, anchoring, rule) if with_misses else None
        planned.append(PlannedRule(rule, formulas, miss))
    return Plan(graph, planned, _subjects(planned, rows), conjunction, open_cases is not None)


def _plan_miss(graph: Graph, lowering: Lowering, anchoring: Anchoring, rule: Rule) -> Miss | None:
    target = rule.body.expand().target
    if not isinstance(target, Compound) or target.operator not in ("F", "O") or not target.bound:
        return None
    bound, goal = target.bound, lowering.lower(target.operands[0])
    if goal is graph.false:
        return Miss(bound, None, None, None)

    def nearest(least: int) -> Node | None:
        scope = Scope(target.operator == "F", Bound(least, None, bound.clock))
        return anchoring.anchor(graph.node(Op.DISTANCE, (graph.true, goal), scope))

    late = None if bound.high is None else nearest(bound.low)
    if bound.low == 0:
        return Miss(bound, late, None, None)
    return Miss(
        bound, late, anchoring.anchor(graph.and_(goal, graph.node(Op.HAS_TIME))), nearest(0)
    )


def _open_readings(
    graph: Graph, lowering: Lowering, anchoring: Anchoring, cases: OpenCases
) -> OpenReadings:
    closed_by = anchoring.anchor(lowering.lower(cases.closed_by)) if cases.closed_by else None
    return OpenReadings(graph, is_open(graph, closed_by, cases.closed_after), cases.only_deadlines)


def _subjects(rules: list[PlannedRule], rows: Rows) -> list[Subject]:
    sections = {WHOLE: rules}
    for each in rules:
        if each.rule.section is not None:
            sections.setdefault(each.rule.section, []).append(each)
    subjects = []
    if rows.specifications:
        subjects = [Subject(members, name) for name, members in sections.items()]
    if len(sections) > 1:
        # A rule that stands in several sub-specifications gets one row.
        rules = list({(each.rule.name, each.rule.body): each for each in rules}.values())
    return subjects + [Subject((each,)) for each in rules if rows.each_rule]
