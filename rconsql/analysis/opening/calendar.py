"""From the options --timezone, --work-week and --holidays to a calendar."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import available_timezones

from rconsql.analysis.opening.holidays import read_holidays
from rconsql.compiler.events.calendar import Calendar, printed_years
from rconsql.compiler.events.work_week import WorkWeek, parse_work_week
from rconsql.errors import RconsqlError, did_you_mean
from rconsql.time_zones import packaged_zone_names

# Some systems list these, but no engine knows them.
_NO_ZONES = {"localtime", "posixrules", "Factory"}


def calendar_of(options: Mapping[str, Any]) -> Calendar:
    week, holidays = options.get("work_week"), options.get("holidays")
    return Calendar(
        zone_of(options),
        WorkWeek() if week is None else parse_work_week(week),
        None if holidays is None else read_holidays(holidays, printed_years()),
    )


def zone_of(options: Mapping[str, Any]) -> str:
    """The zone's name as the IANA database spells it."""
    given = options.get("timezone")
    if given is None or given.strip().upper() == "UTC":
        return "UTC"
    if given in packaged_zone_names() and given not in _NO_ZONES:
        return str(given)  # The full list takes a walk through the system's files.
    zones = {zone.lower(): zone for zone in sorted(available_timezones() - _NO_ZONES)}
    name = given.strip().lower().replace(" ", "_")
    if name in zones:
        return zones[name]
    of_city = [zone for lowered, zone in zones.items() if lowered.endswith(f"/{name}")]
    hint = f" Did you mean {of_city[0]!r}?" if of_city else did_you_mean(name, zones.values())
    raise RconsqlError(
        f"--timezone {given!r} is no known zone.{hint} Give a name from the IANA database, such "
        "as Europe/Rome or America/New_York."
    )
