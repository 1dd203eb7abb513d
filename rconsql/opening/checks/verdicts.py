"""Verdicts that come from how time is read, and not from what happened.

A case may be judged as closed and be open, or the other way round, and a change of the clocks may
break a bound. To find out, these checks measure some rules on the side.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate
from zoneinfo import available_timezones

from rconsql.compiler.events.calendar import Calendar, minutes_of
from rconsql.compiler.events.clocks import counts_work
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.time_zones import EPOCH, rules_of, utc_text, utc_time
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.levels import rule_measures
from rconsql.errors import warn
from rconsql.logic.durations import MICROSECONDS
from rconsql.logic.formulas import (
    FUTURE_OPERATORS,
    TRUE,
    AtLeast,
    Bound,
    Compound,
    Formula,
    PausedClock,
    Placeholder,
    Search,
    SinceStart,
)
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Reactive, Rule, Specification, without_sections
from rconsql.messages import counted, shown
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

_ROWS_SAMPLED_FOR_CASES = 500
_SPARE_DAYS = 2
"""Local dates differ from those in UTC, and the last one is not over."""

_HOUR, _DAY = MICROSECONDS["h"], MICROSECONDS["d"]
_ROWS_SAMPLED_FOR_TIMES = 1_000
_MOST_INSTANTS = 100_000
MOST_EVENTS = 300_000
"""If the rules' activities have more events, only the cases of the latest ones are measured."""


def check_verdicts(log: Log, needs: Needs) -> None:
    if not log.population.only_cases:
        _warn_if_none_closes(log)
    timed = [rule for rule in needs.rules if rule.is_timed] if needs.timed else []
    # A pattern of `discover` has no verdicts yet.
    timed = [r for r in timed if not any(isinstance(part, Placeholder) for part in r.parts())]
    timed = without_sections(timed)
    _warn_of_time_left(log, timed)
    _warn_of_daylight_saving(log, timed)


def count_each(log: Log, population: Population, rules: Sequence[Rule], count: str) -> list[int]:
    """For each rule, one of the measures in `counts`."""
    request = Request([Rule(rule.body) for rule in rules], population, [BUILT_IN[count]])
    found = log.fetch(rule_measures, request)[count].to_pylist()
    return [int(value or 0) for value in found] or [0] * len(rules)


def _violations_text(rules: Sequence[Rule], counts: Sequence[int]) -> str | None:
    """As in "12 violations of 'paid' and 1 other rule". None if there are none."""
    found = {rule: count for rule, count in zip(rules, counts, strict=True) if count > 0}
    if not found:
        return None
    worst, others = max(found, key=found.__getitem__), len(found) - 1
    text = f"{counted(sum(found.values()), 'violation')} of {shown(rule_title(worst))}"
    return f"{text} and {counted(others, 'other rule')}" if others else text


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
    ticks = bound.high or 0
    if isinstance(bound.clock, PausedClock):
        return last - first  # It may have stood since the log began.
    if bound.clock == "time":
        return ticks
    if not counts_work([bound.clock]):
        return (ticks + _SPARE_DAYS) * _DAY
    # Walk back through the days until they hold more work than the deadline allows.
    days = _SPARE_DAYS
    while ticks >= 0 and days * _DAY < last - first:
        today = EPOCH.date() + timedelta(days=last // _DAY - days)
        minutes = minutes_of(calendar.shifts_on(today))
        ticks -= minutes * MICROSECONDS["m"] if bound.clock == "workhours" else bool(minutes)
        days += 1
    return (days + _SPARE_DAYS) * _DAY


def _warn_of_time_left(log: Log, rules: Sequence[Rule]) -> None:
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
    if early := _violations_text(due, count_each(log, recent, due, "pending")):
        warn(
            f"{log.title}: {early} still had time when the log ends, at "
            f"{utc_text(log.span.last)}. If cases may go on, count such events as pending: say "
            f"which cases have ended with {option('closed_by')} or {option('closed_after')}, or "
            f"give {option('as_of')}."
        )


def _warn_if_none_closes(log: Log) -> None:
    open_cases = log.population.open_cases
    if open_cases is None or open_cases.closed_by is None:
        return
    closing = Rule(Reactive(open_cases.closed_by, TRUE))
    if set(Specification((closing,)).activities()) - set(log.all_activities or ()):
        return  # The warning of the absent activity says more.
    population = replace(log.ungrouped(), open_cases=OpenCases(open_cases.as_of))
    sample = log.fetch(checks.some_cases, log.whole(), _ROWS_SAMPLED_FOR_CASES)[0].to_pylist()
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


def _wider(bound: Bound | None) -> Bound | None:
    """An hour more at each end that is a whole number of days."""
    if bound is None or bound.clock != "time":
        return bound
    low, high = bound.low, bound.high
    return Bound(
        low - _HOUR if low and low % _DAY == 0 else low,
        high + _HOUR if high and high % _DAY == 0 else high,
    )


def _widened(formula: Formula) -> Formula:
    if not isinstance(formula, Compound):
        return formula
    return Compound(formula.operator, tuple(map(_widened, formula.operands)), _wider(formula.bound))


def _lenient(rule: Rule) -> Rule:
    body = rule.body
    if isinstance(body, Reactive):
        return replace(rule, body=Reactive(body.activator, _widened(body.target)))
    return replace(rule, body=replace(body, bound=_wider(body.bound)))


def _activities(*rules: Rule) -> list[str]:
    return Specification(rules).activities()


def _times_of_day(instants: Collection[int]) -> set[int]:
    return {instant % _DAY for instant in instants}


def _follow_a_zone(instants: Collection[int]) -> bool:
    """Whether they are at two times of day in UTC, and at only one in some zone."""
    times = _times_of_day(instants)
    if len(times) != 2 or max(times) - min(times) not in (_HOUR, _DAY - _HOUR):
        return False
    first, *others = map(utc_time, instants)
    return any(
        all(each.astimezone(zone).time() == first.astimezone(zone).time() for each in others)
        for zone in map(rules_of, available_timezones())
    )


def _activity_times(
    log: Log, rules: Sequence[Rule], rows: int | None
) -> tuple[dict[Rule, frozenset[int]], int | None]:
    """The times of each rule's activities, and from when on they have MOST_EVENTS events."""
    found = log.fetch(checks.instants, log.whole(), _activities(*rules), rows, _MOST_INSTANTS)
    activities, instants, events = (column.to_pylist() for column in found.columns)
    times = defaultdict(list)
    for activity, instant in zip(activities, instants, strict=True):
        times[activity].append(int(instant))
    so_far = zip(instants, accumulate(events), strict=True)
    since = next((int(instant) for instant, total in so_far if total > MOST_EVENTS), None)
    return {r: frozenset(t for a in _activities(r) for t in times[a]) for r in rules}, since


def _warn_of_daylight_saving(log: Log, rules: Sequence[Rule]) -> None:
    """Warn of bounds in `d` that fail only because the clocks changed.

    A log of dates has every event at local midnight. From 1 March to 30 April is then an hour short
    of 60d. On a busy log some case is an hour late by chance, so the hour alone proves nothing. The
    proof is a time zone in which all events of the rule's activities are at one time of day.
    """
    rules = [rule for rule in rules if _lenient(rule) != rule and _activities(rule)]
    if rules:
        sampled, _ = _activity_times(log, rules, _ROWS_SAMPLED_FOR_TIMES)
        rules = [rule for rule in rules if len(_times_of_day(sampled[rule])) <= 2]
    if not rules:
        return
    times, since = _activity_times(log, rules, None)
    proven = set(filter(_follow_a_zone, set(times.values())))
    if not (rules := [rule for rule in rules if times[rule] in proven]):
        return
    population = replace(log.ungrouped(), active_since=since)
    counts = count_each(log, population, [*rules, *map(_lenient, rules)], "violations")
    mended = [
        strict - lenient for strict, lenient in zip(counts, counts[len(rules) :], strict=False)
    ]
    at_least = "" if since is None else "at least "
    if found := _violations_text(rules, mended):
        warn(
            f"{log.title}: daylight saving alone causes {at_least}{found}, as d is always 24 "
            "hours. To count dates, write the bound in days, as in 60 days for 60d, and name the "
            f"log's zone with {option('timezone')}."
        )
