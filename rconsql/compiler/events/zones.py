"""Between instants and a zone's wall clock, both in microseconds since 1970.

Printed SQL asks the engine, whose rules stay up to date. SQL that runs at once lists the clock
changes of the log's years. That is several times faster, and the same on every engine. Where a
zone's law is new, both test whether the engine knows it, and otherwise go by a list.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from rconsql.compiler.events.calendar import Calendar, printed_years
from rconsql.compiler.events.clock_changes import (
    EPOCH,
    SECONDS_A_DAY,
    change_near,
    clock_changes,
    new_law,
    offset_at,
    seconds_of,
)
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.columns import Operand
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.lookup import Threshold, look_up
from rconsql.compiler.sql.tree import Sql

SECOND = 1_000_000
_MICROSECOND = timedelta(microseconds=1)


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
    """A repeated time is its second pass, and a skipped one the change itself: none overtakes."""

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
