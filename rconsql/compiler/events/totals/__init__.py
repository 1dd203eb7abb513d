"""Totals, such as `SUM(paid)`, as further columns of the events.

Later stages read a total as they read an attribute. Each event gives a total one *term*, which is
NULL if the total skips it. `aggregates` makes the total of those, and `recent` serves WITHIN.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.conditions import ConditionWriter, size_of
from rconsql.compiler.events.event_table import CASE_ID, POSITION, TRACE_LENGTH
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import Events
from rconsql.compiler.events.time_parts import add_time_parts
from rconsql.compiler.events.totals.aggregates import Aggregates, Frame, TotalLayers
from rconsql.compiler.events.totals.recent import RecentAggregates
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, extend, select
from rconsql.compiler.sql.layers import Layers
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.logic.conditions import Expression, Total, all_leaves, passed_on
from rconsql.logic.printing import condition_text

_FROM = "seen_from"
"""Where events are joined in pairs, the prefix of the columns of the one whose total it is."""


def totals_among(expressions: Iterable[Expression]) -> list[Total]:
    """Each once, in an order that does not depend on that of the rules."""
    totals = (leaf for leaf in all_leaves(expressions) if isinstance(leaf, Total))
    return sorted({replace(each, of_activation=False) for each in totals}, key=condition_text)


def needs_pairs(population: Population, total: Total) -> bool:
    """Windows find the recent events only if times never run backwards, and order no text."""
    if total.within is None:
        return False
    is_extreme = total.function in ("MIN", "MAX")
    columns = (population.attributes[name] for name in passed_on(total))
    of_text = is_extreme and any(population.kind(column) == "text" for column in columns)
    return of_text or not population.chronological


def add_running_totals(chain: Chain, events: Events, expressions: list[Expression]) -> Events:
    """The events, now with POSITION, and with the totals of the expressions up to each."""
    totals = totals_among(expressions)
    if not totals:
        return events
    paired = [total for total in totals if needs_pairs(events.population, total)]
    # An order that starts with the clock is the same, and lets one sort serve both kinds of frame.
    clocks = [clock_column(t.within.clock) for t in totals if t.within and t not in paired]
    layers = _layers(chain, replace(events, order=(*clocks[:1], *events.order)), "total_{}")
    layers.windows.number_events()
    so_far = Frame([CASE_ID], partial(layers.windows.over, reach=Reach(False, with_own=True)))
    aggregates = [
        (RecentAggregates if total.within else Aggregates)(layers, total, so_far)
        for total in totals
        if total not in paired
    ]
    events = _add(chain, events, layers, aggregates, "running_totals", "what has happened so far")
    if paired:
        events = _add_by_pairs(chain, events, paired)
    return add_time_parts(chain, events, expressions)


def add_case_totals(chain: Chain, events: Events, expressions: list[Expression]) -> Events:
    """The events with the totals of the expressions over each whole case."""
    if not (totals := totals_among(expressions)):
        return events
    events = add_time_parts(chain, events, (part for total in totals for part in total.parts))
    layers = _layers(chain, events, "whole_{}")
    whole = Frame([CASE_ID], layers.windows.over_trace)
    aggregates = [Aggregates(layers, total, whole) for total in totals]
    events = _add(chain, events, layers, aggregates, "case_totals", "totals of each whole case")
    if POSITION not in events.step:
        return events
    # Later stages may leave some events out, and then number the others.
    kept = (column for column in events.step.columns if column not in (POSITION, TRACE_LENGTH))
    return replace(events, step=chain.add("unnumbered", "those alone", select(events.step, kept)))


def _layers(chain: Chain, events: Events, pattern: str, *partition: Column) -> TotalLayers:
    layers, order = Layers(chain), () if POSITION in events.step else events.order
    windows = Windows(chain.dialect, layers, [CASE_ID, *partition], order, events.ties_matter)
    return TotalLayers(chain.dialect, Layers(chain), layers, windows, pattern)


def _add(
    chain: Chain,
    events: Events,
    layers: TotalLayers,
    aggregates: list[Aggregates],
    name: str,
    purpose: str,
) -> Events:
    writer = ConditionWriter(chain.dialect, events.value, events.population.calendar)
    columns, types = dict(events.attributes), dict(events.derived_types)
    for each in aggregates:
        total, term = each.total, writer.term(each.total)
        if total.within:
            is_paired = POSITION.prefixed(_FROM) in events.step
            has_time = q.is_present(clock_column(total.within.clock))
            term = term.only_where(_is_recent(total) if is_paired else has_time)
        columns[total.name], types[total.name] = each.value(term), term.total
        if term.size is not None:
            size = size_of(total)
            columns[size.name], types[size.name] = each.size(term.size), term.total
    step = layers.terms.stack(events.step, "terms", "what each event gives to the totals")
    step = layers.totals.stack(step, name, purpose)
    return replace(events, step=step, attributes=columns, derived_types=types)


def _is_recent(total: Total) -> Sql:
    assert total.within is not None
    clock = clock_column(total.within.clock)
    return q.op(q.op(clock.prefixed(_FROM), "-", clock), "<=", total.within.value)


def _add_by_pairs(chain: Chain, events: Events, totals: list[Total]) -> Events:
    """Each event is paired with the recent ones, and the pair with itself then stands for it."""
    step, own_position = events.step, POSITION.prefixed(_FROM)
    chain.store(step)
    clocks = dict.fromkeys(clock_column(total.within.clock) for total in totals if total.within)
    own = [column.prefixed(_FROM).define(column) for column in (CASE_ID, POSITION, *clocks)]
    seers = chain.add("viewpoints", "each event, as it looks back", select(step, own))
    is_own = q.op(POSITION, "=", own_position)
    counts = q.and_(q.op(POSITION, "<=", own_position), q.or_(is_own, *map(_is_recent, totals)))
    same_case = Join(seers, q.op(CASE_ID, "=", CASE_ID.prefixed(_FROM)))
    pairs = extend(step, seers.columns, same_case, where=counts)
    events = replace(events, step=chain.add("recent_pairs", "with its recent events", pairs))
    layers = _layers(chain, events, "total_{}", own_position)
    its_pairs = Frame([CASE_ID, own_position], layers.windows.over_trace)
    aggregates = [Aggregates(layers, total, its_pairs) for total in totals]
    events = _add(chain, events, layers, aggregates, "recent_totals", "the totals of those")
    rows = select(
        events.step, dict.fromkeys([*step.columns, *events.attributes.values()]), where=is_own
    )
    return replace(events, step=chain.add("totalled", "one row an event again", rows))
