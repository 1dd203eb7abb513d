"""Searches for plain activities, all answered by a few window columns.

Rules over dozens of activities would need two columns of distances for each. The set of activities
ahead, as the bits of an integer, answers `F a` for 62 of them at the cost of one.
"""

from collections import defaultdict
from collections.abc import Callable

from rconsql.compiler import sqltree as q
from rconsql.compiler.dialect import Dialect
from rconsql.compiler.graph import Graph, Node, Op, Search
from rconsql.compiler.layers import Label, Layers, Reach, derived
from rconsql.compiler.sqltree import Sql
from rconsql.compiler.traces import BITS

FEWEST_ACTIVITIES = 8
"""With fewer, distances cost little and are easier to read."""


class ActivitySets:
    def __init__(self, dialect: Dialect, graph: Graph, layers: Layers) -> None:
        self._dialect, self._graph, self._layers = dialect, graph, layers

    def label(self, search: Search, hold: Node, goal: Node) -> Label | None:
        """None if the search is not one for a plain activity."""
        if search.bound or search.links:
            return None
        forward, true = search.forward, self._graph.true
        if goal.op is Op.ACTIVITY and hold is self._graph.false:
            return self._is_among(self._adjacent_code(forward), goal)
        if hold is not true:
            return None
        if goal.op is Op.ACTIVITY and search.until_own_activity:
            return (
                self._meets(self._in_turn, forward, goal) if self._dialect.varies_frames else None
            )
        if goal.op is Op.ACTIVITY:
            return (
                self._meets(self._beyond, forward, goal) if self._dialect.has_bit_windows else None
            )
        parts = {operand.op: operand for operand in goal.operands} if goal.op is Op.AND else {}
        ends_with = len(goal.operands) == 2 and parts.keys() == {Op.ACTIVITY, Op.END}
        if ends_with and forward and not search.until_own_activity:
            return self._is_among(self._last_code(), parts[Op.ACTIVITY])
        return None

    @staticmethod
    def _is_among(code: Label, activities: Node) -> Label:
        return derived(q.is_in(code.sql, sorted(activities.detail)), code)

    def _meets(self, sets: Callable[[bool, int], Label], forward: bool, goal: Node) -> Label:
        wanted: dict[int, int] = defaultdict(int)
        for code in goal.detail:
            wanted[code // BITS] |= 1 << code % BITS
        columns = {word: sets(forward, word) for word in sorted(wanted)}
        tests = [
            q.op(self._dialect.fill(self._dialect.bit_and, column.sql, wanted[word]), ">", 0)
            for word, column in columns.items()
        ]
        return derived(q.or_(*tests), *columns.values())

    def _column(
        self, stem: str, key: object, value: Callable[[], Label], none: int, meaning: str
    ) -> Label:
        def define() -> Label:
            window = value()
            return derived(q.call("COALESCE", window.sql, none), window)

        return self._layers.column((stem, key), stem, define, lambda: meaning)

    def _adjacent_code(self, forward: bool) -> Label:
        def code() -> Label:
            # ClickHouse gives 0 beyond the trace's end, which is no named activity's code either.
            return self._layers.neighbour("code", forward)

        side = "next" if forward else "previous"
        return self._column(f"{side}_code", None, code, 0, f"the code of the {side} event")

    def _last_code(self) -> Label:
        at_end = Label(q.case((q.op("pos", "=", "trace_length"), "code")))
        return self._column(
            "last_code",
            None,
            lambda: self._layers.over("MAX", at_end, Reach(forward=True)),
            0,
            "the code of the last event, if that is a later one",
        )

    def _bit(self, word: int) -> Sql:
        in_word = q.op(self._dialect.fill(self._dialect.quotient, "code", BITS), "=", word)
        bit = self._dialect.fill(self._dialect.bit, q.op("code", "%", BITS))
        return q.case((in_word, bit), otherwise=0)

    def _beyond(self, forward: bool, word: int) -> Label:
        side = "later" if forward else "earlier"
        return self._column(
            f"{side}_codes",
            word,
            lambda: self._layers.over(self._dialect.bit_or, Label(self._bit(word)), Reach(forward)),
            0,
            f"the activities of all {side} events: bit k stands for the code {word * BITS} + k",
        )

    def _in_turn(self, forward: bool, word: int) -> Label:
        side = "next" if forward else "previous"

        def gap() -> Label:
            alike = self._layers.neighbour("pos", forward, keys=("code",))
            steps = q.call("ABS", q.op(alike.sql, "-", "pos"))
            return Label(q.call("COALESCE", steps, "trace_length"))

        def codes() -> Label:
            meaning = f"steps to the {side} event with the same code"
            steps = self._layers.column(("turn", forward), "turn", gap, lambda: meaning)
            return self._layers.over_steps(self._dialect.bit_or, self._bit(word), steps, forward)

        meaning = (
            f"the activities up to the {side} event with the same code, from the code {word * BITS}"
        )
        return self._column(f"{side}_turn_codes", word, codes, 0, meaning)
