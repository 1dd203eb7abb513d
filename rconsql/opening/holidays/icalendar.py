"""Holidays as the whole-day events of an iCalendar (.ics) file, which RFC 5545 describes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta

from rconsql.compiler.events.calendar import printed_years
from rconsql.logs.context import ReadContext
from rconsql.logs.side_files import Line
from rconsql.messages import counted, shown
from rconsql.opening.holidays.lists import days_from, doubt_in

_PROPERTY = re.compile(r'([\w-]+)(?:;(?:[^":]|"[^"]*")*)?:(.*)')
_WHOLE_DAY = re.compile(r"(\d{8})(?:T000000)?")


def is_icalendar(lines: Sequence[Line]) -> bool:
    first = next((line.text for line in lines if line.text.strip()), "")
    return first.strip().upper() == "BEGIN:VCALENDAR"


def days_of_events(lines: Sequence[Line], context: ReadContext) -> set[date]:
    days: set[date] = set()
    observances = []
    for place, event in _events(lines, context):
        if event.get("STATUS", "").upper() == "CANCELLED":
            continue
        if doubt := doubt_in(name := event.get("SUMMARY", "")):
            raise context.error(f"the event {shown(name)} {doubt}", place)
        try:
            first = _day(event.get("DTSTART", ""))
            length = _length(event, first)
            for start in _occurrences(event, first):
                days.update(days_from(start, start + length - timedelta(days=1), context, place))
        except (ValueError, OverflowError) as error:
            raise context.error(
                f"the event {shown(event.get('SUMMARY', ''))} cannot be read as days off: {error}. "
                "Make it an event of whole days that repeats on one date or never, or remove it.",
                place,
            ) from None
        if "observance" in f"{event.get('DESCRIPTION')} {event.get('CATEGORIES')}".lower():
            observances.append(event.get("SUMMARY", ""))
    if observances:
        context.warn(
            f"every event is a day off, including {counted(len(observances), 'observance')} such "
            f"as {shown(observances[0])}. If those days are worked, remove them."
        )
    return days


def _events(
    lines: Sequence[Line], context: ReadContext
) -> Iterator[tuple[str | None, dict[str, str]]]:
    """Each event's place and its own properties. Those of its alarms, and of zones, are not."""
    unfolded: list[Line] = []
    for line in lines:
        if unfolded and line.text[:1] in (" ", "\t"):
            unfolded[-1] = Line(unfolded[-1].place, (unfolded[-1].text + line.text[1:])[:10_000])
        else:
            unfolded.append(line)
    opened: list[tuple[str | None, dict[str, str]]] = []
    for place, text in unfolded:
        found = _PROPERTY.match(text.strip())
        name, value = (found[1].upper(), found[2].strip()) if found else ("", "")
        if name == "BEGIN":
            opened.append((place, {}))
        elif name == "END" and opened:
            component = opened.pop()
            if value.upper() == "VEVENT":
                yield component
        elif opened:
            opened[-1][1][name] = value
    if opened:
        raise context.error("the calendar is truncated. Export it again.", opened[-1][0])


def _day(value: str) -> date:
    if not (found := _WHOLE_DAY.fullmatch(value)):
        raise ValueError(f"{shown(value)} is not the start of a local day")
    return date.fromisoformat(found[1])


def _length(event: dict[str, str], first: date) -> timedelta:
    """DTEND is the first day after the event. Some writers repeat the start for a single day."""
    if "DTEND" in event:
        return _day(event["DTEND"]) - first or timedelta(days=1)
    if not (found := re.fullmatch(r"P(\d+)([DW])", event.get("DURATION", "P1D"))):
        raise ValueError(f"it lasts {shown(event['DURATION'])}")
    return timedelta(days=int(found[1]) * (7 if found[2] == "W" else 1))


def _occurrences(event: dict[str, str], first: date) -> list[date]:
    if exceptions := event.keys() & {"RDATE", "EXDATE", "EXRULE", "RECURRENCE-ID"}:
        raise ValueError(f"it has {min(exceptions)}")
    if "RRULE" not in event:
        return [first]
    rule = dict(re.findall(r"(\w+)=([^;]*)", event["RRULE"].upper()))
    until, count = rule.pop("UNTIL", "99991231")[:8], int(rule.pop("COUNT", 10_000))
    rule.pop("WKST", None)
    same_date = {"INTERVAL": "1", "BYMONTH": str(first.month), "BYMONTHDAY": str(first.day)}
    if same_date | rule != same_date | {"FREQ": "YEARLY"}:
        raise ValueError(f"it repeats by {shown(event['RRULE'])}")
    starts = []
    for year in range(first.year, max(first.year + 1, printed_years().stop)):
        with suppress(ValueError):  # Most years have no 29 February.
            starts.append(first.replace(year=year))
    return [day for day in starts if day <= date.fromisoformat(until)][:count]
