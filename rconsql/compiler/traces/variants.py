"""Collapses the cases that have the same letters into one variant.

An event's *letter* is all that the rules can see of it: its activity, and the truth of each of the
plan's facts, such as `{amount > 5}` or `F[0, 2d] Ship`. Truths are the bits of an integer. If the
activity has a code, it takes the lowest bits of the first integer, so that most letters are one
number. Cases are grouped by their arrays of letters, never by a hash, so no two can be mistaken
for one.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from rconsql.compiler.events.event_table import (
    ACTIVITY,
    CASE_ID,
    CODE,
    LOG_ROW,
    MOMENT,
    POSITION,
    TRACE_LENGTH,
    EventTable,
)
from rconsql.compiler.planning.graph import Graph, Node, describe
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import separators, unnest
from rconsql.compiler.sql.chain import Chain, extend, group, select
from rconsql.compiler.sql.dialect import BITS, Dialect
from rconsql.compiler.sql.tree import Column, Definition, Sql
from rconsql.compiler.traces.traces import COPIES, TRACE_ID, Traces, case_summary

_MOST_BITS_BY_NUMBER = 24
_AFTER_ALL_TIMES = 2**63 - 1
_EVENT_COUNT = Column("event_count", "BIGINT")


class _Part(NamedTuple):
    """One of the values that make up a letter."""

    column: Column
    value: Sql
    bits: int | None
    """How many an integer takes. None for the activity's name."""


class _Letter(NamedTuple):
    parts: list[_Part]
    decoded: list[Definition]
    """CODE and a column for each fact, from the parts."""
    facts: dict[Node, Sql]
    """The truth of each fact, from those columns."""


def _name_part(graph: Graph) -> _Part:
    names = [q.text(name) for name in graph.codes]
    named = q.is_in(ACTIVITY, names) if names else q.truth(False)
    return _Part(ACTIVITY, q.case((named, ACTIVITY), otherwise=q.text("")), None)


def _spell_letter(chain: Chain, graph: Graph, facts: Mapping[Node, Sql], coded: bool) -> _Letter:
    code_bits = len(graph.activities).bit_length() if coded else 0
    if not facts:
        return _Letter(
            [_Part(CODE, q.sql(CODE), code_bits) if coded else _name_part(graph)], [], {}
        )
    dialect, pending = chain.dialect, list(facts.items())
    letter = _Letter([] if coded else [_name_part(graph)], [], {})
    while pending:
        word = chain.new_column("{}", "BIGINT", lambda: "facts")
        taken, pending = pending[: BITS - code_bits], pending[BITS - code_bits :]
        summands = []
        if code_bits:
            summands.append(q.bigint(CODE))
            code = dialect.fill(dialect.bit_and, word, 2**code_bits - 1)
            letter.decoded.append(CODE.define(q.cast(code, CODE.type)))
        for place, (fact, test) in enumerate(taken, start=code_bits):
            summands.append(q.case((test, 2**place), otherwise=0))
            text = partial(describe, graph, fact)
            column = chain.new_column("holds_{}", "BOOLEAN", text)
            is_set = q.op(dialect.fill(dialect.bit_and, word, 2**place), ">", 0)
            letter.decoded.append(column.define(is_set, chain.comment(text)))
            letter.facts[fact] = q.sql(column)
        letter.parts.append(_Part(word, q.fold("+", summands), code_bits + len(taken)))
        code_bits = 0
    return letter


def collects_by_number(dialect: Dialect, table: EventTable) -> bool:
    """Whether one number orders the events, so that the engine's quick way to collect applies."""
    by_time = table.order == (table.timestamp,) and table.whole_microseconds
    has_key = table.row_number is not None and (by_time or not table.order)
    return has_key and dialect.collect_by_number is not None


def _collected(dialect: Dialect, cases: Traces, part: _Part, separator: Sql) -> Sql:
    """An aggregate: the array of this part of a case's letters."""
    table, quickly = cases.events.population.table, dialect.collect_by_number
    if quickly and part.bits is not None and part.bits <= _MOST_BITS_BY_NUMBER:
        if POSITION in cases.step:
            return dialect.fill(quickly, part.value, 0, q.bigint(POSITION))
        if collects_by_number(dialect, table):
            time = q.call("COALESCE", dialect.fill(dialect.microseconds, MOMENT), _AFTER_ALL_TIMES)
            return dialect.fill(quickly, part.value, time if table.order else 0, LOG_ROW)
    order = [POSITION] if POSITION in cases.step else cases.order
    return dialect.collected(part.value, order, separator)


def collapse(chain: Chain, cases: Traces, plan: Plan) -> Traces:
    """The plan's facts are `known` of the cases' events, and then of the variants' positions."""
    dialect, graph, groups = chain.dialect, plan.graph, cases.events.groups
    facts = {fact: cases.known[fact] for fact in plan.facts}
    letter = _spell_letter(chain, graph, facts, coded=CODE in cases.step)
    separator = q.text(next(separators(graph.codes)))
    arrays = {part.column: Column(f"{part.column.name}_list", "ARRAY") for part in letter.parts}

    summary = case_summary(cases.step)
    collected = [
        arrays[part.column].define(_collected(dialect, cases, part, separator))
        for part in letter.parts
    ]
    each_case = chain.add(
        "cases",
        "each case's events in order, where all activities that no rule names are alike",
        group(
            cases.step,
            [*groups, CASE_ID],
            [*summary, _EVENT_COUNT.define(q.count_rows()), *collected],
        ),
    )
    each_case = chain.keep(each_case, each_case.columns)

    alike, least_id = [*groups, *arrays.values()], dialect.fill(dialect.least_id, CASE_ID)
    kept = [
        TRACE_ID.define(least_id),
        TRACE_LENGTH.define(q.cast(q.call("MIN", _EVENT_COUNT), TRACE_LENGTH.type)),
        COPIES.define(q.bigint(q.count_rows())),
    ]
    lists = [
        array.define(dialect.fill(dialect.uncollect, array, separator))
        if dialect.uncollect
        else array
        for array in arrays.values()
    ]
    variants = chain.add(
        "variants",
        "equal cases become one trace with a number of copies",
        select(each_case, [*groups, *kept, *lists], group_by=alike),
    )

    keys = [*groups, *(definition.column for definition in kept)]
    step = chain.add(
        "positions",
        "one row an event of each variant",
        unnest(chain, variants, keys, arrays, POSITION),
    )
    if letter.decoded:
        step = chain.add("letters", "what holds at each event", extend(step, letter.decoded))

    summarised = [definition.column for definition in summary]
    its_trace = TRACE_ID.define(q.over(least_id, alike))
    members = select(each_case, [CASE_ID, its_trace, *groups, *summarised])
    return Traces(
        step.keyed(key for key in (*keys, POSITION, CODE) if key in step),
        TRACE_ID,
        chain.add("all_cases", "each case with its trace", members),
        cases.events,
        known=letter.facts,
    )
