"""Fits the calendar to the years of a log, and warns where it does not reach."""

from dataclasses import replace
from datetime import timedelta

from rconsql.analysis.log import Log
from rconsql.analysis.opening.holidays import country_holidays
from rconsql.analysis.opening.needs import Needs
from rconsql.compiler.events.calendar import Holidays, span_text
from rconsql.compiler.events.clock_changes import EPOCH, clock_changes, offset_at, seconds_of
from rconsql.compiler.events.clocks import clocks_in, counts_work
from rconsql.compiler.events.zones import SECOND
from rconsql.compiler.statements.time_checks import unclear_times
from rconsql.errors import warn
from rconsql.phrases import counted

# A stand-in such as 9999-12-31 must not make the SQL list thousands of years.
_MOST_YEARS = range(1900, 2200)


def fit_calendar(log: Log, needs: Needs, checking: bool) -> Log:
    """The as-of time must be settled."""
    population, calendar = log.population, log.population.calendar
    holidays = calendar.holidays
    if holidays and not counts_work(clocks_in(needs.rules, population.open_cases)):
        holidays = None
    is_plain = calendar.zone == "UTC" and not holidays
    if is_plain or population.table.timestamp is None or log.span is None:
        return log
    as_of = population.open_cases.as_of if population.open_cases else None
    last = as_of if isinstance(as_of, int) else log.span.last
    years = range(_year(log.span.first, calendar.zone), _year(last, calendar.zone) + 1)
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


def _year(instant: int, zone: str) -> int:
    second = min(max(instant // SECOND, seconds_of(_MOST_YEARS)[0]), seconds_of(_MOST_YEARS)[-1])
    return (EPOCH + timedelta(seconds=second + offset_at(zone, second))).year


def _warn_of_years_without(holidays: Holidays, years: range, title: str) -> None:
    listed = {day.year for day in (*holidays.dates, *holidays.worked)}
    if missing := [year for year in years if year not in listed]:
        others = f" and {counted(len(missing) - 1, 'later year')}" if missing[1:] else ""
        remedy = "Give a file with the dates" if holidays.country else "Add the dates"
        warn(
            f"--holidays has no date in {missing[0]}{others}, so no day there counts as a "
            f"holiday. {remedy} for all years in which {title} is measured: {span_text(years)}."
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
