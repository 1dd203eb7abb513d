"""Writes formulas as tests that are never NULL, and gathers the labels that those read."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.conditions import ConditionWriter
from rconsql.compiler.events.event_table import ACTIVITY, CODE, MICROS, POSITION, TRACE_LENGTH
from rconsql.compiler.events.preparing import as_of_column
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.labels.activity_sets import ActivitySets, alternation_tests
from rconsql.compiler.labels.searches import Searches, within
from rconsql.compiler.planning.graph import CONNECTIVES, Graph, Node, Op, describe
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.formulas import Bound

ANCHOR = "anchor"
"""The prefix of the anchor's columns, where events are joined in pairs."""

# A subformula gets a column of its own if it would otherwise be written out this deep, or twice
# with this many parts.
_DEEPEST_INLINE = 12
_LARGEST_REPEATED = 24


def _count_uses(roots: Iterable[Node]) -> Counter[Node]:
    uses: Counter[Node] = Counter()
    pending = list(roots)
    while pending:
        node = pending.pop()
        uses[node] += 1
        if uses[node] == 1 and node.op is not Op.ANCHORED:
            pending.extend(node.operands)
    return uses


class FormulaTests:
    """Its windows see the rows that agree in `partition`, and by default those of one trace."""

    def __init__(
        self,
        chain: Chain,
        graph: Graph,
        traces: Traces,
        formulas: Sequence[Node],
        by_sets: bool = False,
        partition: Sequence[Column] = (),
    ) -> None:
        dialect, events = chain.dialect, traces.events
        self.layers, self._step = Layers(chain), traces.step
        self._dialect, self._graph, self._events = dialect, graph, events
        self._coded = CODE in traces.step
        order = () if POSITION in traces.step else traces.order
        self._windows = Windows(
            dialect, self.layers, partition or [traces.id], order, events.ties_matter
        )
        self._searches = Searches(dialect, graph, events, self.layers, self._windows, self)
        self._sets = ActivitySets(dialect, self.layers, self._windows) if by_sets else None
        self._tests = {node: Layered(test) for node, test in traces.known.items()}
        if by_sets and dialect.has_slow_running_windows:
            self._tests |= alternation_tests(chain, graph, traces, formulas, self.layers)
        self._uses = _count_uses(formulas)
        self._extent: dict[Node, tuple[int, int]] = {}

    def labelled(self, numbered: bool = False) -> Step:
        """The step that the tests so far read. It has POSITION if `numbered`, or if it sorts."""
        if numbered:
            self._windows.number_events()
        step = self.layers.stack(self._step, "labels", "what lies ahead of and behind each event")
        places = (column for column in (POSITION, TRACE_LENGTH) if column in step)
        return step.keyed(dict.fromkeys([*step.keys, *places]))

    def describe(self, node: Node) -> str:
        return describe(self._graph, node)

    def attribute_name(self, column: Column) -> str:
        names = (name for name, ours in self._events.attributes.items() if ours == column)
        return next((name for name in names if name not in self._events.derived_types), column.name)

    def test(self, node: Node) -> Layered:
        test = self._tests.get(node)
        if test is None:
            define = self._connective if node.op in CONNECTIVES else self._primitive
            test = self._tests[node] = define(node)
        return test

    def _connective(self, node: Node) -> Layered:
        # Engines test from left to right, and the activity rules out most rows.
        ordered = sorted(node.operands, key=lambda operand: operand.op is not Op.ACTIVITY)
        merged, single = (
            self._sets.absences(ordered) if self._sets and node.op is Op.OR else ([], ordered)
        )
        operands = [*map(self.test, single), *merged]
        trees = [operand.sql for operand in operands]
        if node.op is Op.NOT:
            test = derived(q.not_(*trees), *operands)
        else:
            test = derived(q.fold("=" if node.op is Op.IFF else node.op.name, trees), *operands)
        depths, sizes = zip(*(self._extent.get(each, (0, 1)) for each in ordered), strict=True)
        depth, size = max(depths) + 1, sum(sizes)
        if depth < _DEEPEST_INLINE and (size < _LARGEST_REPEATED or self._uses[node] < 2):
            self._extent[node] = depth, size
            return test
        text = partial(self.describe, node)
        return self.layers.column(node, Naming("holds_{}", "BOOLEAN", text, text), lambda: test)

    def _primitive(self, node: Node) -> Layered:
        match node.op:
            case Op.SEARCH:
                by_set = self._sets and self._sets.test(node.detail, *node.operands)
                return by_set or self._searches.test(node.detail, *node.operands)
            case Op.DISTANCE:
                clock = clock_column(node.detail.bound.clock)
                return self._searches.distance(node.detail, node.operands[1], clock)
            case Op.STEPS:
                return self._searches.distance(node.detail, node.operands[1], POSITION)
            case Op.IN_TRACE:
                return self._in_trace(node.operands[0])
            case Op.AT_LEAST:
                return self._at_least(node.operands[0], *node.detail)
            case Op.ACTIVITY if self._coded:
                return Layered(q.is_in(CODE, sorted(node.detail)))
            case Op.ACTIVITY:
                names = sorted(self._graph.activities[code] for code in node.detail)
                return Layered(q.is_in(ACTIVITY, list(map(q.text, names))))
            case Op.TRUE | Op.FALSE:
                return Layered(q.truth(node.op is Op.TRUE))
            case Op.START | Op.END:
                place = self._windows.value(POSITION)
                return derived(
                    q.op(POSITION, "=", 1 if node.op is Op.START else TRACE_LENGTH), place
                )
            case Op.HAS_TIME:
                return Layered(q.is_present(MICROS))
            case Op.SINCE_START:
                return self._since_start(node.detail)
            case Op.IN_TIME:
                return Layered(within(node.detail, as_of_column(node.detail.clock)))
            case Op.ELAPSED:
                return Layered(
                    within(node.detail, clock_column(node.detail.clock).prefixed(ANCHOR))
                )
        return Layered(q.or_false(self.condition(node)))

    def condition(self, node: Node) -> Sql:
        """Unlike its `test`, this is NULL where a value is missing, and can be a join's key."""
        assert node.op in (Op.CONDITION, Op.CORRELATION)
        # A condition on the anchor alone stands at the anchor, so its `A.` is the event itself.
        prefix = ANCHOR if node.op is Op.CORRELATION else None
        writer = ConditionWriter(
            self._dialect,
            lambda a: self._events.value(a, prefix if a.of_activation else None),
            self._events.population.calendar,
        )
        return writer.test(node.detail)

    def _since_start(self, bound: Bound) -> Layered:
        clock = clock_column(bound.clock)
        naming = Naming("first_{}", "BIGINT", lambda: clock.name)
        first = self.layers.column(clock, naming, partial(self._windows.first, clock))
        return derived(within(bound, first.sql), first)

    def _in_trace(self, operand: Node) -> Layered:
        def define() -> Layered:
            holds = self.test(operand)
            found = self._windows.over_trace("MAX", derived(q.flag(holds.sql), holds))
            return derived(q.op(found.sql, "=", 1), found)

        text = partial(self.describe, operand)
        naming = Naming("any_{}", "BOOLEAN", text, lambda: f"{text()} at any event of the case")
        return self.layers.column((Op.IN_TRACE, operand), naming, define)

    def _at_least(self, operand: Node, times: int, elsewhere: bool) -> Layered:
        def define() -> Layered:
            holds = self.test(operand)
            own = derived(q.flag(holds.sql), holds)
            if not elsewhere:
                return self._windows.over("SUM", own, Reach(forward=True, with_own=True))
            return derived(q.op(self._windows.over_trace("SUM", own).sql, "-", own.sql), own)

        name, where = ("other", "at other events") if elsewhere else ("remaining", "from here on")
        text = partial(self.describe, operand)
        naming = Naming(f"{name}_{{}}", "BIGINT", text, lambda: f"how often {text()} holds {where}")
        occurrences = self.layers.column((operand, elsewhere), naming, define)
        return derived(q.op(occurrences.sql, ">=", times), occurrences)
