"""The clocks of time bounds. Each gives an event a whole number that never runs backwards.

`workdays` and `workhours` count whole weeks, plus this week so far, less the holidays.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date, timedelta
from itertools import accumulate, groupby

from sqlglot import exp

from rconsql.compiler.events.calendar import MINUTES_A_DAY, Calendar, Shift, minutes_of, span_text
from rconsql.compiler.events.event_table import MICROS
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.time_zones import EPOCH, SECONDS_A_DAY, clock_changes
from rconsql.compiler.events.wall_clock import (
    LOCAL_DAY,
    SECOND,
    TIME_OF_DAY,
    WALL_DAY,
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
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.formulas import TICKS, TRUE, Clock
from rconsql.logic.rules import Reactive, Rule
from rconsql.messages import counted

_WORKING_CLOCKS = frozenset({"workdays", "workhours"})

_MINUTE = 60 * SECOND
_Amount = Callable[[Sequence[Shift]], int]


def clock_column(clock: Clock) -> Column:
    return MICROS if clock == "time" else Column(f"clock_{clock}", "BIGINT")


def instant(dialect: Dialect, population: Population, timestamp: Operand) -> Sql:
    """A value of the table's timestamp column, in microseconds since 1970."""
    table = population.table
    return as_instant(dialect, population.calendar, timestamp, table.timestamp in table.utc_columns)


def _workdays(dialect: Dialect, calendar: Calendar) -> Sql:
    """The working dates up to and including LOCAL_DAY."""
    return _total(dialect, calendar, LOCAL_DAY, lambda shifts: int(bool(shifts)), with_today=True)


def _workhours(dialect: Dialect, calendar: Calendar) -> Sql:
    """The working time that has passed, in microseconds."""
    if _never_rests(calendar):
        return q.sql(MICROS)
    minutes = _total(dialect, calendar, WALL_DAY, minutes_of, with_today=False)
    reading = q.op(q.op(minutes, "*", _MINUTE), "+", _today(calendar))
    if corrections := _corrections_at_changes(calendar):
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


def _months(dialect: Dialect, _: Calendar) -> Sql:
    year, month, day = date_parts(dialect, LOCAL_DAY)
    months = q.op(q.op(q.bigint(year), "*", 12), "+", month)
    return q.op(q.op(months, "*", TICKS["months"]), "+", day)


_READINGS: dict[Clock, tuple[Callable[[Dialect, Calendar], Operand], str]] = {
    "days": (lambda *_: LOCAL_DAY, "the number of the local date"),
    "workdays": (_workdays, "the working dates so far; a day % 7 is 0 on Monday"),
    "workhours": (_workhours, "the microseconds of working time so far; a day % 7 is 0 on Monday"),
    "months": (_months, "31 for each month, plus the day of the month"),
}


def add_clocks(chain: Chain, step: Step, calendar: Calendar, clocks: Collection[Clock]) -> Step:
    """The step, which has MICROS, with the `clock_column` of each of the clocks."""
    readings = [
        clock_column(clock).define(q.bigint(read(chain.dialect, calendar)), meaning)
        for clock, (read, meaning) in _READINGS.items()
        if clock in clocks
    ]
    if not readings:
        return step
    local = add_local_days(chain, step, calendar)
    return chain.add("clocks", "the calendar's clocks", select(local, [*step.columns, *readings]))


def clocks_in(rules: Iterable[Rule], open_cases: OpenCases | None) -> set[Clock]:
    """The clocks of the rules' bounds, and of the options that close cases."""
    if open_cases and open_cases.closed_by:
        rules = [*rules, Rule(Reactive(open_cases.closed_by, TRUE))]
    bounds = [getattr(each, "bound", None) for rule in rules for each in (rule.body, *rule.parts())]
    return {bound.clock for bound in (*bounds, open_cases and open_cases.closed_after) if bound}


def counts_work(clocks: Collection[Clock]) -> bool:
    """Whether the working week and the holidays matter to these clocks."""
    return not _WORKING_CLOCKS.isdisjoint(clocks)


def calendar_header(population: Population, rules: Iterable[Rule]) -> list[str]:
    """What the printed SQL of these rules assumes, and how long it stays right."""
    calendar, clocks, lines = population.calendar, clocks_in(rules, population.open_cases), []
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
