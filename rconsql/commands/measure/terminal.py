"""What `measure` shows in a terminal. Most of this is for the list of violations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from rconsql.commands.measure.options import MeasureOptions
from rconsql.compiler.pipeline import Request
from rconsql.logic.formulas import MICROSECONDS, Clock, Compound
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule
from rconsql.messages import counted
from rconsql.present.output import Page, View
from rconsql.present.table import Row, printable
from rconsql.present.views import (
    SEE_ALL,
    Fitted,
    first_rows,
    fitted,
    headline,
    laid_out,
    more,
    spare_columns,
    weakest_first,
    wrapped,
)

_MOST_COUNTED_ROWS = 200_000
"""A longer list is not read to its end, as that could take minutes."""
_MOST_RULES = 10
_REASONS = {
    "late": "the nearest match lies beyond the bound, at this distance",
    "early": "a match lies short of the bound, at this distance",
    "missing": "there is no match",
}


_KEY_COLUMNS = {"trace": 2, "event": 3, "stats": 2}


def view_of(options: MeasureOptions, request: Request) -> View:
    population = request.population
    groups = len(population.by) + len(population.by_event)
    spare = spare_columns(chose_measures=options.measures is not None)
    if options.level == "log":
        return weakest_first(groups, spare, of_events=bool(population.by_event))
    if options.level == "violations":
        return by_rule(request.rules)
    return first_rows(_KEY_COLUMNS[options.level] + groups, spare)


def what_was_stored(result: pa.Table) -> str:
    [written] = result.to_pylist()
    rows, table = counted(written["rows"], "row"), printable(written["table"])
    if (cases := written.get("refreshed_cases")) is None:
        return f"Wrote {rows} into {table}."
    return f"Refreshed {counted(cases, 'case')} in {table}, which has {rows}."


@dataclass
class _Findings:
    """What the list says of one rule: its counts, and its first rows."""

    verdicts: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    first_violated: list[Row] = field(default_factory=list)
    first_pending: list[Row] = field(default_factory=list)

    def add(self, row: Row, most_rows: int) -> None:
        is_violated = row["verdict"] == "violated"
        self.verdicts[row["verdict"]] += 1
        if is_violated and row["reason"]:
            self.reasons[row["reason"]] += 1
        rows = self.first_violated if is_violated else self.first_pending
        if len(rows) < most_rows:
            rows.append(row)

    def summary(self) -> str:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.reasons.most_common())
        violated, pending = self.verdicts["violated"], self.verdicts["pending"]
        text = counted(violated, "violation") + (f" ({reasons})" if reasons else "")
        return text + (f", {pending:,} pending" if pending > 0 else "")


def by_rule(rules: Sequence[Rule]) -> View:
    """For each rule, how often and how it fails, and its first events."""

    def view(stream: Iterator[Row], page: Page) -> str:
        found: dict[str, _Findings] = {}
        cases = set()
        for row in islice(stream, max(_MOST_COUNTED_ROWS, page.top())):
            if row["name"] not in found:
                found[row["name"]] = _Findings()
            found[row["name"]].add(row, page.top())
            if row["verdict"] == "violated":
                cases.add(row["case_id"])
        titles = {rule_title(rule): rule for rule in rules}
        text = _overall(list(found.values()), len(titles), len(cases))
        if next(stream, None):
            text = f"The list is long, so only its first rows are counted here: {text}"
        ranked = sorted(found.items(), key=lambda each: -each[1].verdicts["violated"])
        ranked = ranked[: max(_MOST_RULES, page.top(0))]
        most_rows = page.top(20 if len(ranked) == 1 else 5)
        sections, listed, fullest_note = [], [], ""
        for name, findings in ranked:
            rows = [*findings.first_violated, *findings.first_pending][:most_rows]
            heading = wrapped(page, f"{printable(name)}: {findings.summary()}")
            table, _, note = _table(rows, _clock(titles[name]), page)
            sections.append(f"{heading}\n{table}")
            fullest_note = max(fullest_note, note, key=len)
            listed += rows
        reasons = {row["reason"] for row in listed if row["verdict"] == "violated"}
        legend = [f"{name}: {meaning}." for name, meaning in _REASONS.items() if name in reasons]
        left_out = sum(each.verdicts.total() for each in found.values()) - len(listed)
        note = more(left_out, "row")
        if len(found) > len(ranked):
            note = f"{counted(len(found) - len(ranked), 'more rule')} and further rows. {SEE_ALL}"
        notes = wrapped(page, *legend, fullest_note + note)
        return laid_out(page, headline(page, text), *sections, notes)

    return view


def _overall(findings: Sequence[_Findings], rules: int, cases: int) -> str:
    violations = [each.verdicts["violated"] for each in findings if each.verdicts["violated"]]
    pending = sum(each.verdicts["pending"] for each in findings)
    text = f"No violations of {counted(rules, 'rule')}"
    if violations:
        text = (
            f"{counted(sum(violations), 'violation')} in {counted(cases, 'case')} "
            f"({len(violations):,} of {counted(rules, 'rule')})"
        )
    return text + (f", {pending:,} pending" if pending > 0 else "")


def distance_text(distance: float, clock: str) -> str:
    """Such as `5d 10m` or `8.25 workhours`. A near miss is never rounded to the bound itself."""
    if clock != "time":
        digits = next((d for d in range(2, 12) if not round(distance, d).is_integer()), 0)
        number = f"{round(distance, digits):.15g}"
        return f"{number} {clock.removesuffix('s') if number == '1' else clock}"
    parts, rest = [], round(distance * 1e6)
    for unit in ("d", "h", "m", "s", "ms", "us"):
        amount, rest = divmod(rest, MICROSECONDS[unit])
        if amount > 0:
            parts.append(f"{amount}{unit}")
    return " ".join(parts[:2]) or "0s"


def _clock(rule: Rule) -> Clock:
    target = rule.body.expand().target
    return target.bound.clock if isinstance(target, Compound) and target.bound else "time"


def _table(rows: Sequence[Row], clock: Clock, page: Page) -> Fitted:
    shown = []
    for row in rows:
        first = {"case_id": row["case_id"], "#": row["position"]}
        told = ("kind", "name", "position", "reason")
        cells = first | {key: value for key, value in row.items() if key not in told}
        if row["verdict"] == "violated":
            cells["verdict"] = row["reason"] or row["verdict"]
        if row["distance"] is not None:
            cells["distance"] = distance_text(row["distance"], clock)
        # An amount of --with is the log's own value, and is not rounded as a measure is.
        shown.append({k: _Number(v) if isinstance(v, float) else v for k, v in cells.items()})
    empty = [key for key in ("timestamp", "distance") if all(row[key] is None for row in rows)]
    shown = [{key: row[key] for key in row if key not in empty} for row in shown]
    return fitted(shown, 2, page, spare=["activity"])  # The rule mostly tells which it is.


class _Number(NamedTuple):
    value: float

    def __str__(self) -> str:
        return f"{self.value:.15g}"
