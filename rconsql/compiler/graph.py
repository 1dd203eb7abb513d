"""The formula graph: a few primitives, with constants folded and equal subformulas as one node."""

from collections.abc import Hashable, Iterable
from enum import Enum, auto
from operator import attrgetter
from typing import Any, NamedTuple

from rconsql.logic.conditions import Expression
from rconsql.logic.formulas import Bound


class Op(Enum):
    TRUE = auto()
    FALSE = auto()
    START = auto()
    END = auto()
    ACTIVITY = auto()
    """The event's activity is one of a set of codes."""
    CONDITION = auto()
    """A condition on the event alone."""
    HAS_TIME = auto()
    SINCE_START = auto()
    LINK = auto()
    """A condition on the event and on the anchor: the event at which the rule is evaluated."""
    ELAPSED = auto()
    """The time between the anchor and the event is within a bound."""
    NOT = auto()
    AND = auto()
    OR = auto()
    IFF = auto()
    SEEK = auto()
    """Operands (hold, goal): a goal lies strictly ahead, or behind, and hold holds up to it."""
    AT_LEAST = auto()
    UNION = auto()
    """A specification's formula that was too wide for one step and has a column already."""
    ANCHORED = auto()
    """Its operand with the anchor at this event, evaluated over all pairs of the case's events."""

    __hash__ = object.__hash__  # Enum's own runs in Python, and every node hashes its operator.


class Search(NamedTuple):
    """The details of a SEEK."""

    forward: bool
    bound: Bound | None = None
    links: tuple[Expression, ...] = ()
    """Conditions between this event and the goal that window functions can decide."""
    until_own_activity: bool = False
    """Whether the search also ends at the next event with this event's activity."""


class Node:
    __slots__ = ("codes", "detail", "linked", "number", "op", "operands")

    def __init__(self, number: int, op: Op, operands: tuple["Node", ...], detail: Any) -> None:
        self.number = number
        self.op = op
        self.operands = operands
        self.detail = detail
        self.codes: frozenset[int] | None = None
        """If known, the only activities at which the formula can hold."""
        self.linked = op is Op.LINK or op is Op.ELAPSED
        """Whether the formula still depends on where the anchor is."""
        if op is not Op.ANCHORED:
            for operand in operands:
                self.linked |= operand.linked


CONNECTIVES = frozenset((Op.NOT, Op.AND, Op.OR, Op.IFF))
_by_number = attrgetter("number")


class Graph:
    def __init__(self) -> None:
        self.nodes: dict[Hashable, Node] = {}
        self.true = self.node(Op.TRUE)
        self.false = self.node(Op.FALSE)
        self.false.codes = frozenset()
        self._negations = {self.true: self.false, self.false: self.true}

    def node(self, op: Op, operands: tuple[Node, ...] = (), detail: Hashable = None) -> Node:
        key = (op, operands, detail)
        node = self.nodes.get(key)
        if node is None:
            node = self.nodes[key] = Node(len(self.nodes), op, operands, detail)
        return node

    def activity(self, codes: frozenset[int]) -> Node:
        node = self.node(Op.ACTIVITY, (), codes)
        node.codes = codes
        return node

    def not_(self, operand: Node) -> Node:
        negation = self._negations.get(operand)
        if negation is None:
            negation = self._negations[operand] = self.node(Op.NOT, (operand,))
            self._negations[negation] = operand
        return negation

    def _gather(self, op: Op, operands: Iterable[Node], neutral: Node) -> set[Node] | None:
        """The distinct operands that matter, or None if they decide the connective."""
        gathered: set[Node] = set()
        for operand in operands:
            if operand.op is op:
                gathered.update(operand.operands)
            else:
                gathered.add(operand)
        gathered.add(neutral)
        if not gathered.isdisjoint(map(self._negations.get, gathered)):
            return None
        gathered.remove(neutral)
        return gathered

    def and_(self, *operands: Node) -> Node:
        gathered = self._gather(Op.AND, operands, self.true)
        if gathered is None:
            return self.false
        if len(gathered) < 2:
            return gathered.pop() if gathered else self.true
        codes = None
        for operand in gathered:
            if operand.codes is not None:
                codes = operand.codes if codes is None else codes & operand.codes
        if codes is not None and not codes:
            return self.false
        node = self.node(Op.AND, tuple(sorted(gathered, key=_by_number)))
        node.codes = codes
        return node

    def or_(self, *operands: Node) -> Node:
        gathered = self._gather(Op.OR, operands, self.false)
        if gathered is None:
            return self.true
        activities = [operand for operand in gathered if operand.op is Op.ACTIVITY]
        if len(activities) > 1:
            gathered.difference_update(activities)
            gathered.add(self.activity(frozenset().union(*(a.detail for a in activities))))
        if len(gathered) < 2:
            return gathered.pop() if gathered else self.false
        node = self.node(Op.OR, tuple(sorted(gathered, key=_by_number)))
        codes = [operand.codes for operand in gathered if operand.codes is not None]
        if len(codes) == len(gathered):
            node.codes = frozenset().union(*codes)
        return node

    def iff(self, left: Node, right: Node) -> Node:
        left, right = sorted((left, right), key=_by_number)
        if left is self.true or left is self.false:
            return right if left is self.true else self.not_(right)
        return self.true if left is right else self.node(Op.IFF, (left, right))

    def seek(self, search: Search, hold: Node, goal: Node) -> Node:
        return self.false if goal is self.false else self.node(Op.SEEK, (hold, goal), search)

    def connective(self, op: Op, operands: list[Node]) -> Node:
        if op is Op.AND:
            return self.and_(*operands)
        if op is Op.OR:
            return self.or_(*operands)
        return self.not_(*operands) if op is Op.NOT else self.iff(*operands)
