"""Fits the as-of time and the calendar to the log's first and last timestamp."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from rconsql.compiler.events.calendar import Holidays, span_text
from rconsql.compiler.events.clocks import counts_work
from rconsql.compiler.events.conditions import converted
from rconsql.compiler.events.time_zones import (
    EPOCH,
    clock_changes,
    offset_at,
    seconds_of,
    utc_text,
)
from rconsql.compiler.events.wall_clock import SECOND, instant_of
from rconsql.compiler.statements.checks import unclear_times
from rconsql.errors import RconsqlError, warn
from rconsql.logic.conditions import TimePart, Value, all_leaves, names_read
from rconsql.messages import counted
from rconsql.opening.holidays import country_holidays
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

# A stand-in such as 9999-12-31 must not make the SQL list thousands of years.
_PLAUSIBLE_YEARS = range(1900, 2200)


def settle_as_of(log: Log, needs: Needs) -> Log:
    """Turn the as-of time into a number, so that every statement of one run judges at one time."""
    open_cases = log.population.open_cases
    if open_cases is None or needs.use_of_times is None:
        return log
    if log.span is None:
        raise RconsqlError(
            f"{needs.use_of_times} needs timestamps, and no event of {log.title} has one. Name "
            f"another column of times with {option('timestamp')}, or do without."
        )
    as_of = open_cases.as_of
    if not isinstance(as_of, int):
        as_of = time.time_ns() // 1000 if as_of == "now" else log.span.last
    if as_of < log.span.first:
        raise RconsqlError(
            f"{option('as_of')} is {utc_text(as_of)}, before every event of {log.title}. Give a "
            f"time from {utc_text(log.span.first)} on."
        )
    settled = replace(open_cases, as_of=as_of)
    return replace(log, population=replace(log.population, open_cases=settled))


def fit_calendar(log: Log, needs: Needs, checking: bool) -> Log:
    """Give the calendar the years that the log covers. `settle_as_of` must come first."""
    population, calendar = log.population, log.population.calendar
    holidays = calendar.holidays
    if holidays and not counts_work(needs.clocks):
        holidays = None
    is_plain = calendar.zone == "UTC" and not holidays
    if is_plain or population.table.timestamp is None or log.span is None:
        return log
    as_of = population.open_cases.as_of if population.open_cases else None
    times = [
        log.span.first,
        as_of if isinstance(as_of, int) else log.span.last,
        *_other_times(log, needs),
    ]
    years = range(_year(min(times), calendar.zone), _year(max(times), calendar.zone) + 1)
    if holidays and holidays.country:
        holidays = country_holidays(holidays.country, years)
    if holidays:
        _warn_of_years_without(holidays, years, log.title)
    # A zone's year starts before or after that of UTC.
    around = range(years.start - 1, years.stop + 1)
    calendar = replace(calendar, holidays=holidays or calendar.holidays, log_years=around)
    log = replace(log, population=replace(population, calendar=calendar))
    if checking:
        _warn_of_unclear_times(log)
    return log


def _other_times(log: Log, needs: Needs) -> Iterator[int]:
    """The ends of what else is read on the calendar, as a due date may lie years ahead."""
    population, table = log.population, log.population.table
    leaves = all_leaves(needs.expressions)
    times = [leaf.time for leaf in leaves if isinstance(leaf, TimePart) and leaf.function != "time"]
    for each in times:
        if isinstance(each, Value) and isinstance(read := converted(each.value, "time"), datetime):
            yield instant_of(read, population.calendar)
    columns = {population.attributes[name] for each in times for name in names_read(each)}
    for column in columns - {table.timestamp}:
        if population.kind(column) == "time":
            timed = replace(population, table=replace(table, timestamp=column))
            yield from replace(log, population=timed).span or ()


def _year(instant: int, zone: str) -> int:
    plausible = seconds_of(_PLAUSIBLE_YEARS)
    second = min(max(instant // SECOND, plausible[0]), plausible[-1])
    return (EPOCH + timedelta(seconds=second + offset_at(zone, second))).year


def _warn_of_years_without(holidays: Holidays, years: range, title: str) -> None:
    listed = {day.year for day in (*holidays.dates, *holidays.worked)}
    if missing := [year for year in years if year not in listed]:
        others = f" and {counted(len(missing) - 1, 'later year')}" if missing[1:] else ""
        remedy = "Give a file with the dates" if holidays.country else "Add the dates"
        warn(
            f"{option('holidays')} has no date in {missing[0]}{others}, so no day there counts as "
            f"a holiday. {remedy} for all years in which {title} is measured: {span_text(years)}."
        )


def _warn_of_unclear_times(log: Log) -> None:
    table, calendar = log.population.table, log.population.calendar
    if table.timestamp in table.utc_columns or not clock_changes(calendar.zone, calendar.years):
        return
    [found] = log.fetch(unclear_times, log.population).to_pylist()
    if found["events"]:
        first = EPOCH + timedelta(microseconds=found["earliest"])
        warn(
            f"{log.title} has {counted(found['events'], 'event')} at a local time that the clocks "
            f"of {calendar.zone} skip or repeat, first at {first}. There a distance can be an "
            "hour off, and the order of events wrong. Export the times with their offsets."
        )
