"""Searches for plain activities, all answered by a few labels.

Rules over dozens of activities would need labels for each. The set of activities ahead, as the
bits of an integer, answers `F a` for 62 of them at the cost of one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from rconsql.compiler.events.event_table import CODE, POSITION, TRACE_LENGTH
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.planning.graph import Graph, Node, Op, Scope, describe, reachable
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, union_all
from rconsql.compiler.sql.dialect import BITS, Dialect
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import Traces

_FEWEST_ACTIVITIES = 8

_FEWEST_LABELS = 16
"""`alternation_tests` reads the traces twice, which fewer labels do not repay."""

_BEYOND = {True: Column("events_after", "INT"), False: Column("events_before", "INT")}
_BIT = {True: Column("bit_from_end", "BIGINT"), False: Column("bit_from_start", "BIGINT")}


def sets_pay(graph: Graph) -> bool:
    return len(graph.codes) >= _FEWEST_ACTIVITIES


def bit_in_word(dialect: Dialect, code: Column, word: int) -> Sql:
    """A set takes one integer, or word, for every BITS codes. This is 0 in all words but one."""
    in_word = q.op(dialect.fill(dialect.quotient, code, BITS), "=", word)
    return q.case((in_word, dialect.fill(dialect.bit, q.op(code, "%", BITS))), otherwise=0)


def _is_among(code: Layered, activities: Node) -> Layered:
    return derived(q.is_in(code.sql, sorted(activities.detail)), code)


def _seeks_one_activity(node: Node) -> bool:
    if node.op is not Op.SEARCH or node.detail.bound or node.detail.correlations:
        return False
    hold, goal = node.operands
    return hold.op is Op.TRUE and goal.op is Op.ACTIVITY and len(goal.detail) == 1


class ActivitySets:
    def __init__(self, dialect: Dialect, layers: Layers, windows: Windows) -> None:
        self._dialect, self._layers, self._windows = dialect, layers, windows

    def test(self, scope: Scope, hold: Node, goal: Node) -> Layered | None:
        """None if the search is not one for a plain activity."""
        if scope.bound or scope.correlations:
            return None
        forward = scope.forward
        if goal.op is Op.ACTIVITY and hold.op is Op.FALSE:
            return _is_among(self._adjacent_code(forward), goal)
        if hold.op is not Op.TRUE:
            return None
        if goal.op is Op.ACTIVITY:
            sets = self._sets_for(scope)
            return sets and self._compared(sets, goal.detail, missing=False)
        parts = {operand.op: operand for operand in goal.operands} if goal.op is Op.AND else {}
        ends_with = len(goal.operands) == 2 and parts.keys() == {Op.ACTIVITY, Op.END}
        if ends_with and forward and not scope.until_own_activity:
            return _is_among(self._last_code(), parts[Op.ACTIVITY])
        return None

    def absences(self, alternatives: Sequence[Node]) -> tuple[list[Layered], list[Node]]:
        """Tests for the alternatives like `!F a | !F b`, one for each set; and the others."""
        by_scope: dict[Scope, list[Node]] = defaultdict(list)
        for node in alternatives:
            if node.op is Op.NOT and _seeks_one_activity(search := node.operands[0]):
                by_scope[search.detail].append(node)
        tests, merged = [], set()
        for scope, nodes in by_scope.items():
            if len(nodes) > 1 and (sets := self._sets_for(scope)):
                codes = [code for node in nodes for code in node.operands[0].operands[1].detail]
                tests.append(self._compared(sets, codes, missing=True))
                merged.update(nodes)
        return tests, [node for node in alternatives if node not in merged]

    def _sets_for(self, scope: Scope) -> Callable[[int], Layered] | None:
        """The label, for each word, of the activities that such a search can find."""
        if scope.until_own_activity:
            return (
                partial(self._up_to_repeat, scope.forward) if self._dialect.varies_frames else None
            )
        return partial(self._beyond, scope.forward) if self._dialect.has_bit_windows else None

    def _compared(
        self, sets: Callable[[int], Layered], codes: Iterable[int], missing: bool
    ) -> Layered:
        """Whether any of the codes is in the set or, with `missing`, is not."""
        masks: dict[int, int] = defaultdict(int)
        for code in codes:
            masks[code // BITS] |= 1 << code % BITS
        columns, tests = {word: sets(word) for word in sorted(masks)}, []
        for word, column in columns.items():
            found = self._dialect.fill(self._dialect.bit_and, column.sql, masks[word])
            tests.append(q.op(found, "<", masks[word]) if missing else q.op(found, ">", 0))
        return derived(q.or_(*tests), *columns.values())

    def _label(self, name: str, meaning: str, value: Callable[[], Layered]) -> Layered:
        """An empty window gives 0, which is no named activity's code, and is the empty set."""

        def define() -> Layered:
            window = value()
            return derived(q.call("COALESCE", window.sql, 0), window)

        return self._layers.column(
            meaning, Naming("{}", "BIGINT", lambda: name, lambda: meaning), define
        )

    def _adjacent_code(self, forward: bool) -> Layered:
        side = "next" if forward else "previous"
        meaning = f"the code of the {side} event"
        code = Layered(q.sql(CODE))
        return self._label(f"{side}_code", meaning, lambda: self._windows.neighbour(code, forward))

    def _last_code(self) -> Layered:
        at_end = Layered(q.case((q.op(POSITION, "=", TRACE_LENGTH), CODE)))
        return self._label(
            "last_code",
            "the code of the last event, if that is a later one",
            lambda: self._windows.over("MAX", at_end, Reach(forward=True)),
        )

    def _beyond(self, forward: bool, word: int) -> Layered:
        reach, bit = Reach(forward), bit_in_word(self._dialect, CODE, word)
        return self._label(
            f"{reach.side}_codes",
            f"the activities of all {reach.side} events: bit k is the code {word * BITS} + k",
            lambda: self._windows.over(self._dialect.bit_or, Layered(bit), reach),
        )

    def _up_to_repeat(self, forward: bool, word: int) -> Layered:
        """The set of activities between this event and the nearest with the same activity."""
        until = f"the {'next' if forward else 'previous'} event with the same code"

        def gap() -> Layered:
            alike = self._windows.neighbour(Layered(q.sql(POSITION)), forward, same=(CODE,))
            steps = q.call("ABS", q.op(alike.sql, "-", POSITION))
            return Layered(q.call("COALESCE", steps, TRACE_LENGTH))

        def codes() -> Layered:
            naming = Naming("{}", "INT", lambda: "turn", lambda: f"steps to {until}")
            steps = self._layers.column(("turn", forward), naming, gap)
            bit = bit_in_word(self._dialect, CODE, word)
            return self._windows.over_steps(self._dialect.bit_or, bit, steps, forward)

        meaning = f"the activities up to {until}: bit k is the code {word * BITS} + k"
        return self._label("codes_in_turn", meaning, codes)


def _goal_and_stop(node: Node) -> tuple[Node, Node] | None:
    if node.op is not Op.SEARCH or node.detail != Scope(node.detail.forward):
        return None
    hold, goal = node.operands
    stop = hold.operands[0] if hold.op is Op.NOT else hold
    are_activities = hold.op is Op.NOT and stop.op is Op.ACTIVITY and goal.op is Op.ACTIVITY
    return (goal, stop) if are_activities and goal.detail.isdisjoint(stop.detail) else None


def alternation_tests(
    chain: Chain, graph: Graph, traces: Traces, formulas: Iterable[Node], layers: Layers
) -> dict[Node, Layered]:
    """Tests for many searches like "b before the next a", on an engine with slow running windows.

    Each activity gets a *nearness* that is greater the sooner it comes, and 0 if it never does. In
    a short trace, one integer holds all positions of an activity as bits, with the later ones
    lower. Without the bits up to the event's own, that is a nearness, and it takes no running
    window.
    """
    nodes = reachable(formulas, lambda node: node not in traces.known)
    searches = {n: pair for n in nodes if n not in traces.known and (pair := _goal_and_stop(n))}
    wanted = dict.fromkeys((a, n.detail.forward) for n, pair in searches.items() for a in pair)
    if len(wanted) < _FEWEST_LABELS:
        return {}
    columns = {
        (activity, forward): chain.new_column(
            "nearness_of_next_{}" if forward else "nearness_of_previous_{}",
            "BIGINT",
            partial(describe, graph, activity),
        )
        for activity, forward in wanted
    }
    # Before the first layer, all these columns would go through each of its sorts.
    layers.after_first_layer = partial(_add_nearness, chain, traces.id, columns)
    return {
        node: Layered(
            q.op(columns[goal, node.detail.forward], ">", columns[stop, node.detail.forward]), 1
        )
        for node, (goal, stop) in searches.items()
    }


def _add_nearness(
    chain: Chain, trace: Column, columns: dict[tuple[Node, bool], Column], step: Step
) -> Step:
    dialect, places = chain.dialect, []
    beyond = {True: q.op(TRACE_LENGTH, "-", POSITION), False: q.op(POSITION, "-", 1)}
    for forward, events in beyond.items():
        bit = dialect.fill(dialect.bit, q.call("LEAST", events, BITS))
        places += [_BEYOND[forward].define(events), _BIT[forward].define(bit)]
    step = chain.add("bit_places", "each event as a bit", extend(step, places))
    branches = [
        extend(
            step,
            [column.define(nearness(dialect, trace, *key)) for key, column in columns.items()],
            where=q.op(TRACE_LENGTH, comparison, BITS),
        )
        for comparison, nearness in (("<=", _by_bits), (">", _by_running_window))
    ]
    return chain.add("nearness", "in short traces, and in long ones", union_all(branches))


def _by_bits(dialect: Dialect, trace: Column, activity: Node, forward: bool) -> Sql:
    bits = q.case((q.is_in(CODE, sorted(activity.detail)), _BIT[forward]), otherwise=0)
    everywhere = q.over(q.call(dialect.bit_or, bits), [trace])
    return dialect.fill(dialect.bit_and, everywhere, q.op(_BIT[forward], "-", 1))


def _by_running_window(dialect: Dialect, trace: Column, activity: Node, forward: bool) -> Sql:
    ranks = q.case((q.is_in(CODE, sorted(activity.detail)), q.op(_BEYOND[forward], "+", 1)))
    order, frame = [dialect.ordered(POSITION, descending=forward)], q.frame_before("ROWS", 1)
    return q.bigint(q.call("COALESCE", q.over(q.call("MAX", ranks), [trace], order, frame), 0))
