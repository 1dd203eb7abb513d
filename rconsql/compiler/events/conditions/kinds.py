"""The kinds of value that conditions compare, and the text that can be read as each."""

import re
from datetime import datetime
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events.event_table import ColumnKind, NumberType
from rconsql.compiler.events.numbers import Error
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import (
    Scalar,
    parse_number,
    parse_time,
)

NUMBER_PATTERN = "^ *[-+]?([0-9]{1,99}[.]?[0-9]{0,99}|[.][0-9]{1,99})([eE][-+]?[0-9]{1,2})? *$"
PATTERNS: dict[ColumnKind, str] = {
    "number": NUMBER_PATTERN,
    "boolean": "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee])$",
    "time": "^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
}
"""Text that can be read as each kind. Times that start with the year sort rightly as text.

Each pattern spans its text from ^ to $, because Snowflake matches whole strings and others search.
"""
DATE_LENGTH = len("2024-01-31")
"""Only so much of a time is matched."""
EQUALITIES = ("=", "!=", "IN")
TRUTHS = {"true": True, "false": False}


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
