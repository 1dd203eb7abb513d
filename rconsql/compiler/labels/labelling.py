"""Adds the steps that label traces, so that some formulas become `known`, and sizes those steps."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.columns import POSITION
from rconsql.compiler.labels.formulas import ANCHOR, FormulaTests
from rconsql.compiler.planning.graph import Graph, Node, Op, Reads, describe, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, join_on, select
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.formulas import TICKS

_PURPOSE = "what lies ahead of and behind each event"
_ANCHOR_POSITION = POSITION.prefixed(ANCHOR)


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
    writer = FormulaTests(chain, graph, traces, partition, formulas, by_sets)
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
    of_anchor = [column.prefixed(ANCHOR).define(column) for column in seen if column in step]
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
