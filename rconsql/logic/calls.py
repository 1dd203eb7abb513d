"""The functions that a condition may call, and the arguments that each takes."""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logic.conditions import (
    FUNCTIONS,
    OCCURRENCE,
    TIME_FUNCTIONS,
    TOTALS,
    Expression,
    Operation,
    Span,
    Total,
    Value,
    is_correlation,
    totals_in,
)
from rconsql.logic.differences import check_no_duration, time_part

_MOST_PLACES = 15
# The SQL of ROUND repeats its argument, so it grows manyfold with each level.
_MOST_NESTED_ROUNDS = 3
_USAGE = {
    "ROUND": "ROUND(x) or ROUND(x, 2)",
    "COALESCE": "COALESCE(x, y), with two values or more",
    OCCURRENCE: "OCCURRENCE(), with nothing between the brackets",
    **{name: f"{name}(timestamp), with one time" for name in TIME_FUNCTIONS},
    "COUNT": "COUNT(x), COUNT(*) or COUNT(DISTINCT x)",
}


def call(
    written: str,
    arguments: Sequence[Expression | None],
    *,
    distinct: bool,
    where: Expression | None,
    within: Span | None,
    event: str | None,
) -> Expression:
    """The call, where the argument None is `*`, and `event` is an `A.` or `T.` before it."""
    name, known = written.upper(), (*TOTALS, *FUNCTIONS, *TIME_FUNCTIONS, OCCURRENCE)
    if name not in known:
        raise RconsqlError(
            f"unknown function {written!r}.{did_you_mean(name, known)} "
            f"Use one of {', '.join(known)}."
        )
    values = tuple(each for each in arguments if each is not None)
    counts = {"ROUND": (1, 2), "COALESCE": range(2, len(values) + 1), OCCURRENCE: (0,)}.get(
        name, (1,)
    )
    is_star = name == "COUNT" and not values and len(arguments) == 1 and not distinct
    fits = len(values) == len(arguments) and len(values) in counts
    if not is_star and (not fits or (distinct and name != "COUNT")):
        usage = _USAGE.get(name, f"{name}(x), with one value")
        raise RconsqlError(f"{name} does not take these arguments. Write {usage}.")
    if name in TOTALS:
        argument = None if is_star else values[0]
        total = Total(event == "A.", name, argument, where, distinct, within)
        _check_total(total)
        return total
    if where or within:
        clause = "WHERE" if where else "WITHIN"
        raise RconsqlError(f"{name} takes no {clause}. Only {', '.join(TOTALS)} do.")
    if name == OCCURRENCE:
        return Total(event == "A.", name)
    if name in TIME_FUNCTIONS:
        check_no_duration(values[0], f"{name} takes a time", f"Write {_USAGE[name]}")
        part = time_part(name, values[0])
        return replace(part, of_activation=True) if event == "A." else part
    if event is not None:
        raise RconsqlError(f"{name} belongs to no event. Put {event} before its attributes.")
    function = Operation(name, values)
    if name == "ROUND":
        _check_round(function)
    return function


def _check_total(total: Total) -> None:
    for part in total.parts:
        if inner := next(totals_in(part), None):
            raise RconsqlError(
                f"{inner.function} stands inside {total.function}, and an aggregate cannot hold "
                "another. Compare them side by side, as in {SUM(x) > MAX(y)}."
            )
        if is_correlation(part):
            raise RconsqlError(
                f"{total.function} runs over all events so far, so it cannot hold A., same or "
                "different. Compare outside it, as in {SUM(x) <= A.limit}."
            )


def _check_round(function: Operation) -> None:
    match function.operands[1:]:
        case (Value(int(places), is_boolean=False),) if abs(places) <= _MOST_PLACES:
            pass
        case (_,):
            raise RconsqlError(
                f"ROUND needs a whole number of places from -{_MOST_PLACES} to {_MOST_PLACES}. "
                "Write one as in ROUND(x, 2)."
            )
    if _nested_rounds(function) > _MOST_NESTED_ROUNDS:
        raise RconsqlError(
            f"ROUND nests deeper than {_MOST_NESTED_ROUNDS} levels, which is the limit. "
            "Round only the result."
        )


def _nested_rounds(expression: Expression) -> int:
    if not isinstance(expression, Operation):
        return 0
    return (expression.operator == "ROUND") + max(map(_nested_rounds, expression.operands))
