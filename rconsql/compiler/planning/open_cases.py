"""Tells the violations that stand from those that an open case may still mend.

In an open case, a formula that looks ahead may be undecided. So each formula gets two readings:
it *surely* holds, whatever comes, or it *possibly* holds. `F b` surely holds if a b has come, and
possibly holds as long as the case is open. Both are plain formulas again, so no later stage needs
a third truth value. An event violates a rule if its violation surely holds.
"""

from dataclasses import dataclass
from typing import Literal

from rconsql.compiler.planning.graph import Graph, Node, Op, Scope
from rconsql.logic.formulas import Bound, Formula


@dataclass(frozen=True)
class OpenCases:
    """When the log is judged, and which of its cases have ended."""

    as_of: int | Literal["now", "last event"] = "last event"
    """A number is in microseconds since 1970. The two others are looked up as the SQL runs."""
    closed_by: Formula | None = None
    closed_after: Bound | None = None
    """A case is closed if none of its events is within this bound of the as-of time."""
    only_deadlines: bool = False
    """Whether only an obligation with a deadline can be pending."""


def is_open(graph: Graph, closed_by: Node | None, closed_after: Bound | None) -> Node:
    """A formula that holds at every event of an open case."""
    closed = [graph.in_trace(closed_by)] if closed_by else []
    if closed_after:
        is_recent = graph.in_trace(graph.node(Op.IN_TIME, (), closed_after))
        closed.append(graph.and_(graph.in_trace(graph.node(Op.HAS_TIME)), graph.not_(is_recent)))
    return graph.not_(graph.or_(*closed))


class OpenReadings:
    def __init__(self, graph: Graph, open_case: Node, only_deadlines: bool) -> None:
        self._graph, self._open, self._only_deadlines = graph, open_case, only_deadlines
        self._known: dict[tuple[Node, bool], Node] = {}

    def surely(self, node: Node) -> Node:
        return self._read(node, surely=True)

    def _read(self, node: Node, surely: bool) -> Node:
        if (node, surely) not in self._known:
            self._known[node, surely] = self._define(node, surely)
        return self._known[node, surely]

    def _define(self, node: Node, surely: bool) -> Node:
        graph = self._graph
        if node.op is Op.END and surely and not self._only_deadlines:
            return graph.and_(node, graph.not_(self._open))
        if not node.operands:
            return node
        if node.op is Op.NOT:
            return graph.not_(self._read(node.operands[0], not surely))
        if node.op is Op.IFF and any(
            self.surely(o) is not self._read(o, False) for o in node.operands
        ):
            neither = graph.and_(*map(graph.not_, node.operands))
            return self._read(graph.or_(graph.and_(*node.operands), neither), surely)
        so_far = graph.with_operands(node, [self._read(each, surely) for each in node.operands])
        return so_far if surely else graph.or_(so_far, self._still_to_come(node))

    def _still_to_come(self, node: Node) -> Node:
        """Whether an event that the case does not have yet may make the node hold."""
        graph = self._graph
        if node.op is Op.AT_LEAST:
            return graph.and_(self._open, self._has_time_left(None, node.operands[0]))
        if node.op is not Op.SEARCH or not node.detail.forward:
            return graph.false
        hold, goal = node.operands
        if hold is graph.false:
            way_is_clear = graph.node(Op.END)
        else:
            broken = graph.not_(self._read(hold, surely=False))
            way_is_clear = graph.not_(graph.search(Scope(forward=True), graph.true, broken))
        return graph.and_(self._open, self._has_time_left(node.detail.bound, goal), way_is_clear)

    def _has_time_left(self, bound: Bound | None, goal: Node) -> Node:
        """Whether the search's deadline is still ahead, and any that runs from the case's start."""
        graph = self._graph
        deadlines = [self._in_time(bound)] if bound else []
        for part in goal.operands if goal.op is Op.AND else (goal,):
            if part.op is Op.SINCE_START:
                first = graph.and_(graph.node(Op.START), self._in_time(part.detail))
                deadlines.append(graph.in_trace(first))
        return graph.and_(*deadlines) if deadlines or not self._only_deadlines else graph.false

    def _in_time(self, bound: Bound) -> Node:
        if bound.high is None:
            return self._graph.false if self._only_deadlines else self._graph.node(Op.HAS_TIME)
        return self._graph.node(Op.IN_TIME, (), Bound(0, bound.high, bound.clock))
