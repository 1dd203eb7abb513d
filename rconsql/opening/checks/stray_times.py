"""Times that lie far from all others, such as the placeholder 9999-12-31 or a mistyped year."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from rconsql.compiler.statements import time_checks
from rconsql.errors import warn
from rconsql.logic.formulas import MICROSECONDS
from rconsql.messages.phrases import counted
from rconsql.opening.checks.survey import Period, Survey
from rconsql.opening.log import Log
from rconsql.options.naming import option

_DAY = MICROSECONDS["d"]
_EPOCH = date(1970, 1, 1)
_LEAST_GAP = 300 * _DAY
"""A log may be silent for a season. A mistyped year is off by about a year or more."""
_SURE_GAP = 9 * 365 * _DAY
_USUAL_TIMES = range(365 * _DAY, (date(2099, 1, 1) - _EPOCH).days * _DAY)
"""Placeholders such as 1970-01-01 and 2099-12-31 lie outside, and may be most of a log's times."""
_STRAY_SHARE = 0.01
_STRAY_SHARE_AT_AS_OF = 0.25
"""A stray time that becomes the as-of time sways every open case, so less evidence will do."""


def _is_gap(silence: int, extent: int) -> bool:
    """Whether a silence is long, beside the time that the log covers on one side of it."""
    return silence >= _SURE_GAP or silence > max(extent, _LEAST_GAP)


def _may_have_strays(activities: Sequence[Period]) -> bool:
    """In a sound log, the activities all start near its start, and end near its end."""
    firsts, lasts = sorted(p.first for p in activities), sorted(p.last for p in activities)
    return (
        lasts[-1] - firsts[0] >= _SURE_GAP
        or any(_is_gap(later - time, time - firsts[0]) for time, later in pairwise(lasts))
        or any(_is_gap(time - earlier, lasts[-1] - time) for earlier, time in pairwise(firsts))
    )


def _main_years(years: Sequence[Period], late_share: float) -> slice:
    """The busiest year, and its neighbours up to the gaps with only stray times beyond them."""
    events = sum(year.events for year in years)

    def merit(year: Period) -> tuple[bool, bool, int]:
        return year.first in _USUAL_TIMES, year.first < year.last, year.events

    def are_stray(beyond: Sequence[Period], silence: int, share: float) -> bool:
        if not _is_gap(silence, years[end].last - years[start].first):
            return False
        is_placeholder = any(year.first == year.last and year.events > 2 for year in beyond)
        are_few = sum(year.events for year in beyond) <= share * events
        return silence >= _SURE_GAP or is_placeholder or are_few

    start = end = years.index(max(years, key=merit))
    while True:
        early, late = years[:start], years[end + 1 :]
        if early and not are_stray(early, years[start].first - early[-1].last, _STRAY_SHARE):
            start -= 1
        elif late and not are_stray(late, late[0].first - years[end].last, late_share):
            end += 1
        else:
            return slice(start, end + 1)


def _date(time: int) -> str:
    try:
        return str(_EPOCH + timedelta(days=time // _DAY))
    except OverflowError:
        return "a date after the year 9999" if time > 0 else "a date before the year 1"


def _far_from(strays: Sequence[Period], side: str, main_time: int, furthest: int) -> str:
    events = counted(sum(year.events for year in strays), "event")
    return f"{events} long {side} on {_date(main_time)}, as far as {_date(furthest)}"


def warn_of_stray_times(log: Log, survey: Survey) -> None:
    if not survey.periods or not _may_have_strays(survey.periods):
        return
    rows = log.fetch(time_checks.times_by_year, log.population.table).to_pylist()
    years = sorted(filter(None, map(Period.of, rows)))
    open_cases = log.population.open_cases
    as_of = open_cases.as_of if open_cases and isinstance(open_cases.as_of, int) else None
    if as_of is not None:
        # The day allows for the time zone, which these times ignore.
        years = [year for year in years if year.first <= as_of + _DAY] or years
    ends_at_as_of = as_of is not None and abs(as_of - years[-1].last) <= _DAY
    main = _main_years(years, _STRAY_SHARE_AT_AS_OF if ends_at_as_of else _STRAY_SHARE)
    early, late = years[: main.start], years[main.stop :]
    first, last = years[main][0].first, years[main][-1].last

    found = [_far_from(early, "before the others start", first, early[0].first)] if early else []
    effect = "Such a time counts as real, for the order of events and for deadlines"
    remedy = f"Mend the times in the log, since {option('as_of')} leaves out only later events"
    if late:
        found.append(_far_from(late, "after the others end", last, late[-1].last))
        # In a zone east of UTC, the next date may start before the last event.
        after = _date(last + _DAY * (1 if log.population.calendar.zone == "UTC" else 2))
        remedy = f"Leave out the late events with {option('as_of', str(after))}, or mend the times"
        if ends_at_as_of:
            effect = "The last one is the as-of time, so every deadline has run out"
    if found:
        warn(
            f"{log.title} has {', and '.join(found)}. That looks like a placeholder or a mistyped "
            f"year. {effect}. {remedy}."
        )
