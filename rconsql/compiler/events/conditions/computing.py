"""Values that are worked out from others: `price * 1.1`, or what an event gives to `SUM(paid)`.

They are computed in decimals if the result is sure to fit them, and otherwise with a margin for
rounding; `numbers` explains both. So a new operator or function needs a case in `exact`, where
None means "this may not fit a decimal", and one in `rounded`.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from rconsql.compiler.events import numbers
from rconsql.compiler.events.conditions.operands import (
    Operands,
    Sides,
    TypedValue,
    converted,
    refusal,
)
from rconsql.compiler.events.event_table import Digits, NumberType
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import (
    ARITHMETIC,
    OCCURRENCE,
    Attribute,
    Expression,
    Operation,
    Scalar,
    Total,
    Value,
    is_test,
    leaves_in,
    operation,
)
from rconsql.logic.printing import condition_text

FLOATS = ("real", "double")

_DIGITS_OF_A_COUNT = 10
_ROUNDINGS_OF_A_SUM = 3


def written_digits(value: Scalar | None) -> Digits | None:
    return numbers.digits_of(value) if isinstance(value, int | float | Decimal) else None


def size_of(total: Total) -> Total:
    """The column beside a rounded total that holds the size of its terms. See `numbers.Rounded`."""
    return replace(total, function=f"SIZE OF {total.function}")


def _places(call: Operation) -> int:
    match call.operands:
        case _, Value(int(places)):
            return places
    return 0


class Computing:
    def __init__(self, operands: Operands) -> None:
        self._operands, self._dialect = operands, operands.dialect

    def sides(self, comparison: Operation, within: Expression) -> Sides:
        match comparison.operands:
            case Operation("-", times), Value(0) if self._are_times(times):  # 0 needs no unit.
                return Sides(*(self._operands.value(each, "time", within) for each in times))
            case Operation("-", (_, Attribute()) as times), limit if self._are_times(times):
                remedy = "Compare a difference of times with a duration, as in 4h or hours * 1h"
                raise refusal(within, f"{condition_text(limit)} has no unit", remedy)
        left, right = (self.exact(operand, within) for operand in comparison.operands)
        if left and right and numbers.exactly(self._dialect, left, "-", right):
            return Sides(left.sql, right.sql)
        results = [self.rounded(operand, within) for operand in comparison.operands]
        widest = self.widest_type(comparison)
        finite = widest is None
        is_exact = self._dialect.any_decimal is not None and widest != "double"
        # Sides within their margins count as equal. So `x >= y` becomes
        # `x + margin >= y - margin`, and `x > y` becomes `x - margin > y + margin`.
        signs = "+-" if comparison.operator in (">=", "<") else "-+"
        sides = []
        for operand, result, sign in zip(comparison.operands, results, signs, strict=True):
            side = result.sql
            if self._operands.is_computed(operand):
                if result.has_quotient or not is_exact:
                    side = q.op(side, sign, result.margin(finite))
                # A column of doubles may hold infinity, and infinity minus infinity is NaN.
                side = side if finite else numbers.without_nan(self._dialect, side)
            sides.append(side)
        return Sides(*sides)

    def _are_times(self, values: Sequence[Expression]) -> bool:
        is_computed, column = self._operands.is_computed, self._operands.column
        return not any(map(is_computed, values)) and any(column(v).kind == "time" for v in values)

    def widest_type(self, expression: Expression) -> NumberType | None:
        """The widest of its types that may hold infinity. None if it has no such type."""
        types = {self._operands.column(leaf).number for leaf in leaves_in(expression)}
        if not types.isdisjoint(FLOATS):
            return "double"
        return "any decimal" if "any decimal" in types else None

    def exact(self, operand: Expression, within: Expression) -> numbers.Exact | None:
        if isinstance(operand, Attribute):
            column = self._operands.column(operand)
            digits = column.number if isinstance(column.number, Digits) else None
            return numbers.exact(self._dialect, column.sql, digits)
        if isinstance(operand, Value):
            digits = written_digits(converted(operand.value, "number"))
            return numbers.exact(
                self._dialect,
                q.text(self._operands.literal(operand.value, "number", within).name),
                digits,
            )
        if operand.operator in ("ABS", "ROUND", "COALESCE"):
            return self._exact_call(operand, within)
        if operand.operator not in ARITHMETIC:
            return None
        left, right = (self.exact(side, within) for side in operand.operands)
        return numbers.exactly(self._dialect, left, operand.operator, right)

    def _exact_call(self, call: Operation, within: Expression) -> numbers.Exact | None:
        given = [self.exact(each, within) for each in call.operands]
        values = [each for each in given if each]
        if len(values) < len(given):
            return None
        if call.operator == "ROUND":
            whole, fraction = values[0].digits
            # Rounding 99.5 up takes one more digit.
            roomy = numbers.exact(self._dialect, values[0].sql, Digits(whole + 1, fraction))
            if roomy is None or _places(call) >= fraction:
                return roomy
            result = q.call("ROUND", roomy.sql, _places(call))
            return numbers.exact(self._dialect, result, roomy.digits)
        digits = Digits(*map(max, zip(*(each.digits for each in values), strict=True)))
        if len({each.digits.fraction for each in values}) > 1:
            # ClickHouse chooses only among decimals with the same number of places.
            values = [numbers.exact(self._dialect, each.sql, digits) or each for each in values]
        return numbers.exact(self._dialect, q.call(call.operator, *(v.sql for v in values)), digits)

    def rounded(self, operand: Expression, within: Expression) -> numbers.Rounded:
        if isinstance(operand, Value):
            return numbers.Rounded(self._operands.literal(operand.value, "number", within))
        if isinstance(operand, Total) and (total := self._operands.column(operand)).error:
            size = self._operands.column(size_of(operand)).sql
            return numbers.Rounded(total.sql, size, *total.error)
        if isinstance(operand, Attribute) or operand.operator == "LOWER":
            return numbers.Rounded(self._widened(self._operands.fetched(operand, "number", within)))
        if is_test(operand):
            raise refusal(within, "a test is used as a value", "Join tests with AND and OR")
        if operand.operator not in ARITHMETIC:
            return self._rounded_call(operand, within)
        left, right = (self.rounded(side, within) for side in operand.operands)
        if left.is_literal and right.is_literal:
            left = numbers.Rounded(self._widened(left.sql))
        return numbers.roughly(left, operand.operator, right)

    def widened(self, operand: Expression, within: Expression) -> numbers.Rounded:
        """As `rounded`, but even a literal has the type that results have."""
        result = self.rounded(operand, within)
        return numbers.Rounded(self._widened(result.sql)) if result.is_literal else result

    def _rounded_call(self, call: Operation, within: Expression) -> numbers.Rounded:
        values = [self.widened(each, within) for each in call.operands]
        if call.operator == "ROUND":
            return numbers.to_places(values[0], _places(call))
        cancels = any(each.terms is not None for each in values)
        return numbers.Rounded(
            q.call(call.operator, *(each.sql for each in values)),
            q.first_present([each.size for each in values]) if cancels else None,
            max(each.roundings for each in values),
            any(each.has_quotient for each in values),
        )

    def _widened(self, number: Sql) -> Sql:
        """The number in a type that is safe to compute with.

        Integers would overflow or lose a remainder, and PostgreSQL's doubles fail on overflow.
        """
        decimal = self._dialect.any_decimal
        return self._dialect.fill(decimal, number) if decimal else q.double(number)


class Term(NamedTuple):
    """What one event gives to a running total. events/totals/ adds the terms up."""

    value: Sql
    """NULL at an event that the total skips."""
    total: TypedValue
    """The total's type. Its `sql` is only a stand-in."""
    size: Sql | None = None
    """For a total that rounding may move, the size of what went into the value."""

    def only_where(self, test: Sql) -> "Term":
        size = self.size and q.case((test, self.size))
        return Term(q.case((test, self.value)), self.total, size)


def term_of(operands: Operands, total: Total) -> Term:
    """The term at an event, whatever the total's WHERE says of that event."""
    term = _term(operands, replace(total, of_activation=False))
    if total.function in ("COUNT", OCCURRENCE):
        return Term(term.value, TypedValue(q.null(), "number", Digits(_DIGITS_OF_A_COUNT, 0)))
    return term


def _term(operands: Operands, total: Total) -> Term:
    argument, dialect = total.argument, operands.dialect
    if argument is None:
        return Term(q.sql(1), TypedValue(q.null(), "number"))
    if total.function in ("SUM", "AVG") or operands.is_computed(argument):
        return _number(operands, total)
    value = operands.column(argument)
    if total.function in ("MIN", "MAX") and value.kind == "boolean":
        raise refusal(total, "true and false have no order", "Count them with COUNT(* WHERE ...)")
    sql = dialect.fill(dialect.plain_text, value.sql) if value.kind == "other" else value.sql
    return Term(sql, value)


def _number(operands: Operands, total: Total) -> Term:
    assert total.argument is not None
    computing, dialect = Computing(operands), operands.dialect
    # Errors quote the total, which is what the user wrote.
    within = operation(total.function, total.argument)
    rounded = computing.widened(total.argument, within)
    exact = computing.exact(total.argument, within)
    if exact and total.function != "AVG":
        whole, fraction = exact.digits
        digits = Digits(whole + _DIGITS_OF_A_COUNT if total.function == "SUM" else whole, fraction)
        if sum(digits) <= numbers.MOST_DIGITS:
            return Term(numbers.narrowed(dialect, exact), TypedValue(q.null(), "number", digits))
    number = computing.widest_type(total.argument)
    value = rounded.sql if number is None else numbers.without_nan(dialect, rounded.sql)
    result = rounded._replace(roundings=rounded.roundings + _ROUNDINGS_OF_A_SUM)
    if total.function == "AVG":
        result = numbers.roughly(result, "/", numbers.Rounded(q.null()))
    error = numbers.Error(result.roundings, result.has_quotient)
    return Term(value, TypedValue(q.null(), "number", number, error), rounded.size)
