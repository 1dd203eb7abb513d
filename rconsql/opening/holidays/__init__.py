"""The option --holidays: a file, a list of dates, or a country."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from rconsql.compiler.events.calendar import WEEKDAYS, Calendar, Holidays
from rconsql.errors import RconsqlError, missing_extra, warn
from rconsql.options.naming import option

_COUNTRY = re.compile(r"([A-Za-z]{2,3})(?:-(\w+))?")


def read_holidays(source: object, years: range) -> Holidays | None:
    """The dates of a file or a list, or those of a country in these years."""
    if not isinstance(source, str | os.PathLike):
        return _of_list(source)
    name = os.fspath(source)
    if os.path.exists(name) and not os.path.isdir(name):
        return _of_lines(name)
    if isinstance(source, str) and _COUNTRY.fullmatch(name):
        return country_holidays(name, years)
    raise RconsqlError(
        f"{option('holidays', repr(name))} is neither a file nor a country's code. Give a file "
        "with one date a line, or a code such as NL or DE-BY."
    )


def _of_list(given: object) -> Holidays | None:
    days = list(given) if isinstance(given, Iterable) else [given]
    for day in days:
        if not isinstance(day, date | str):
            raise RconsqlError(
                f"{option('holidays')} cannot take {day!r}. Give dates, a file or a country."
            )
    return _of_lines(option("holidays"), list(map(str, days))) if days else None


def _of_lines(source: str, texts: list[str] | None = None) -> Holidays:
    """The holidays in the `texts`, or else in the file `source`."""
    from rconsql.logs.side_files import Line, read_lines, reading_beside_log
    from rconsql.opening.holidays import icalendar, lists

    with reading_beside_log(source) as context:
        lines = [Line(None, text) for text in texts] if texts else read_lines(Path(source), context)
        if icalendar.is_icalendar(lines):
            days = dict.fromkeys(icalendar.days_of_events(lines, context), False)
        else:
            days = lists.HolidayList(lines, context, has_title=texts is None).days()
        if not days:
            raise context.error("it has no holidays. Write one a line, such as 2024-12-25.")
    return Holidays(
        tuple(sorted(day for day in days if not days[day])),
        range(min(days).year, max(days).year + 1),
        worked=tuple(sorted(day for day in days if days[day])),
    )


def country_holidays(code: str, years: range) -> Holidays:
    """The public holidays of a country such as NL, or of a part of one such as DE-BY."""
    try:
        import holidays
    except ImportError:
        raise missing_extra(f"{option('holidays', code)}, as a country,", "holidays") from None
    country, _, part = code.upper().partition("-")
    try:
        whole = holidays.country_holidays(country)
    except NotImplementedError:
        raise RconsqlError(
            f"{option('holidays', repr(code))} is no file and no known country. Give an ISO 3166 "
            "code such as NL or DE-BY, or a file with one date a line."
        ) from None
    parts = {each.upper(): each for each in whole.subdivisions}
    if part and part not in parts:
        others = f"one of its parts: {', '.join(parts)}" if parts else "a file"
        raise RconsqlError(
            f"{option('holidays', repr(code))}: {country} has no part {part!r}. Give {country} "
            f"alone, or {others}."
        )
    first = min(max(years.start, whole.start_year), whole.end_year)
    known = range(first, max(min(years[-1], whole.end_year), first) + 1)
    dates = holidays.country_holidays(country, subdiv=parts.get(part), years=known)
    worked = sorted(day for day in dates.weekend_workdays if day.year in known)
    return Holidays(tuple(sorted(dates)), known, code, tuple(worked))


def warn_of_country(calendar: Calendar, has_own_week: bool) -> None:
    """Say where a country's code alone gives less than its people would expect."""
    if calendar.holidays is None or (code := calendar.holidays.country) is None:
        return
    import holidays

    def of_this_year(part: str | None = None) -> Any:
        return holidays.country_holidays(
            country, subdiv=part, years=date.today().year, observed=False
        )

    country, _, part = code.upper().partition("-")
    whole = of_this_year()
    weekend = " and ".join(WEEKDAYS[day] for day in sorted(whole.weekend))
    if not has_own_week and any(calendar.week.shifts[day] for day in whole.weekend):
        warn(
            f"the weekend in {country} is {weekend}, but the working week is {calendar.week.text} "
            f"by default. Give yours with {option('work_week')}."
        )
    regions = {} if part else {each: of_this_year(each) for each in whole.subdivisions}
    lacking = Counter(
        day
        for region in regions.values()
        for day in region
        if day not in whole and calendar.week.shifts[day.weekday()]
    )
    for day, count in lacking.most_common(1):
        if count > len(regions) / 2:
            region = next(each for each in regions if day in regions[each])
            warn(
                f"{option('holidays', code)} has only what all of the country observes, and so "
                f"lacks {regions[region][day]!r}, which most of it does. Name a part, as in "
                f"{option('holidays', country + '-' + region)}. The parts are {', '.join(regions)}."
            )
