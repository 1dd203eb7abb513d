"""The plan: each rule's formulas, and the rules behind each row of the result."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from rconsql.compiler.planning.anchoring import Anchoring
from rconsql.compiler.planning.graph import (
    SEARCHES,
    Graph,
    Node,
    Op,
    Reads,
    own_reads,
    reachable,
)
from rconsql.compiler.planning.lowering import Lowering, RuleFormulas
from rconsql.compiler.planning.matches import Matching, Nearest
from rconsql.compiler.planning.open_cases import OpenCases, OpenReadings, is_open
from rconsql.compiler.planning.visibility import (
    EVERY_EVENT,
    OF_ONE_EVENT,
    Sieve,
    Visibility,
    any_of,
)
from rconsql.logic.conditions import OCCURRENCE, Expression, Total, totals_in
from rconsql.logic.durations import PlainClock
from rconsql.logic.formulas import Bound, Clock, PausedClock, unpaused
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import WHOLE, Rule


class PlannedRule(NamedTuple):
    rule: Rule
    formulas: RuleFormulas
    match: Nearest | None = None
    """The other event that a violation is about or, for waits, the one that is waited for."""


class Extras(NamedTuple):
    """What is asked of each activation, beside its verdict."""

    match: Literal["miss", "evidence", "wait"] | None = None
    """How far off a deadline's match is; also where it is; or how long it takes, even in time."""
    amounts: bool = False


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


class Circumstances(NamedTuple):
    """What planning must know of the log."""

    chronological: bool = True
    occurring: Container[str] | None = None
    """The activities that the log has, if they are known."""
    open_cases: OpenCases | None = None
    names_of_activity: Container[str] = ()
    """The attributes that are the activity itself."""


@dataclass(frozen=True)
class Plan:
    graph: Graph
    rules: Sequence[PlannedRule]
    subjects: Sequence[Subject]
    """The whole first, then its sub-specifications, then the rules."""
    conjunction: bool
    """Whether a specification's target, where nothing is activated, is that of all its rules."""
    with_targets: bool = True
    """Whether a target matters where nothing is activated too, as it does for recall."""
    extras: Extras = Extras()  # noqa: RUF009
    circumstances: Circumstances = Circumstances()  # noqa: RUF009

    @property
    def has_open_cases(self) -> bool:
        return self.circumstances.open_cases is not None

    @cached_property
    def match_nodes(self) -> list[Node]:
        return [node for each in self.rules if each.match for node in each.match.nodes]

    @cached_property
    def formulas(self) -> list[Node]:
        of_rules = (formula for each in self.rules for formula in each.formulas if formula)
        return [*of_rules, *self.match_nodes]

    @cached_property
    def _reading_values(self) -> list[Node]:
        return [formula for formula in self.formulas if formula.reads > Reads.ACTIVITIES]

    def asked(
        self, visibility: Visibility, rules: Iterable[PlannedRule]
    ) -> Iterator[tuple[Node, Sieve]]:
        """Each formula of these rules, with the events at which it must be right."""
        for each in rules:
            activator, violation, target, unmet = each.formulas
            activations = visibility.where(activator)
            yield from ((f, EVERY_EVENT) for f in (activator, violation, unmet) if f)
            if target:
                yield target, EVERY_EVENT if self.with_targets else activations
            if each.match:
                yield from ((node, activations) for node in each.match.nodes)

    @cached_property
    def needed(self) -> Mapping[Node, Sieve]:
        """The events at which each formula that compares two events must be right."""

        def compares(node: Node | None) -> bool:
            return node is not None and node.reads is Reads.CASE_VALUES

        visibility = Visibility(self.graph, OF_ONE_EVENT)
        rules = (each for each in self.rules if each.match or any(map(compares, each.formulas)))
        return visibility.needed(self.asked(visibility, rules), compares)

    def visible(self, testable: Collection[Op]) -> Sieve:
        """The events without which some count would change, apart from the length of a trace."""
        if self.with_targets:
            return EVERY_EVENT
        if any(total.function == OCCURRENCE for total in self.totals):
            testable = ()  # It counts all events of an activity, whichever of them matter.
        visibility = Visibility(self.graph, testable)
        names, chronological = (
            self.circumstances.names_of_activity,
            self.circumstances.chronological,
        )
        return any_of(
            [
                *(visibility.where(each.formulas.activator) for each in self.rules),
                visibility.seen_by(self.formulas),
                *(visibility.seen_by_total(total, names) for total in self.totals),
                *(
                    visibility.seen_by_pause(*self.graph.pauses[c], chronological)
                    for c in self.pauses
                ),
            ]
        )

    def seen_by(self, facts: Sequence[Node]) -> Sieve:
        """The events that it takes to decide these facts wherever they are needed."""
        seen = Visibility(self.graph, OF_ONE_EVENT).seen_by(facts)
        return any_of([seen, *(self.needed[fact] for fact in facts)])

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
    def amounts(self) -> list[Expression]:
        """Those that are asked for."""
        amounts = (each.rule.notes.amount for each in self.rules if self.extras.amounts)
        return list(dict.fromkeys(filter(None, amounts)))

    @cached_property
    def expressions(self) -> list[Expression]:
        """Its conditions, those of its pauses too, and its amounts."""
        of_pauses = (node for clock in self.pauses for node in self.graph.pauses[clock])
        nodes = [*self.value_nodes, *reachable(of_pauses, lambda node: True)]
        conditions = [node.detail for node in nodes if node.op in (Op.CONDITION, Op.CORRELATION)]
        conditions += [c for n in nodes if n.op in SEARCHES for c in n.detail.correlations]
        return [*conditions, *self.amounts]

    @cached_property
    def totals(self) -> list[Total]:
        return [total for each in self.expressions for total in totals_in(each)]

    @cached_property
    def clocks(self) -> list[Clock]:
        """The clocks of its bounds."""
        bounds = [n.detail.bound if n.op in SEARCHES else n.detail for n in self.value_nodes]
        return list(dict.fromkeys(bound.clock for bound in bounds if isinstance(bound, Bound)))

    @cached_property
    def pauses(self) -> list[PausedClock]:
        return [clock for clock in self.clocks if isinstance(clock, PausedClock)]

    @cached_property
    def plain_clocks(self) -> list[PlainClock]:
        """All on which the events' times are read."""
        clocks = {*map(unpaused, self.clocks), *(t.within.clock for t in self.totals if t.within)}
        if any(node.op is Op.HAS_TIME for node in self.value_nodes):
            clocks.add("time")
        return sorted(clocks)

    @cached_property
    def as_of_clocks(self) -> list[Clock]:
        """Those on which the as-of time is read."""
        return list(dict.fromkeys(n.detail.clock for n in self.value_nodes if n.op is Op.IN_TIME))


def _reads_values(node: Node) -> bool:
    return own_reads(node.op, node.detail) > Reads.ACTIVITIES


def plan_rules(
    rules: Sequence[Rule],
    circumstances: Circumstances,
    rows: Rows = Rows(),  # noqa: B008
    *,
    conjunction: bool = True,
    extras: Extras = Extras(),  # noqa: B008
    with_targets: bool = True,
) -> Plan:
    graph, open_cases = Graph(), circumstances.open_cases
    # An activity that has not occurred may yet do so in an open case.
    lowering = Lowering(graph, None if open_cases else circumstances.occurring)
    anchoring = Anchoring(graph, circumstances.chronological)
    readings = open_cases and _open_readings(graph, lowering, anchoring, open_cases)
    matching = Matching(graph, lowering, anchoring, with_steps=extras.match == "evidence")
    planned = []
    for rule in rules:
        formulas = lowering.lower_rule(rule.body)
        if readings:
            unmet = formulas.violation
            formulas = formulas._replace(violation=readings.surely(unmet), unmet=unmet)
        if any(formula and formula.reads is Reads.CASE_VALUES for formula in formulas):
            formulas = formulas.map(anchoring.anchor)
        match = None
        if extras.match == "wait":
            match = matching.of_wait(rule.body.expand().target, formulas.activation(graph))
        elif extras.match:
            match = matching.of_violation(rule.body.expand().target)
        planned.append(PlannedRule(rule, formulas, match))
    subjects = _subjects(planned, rows)
    return Plan(graph, planned, subjects, conjunction, with_targets, extras, circumstances)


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
