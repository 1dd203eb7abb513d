"""The time zone, the working week and the holidays that times are read in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rconsql.errors import RconsqlError
from rconsql.options.naming import option

MINUTES_A_DAY = 24 * 60
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_TIME = r"([0-9]{1,2})(?::([0-5][0-9]))?"
_DAYS = r"[a-z]+(?:-[a-z]+)?"
_GROUP = re.compile(rf"((?:{_DAYS} )+)((?:[0-9:]+-[0-9:]+ )+)")

_FIRST_PRINTED_YEAR, _PRINTED_YEARS_AHEAD = 2000, 10


class Shift(NamedTuple):
    """Working time without a break, in minutes from midnight."""

    start: int
    end: int

    @property
    def minutes(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class WorkWeek:
    text: str = "Mon-Fri 09:00-17:00"
    shifts: tuple[tuple[Shift, ...], ...] = ((Shift(9 * 60, 17 * 60),),) * 5 + ((),) * 2
    """The shifts of each weekday, from Monday."""

    @property
    def usual_shifts(self) -> tuple[Shift, ...]:
        """The shifts of most working days."""
        return max(filter(None, self.shifts), key=self.shifts.count)

    def on(self, day: date) -> tuple[Shift, ...]:
        return self.shifts[day.weekday()]


def minutes_of(shifts: Iterable[Shift]) -> int:
    return sum(shift.minutes for shift in shifts)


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
    """The years that the dates cover."""
    country: str | None = None
    """The country's code, if the dates are its public holidays."""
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
        """The years whose clock changes the SQL may list."""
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


def parse_work_week(text: str) -> WorkWeek:
    """From text such as `Mon-Thu 09:00-12:00 13:00-17:00, Fri 09:00-13:00`."""
    words = re.split(r"[\s,;]+", re.sub(r"\s*[-\u2013]\s*", "-", text.lower()))
    spelled = "".join(f"{word} " for word in words if word)
    if not spelled or _GROUP.sub("", spelled):
        raise _refusal(text, "it is not days followed by their hours")
    shifts: list[list[Shift]] = [[] for _ in WEEKDAYS]
    for days, hours in _GROUP.findall(spelled):
        for weekday in (day for each in days.split() for day in _weekdays(text, each)):
            shifts[weekday] += [_shift(text, each) for each in hours.split()]
    for name, of_day in zip(WEEKDAYS, shifts, strict=True):
        of_day.sort()
        if any(later.start < earlier.end for earlier, later in pairwise(of_day)):
            raise _refusal(text, f"the hours of {name} overlap")
    return WorkWeek(" ".join(text.split()), tuple(map(tuple, shifts)))


def _weekdays(text: str, days: str) -> list[int]:
    """`sun-tue` is 6, 0 and 1."""
    ends = []
    for word in days.split("-"):
        fitting = [n for n, name in enumerate(WEEKDAYS) if name.lower().startswith(word)]
        if len(fitting) != 1:
            raise _refusal(text, f"{word!r} is no day of the week in English")
        ends += fitting
    return [(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)]


def _shift(text: str, hours: str) -> Shift:
    match = re.fullmatch(f"{_TIME}-{_TIME}", hours)
    ends = [int(match[n]) * 60 + int(match[n + 1] or 0) for n in (1, 3)] if match else []
    if not ends or max(ends) > MINUTES_A_DAY:
        raise _refusal(text, f"{hours} are no hours between 00:00 and 24:00")
    if ends[0] >= ends[1]:
        night = "Mon-Fri 22:00-24:00, Tue-Sat 00:00-06:00"
        raise _refusal(text, f"{hours} does not end after it starts", night)
    return Shift(*ends)


def _refusal(
    text: str, cause: str, example: str = "Mon-Thu 09:00-12:00 13:00-17:00, Fri 09:00-13:00"
) -> RconsqlError:
    return RconsqlError(
        f"{option('work_week', repr(text))}: {cause}. Write it as {WorkWeek.text!r} or {example!r}."
    )
