"""A whole condition as SQL, from the comparisons in it."""

import re
from collections.abc import Callable

from sqlglot import exp

from rconsql.compiler.events import numbers
from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.conditions.computing import (
    FLOATS,
    Computing,
    Term,
    term_of,
    written_digits,
)
from rconsql.compiler.events.conditions.operands import (
    DATE_LENGTH,
    EQUALITIES,
    PATTERNS,
    Operands,
    Reading,
    Sides,
    TypedValue,
    as_number,
    converted,
    kind_of,
    matches,
    refusal,
)
from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.events.wall_clock import as_local_text
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import (
    Attribute,
    Expression,
    Operation,
    TimePart,
    Total,
    Value,
    is_test,
    operation,
)

_BOTH_WAYS = ("<=", ">=")


class ConditionWriter:
    """`column` says where each attribute is found."""

    def __init__(
        self, dialect: Dialect, column: Callable[[Attribute], TypedValue], calendar: Calendar
    ) -> None:
        self._dialect = dialect
        self._operands = Operands(dialect, column, calendar)
        self._comparing = _Comparing(self._operands)

    @property
    def readings(self) -> set[Reading]:
        """All that the conditions so far assume of text columns."""
        return self._operands.readings

    def test(self, condition: Expression) -> Sql:
        """True, false, or NULL where a missing value leaves it open."""
        if not isinstance(condition, Operation) or not is_test(condition):
            raise refusal(condition, "this is a value, not a test", "Compare it with something")
        operator, subject = condition.operator, condition.operands[0]
        if operator in ("AND", "OR"):
            return q.fold(operator, [self.test(operand) for operand in condition.operands])
        if operator == "NOT":
            return q.not_(self.test(subject))
        if operator == "IS NULL":
            return q.is_null(self._any_value(subject, condition))
        if operator == "LIKE":
            return self._like(*condition.operands)
        if operator == "IN":
            return self._member(condition)
        if operator == "BETWEEN":
            kind, (low, high) = self._comparing.common_kind(condition), condition.operands[1:]
            ends = operation(">=", subject, low), operation("<=", subject, high)
            return q.and_(*(self._comparing.compare(end, kind, condition) for end in ends))
        return self._comparing.compare(condition, self._comparing.common_kind(condition), condition)

    def sides(self, comparison: Operation) -> list[Sides]:
        """The ways to compare by < <= > or >=. The right side is NULL in all but one of them."""
        return self._comparing.sides(
            comparison, self._comparing.common_kind(comparison), comparison
        )

    def term(self, total: Total) -> Term:
        """What an event gives to the total."""
        term = term_of(self._operands, total)
        return term if total.where is None else term.only_where(self.test(total.where))

    def instant(self, part: TimePart) -> Sql:
        """The time that this is a part of, in microseconds since 1970."""
        if self._operands.is_computed(part.time):
            raise refusal(part, "a number is used as a time", "Name a column of times")
        return self._operands.value(part.time, "time", part)

    def number(self, value: Expression) -> Sql:
        """The value as a double, or NULL."""
        number = Computing(self._operands).widened(value, value).sql
        return numbers.without_nan(self._dialect, q.double(number))

    def _member(self, condition: Operation) -> Sql:
        """`m IN (1, 'sys')` is `m = 1 OR m = 'sys'`. Members that read m alike share a list."""
        subject, *members = condition.operands
        written = {kind_of(member.value) for member in members if isinstance(member, Value)}
        if isinstance(subject, Attribute) and "text" in written and len(written) > 1:
            column = self._operands.column(subject)
            if column.kind is None:  # Only text can be compared with all of these.
                text = TypedValue(q.cast(column.sql, "TEXT"), "text")
                return ConditionWriter(
                    self._dialect,
                    lambda a: text if a == subject else self._operands.column(a),
                    self._operands.calendar,
                ).test(condition)
        lists: dict[Sql, list[Sql]] = {}
        tests = []
        for member in members:
            equality = operation("=", subject, member)
            test = self._comparing.compare(
                equality, self._comparing.common_kind(equality), condition
            )
            if isinstance(test, exp.EQ):
                lists.setdefault(test.this, []).append(test.expression)
            else:
                tests.append(test)
        return q.or_(*(q.is_in(value, listed) for value, listed in lists.items()), *tests)

    def _any_value(self, operand: Expression, within: Operation) -> Sql:
        """The operand in whatever kind it has, which is enough to tell whether it is NULL."""
        if not self._operands.is_computed(operand):
            return self._operands.column(operand).sql
        return Computing(self._operands).sides(operation("<", operand, Value(0)), within).left

    def _like(self, subject: Expression, pattern: Expression) -> Sql:
        assert isinstance(pattern, Value) and isinstance(pattern.value, str)
        if isinstance(subject, Value) or self._operands.is_computed(subject):
            raise refusal(subject, "LIKE needs an attribute on its left", "Name one")
        value = self._as_text(self._operands.column(subject))
        escapes = self._dialect.like_escapes_backslash
        text = pattern.value.replace("\\", "\\\\") if escapes else pattern.value
        return q.op(value, "LIKE", q.text(text))

    def _as_text(self, value: TypedValue) -> Sql:
        """A cast would show an instant in the zone of its column, or in that of the session."""
        dialect, calendar = self._dialect, self._operands.calendar
        if value.kind == "text":
            return value.sql
        if value.in_microseconds:
            return as_local_text(dialect, calendar, value.sql)
        written = dialect.fill(dialect.plain_text, value.sql)
        if value.kind != "time" or (value.in_utc and calendar.zone == "UTC"):
            return written
        local = as_local_text(dialect, calendar, dialect.fill(dialect.microseconds, value.sql))
        if value.in_utc:
            return local
        return q.case((dialect.fill(dialect.lacks_zone, value.sql), written), otherwise=local)


class _Comparing:
    """Compares two values, whose kinds may differ.

    Some comparisons go one way or another, row by row. Between two text columns, '9' < '10'
    compares numbers and 'a' < 'b' compares words. So a comparison is a list of `Sides`, one for
    each way, and in any row the right side is NULL in all of them but one.
    """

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
