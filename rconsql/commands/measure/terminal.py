"""What `measure` shows in a terminal. Most of this is for the list of violations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from rconsql.commands.measure.options import MeasureOptions
from rconsql.compiler.events.population import MATCH
from rconsql.compiler.pipeline import Request, Sample
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule
from rconsql.messages import counted
from rconsql.present.output import Page, View
from rconsql.present.table import Row, distance_text, printable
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
        return by_rule(request.rules, request.sample)
    return first_rows(_KEY_COLUMNS[options.level] + groups, spare)


def sample_text(sample: Sample) -> str:
    return (
        f"A sample of up to {counted(sample.size, 'row')} of each rule, by the seed {sample.seed}"
    )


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
    amount: float | None = None
    """That of the violations, if the rule has one."""

    def add(self, row: Row, most_rows: int) -> None:
        is_violated = row["verdict"] == "violated"
        if is_violated and self.amount is not None:
            self.amount += row["amount"]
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
        if violated and self.amount is not None:
            text += f" with an amount of {self.amount:,.2f}"
        return text + (f", {pending:,} pending" if pending > 0 else "")


def by_rule(rules: Sequence[Rule], sample: Sample | None = None) -> View:
    """For each rule, how often and how it fails, and its first events."""

    def view(stream: Iterator[Row], page: Page) -> str:
        found: dict[str, _Findings] = {}
        titles, cases = {rule_title(rule): rule for rule in rules}, set()
        for row in islice(stream, max(_MOST_COUNTED_ROWS, page.top())):
            if row["name"] not in found:
                found[row["name"]] = _Findings(
                    amount=0 if titles[row["name"]].notes.amount else None
                )
            found[row["name"]].add(row, page.top())
            if row["verdict"] == "violated":
                cases.add(row["case_id"])
        text = _overall(list(found.values()), len(titles), len(cases))
        if sample:
            text = f"{sample_text(sample)}, has {text[0].lower()}{text[1:]}"
        if next(stream, None):
            text = f"The list is long, so only its first rows are counted here: {text}"
        ranked = sorted(found.items(), key=lambda each: -each[1].verdicts["violated"])
        ranked = ranked[: max(_MOST_RULES, page.top(0))]
        most_rows = page.top(20 if len(ranked) == 1 or sample else 5)
        sections, listed, fullest_note = [], [], ""
        for name, findings in ranked:
            rows = [*findings.first_violated, *findings.first_pending][:most_rows]
            description = printable(page.descriptions.get(name, ""))
            summary = ("in the sample, " if sample else "") + findings.summary()
            heading = wrapped(page, f"{printable(name)}: {summary}", description)
            table, _, note = _table(rows, titles[name], page)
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


def _table(rows: Sequence[Row], rule: Rule, page: Page) -> Fitted:
    shown = []
    for row in rows:
        first = {"case_id": row["case_id"], "#": row["position"]}
        told = ("kind", "name", "position", "reason")
        cells = first | {key: value for key, value in row.items() if key not in told}
        if row["verdict"] == "violated":
            cells["verdict"] = row["reason"] or row["verdict"]
        if row["distance"] is not None:
            cells["distance"] = distance_text(row["distance"], rule.unit_of_distances)
        # An amount of --with is the log's own value, and is not rounded as a measure is.
        own = "amount" if rule.notes.amount else None
        shown.append(
            {k: _Number(v) if isinstance(v, float) and k != own else v for k, v in cells.items()}
        )
    optional = [
        "timestamp",
        "distance",
        *(k for k in rows[0] if k.startswith(MATCH) or k == "amount"),
    ]
    empty = [key for key in optional if all(row[key] is None for row in rows)]
    shown = [{key: row[key] for key in row if key not in empty} for row in shown]
    return fitted(shown, 2, page, spare=["activity"])  # The rule mostly tells which it is.


class _Number(NamedTuple):
    value: float

    def __str__(self) -> str:
        return f"{self.value:.15g}"
