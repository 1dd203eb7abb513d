"""Keeps the events that a formula cannot see out of its sorts.

`only_visible` leaves out the events that no rule can see. `label_apart` gives some formulas a sort
of their own over still fewer events, and then puts the other events back.
"""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.compiler.events.event_table import CASE_ID, POSITION
from rconsql.compiler.events.reading import Events
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.labels.pairs import column_for, sieve_test
from rconsql.compiler.planning.graph import Graph, Node, Op
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.visibility import AT_THE_ENDS, Sieve
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, group, join_on, select, union_all
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import FIRST_PLACE, LAST_PLACE, Traces

_OWN_POSITION = POSITION.prefixed("own")
_HIDDEN_BEFORE = Column("hidden_before", "BIGINT")


def can_find_ends(events: Events) -> bool:
    """Whether the first key of the order has a MIN and a MAX on every engine."""
    population = events.population
    order = population.table.order
    return not order or population.kind(order[0]) in ("time", "number")


def only_visible(chain: Chain, plan: Plan, traces: Traces, sieve: Sieve) -> Traces:
    """The traces without the events that fail the sieve. A case may then have none."""
    cases, graph, place = traces.cases, plan.graph, traces.order[0]
    # Events that tie for the first or last place all stay, and the sort then decides among them.
    may_be_at = {
        graph.node(Op.START): q.call(
            "COALESCE", q.op(place, "=", FIRST_PLACE), q.is_null(FIRST_PLACE)
        ),
        graph.node(Op.END): q.call("COALESCE", q.op(place, "=", LAST_PLACE), q.truth(True)),
    }
    step, followers = _with_followers(chain, graph, traces, sieve)
    passes = sieve_test(chain, graph, replace(traces, known=may_be_at | followers), sieve)
    has_ends = any(test.op in AT_THE_ENDS for clause in sieve for test in clause)
    joins = [join_on(CASE_ID, step, cases)] if has_ends else []
    assert passes is not None
    chain.store(cases)
    visible, hidden = (extend(step, [], *joins, where=t) for t in (passes, q.not_(passes)))
    return replace(
        traces,
        step=chain.add("visible_events", "no other event can change a verdict", visible),
        hidden=chain.add("hidden_events", "those that no rule can see", hidden),
    )


def _with_followers(
    chain: Chain, graph: Graph, traces: Traces, sieve: Sieve
) -> tuple[Step, dict[Node, Sql]]:
    """The events with a column for each FOLLOWS in the sieve. That takes one sort of them all."""
    nodes = {test for clause in sieve for test in clause if test.op is Op.FOLLOWS}
    order, columns = traces.events.ordered(chain.dialect), {}
    for node in sorted(nodes, key=lambda node: node.number):
        passes = sieve_test(chain, graph, traces, node.detail) or q.truth(True)
        before = q.or_false(q.over(q.call("LAG", passes), [CASE_ID], order))
        columns[node] = chain.new_column("{}", "BOOLEAN", lambda: "may_end_a_pause").define(before)
    if not columns:
        return traces.step, {}
    step = chain.add("followers", "what comes after a pause", extend(traces.step, columns.values()))
    return step, {node: q.sql(each.column) for node, each in columns.items()}


def with_true_positions(chain: Chain, traces: Traces, shown: Step) -> Step:
    """Some rows of the traces, whose POSITION now counts the hidden events too.

    Only the cases of these rows have their hidden events sorted.
    """
    if (hidden := traces.hidden) is None:
        return shown
    chain.store(shown)
    cases = chain.add("shown_cases", "the cases of those rows", group(shown, [CASE_ID], []))
    blanks = [c if c in hidden else c.define(q.null()) for c in shown.columns]
    theirs = select(hidden, blanks, join_on(CASE_ID, hidden, cases))
    both = union_all([select(shown, shown.columns), theirs])
    step = chain.add("with_hidden", "among the hidden events of their cases", both)
    order, frame = traces.events.ordered(chain.dialect), q.frame_before("ROWS", 0)
    before = _HIDDEN_BEFORE.define(q.over(q.count_if(q.is_null(POSITION)), [CASE_ID], order, frame))
    step = chain.add("gaps", "how many hidden events come first", extend(step, [before]))
    position = POSITION.define(q.op(POSITION, "+", _HIDDEN_BEFORE))
    placed = [position if column == POSITION else column for column in shown.columns]
    rows = select(step, placed, where=q.is_present(POSITION))
    return chain.add("placed", "each row's place among all events", rows).keyed(shown.keys)


def label_apart(chain: Chain, plan: Plan, traces: Traces, formulas: Sequence[Node]) -> Traces:
    """Makes the formulas `known` wherever they are needed. At other events they may be wrong."""
    step = traces.step
    passes = sieve_test(chain, plan.graph, traces, plan.seen_by(formulas))
    assert passes is not None
    own = chain.add(
        "own_events", "only these matter to the next labels", extend(step, where=passes)
    )
    labelled = label(chain, plan, replace(traces, step=own), formulas, numbered=True)
    columns = {formula: column_for(chain, plan.graph, formula) for formula in formulas}
    values = {column: labelled.known[formula] for formula, column in columns.items()}
    values[_OWN_POSITION] = q.sql(POSITION)
    decided = select(labelled.step, [*step.columns, *(c.define(v) for c, v in values.items())])
    others = select(
        step, [*step.columns, *(c.define(_blank(c)) for c in values)], where=q.not_(passes)
    )
    rejoined = chain.add("rejoined", "with the other events again", union_all([decided, others]))
    return replace(
        traces,
        step=rejoined.keyed(step.keys),
        # Rows that were equal may now differ in their labels, so they must keep their order.
        order=(*traces.order, _OWN_POSITION),
        known={**traces.known, **{formula: q.sql(column) for formula, column in columns.items()}},
    )


def _blank(column: Column) -> Sql:
    return q.truth(False) if column.type == "BOOLEAN" else q.cast(q.null(), column.type)
