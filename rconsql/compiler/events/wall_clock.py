"""Between instants and a zone's wall clock, both in microseconds since 1970, and on to local dates.

Printed SQL asks the engine, whose rules stay up to date. SQL that runs at once lists the clock
changes of the log's years. That is several times faster, and the same on every engine. Where a
zone's law is new, both test whether the engine knows it, and otherwise go by a list.

A local date is a number. Day 0 is Monday 1 January of the year 1, so that none is negative.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events.calendar import Calendar, printed_years
from rconsql.compiler.events.event_table import MICROS
from rconsql.compiler.events.time_zones import (
    EPOCH,
    SECONDS_A_DAY,
    change_near,
    clock_changes,
    new_law,
    offset_at,
    seconds_of,
)
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import Threshold, look_up
from rconsql.compiler.sql.chain import Chain, Step, extend
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Column, Operand, Sql

SECOND = 1_000_000
_MICROSECOND = timedelta(microseconds=1)


class LocalTime(NamedTuple):
    """The columns that lead from an instant to what the wall clock shows at it."""

    micros: Column
    wall_micros: Column
    wall_day: Column
    """The date that the wall clock shows."""
    time_of_day: Column
    """In microseconds."""
    local_day: Column
    """The latest date that has begun. It is `wall_day` unless the clocks went back a date."""


EVENT_TIME = LocalTime(MICROS, *(Column(name, "BIGINT") for name in LocalTime._fields[1:]))

_DAY = SECONDS_A_DAY * SECOND
_DAYS_BEFORE_QUARTER = {10: 273, 7: 181, 4: 90}
"""By its first month, in a year without a leap day."""


def as_instant(dialect: Dialect, calendar: Calendar, time: Operand, in_utc: bool = False) -> Sql:
    """A time of any type. One without a zone is in the calendar's, unless it is `in_utc`."""
    micros = dialect.fill(dialect.microseconds, time)
    if in_utc or calendar.zone == "UTC":
        return micros
    is_local = dialect.fill(dialect.lacks_zone, time)
    return q.case((is_local, from_wall_clock(dialect, calendar, micros)), otherwise=micros)


def instant_of(time: datetime, calendar: Calendar) -> int:
    """As `as_instant`, for a time that the user wrote."""
    wall = (time.replace(tzinfo=None) - EPOCH) // _MICROSECOND
    if (offset := time.utcoffset()) is not None:
        return wall - offset // _MICROSECOND
    if calendar.zone == "UTC":
        return wall
    change = change_near(calendar.zone, wall // SECOND)
    if wall < change.unclear.start * SECOND:
        return wall - change.before * SECOND
    return max(wall - change.after * SECOND, change.at * SECOND)


def wall_clock(dialect: Dialect, calendar: Calendar, instant: Operand) -> Sql:
    zone = calendar.zone
    if zone == "UTC":
        return q.sql(instant)

    def listed(years: range) -> Sql:
        offsets = [Threshold(c.at * SECOND, c.after) for c in clock_changes(zone, years)]
        offset = q.bigint(look_up(instant, offset_at(zone, seconds_of(years).start), offsets))
        return q.op(instant, "+", q.op(offset, "*", SECOND))

    by_engine = dialect.fill(dialect.to_wall_clock, instant, q.text(zone))
    return _by_list_or_engine(dialect, calendar, instant, listed, by_engine)


def from_wall_clock(
    dialect: Dialect, calendar: Calendar, wall: Sql, by_engine: Sql | None = None
) -> Sql:
    """`by_engine` stands in for the dialect's own way."""
    if by_engine is None:
        by_engine = dialect.fill(dialect.from_wall_clock, wall, q.text(calendar.zone))
    listed = partial(_listed_instant, calendar.zone, wall)
    return _by_list_or_engine(dialect, calendar, wall, listed, by_engine)


def _listed_instant(zone: str, wall: Sql, years: range) -> Sql:
    """A repeated time is read as its second pass, and a skipped one as the moment of the change.

    That way a later time on the wall clock is never an earlier instant.
    """

    def less(offset: int) -> Sql:
        return q.op(wall, "-", q.bigint(offset * SECOND))

    instants = [
        Threshold(
            c.unclear.start * SECOND, q.call("GREATEST", less(c.after), q.bigint(c.at * SECOND))
        )
        for c in clock_changes(zone, years)
    ]
    return look_up(wall, less(offset_at(zone, seconds_of(years).start)), instants)


def _by_list_or_engine(
    dialect: Dialect,
    calendar: Calendar,
    micros: Operand,
    listed: Callable[[range], Sql],
    by_engine: Sql,
) -> Sql:
    zone, branches = calendar.zone, []
    if calendar.log_years is not None:
        branches.append((_is_within(micros, calendar.log_years), listed(calendar.log_years)))
    if law := new_law(zone):
        years = range(law.first_year, printed_years().stop)
        shown = dialect.fill(dialect.to_wall_clock, q.bigint(law.proof * SECOND), q.text(zone))
        right = q.explained(
            q.sql((law.proof + offset_at(zone, law.proof)) * SECOND),
            f"true if the engine lacks the new rules of {zone}, which follow up to {years[-1]}",
        )
        branches.append(
            (q.and_(q.op(shown, "!=", right), _is_within(micros, years)), listed(years))
        )
    return q.case(*branches, otherwise=by_engine) if branches else by_engine


def is_unclear(dialect: Dialect, calendar: Calendar, time: Operand) -> Sql:
    """Whether the time has no zone, and the clocks skip or repeat it."""
    thresholds = [
        Threshold(second * SECOND, flag)
        for change in clock_changes(calendar.zone, calendar.years)
        for second, flag in ((change.unclear.start, 1), (change.unclear.stop, 0))
    ]
    found = look_up(dialect.fill(dialect.microseconds, time), 0, thresholds)
    return q.and_(dialect.fill(dialect.lacks_zone, time), q.op(found, "=", 1))


def _is_within(micros: Operand, years: range) -> Sql:
    """With a day to spare at each end, which is more than any zone differs from UTC."""
    seconds = seconds_of(years)
    return q.and_(
        q.op(micros, ">=", (seconds.start + SECONDS_A_DAY) * SECOND),
        q.op(micros, "<", (seconds.stop - SECONDS_A_DAY) * SECOND),
    )


def day_number(day: date) -> int:
    return day.toordinal() - 1


def as_date(dialect: Dialect, day: Operand) -> Sql:
    return dialect.fill(dialect.date_of_day, q.op(day, "-", day_number(EPOCH)))


def date_parts(dialect: Dialect, day: Operand) -> list[Sql]:
    parts = (exp.Var(this=part) for part in ("YEAR", "MONTH", "DAY"))
    return [exp.Extract(this=part, expression=as_date(dialect, day)) for part in parts]


def first_day_of(dialect: Dialect, period: str, day: Operand) -> Sql:
    """The day that starts the day, week, month, quarter or year around this one."""
    if period == "day":
        return q.sql(day)
    if period == "week":
        return q.op(day, "-", q.op(day, "%", 7))
    year, month, day_of_month = map(q.bigint, date_parts(dialect, day))
    if period == "month":
        return q.op(q.op(day, "-", day_of_month), "+", 1)

    def leap_days(years: Operand) -> Sql:
        fourth, hundredth, four_hundredth = (
            q.bigint(dialect.fill(dialect.quotient, years, every)) for every in (4, 100, 400)
        )
        return q.op(q.op(fourth, "-", hundredth), "+", four_hundredth)

    past_years = q.op(year, "-", 1)
    days = leap_days(past_years)
    if period == "quarter":
        later_quarters = [
            (q.op(month, ">=", first), q.op(leap_days(year), "+", before))
            for first, before in _DAYS_BEFORE_QUARTER.items()
        ]
        days = q.case(*later_quarters, otherwise=days)
    return q.op(q.op(past_years, "*", 365), "+", days)


def as_local_text(dialect: Dialect, calendar: Calendar, instant: Operand) -> Sql:
    """What the wall clock shows, as in 2024-01-31 09:30:00."""
    wall = _wall_micros(dialect, calendar, instant)

    def whole(unit: int) -> Sql:
        return q.bigint(dialect.fill(dialect.quotient, wall, unit))

    pieces = [q.cast(as_date(dialect, whole(_DAY)), "TEXT")]
    for separator, seconds, limit in ((" ", 3600, 24), (":", 60, 60), (":", 1, 60)):
        number = q.cast(q.op(whole(seconds * SECOND), "%", limit), "TEXT")
        pieces += [q.text(separator), q.call("LPAD", number, 2, q.text("0"))]
    return q.concatenated(pieces)


def _wall_micros(dialect: Dialect, calendar: Calendar, instant: Operand) -> Sql:
    return q.op(wall_clock(dialect, calendar, instant), "+", day_number(EPOCH) * _DAY)


def start_of_day(dialect: Dialect, calendar: Calendar, day: Operand) -> Sql:
    """The instant at which that date begins."""
    wall = q.op(q.op(day, "-", day_number(EPOCH)), "*", _DAY)
    return wall if calendar.zone == "UTC" else from_wall_clock(dialect, calendar, wall)


def add_local_days(
    chain: Chain, step: Step, calendar: Calendar, times: Sequence[LocalTime] = (EVENT_TIME,)
) -> Step:
    """The step, which has the `micros` of these times, with their other columns."""
    dialect = chain.dialect
    walls = [t.wall_micros.define(_wall_micros(dialect, calendar, t.micros)) for t in times]
    purpose = f"the wall clock in {calendar.zone}, counted from Monday 0001-01-01"
    step = chain.add("local_times", purpose, extend(step, walls))
    columns = []
    for time in times:
        day = q.bigint(dialect.fill(dialect.quotient, time.wall_micros, _DAY))
        columns += [
            time.wall_day.define(day),
            time.time_of_day.define(q.op(time.wall_micros, "%", _DAY)),
            time.local_day.define(_never_backwards(day, time.micros, calendar)),
        ]
    return chain.add("local_days", "its date and its time of day", extend(step, columns))


def _never_backwards(day: Sql, micros: Column, calendar: Calendar) -> Sql:
    """Until 2010, Newfoundland went from 00:01 back to 23:01 of the day before."""
    replays = []
    for change in clock_changes(calendar.zone, calendar.years):
        midnight = (change.at + change.before - 1) // SECONDS_A_DAY * SECONDS_A_DAY
        if change.at + change.after < midnight:
            start, end = change.at * SECOND, (midnight - change.after) * SECOND
            replays.append(q.and_(q.op(micros, ">=", start), q.op(micros, "<", end)))
    return q.op(day, "+", q.flag(q.or_(*replays))) if replays else day
