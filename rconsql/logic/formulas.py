"""Formulas of LTLf with past operators, as the user writes them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from rconsql.logic.conditions import Expression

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


Clock = Literal["time", "days", "workdays", "workhours", "months"]
"""What a bound's distances are read from. docs/language.md describes each."""

TICKS: dict[Clock, int] = {
    "time": MICROSECONDS["s"],
    "days": 1,
    "workdays": 1,
    "workhours": MICROSECONDS["h"],
    "months": 31,
}
"""A clock's readings are whole numbers. So many of them make a second, a day and so on."""


@dataclass(frozen=True, slots=True)
class Bound:
    """A closed interval of distances, in the ticks of a clock. `high` is None when open-ended."""

    low: int
    high: int | None
    clock: Clock = "time"


@dataclass(frozen=True, slots=True)
class Activity:
    name: str


@dataclass(frozen=True, slots=True)
class Condition:
    expression: Expression


@dataclass(frozen=True, slots=True)
class Constant:
    """`true`, `false`, `start` or `end`."""

    name: str


@dataclass(frozen=True, slots=True)
class Compound:
    """A connective (`! & | -> <->`) or a temporal operator (X WX F G U W R, Y WY O H S).

    `&` and `|` take two or more operands.
    """

    operator: str
    operands: tuple[Formula, ...]
    bound: Bound | None = None


@dataclass(frozen=True, slots=True)
class Placeholder:
    """`?x` in a question to `discover`."""

    name: str


# The three below come from templates alone: the rule language has no spelling for them.


@dataclass(frozen=True, slots=True)
class Search:
    """Another event meets `goal`, and all events between it and this one meet `hold`.

    `AlternateResponse(a, b)` searches forward for b while no a occurs. This is `X (hold U goal)`,
    or backwards `Y (hold S goal)`, but with the bound measured from this event.
    """

    forward: bool
    hold: Formula
    goal: Formula
    bound: Bound | None = None


@dataclass(frozen=True, slots=True)
class AtLeast:
    """`operand` holds `count` times or more: from here on, or at the trace's other events."""

    count: int
    operand: Formula
    elsewhere: bool = False


@dataclass(frozen=True, slots=True)
class SinceStart:
    """This event's distance in time from the trace's first event lies within the bound."""

    bound: Bound


Formula = Activity | Condition | Constant | Compound | Placeholder | Search | AtLeast | SinceStart

FUTURE_OPERATORS = frozenset(("X", "WX", "F", "G", "U", "W", "R"))
"""The temporal operators that look ahead. The others look back."""
TRUE, FALSE, START, END = (Constant(name) for name in ("true", "false", "start", "end"))


def apply(operator: str, *operands: Formula, bound: Bound | None = None) -> Compound:
    return Compound(operator, operands, bound)


def any_of(operands: list[Formula]) -> Formula:
    return operands[0] if len(operands) == 1 else Compound("|", tuple(operands))


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula and everything in it, as the user can write it."""
    pending = [formula]
    while pending:
        current = pending.pop()
        yield current
        if isinstance(current, Compound):
            pending.extend(reversed(current.operands))
