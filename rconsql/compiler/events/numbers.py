"""Arithmetic and comparisons of numbers that give what pencil and paper give.

Where the types prove that every result fits 38 digits, the engine computes in decimals. Elsewhere
it computes in doubles, which never overflow but make 100 * 1.1 a little more than 110. Such a
result carries a margin, the most that rounding can have moved it, and is equal to whatever lies
within that margin.
"""

from decimal import Decimal
from typing import NamedTuple

from rconsql.compiler.events.event_table import Digits
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql

MOST_DIGITS = 38
HUGE = 10**15
"""From about here on, a double cannot tell neighbouring integers apart."""
_ONE_ROUNDING = 1.2e-16
"""The most that one rounding moves a double, as a share of its size."""
# PostgreSQL promises only 16 digits of a quotient.
_ROUNDINGS_OF_A_QUOTIENT = 5
_COARSE_STEPS = 1024


def literal(value: int | float | Decimal) -> Sql:
    return q.number(format(value, "f") if isinstance(value, Decimal) else repr(value))


def digits_of(value: int | float | Decimal) -> Digits:
    whole, _, fraction = format(Decimal(str(value)).copy_abs(), "f").partition(".")
    return Digits(len(whole), len(fraction))


class Exact(NamedTuple):
    """A cast to a decimal, whose value has at most these digits."""

    sql: Sql
    digits: Digits


def exact(dialect: Dialect, number: Sql, digits: Digits | None) -> Exact | None:
    """The number as a decimal, or None if its digits are unknown or too many."""
    if digits is None or sum(digits) > MOST_DIGITS:
        return None
    width = max(sum(digits), dialect.fewest_decimal_digits)
    return Exact(
        q.cast(number, dialect.decimal.format(digits=width, places=digits.fraction)), digits
    )


def narrowed(dialect: Dialect, number: Exact) -> Sql:
    """It without spare digits, which slow a total down. SUM widens its own result."""
    decimal = dialect.decimal.format(digits=sum(number.digits), places=number.digits.fraction)
    return q.cast(number.sql.this, decimal)


def exactly(
    dialect: Dialect, left: Exact | None, operator: str, right: Exact | None
) -> Exact | None:
    """The result, or None if it may not fit a decimal."""
    if left is None or right is None or operator == "/":
        return None
    (whole, fraction), (other_whole, other_fraction) = left.digits, right.digits
    if operator == "*":
        digits = Digits(whole + other_whole + 1, fraction + other_fraction)
    else:
        digits = Digits(max(whole, other_whole) + 1, max(fraction, other_fraction))
    # Without a cast, the engine might widen the result more than we did, and pass 38 digits.
    return exact(dialect, q.op(left.sql, operator, right.sql), digits)


class Error(NamedTuple):
    """What is known of a total's rounding without its rows. See `Rounded`."""

    roundings: int
    has_quotient: bool


class Rounded(NamedTuple):
    """A number that rounding may have moved, and what is needed to say by how much at most.

    The error of `x - y` grows with x and y, even where their difference is tiny. So it is
    Rounded(x - y, terms=ABS(x) + ABS(y), roundings=3): x, y and the result are each rounded once.
    """

    sql: Sql
    terms: Sql | None = None
    """The size of what was added or subtracted. None if nothing was: its own size then serves."""
    roundings: int = 1
    has_quotient: bool = False

    @property
    def size(self) -> Sql:
        if self.terms is not None:
            return self.terms
        return q.number(self.sql.name.lstrip("-")) if self.is_literal else q.call("ABS", self.sql)

    @property
    def is_literal(self) -> bool:
        return self.sql.key == "literal"

    def margin(self, finite: bool = True) -> Sql:
        """The most that rounding can have moved it, plus two roundings for the other side.

        Unless the number is known to be `finite`, the margin is capped so that it stays finite.
        """
        size = self.size if finite else q.call("LEAST", self.size, 1e308)
        return q.op(float(f"{(self.roundings + 2) * _ONE_ROUNDING:.0e}"), "*", size)


def roughly(left: Rounded, operator: str, right: Rounded) -> Rounded:
    """The result of + - * or /, with the errors of both operands. Dividing by 0 gives NULL."""
    roundings = left.roundings + right.roundings + 1
    has_quotient = left.has_quotient or right.has_quotient
    cancels = left.terms is not None or right.terms is not None
    if operator != "/":
        terms = None
        if cancels or operator != "*":
            terms = q.op(left.size, "*" if operator == "*" else "+", right.size)
        return Rounded(q.op(left.sql, operator, right.sql), terms, roundings, has_quotient)

    divisor = q.call("NULLIF", right.sql, 0)
    if right.terms is not None and not right.has_quotient:
        # A divisor within its margin of zero, such as 0.1 + 0.2 - 0.3, is zero. The test repeats
        # the divisor, so it is left out of nested quotients, whose SQL would grow exponentially.
        divisor = q.case((q.op(q.call("ABS", right.sql), ">", right.margin()), right.sql))
    by = q.call("NULLIF", q.call("ABS", right.sql), 0)
    terms = q.op(left.size, "/", by) if cancels else None
    if terms is not None and right.terms is not None:
        terms = q.op(terms, "*", q.op(right.terms, "/", by))
    return Rounded(q.op(left.sql, "/", divisor), terms, roundings + _ROUNDINGS_OF_A_QUOTIENT, True)


def to_places(number: Rounded, places: int) -> Rounded:
    """ROUND, with halves away from zero. An engine's own may take them to the even neighbour.

    The double 1.005 lies just below that half, so whatever is within its margin of a half is one.
    """
    up, down = ("*", "/") if places >= 0 else ("/", "*")

    def scaled(value: Sql, operator: str) -> Sql:
        return q.op(value, operator, 10 ** abs(places)) if places else value

    size = scaled(q.call("ABS", number.sql), up)
    half = q.op(0.5, "+", q.call("LEAST", scaled(number.margin(), up), 0.01))
    steps = q.op(q.call("SIGN", number.sql), "*", q.call("FLOOR", q.op(size, "+", half)))
    return Rounded(q.case((q.op(size, "<", HUGE), scaled(steps, down)), otherwise=number.sql))


def coarse_part(double: Sql) -> Sql:
    """The nearest multiple of 1/1024. Adding these and the rests apart keeps a long sum true.

    Doubles add such multiples exactly up to about 10**13, and a rest is so small that its
    rounding hardly shows in the total.
    """
    steps = q.call("FLOOR", q.op(q.op(double, "*", _COARSE_STEPS), "+", 0.5))
    is_modest = q.op(q.call("ABS", double), "<", HUGE)
    return q.case((is_modest, q.op(steps, "/", _COARSE_STEPS)), otherwise=0)


def without_nan(dialect: Dialect, number: Sql) -> Sql:
    """Engines rank NaN above all numbers, but in a log it means that there is no value."""
    return dialect.fill(dialect.without_nan, number)


def is_huge(double: Sql) -> Sql:
    size = q.call("ABS", double)
    return q.and_(q.op(size, ">=", float(HUGE)), q.op(size, "<", 10.0**MOST_DIGITS))


def whole(dialect: Dialect, number: Sql, double: Sql) -> Sql:
    """`number`, which may be text, rounded to an integer and capped at 38 digits.

    `double` is the same number as a double. It tells beforehand whether the cast would fail.
    """
    widest, largest = dialect.decimal.format(digits=MOST_DIGITS, places=0), "9" * MOST_DIGITS
    rounded = q.cast(number, widest)
    if "{places}" not in dialect.decimal:  # Such a type keeps the fraction.
        rounded = q.call("ROUND", rounded)
    return q.case(
        (q.op(double, ">=", 10.0**MOST_DIGITS), q.cast(q.text(largest), widest)),
        (q.op(double, "<=", -(10.0**MOST_DIGITS)), q.cast(q.text("-" + largest), widest)),
        (q.is_present(double), rounded),
    )
