"""The clocks of time bounds, read by walking through the calendar one date at a time."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

MICROSECOND, MINUTE, QUARTER = (
    timedelta(microseconds=1),
    timedelta(minutes=1),
    timedelta(minutes=15),
)
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DEFAULT_WEEK = "Mon-Fri 09:00-17:00"
FIRST_YEAR = 1968
"""Working dates are counted from here, so a test's times must be later."""


def reading(clock, utc_datetime, calendar_options=None):
    """The clock at a time in UTC without a zone. Only differences of readings mean something.

    The options are `timezone`, `work_week` as 'Mon-Thu 09:00-12:00 13:00-17:00, Fri 09:00-13:00'
    in quarters of an hour, and `holidays` as a file of ISO dates.
    """
    if clock == "time":
        return (utc_datetime.replace(tzinfo=None) - datetime(1970, 1, 1)) // MICROSECOND
    options = calendar_options or {}
    zone, moment = ZoneInfo(options.get("timezone") or "UTC"), utc_datetime.replace(tzinfo=UTC)
    week, holidays = options.get("work_week") or DEFAULT_WEEK, _dates_in(options.get("holidays"))
    return _on_the_calendar(clock, moment, zone, week, holidays)


def part_of(function, utc_datetime, calendar_options=None):
    """HOUR and the like, or the reading of a clock. DATE gives a time in UTC again."""
    if function.islower():
        return reading(function, utc_datetime, calendar_options)
    options = calendar_options or {}
    local = utc_datetime.replace(tzinfo=UTC).astimezone(ZoneInfo(options.get("timezone") or "UTC"))
    week, holidays = options.get("work_week") or DEFAULT_WEEK, _dates_in(options.get("holidays"))
    midnight = datetime.combine(local.date(), time(), local.tzinfo)
    hours = _hours(local.date(), week, holidays)
    return {
        "HOUR": local.hour,
        "WEEKDAY": local.isoweekday(),
        "DAY": local.day,
        "MONTH": local.month,
        "YEAR": local.year,
        "DATE": midnight.astimezone(UTC).replace(tzinfo=None),
        "WORKING": any(opens <= f"{local:%H:%M}" < closes for opens, closes in hours),
    }[function]


@cache
def _on_the_calendar(clock, moment, zone, week, holidays):
    # A date that has begun stays, even if the clocks go back over midnight.
    today = max(moment.astimezone(zone).date(), _midnight_passed(moment, zone))
    match clock:
        case "days":
            return today.toordinal()
        case "months":
            return (today.year * 12 + today.month) * 31 + today.day
        case "workdays":
            return _working_dates(today, week, holidays)
    start = datetime.combine(moment.date(), time(), UTC)
    before = _work_before(moment.date(), zone, week, holidays)
    return (before + _work_between(start, moment, zone, week, holidays)) // MICROSECOND


def _midnight_passed(moment, zone):
    tomorrow = moment.astimezone(zone).date() + timedelta(days=1)
    return tomorrow if datetime.combine(tomorrow, time(), zone) <= moment else date.min


@cache
def _dates_in(file):
    if file is None:
        return frozenset()
    with open(file) as lines:
        return frozenset(date.fromisoformat(line.strip()) for line in lines)


@cache
def _hours_by_weekday(week):
    hours = {}
    for part in week.split(","):
        days, *ranges = part.split()
        first, last = WEEKDAYS.index(days[:3]), WEEKDAYS.index(days[-3:])
        for weekday in range(first, last + 1 if first <= last else last + 8):
            hours[weekday % 7] = [each.split("-") for each in ranges]
    return hours


def _hours(day, week, holidays):
    return [] if day in holidays else _hours_by_weekday(week).get(day.weekday(), [])


@cache
def _working_dates_of_the_year(last, week, holidays):
    dates = (last - timedelta(days=n) for n in range(last.timetuple().tm_yday))
    return sum(bool(_hours(day, week, holidays)) for day in dates)


def _working_dates(today, week, holidays):
    assert today.year >= FIRST_YEAR
    ends = [*(date(year, 12, 31) for year in range(FIRST_YEAR, today.year)), today]
    return sum(_working_dates_of_the_year(last, week, holidays) for last in ends)


def _work_between(start, end, zone, week, holidays):
    worked = timedelta()
    while start < end:
        local = start.astimezone(zone)
        changes_soon = (start + QUARTER).astimezone(zone).utcoffset() != local.utcoffset()
        step = MINUTE if changes_soon or local.minute % 15 else QUARTER
        shown = f"{local.hour:02}:{local.minute:02}"
        if any(opens <= shown < closes for opens, closes in _hours(local.date(), week, holidays)):
            worked += min(step, end - start)
        start += step
    return worked


_WORK_BEFORE = {}


def _work_before(day, *calendar):
    """The work before this date's midnight in UTC, counted from the first date ever asked for."""
    known = _WORK_BEFORE.setdefault(calendar, {day: timedelta()})
    if day not in known:
        near = min(known, key=lambda other: abs(other - day))
        ends = [datetime.combine(each, time(), UTC) for each in sorted((near, day))]
        between = _work_between(*ends, *calendar)
        known[day] = known[near] + (between if day > near else -between)
    return known[day]
