"""What this stage hands to the next, and its simplest form: each case as a trace of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.event_table import (
    ACTIVITY,
    CASE_ID,
    CODE,
    LOG_ROW,
    MOMENT,
    POSITION,
    TRACE_LENGTH,
)
from rconsql.compiler.events.reading import Events
from rconsql.compiler.planning.graph import Graph, Node
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.logic.formulas import Clock

TRACE_ID = Column("trace_id", "AS GIVEN")
"""A variant goes by the least id of its cases."""
COPIES = Column("copies", "BIGINT")
MEMBERS = Column("members", "BIGINT")
"""How many of a variant's cases are in one group, where they fall into several."""
STARTED = Column("started", "AS GIVEN")
FIRST_ROW = Column("first_row", "BIGINT")

_NAMED_ACTIVITY, _ACTIVITY_CODE = Column("named_activity", "TEXT"), Column("activity_code", "INT")


@dataclass(frozen=True)
class Traces:
    step: Step
    """A row for each position. Its keys are the groups, `id`, and what is known of the row."""
    id: Column
    """TRACE_ID for variants, and CASE_ID where each case is a trace of its own."""
    cases: Step
    """A row for each case, with CASE_ID, `id`, the groups and `case_summary`."""
    events: Events
    known: Mapping[Node, Sql] = field(default_factory=dict)
    """The formulas whose truth can be read off a row."""

    @property
    def are_cases(self) -> bool:
        return self.id is CASE_ID


def case_summary(events: Step) -> list[Definition]:
    """A case's STARTED and FIRST_ROW, as far as the log has times and an order of rows."""
    least = {STARTED: MOMENT, FIRST_ROW: LOG_ROW}
    return [column.define(q.call("MIN", of)) for column, of in least.items() if of in events]


def copies_in(step: Step) -> Operand:
    """The number of cases that a row stands for."""
    return MEMBERS if MEMBERS in step else COPIES if COPIES in step else 1


def add_codes(chain: Chain, events: Events, graph: Graph) -> Events:
    """The events with a CODE, which is quicker to sort and to test than a name."""
    if graph.codes:
        columns, rows = [_NAMED_ACTIVITY, _ACTIVITY_CODE], list(graph.codes.items())
        listed = constants(chain, "activities", "the activities that the rules name", columns, rows)
        join = Join(listed, q.op(ACTIVITY, "=", _NAMED_ACTIVITY), "LEFT")
        coded = extend(events.step, [CODE.define(q.call("COALESCE", _ACTIVITY_CODE, 0))], join)
    else:
        coded = extend(events.step, [CODE.define(0)])
    purpose = "all other activities, new ones too, get the code 0"
    return replace(events, step=chain.add("coded", purpose, coded))


def cases_as_traces(
    chain: Chain, events: Events, from_start: Sequence[Clock], numbered: bool
) -> Traces:
    """With the first event's reading of some clocks and, if `numbered`, with POSITION."""
    step, order = events.step, events.ordered(chain.dialect)
    columns = []
    if numbered:
        columns = [
            POSITION.define(q.cast(q.over(q.call("ROW_NUMBER"), [CASE_ID], order), "INT")),
            TRACE_LENGTH.define(q.cast(q.over(q.count_rows(), [CASE_ID]), "INT")),
        ]
    for clock in map(clock_column, from_start):
        first = q.over(q.call("FIRST_VALUE", clock), [CASE_ID], order)
        columns.append(clock.prefixed("first").define(first))
    if columns:
        step = chain.add("numbered_events", "each event's place in its case", extend(step, columns))
    case_keys = [*events.groups, CASE_ID]
    cases = group(events.step, case_keys, case_summary(events.step))
    keys = [
        *events.all_groups,
        CASE_ID,
        *(key for key in (POSITION, TRACE_LENGTH, CODE) if key in step),
    ]
    return Traces(
        step.keyed(keys), CASE_ID, chain.add("all_cases", "one row a case", cases), events
    )
