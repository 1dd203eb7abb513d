"""Decides the searches that no window can, over pairs of an anchor and an event that it can see.

The pairs of each anchor are summed up to one row, which says whether its search succeeds. An anchor
without any pair has no row, and its search fails.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.event_table import POSITION
from rconsql.compiler.labels.formula_tests import ANCHOR, FormulaTests
from rconsql.compiler.labels.searches import apart
from rconsql.compiler.planning.graph import Graph, Node, Op, describe, reachable
from rconsql.compiler.planning.joins import PairJoin, plan_joins
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.visibility import EVERY_EVENT, Sieve, as_formula
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group, select
from rconsql.compiler.sql.layers import Naming, derived
from rconsql.compiler.sql.tree import Column, Definition, Sql
from rconsql.compiler.traces.traces import Traces

_ANCHOR_POSITION = POSITION.prefixed(ANCHOR)


def parts_without_anchor(nodes: Sequence[Node]) -> list[Node]:
    """The subformulas that are the same for every anchor, and so are labelled before the join."""
    inside = reachable((o for n in nodes for o in n.operands), lambda node: node.needs_anchor)
    return [node for node in inside if not node.needs_anchor]


def decide_by_joins(chain: Chain, plan: Plan, traces: Traces, nodes: Sequence[Node]) -> Traces:
    """The traces are numbered, and know the `parts_without_anchor` of these ANCHORED formulas."""
    step, known, joins, columns = traces.step, dict(traces.known), [], []
    chain.store(step)
    for join in plan_joins(plan, nodes, chain.dialect.max_joins):
        pairs = replace(traces, step=_pairs(chain, plan, traces, join))
        found, definitions = _found(chain, plan.graph, pairs, join)
        joins.append(Join(found, _same_event(traces, found), "LEFT"))
        for node, definition in zip(join.nodes, definitions, strict=True):
            columns.append(column := definition.column)
            known[node] = q.or_false(column) if column.type == "BOOLEAN" else q.sql(column)
    decided = chain.add("anchored", "each event with its findings", extend(step, columns, *joins))
    return replace(traces, step=decided, known=known)


def _same_event(traces: Traces, found: Step) -> Sql:
    ends = (traces.id, POSITION)
    return q.and_(*(q.op(traces.step[each], "=", found[each.prefixed(ANCHOR)]) for each in ends))


def sieve_test(chain: Chain, graph: Graph, traces: Traces, sieve: Sieve) -> Sql | None:
    """Whether a row passes the sieve. None if every row does."""
    if sieve == EVERY_EVENT:
        return None
    test = FormulaTests(chain, graph, traces, []).test(as_formula(graph, sieve))
    assert test.level == 0
    return test.sql


def column_for(chain: Chain, graph: Graph, formula: Node) -> Column:
    """A new column for its truth, or for the distance that it measures."""
    text = partial(describe, graph, formula)
    body = formula.operands[0] if formula.op is Op.ANCHORED else formula
    if body.op in (Op.DISTANCE, Op.STEPS):
        return chain.new_column("distance_{}", "BIGINT", text)
    return chain.new_column("holds_{}", "BOOLEAN", text)


def _pairs(chain: Chain, plan: Plan, traces: Traces, join: PairJoin) -> Step:
    step, graph = traces.step, plan.graph
    read = [
        traces.id,
        POSITION,
        *map(clock_column, plan.clocks),
        *traces.events.attributes.values(),
    ]
    of_anchor = [c.prefixed(ANCHOR).define(c) for c in dict.fromkeys(read) if c in step]
    chosen = select(step, of_anchor, where=sieve_test(chain, graph, traces, join.anchors))
    anchors = chain.add("anchors", "the events from which a search starts", chosen)

    tests = list(map(FormulaTests(chain, graph, traces, []).condition, join.required))
    if is_partner := sieve_test(chain, graph, traces, join.partners):
        tests.insert(0, is_partner)
    if join.forward is not None:
        tests.append(_is_beyond(join.forward))
    same_trace = Join(anchors, q.op(traces.id, "=", traces.id.prefixed(ANCHOR)))
    pairs = extend(step, anchors.columns, same_trace, where=q.and_(*tests) if tests else None)
    return chain.add("pairs", "each anchor with the events of its case that it can see", pairs)


def _is_beyond(forward: bool) -> Sql:
    return q.op(POSITION, ">" if forward else "<", _ANCHOR_POSITION)


def _found(
    chain: Chain, graph: Graph, pairs: Traces, join: PairJoin
) -> tuple[Step, list[Definition]]:
    """A row for each anchor that has pairs, with a column for each of the join's formulas."""
    bodies = [node.operands[0] for node in join.nodes]
    anchor = [pairs.id.prefixed(ANCHOR), _ANCHOR_POSITION]
    operands = [operand for body in bodies for operand in body.operands]
    writer = FormulaTests(chain, graph, pairs, operands, partition=anchor)
    definitions = []
    for body in bodies:
        tests = [writer.test(operand).sql for operand in body.operands]
        if body.op is Op.STEPS and body.detail.bound:
            tests[1] = _is_nearest_in_time(writer, anchor, body)
        meaning = chain.comment(partial(describe, graph, body))
        column = column_for(chain, graph, body)
        definitions.append(column.define(_at_the_anchor(body, tests), meaning))
    found = group(writer.labelled(), anchor, definitions)
    return chain.add("found", "what each anchor finds", found), definitions


def _gap(body: Node) -> Sql:
    clock = clock_column(body.detail.bound.clock)
    return apart(clock, clock.prefixed(ANCHOR))


def _is_nearest_in_time(writer: FormulaTests, anchor: Sequence[Column], body: Node) -> Sql:
    """Where times run backwards, that goal need not be the next one."""
    goal = writer.test(body.operands[1])
    gaps = q.case((q.and_(_is_beyond(body.detail.forward), goal.sql), _gap(body)))
    least = derived(q.over(q.call("MIN", gaps), anchor), goal)
    naming = Naming("least_gap_{}", "BIGINT", partial(writer.describe, body))
    return q.and_(
        goal.sql, q.op(_gap(body), "=", writer.layers.column(body, naming, lambda: least).sql)
    )


def _at_the_anchor(body: Node, tests: Sequence[Sql]) -> Sql:
    """An aggregate of one anchor's pairs. `tests` says where each operand of the body holds."""
    if body.op is Op.AT_LEAST:
        times, elsewhere = body.detail
        counts = q.op(POSITION, "!=" if elsewhere else ">=", _ANCHOR_POSITION)
        return q.op(q.count_if(q.and_(counts, *tests)), ">=", times)
    (hold, goal), forward = tests, body.detail.forward
    reached = q.and_(_is_beyond(forward), goal)
    if body.op is Op.DISTANCE:
        return q.call("MIN", q.case((reached, _gap(body))))
    to_goal = _steps_to(reached)
    if body.op is Op.STEPS:
        return to_goal
    if body.operands[0].op is Op.TRUE:
        return q.is_present(to_goal)
    to_stop = _steps_to(q.and_(_is_beyond(forward), q.not_(hold)))
    return q.op(to_goal, "<=", q.call("COALESCE", to_stop, to_goal))


def _steps_to(test: Sql) -> Sql:
    return q.call("MIN", q.case((test, apart(POSITION, _ANCHOR_POSITION))))
