"""Everything that a report says, from one reading of the log."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from rconsql.commands.causes.finding import Searched, causes_of
from rconsql.commands.changes.finding import changes_of, clearest_first, in_log_order
from rconsql.commands.explain.function import by_gain, whole_request
from rconsql.commands.report.cases import cases_by_rule, worst_cases
from rconsql.commands.report.statement import miss_sums
from rconsql.commands.report.timeline import Timeline, start_days, timeline
from rconsql.compiler.choices import MOST_DIRECT_RULES
from rconsql.compiler.events.time_zones import rules_of
from rconsql.compiler.measures.catalogue import DEFAULT, choose_measures, noted_measures
from rconsql.compiler.measures.cells import extras_for
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.pipeline import Request
from rconsql.compiler.statements.levels import log_level
from rconsql.logic.formulas import Bound, eventualities
from rconsql.logic.printing import body_text, rule_title
from rconsql.logic.rules import Rule, Specification, without_sections
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.present.output import facts_of, rows_of
from rconsql.present.table import Row

_SHARES = ("coverage", "trace_fitness", "event_confidence", "confidence_low", "confidence_high")
_MOST_RULES, _FEWEST_CASES = 3, 5
_MOST_CHANGES = 6


@dataclass(frozen=True)
class Causes:
    searched: Searched
    conditions: list[Row]
    """The rows of `causes`."""


def causes(log: Log, specification: Specification, rules: Sequence[Row]) -> list[Causes]:
    """For the first rules that have enough cases on both sides to compare."""
    by_counts: dict[tuple[int, ...], str] = {}
    for rule in rules:
        failing, cases = rule["violated_traces"], rule["activated_traces"]
        if _FEWEST_CASES <= failing <= cases - _FEWEST_CASES:
            # Mined rules often say the same, and would all get the same conditions.
            by_counts.setdefault((failing, cases, rule["violations"]), rule["name"])
    chosen = list(by_counts.values())[:_MOST_RULES]
    # The searches share alpha, so that the page as a whole raises a false alarm as rarely as one.
    results = (causes_of(log, specification, n, alpha=DEFAULT_ALPHA / len(chosen)) for n in chosen)
    return [Causes(Searched.of(result), result.to_pylist()) for result in results]


@dataclass(frozen=True)
class Changes:
    clearest: list[list[Row]]
    """The clearest changes in the log's order, each as its rows of `changes`."""
    found: int
    tests: int


def changes(log: Log, specification: Specification, timeline: Timeline | None) -> Changes | None:
    """None if the log has no timeline: it is too small, or its cases have no order."""
    if timeline is None:
        return None
    result = changes_of(log, specification.rules, by_start=timeline.by_start)
    found = clearest_first(rows_of(result))
    return Changes(in_log_order(found[:_MOST_CHANGES]), len(found), int(facts_of(result)["tests"]))


@dataclass(frozen=True)
class Deadline:
    bound: Bound
    misses: dict[str, Row]
    """The row of `miss_sums` for each reason that occurs."""

    def overrun(self, statistic: str) -> float:
        """How far beyond the bound the late ones are: their `median`, for example."""
        assert self.bound.high is not None
        return float(self.misses["late"][statistic] - self.bound.high / self.bound.unit)


def _bound(rule: Rule) -> Bound | None:
    """Of two different ones, the figures could not say which a match is beyond."""
    bounds = {each.bound for each in eventualities(rule.body.expand().target)}
    return bounds.pop() if len(bounds) == 1 else None


def deadlines(log: Log, violated: Specification) -> dict[str, Deadline]:
    """By the rule's title, for the rules that have one."""
    bounds = {r: bound for r in without_sections(violated.rules) if (bound := _bound(r))}
    found, rules = {rule_title(r): Deadline(bound, {}) for r, bound in bounds.items()}, list(bounds)
    # Each deadline is a column of every violation's row, so many at once would be too wide.
    for first in range(0, len(rules), MOST_DIRECT_RULES):
        announce("Measuring how late the late ones are")
        request = Request(rules[first : first + MOST_DIRECT_RULES], log.population)
        for row in log.fetch(miss_sums, request).to_pylist():
            found[row["name"]].misses[row["reason"]] = row
    return found


@dataclass(frozen=True)
class Overview:
    whole: Row
    sections: list[Row]
    """Each also has its number of `rules`."""
    rules: list[Row]
    """The violated ones first, by falling `gain`. Each also has its `sections` and `activities`,
    some violating `cases`, its `deadline` if it misses one, its `description`, and its `text` if it
    has a name."""
    cases: list[Row]
    """The worst cases."""
    starts: tuple[date, date] | None
    """The days on which the first and the last case start."""
    timeline: Timeline | None
    changes: Changes | None
    causes: list[Causes]
    has_open_cases: bool
    as_of: datetime | None
    """The time at which they are judged, in the user's zone."""


def _ranked_rules(log: Log, specification: Specification, measured: list[Row]) -> list[Row]:
    rows: dict[str, Row] = {
        row["name"]: row | {"sections": []} for row in measured if row["kind"] == "rule"
    }
    for rule in specification.rules:
        row = rows[rule_title(rule)]
        row["text"] = None if rule.name is None else body_text(rule.body)
        row["description"] = rule.notes.description
        row["activities"] = Specification((rule,)).activities()
        if rule.section is not None:
            row["sections"].append(rule.section)
    announce("Weighing each rule")
    request = whole_request(log, specification)
    ranked = by_gain(log, request, [rows[rule_title(rule)] for rule in request.rules])
    # A violated rule can have a negative gain, and must not hide behind hundreds that hold.
    return sorted(ranked, key=lambda row: not row["violations"])


def _as_of(log: Log) -> datetime | None:
    open_cases = log.population.open_cases
    if open_cases is None or not isinstance(open_cases.as_of, int):
        return None
    try:
        return datetime.fromtimestamp(
            open_cases.as_of / 1e6, rules_of(log.population.calendar.zone)
        )
    except (OverflowError, ValueError):  # A zone can push the time beyond the year 9999.
        return None


def overview(options: LogOptions, specification: Specification, spec_target: str) -> Overview:
    conjunction = spec_target == "conjunction"
    measures = choose_measures([*DEFAULT, *_SHARES, "counts", *noted_measures(specification.rules)])
    with open_log(options, specification, attributes=None, extras=extras_for(measures)) as opened:
        announce(f"Measuring {len(specification.rules):,} rules")
        request = Request(specification.rules, opened.population, measures, conjunction)
        whole, *measured = opened.fetch(log_level, request).to_pylist()
        rules = _ranked_rules(opened, specification, measured)
        names = {row["name"] for row in rules if row["violations"]}
        violated = Specification(tuple(r for r in specification.rules if rule_title(r) in names))
        cases = worst_cases(opened, specification, violated) if names else []
        of_rules = cases_by_rule(opened, violated) if names else {}
        missed = deadlines(opened, violated)
        for rule in rules:
            rule |= {"cases": of_rules.get(rule["name"], []), "deadline": missed.get(rule["name"])}
        starts = start_days(opened, specification)
        trend = timeline(opened, specification, starts, whole["traces"])
        sizes = Counter(rule.section for rule in specification.rules)
        return Overview(
            whole=whole,
            sections=[r | {"rules": sizes[r["name"]]} for r in measured if r["kind"] != "rule"],
            rules=rules,
            cases=cases,
            starts=(min(starts), max(starts)) if starts else None,
            timeline=trend,
            changes=changes(opened, specification, trend) if names else None,
            causes=causes(opened, specification, rules),
            has_open_cases=opened.population.open_cases is not None,
            as_of=_as_of(opened),
        )
