"""How many pairs of events a rule would join, counted without making them."""

from sqlglot import exp

from rconsql.compiler.events.event_table import CASE_ID
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import prepare_events
from rconsql.compiler.labels.formula_tests import FormulaTests
from rconsql.compiler.labels.pairs import sieve_test
from rconsql.compiler.labels.running import add_running_values
from rconsql.compiler.planning.anchoring import anchor_side
from rconsql.compiler.planning.graph import Op
from rconsql.compiler.planning.joins import PairJoin
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.visibility import OF_ONE_EVENT, Visibility
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, group, select, union_all
from rconsql.compiler.sql.tree import Column, Definition
from rconsql.compiler.traces.traces import cases_as_traces

_ANCHORS, _PARTNERS = Column("anchors", "BIGINT"), Column("partners", "BIGINT")
_PAIRS = Column("pairs", "DOUBLE")


def most_pairs(chain: Chain, population: Population, plan: Plan, join: PairJoin) -> Query:
    """(heaviest, pairs): the case with the most pairs that agree in the join's keys."""
    graph = plan.graph
    events = prepare_events(chain, population, plan.expressions, plan.plain_clocks)
    traces = add_running_values(chain, plan, cases_as_traces(chain, events))
    writer = FormulaTests(chain, graph, traces, [])
    of_anchor: list[Definition] = []
    of_partner: list[Definition] = []
    for node in (each for each in join.required if each.op is Op.CORRELATION):
        # As a CONDITION, both of its sides read one event.
        test = writer.condition(graph.node(Op.CONDITION, (), node.detail))
        if (side := anchor_side(node.detail)) is not None and isinstance(test, exp.EQ):
            key, sides = Column(f"key_{len(of_anchor)}", "AS GIVEN"), (test.this, test.expression)
            of_anchor.append(key.define(sides[side]))
            of_partner.append(key.define(sides[1 - side]))
    bodies = [node.operands[0] for node in join.nodes]
    partners = Visibility(graph, OF_ONE_EVENT).seen_by(bodies, lambda node: node.needs_anchor)
    both = [
        select(
            traces.step,
            [CASE_ID, *keys, _ANCHORS.define(is_anchor), _PARTNERS.define(1 - is_anchor)],
            where=sieve_test(chain, graph, traces, sieve),
        )
        for keys, sieve, is_anchor in ((of_anchor, join.anchors, 1), (of_partner, partners, 0))
    ]
    step = chain.add("sides", "the two sides of the join", union_all(both))
    keys = [key.column for key in of_anchor]
    product = q.op(q.double(q.call("SUM", _ANCHORS)), "*", q.call("SUM", _PARTNERS))
    present = q.and_(*map(q.is_present, [CASE_ID, *keys]))
    of_keys = group(step, [CASE_ID, *keys], [_PAIRS.define(product)], where=present)
    step = chain.add("key_pairs", "the pairs of each key", of_keys)
    heaviest = Column("heaviest", "TEXT")
    sums = [heaviest.define(q.cast(CASE_ID, "TEXT")), _PAIRS.define(q.call("SUM", _PAIRS))]
    step = chain.add("case_pairs", "one row a case", select(step, sums, group_by=[CASE_ID]))
    order = [chain.dialect.ordered(_PAIRS, descending=True), chain.dialect.ordered(heaviest)]
    return select(step, step.columns, order_by=order, limit=1)
