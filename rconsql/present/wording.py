"""Numbers, dates and users' text as a reader sees them."""

import re
from datetime import date
from itertools import pairwise
from math import isinf

from rconsql import messages
from rconsql.logic.formulas import Bound, Clock, PausedClock, unpaused

UNDEFINED = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"
# What rounding leaves behind when two equal confidences are subtracted.
NOISE = 1e-12
_SECONDS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Without the characters that neither SVG nor UTF-8 can hold."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def percent(share: float | None) -> str:
    """Only all is 100%, and only none is 0%."""
    if share is None:
        return UNDEFINED
    if share in (0, 1):
        return f"{share:.0%}"
    return {"100.0%": ">99.9%", "0.0%": "<0.1%"}.get(text := f"{share:.1%}", text)


def points(change: float | None) -> str:
    """A change of a share, in percentage points."""
    if change is None:
        return UNDEFINED
    if abs(change) < NOISE:
        return "0"
    size = f"{abs(change) * 100:.2f}"
    return "\N{ALMOST EQUAL TO}0" if size == "0.00" else ("+" if change > 0 else _MINUS) + size


def number(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    size = "\N{INFINITY}" if isinf(value) else f"{abs(value):.4g}"
    return _MINUS + size if value < 0 else size


def chance(value: float | None, name: str) -> str:
    """A p-value or a q-value."""
    if value is None:
        return "not tested"
    return f"{name} < 0.001" if value < 0.001 else f"{name} = {value:.2g}"


def measure_title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def span(amount: float, clock: Clock) -> str:
    """Seconds as `2 h 5 min`, and a calendar's units as `3 workdays`. Only nothing is 0."""
    if (clock := unpaused(clock)) != "time":
        text = f"{amount:,.1f}".removesuffix(".0") if amount >= 1 else f"{amount:.2g}"
        return f"{text} {clock.removesuffix('s') if text == '1' else clock}"
    amount = round(amount, 6)
    for (unit, size), (part, part_size) in pairwise(_SECONDS.items()):
        if amount >= size:
            whole, rest = divmod(int(amount // part_size), size // part_size)
            return f"{whole:,} {unit}" + (f" {rest} {part}" if rest > 0 and whole < 10 else "")
    return f"{amount:.3g} s"


def bound(of: Bound) -> str:
    low = span(of.low / of.unit, of.clock)
    pauses = ", without pauses" if isinstance(of.clock, PausedClock) else ""
    if of.high is None:
        return f"from {low}{pauses}"
    return (f"{low} to " if of.low > 0 else "") + span(of.high / of.unit, of.clock) + pauses


def count(amount: float) -> str:
    return f"{amount:,.0f}"


def money(amount: float | None) -> str:
    return UNDEFINED if amount is None else f"{amount:,.2f}".replace("-", _MINUS)


def counted(amount: float, noun: str) -> str:
    return messages.counted(round(amount), noun)


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def during(start: date, period: str) -> str:
    return {
        "day": f"on {day(start)}",
        "week": f"in the week of {day(start)}",
        "month": f"in {start:%B %Y}",
        "quarter": f"in Q{(start.month + 2) // 3} {start.year}",
        "year": f"in {start.year}",
    }[period]
