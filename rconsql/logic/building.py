"""Turns what the grammar matched into formulas, conditions and rules."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple

from lark import Token, Transformer, v_args

from rconsql.errors import RconsqlError
from rconsql.logic import calls, conditions
from rconsql.logic.conditions import (
    Attribute,
    Expression,
    Operation,
    Quoted,
    Span,
    Value,
    operation,
)
from rconsql.logic.differences import on_one_clock
from rconsql.logic.durations import Duration, PlainClock, parse_duration
from rconsql.logic.formulas import (
    END,
    FUTURE_OPERATORS,
    START,
    TRUE,
    Activity,
    Bound,
    Compound,
    Condition,
    Constant,
    Formula,
    PausedClock,
    Placeholder,
    apply,
    correlation_in,
    subformulas,
)
from rconsql.logic.printing import formula_text
from rconsql.logic.rules import Constraint, Reactive, Rule
from rconsql.logic.templates import RELATIONS, activating_index, find_template

_BOUNDED = "XYFOGHUS"
_UNESCAPED = {"\\": "\\", '"': '"', "n": "\n", "r": "\r", "t": "\t"}


class Heading(NamedTuple):
    name: str


class TokenError(RconsqlError):
    """A token that the grammar admits but that means nothing."""

    def __init__(self, token: Token, problem: str) -> None:
        super().__init__(problem)
        self.column = token.column


@contextmanager
def _errors_at(token: Token) -> Iterator[None]:
    try:
        yield
    except RconsqlError as error:
        raise TokenError(token, str(error)) from None


def _name(token: Token) -> str:
    def unescaped(escape: re.Match[str]) -> str:
        if escape[1] in _UNESCAPED:
            return _UNESCAPED[escape[1]]
        if len(escape[1]) == 5 and not re.fullmatch("u0000|u[dD][89a-fA-F]..", escape[1]):
            return chr(int(escape[1][1:], 16))
        raise TokenError(token, f"unknown escape {escape[0]}. Write a backslash as \\\\.")

    if token.type != "STRING":
        return str(token)
    if token == '""':
        raise TokenError(token, "a name cannot be empty. Put it between the quotes.")
    return re.sub(r"\\(u[0-9a-fA-F]{4}|.)", unescaped, token[1:-1])


def _duration(token: Token) -> Duration:
    with _errors_at(token):
        return parse_duration(str(token))


def _span(token: Token) -> Span:
    ticks, clock = _duration(token)
    return Span(ticks, clock or "time")


def _common_clock(low: Duration, high: Duration | None) -> PlainClock:
    clocks = [end.clock for end in (low, high) if end and end.clock]
    if len(set(clocks)) > 1:
        raise RconsqlError(
            "the two ends of the bound use different clocks. Give both in one of days, workdays, "
            "workhours and months, or both in units such as h and d."
        )
    if high is not None and high.ticks < low.ticks:
        raise RconsqlError("the bound ends before it starts. Put the shorter time first.")
    return clocks[0] if clocks else "time"


def _check_pause(formula: Formula) -> None:
    """Whether a clock stands must follow from the events so far, and be one for all rules."""
    for part in subformulas(formula):
        operator = part.operator if isinstance(part, Compound) else ""
        if operator in FUTURE_OPERATORS or part == END:
            cause = f"cannot look ahead, as {operator or 'end'} does"
        elif operator.isalpha() or part == START or isinstance(part, Placeholder):
            cause = f"looks at one event, so it takes no {operator or formula_text(part)}"
        elif correlation_in(part):
            cause = "looks at one event, so it takes no A., same or different"
        else:
            continue
        raise RconsqlError(
            f"a pause {cause}. Make it of activities and conditions, as in "
            "[0, 5d paused Ask until Answer]."
        )


def _compared(token: Token, operator: str, *operands: Expression) -> Operation:
    with _errors_at(token):
        return operation(operator, *on_one_clock(operands))


def _predicate(expression: Expression) -> Expression:
    """Read a lone attribute, as in {urgent}, as a test for true."""
    if conditions.is_test(expression):
        return expression
    return operation("=", *on_one_clock([expression, Value(True)]))


def _negated_if(negation: Token | None, predicate: Operation) -> Operation:
    return operation("NOT", predicate) if negation else predicate


def _own_value(key: str | Expression) -> str | Attribute:
    if isinstance(key, str) or (isinstance(key, Attribute) and not key.of_activation):
        return key
    raise RconsqlError(
        "same and different take an attribute, a total or a part of a time, without A. Compare "
        "other values in full, as in {LOWER(user) = LOWER(A.user)}."
    )


def _as_activating(part: Formula) -> Formula:
    """On the activating parameter, `A.key` is the event's own attribute."""
    expression = correlation_in(part)
    if expression is None:
        return part
    if not all(leaf.of_activation for leaf in conditions.leaves_in(expression)):
        raise RconsqlError(
            "this condition compares the activating event with itself. "
            "Move it behind the parameters: where {...}."
        )
    return Condition(conditions.with_events_swapped(expression))


def _separate_correlations(
    family: str, parameters: list[Formula]
) -> tuple[list[Formula], list[Expression]]:
    """A relation's parameters, and the correlations taken out of them.

    `b & {user != A.user}` gives the parameter `b` and the correlation `user != A.user`.
    """
    separated: list[Formula] = []
    correlations: list[Expression] = []
    for index, parameter in enumerate(parameters):
        parts: tuple[Formula, ...] = (parameter,)
        if isinstance(parameter, Compound) and parameter.operator == "&":
            parts = parameter.operands
        if index == activating_index(family):
            kept = [_as_activating(part) for part in parts]
        else:
            correlations += filter(None, map(correlation_in, parts))
            kept = [part for part in parts if correlation_in(part) is None] or [TRUE]
        separated.append(kept[0] if len(kept) == 1 else apply("&", *kept))
    return separated, correlations


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    """One method for each named production of grammar.lark."""

    def line(self, content: Rule | Heading | None = None) -> Rule | Heading | None:
        return content

    def heading(self, *words: Token) -> Heading:
        return Heading(" ".join(map(_name, words)))

    def rule(self, name: Token | None, body: Reactive | Constraint) -> Rule:
        return Rule(body, None if name is None else _name(name))

    def constraint(self, name: Token, bound: Bound | None, *rest: Any) -> Constraint:
        *parameters, where = rest
        correlations = [] if where is None else [_predicate(where)]
        with _errors_at(name):
            template = find_template(str(name))
            if template.family in RELATIONS:
                parameters, conjoined = _separate_correlations(template.family, parameters)
                correlations += conjoined
            correlation = conditions.all_of(correlations) if correlations else None
            return Constraint(template, tuple(parameters), bound, correlation)

    def reactive(self, activator: Formula, target: Formula) -> Reactive:
        return Reactive(activator, target)

    def bare(self, target: Formula) -> Reactive:
        return Reactive(START, target)

    def iff(self, *operands: Formula) -> Formula:
        return apply("<->", *operands)

    def implies(self, *operands: Formula) -> Formula:
        return apply("->", *operands)

    def disjunction(self, *operands: Formula) -> Formula:
        return apply("|", *operands)

    def conjunction(self, *operands: Formula) -> Formula:
        return apply("&", *operands)

    def binary(self, left: Formula, token: Token, bound: Bound | None, right: Formula) -> Formula:
        return self.unary(token, bound, left, right)

    def unary(self, token: Token, bound: Bound | None, *operands: Formula) -> Formula:
        if bound and token not in tuple(_BOUNDED):
            raise TokenError(token, f"{token} takes no time bound. Only {', '.join(_BOUNDED)} do.")
        return apply(str(token), *operands, bound=bound)

    def prefix(self, token: Token) -> Token:
        return token

    def activity(self, token: Token) -> Formula:
        return Activity(_name(token))

    def constant(self, token: Token) -> Formula:
        return Constant(str(token))

    def placeholder(self, token: Token) -> Formula:
        return Placeholder(token[1:])

    def braces(self, expression: Expression) -> Condition:
        return Condition(_predicate(expression))

    def bound(
        self, low: Token, high: Token, paused: Token | None, since: Formula, until: Formula | None
    ) -> Bound:
        least, most = _duration(low), None if high == "inf" else _duration(high)
        with _errors_at(low):
            plain = _common_clock(least, most)
        if paused is None:
            return Bound(least.ticks, most.ticks if most else None, plain)
        clock = PausedClock(plain, since, until)
        with _errors_at(paused):
            for formula in clock.formulas:
                _check_pause(formula)
        return Bound(least.ticks, most.ticks if most else None, clock)

    def lone_value(self, expression: Expression) -> Expression:
        return expression

    def condition(self, *operands: Expression) -> Expression:
        return operation("OR", *map(_predicate, operands))

    def all_of(self, *operands: Expression) -> Expression:
        return operation("AND", *map(_predicate, operands))

    def negated(self, negation: Token, operand: Expression) -> Expression:
        return operation("NOT", _predicate(operand))

    def comparison(self, left: Expression, token: Token, right: Expression) -> Expression:
        return _compared(token, {"<>": "!=", "==": "="}.get(token, str(token)), left, right)

    def arithmetic(self, left: Expression, token: Token, right: Expression) -> Expression:
        if token == "/" and isinstance(right, Span):
            return _compared(token, "/", left, right)
        return operation(str(token), left, right)

    def member(
        self, subject: Expression, negation: Token | None, token: Token, *of: Expression
    ) -> Expression:
        return _negated_if(negation, _compared(token, token.upper(), subject, *of))

    between = member

    def like(self, subject: Expression, negation: Token | None, pattern: Token) -> Expression:
        return _negated_if(negation, operation("LIKE", subject, self.text(pattern)))

    def is_null(self, subject: Expression, negation: Token | None) -> Expression:
        return _negated_if(negation, operation("IS NULL", subject))

    def same(self, key: str | Expression) -> Expression:
        return conditions.same(_own_value(key))

    def different(self, key: str | Expression) -> Expression:
        return conditions.different(_own_value(key))

    def attribute(self, event: Token | None, key: str) -> Expression:
        return Attribute(key, of_activation=event == "A.")

    def call(
        self,
        event: Token | None,
        name: Token,
        distinct: Token | None,
        arguments: list[Expression | None],
        where: Expression | None,
        within: Token | None,
    ) -> Expression:
        test, span = where and _predicate(where), None if within is None else _span(within)
        with _errors_at(name):
            return calls.call(
                str(name), arguments, distinct=bool(distinct), where=test, within=span, event=event
            )

    def empty_call(self, event: Token | None, name: Token) -> Expression:
        return self.call(event, name, None, [], None, None)

    def arguments(self, *given: Expression | Token) -> list[Expression | None]:
        if isinstance(given[0], Token) and given[0] != "*":
            raise TokenError(given[0], "a value is missing before /. Write one, or * in COUNT(*).")
        return [None if isinstance(each, Token) else each for each in given]

    def column(self, token: Token) -> str:
        if token.type == "KEY" and token.lower() == "null":
            raise TokenError(token, "nothing equals NULL. Write IS NULL or IS NOT NULL.")
        return str(token) if token.type == "KEY" else Quoted(token[1:-1].replace('""', '"'))

    def number(self, token: Token) -> Expression:
        if not math.isfinite(float(token)):
            raise TokenError(token, "the number is too large. Write one below 1e308.")
        return Value(conditions.parse_number(token))

    def span(self, token: Token) -> Expression:
        return _span(token)

    def text(self, token: Token) -> Expression:
        return Value(token[1:-1].replace("''", "'"))

    def time(self, token: Token) -> Expression:
        moment = conditions.parse_time(token.split("'")[1])
        if moment is None:
            raise TokenError(token, "unreadable time. Write it as TIMESTAMP '2024-01-31 09:30:00'.")
        return Value(moment)

    def boolean(self, token: Token) -> Expression:
        return Value(token.lower() == "true")

    def minus(self, sign: Token, operand: Expression) -> Expression:
        if isinstance(operand, Span):
            return Span(-operand.value, operand.clock)
        if isinstance(operand, Value) and isinstance(operand.value, Decimal):
            return Value(operand.value.copy_negate())
        if isinstance(operand, Value) and type(operand.value) in (int, float):
            assert isinstance(operand.value, int | float)
            return Value(-operand.value)
        return operation("-", Value(0), operand)
