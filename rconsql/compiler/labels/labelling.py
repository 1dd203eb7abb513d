"""Adds the steps that label traces, so that some formulas become `known`, and sizes those steps."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.conditions import ConditionWriter
from rconsql.compiler.events.event_table import ACTIVITY, CODE, MICROS, POSITION, TRACE_LENGTH
from rconsql.compiler.labels.activity_sets import ActivitySets, alternation_tests
from rconsql.compiler.labels.searches import Searches, apart, within
from rconsql.compiler.labels.windows import Reach, Windows
from rconsql.compiler.planning.graph import CONNECTIVES, Graph, Node, Op, Reads, describe, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, join_on, select
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.formulas import TICKS

_PURPOSE = "what lies ahead of and behind each event"

_ANCHOR = "anchor"
"""The prefix of the anchor's columns, where a case is joined with itself."""
_ANCHOR_POSITION = POSITION.prefixed(_ANCHOR)

# A subformula gets a column of its own if it would otherwise be written out this deep, or twice
# with this many parts.
_DEEPEST_INLINE = 12
_LARGEST_REPEATED = 24


def label(
    chain: Chain, graph: Graph, traces: Traces, formulas: Sequence[Node], by_sets: bool = False
) -> Traces:
    """The traces with labels, of which just these formulas are `known`."""
    traces = _with_anchored(chain, graph, traces, formulas)
    step, tests = _stack(chain, graph, traces, [traces.id], formulas, by_sets)
    return replace(traces, step=step, known=tests)


def _stack(
    chain: Chain,
    graph: Graph,
    traces: Traces,
    partition: Sequence[Column],
    formulas: Sequence[Node],
    by_sets: bool = False,
) -> tuple[Step, dict[Node, Sql]]:
    writer = _FormulaTests(chain, graph, traces, partition, formulas, by_sets)
    tests = {formula: writer.test(formula).sql for formula in formulas}
    return writer.layers.stack(traces.step, "labels", _PURPOSE), tests


def _with_anchored(chain: Chain, graph: Graph, traces: Traces, formulas: Sequence[Node]) -> Traces:
    """The traces with a column for each subformula that needs a join of its case with itself."""

    def is_open(node: Node) -> bool:
        return node.reads is Reads.CASE_VALUES and node not in traces.known

    outermost = reachable(formulas, lambda node: is_open(node) and node.op is not Op.ANCHORED)
    nodes = [node for node in outermost if node.op is Op.ANCHORED and is_open(node)]
    if not nodes:
        return traces
    bodies = [node.operands[0] for node in nodes]
    inner = _with_anchored(chain, graph, traces, bodies)
    pairs = replace(inner, step=_pairs(chain, inner.step, traces))
    step, tests = _stack(chain, graph, pairs, [traces.id, _ANCHOR_POSITION], bodies)
    columns = {}
    for node, body in zip(nodes, bodies, strict=True):
        text = partial(describe, graph, body)
        column = (
            chain.new_column("distance_{}", "BIGINT", text)
            if body.op is Op.DISTANCE
            else chain.new_column("holds_{}", "BOOLEAN", text)
        )
        columns[node] = column.define(tests[body], chain.comment(text))
    own = q.op(POSITION, "=", _ANCHOR_POSITION)
    anchored = select(step, [*inner.step.columns, *columns.values()], where=own)
    return replace(
        inner,
        step=chain.add("anchored", "what each event sees from its own place", anchored),
        known={**inner.known, **{node: q.sql(each.column) for node, each in columns.items()}},
    )


def _pairs(chain: Chain, step: Step, traces: Traces) -> Step:
    seen = dict.fromkeys([POSITION, *map(clock_column, TICKS), *traces.events.attributes.values()])
    of_anchor = [column.prefixed(_ANCHOR).define(column) for column in seen if column in step]
    anchors = chain.add(
        "anchors", "each event as an anchor", select(traces.step, [traces.id, *of_anchor])
    )
    pairs = extend(step, [each.column for each in of_anchor], join_on(traces.id, step, anchors))
    return chain.add("pairs", "the whole case once for each anchor", pairs)


def miss_column(subject_id: int) -> Column:
    """In the ticks of the bound's clock. NULL where there is no match at all."""
    return Column(f"nearest_match_{subject_id}", "BIGINT")


def label_misses(chain: Chain, plan: Plan, traces: Traces) -> Traces:
    """For each rule with a deadline, adds the distance to the match that is too late or too early.

    The new columns are keys, so that they reach the result.
    """
    misses = {n: miss for n, s in enumerate(plan.subjects, start=1) if (miss := s.rules[0].miss)}
    if not misses:
        return traces
    labelled = label(chain, plan.graph, traces, [n for m in misses.values() for n in m.nodes])
    columns = []
    for number, miss in misses.items():
        known, title = labelled.known, partial(str, plan.subjects[number - 1].title)
        ways = [q.case((known[n], 0)) if n is miss.here else known[n] for n in miss.nodes]
        nearest = q.first_present(ways or [q.bigint(q.null())])
        columns.append(miss_column(number).define(nearest, chain.comment(title)))
    step = chain.add("misses", "how far off the match is", extend(labelled.step, columns))
    return replace(traces, step=step.keyed([*step.keys, *(each.column for each in columns)]))


def _count_uses(roots: Iterable[Node]) -> Counter[Node]:
    uses: Counter[Node] = Counter()
    pending = list(roots)
    while pending:
        node = pending.pop()
        uses[node] += 1
        if uses[node] == 1 and node.op is not Op.ANCHORED:
            pending.extend(node.operands)
    return uses


class _FormulaTests:
    """Writes formulas as tests that are never NULL, and gathers their labels in `layers`."""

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
                return Layered(within(node.detail, _ANCHOR))
        assert node.op in (Op.CONDITION, Op.CORRELATION)
        # A condition on the anchor alone stands at the anchor, so its `A.` is the event itself.
        prefix = _ANCHOR if node.op is Op.CORRELATION else None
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
            distances = derived(q.case((holds.sql, apart(clock, clock.prefixed(_ANCHOR)))), holds)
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


def _own_labels(graph: Graph, node: Node) -> set[Hashable]:
    if node.op in (Op.AT_LEAST, Op.IN_TRACE, Op.ANCHORED):
        return {node}
    if node.op is not Op.SEARCH:
        return set()
    scope, (hold, goal) = node.detail, node.operands
    labels: set[Hashable] = {
        (scope.forward, goal, hold if hold in (graph.true, graph.false) else None),
        (scope.forward, graph.not_(hold), None),
    }
    if scope.bound or scope.correlations:
        labels.update((node, extra) for extra in range(5 if scope.correlations else 2))
    return labels


def label_count(graph: Graph, formulas: Iterable[Node]) -> int:
    """How many labels the formulas need. A step has room for about a thousand."""
    nodes = reachable(formulas, lambda node: True)
    return len(set().union(*(_own_labels(graph, node) for node in nodes)))


def split_by_width(graph: Graph, formulas: Iterable[Node], most: int) -> list[list[Node]]:
    """The formulas in batches that each need about `most` labels at most."""
    if len(set().union(*(_own_labels(graph, n) for n in list(graph.nodes.values())))) <= most:
        return [list(formulas)]
    known: dict[Node, set[Hashable]] = {}

    def labels(node: Node) -> set[Hashable]:
        if node not in known:
            known[node] = _own_labels(graph, node).union(*map(labels, node.operands))
        return known[node]

    batches: list[list[Node]] = [[]]
    used: set[Hashable] = set()
    for formula in formulas:
        if batches[-1] and len(used) + len(labels(formula) - used) > most:
            batches.append([])
            used = set()
        batches[-1].append(formula)
        used |= labels(formula)
    return batches
