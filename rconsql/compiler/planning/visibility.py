"""Which events a formula can see, so that only those need to be sorted or joined.

`a => F b` is decided by the events of a and b alone: any other is no activation, is no goal, and
does not stand in the way. `a => X b` sees every event, since any may come between the two.

A *sieve* says which events to keep. It may let too many pass, and never too few.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from math import prod

from rconsql.compiler.planning.graph import SEARCHES, Graph, Node, Op, reachable
from rconsql.logic.conditions import (
    OCCURRENCE,
    Attribute,
    Expression,
    Operation,
    Total,
    Value,
    conjuncts,
    totals_in,
)
from rconsql.logic.formulas import PausedClock

Clause = frozenset[Node]
"""Tests on one event that must all hold. At most one is an activity."""
Sieve = frozenset[Clause]
"""An event passes if it meets any of the clauses."""

NO_EVENT: Sieve = frozenset()
EVERY_EVENT: Sieve = frozenset([frozenset()])

OF_ONE_EVENT = frozenset({Op.CONDITION, Op.IN_TIME})
"""What can be tested, besides the activity, before any event is sorted."""
AT_THE_ENDS = frozenset({Op.START, Op.END})
OF_A_PAIR = frozenset({Op.CORRELATION, Op.ELAPSED})

_MOST_CLAUSES = 200
"""Beyond this, a sieve tests only activities. A longer test would cost more than it saves."""


def any_of(sieves: Iterable[Sieve]) -> Sieve:
    clauses = NO_EVENT.union(*sieves)
    if len(clauses) > _MOST_CLAUSES:
        return _without_narrower(frozenset(map(_activities_in, clauses)))
    return _without_narrower(clauses)


def both(one: Sieve, other: Sieve) -> Sieve:
    if len(one) * len(other) > _MOST_CLAUSES:
        return min(one, other, key=lambda sieve: (sieve == EVERY_EVENT, len(sieve)))
    clauses = (first | second for first in one for second in other)
    return _without_narrower(frozenset(c for c in clauses if len(_activities_in(c)) < 2))


def _activities_in(clause: Clause) -> Clause:
    return frozenset(test for test in clause if test.op is Op.ACTIVITY)


def _without_narrower(sieve: Sieve) -> Sieve:
    """Beside `a`, the clause `a & {x > 1}` lets no further event pass."""
    if frozenset() in sieve:
        return EVERY_EVENT
    return frozenset(c for c in sieve if len(c) == 1 or not any(wider < c for wider in sieve))


def as_formula(graph: Graph, sieve: Sieve) -> Node:
    """The clauses come in a fixed order, so that the same rules always print the same SQL."""
    clauses = sorted(sieve, key=lambda clause: sorted(test.number for test in clause))
    return graph.or_(*(graph.and_(*clause) for clause in clauses))


def _reads_other_events(node: Node) -> bool:
    """Totals and paused clocks are worked out after a sieve, so it cannot test them."""
    if node.op is Op.IN_TIME:
        return isinstance(node.detail.clock, PausedClock)
    return node.op is Op.CONDITION and any(totals_in(node.detail))


class Visibility:
    """Its sieves test activities and the `testable` primitives. Any other may hold anywhere."""

    def __init__(self, graph: Graph, testable: Collection[Op]) -> None:
        self._graph, self._testable = graph, testable
        self._known: dict[tuple[Node, bool], Sieve] = {}

    def where(self, node: Node, holds: bool = True) -> Sieve:
        """The events at which the formula may hold or, without `holds`, may fail."""
        if (node, holds) not in self._known:
            self._known[node, holds] = self._where(node, holds)
        return self._known[node, holds]

    def _where(self, node: Node, holds: bool) -> Sieve:
        graph = self._graph
        if node.op is Op.NOT:
            return self.where(node.operands[0], not holds)
        if node.op in (Op.TRUE, Op.FALSE):
            return EVERY_EVENT if holds == (node.op is Op.TRUE) else NO_EVENT
        if node.op in (Op.AND, Op.OR):
            sieves = [self.where(operand, holds) for operand in node.operands]
            if holds == (node.op is Op.OR):
                return any_of(sieves)
            passing = EVERY_EVENT
            for sieve in sieves:
                passing = both(passing, sieve)
            return passing
        if node.op is Op.ACTIVITY and holds:
            return frozenset(
                frozenset([graph.activity(frozenset([c]))]) for c in sorted(node.detail)
            )
        # Nearly all events are not of some one activity, and not the first or the last.
        is_testable = node.op in self._testable and not _reads_other_events(node)
        if is_testable and (holds or node.op not in AT_THE_ENDS):
            return frozenset([frozenset([node if holds else graph.not_(node)])])
        return EVERY_EVENT

    def seen_by(
        self, formulas: Iterable[Node], enters: Callable[[Node], bool] = lambda node: True
    ) -> Sieve:
        """With these events, the formulas are right at each of them, whichever others are missing.

        Only the nodes that `enters` count.
        """
        return any_of(self._seen(node) for node in reachable(formulas, enters) if enters(node))

    def _seen(self, node: Node) -> Sieve:
        if node.op in SEARCHES:
            hold, goal = node.operands
            return any_of([self.where(goal), self.where(hold, holds=False)])
        if node.op in (Op.AT_LEAST, Op.IN_TRACE):
            return self.where(node.operands[0])
        if node.op is Op.SINCE_START:
            return self.where(self._graph.node(Op.START))
        return self.where(node) if node.op in AT_THE_ENDS else NO_EVENT

    def seen_by_total(self, total: Total, names_of_activity: Container[str]) -> Sieve:
        """The events that its WHERE may choose."""
        graph = self._graph

        def formula(test: Expression) -> Node:
            match test:
                case Operation("=" | "IN", (Attribute(name), *values)) if name in names_of_activity:
                    texts = [
                        v.value for v in values if isinstance(v, Value) and type(v.value) is str
                    ]
                    if len(texts) == len(values):
                        return graph.or_(*map(graph.named_activity, texts))
            return graph.node(Op.CONDITION, (), test)

        if total.where is None:
            return NO_EVENT if total.function == OCCURRENCE else EVERY_EVENT
        return self.where(graph.and_(*map(formula, conjuncts(total.where))))

    def seen_by_pause(self, since: Node, until: Node, chronological: bool) -> Sieve:
        """The events at which a clock may stop or go on.

        Where any event with a time ends the pause, that is the next one, if missing times are last.
        """
        stops = self.where(since)
        if until is self._graph.true and chronological:
            until = self._graph.node(Op.FOLLOWS, (), stops)
        return any_of([stops, self.where(until)])

    def needed(
        self, formulas: Iterable[tuple[Node, Sieve]], enters: Callable[[Node], bool]
    ) -> Mapping[Node, Sieve]:
        """The events at which each subformula that `enters` must be right.

        Each formula comes with the events at which it must be. In `a & !F[0, 1h] b`, the search is
        needed only at an a.
        """
        asked: dict[Node, set[Sieve]] = defaultdict(set)
        for formula, sieve in formulas:
            asked[formula].add(sieve)
        nodes = reachable(asked, enters)
        needed = {}
        # A node is made after its operands, so this order meets all its users before it.
        for node in sorted(nodes, key=lambda node: -node.number):
            if enters(node):
                needed[node] = any_of(asked[node])
                passed_on = self._passed_on(node, needed[node])
                for operand in node.operands:
                    asked[operand].add(passed_on)
        return needed

    def _passed_on(self, node: Node, needed: Sieve) -> Sieve:
        if node.op in (Op.AND, Op.OR):
            return both(needed, self.where(node, holds=node.op is Op.AND))
        return needed if node.op in (Op.NOT, Op.IFF, Op.ANCHORED) else EVERY_EVENT


_USUAL_SHARE = 0.1
"""The share of a log that we expect of an activity, or of first events, if we cannot look."""


def activity_in(graph: Graph, clause: Clause) -> str | None:
    return next((graph.activities[min(test.detail)] for test in _activities_in(clause)), None)


def share_of(graph: Graph, sieve: Sieve, activities: Mapping[str, float] | None) -> float:
    """A guess at the share of the events that pass, from the share of each activity."""

    def share_passing(test: Node) -> float:
        if test.op is Op.FOLLOWS:
            return share_of(graph, test.detail, activities)
        return _USUAL_SHARE if test.op in AT_THE_ENDS else 0.5

    passing: dict[str | None, float] = defaultdict(float)
    for clause in sieve:
        share = prod(map(share_passing, clause - _activities_in(clause)))
        passing[activity_in(graph, clause)] += share
    total = passing.pop(None, 0)
    for name, share in passing.items():
        total += min(share, 1) * (activities.get(name or "", 0) if activities else _USUAL_SHARE)
    return min(total, 1)
