"""The units of time, and durations as users write them: `90s`, `1.5h`, `10 workdays`."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from rconsql.errors import RconsqlError, did_you_mean

MICROSECONDS = {
    "w": 604_800_000_000,
    "d": 86_400_000_000,
    "h": 3_600_000_000,
    "m": 60_000_000,
    "s": 1_000_000,
    "ms": 1_000,
    "us": 1,
}
LONGEST_BOUND = 3_650_000 * MICROSECONDS["d"]
"""Ten thousand years: added to any timestamp, it still fits a 64-bit integer."""


PlainClock = Literal["time", "days", "workdays", "workhours", "months"]
"""The clocks that depend on the time alone. docs/calendars.md describes each."""

TICKS: dict[PlainClock, int] = {
    "time": MICROSECONDS["s"],
    "days": 1,
    "workdays": 1,
    "workhours": MICROSECONDS["h"],
    "months": 31,
}
"""A clock's readings are whole numbers. So many of them make a second, a day and so on."""

_DAYS = LONGEST_BOUND // MICROSECONDS["d"]
_MOST_TICKS: dict[PlainClock, int] = {"days": _DAYS, "workdays": _DAYS, "months": 10_000 * 12 * 31}
_CALENDAR_UNITS: dict[str, PlainClock] = {
    spelling: clock for clock in TICKS if clock != "time" for spelling in (clock, clock[:-1])
}
_SHORT_UNITS = {"week": "w", "hour": "h", "hr": "h", "minute": "m", "second": "s", "sec": "s"}


class Duration(NamedTuple):
    ticks: int
    clock: PlainClock | None
    """None for a bare 0, which is the same on every clock."""


def parse_duration(text: str) -> Duration:
    match = re.fullmatch(r"\s*([0-9]+(?:\.[0-9]+)?)\s*([a-zA-Z]*)\s*", text)
    amount, unit = (Decimal(match[1]), match[2]) if match else (None, "")
    unit = "m" if unit == "min" else unit
    if amount == 0 and not unit:
        return Duration(0, None)
    if amount is None or (unit not in MICROSECONDS and unit not in _CALENDAR_UNITS):
        short = _SHORT_UNITS.get(unit.lower().removesuffix("s"))
        hint = f" Did you mean {amount}{short}?" if short else did_you_mean(unit, _CALENDAR_UNITS)
        raise RconsqlError(
            f"{text!r} is no duration.{hint} Write a number and a "
            "unit: ms, s, m, h, d or w, or days, workdays, workhours or months."
        )
    clock = _CALENDAR_UNITS.get(unit, "time")
    if clock in _MOST_TICKS and amount != amount.to_integral_value():
        raise RconsqlError(f"{clock} are counted whole, and {text!r} is not. Write a whole number.")
    ticks = amount * (MICROSECONDS[unit] if clock == "time" else TICKS[clock])
    if ticks > _MOST_TICKS.get(clock, LONGEST_BOUND):
        raise RconsqlError("the duration is over 10,000 years. Write inf for no upper bound.")
    return Duration(round(ticks), clock)
