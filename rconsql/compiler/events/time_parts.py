"""Parts of times, such as `HOUR(timestamp)`, as further columns of the events.

Written out in its condition, each would repeat a zone's list of clock changes many times over.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.clocks import clock_reading, is_working
from rconsql.compiler.events.conditions import ConditionWriter, TypedValue
from rconsql.compiler.events.event_table import Digits
from rconsql.compiler.events.reading import Events
from rconsql.compiler.events.wall_clock import LocalTime, add_local_days, date_parts, start_of_day
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, extend, select
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql, SqlType
from rconsql.logic.conditions import Expression, TimePart, all_leaves
from rconsql.logic.durations import MICROSECONDS
from rconsql.logic.printing import condition_text

_DATE_PARTS = ("YEAR", "MONTH", "DAY")


def type_of(part: TimePart) -> TypedValue:
    """Its `sql` is only a stand-in."""
    if part.function == "WORKING":
        return TypedValue(q.null(), "boolean")
    if part.function == "DATE":
        return TypedValue(q.null(), "time", in_microseconds=True)
    return TypedValue(q.null(), "number", Digits(19, 0))


def add_time_parts(chain: Chain, events: Events, expressions: Iterable[Expression]) -> Events:
    """The events with all parts of times in the expressions, as far as they have those times."""
    found = (leaf for leaf in all_leaves(expressions) if isinstance(leaf, TimePart))
    parts = sorted({replace(part, of_activation=False) for part in found}, key=lambda p: p.name)
    # In `DATE(a) - DATE(b) <= 2d`, the dates come first, and their readings in the next round.
    while ready := [part for part in parts if _is_next(events, part)]:
        events = _add(chain, events, ready)
    return events


def _is_next(events: Events, part: TimePart) -> bool:
    has_time = all(leaf.name in events.attributes for leaf in all_leaves(part.parts))
    return has_time and part.name not in events.attributes


def _add(chain: Chain, events: Events, parts: list[TimePart]) -> Events:
    dialect, calendar = chain.dialect, events.population.calendar
    writer = ConditionWriter(dialect, events.value, calendar)
    times: dict[Expression, LocalTime] = {}
    instants = []
    for part in parts:
        if part.time not in times:
            about = partial(condition_text, part.time)
            columns = (chain.new_column(f"{f}_of_{{}}", "BIGINT", about) for f in LocalTime._fields)
            times[part.time] = LocalTime(*columns)
            instants.append(times[part.time].micros.define(q.bigint(writer.instant(part))))
    step = chain.add("read_times", "the times in conditions", extend(events.step, instants))
    if local := [times[part.time] for part in parts if part.function != "time"]:
        step = add_local_days(chain, step, calendar, list(dict.fromkeys(local)))
    attributes, types, values = dict(events.attributes), dict(events.derived_types), []
    for part in parts:
        types[part.name] = type_of(part)
        sql_type: SqlType = "BOOLEAN" if part.function == "WORKING" else "BIGINT"
        about = partial(condition_text, part.time)
        column = chain.new_column(f"{part.function.lower()}_at_{{}}", sql_type, about)
        attributes[part.name] = column
        values.append(column.define(_value(dialect, calendar, part.function, times[part.time])))
    rows = select(step, [*events.step.columns, *values])
    step = chain.add("time_parts", "what the conditions ask of those times", rows)
    return replace(events, step=step, attributes=attributes, derived_types=types)


def _value(dialect: Dialect, calendar: Calendar, function: str, time: LocalTime) -> Sql:
    if function in _DATE_PARTS:
        return q.bigint(date_parts(dialect, time.wall_day)[_DATE_PARTS.index(function)])
    match function:
        case "HOUR":
            return q.bigint(dialect.fill(dialect.quotient, time.time_of_day, MICROSECONDS["h"]))
        case "WEEKDAY":
            return q.op(q.op(time.wall_day, "%", 7), "+", 1)
        case "DATE":
            return q.bigint(start_of_day(dialect, calendar, time.wall_day))
        case "WORKING":
            return is_working(calendar, time)
    return clock_reading(dialect, calendar, function, time)
