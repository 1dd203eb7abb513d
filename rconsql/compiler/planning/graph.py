"""The formula graph: a few primitives, with constants folded and equal subformulas as one node."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import Enum, IntEnum, auto
from operator import attrgetter
from typing import Any, NamedTuple

from rconsql.logic import formulas as f
from rconsql.logic.conditions import Expression
from rconsql.logic.formulas import Bound, Formula, PausedClock
from rconsql.logic.printing import bound_text, formula_text, name_text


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
    """The event is within a bound of the first of its trace."""
    IN_TIME = auto()
    """The as-of time is within a bound of the event."""
    CORRELATION = auto()
    """A condition on the event and on the anchor: the event at which the rule is evaluated."""
    ELAPSED = auto()
    """The time between the anchor and the event is within a bound."""
    NOT = auto()
    AND = auto()
    OR = auto()
    IFF = auto()
    SEARCH = auto()
    """Operands (hold, goal): a goal lies strictly ahead, or behind, and hold holds up to it."""
    DISTANCE = auto()
    """Not a truth but a number: how far it is to the goal that the same SEARCH would find."""
    STEPS = auto()
    """The same in events. It means nothing where there is no such goal."""
    FOLLOWS = auto()
    """The event before passes a sieve. Only sieves have this."""
    AT_LEAST = auto()
    """Its operand holds so many times: from here on, or at the other events of the trace."""
    IN_TRACE = auto()
    """Its operand holds at some event of the trace."""
    UNION = auto()
    """An OR over all the rules of a specification, which may be too wide for one step."""
    ANCHORED = auto()
    """Its operand with the anchor at this event, evaluated over pairs of the case's events."""

    __hash__ = object.__hash__  # Enum's own runs in Python, and every node hashes its operator.


class Scope(NamedTuple):
    """Where a SEARCH looks."""

    forward: bool
    bound: Bound | None = None
    correlations: tuple[Expression, ...] = ()
    """Conditions between this event and the goal that window functions can decide."""
    until_own_activity: bool = False
    """Whether the search also ends at the next event with this event's activity."""

    @property
    def regroups(self) -> bool:
        """Whether its windows take the events by their values or times, and not by position."""
        return bool(self.correlations or (self.bound and self.bound.low))


class Reads(IntEnum):
    """How much of the log it takes to evaluate a formula."""

    ACTIVITIES = auto()
    EVENT_VALUES = auto()
    """Also attributes or times, of one event at a time: `F {amount > 5}`."""
    CASE_VALUES = auto()
    """Also those of two events together: `F[0, 2d] b`."""


SEARCHES = (Op.SEARCH, Op.DISTANCE, Op.STEPS)
_READS = dict.fromkeys((Op.CONDITION, Op.HAS_TIME, Op.IN_TIME), Reads.EVENT_VALUES)
_READS |= dict.fromkeys(
    (Op.SINCE_START, Op.CORRELATION, Op.ELAPSED, Op.ANCHORED), Reads.CASE_VALUES
)


def own_reads(op: Op, detail: Any) -> Reads:
    """What a node reads itself, whatever its operands do."""
    if op in SEARCHES and (detail.bound or detail.correlations):
        return Reads.CASE_VALUES
    return _READS.get(op, Reads.ACTIVITIES)


class Node:
    __slots__ = ("codes", "detail", "needs_anchor", "number", "op", "operands", "reads")

    def __init__(self, number: int, op: Op, operands: tuple["Node", ...], detail: Any) -> None:
        self.number = number
        self.op = op
        self.operands = operands
        self.detail = detail
        self.codes: frozenset[int] | None = None
        """If known, the only activities at which the formula can hold."""
        self.needs_anchor = op is Op.CORRELATION or op is Op.ELAPSED
        """Whether the formula still depends on where the anchor is."""
        self.reads = own_reads(op, detail)
        for operand in operands:
            if operand.reads > self.reads:
                self.reads = operand.reads
            if operand.needs_anchor and op is not Op.ANCHORED:
                self.needs_anchor = True


def reachable(roots: Iterable[Node], enters: Callable[[Node], bool]) -> list[Node]:
    """The roots and what is in them, each once, looking only into the nodes that `enters`."""
    found: dict[Node, None] = {}
    pending = list(roots)[::-1]
    while pending:
        if (node := pending.pop()) not in found:
            found[node] = None
            if enters(node):
                pending.extend(reversed(node.operands))
    return list(found)


CONNECTIVES = frozenset((Op.NOT, Op.AND, Op.OR, Op.IFF))
_by_number = attrgetter("number")


class Graph:
    def __init__(self) -> None:
        self.nodes: dict[Hashable, Node] = {}
        self.codes: dict[str, int] = {}
        """A code from 1 for each activity that a formula names. All others share the code 0."""
        self.activities: list[str] = [""]
        """The activity of each code."""
        self.origins: dict[Node, Formula] = {}
        """What the user wrote for a node, for names and comments."""
        self.pauses: dict[PausedClock, tuple[Node, Node]] = {}
        """The formulas at which each paused clock stops, and at which it goes on."""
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

    def named_activity(self, name: str) -> Node:
        if name not in self.codes:
            self.codes[name] = len(self.activities)
            self.activities.append(name)
        return self.activity(frozenset([self.codes[name]]))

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

    def search(self, scope: Scope, hold: Node, goal: Node) -> Node:
        return self.false if goal is self.false else self.node(Op.SEARCH, (hold, goal), scope)

    def in_trace(self, operand: Node) -> Node:
        return operand if operand in (self.true, self.false) else self.node(Op.IN_TRACE, (operand,))

    def with_operands(self, node: Node, operands: Sequence[Node]) -> Node:
        """The node's operator on other operands, folded anew."""
        match node.op:
            case Op.AND:
                return self.and_(*operands)
            case Op.OR:
                return self.or_(*operands)
            case Op.NOT:
                return self.not_(*operands)
            case Op.IFF:
                return self.iff(*operands)
            case Op.SEARCH:
                return self.search(node.detail, *operands)
        return self.node(node.op, tuple(operands), node.detail)


_MOST_OPERANDS = 8
_SYMBOLS = {Op.AND: " & ", Op.OR: " | ", Op.UNION: " | ", Op.IFF: " <-> "}


def describe(graph: Graph, node: Node, depth: int = 3) -> str:
    """The node as text for names and comments, in the user's words if they wrote it."""
    if node in graph.origins and node not in (graph.true, graph.false):
        return formula_text(graph.origins[node], at_least=6)
    match node.op:
        case Op.ACTIVITY:
            names = [name_text(graph.activities[code]) for code in sorted(node.detail)]
            return names[0] if len(names) == 1 else f"({' | '.join(names)})"
        case Op.CONDITION | Op.CORRELATION:
            return formula_text(f.Condition(node.detail))
        case Op.HAS_TIME:
            return "(has a time)"
        case Op.IN_TIME:
            return f"(within {bound_text(node.detail)} of the as-of time)"
        case Op.ELAPSED:
            return f"(within {bound_text(node.detail)} of the anchor)"
    if not node.operands or not depth:
        return "..." if node.operands else node.op.name.lower()
    parts = [describe(graph, operand, depth - 1) for operand in node.operands[:_MOST_OPERANDS]]
    match node.op:
        case Op.IN_TRACE:
            return f"({parts[0]} anywhere in the case)"
        case Op.SEARCH | Op.DISTANCE | Op.STEPS:
            return _search_text(node, *parts)
        case Op.AT_LEAST:
            return f"({parts[0]} {node.detail[0]} or more times)"
        case Op.NOT:
            return f"!{parts[0]}"
        case Op.ANCHORED:
            return parts[0]
    if len(node.operands) > len(parts):
        parts.append("...")
    return f"({_SYMBOLS[node.op].join(parts)})"


def _search_text(node: Node, hold: str, goal: str) -> str:
    scope, bound = node.detail, bound_text(node.detail.bound)
    if scope.correlations:
        conditions = (formula_text(f.Condition(each)) for each in scope.correlations)
        goal = f"({' & '.join((goal, *conditions))})"
    if scope.until_own_activity:
        hold = "(another activity than this event's)"
    step, eventually, until = "XFU" if scope.forward else "YOS"
    if hold == "true":
        return f"{step} {eventually}{bound} {goal}"
    if hold == "false":
        return f"{step}{bound} {goal}"
    return f"{step} ({hold} {until}{bound} {goal})"
