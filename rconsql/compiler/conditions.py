"""Conditions as SQL, with each side of a comparison brought to one type."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.dialect import Dialect
from rconsql.compiler.event_table import ColumnKind
from rconsql.compiler.sqltree import Sql
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import (
    ARITHMETIC,
    Attribute,
    Expression,
    Operation,
    Scalar,
    Value,
    parse_time,
)
from rconsql.logic.printing import condition_text

NUMBER_PATTERN = "^ *[-+]?([0-9]{1,99}[.]?[0-9]{0,99}|[.][0-9]{1,99})([eE][-+]?[0-9]{1,2})? *$"
PATTERNS: dict[ColumnKind, str] = {
    "number": NUMBER_PATTERN,
    "boolean": "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee])$",
    "time": "^[0-9]{4}-[0-9]{2}-[0-9]{2}",
}
"""Text that can be read as each kind. Such times compare rightly as text."""
_TEXTS = ("text", "numeric text")
_EQUALITIES = ("=", "!=", "IN", "IS NULL")
_TRUTHS = {"true": True, "false": False}


class Column(NamedTuple):
    sql: Sql
    kind: ColumnKind | None
    """None when the table's types are unknown. The engine then decides what compares."""


class Reading(NamedTuple):
    """A condition's use of a text column as something else."""

    attribute: str
    kind: ColumnKind
    certain: bool = True
    """False where the text may as well be meant as text."""


def matches(text: Sql, kind: ColumnKind) -> Sql:
    return exp.RegexpLike(this=text, expression=q.text(PATTERNS[kind]))


def _as_number(text: Sql) -> Sql:
    """Text as a number, or NULL. PostgreSQL has no TRY_CAST, and the others' would admit NaN."""
    return q.case((matches(text, "number"), q.double(text)))


def _kind_of(value: Scalar) -> ColumnKind:
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, datetime):
        return "time"
    return "text" if isinstance(value, str) else "number"


def _converted(value: Scalar, kind: ColumnKind) -> Scalar | None:
    if _kind_of(value) == kind:
        return value
    if not isinstance(value, str):
        return bool(value) if kind == "boolean" and value in (0, 1) else None
    if kind == "number":
        return float(value) if re.match(NUMBER_PATTERN, value) else None
    return parse_time(value) if kind == "time" else _TRUTHS.get(value.lower())


class ConditionWriter:
    """`column` says where each attribute is found."""

    def __init__(self, dialect: Dialect, column: Callable[[Attribute], Column]) -> None:
        self._dialect = dialect
        self._column = column
        self.readings: set[Reading] = set()
        """All that the conditions so far assume of text columns."""

    def test(self, condition: Expression) -> Sql:
        """True, false, or NULL where a missing value leaves it open."""
        if not isinstance(condition, Operation) or condition.operator in ARITHMETIC:
            raise _refusal(condition, "this is a value, not a test", "Compare it with something")
        operator, subject = condition.operator, condition.operands[0]
        if operator in ("AND", "OR"):
            return q.fold(operator, [self.test(operand) for operand in condition.operands])
        if operator == "NOT":
            return q.not_(self.test(subject))
        if operator == "IS NULL":
            bare = isinstance(subject, Attribute) and self._column(subject).sql
            return q.is_null(bare or self.operands(condition)[0])
        if operator == "LIKE":
            return self._like(*condition.operands)
        first, *rest = self.operands(condition)
        if operator == "IN":
            return q.is_in(first, rest)
        if operator == "BETWEEN":
            return q.and_(q.op(first, ">=", rest[0]), q.op(first, "<=", rest[1]))
        return q.op(first, operator, rest[0])

    def operands(self, comparison: Operation) -> list[Sql]:
        """The operands of a comparison, all of one type."""
        ordering = comparison.operator not in _EQUALITIES
        kind = self._common_kind(comparison, ordering)
        if ordering and kind == "boolean":
            raise _refusal(comparison, "true and false have no order", "Compare them with =")
        sides = [self._value(operand, kind, comparison) for operand in comparison.operands]
        if ordering and kind == "text":
            self._note_text_order(comparison)
            return [self._dialect.fill(self._dialect.bytewise, side) for side in sides]
        return sides

    def _note_text_order(self, comparison: Operation) -> None:
        values = [str(o.value) for o in comparison.operands if isinstance(o, Value)]
        dated = any(re.match(PATTERNS["time"], value) for value in values)
        for operand in comparison.operands:
            if isinstance(operand, Attribute) and self._column(operand).kind == "text":
                if dated:
                    self.readings.add(Reading(operand.name, "time"))
                elif not values:
                    self.readings.add(Reading(operand.name, "number", certain=False))

    def _common_kind(self, comparison: Operation, ordering: bool) -> ColumnKind | None:
        columns = [self._column(o).kind for o in comparison.operands if isinstance(o, Attribute)]
        values = [_kind_of(o.value) for o in comparison.operands if isinstance(o, Value)]
        if any(isinstance(operand, Operation) for operand in comparison.operands):
            return "number"
        for kind in ("time", "boolean", "number"):
            if kind in columns:
                return kind
        if "time" in values:
            return "time"
        if None in columns:
            return None
        if ordering and ("number" in values or set(columns) == {"numeric text"}):
            return "number"
        # A list such as (112, 'system') on a text column is a list of texts.
        return values[0] if len(set(values)) == 1 else "text"

    def _value(self, operand: Expression, kind: ColumnKind | None, within: Operation) -> Sql:
        if isinstance(operand, Value):
            return self._literal(operand.value, kind, within)
        if isinstance(operand, Attribute):
            return self._attribute(operand, kind, within)
        if operand.operator not in ARITHMETIC:
            raise _refusal(within, "a test is used as a value", "Join tests with AND and OR")
        left, right = (self._value(side, "number", within) for side in operand.operands)
        if operand.operator == "/":
            right = q.call("NULLIF", right, 0)
        # Integers would overflow, or be divided without a remainder.
        left = left if isinstance(operand.operands[0], Operation) else q.double(left)
        return q.op(left, operand.operator, right)

    def _literal(self, value: Scalar, kind: ColumnKind | None, within: Operation) -> Sql:
        if kind == "text" and not isinstance(value, str):
            return q.text(str(value).lower())
        converted = value if kind is None else _converted(value, kind)
        if converted is None:
            shown = condition_text(Value(value))
            raise _refusal(within, f"{shown} is not a {kind}", f"Compare a {kind} with a {kind}")
        if isinstance(converted, datetime):
            return q.sql((converted - datetime(1970, 1, 1)) // timedelta(microseconds=1))
        if isinstance(converted, bool):
            return q.truth(converted)
        return q.text(converted) if isinstance(converted, str) else q.sql(converted)

    def _attribute(self, attribute: Attribute, kind: ColumnKind | None, within: Operation) -> Sql:
        column, own = self._column(attribute)
        if kind == "time" and own in ("time", None):
            return self._dialect.fill(self._dialect.microseconds, column)
        if own is None or own == kind:
            return column
        if kind == "text" and own in ("numeric text", "other"):
            return q.cast(column, "TEXT")
        if own in _TEXTS and kind == "number" and within.operator in _EQUALITIES:
            # 'system' is not 112, so it must not count as missing.
            other = q.case((q.is_present(column), self._dialect.infinite()))
            return q.call("COALESCE", _as_number(column), other)
        if own in _TEXTS and kind in ("number", "boolean"):
            self.readings.add(Reading(attribute.name, kind))
            lowered = q.call("LOWER", column)
            truths = [(q.op(lowered, "=", q.text(t)), q.truth(v)) for t, v in _TRUTHS.items()]
            return _as_number(column) if kind == "number" else q.case(*truths)
        held = {"other": "neither text nor numbers", "boolean": "true and false", "time": "times"}
        remedy = "Quote a date, as in '2024-01-31'. Use a time bound, as in F[0, 2d], for a delay"
        raise _refusal(
            within,
            f"{attribute.name} holds {held.get(own, own)}, and is used as a {kind}",
            remedy if own == "time" else "Compare like with like",
        )

    def _like(self, subject: Expression, pattern: Expression) -> Sql:
        assert isinstance(pattern, Value) and isinstance(pattern.value, str)
        if not isinstance(subject, Attribute):
            raise _refusal(subject, "LIKE needs an attribute on its left", "Name one")
        escapes = self._dialect.like_escapes_backslash
        text = pattern.value.replace("\\", "\\\\") if escapes else pattern.value
        return q.op(q.cast(self._column(subject).sql, "TEXT"), "LIKE", q.text(text))


def _refusal(expression: Expression, cause: str, remedy: str) -> RconsqlError:
    return RconsqlError(f"in the condition {{{condition_text(expression)}}}, {cause}. {remedy}.")
