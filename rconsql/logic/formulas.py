"""Formulas of LTLf with past operators, as the user writes them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from rconsql.logic.conditions import Expression, is_correlation
from rconsql.logic.durations import TICKS, PlainClock


class PausedClock(NamedTuple):
    """A clock that stands still from each event with `since` to the next one with `until`."""

    plain: PlainClock
    since: Formula
    until: Formula | None = None
    """None if any next event ends the pause."""

    @property
    def formulas(self) -> list[Formula]:
        return [self.since, self.until] if self.until else [self.since]


Clock = PlainClock | PausedClock
"""What a bound's distances are read from."""


def unpaused(clock: Clock) -> PlainClock:
    return clock.plain if isinstance(clock, PausedClock) else clock


@dataclass(frozen=True, slots=True)
class Bound:
    """A closed interval of distances, in the ticks of a clock. `high` is None when open-ended."""

    low: int
    high: int | None
    clock: Clock = "time"

    @property
    def unit(self) -> int:
        """The ticks in a second, or in the calendar unit in which results give its distances."""
        return TICKS[unpaused(self.clock)]


def pause_formulas(bound: Bound | None) -> list[Formula]:
    return bound.clock.formulas if bound and isinstance(bound.clock, PausedClock) else []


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
            pending.extend(reversed([*pause_formulas(current.bound), *current.operands]))


def eventualities(target: Formula) -> list[Compound]:
    """The target if it is one F or O, or its two halves if it is `F[0, 1h] b | O[0, 1h] b`."""
    if not isinstance(target, Compound):
        return []
    if target.operator in ("F", "O"):
        return [target]
    match target.operator, target.operands:
        case "|", (
            Compound(bound=Bound() as one) as first,
            Compound(bound=Bound() as other) as last,
        ):
            are_alike = first.operands == last.operands and replace(one, high=other.high) == other
            if are_alike and {first.operator, last.operator} == {"F", "O"}:
                return [first, last]
    return []


def correlation_in(part: Formula) -> Expression | None:
    if isinstance(part, Condition) and is_correlation(part.expression):
        return part.expression
    return None
