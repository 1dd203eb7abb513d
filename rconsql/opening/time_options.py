"""Reads the options about time: the zone, the calendar, and which cases are still open."""

from datetime import date, datetime, time
from typing import Any, Literal
from zoneinfo import available_timezones

from rconsql.compiler.events.calendar import Calendar, WorkWeek, parse_work_week, printed_years
from rconsql.compiler.events.time_zones import packaged_zone_names, utc_text
from rconsql.compiler.events.wall_clock import instant_of
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.errors import RconsqlError, did_you_mean, errors_at
from rconsql.logic.durations import parse_duration
from rconsql.logic.formulas import Bound, Formula, Placeholder
from rconsql.logic.rules import Reactive
from rconsql.logs.options import ZoneOption
from rconsql.opening.holidays import read_holidays
from rconsql.opening.options import JudgingOptions
from rconsql.options.naming import option

# Some systems list these, but no engine knows them.
_NO_ZONES = {"localtime", "posixrules", "Factory"}


def calendar_of(options: JudgingOptions) -> Calendar:
    week, holidays = options.work_week, options.holidays
    return Calendar(
        zone_of(options),
        WorkWeek() if week is None else parse_work_week(week),
        None if holidays is None else read_holidays(holidays, printed_years()),
    )


def zone_of(options: ZoneOption) -> str:
    """The zone's name as the IANA database spells it."""
    given = options.timezone
    if given is None or given.strip().upper() == "UTC":
        return "UTC"
    if given in packaged_zone_names() and given not in _NO_ZONES:
        return given  # The full list takes a walk through the system's files.
    zones = {zone.lower(): zone for zone in sorted(available_timezones() - _NO_ZONES)}
    name = given.strip().lower().replace(" ", "_")
    if name in zones:
        return zones[name]
    of_city = [zone for lowered, zone in zones.items() if lowered.endswith(f"/{name}")]
    hint = f" Did you mean {of_city[0]!r}?" if of_city else did_you_mean(name, zones.values())
    raise RconsqlError(
        f"{option('timezone', repr(given))} is no known zone.{hint} Give a name from the IANA "
        "database, such as Europe/Rome or America/New_York."
    )


def open_cases_of(options: JudgingOptions, calendar: Calendar) -> OpenCases | None:
    """None if no option asks for open cases."""
    as_of, by, after = options.as_of, options.closed_by, options.closed_after
    if not options.has_open_cases:
        return None
    return OpenCases(
        "last event" if as_of is None else _as_of(as_of, calendar),
        None if by is None else _closing_formula(by),
        None if after is None else _closing_duration(after),
    )


def _as_of(given: object, calendar: Calendar) -> int | Literal["now"]:
    if isinstance(given, str) and given.strip().lower() == "now":
        return "now"
    try:
        instant = instant_of(_as_datetime(given), calendar)
        utc_text(instant)  # A zone can push a time beyond the year 9999.
    except (ValueError, TypeError, OverflowError):
        raise RconsqlError(
            f"{option('as_of')} cannot be {given!r}. Give now, or a time such as 2024-03-31, "
            "'2024-03-31 17:00' or 2024-03-31T17:00+02:00."
        ) from None
    return instant


def _as_datetime(given: Any) -> datetime:
    if isinstance(given, date):
        return given if isinstance(given, datetime) else datetime.combine(given, time())
    return datetime.fromisoformat(given.strip() if isinstance(given, str) else given)


def _closing_formula(text: str) -> Formula:
    from rconsql.logic.parsing import parse_pattern

    advice = "Give a formula that holds at the event that ends a case, such as 'Pay | Cancel'."
    if text.strip():
        rule = parse_pattern(text, option("closed_by"))
        if any(isinstance(part, Placeholder) for part in rule.parts()):
            raise RconsqlError(f"{option('closed_by')} takes no placeholder. {advice}")
        try:
            # Only a plain formula can also stand before a =>.
            body = parse_pattern(f"{text} => true", option("closed_by")).body
        except RconsqlError:
            body = None
        if isinstance(body, Reactive) and rule.name is None and body != rule.body:
            return body.activator
    raise RconsqlError(
        f"{option('closed_by')} cannot be {text!r}, which is no plain formula. {advice}"
    )


def _closing_duration(text: str) -> Bound:
    with errors_at(option("closed_after")):
        ticks, clock = parse_duration(text)
    return Bound(0, ticks, clock or "time")
