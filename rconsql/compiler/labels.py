"""Whether each formula holds at each position, as SQL over label columns."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from rconsql.compiler import sqltree as q
from rconsql.compiler.activity_sets import FEWEST_ACTIVITIES, ActivitySets
from rconsql.compiler.chain import Chain
from rconsql.compiler.conditions import ConditionWriter
from rconsql.compiler.graph import CONNECTIVES, Node, Op
from rconsql.compiler.layers import Label, Layers, Reach, derived
from rconsql.compiler.lowering import Lowering
from rconsql.compiler.searches import Searches, within
from rconsql.compiler.sqltree import Sql
from rconsql.compiler.traces import Traces
from rconsql.errors import RconsqlError

# A subformula gets a column of its own if it would otherwise be written out this deep, or twice
# with this many parts.
_DEEPEST_INLINE = 12
_LARGEST_REPEATED = 24


class _Frame:
    """The labels over one kind of row: the positions of a trace, or those seen from an anchor."""

    def __init__(
        self,
        chain: Chain,
        traces: Traces,
        lowering: Lowering,
        layers: Layers,
        given: dict[Node, str],
        roots: Iterable[Node],
    ) -> None:
        self._chain, self._traces, self._lowering, self._layers = chain, traces, lowering, layers
        self._searches = Searches(chain, lowering.graph, traces.events, layers, self)
        many = len(lowering.codes) >= FEWEST_ACTIVITIES
        self._sets = ActivitySets(chain.dialect, lowering.graph, layers) if many else None
        self._labels = {node: Label(q.op(column, "=", 1)) for node, column in given.items()}
        self._uses = _count_uses(roots)
        self._extent: dict[Node, tuple[int, int]] = {}

    def describe(self, node: Node) -> str:
        return self._lowering.describe(node)

    def label(self, node: Node) -> Label:
        label = self._labels.get(node)
        if label is None:
            define = self._connective if node.op in CONNECTIVES else self._primitive
            label = self._labels[node] = define(node)
        return label

    def _connective(self, node: Node) -> Label:
        # Engines test from left to right, and the activity rules out most rows.
        ordered = sorted(node.operands, key=lambda operand: operand.op is not Op.ACTIVITY)
        operands = [self.label(operand) for operand in ordered]
        trees = [operand.sql for operand in operands]
        if node.op is Op.NOT:
            label = derived(q.not_(*trees), *operands)
        else:
            label = derived(q.fold("=" if node.op is Op.IFF else node.op.name, trees), *operands)
        depths, sizes = zip(
            *(self._extent.get(operand, (0, 1)) for operand in ordered), strict=True
        )
        depth, size = max(depths) + 1, sum(sizes)
        if depth < _DEEPEST_INLINE and (size < _LARGEST_REPEATED or self._uses[node] < 2):
            self._extent[node] = depth, size
            return label
        column = self._layers.column(
            node, "holds", lambda: derived(q.flag(label.sql), label), lambda: self.describe(node)
        )
        return derived(q.op(column.sql, "=", 1), column)

    def _primitive(self, node: Node) -> Label:
        match node.op:
            case Op.SEEK:
                if self._lowering.needs_ordered_times(node):
                    raise RconsqlError(
                        "a time bound with a correlation stands inside another temporal operator, "
                        "which needs events in the order of their times, and these may not be. "
                        "Order them by time with --order, or move the bound to the outer operator."
                    )
                shared = self._sets and self._sets.label(node.detail, *node.operands)
                return shared or self._searches.label(node.detail, *node.operands)
            case Op.AT_LEAST:
                return self._at_least(node.operands[0], *node.detail)
            case Op.ACTIVITY:
                return Label(q.is_in("code", sorted(node.detail)))
            case Op.TRUE | Op.FALSE:
                return Label(q.truth(node.op is Op.TRUE))
            case Op.START | Op.END:
                return Label(q.op("pos", "=", 1 if node.op is Op.START else "trace_length"))
            case Op.CONDITION:
                return Label(self._traces.holds(node.detail))
            case Op.HAS_TIME:
                return Label(q.is_present("micros"))
            case Op.SINCE_START:
                return Label(within("micros", "first_micros", node.detail))
            case Op.ELAPSED:
                return Label(within("micros", "anchor_micros", node.detail))
        assert node.op is Op.LINK
        events = self._traces.events
        writer = ConditionWriter(
            self._chain.dialect, lambda a: events.column(a, "anchor_" * a.of_activation)
        )
        return Label(q.call("COALESCE", writer.test(node.detail), q.truth(False)))

    def _at_least(self, operand: Node, times: int, elsewhere: bool) -> Label:
        def define() -> Label:
            holds = self.label(operand)
            own = derived(q.flag(holds.sql), holds)
            if not elsewhere:
                return self._layers.over("SUM", own, Reach(forward=True, with_own=True))
            return derived(q.op(self._layers.over_trace("SUM", own).sql, "-", own.sql), own)

        scope = "at other events" if elsewhere else "from here on"
        occurrences = self._layers.column(
            (operand, elsewhere), "times", define, lambda: f"{self.describe(operand)} {scope}"
        )
        return derived(q.op(occurrences.sql, ">=", times), occurrences)


def _count_uses(roots: Iterable[Node]) -> Counter[Node]:
    uses: Counter[Node] = Counter()
    pending = list(roots)
    while pending:
        node = pending.pop()
        uses[node] += 1
        if uses[node] == 1 and node.op is not Op.ANCHORED:
            pending.extend(node.operands)
    return uses


class Labeller:
    """Adds to the chain the steps that label the traces for some formulas."""

    def __init__(self, chain: Chain, traces: Traces, lowering: Lowering) -> None:
        self._chain, self._traces, self._lowering = chain, traces, lowering
        self._step = traces.step
        self._anchored: dict[Node, str] = {}
        self._numbers: Iterator[int] = count(1)

    def label(self, formulas: list[Node]) -> tuple[str, Callable[[Node], Sql]]:
        """The labelled step, and the test of each of the formulas on its rows."""
        self._settle_anchored(formulas)
        self._step, tests = self._stack(self._step, ["trace_id"], formulas)
        return self._step, tests.__getitem__

    def _stack(
        self, source: str, partition: list[str], formulas: list[Node]
    ) -> tuple[str, dict[Node, Sql]]:
        layers = Layers(self._chain, partition, self._numbers)
        frame = _Frame(self._chain, self._traces, self._lowering, layers, self._anchored, formulas)
        tests = {formula: frame.label(formula).sql for formula in formulas}
        return layers.stack(source), tests

    def _settle_anchored(self, formulas: list[Node]) -> None:
        """Give a column to each subformula that needs a join of its case with itself."""
        if self._traces.collapsed:
            return
        nodes = [
            n for n in _count_uses(formulas) if n.op is Op.ANCHORED and n not in self._anchored
        ]
        if not nodes:
            return
        bodies = [node.operands[0] for node in nodes]
        self._settle_anchored(bodies)
        kept = [*self._traces.columns, *self._anchored.values()]
        step, tests = self._stack(self._pairs(kept), ["trace_id", "anchor_pos"], bodies)
        columns = []
        for node, body in zip(nodes, bodies, strict=True):
            self._anchored[node] = f"joined_{next(self._numbers)}"
            meaning = self._chain.comment(self._lowering.describe(body))
            columns.append(q.named(q.flag(tests[body]), self._anchored[node], meaning))
        own = q.select([*kept, *columns], step, where=q.op("pos", "=", "anchor_pos"))
        self._step = self._chain.add("anchored", "what each event sees from its own place", own)

    def _pairs(self, kept: list[str]) -> str:
        of_anchor = ["pos", *self._traces.anchor_columns]
        pairs = q.select(
            [
                *(q.named(q.column(column, "e"), column) for column in kept),
                *(q.named(q.column(column, "a"), f"anchor_{column}") for column in of_anchor),
            ],
            q.table(self._step, "e"),
            q.join(
                q.table(self._traces.step, "a"),
                q.op(q.column("trace_id", "e"), "=", q.column("trace_id", "a")),
            ),
        )
        return self._chain.add("pairs", "the whole case once for each event, its anchor", pairs)
