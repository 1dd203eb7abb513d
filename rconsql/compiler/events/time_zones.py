"""A zone's rules, and when its clocks change, as for daylight saving.

The rules come from the newer of the system's files and the `tzdata` package. `zoneinfo` alone
prefers the system's, however old they are.
"""

import re
import zoneinfo
from bisect import bisect_left
from contextlib import suppress
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, timedelta
from functools import cache, lru_cache
from pathlib import Path
from threading import Lock
from typing import NamedTuple
from zoneinfo import ZoneInfo

import tzdata  # type: ignore[import-untyped]

_PACKAGE = Path(tzdata.__file__).parent
_COMPARED_DAYS = range(datetime(2015, 1, 1).toordinal(), datetime(2040, 1, 1).toordinal(), 3)
_SEARCH_PATH_LOCK = Lock()

EPOCH = datetime(1970, 1, 1)
SECONDS_A_DAY = 86_400

_OLDEST_ENGINE_YEARS = 5
"""How far an engine's rules for a zone may lag behind ours."""


def utc_time(micros: int) -> datetime:
    return EPOCH.replace(tzinfo=UTC) + timedelta(microseconds=micros)


def utc_text(micros: int) -> str:
    return f"{EPOCH + timedelta(microseconds=micros)} UTC"


def packaged_zone_names() -> list[str]:
    return (_PACKAGE / "zones").read_text("ascii").split()


@cache
def _package_is_newer() -> bool:
    """It also counts as newer if the system's files do not say which release they are."""
    for folder in zoneinfo.TZPATH:
        for name in ("tzdata.zi", "+VERSION"):
            with suppress(OSError), Path(folder, name).open(errors="replace") as file:
                if release := re.search(r"\d{4}[a-z]", file.readline()):
                    return release[0] < str(tzdata.IANA_VERSION)
    return True


@cache
def rules_of(zone: str) -> ZoneInfo:
    file = _PACKAGE / "zoneinfo" / zone
    if _package_is_newer() and file.is_file():
        with file.open("rb") as data:
            return ZoneInfo.from_file(data, zone)
    return ZoneInfo(zone)


@cache
def rules_for_results(zone: str) -> ZoneInfo:
    """From now on, `ZoneInfo(zone)` agrees with `rules_of`.

    An Arrow column holds only the zone's name, and pyarrow asks `zoneinfo` for the rest. A zone
    whose rules are the same in both places is left alone, since the program may be using it.
    """
    usual, newer = ZoneInfo(zone), rules_of(zone)
    days = map(datetime.fromordinal, _COMPARED_DAYS)
    if usual is newer or all(usual.utcoffset(day) == newer.utcoffset(day) for day in days):
        return usual
    with _SEARCH_PATH_LOCK:
        search_path = zoneinfo.TZPATH
        zoneinfo.reset_tzpath([])  # That leaves the package.
        try:
            ZoneInfo.clear_cache(only_keys=[zone])
            return ZoneInfo(zone)  # It stays in the cache of `zoneinfo` while ours holds it.
        finally:
            zoneinfo.reset_tzpath(search_path)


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
    offset = utc_time(second * 1_000_000).astimezone(rules_of(zone)).utcoffset()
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
    """Finds a change of rules by a winter or summer whose offset differs from the year before."""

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
