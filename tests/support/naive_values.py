"""Conditions, evaluated as literally as possible and in exact fractions. See naive.py."""

import math
import operator
import re
from decimal import Decimal
from fractions import Fraction

from rconsql.logic.conditions import Attribute, TimePart, Total, Value
from tests.support.naive_clocks import part_of, reading

COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else None,
    "LIKE": lambda text, pattern: bool(
        re.fullmatch(
            "".join({"%": ".*", "_": "."}.get(c, re.escape(c)) for c in pattern), text, re.S
        )
    ),
}


def rounded(number, places=0):
    step = Fraction(10) ** -int(places)
    return math.floor(abs(number) / step + Fraction(1, 2)) * step * (-1 if number < 0 else 1)


FUNCTIONS = {"ABS": abs, "ROUND": rounded, "LOWER": str.lower}
OF_SOME_TERMS = {
    "MIN": min,
    "MAX": max,
    "AVG": lambda terms: sum(terms) / len(terms),
    "FIRST": lambda terms: terms[0],
    "LAST": lambda terms: terms[-1],
}


def as_written(x):
    """The double 0.1 is one tenth."""
    is_number = isinstance(x, int | float | Decimal) and not isinstance(x, bool)
    return Fraction(str(x)) if is_number and math.isfinite(x) else x


def time_on(clock, event):
    return reading(clock, event["timestamp"], event.get("calendar"))


def is_recent(span, then, now):
    if then["timestamp"] is None or now["timestamp"] is None:
        return False
    return time_on(span.clock, now) - time_on(span.clock, then) <= span.value


def total(aggregate, trace, i):
    if aggregate.function == "OCCURRENCE":
        return Fraction(sum(each["activity"] == trace[i]["activity"] for each in trace[: i + 1]))
    terms = [
        1 if aggregate.argument is None else value(aggregate.argument, trace, j, j)
        for j in range(i + 1)
        if aggregate.where is None or value(aggregate.where, trace, j, j)
        if aggregate.within is None or is_recent(aggregate.within, trace[j], trace[i])
    ]
    terms = [term for term in terms if term is not None]
    if aggregate.function == "COUNT":
        return Fraction(len(set(terms) if aggregate.distinct else terms))
    if aggregate.function == "SUM":
        return Fraction(sum(terms))
    return OF_SOME_TERMS[aggregate.function](terms) if terms else None


def value(expression, trace, i, anchor):
    """The value at the event i. The logic is SQL's, with None for unknown."""
    if isinstance(expression, Value):
        return as_written(expression.value)
    if isinstance(expression, Total):
        return total(expression, trace, anchor if expression.of_activation else i)
    if isinstance(expression, TimePart):
        at = anchor if expression.of_activation else i
        time = value(expression.time, trace, at, at)
        return time and as_written(part_of(expression.function, time, trace[at].get("calendar")))
    if isinstance(expression, Attribute):
        return as_written(trace[anchor if expression.of_activation else i].get(expression.name))
    values = [value(operand, trace, i, anchor) for operand in expression.operands]
    match expression.operator:
        case "IS NULL":
            return values[0] is None
        case "AND":
            return False if False in values else None if None in values else True
        case "OR":
            return True if True in values else None if None in values else False
        case "COALESCE":
            return next((each for each in values if each is not None), None)
    if None in values:
        return None
    match expression.operator:
        case "NOT":
            return not values[0]
        case "IN":
            return values[0] in values[1:]
        case "BETWEEN":
            return values[1] <= values[0] <= values[2]
    return (COMPARISONS | FUNCTIONS)[expression.operator](*values)
