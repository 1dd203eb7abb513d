"""Decides how to evaluate the searches that compare two events: by windows, or by a join.

In `a => F (b & {same who})`, the anchor is the a at which the rule is evaluated. A window that is
partitioned by `who` finds its b. No window can do that for `{T.x = A.x + 1}`, so there the anchors
are joined with the events that they can see.
"""

from typing import NamedTuple

from rconsql.compiler.planning.graph import (
    CONNECTIVES,
    SEARCHES,
    Graph,
    Node,
    Op,
    Reads,
    Scope,
    reachable,
)
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import (
    OCCURRENCE,
    Attribute,
    Expression,
    Operation,
    Total,
    compared_with_itself,
    leaves_in,
    operation,
)
from rconsql.options.naming import option

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Anchoring:
    """`chronological` promises that time never runs backwards within a case."""

    def __init__(self, graph: Graph, chronological: bool) -> None:
        self._graph, self._chronological = graph, chronological
        self._joined: dict[Node, Node] = {}
        self._anchored: dict[Node, Node] = {}

    def anchor(self, formula: Node) -> Node:
        """The formula with its anchor at the event where it is evaluated."""
        return self._anchor_here(self._with_joined_bounds(formula))

    def _needs_ordered_times(self, node: Node) -> bool:
        """A window takes the next goal for the nearest in time, which it may not be here."""
        return (
            not self._chronological
            and node.op in SEARCHES
            and node.detail.bound is not None
            and node.operands[0] is not self._graph.false
        )

    def _with_joined_bounds(self, node: Node) -> Node:
        if self._chronological or node.reads < Reads.CASE_VALUES or node.op is Op.ANCHORED:
            return node
        if node not in self._joined:
            operands = [self._with_joined_bounds(operand) for operand in node.operands]
            rebuilt = self._graph.with_operands(node, operands)
            # With a correlation in it, a search gets the rule's anchor instead of its own.
            on_its_own = self._needs_ordered_times(rebuilt) and not rebuilt.needs_anchor
            self._joined[node] = self._over_pairs(rebuilt) if on_its_own else rebuilt
        return self._joined[node]

    def _anchor_here(self, node: Node) -> Node:
        if not node.needs_anchor:
            return node
        if node not in self._anchored:
            graph = self._graph
            if node.op in CONNECTIVES:
                anchored = graph.with_operands(node, [self._anchor_here(o) for o in node.operands])
            elif node.op is Op.CORRELATION:
                condition = _at_the_anchor(node.detail)
                anchored = graph.node(Op.CONDITION, (), condition) if condition else graph.false
            else:
                anchored = self._by_windows(node) or self._over_pairs(node)
            self._anchored[node] = anchored
        return self._anchored[node]

    def _by_windows(self, node: Node) -> Node | None:
        """The same search with its correlations in its scope, if windows can decide them."""
        if node.op not in SEARCHES or self._needs_ordered_times(node):
            return None
        graph, (hold, goal) = self._graph, node.operands
        parts = goal.operands if goal.op is Op.AND else (goal,)
        plain = graph.and_(*(part for part in parts if part.op is not Op.CORRELATION))
        correlations = tuple(part.detail for part in parts if part.op is Op.CORRELATION)
        scope = node.detail._replace(correlations=correlations)
        if hold.needs_anchor or plain.needs_anchor:
            return None
        is_unhindered = hold is graph.true and node.op is Op.SEARCH
        if hold is graph.false or _windows_can_decide(scope, is_unhindered):
            found = graph.search(scope, hold, plain)
            return found if node.op is Op.SEARCH else graph.node(node.op, (hold, plain), scope)
        return None

    def _over_pairs(self, node: Node) -> Node:
        graph = self._graph
        inner = reachable(node.operands, lambda each: each.needs_anchor)
        if any(map(self._needs_ordered_times, inner)):
            raise RconsqlError(
                "a time bound with a correlation stands inside another temporal operator, which "
                "needs events in the order of their times, and these may not be. Order them by "
                f"time with {option('order')}, or move the bound to the outer operator."
            )
        if node.op in SEARCHES and node.detail.bound:
            hold, goal = node.operands
            timely = graph.and_(goal, graph.node(Op.ELAPSED, (), node.detail.bound))
            if node.op is not Op.SEARCH:
                node = graph.node(node.op, (hold, timely), node.detail)
            else:
                node = graph.search(Scope(node.detail.forward), hold, timely)
        return graph.node(Op.ANCHORED, (node,))


class Correlations(NamedTuple):
    """Correlations by kind. Window functions can decide all but the `other` without a join."""

    same: tuple[str, ...]
    """Attributes that the two events share: a window partitions by them."""
    different: tuple[str, ...]
    ordered: tuple[Operation, ...]
    """Comparisons with the goal's side on the left and the anchor's on the right."""
    other: tuple[Expression, ...]


def _sides(expression: Expression) -> set[bool]:
    return {leaf.of_activation for leaf in leaves_in(expression)}


def _shared_attribute(comparison: Operation) -> Attribute | None:
    """x, for `T.x = A.x` and the like. Two sums may be equal and yet differ in their last digit."""
    shared = compared_with_itself(comparison)
    is_rounded = isinstance(shared, Total) and shared.function not in ("COUNT", OCCURRENCE)
    return None if is_rounded else shared


def anchor_side(correlation: Expression) -> int | None:
    """Where a value of the anchor must equal one of the other event: its side, 0 for the left."""
    if not isinstance(correlation, Operation) or correlation.operator != "=":
        return None
    sides = list(map(_sides, correlation.operands))
    return sides.index({True}) if {True} in sides and {False} in sides else None


def sort_correlations(correlations: tuple[Expression, ...]) -> Correlations:
    shared: dict[str, list[str]] = {"=": [], "!=": []}
    ordered, other = [], []
    for each in correlations:
        assert isinstance(each, Operation)
        sides = [_sides(operand) for operand in each.operands]
        if each.operator in shared and (attribute := _shared_attribute(each)):
            shared[each.operator].append(attribute.name)
        elif each.operator in _MIRRORED and sides == [{False}, {True}]:
            ordered.append(each)
        elif each.operator in _MIRRORED and sides == [{True}, {False}]:
            ordered.append(Operation(_MIRRORED[each.operator], each.operands[::-1]))
        else:
            other.append(each)
    return Correlations(tuple(shared["="]), tuple(shared["!="]), tuple(ordered), tuple(other))


def _windows_can_decide(scope: Scope, unhindered: bool) -> bool:
    """`unhindered` says that any goal will do, as nothing has to hold on the way to it."""
    kinds = sort_correlations(scope.correlations)
    if kinds.other or len(kinds.different) + len(kinds.ordered) > 1:
        return False
    if kinds.ordered:
        return unhindered and scope.bound is None
    return not kinds.different or scope.bound is None or scope.bound.low == 0


def _at_the_anchor(correlation: Expression) -> Expression | None:
    """What is left of it where both events are one: of `same x`, that x is there.

    None if it cannot hold there, as `different x` cannot.
    """
    assert isinstance(correlation, Operation)
    if correlation.operator in ("=", "!=", *_MIRRORED) and (own := _shared_attribute(correlation)):
        is_there = operation("NOT", operation("IS NULL", own))
        return is_there if correlation.operator in ("=", "<=", ">=") else None
    return correlation
