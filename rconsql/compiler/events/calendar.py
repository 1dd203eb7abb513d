"""The time zone, the working week and the holidays that times are read in."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from rconsql.compiler.events.work_week import Shift, WorkWeek

_FIRST_PRINTED_YEAR, _PRINTED_YEARS_AHEAD = 2000, 10


def printed_years() -> range:
    """The years that SQL lists dates for, where it is made without a look at the log."""
    return range(_FIRST_PRINTED_YEAR, date.today().year + _PRINTED_YEARS_AHEAD + 1)


def span_text(years: range) -> str:
    return f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])


@dataclass(frozen=True)
class Holidays:
    dates: tuple[date, ...]
    """In rising order."""
    years: range
    """Those that the dates cover."""
    country: str | None = None
    """Its code, if the dates are those of one."""
    worked: tuple[date, ...] = ()
    """The dates that are worked whatever their weekday, as some Saturdays are in China."""


@dataclass(frozen=True)
class Calendar:
    zone: str = "UTC"
    week: WorkWeek = field(default_factory=WorkWeek)
    holidays: Holidays | None = None
    log_years: range | None = None
    """The years that the log reaches over. None for SQL that is printed, and so must last."""

    @property
    def years(self) -> range:
        """Those whose clock changes the SQL may list."""
        return self.log_years or printed_years()

    @cached_property
    def exceptions(self) -> dict[date, tuple[Shift, ...]]:
        """The dates that are not worked as their weekday is, in rising order, with their shifts."""
        if self.holidays is None:
            return {}
        week = self.week
        found = {day: week.usual_shifts for day in self.holidays.worked if not week.on(day)}
        found |= {day: () for day in self.holidays.dates if week.on(day)}
        years = self.log_years
        return {day: found[day] for day in sorted(found) if years is None or day.year in years}

    def shifts_on(self, day: date) -> tuple[Shift, ...]:
        return self.exceptions.get(day, self.week.on(day))
