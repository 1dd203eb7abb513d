"""For each rule that has one, how far off its nearest match is, and where."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.event_table import POSITION
from rconsql.compiler.planning.graph import Node, Op
from rconsql.compiler.planning.matches import Candidate, Nearest
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, extend
from rconsql.compiler.sql.tree import Operand, Sql
from rconsql.compiler.traces.traces import MatchColumns, Traces
from rconsql.logic.printing import rule_title

_FURTHER_THAN_ALL = 2**62


def add_matches(chain: Chain, plan: Plan, traces: Traces) -> Traces:
    """The traces know the plan's `match_nodes`."""
    titles = {each.match: partial(rule_title, each.rule) for each in plan.rules if each.match}
    if not titles:
        return traces
    columns, distances, positions = {}, [], []
    for nearest, title in titles.items():
        names = ("nearest_{}", "match_pos_{}")
        columns[nearest] = own = MatchColumns(
            *(chain.new_column(n, "BIGINT", title) for n in names)
        )
        distances.append(own.distance.define(_distance(traces.known, nearest)))
        positions.append(own.position.define(_position(traces.known, nearest, own.distance)))
    step = chain.add("matches", "how far off the match is", extend(traces.step, distances))
    if plan.extras.match == "evidence":
        step = chain.add("match_positions", "and where", extend(step, positions))
    return replace(traces, step=step, matches=columns)


def _value(known: Mapping[Node, Sql], number: Node | int) -> Sql:
    return q.bigint(known[number] if isinstance(number, Node) else number)


def _distance_to(known: Mapping[Node, Sql], candidate: Candidate) -> Sql:
    distance = _value(known, candidate.distance)
    if candidate.counts.op is Op.TRUE:
        return distance
    return q.case((known[candidate.counts], distance))


def _distance(known: Mapping[Node, Sql], nearest: Nearest) -> Sql:
    def least(values: list[Sql]) -> Sql:
        if len(values) == 1:
            return values[0]
        # LEAST skips a NULL on some engines and returns it on others.
        filled = (q.call("COALESCE", each, q.bigint(_FURTHER_THAN_ALL)) for each in values)
        return q.call("NULLIF", q.call("LEAST", *filled), _FURTHER_THAN_ALL)

    choices = [[_distance_to(known, each) for each in choice] for choice in nearest.choices]
    return q.first_present([least(each) for each in choices if each] or [q.bigint(q.null())])


def _position(known: Mapping[Node, Sql], nearest: Nearest, distance: Operand) -> Sql:
    """Of two that are as near, it is the earlier one."""
    ways = [
        (
            q.op(_distance_to(known, each), "=", distance),
            q.op(POSITION, "+" if each.forward else "-", _value(known, each.steps)),
        )
        for choice in nearest.choices
        for each in sorted(choice, key=lambda candidate: candidate.forward)
    ]
    return q.bigint(q.case(*ways) if ways else q.null())
