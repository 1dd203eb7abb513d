"""The clocks of time bounds. Each gives an event a whole number that never runs backwards.

`workdays` and `workhours` count whole weeks, plus this week so far, less the holidays.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date, timedelta
from hashlib import sha256
from itertools import accumulate, groupby

from sqlglot import exp

from rconsql.compiler.events.calendar import MINUTES_A_DAY, Calendar, Shift, minutes_of, span_text
from rconsql.compiler.events.event_table import MICROS
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.time_zones import EPOCH, SECONDS_A_DAY, clock_changes
from rconsql.compiler.events.wall_clock import (
    EVENT_TIME,
    SECOND,
    LocalTime,
    add_local_days,
    as_instant,
    date_parts,
    day_number,
)
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import Threshold, look_up
from rconsql.compiler.sql.chain import Chain, Step, select
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.readable import identifier_part
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.conditions import Expression, TimePart, Total, all_leaves
from rconsql.logic.durations import TICKS, PlainClock
from rconsql.logic.formulas import TRUE, Clock, PausedClock, unpaused
from rconsql.logic.printing import pause_text
from rconsql.logic.rules import Reactive, Rule
from rconsql.messages import counted

_WORKING_CLOCKS = frozenset({"workdays", "workhours", "WORKING"})

_MINUTE = 60 * SECOND
_Amount = Callable[[Sequence[Shift]], int]


def clock_column(clock: Clock) -> Column:
    if isinstance(clock, PausedClock):
        text = pause_text(clock)
        # The digest tells apart two pauses whose names would be spelled alike.
        digest = sha256(f"{clock.plain} {text}".encode()).hexdigest()[:10]
        return Column(f"clock_{identifier_part(text)[:24].rstrip('_')}_{digest}", "BIGINT")
    return MICROS if clock == "time" else Column(f"clock_{clock}", "BIGINT")


def clock_name(clock: Clock) -> str:
    """For the names of windows and of further columns."""
    return "time" if clock == "time" else clock_column(clock).name.removeprefix("clock_")


def instant(dialect: Dialect, population: Population, timestamp: Operand) -> Sql:
    """A value of the table's timestamp column, in microseconds since 1970."""
    table = population.table
    return as_instant(dialect, population.calendar, timestamp, table.timestamp in table.utc_columns)


def _workdays(dialect: Dialect, calendar: Calendar, time: LocalTime) -> Sql:
    """The working dates up to and including the local one."""
    return _total(
        dialect, calendar, time.local_day, lambda shifts: int(bool(shifts)), with_today=True
    )


def _workhours(dialect: Dialect, calendar: Calendar, time: LocalTime) -> Sql:
    """The working time that has passed, in microseconds."""
    if _never_rests(calendar):
        return q.sql(time.micros)
    minutes = _total(dialect, calendar, time.wall_day, minutes_of, with_today=False)

    def passed(shifts: Sequence[Shift]) -> Sql:
        return q.fold("+", [_passed(shift, time.time_of_day) for shift in shifts] or [q.bigint(0)])

    reading = q.op(q.op(minutes, "*", _MINUTE), "+", _by_shifts(calendar, time.wall_day, passed))
    if corrections := _corrections_at_changes(calendar):
        reading = q.op(
            reading, "+", q.op(q.bigint(look_up(time.micros, 0, corrections)), "*", SECOND)
        )
    return reading


def _never_rests(calendar: Calendar) -> bool:
    return min(map(minutes_of, calendar.week.shifts)) == MINUTES_A_DAY and not calendar.holidays


def _total(
    dialect: Dialect, calendar: Calendar, day: Column, amount_of: _Amount, with_today: bool
) -> Sql:
    """The sum over all working dates up to the day, where each has the amount of its shifts."""
    amounts = list(map(amount_of, calendar.week.shifts))
    weeks = q.op(q.bigint(dialect.fill(dialect.quotient, day, 7)), "*", sum(amounts))
    so_far = list(accumulate(amounts) if with_today else accumulate(amounts[:-1], initial=0))
    weekday = q.op(day, "%", 7)
    earlier = [(q.op(weekday, "=", n), sum_) for n, sum_ in enumerate(so_far) if sum_ < so_far[-1]]
    total = q.op(weeks, "+", q.case(*earlier, otherwise=so_far[-1]) if earlier else so_far[-1])
    if not (exceptions := calendar.exceptions):
        return total
    lost = accumulate(amounts[each.weekday()] - amount_of(exceptions[each]) for each in exceptions)
    thresholds = [
        Threshold(day_number(each), sum_, str(each))
        if with_today
        else Threshold(day_number(each) + 1, sum_, f"after {each}")
        for each, sum_ in zip(exceptions, lost, strict=True)
    ]
    return q.op(total, "-", look_up(day, 0, thresholds))


def is_working(calendar: Calendar, time: LocalTime) -> Sql:
    """Whether the time lies in a shift. It is NULL where the time is."""

    def in_shift(shift: Shift) -> Sql:
        start, end = (q.bigint(minute * _MINUTE) for minute in shift)
        since_start = q.op(time.time_of_day, ">=", start)
        return q.and_(since_start, q.op(time.time_of_day, "<", q.explained(end, _hours(shift))))

    def in_any(shifts: Sequence[Shift]) -> Sql:
        return q.or_(q.truth(False), *map(in_shift, shifts))

    return q.case((q.is_present(time.micros), _by_shifts(calendar, time.wall_day, in_any)))


def _by_shifts(calendar: Calendar, day: Column, value: Callable[[Sequence[Shift]], Sql]) -> Sql:
    """The value for the shifts that the day has."""
    weekdays: dict[tuple[Shift, ...], list[int]] = {}
    for weekday, shifts in enumerate(calendar.week.shifts):
        if shifts:
            weekdays.setdefault(shifts, []).append(weekday)
    branches = [(q.is_in(q.op(day, "%", 7), days), value(of)) for of, days in weekdays.items()]
    if worked := [each for each, shifts in calendar.exceptions.items() if shifts]:
        branches.append((_is_among(day, worked, "worked"), value(calendar.week.usual_shifts)))
    if days_off := [each for each, shifts in calendar.exceptions.items() if not shifts]:
        branches.insert(0, (_is_among(day, days_off, "off"), value(())))
    return q.case(*branches, otherwise=value(()))


def _is_among(day: Column, days: Sequence[date], kind: str) -> Sql:
    """The days are spelled a year to a line, not a date to a line."""
    years = [
        q.explained(
            exp.Var(this=", ".join(str(day_number(each)) for each in some)), f"{kind} in {year}"
        )
        for year, some in groupby(days, lambda each: each.year)
    ]
    return exp.In(this=q.sql(day), expressions=years)


def _passed(shift: Shift, time_of_day: Column) -> Sql:
    since_start = q.op(time_of_day, "-", q.bigint(shift.start * _MINUTE))
    passed = q.call("LEAST", q.call("GREATEST", since_start, 0), q.bigint(shift.minutes * _MINUTE))
    return q.explained(passed, _hours(shift))


def _hours(shift: Shift) -> str:
    return "-".join(f"{end // 60:02}:{end % 60:02}" for end in shift)


def _corrections_at_changes(calendar: Calendar) -> list[Threshold]:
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


def _months(dialect: Dialect, _: Calendar, time: LocalTime) -> Sql:
    year, month, day = date_parts(dialect, time.local_day)
    months = q.op(q.op(q.bigint(year), "*", 12), "+", month)
    return q.op(q.op(months, "*", TICKS["months"]), "+", day)


_READINGS: dict[str, tuple[Callable[[Dialect, Calendar, LocalTime], Operand], str]] = {
    "days": (lambda _, __, time: time.local_day, "the number of the local date"),
    "workdays": (_workdays, "the working dates so far; a day % 7 is 0 on Monday"),
    "workhours": (_workhours, "the microseconds of working time so far; a day % 7 is 0 on Monday"),
    "months": (_months, "31 for each month, plus the day of the month"),
}


def clock_reading(dialect: Dialect, calendar: Calendar, clock: str, time: LocalTime) -> Sql:
    if clock == "time":
        return q.sql(time.micros)
    return q.bigint(_READINGS[clock][0](dialect, calendar, time))


def add_clocks(
    chain: Chain, step: Step, calendar: Calendar, clocks: Collection[PlainClock]
) -> Step:
    """The step, which has MICROS, with the `clock_column` of each of the clocks."""
    readings = [
        clock_column(clock).define(
            clock_reading(chain.dialect, calendar, clock, EVENT_TIME), _READINGS[clock][1]
        )
        for clock in TICKS
        if clock in clocks and clock != "time"
    ]
    if not readings:
        return step
    local = add_local_days(chain, step, calendar)
    return chain.add("clocks", "the calendar's clocks", select(local, [*step.columns, *readings]))


def clocks_in(
    rules: Iterable[Rule], open_cases: OpenCases | None, of_cases: Iterable[Expression] = ()
) -> set[str]:
    """All that the rules, the options that close cases and these conditions read of a time."""
    if open_cases and open_cases.closed_by:
        rules = [*rules, Rule(Reactive(open_cases.closed_by, TRUE))]
    bounds, expressions = [open_cases.closed_after if open_cases else None], list(of_cases)
    for rule in rules:
        bounds += [getattr(each, "bound", None) for each in (rule.body, *rule.parts())]
        expressions += rule.expressions()
    clocks: set[str] = {unpaused(bound.clock) for bound in bounds if bound}
    for leaf in all_leaves(expressions):
        if isinstance(leaf, TimePart):
            clocks.add(leaf.function)
        elif isinstance(leaf, Total) and leaf.within:
            clocks.add(leaf.within.clock)
    return clocks


def counts_work(clocks: Collection[str]) -> bool:
    """Whether the working week and the holidays matter to these clocks."""
    return not _WORKING_CLOCKS.isdisjoint(clocks)


def calendar_header(population: Population, rules: Iterable[Rule]) -> list[str]:
    """What the printed SQL of these rules assumes, and how long it stays right."""
    calendar, lines = population.calendar, []
    clocks = clocks_in(rules, population.open_cases, population.case_expressions)
    if calendar.zone != "UTC":
        lines += [
            f"Dates are those of {calendar.zone}, and so are times whose type has no zone.",
            "The engine decides on a local time that the clocks skip or repeat.",
            "If `rconsql load` made the table, it must have been given this --timezone too.",
        ]
    if counts_work(clocks):
        lines.append(f"The working week is {calendar.week.text}.")
    if counts_work(clocks) and (holidays := calendar.holidays):
        count = counted(len(holidays.dates), "holiday")
        lines.append(f"It knows {count} in {_reach(holidays.years)}")
    if "workhours" in clocks and _corrections_at_changes(calendar):
        lines.append(f"It knows the clock changes during work in {_reach(calendar.years)}")
    return lines


def _reach(years: range) -> str:
    return f"{span_text(years)}, and no others. Print it anew for times after {years[-1]}."
