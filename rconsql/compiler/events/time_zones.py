"""A zone's rules, from the newer of the system's files and the `tzdata` package.

`zoneinfo` alone prefers the system's, however old they are.
"""

import re
import zoneinfo
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from threading import Lock
from zoneinfo import ZoneInfo

import tzdata  # type: ignore[import-untyped]

_PACKAGE = Path(tzdata.__file__).parent
_COMPARED_DAYS = range(datetime(2015, 1, 1).toordinal(), datetime(2040, 1, 1).toordinal(), 3)
_SEARCH_PATH_LOCK = Lock()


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
