"""What this stage hands to the next, and its simplest form: each case as a trace of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID, CODE, LOG_ROW, MOMENT
from rconsql.compiler.events.reading import Events
from rconsql.compiler.planning.graph import Graph, Node
from rconsql.compiler.planning.matches import Nearest
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.logic.conditions import Expression
from rconsql.logic.rules import Rule

TRACE_ID = Column("trace_id", "AS GIVEN")
"""A variant goes by the least id of its cases."""
COPIES = Column("copies", "BIGINT")
MEMBERS = Column("members", "BIGINT")
"""How many of a variant's cases are in one group, where they fall into several."""
STARTED = Column("started", "AS GIVEN")
FIRST_ROW = Column("first_row", "BIGINT")
CASE_LENGTH = Column("case_length", "INT")
FIRST_PLACE, LAST_PLACE = Column("first_place", "AS GIVEN"), Column("last_place", "AS GIVEN")
"""A case's least and greatest value in the first key of the order."""

AMOUNT_UNIT = 1_000_000

_NAMED_ACTIVITY, _ACTIVITY_CODE = Column("named_activity", "TEXT"), Column("activity_code", "INT")


class MatchColumns(NamedTuple):
    """Both are NULL where there is no match."""

    distance: Column
    position: Column


@dataclass(frozen=True)
class Traces:
    step: Step
    """A row for each position. Its keys are the groups, `id`, and what is known of the row."""
    id: Column
    """TRACE_ID for variants, and CASE_ID where each case is a trace of its own."""
    cases: Step
    """A row for each case, with CASE_ID, `id`, the groups and `case_summary`."""
    events: Events
    order: tuple[Operand, ...] = ()
    """The keys that order a trace's rows, until the step has POSITION."""
    hidden: Step | None = None
    """The events that are left out, if any. Positions then count only the others."""
    known: Mapping[Node, Sql] = field(default_factory=dict)
    """The formulas whose truth can be read off a row."""
    amounts: Mapping[Expression, Column] = field(default_factory=dict)
    """The column of each of the plan's amounts, which holds it times AMOUNT_UNIT."""
    matches: Mapping[Nearest, MatchColumns] = field(default_factory=dict)

    @property
    def has_all_events(self) -> bool:
        """If not, a trace is shorter than its case, whose CASE_LENGTH is in `cases`."""
        return self.hidden is None

    @property
    def extra_columns(self) -> list[Column]:
        """Those of the amounts and the matches."""
        of_matches = (c for columns in self.matches.values() for c in columns if c in self.step)
        return [*self.amounts.values(), *of_matches]

    def amount_of(self, rule: Rule) -> Column | None:
        return self.amounts.get(rule.notes.amount) if rule.notes.amount else None

    def carrying(self, columns: Iterable[Column]) -> "Traces":
        """With these columns as keys, so that they reach a result that has a row for each event."""
        return replace(self, step=self.step.keyed(dict.fromkeys([*self.step.keys, *columns])))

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


def cases_as_traces(chain: Chain, events: Events) -> Traces:
    step, place = events.step, events.order[0]
    summary = [
        *case_summary(step),
        CASE_LENGTH.define(q.cast(q.count_rows(), CASE_LENGTH.type)),
        FIRST_PLACE.define(q.call("MIN", place)),
        LAST_PLACE.define(q.call("MAX", place)),
    ]
    cases = chain.add(
        "all_cases", "one row a case", group(step, [*events.groups, CASE_ID], summary)
    )
    keys = [*events.all_groups, CASE_ID, *([CODE] if CODE in step else [])]
    return Traces(step.keyed(keys), CASE_ID, cases, events, events.order)
