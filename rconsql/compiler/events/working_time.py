"""The clocks `workdays` and `workhours`: whole weeks, plus this week so far, less the holidays."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import accumulate, groupby

from sqlglot import exp

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.clock_changes import EPOCH, SECONDS_A_DAY, clock_changes
from rconsql.compiler.events.columns import MICROS
from rconsql.compiler.events.local_days import LOCAL_DAY, TIME_OF_DAY, WALL_DAY, day_number
from rconsql.compiler.events.work_week import MINUTES_A_DAY, Shift, minutes_of
from rconsql.compiler.events.zones import SECOND
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.columns import Column
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.lookup import Threshold, look_up
from rconsql.compiler.sql.tree import Sql

_MINUTE = 60 * SECOND
_Amount = Callable[[Sequence[Shift]], int]


def workdays(dialect: Dialect, calendar: Calendar) -> Sql:
    """The working dates up to and including LOCAL_DAY."""
    return _total(dialect, calendar, LOCAL_DAY, lambda shifts: int(bool(shifts)), with_today=True)


def workhours(dialect: Dialect, calendar: Calendar) -> Sql:
    """The working time that has passed, in microseconds."""
    if _never_rests(calendar):
        return q.sql(MICROS)
    minutes = _total(dialect, calendar, WALL_DAY, minutes_of, with_today=False)
    reading = q.op(q.op(minutes, "*", _MINUTE), "+", _today(calendar))
    if corrections := corrections_at_changes(calendar):
        reading = q.op(reading, "+", q.op(q.bigint(look_up(MICROS, 0, corrections)), "*", SECOND))
    return reading


def _never_rests(calendar: Calendar) -> bool:
    return min(map(minutes_of, calendar.week.shifts)) == MINUTES_A_DAY and not calendar.holidays


def _total(
    dialect: Dialect, calendar: Calendar, day: Column, amount_of: _Amount, with_today: bool
) -> Sql:
    """The sum over all working dates up to the day, where each has the amount of its shifts."""
    amounts = list(map(amount_of, calendar.week.shifts))
    weeks = q.op(q.bigint(dialect.fill(dialect.quotient, day, 7)), "*", sum(amounts))
    so_far = list(accumulate(amounts, initial=0))[with_today:][:7]
    weekday = q.op(day, "%", 7)
    earlier = [(q.op(weekday, "=", n), sum_) for n, sum_ in enumerate(so_far) if sum_ < so_far[-1]]
    total = q.op(weeks, "+", q.case(*earlier, otherwise=so_far[-1]) if earlier else so_far[-1])
    if not (exceptions := calendar.exceptions):
        return total
    lost = accumulate(amounts[each.weekday()] - amount_of(exceptions[each]) for each in exceptions)
    thresholds = [
        Threshold(
            day_number(each) + (not with_today), sum_, f"{'' if with_today else 'after '}{each}"
        )
        for each, sum_ in zip(exceptions, lost, strict=True)
    ]
    return q.op(total, "-", look_up(day, 0, thresholds))


def _today(calendar: Calendar) -> Sql:
    """The working time from midnight to TIME_OF_DAY."""
    weekdays: dict[tuple[Shift, ...], list[int]] = {}
    for weekday, shifts in enumerate(calendar.week.shifts):
        if shifts:
            weekdays.setdefault(shifts, []).append(weekday)
    branches = [
        (q.is_in(q.op(WALL_DAY, "%", 7), days), q.fold("+", list(map(_passed, shifts))))
        for shifts, days in weekdays.items()
    ]
    if worked := [day for day, shifts in calendar.exceptions.items() if shifts]:
        passed = q.fold("+", list(map(_passed, calendar.week.usual_shifts)))
        branches.append((_is_among(worked, "worked"), passed))
    if days_off := [day for day, shifts in calendar.exceptions.items() if not shifts]:
        branches.insert(0, (_is_among(days_off, "off"), q.bigint(0)))
    return q.case(*branches, otherwise=q.bigint(0))


def _is_among(days: Sequence[date], kind: str) -> Sql:
    """Whether WALL_DAY is one of these. They are spelled a year to a line, not a date to a line."""
    years = [
        q.explained(
            exp.Var(this=", ".join(str(day_number(day)) for day in some)), f"{kind} in {year}"
        )
        for year, some in groupby(days, lambda day: day.year)
    ]
    return exp.In(this=q.sql(WALL_DAY), expressions=years)


def _passed(shift: Shift) -> Sql:
    since_start = q.op(TIME_OF_DAY, "-", q.bigint(shift.start * _MINUTE))
    passed = q.call("LEAST", q.call("GREATEST", since_start, 0), q.bigint(shift.minutes * _MINUTE))
    return q.explained(passed, "-".join(f"{end // 60:02}:{end % 60:02}" for end in shift))


def corrections_at_changes(calendar: Calendar) -> list[Threshold]:
    """The seconds to add from each clock change on that falls into working time.

    The wall clock then skips an hour that nobody worked, or repeats one that is worked twice.
    Most weeks rest when the clocks change, and need none.
    """
    if _never_rests(calendar):
        return []
    corrections, total = [], 0
    for change in clock_changes(calendar.zone, calendar.years):
        if worked := _working_seconds(calendar, change.unclear):
            total += worked if change.after < change.before else -worked
            corrections.append(Threshold(change.at * SECOND, total, f"clocks change {change.day}"))
    return corrections


def _working_seconds(calendar: Calendar, wall: range) -> int:
    worked = 0
    for number in range(wall.start // SECONDS_A_DAY, wall.stop // SECONDS_A_DAY + 1):
        day, midnight = EPOCH.date() + timedelta(days=number), number * SECONDS_A_DAY
        for shift in calendar.shifts_on(day):
            start, end = (midnight + 60 * minute for minute in shift)
            worked += max(0, min(end, wall.stop) - max(start, wall.start))
    return worked
