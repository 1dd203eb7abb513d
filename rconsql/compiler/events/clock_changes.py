"""When a zone's clocks change, as for daylight saving."""

from bisect import bisect_left
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from rconsql.compiler.events.time_zones import rules_of

EPOCH = datetime(1970, 1, 1)
SECONDS_A_DAY = 86_400

_OLDEST_ENGINE_YEARS = 5
"""How far an engine's rules for a zone may lag behind ours."""


class ClockChange(NamedTuple):
    """All in seconds: its instant since 1970, and how far the zone is ahead of UTC around it."""

    at: int
    before: int
    after: int

    @property
    def unclear(self) -> range:
        """The seconds on the wall clock that it skips or repeats."""
        return range(self.at + min(self.before, self.after), self.at + max(self.before, self.after))

    @property
    def day(self) -> date:
        return (EPOCH + timedelta(seconds=self.at + self.before)).date()


def seconds_of(years: range) -> range:
    """The seconds since 1970 that make up these years in UTC."""
    first, last = ((date(y, 1, 1) - EPOCH.date()).days for y in (years.start, years.stop))
    return range(first * SECONDS_A_DAY, last * SECONDS_A_DAY)


def offset_at(zone: str, second: int) -> int:
    moment = EPOCH.replace(tzinfo=UTC) + timedelta(seconds=second)
    offset = moment.astimezone(rules_of(zone)).utcoffset()
    assert offset is not None
    return offset // timedelta(seconds=1)


def _change_in(zone: str, seconds: range) -> ClockChange:
    """`zoneinfo` does not list changes, so it is found by bisection."""
    before = offset_at(zone, seconds.start)
    at = seconds.start + bisect_left(seconds, True, key=lambda s: offset_at(zone, s) != before)
    return ClockChange(at, before, offset_at(zone, at))


@cache
def clock_changes(zone: str, years: range) -> tuple[ClockChange, ...]:
    if zone == "UTC":
        return ()
    seconds, changes = seconds_of(years), []
    offset = offset_at(zone, seconds.start)
    for midnight in seconds[::SECONDS_A_DAY]:
        if offset_at(zone, midnight + SECONDS_A_DAY) != offset:
            changes.append(_change_in(zone, range(midnight, midnight + SECONDS_A_DAY)))
            offset = changes[-1].after
    return tuple(changes)


@lru_cache(maxsize=20_000)
def change_near(zone: str, second: int) -> ClockChange:
    """The change within two days. If there is none, one that leaves the clocks as they are."""
    known = seconds_of(range(MINYEAR + 1, MAXYEAR))
    second = min(max(second, known.start), known.stop)
    start, stop = second - 2 * SECONDS_A_DAY, second + 2 * SECONDS_A_DAY
    if (offset := offset_at(zone, start)) == offset_at(zone, stop):
        return ClockChange(start, offset, offset)
    return _change_in(zone, range(start, stop))


class NewLaw(NamedTuple):
    """A recent change of a zone's rules, which an engine may not know yet."""

    first_year: int
    proof: int
    """A second since 1970 at which only the new rules give the right offset."""


def new_law(zone: str) -> NewLaw | None:
    """It shows as a winter or a summer whose offset is not that of the year before."""

    def middle(year: int, month: int) -> int:
        return (date(year, month, 15) - EPOCH.date()).days * SECONDS_A_DAY

    this_year = date.today().year
    unusual = [
        (year, month)
        for year in range(this_year - _OLDEST_ENGINE_YEARS, this_year + 3)
        for month in (1, 7)
        if offset_at(zone, middle(year, month)) != offset_at(zone, middle(year - 1, month))
    ]
    return NewLaw(unusual[0][0] - 1, middle(*unusual[-1])) if unusual else None
