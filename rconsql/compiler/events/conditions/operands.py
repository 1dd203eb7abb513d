"""The kinds of value, and one attribute or literal as SQL of the kind that its comparison needs."""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events import numbers
from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.event_table import ColumnKind, NumberType
from rconsql.compiler.events.numbers import Error
from rconsql.compiler.events.wall_clock import as_instant, instant_of
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import (
    TIME_FUNCTIONS,
    Attribute,
    Expression,
    Operation,
    Scalar,
    TimePart,
    Value,
    parse_number,
    parse_time,
    passed_on,
)
from rconsql.logic.printing import condition_text

NUMBER_PATTERN = "^ *[-+]?([0-9]{1,99}[.]?[0-9]{0,99}|[.][0-9]{1,99})([eE][-+]?[0-9]{1,2})? *$"
PATTERNS: dict[ColumnKind, str] = {
    "number": NUMBER_PATTERN,
    "boolean": "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee])$",
    "time": "^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
    # Dates such as 17.02.2023 and amounts such as 900,00, which can only be compared as words.
    "other": "^([0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}( .*)?|-?[0-9.]*[0-9],[0-9.,]+)$",
}
"""Text that can be read as each kind. Times that start with the year sort rightly as text.

Each pattern spans its text from ^ to $, because Snowflake matches whole strings and others search.
"""
DATE_LENGTH = len("2024-01-31")
"""Only so much of a time is matched."""
EQUALITIES = ("=", "!=", "IN")
TRUTHS = {"true": True, "false": False}

_HELD = {
    "text": "text",
    "number": "numbers",
    "boolean": "true and false",
    "time": "times",
    "other": "neither text nor numbers",
}
_OF_TIMES = (
    "Compare a time with a date in quotes, as in '2024-01-31', and a difference of two times with "
    "a duration, as in 4h. HOUR(t) and the like are numbers"
)
_REMEDIES = {
    ("time", "number"): _OF_TIMES,
    ("number", "time"): "Name a column of times, or give the number a unit, as in hours * 1h",
    ("text", "time"): "Cast it in a view, or in a file keep only times of one spelling in it",
}


class TypedValue(NamedTuple):
    sql: Sql
    kind: ColumnKind | None
    """None when the table's types are unknown. The engine then decides what compares."""
    number: NumberType | None = None
    error: Error | None = None
    """For a total that rounding may have moved."""
    in_microseconds: bool = False
    """For a time: whether it has already been turned into a number."""
    in_utc: bool = False
    """For a time: whether it is one of the table's `utc_columns`."""


class Sides(NamedTuple):
    """The two sides of a comparison, of one type."""

    left: Sql
    right: Sql


class Reading(NamedTuple):
    """A condition's use of a text column as another kind.

    `{amount > 100}` on text gives Reading("amount", "number"). The checks then look for values of
    that column which are no numbers.
    """

    attribute: str
    kind: ColumnKind
    certain: bool = True
    """False for `{a < b}` on two text columns, which may well be meant to compare words."""


def matches(text: Sql, kind: ColumnKind) -> Sql:
    if kind == "time":
        text = q.call("SUBSTR", text, 1, DATE_LENGTH)
    return exp.RegexpLike(this=text, expression=q.text(PATTERNS[kind]))


def as_number(text: Sql) -> Sql:
    """Text as a number, or NULL. PostgreSQL has no TRY_CAST, and the others' would admit NaN."""
    return q.case((matches(text, "number"), q.double(text)))


def kind_of(value: Scalar) -> ColumnKind:
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, datetime):
        return "time"
    return "text" if isinstance(value, str) else "number"


def converted(value: Scalar, kind: ColumnKind) -> Scalar | None:
    """A literal as another kind, such as '12' as 12. None if it cannot be read so."""
    if kind_of(value) == kind:
        return value
    if not isinstance(value, str):
        return bool(value) if kind == "boolean" and value in (0, 1) else None
    if kind == "number":
        return parse_number(value.strip()) if re.match(NUMBER_PATTERN, value) else None
    return parse_time(value) if kind == "time" else TRUTHS.get(value.lower())


class Operands:
    """`column` says where each attribute is found. `within` is the test that an error quotes."""

    def __init__(
        self, dialect: Dialect, column: Callable[[Attribute], TypedValue], calendar: Calendar
    ) -> None:
        self.dialect, self.calendar = dialect, calendar
        self._column = column
        self.readings: set[Reading] = set()

    def is_computed(self, operand: Expression) -> bool:
        """Whether it is a number that is worked out from others. If so, it has no `column`."""
        if isinstance(operand, Attribute):
            return self._column(operand).error is not None
        if isinstance(operand, Value) or operand.operator == "LOWER":
            return False
        return operand.operator != "COALESCE" or any(
            self.is_computed(each) or self.column(each).kind == "number"
            for each in operand.operands
        )

    def column(self, operand: Expression) -> TypedValue:
        """The operand in its own kind."""
        if isinstance(operand, Attribute):
            return self._column(operand)
        if isinstance(operand, Value):
            kind = kind_of(operand.value)
            sql = self.literal(operand.value, kind, operand)
            return TypedValue(sql, kind, in_microseconds=kind == "time")
        return self._lower(operand) if operand.operator == "LOWER" else self._coalesce(operand)

    def _lower(self, call: Operation) -> TypedValue:
        [text], dialect = call.operands, self.dialect
        if self.is_computed(text):
            raise refusal(call, "LOWER takes text, and this is not", "Name a column of text")
        lowered = dialect.fill(dialect.lower, self.value(text, "text", call))
        return TypedValue(dialect.fill(dialect.bytewise, lowered), "text")

    def _coalesce(self, call: Operation) -> TypedValue:
        kinds = {self.column(each).kind for each in call.operands}
        by_rank: tuple[ColumnKind | None, ...] = ("time", "boolean", None)
        kind: ColumnKind | None = next((each for each in by_rank if each in kinds), "text")
        values = [self.value(each, kind, call) for each in call.operands]
        return TypedValue(q.first_present(values), kind, in_microseconds=kind == "time")

    def note(self, text: Expression, kind: ColumnKind, certain: bool = True) -> None:
        """Remember that the text is read as another kind."""
        self.readings.update(Reading(name, kind, certain) for name in passed_on(text))
        if isinstance(text, Operation) and text.operator == "COALESCE":
            for each in text.operands:
                self.note(each, kind, certain)

    def value(self, operand: Expression, kind: ColumnKind | None, within: Expression) -> Sql:
        if isinstance(operand, Value):
            return self.literal(operand.value, kind, within)
        return self.fetched(operand, kind, within)

    def literal(self, value: Scalar, kind: ColumnKind | None, within: Expression) -> Sql:
        if kind == "text" and not isinstance(value, str):
            return q.text(str(value).lower())
        read = value if kind is None else converted(value, kind)
        if read is None:
            shown = condition_text(Value(value))
            remedy = _OF_TIMES if kind == "time" else f"Compare a {kind} with a {kind}"
            raise refusal(within, f"{shown} is not a {kind}", remedy)
        if isinstance(read, datetime):
            return q.sql(instant_of(read, self.calendar))
        if isinstance(read, bool):
            return q.truth(read)
        if isinstance(read, str):
            return q.text(read)
        is_huge = numbers.HUGE <= abs(float(read)) < 10**numbers.MOST_DIGITS
        if kind == "number" and is_huge:
            read = Decimal(str(read))  # Engines read 1e18 as a double.
        return numbers.literal(read)

    def fetched(self, operand: Expression, kind: ColumnKind | None, within: Expression) -> Sql:
        typed = self.column(operand)
        column, own = typed.sql, typed.kind
        if kind == "time" and own in ("time", None) and not typed.in_microseconds:
            return as_instant(self.dialect, self.calendar, column, typed.in_utc)
        if own is None or kind in (own, None):
            return column
        if kind == "text" and own == "other":
            return self.dialect.fill(self.dialect.plain_text, column)
        if own == "text" and kind == "number" and _is_only_matched(operand, within):
            # `user != 112` must hold for 'system'. NULL would not do, so a word is infinity.
            other = q.case((q.is_present(column), self.dialect.infinite()))
            return q.call("COALESCE", as_number(column), other)
        if own == "text" and kind in ("number", "boolean"):
            if kind == "number" and _is_lowered(operand):
                raise refusal(within, "LOWER gives text, not a number", "Leave it out")
            self.note(operand, kind)
            lowered = q.call("LOWER", column)
            truths = [(q.op(lowered, "=", q.text(t)), q.truth(v)) for t, v in TRUTHS.items()]
            return as_number(column) if kind == "number" else q.case(*truths)
        name = operand.name if type(operand) is Attribute else condition_text(operand)
        remedy = _REMEDIES.get((own, kind), "Compare like with like")
        raise refusal(within, f"{name} holds {_HELD[own]}, and is used as a {kind}", remedy)


def _is_lowered(operand: Expression) -> bool:
    return isinstance(operand, Operation) and operand.operator == "LOWER"


def _is_only_matched(operand: Expression, within: Expression) -> bool:
    """Whether it is tested for equality as it stands, and no arithmetic is done with it."""
    if not isinstance(within, Operation):
        return False
    return within.operator in EQUALITIES and operand in within.operands


def refusal(expression: Expression, cause: str, remedy: str) -> RconsqlError:
    """A time beside a duration is read apart from its condition, which is not at hand then."""
    if isinstance(expression, TimePart) and expression.function not in TIME_FUNCTIONS:
        return RconsqlError(f"beside a duration, {cause}. {remedy}.")
    return RconsqlError(f"in the condition {{{condition_text(expression)}}}, {cause}. {remedy}.")
