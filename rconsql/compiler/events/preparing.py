"""This stage's steps, in order, with those that cut the log at the as-of time and choose cases."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from sqlglot import exp

from rconsql.compiler.events.clocks import add_clocks, clock_column, instant
from rconsql.compiler.events.conditions import ConditionWriter
from rconsql.compiler.events.event_table import CASE_ID, MICROS, MOMENT
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import Events, TieBreakers, read_events, table_column
from rconsql.compiler.events.time_parts import add_time_parts
from rconsql.compiler.events.time_zones import utc_text
from rconsql.compiler.events.totals import add_case_totals
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, extend, group, join_on, select
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.conditions import (
    Expression,
    TimePart,
    all_leaves,
    attributes_in,
    leaves_in,
    names_read,
)
from rconsql.logic.durations import PlainClock
from rconsql.logic.formulas import Clock


def prepare_events(
    chain: Chain,
    population: Population,
    values: Sequence[Expression] = (),
    clocks: Collection[PlainClock] = (),
    as_of_clocks: Collection[PlainClock] = (),
    ties: TieBreakers = "all",
) -> Events:
    """The chosen events, with their own time and the as-of time on these clocks.

    They have the attributes that the `values` read, and the parts of times, but no totals yet.
    """
    names = [name for value in values for name in names_read(value)]
    events = read_events(chain, population, names, "all" if population.case_expressions else ties)
    events = cut_at_as_of(chain, events, as_of_clocks)
    events = add_time_parts(chain, _choose_cases(chain, events), values)
    return _with_clocks(chain, events, clocks) if clocks else events


def _with_clocks(chain: Chain, events: Events, clocks: Collection[PlainClock]) -> Events:
    micros = MICROS.define(instant(chain.dialect, events.population, MOMENT))
    step = chain.add("timed_events", "times as microseconds", extend(events.step, [micros]))
    return replace(events, step=add_clocks(chain, step, events.population.calendar, clocks))


def as_of_column(clock: Clock) -> Column:
    return clock_column(clock).prefixed("as_of")


def last_event(chain: Chain, population: Population) -> Query:
    """MICROS of the log's last timestamp, whichever cases are chosen."""
    dialect, table = chain.dialect, population.table
    assert table.timestamp is not None
    last = instant(dialect, population, q.call("MAX", table_column(dialect, table.timestamp)))
    return select(chain.table(table.name), [MICROS.define(last)])


def _as_of(chain: Chain, population: Population, as_of: int | str) -> Query:
    if as_of == "last event":
        return last_event(chain, population)
    if isinstance(as_of, int):
        return select(None, [MICROS.define(q.bigint(as_of), utc_text(as_of))])
    now = chain.dialect.fill(chain.dialect.microseconds, exp.CurrentTimestamp())
    return select(None, [MICROS.define(now)])


def cut_at_as_of(chain: Chain, events: Events, clocks: Collection[PlainClock] = ()) -> Events:
    """The events up to the as-of time, with the `as_of_column` of these clocks."""
    population = events.population
    if population.open_cases is None or MOMENT not in events.step:
        return events
    as_of = population.open_cases.as_of
    if as_of == "last event" and not clocks:
        return events
    step = chain.add("as_of_time", "when the log is judged", _as_of(chain, population, as_of))
    step = add_clocks(chain, step, population.calendar, clocks)
    readings = [as_of_column(c).define(clock_column(c)) for c in dict.fromkeys(("time", *clocks))]
    step = chain.add("as_of_clocks", "that time on each clock", select(step, readings))
    so_far = q.op(instant(chain.dialect, population, MOMENT), "<=", as_of_column("time"))
    known = extend(
        events.step,
        [as_of_column(clock) for clock in clocks],
        Join(step),
        where=None if as_of == "last event" else q.or_(so_far, q.is_null(MOMENT)),
    )
    return replace(events, step=chain.add("known_events", "later events are ignored", known))


def first_value(chain: Chain, events: Events, column: Column) -> Sql:
    """A case's first value in the column that is not NULL, at each of its events."""
    order = [chain.dialect.ordered(q.flag(q.is_null(column))), *events.ordered(chain.dialect)]
    return q.over(q.call("FIRST_VALUE", column), [CASE_ID], order)


def is_listed(dialect: Dialect, case: Operand, table: tuple[str, ...]) -> Sql:
    """Whether the table has the case in its `case_id`."""
    listed = q.select([q.column(CASE_ID.name, "listed")], dialect.table(table, "listed"))
    return exp.In(this=q.tight(case), query=exp.Subquery(this=listed))


def _choose_cases(chain: Chain, events: Events) -> Events:
    """Groups and chooses whole cases, by each attribute's first value and by their totals."""
    population, events = events.population, replace(events, step=_active_cases(chain, events))
    if population.listed_in:
        listed = extend(events.step, where=is_listed(chain.dialect, CASE_ID, population.listed_in))
        events = replace(events, step=chain.add("listed_events", "of the listed cases", listed))
    expressions = population.case_expressions
    whole = add_case_totals(chain, events, expressions)
    groups = {n: chain.new_column("by_{}", "AS GIVEN", partial(str, n)) for n in population.by}
    conditions = {groups[name]: c for name, c in population.by_conditions.items() if name in groups}
    tested = [a.name for c in conditions.values() for a in attributes_in(c)] + population.selecting
    firsts = {name: events.attributes[name].prefixed("case") for name in tested}
    values = {new: events.attributes[n] for n, new in groups.items() if new not in conditions}
    values |= {first: events.attributes[name] for name, first in firsts.items()}
    step = whole.step
    if values:
        defined = [new.define(first_value(chain, events, of)) for new, of in values.items()]
        purpose = "a case's value of an attribute is its first one that is not NULL"
        step = chain.add("case_values", purpose, extend(step, defined))
    if conditions or population.where is not None:
        # A part of a time is now that of the case's first value, and no longer the event's.
        parts = {leaf.name for leaf in all_leaves(expressions) if isinstance(leaf, TimePart)}
        others = {name: c for name, c in whole.attributes.items() if name not in parts}
        of_cases = replace(whole, step=step, attributes=others | firsts)
        tests = [*conditions.values(), *filter(None, [population.where])]
        outermost = (leaf for each in tests for leaf in leaves_in(each))
        of_cases = add_time_parts(
            chain, of_cases, (p for p in outermost if isinstance(p, TimePart))
        )
        writer = ConditionWriter(chain.dialect, of_cases.value, population.calendar)
        named = [new.define(q.cast(writer.test(c), "BOOLEAN")) for new, c in conditions.items()]
        kept = writer.test(population.where) if population.where else None
        chosen = extend(of_cases.step, named, where=kept)
        step = chain.add("chosen_cases", "whole cases are grouped, kept or left out", chosen)
    return replace(events, step=step, groups=tuple(groups.values()))


def _active_cases(chain: Chain, events: Events) -> Step:
    population = events.population
    if population.active_since is None:
        return events.step
    is_recent = q.op(instant(chain.dialect, population, MOMENT), ">=", population.active_since)
    active = chain.add(
        "active_cases",
        "those with a recent event",
        group(events.step, [CASE_ID], [], where=is_recent),
    )
    theirs = extend(events.step, [], join_on(CASE_ID, events.step, active))
    return chain.add("active_events", "their events", theirs)
