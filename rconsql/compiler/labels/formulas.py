"""Whether a formula holds at an event, as a test on labels. No such test is ever NULL."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.columns import ACTIVITY, CODE, MICROS, POSITION, TRACE_LENGTH
from rconsql.compiler.events.conditions import ConditionWriter
from rconsql.compiler.labels.activity_sets import ActivitySets, alternation_tests
from rconsql.compiler.labels.searches import Searches, apart, within
from rconsql.compiler.labels.windows import Reach, Windows
from rconsql.compiler.planning.graph import CONNECTIVES, Graph, Node, Op, describe
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.traces.traces import Traces

ANCHOR = "anchor"
"""The prefix of the anchor's columns, where a case is joined with itself."""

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
    """Writes the tests of some formulas, and gathers in `layers` the labels that they read."""

    def __init__(
        self,
        chain: Chain,
        graph: Graph,
        traces: Traces,
        partition: Sequence[Column],
        formulas: Sequence[Node],
        by_sets: bool,
    ) -> None:
        dialect, events = chain.dialect, traces.events
        self.layers = Layers(chain)
        self._dialect, self._graph, self._events = dialect, graph, events
        self._coded = CODE in traces.step
        order = () if POSITION in traces.step else events.order
        self._windows = Windows(dialect, self.layers, partition, order)
        self._searches = Searches(dialect, graph, events, self.layers, self._windows, self)
        self._sets = ActivitySets(dialect, self.layers, self._windows) if by_sets else None
        self._tests = {node: Layered(test) for node, test in traces.known.items()}
        if by_sets and dialect.has_slow_running_windows:
            self._tests |= alternation_tests(chain, graph, traces, formulas, self.layers)
        self._uses = _count_uses(formulas)
        self._extent: dict[Node, tuple[int, int]] = {}

    def describe(self, node: Node) -> str:
        return describe(self._graph, node)

    def attribute_name(self, column: Column) -> str:
        names = (name for name, ours in self._events.attributes.items() if ours == column)
        return next(names, column.name)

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
                return self._distance(node)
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
                return Layered(q.op(POSITION, "=", 1 if node.op is Op.START else TRACE_LENGTH))
            case Op.HAS_TIME:
                return Layered(q.is_present(MICROS))
            case Op.SINCE_START:
                return Layered(within(node.detail, "first"))
            case Op.IN_TIME:
                return Layered(within(node.detail, "as_of"))
            case Op.ELAPSED:
                return Layered(within(node.detail, ANCHOR))
        assert node.op in (Op.CONDITION, Op.CORRELATION)
        # A condition on the anchor alone stands at the anchor, so its `A.` is the event itself.
        prefix = ANCHOR if node.op is Op.CORRELATION else None
        writer = ConditionWriter(
            self._dialect,
            lambda a: self._events.value(a, prefix if a.of_activation else None),
            self._events.population.calendar,
        )
        return Layered(q.or_false(writer.test(node.detail)))

    def _distance(self, node: Node) -> Layered:
        scope, goal = node.detail, node.operands[1]
        clock = clock_column(scope.bound.clock)
        if not node.needs_anchor:
            return self._searches.distance(scope, goal, clock)

        def define() -> Layered:
            holds = self.test(goal)
            distances = derived(q.case((holds.sql, apart(clock, clock.prefixed(ANCHOR)))), holds)
            return self._windows.over("MIN", distances, Reach(scope.forward))

        return self.layers.column(
            node, Naming("nearest_{}", "BIGINT", partial(self.describe, goal)), define
        )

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
