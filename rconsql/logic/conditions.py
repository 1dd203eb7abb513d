"""Conditions on attributes: what stands between braces in a rule."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from decimal import Decimal

from rconsql.logic.durations import PlainClock

Scalar = str | int | float | Decimal | bool | datetime


class Quoted(str):
    """A name that was written in quotes. It compares equal to the same name without them.

    The quotes matter only on Snowflake, which turns an unquoted name into upper case.
    """


@dataclass(frozen=True, slots=True)
class Attribute:
    """An attribute of the event in question (`key`, `T.key`) or of the activating one (`A.key`)."""

    name: str
    of_activation: bool = False


@dataclass(frozen=True, slots=True)
class Derived(Attribute):
    """A value that each event gets before any condition is tested, such as `SUM(paid)`.

    A condition can use it wherever it can use an attribute.
    """

    name: str = field(init=False, repr=False)
    """Equal for equal values, and unlike that of any column. It is not for people."""

    def __post_init__(self) -> None:
        identity = [getattr(self, each.name) for each in fields(self)[len(fields(Attribute)) :]]
        object.__setattr__(self, "name", f"\0{identity!r}")

    @property
    def parts(self) -> list[Expression]:
        raise NotImplementedError


@dataclass(frozen=True, slots=True)
class Total(Derived):
    """An aggregate of the case's events up to this one: `SUM(paid WHERE method = 'card')`."""

    function: str = "COUNT"
    argument: Expression | None = None
    """None in COUNT(*) and OCCURRENCE()."""
    where: Expression | None = None
    distinct: bool = False
    within: Span | None = None
    """How far back it looks."""

    @property
    def parts(self) -> list[Expression]:
        return [part for part in (self.argument, self.where) if part is not None]


@dataclass(frozen=True, slots=True, kw_only=True)
class TimePart(Derived):
    """What the calendar says of a time, such as `HOUR(timestamp)`.

    In `paid - sent <= 2 workdays`, each of the two times is one too: its reading on that clock.
    """

    function: str
    """One of TIME_FUNCTIONS, or a clock."""
    time: Expression
    """It has no `A.`, which belongs to the part as a whole."""

    @property
    def parts(self) -> list[Expression]:
        return [self.time]

    @property
    def time_as_written(self) -> Expression:
        return with_events_swapped(self.time) if self.of_activation else self.time


@dataclass(frozen=True, slots=True)
class Value:
    value: Scalar
    # Python has 1 == True; a condition must not.
    is_boolean: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_boolean", isinstance(self.value, bool))


@dataclass(frozen=True, slots=True)
class Span(Value):
    """A duration in a condition, such as `4 workhours`: a number of the ticks of a clock."""

    value: int
    clock: PlainClock


@dataclass(frozen=True, slots=True)
class Operation:
    """One of `+ - * /`, `= != < <= > >=`, AND, OR, NOT, IN, BETWEEN, LIKE, IS NULL and FUNCTIONS.

    IN, BETWEEN and LIKE have their subject first. AND, OR and IN take any number of operands.
    """

    operator: str
    operands: tuple[Expression, ...]


Expression = Attribute | Value | Operation

ARITHMETIC = ("+", "-", "*", "/")
FUNCTIONS = ("ABS", "ROUND", "COALESCE", "LOWER")
TOTALS = ("SUM", "MIN", "MAX", "AVG", "COUNT", "FIRST", "LAST")
OCCURRENCE = "OCCURRENCE"
"""A total too: the number of the events so far that have this event's activity."""
TIME_FUNCTIONS = ("HOUR", "WEEKDAY", "DAY", "MONTH", "YEAR", "DATE", "WORKING")


def operation(operator: str, *operands: Expression) -> Operation:
    return Operation(operator, operands)


def same(key: str | Attribute) -> Operation:
    own = Attribute(key) if isinstance(key, str) else key
    return operation("=", own, with_events_swapped(own))


def different(key: str | Attribute) -> Operation:
    return Operation("!=", same(key).operands)


def compared_with_itself(comparison: Operation) -> Attribute | None:
    """x, for `T.x = A.x`, `A.x < T.x` and the like."""
    match comparison.operands:
        case Attribute() as left, right if right == with_events_swapped(left):
            return replace(left, of_activation=False)
    return None


def is_test(expression: Expression) -> bool:
    """Whether it is true or false by its form, as `x > 1` is and `x + 1` is not."""
    values = (*ARITHMETIC, *FUNCTIONS)
    return isinstance(expression, Operation) and expression.operator not in values


def leaves_in(expression: Expression) -> Iterator[Attribute]:
    """Its attributes and derived values, without what is inside the latter."""
    if isinstance(expression, Attribute):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from leaves_in(operand)


def _outside_totals(expression: Expression) -> Iterator[Attribute]:
    for leaf in leaves_in(expression):
        yield from _outside_totals(leaf.time_as_written) if isinstance(leaf, TimePart) else [leaf]


def attributes_in(expression: Expression) -> Iterator[Attribute]:
    """Its attributes outside all totals."""
    return (leaf for leaf in _outside_totals(expression) if not isinstance(leaf, Total))


def totals_in(expression: Expression) -> Iterator[Total]:
    return (leaf for leaf in _outside_totals(expression) if isinstance(leaf, Total))


def all_leaves(expressions: Iterable[Expression]) -> Iterator[Attribute]:
    """Their attributes and derived values at any depth, each after those that it is made of."""
    for expression in expressions:
        for leaf in leaves_in(expression):
            if isinstance(leaf, Derived):
                yield from all_leaves(leaf.parts)
            yield leaf


def names_read(expression: Expression) -> Iterator[str]:
    """The attributes that a log must have for it."""
    return (leaf.name for leaf in all_leaves([expression]) if not isinstance(leaf, Derived))


def used_as_text(expression: Expression) -> Iterator[str]:
    """The attributes that it compares with text in quotes, or takes the letters of."""
    if isinstance(expression, Total):
        yield from (name for part in expression.parts for name in used_as_text(part))
    elif isinstance(expression, Operation):
        values = (each.value for each in expression.operands if isinstance(each, Value))
        has_text = expression.operator == "LOWER" or any(isinstance(v, str) for v in values)
        for operand in expression.operands:
            yield from passed_on(operand) if has_text else ()
            yield from used_as_text(operand)


def passed_on(expression: Expression) -> Iterator[str]:
    """The attributes whose own values it gives: x for `LAST(x)`, but none for `SUM(x)`."""
    match expression:
        case Total(function="FIRST" | "LAST" | "MIN" | "MAX", argument=inner) if inner:
            yield from passed_on(inner)
        case Attribute(name) if not isinstance(expression, Derived):
            yield name


def is_correlation(expression: Expression) -> bool:
    """Whether the condition looks back at the activating event."""
    return any(leaf.of_activation for leaf in leaves_in(expression))


def conjuncts(expression: Expression) -> list[Expression]:
    if isinstance(expression, Operation) and expression.operator == "AND":
        return [part for operand in expression.operands for part in conjuncts(operand)]
    return [expression]


def all_of(parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Operation("AND", tuple(parts))


def with_events_swapped(expression: Expression) -> Expression:
    """The same condition, seen from the other of its two events."""
    if isinstance(expression, Attribute):
        return replace(expression, of_activation=not expression.of_activation)
    if isinstance(expression, Operation):
        return Operation(expression.operator, tuple(map(with_events_swapped, expression.operands)))
    return expression


def parse_number(text: str) -> int | float | Decimal:
    """A number with all of its digits, up to the 38 that engines hold."""
    nearest = float(text)
    if not 1e-38 < abs(nearest) < 1e38:
        return 0 if text.isdigit() and not nearest else nearest
    written = Decimal(text)
    if text.lstrip("+-").isdigit():
        return int(written)
    is_too_long = sum(map(str.isdigit, format(written, "f"))) > 38
    return nearest if is_too_long or Decimal(repr(nearest)) == written else written


def parse_time(text: str) -> datetime | None:
    """An ISO 8601 time, in UTC if it has a zone; None if the text is not one."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
