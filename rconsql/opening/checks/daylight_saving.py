"""Bounds in `d` that fail only because the clocks changed.

A log of dates has every event at local midnight. From 1 March to 30 April is then an hour short of
60d. On a busy log some case is an hour late by chance, so the hour alone proves nothing. The proof
is a time zone in which all events of the rule's activities are at one time of day.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate
from zoneinfo import available_timezones

from rconsql.compiler.events.time_zones import rules_of
from rconsql.compiler.statements import checks
from rconsql.errors import warn
from rconsql.logic.formulas import MICROSECONDS, Bound, Compound, Formula
from rconsql.logic.rules import Reactive, Rule, Specification
from rconsql.opening.checks.counting import count_each, violations_text
from rconsql.opening.log import Log
from rconsql.opening.time_options import EPOCH
from rconsql.options.naming import option

_HOUR, _DAY = MICROSECONDS["h"], MICROSECONDS["d"]
_SAMPLED_ROWS, _MOST_INSTANTS = 1_000, 100_000
MOST_EVENTS = 300_000
"""If the rules' activities have more events, only the cases of the latest ones are measured."""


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
    first, *others = (EPOCH + timedelta(microseconds=instant) for instant in instants)
    return any(
        all(each.astimezone(zone).time() == first.astimezone(zone).time() for each in others)
        for zone in map(rules_of, available_timezones())
    )


def _read(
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


def warn_of_daylight_saving(log: Log, rules: Sequence[Rule]) -> None:
    rules = [rule for rule in rules if _lenient(rule) != rule and _activities(rule)]
    if rules:
        sampled, _ = _read(log, rules, _SAMPLED_ROWS)
        rules = [rule for rule in rules if len(_times_of_day(sampled[rule])) <= 2]
    if not rules:
        return
    times, since = _read(log, rules, None)
    proven = set(filter(_follow_a_zone, set(times.values())))
    if not (rules := [rule for rule in rules if times[rule] in proven]):
        return
    population = replace(log.ungrouped(), active_since=since)
    counts = count_each(log, population, [*rules, *map(_lenient, rules)], "violations")
    mended = [
        strict - lenient for strict, lenient in zip(counts, counts[len(rules) :], strict=False)
    ]
    at_least = "" if since is None else "at least "
    if found := violations_text(rules, mended):
        warn(
            f"{log.title}: daylight saving alone causes {at_least}{found}, as d is always 24 "
            "hours. To count dates, write the bound in days, as in 60 days for 60d, and name the "
            f"log's zone with {option('timezone')}."
        )
