"""The worst cases with their events, and the cases that violate each rule."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from rconsql.commands.explain.function import story, whole_request
from rconsql.commands.report.statement import equal_worst_cases, violating_cases
from rconsql.logic.rules import Specification
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.present.output import rows_of
from rconsql.present.table import Row

_WORST_CASES, _CASES_A_RULE = 10, 12
# A case's story has a verdict for each event and rule, and all of them pass through Python.
_MOST_VERDICTS = 300_000


def worst_cases(log: Log, specification: Specification, violated: Specification) -> list[Row]:
    """The rows of `equal_worst_cases`, each with the `events` of `story` unless it is very long."""
    announce("Finding the worst cases")
    request = whole_request(log, specification)
    cases = log.fetch(equal_worst_cases, request, _WORST_CASES).to_pylist()
    longest = _MOST_VERDICTS // len(violated.rules)
    events = defaultdict(list)
    if short := [case["worst_case"] for case in cases if case["length"] <= longest]:
        for event in rows_of(story(log, violated, *short)):
            events[str(event["case_id"])].append(event)
    return [
        case | {"name": case["worst_case"], "events": events[case["worst_case"]]} for case in cases
    ]


def cases_by_rule(log: Log, violated: Specification) -> dict[str, list[Row]]:
    announce("Finding the cases of each rule")
    found = defaultdict(list)
    for row in log.fetch(violating_cases, whole_request(log, violated), _CASES_A_RULE).to_pylist():
        found[row["name"]].append(row)
    return found


MOST_EVENTS = 14
_FIRST_VIOLATIONS = 5


def _by_importance(events: list[Row], named: Mapping[str, Collection[str]]) -> Iterator[int]:
    """Places in the case, some of them more than once."""
    violating = [at for at, event in enumerate(events) if event["violated"]]
    # Fifty violations of one rule must not crowd out the only one of another.
    kinds = {(events[at]["activity"], *events[at]["violated"]): at for at in reversed(violating)}
    leading = sorted(kinds.values())[:_FIRST_VIOLATIONS]
    yield from (*leading, 0, len(events) - 1)
    for at in leading:
        wanted = {activity for rule in events[at]["violated"] for activity in named[rule]}
        nearest: dict[tuple[str, bool], int] = {}
        for other in sorted(range(len(events)), key=lambda other: abs(other - at)):
            if other != at and events[other]["activity"] in wanted:
                nearest.setdefault((events[other]["activity"], other > at), other)
        yield from islice(nearest.values(), max(2, MOST_EVENTS // 2 // len(leading)))
    yield from (near for at in leading for near in (at - 1, at + 1) if 0 <= near < len(events))
    yield from violating


def excerpt(case: Row, named: Mapping[str, Collection[str]]) -> Row:
    """The case with its rules, the most `violated` first, and with the `events` that matter.

    `named` has each rule's activities. An event says how many were `skipped` before it, and how
    many of those violate a rule.
    """
    events = case["events"]
    places = list(range(len(events)))
    if len(events) > MOST_EVENTS:
        places = sorted(list(dict.fromkeys(_by_importance(events, named)))[:MOST_EVENTS])
    shown = []
    for before, at in zip([-1, *places], places, strict=False):
        skipped = events[before + 1 : at]
        violating = sum(bool(event["violated"]) for event in skipped)
        shown.append(events[at] | {"skipped": len(skipped), "skipped_violating": violating})
    times = Counter(name for event in events for name in event["violated"])
    return case | {"violated": [name for name, _ in times.most_common()], "events": shown}
