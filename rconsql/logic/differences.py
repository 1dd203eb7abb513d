"""Turns the times that stand beside a duration into readings of that duration's clock.

In `paid - sent <= 2 workdays`, only the duration says that `paid` and `sent` are times, and which
clock they are read on. With both as readings, what is left is arithmetic on whole numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from rconsql.errors import RconsqlError
from rconsql.logic.conditions import (
    OCCURRENCE,
    Attribute,
    Expression,
    Operation,
    Span,
    TimePart,
    Total,
    Value,
    leaves_in,
    with_events_swapped,
)
from rconsql.logic.durations import PlainClock
from rconsql.logic.printing import condition_text

_EXAMPLE = "as in {timestamp - due <= 2d}"


def time_part(function: str, time: Expression) -> TimePart:
    events = {leaf.of_activation for leaf in leaves_in(time)}
    if len(events) > 1:
        raise RconsqlError(
            f"{function} takes a time of one event. Give it the values with A. and those without "
            "in calls of their own."
        )
    if True in events:
        return TimePart(True, function=function, time=with_events_swapped(time))
    return TimePart(function=function, time=time)


def _spans(expression: Expression) -> Iterator[Span]:
    """Those that make it a duration. One that is divided by another is a plain number."""
    match expression:
        case Span():
            yield expression
        case Operation("/", (dividend, divisor)):
            yield from () if any(_spans(divisor)) else _spans(dividend)
        case Operation("+" | "-" | "*" | "ABS" | "ROUND" | "COALESCE", operands):
            for operand in operands:
                yield from _spans(operand)
        case Total(argument=argument) if argument:
            yield from _spans(argument)


def check_no_duration(expression: Expression, cause: str, remedy: str) -> None:
    if span := next(_spans(expression), None):
        raise RconsqlError(f"{cause}, and {condition_text(span)} is a duration. {remedy}.")


def on_one_clock(operands: Sequence[Expression]) -> Sequence[Expression]:
    """The operands of a comparison or a division, with their times read if any is a duration."""
    clocks = {span.clock for operand in operands for span in _spans(operand)}
    if not clocks:
        return operands
    if len(clocks) > 1:
        raise RconsqlError(
            "these durations use different clocks. Give all in one of days, workdays, workhours "
            "and months, or all in units such as h and d."
        )
    return _alike(operands, *clocks)[0]


class _Read(NamedTuple):
    expression: Expression
    times: int
    """The times that it adds, less those that it subtracts: 1 for a time, 0 for a duration."""


def _alike(operands: Sequence[Expression], clock: PlainClock) -> tuple[list[Expression], int]:
    read = [_read(operand, clock) for operand in operands]
    if len({each.times for each in read}) > 1:
        raise _no_duration(max(zip(operands, read, strict=True), key=lambda o: abs(o[1].times))[0])
    return [each.expression for each in read], read[0].times


def _read(operand: Expression, clock: PlainClock) -> _Read:
    match operand:
        case Span() | Value(0, is_boolean=False):
            return _Read(operand, 0)
        case Operation("+" | "-" as sign, operands):
            left, right = (_read(each, clock) for each in operands)
            times = left.times + right.times if sign == "+" else left.times - right.times
            return _Read(Operation(sign, (left.expression, right.expression)), times)
        case Operation("COALESCE", operands):
            values, times = _alike(operands, clock)
            return _Read(Operation("COALESCE", tuple(values)), times)
        case Operation("ABS", (inner,)):
            return _Read(Operation("ABS", (_duration(inner, clock),)), 0)
        case Operation("*", (factor, scaled)) if _is_factor(factor, scaled):
            return _Read(Operation("*", (factor, _duration(scaled, clock))), 0)
        case Operation("*" | "/" as operator, (scaled, factor)) if _is_factor(factor, scaled):
            return _Read(Operation(operator, (_duration(scaled, clock), factor)), 0)
        case Total(argument=Operation("+" | "-" | "*" | "/" | "ABS") as inner):
            return _Read(replace(operand, argument=_duration(inner, clock)), 0)
    if not _may_be_a_time(operand):
        raise RconsqlError(
            f"{condition_text(operand)} has no unit, and stands beside a duration. Give it one, "
            "as in 4h, 2 workdays or hours * 1h."
        )
    return _Read(time_part(clock, operand), 1)


def _is_factor(one: Expression, other: Expression) -> bool:
    return not any(_spans(one)) and (isinstance(one, Value) or any(_spans(other)))


def _may_be_a_time(operand: Expression) -> bool:
    match operand:
        case Value(value):
            return isinstance(value, str | datetime)
        case Total(function=function):
            return function not in ("SUM", "AVG", "COUNT", OCCURRENCE)
        case TimePart(function=function):
            return function == "DATE"
    return isinstance(operand, Attribute)


def _duration(operand: Expression, clock: PlainClock) -> Expression:
    read = _read(operand, clock)
    if read.times:
        raise _no_duration(operand)
    return read.expression


def _no_duration(operand: Expression) -> RconsqlError:
    return RconsqlError(
        f"{condition_text(operand)} is no duration, and stands where one should. Subtract one "
        f"time from another, {_EXAMPLE}, or give a number its unit, as in hours * 1h."
    )
