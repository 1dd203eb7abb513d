"""Cases that are judged as closed but may be open, and the other way round."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from rconsql.compiler.events.calendar import Calendar, minutes_of
from rconsql.compiler.events.clocks import counts_work
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.statements import checks
from rconsql.errors import warn
from rconsql.logic.formulas import (
    FUTURE_OPERATORS,
    MICROSECONDS,
    TRUE,
    AtLeast,
    Bound,
    Compound,
    Formula,
    Search,
    SinceStart,
)
from rconsql.logic.rules import Reactive, Rule, Specification
from rconsql.opening.checks.counting import count_each, violations_text
from rconsql.opening.log import Log
from rconsql.opening.time_options import utc_text
from rconsql.options.naming import option

_SAMPLED_ROWS = 500
_SPARE_DAYS = 2
"""Local dates differ from those in UTC, and the last one is not over."""


def _future_bounds(formula: Formula) -> Iterator[Bound | None]:
    inner: Sequence[Formula] = ()
    match formula:
        case Compound(operator, inner, bound) if operator in FUTURE_OPERATORS:
            yield bound
        case Compound(_, inner):
            pass
        case Search(forward, hold, goal, bound):
            yield bound if forward else None
            inner = (hold, goal)
        case AtLeast(_, operand):
            inner = (operand,)
        case SinceStart(bound):
            yield bound
    for each in inner:
        yield from _future_bounds(each)


def _deadlines(rule: Rule) -> list[Bound]:
    body = rule.body.expand()
    bounds = [*_future_bounds(body.activator), *_future_bounds(body.target)]
    return [bound for bound in bounds if bound and bound.high is not None]


def _reach(bound: Bound, calendar: Calendar, first: int, last: int) -> int:
    """How long before the log's last event a deadline can start and still be running."""
    ticks, day = bound.high or 0, MICROSECONDS["d"]
    if bound.clock == "time":
        return ticks
    if not counts_work([bound.clock]):
        return (ticks + _SPARE_DAYS) * day
    # Walk back through the days until they hold more work than the deadline allows.
    days = _SPARE_DAYS
    while ticks >= 0 and days * day < last - first:
        today = date(1970, 1, 1) + timedelta(days=last // day - days)
        minutes = minutes_of(calendar.shifts_on(today))
        ticks -= minutes * MICROSECONDS["m"] if bound.clock == "workhours" else bool(minutes)
        days += 1
    return (days + _SPARE_DAYS) * day


def warn_of_time_left(log: Log, rules: Sequence[Rule]) -> None:
    deadlines = {rule: found for rule in rules if (found := _deadlines(rule))}
    if log.population.open_cases or not deadlines or log.span is None:
        return
    # Only a case with a recent event can have a deadline that is still running.
    bounds = {bound for found in deadlines.values() for bound in found}
    first, last, calendar = log.span.first, log.span.last, log.population.calendar
    since = last - max(_reach(bound, calendar, first, last) for bound in bounds)
    recent = replace(
        log.ungrouped(),
        open_cases=OpenCases(last, only_deadlines=True),
        active_since=since if since > first else None,
    )
    due = list(deadlines)
    if early := violations_text(due, count_each(log, recent, due, "pending")):
        warn(
            f"{log.title}: {early} still had time when the log ends, at "
            f"{utc_text(log.span.last)}. If cases may go on, count such events as pending: say "
            f"which cases have ended with {option('closed_by')} or {option('closed_after')}, or "
            f"give {option('as_of')}."
        )


def warn_if_none_closes(log: Log) -> None:
    open_cases = log.population.open_cases
    if open_cases is None or open_cases.closed_by is None:
        return
    closing = Rule(Reactive(open_cases.closed_by, TRUE))
    if set(Specification((closing,)).activities()) - set(log.all_activities or ()):
        return  # The warning of the absent activity says more.
    population = replace(log.ungrouped(), open_cases=OpenCases(open_cases.as_of))
    sample = log.fetch(checks.some_cases, log.whole(), _SAMPLED_ROWS)[0].to_pylist()
    # Mostly one of the first few cases is closed, which spares a pass over them all.
    for cases in (tuple(dict.fromkeys(sample)), ()):
        if any(count_each(log, replace(population, only_cases=cases), [closing], "activations")):
            return
    fate = (
        f"only {option('closed_after')} closes any"
        if open_cases.closed_after
        else "every case is open"
    )
    warn(
        f"{option('closed_by')} holds in no case of {log.title} that is judged, so {fate}. Give a "
        "formula that holds at the event that ends a case."
    )
