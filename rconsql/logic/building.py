"""Turns what the grammar matched into formulas, conditions and rules."""

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

from lark import Token, Transformer, v_args

from rconsql.errors import RconsqlError
from rconsql.logic import conditions
from rconsql.logic.conditions import Attribute, Expression, Operation, Quoted, Value, operation
from rconsql.logic.durations import Duration, bound_between, parse_duration
from rconsql.logic.formulas import (
    START,
    TRUE,
    Activity,
    Bound,
    Compound,
    Condition,
    Constant,
    Formula,
    Placeholder,
    apply,
)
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
    try:
        return parse_duration(str(token))
    except RconsqlError as error:
        raise TokenError(token, str(error)) from None


def _predicate(expression: Expression) -> Expression:
    """Read a lone attribute, as in {urgent}, as a test for true."""
    if conditions.is_test(expression):
        return expression
    return operation("=", expression, Value(True))


def _negated_if(negation: Token | None, predicate: Operation) -> Operation:
    return operation("NOT", predicate) if negation else predicate


def _correlation_in(part: Formula) -> Expression | None:
    if isinstance(part, Condition) and conditions.is_correlation(part.expression):
        return part.expression
    return None


def _as_activating(part: Formula) -> Formula:
    """On the activating parameter, `A.key` is the event's own attribute."""
    expression = _correlation_in(part)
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
            correlations += filter(None, map(_correlation_in, parts))
            kept = [part for part in parts if _correlation_in(part) is None] or [TRUE]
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
        try:
            template = find_template(str(name))
            if template.family in RELATIONS:
                parameters, conjoined = _separate_correlations(template.family, parameters)
                correlations += conjoined
            correlation = conditions.all_of(correlations) if correlations else None
            return Constraint(template, tuple(parameters), bound, correlation)
        except RconsqlError as error:
            raise TokenError(name, str(error)) from None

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

    def bound(self, low: Token, high: Token) -> Bound:
        ends = _duration(low), None if high == "inf" else _duration(high)
        try:
            return bound_between(*ends)
        except RconsqlError as error:
            raise TokenError(low, str(error)) from None

    def condition(self, *operands: Expression) -> Expression:
        return operation("OR", *map(_predicate, operands))

    def all_of(self, *operands: Expression) -> Expression:
        return operation("AND", *map(_predicate, operands))

    def negated(self, negation: Token, operand: Expression) -> Expression:
        return operation("NOT", _predicate(operand))

    def comparison(self, left: Expression, token: Token, right: Expression) -> Expression:
        return operation({"<>": "!=", "==": "="}.get(token, str(token)), left, right)

    arithmetic = comparison

    def member(self, subject: Expression, negation: Token | None, *of: Expression) -> Expression:
        return _negated_if(negation, operation("IN", subject, *of))

    def between(self, subject: Expression, negation: Token | None, *ends: Expression) -> Expression:
        return _negated_if(negation, operation("BETWEEN", subject, *ends))

    def like(self, subject: Expression, negation: Token | None, pattern: Token) -> Expression:
        return _negated_if(negation, operation("LIKE", subject, self.text(pattern)))

    def is_null(self, subject: Expression, negation: Token | None) -> Expression:
        return _negated_if(negation, operation("IS NULL", subject))

    def same(self, key: str) -> Expression:
        return conditions.same(key)

    def different(self, key: str) -> Expression:
        return conditions.different(key)

    def attribute(self, event: Token | None, key: str) -> Expression:
        return Attribute(key, of_activation=event == "A.")

    def call(
        self,
        event: Token | None,
        name: Token,
        distinct: Token | None,
        arguments: list[Expression | None],
        where: Expression | None,
    ) -> Expression:
        test = None if where is None else _predicate(where)
        try:
            return conditions.call(
                str(name), arguments, distinct=bool(distinct), where=test, event=event
            )
        except RconsqlError as error:
            raise TokenError(name, str(error)) from None

    def empty_call(self, event: Token | None, name: Token) -> Expression:
        return self.call(event, name, None, [], None)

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
        if isinstance(operand, Value) and isinstance(operand.value, Decimal):
            return Value(operand.value.copy_negate())
        if isinstance(operand, Value) and type(operand.value) in (int, float):
            assert isinstance(operand.value, int | float)
            return Value(-operand.value)
        return operation("-", Value(0), operand)
