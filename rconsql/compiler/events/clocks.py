"""The clocks of time bounds. Each gives an event a whole number that never runs backwards."""

from collections.abc import Callable, Collection, Iterable

from sqlglot import exp

from rconsql.compiler.events.calendar import Calendar, span_text
from rconsql.compiler.events.columns import MICROS
from rconsql.compiler.events.local_days import LOCAL_DAY, add_local_days, as_date
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.working_time import corrections_at_changes, workdays, workhours
from rconsql.compiler.events.zones import as_instant
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.columns import Column, Operand
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.steps import Step, select
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.formulas import TICKS, TRUE, Clock
from rconsql.logic.rules import Reactive, Rule
from rconsql.messages.phrases import counted

_WORKING_CLOCKS = frozenset({"workdays", "workhours"})


def clock_column(clock: Clock) -> Column:
    return MICROS if clock == "time" else Column(f"clock_{clock}", "BIGINT")


def instant(dialect: Dialect, population: Population, timestamp: Operand) -> Sql:
    """A value of the table's timestamp column, in microseconds since 1970."""
    table = population.table
    return as_instant(dialect, population.calendar, timestamp, table.timestamp in table.utc_columns)


def _months(dialect: Dialect, _: Calendar) -> Sql:
    year, month, day = (
        exp.Extract(this=exp.Var(this=part), expression=as_date(dialect, LOCAL_DAY))
        for part in ("YEAR", "MONTH", "DAY")
    )
    months = q.op(q.op(q.bigint(year), "*", 12), "+", month)
    return q.op(q.op(months, "*", TICKS["months"]), "+", day)


_READINGS: dict[Clock, tuple[Callable[[Dialect, Calendar], Operand], str]] = {
    "days": (lambda *_: LOCAL_DAY, "the number of the local date"),
    "workdays": (workdays, "the working dates so far; a day % 7 is 0 on Monday"),
    "workhours": (workhours, "the microseconds of working time so far; a day % 7 is 0 on Monday"),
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
    """Those of the rules' bounds, and of the options that close cases."""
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
    if "workhours" in clocks and corrections_at_changes(calendar):
        lines.append(f"It knows the clock changes during work in {_reach(calendar.years)}")
    return lines


def _reach(years: range) -> str:
    return f"{span_text(years)}, and no others. Print it anew for times after {years[-1]}."
