"""Local dates as numbers. Day 0 is Monday 1 January of the year 1, so that none is negative."""

from datetime import date

from sqlglot import exp

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.clock_changes import EPOCH, SECONDS_A_DAY, clock_changes
from rconsql.compiler.events.columns import MICROS
from rconsql.compiler.events.zones import SECOND, wall_clock
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.columns import Column, Operand
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.steps import Step, extend
from rconsql.compiler.sql.tree import Sql

WALL_DAY = Column("wall_day", "BIGINT")
"""The date that the wall clock shows."""
TIME_OF_DAY = Column("time_of_day", "BIGINT")
"""In microseconds."""
LOCAL_DAY = Column("local_day", "BIGINT")
"""The latest date that has begun. It is WALL_DAY unless the clocks just went back over midnight."""

_WALL = Column("wall_micros", "BIGINT")
_DAY = SECONDS_A_DAY * SECOND
_DAYS_BEFORE_QUARTER = {10: 273, 7: 181, 4: 90}
"""By its first month, in a year without a leap day."""


def day_number(day: date) -> int:
    return day.toordinal() - 1


def as_date(dialect: Dialect, day: Operand) -> Sql:
    return dialect.fill(dialect.date_of_day, q.op(day, "-", day_number(EPOCH)))


def first_day_of(dialect: Dialect, period: str, day: Operand) -> Sql:
    """The day that starts the day, week, month, quarter or year around this one."""
    if period == "day":
        return q.sql(day)
    if period == "week":
        return q.op(day, "-", q.op(day, "%", 7))
    year, month, day_of_month = (
        q.bigint(exp.Extract(this=exp.Var(this=part), expression=as_date(dialect, day)))
        for part in ("YEAR", "MONTH", "DAY")
    )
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

    text = q.cast(as_date(dialect, whole(_DAY)), "TEXT")
    for separator, seconds, limit in ((" ", 3600, 24), (":", 60, 60), (":", 1, 60)):
        number = q.cast(q.op(whole(seconds * SECOND), "%", limit), "TEXT")
        for piece in (q.text(separator), q.call("LPAD", number, 2, q.text("0"))):
            text = exp.DPipe(this=text, expression=piece)
    return q.parenthesized(text)


def _wall_micros(dialect: Dialect, calendar: Calendar, instant: Operand) -> Sql:
    return q.op(wall_clock(dialect, calendar, instant), "+", day_number(EPOCH) * _DAY)


def add_local_days(chain: Chain, step: Step, calendar: Calendar) -> Step:
    """The step, which has MICROS, with the three columns above."""
    dialect = chain.dialect
    wall = _wall_micros(dialect, calendar, MICROS)
    purpose = f"the wall clock in {calendar.zone}, counted from Monday 0001-01-01"
    step = chain.add("local_times", purpose, extend(step, [_WALL.define(wall)]))
    day = q.bigint(dialect.fill(dialect.quotient, _WALL, _DAY))
    columns = [
        WALL_DAY.define(day),
        TIME_OF_DAY.define(q.op(_WALL, "%", _DAY)),
        LOCAL_DAY.define(_never_backwards(day, calendar)),
    ]
    return chain.add("local_days", "its date and its time of day", extend(step, columns))


def _never_backwards(day: Sql, calendar: Calendar) -> Sql:
    """Until 2010, Newfoundland went from 00:01 back to 23:01 of the day before."""
    replays = []
    for change in clock_changes(calendar.zone, calendar.years):
        midnight = (change.at + change.before - 1) // SECONDS_A_DAY * SECONDS_A_DAY
        if change.at + change.after < midnight:
            start, end = change.at * SECOND, (midnight - change.after) * SECOND
            replays.append(q.and_(q.op(MICROS, ">=", start), q.op(MICROS, "<", end)))
    return q.op(day, "+", q.flag(q.or_(*replays))) if replays else day
