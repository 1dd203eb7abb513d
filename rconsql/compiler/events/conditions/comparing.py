"""Comparing two values, whose kinds may differ.

Some comparisons go one way or another, row by row. Between two text columns, '9' < '10' compares
numbers and 'a' < 'b' compares words. So a comparison is a list of `Sides`, one for each way, and
in any row the right side is NULL in all of them but one.
"""

import re

from rconsql.compiler.events import numbers
from rconsql.compiler.events.conditions.computing import FLOATS, Computing, written_digits
from rconsql.compiler.events.conditions.kinds import (
    DATE_LENGTH,
    EQUALITIES,
    PATTERNS,
    Sides,
    as_number,
    converted,
    kind_of,
    matches,
)
from rconsql.compiler.events.conditions.operands import Operands, refusal
from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import (
    Expression,
    Operation,
    Value,
    operation,
)

_BOTH_WAYS = ("<=", ">=")


class Comparing:
    def __init__(self, operands: Operands) -> None:
        self._operands, self._dialect = operands, operands.dialect

    def compare(self, comparison: Operation, kind: ColumnKind | None, within: Operation) -> Sql:
        operator, operands = comparison.operator, comparison.operands
        if operator in EQUALITIES and self._computes(comparison):
            # Results with margins are equal if each is at most the other.
            below, above = (self.sides(operation(o, *operands), kind, within) for o in _BOTH_WAYS)
            if below == above:
                return q.op(below[0].left, operator, below[0].right)
            equal = q.and_(_first_known(below, "<="), _first_known(above, ">="))
            return equal if operator == "=" else q.not_(equal)
        return _first_known(self.sides(comparison, kind, within), operator)

    def _computes(self, comparison: Operation) -> bool:
        return any(map(self._operands.is_computed, comparison.operands))

    def common_kind(self, comparison: Operation) -> ColumnKind | None:
        """The kind that all operands are read as. None leaves it to the engine."""
        if self._computes(comparison):
            return "number"
        operands = comparison.operands
        columns = [self._operands.column(o).kind for o in operands if not isinstance(o, Value)]
        values = [kind_of(o.value) for o in operands if isinstance(o, Value)]
        for kind in ("time", "boolean", "number"):
            if kind in columns:
                return kind
        if "time" in values:
            return "time"
        if None in columns:
            return None
        if comparison.operator not in EQUALITIES and "number" in values:
            return "number"
        return values[0] if len(set(values)) == 1 else "text"

    def sides(
        self, comparison: Operation, kind: ColumnKind | None, within: Operation
    ) -> list[Sides]:
        ordering = comparison.operator not in EQUALITIES
        if ordering and kind == "boolean":
            raise refusal(within, "true and false have no order", "Compare them with =")
        if self._computes(comparison):
            return [Computing(self._operands).sides(comparison, within)]
        left, right = comparison.operands
        sides = Sides(
            self._operands.value(left, kind, within), self._operands.value(right, kind, within)
        )
        if kind == "number":
            return self._number_sides(left, right, sides)
        if not ordering or kind != "text":
            return [sides]
        texts = [
            o
            for o in (left, right)
            if not isinstance(o, Value) and self._operands.column(o).kind == "text"
        ]
        if len(texts) == 2:
            for text in texts:
                self._operands.note(text, "number", certain=False)
            return self._text_sides(left, right, sides)
        written = [str(o.value) for o in (left, right) if isinstance(o, Value)]
        if any(re.match(PATTERNS["time"], value[:DATE_LENGTH]) for value in written):
            for text in texts:
                self._operands.note(text, "time")
        return [Sides(*(self._dialect.fill(self._dialect.bytewise, side) for side in sides))]

    def _text_sides(self, left: Expression, right: Expression, texts: Sides) -> list[Sides]:
        """Two text columns: numbers are ordered as numbers, and other text as text."""
        as_numbers = self._number_sides(left, right, Sides(*map(as_number, texts)))
        words = (q.case((q.not_(matches(text, "number")), text)) for text in texts)
        return [*as_numbers, Sides(*words)]

    def _number_sides(self, left: Expression, right: Expression, sides: Sides) -> list[Sides]:
        """Text is read as a double, except against a huge integer.

        As doubles, the ids 9007199254740992 and 9007199254740993 would be equal.
        """
        columns = [self._operands.column(o) for o in (left, right) if not isinstance(o, Value)]
        values = [converted(o.value, "number") for o in (left, right) if isinstance(o, Value)]
        if any(column.number in FLOATS for column in columns):
            # An engine's own cast of a long decimal may miss the nearest double.
            return [Sides(*(q.double(q.text(s.name)) if s.is_number else s for s in sides))]
        is_small = any(digits.whole < 16 for digits in map(written_digits, values) if digits)
        if is_small or all(column.kind != "text" for column in columns):
            return [sides]
        doubles = Sides(*map(q.double, sides))
        wholes = [
            numbers.whole(
                self._dialect,
                self._operands.column(o).sql if not isinstance(o, Value) else side,
                double,
            )
            for o, side, double in zip((left, right), sides, doubles, strict=True)
        ]
        is_huge = numbers.is_huge(doubles.right)
        return [
            Sides(wholes[0], q.case((is_huge, wholes[1]))),
            Sides(doubles.left, q.case((q.not_(is_huge), doubles.right))),
        ]


def _first_known(ways: list[Sides], operator: str) -> Sql:
    tests = [q.op(left, operator, right) for left, right in ways]
    return tests[0] if len(tests) == 1 else q.call("COALESCE", *tests)
