"""A whole condition as SQL, from the comparisons in it."""

from collections.abc import Callable

from sqlglot import exp

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.conditions.comparing import Comparing
from rconsql.compiler.events.conditions.computing import Computing
from rconsql.compiler.events.conditions.kinds import (
    Reading,
    Sides,
    TypedValue,
    kind_of,
)
from rconsql.compiler.events.conditions.operands import Operands, refusal
from rconsql.compiler.events.conditions.terms import Term, term_of
from rconsql.compiler.events.local_days import as_local_text
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import (
    Attribute,
    Expression,
    Operation,
    Total,
    Value,
    is_test,
    operation,
)


class ConditionWriter:
    """`column` says where each attribute is found."""

    def __init__(
        self, dialect: Dialect, column: Callable[[Attribute], TypedValue], calendar: Calendar
    ) -> None:
        self._dialect = dialect
        self._operands = Operands(dialect, column, calendar)
        self._comparing = Comparing(self._operands)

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
