"""Conditions, such as `{amount > 100}`, as SQL: the one place that decides how values compare.

The decision follows from the comparison and the types of its columns, never from other rules or
from rows. Each module uses only those below it:

    writer      a whole test, and the kind in which the two sides of each comparison are read
    computing   a value that is worked out from others, such as `price * 1.1` or `SUM(paid)`
    operands    one attribute, total or literal, read as a given kind

A new kind of value that is fetched, as a column is, belongs in `operands`. So does a function
that gives no number, such as LOWER. A number that is worked out belongs in `computing`.
"""

from rconsql.compiler.events.conditions.computing import Term, size_of
from rconsql.compiler.events.conditions.operands import (
    Reading,
    TypedValue,
    as_number,
    converted,
    matches,
)
from rconsql.compiler.events.conditions.writer import ConditionWriter

__all__ = [
    "ConditionWriter",
    "Reading",
    "Term",
    "TypedValue",
    "as_number",
    "converted",
    "matches",
    "size_of",
]
