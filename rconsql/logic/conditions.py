"""Conditions on attributes: what stands between braces in a rule, and the functions it may call."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal

from rconsql.errors import RconsqlError, did_you_mean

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
class Total(Attribute):
    """An aggregate of the case's events up to this one, such as `SUM(paid WHERE method = 'card')`.

    It has one value at each event, so a condition can use it wherever it can use an attribute.
    """

    name: str = field(init=False, repr=False)
    """Equal for equal totals, and unlike that of any column. It is not for people."""
    function: str = "COUNT"
    argument: Expression | None = None
    """None in COUNT(*)."""
    where: Expression | None = None
    distinct: bool = False

    def __post_init__(self) -> None:
        identity = (self.function, self.argument, self.where, self.distinct)
        object.__setattr__(self, "name", f"\0{identity!r}")

    @property
    def parts(self) -> list[Expression]:
        return [part for part in (self.argument, self.where) if part is not None]


@dataclass(frozen=True, slots=True)
class Value:
    value: Scalar
    # Python has 1 == True; a condition must not.
    is_boolean: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_boolean", isinstance(self.value, bool))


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


_MOST_PLACES = 15
# The SQL of ROUND repeats its argument, so it grows manyfold with each level.
_MOST_NESTED_ROUNDS = 3
_USAGE = {
    "ROUND": "ROUND(x) or ROUND(x, 2)",
    "COALESCE": "COALESCE(x, y), with two values or more",
    "COUNT": "COUNT(x), COUNT(*) or COUNT(DISTINCT x)",
}


def operation(operator: str, *operands: Expression) -> Operation:
    return Operation(operator, operands)


def same(key: str) -> Operation:
    return operation("=", Attribute(key), Attribute(key, of_activation=True))


def different(key: str) -> Operation:
    return operation("!=", Attribute(key), Attribute(key, of_activation=True))


def is_test(expression: Expression) -> bool:
    """Whether it is true or false by its form, as `x > 1` is and `x + 1` is not."""
    values = (*ARITHMETIC, *FUNCTIONS)
    return isinstance(expression, Operation) and expression.operator not in values


def leaves_in(expression: Expression) -> Iterator[Attribute]:
    """Its attributes and totals, without what is inside the totals."""
    if isinstance(expression, Attribute):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from leaves_in(operand)


def attributes_in(expression: Expression) -> Iterator[Attribute]:
    """Its attributes outside all totals."""
    return (leaf for leaf in leaves_in(expression) if not isinstance(leaf, Total))


def totals_in(expression: Expression) -> Iterator[Total]:
    return (leaf for leaf in leaves_in(expression) if isinstance(leaf, Total))


def names_read(expression: Expression) -> Iterator[str]:
    """The attributes that a log must have for it, those inside totals too."""
    for leaf in leaves_in(expression):
        if isinstance(leaf, Total):
            yield from (name for part in leaf.parts for name in names_read(part))
        else:
            yield leaf.name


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
        case Attribute(name) if not isinstance(expression, Total):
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


def call(
    written: str,
    arguments: Sequence[Expression | None],
    *,
    distinct: bool,
    where: Expression | None,
    event: str | None,
) -> Expression:
    """The call, where the argument None is `*`, and `event` is an `A.` or `T.` before it."""
    name, known = written.upper(), (*TOTALS, *FUNCTIONS)
    if name not in known:
        raise RconsqlError(
            f"unknown function {written!r}.{did_you_mean(name, known)} "
            f"Use one of {', '.join(known)}."
        )
    values = tuple(each for each in arguments if each is not None)
    counts = {"ROUND": (1, 2), "COALESCE": range(2, len(values) + 1)}.get(name, (1,))
    is_star = name == "COUNT" and not values and len(arguments) == 1 and not distinct
    if not is_star and (len(values) not in counts or (distinct and name != "COUNT")):
        usage = _USAGE.get(name, f"{name}(x), with one value")
        raise RconsqlError(f"{name} does not take these arguments. Write {usage}.")
    if name in TOTALS:
        argument = None if is_star else values[0]
        total = Total(event == "A.", name, argument, where, distinct)
        _check_total(total)
        return total
    if where is not None:
        raise RconsqlError(f"{name} takes no WHERE. Only {', '.join(TOTALS)} do.")
    if event is not None:
        raise RconsqlError(f"{name} belongs to no event. Put {event} before its attributes.")
    function = Operation(name, values)
    if name == "ROUND":
        _check_round(function)
    return function


def _check_total(total: Total) -> None:
    for part in total.parts:
        if inner := next((leaf for leaf in leaves_in(part) if isinstance(leaf, Total)), None):
            raise RconsqlError(
                f"{inner.function} stands inside {total.function}, and an aggregate cannot hold "
                "another. Compare them side by side, as in {SUM(x) > MAX(y)}."
            )
        if is_correlation(part):
            raise RconsqlError(
                f"{total.function} runs over all events so far, so it cannot hold A., same or "
                "different. Compare outside it, as in {SUM(x) <= A.limit}."
            )


def _check_round(function: Operation) -> None:
    match function.operands[1:]:
        case (Value(int(places), is_boolean=False),) if abs(places) <= _MOST_PLACES:
            pass
        case (_,):
            raise RconsqlError(
                f"ROUND needs a whole number of places from -{_MOST_PLACES} to {_MOST_PLACES}. "
                "Write one as in ROUND(x, 2)."
            )
    if _nested_rounds(function) > _MOST_NESTED_ROUNDS:
        raise RconsqlError(
            f"ROUND nests deeper than {_MOST_NESTED_ROUNDS} levels, which is the limit. "
            "Round only the result."
        )


def _nested_rounds(expression: Expression) -> int:
    if not isinstance(expression, Operation):
        return 0
    return (expression.operator == "ROUND") + max(map(_nested_rounds, expression.operands))
