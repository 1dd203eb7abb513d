"""The two results of `explain`."""

from collections.abc import Iterator, Sequence

from rconsql.messages import counted
from rconsql.present.output import Page
from rconsql.present.table import Row, printable
from rconsql.present.views import (
    Fitted,
    confidence_text,
    described,
    fitted,
    headline,
    laid_out,
    more,
    of_kind,
    rule_names,
    titled,
    wrapped,
)

_COST_COLUMNS = ("gain", "confidence", "activations", "violations", "pending", "violated_amount")


def costs(stream: Iterator[Row], page: Page) -> str:
    whole, *rows = stream
    rules = of_kind(rows, "rule")
    violated = [rule for rule in rules if rule["violations"]]
    text = confidence_text(
        whole,
        f"{len(violated):,} of {counted(len(rules), 'rule')} violated",
        f"at {counted(whole['violations'], 'event')}",
        *([f"{whole['pending']:,} pending"] if "pending" in whole else []),
    )
    if not violated:
        return headline(page, text)

    def section(title: str, members: Sequence[Row], *hidden: str) -> Fitted:
        shown = [column for column in _COST_COLUMNS if column in whole and column not in hidden]
        renamed = [{title: row["name"]} | {c: row[c] for c in shown} for row in members]
        return fitted(renamed, 1, page, spare=["pending"])

    of_rules = section("rule", violated[: page.top()])
    return laid_out(
        page,
        headline(page, text),
        of_rules.table,
        described(page, rule_names(violated[: page.top()])),
        wrapped(
            page, of_rules.legend, of_rules.note + more(len(violated) - page.top(), "violated rule")
        ),
        section("worst case", of_kind(rows, "case"), "activations", "violated_amount").table,
        "gain: how much the specification's confidence rises without that rule or case. "
        "Add --case ID to see a case event by event.",
    )


def story(stream: Iterator[Row], page: Page) -> str:
    rows = list(stream)
    violated, pending = (sum(r["verdict"] == v for r in rows) for v in ("violated", "pending"))
    text = (
        f"Case {printable(str(rows[0]['case_id']))}: "
        f"{violated:,} of {counted(len(rows), 'event')} violated a rule"
    ) + (f", {pending:,} pending" if pending > 0 else "")
    shown = []
    for row in rows:
        found = [f"violates {name}" for name in row["violated"]]
        found += [f"{name} is pending" for name in row.get("pending", ())]
        verdict, left_out = found[: page.top()] or [row["verdict"]], len(found) - page.top()
        if left_out > 0:
            verdict.append(f"and {left_out:,} more")
        event = titled(row, "case_id", "position", "verdict", "violated", "pending")
        shown.append({"#": row["position"], **event, "verdict": verdict})
    table, _, note = fitted(shown, len(shown[0]), page)
    names = (name for row in rows for name in (*row["violated"], *row.get("pending", ())))
    return laid_out(page, headline(page, text), table, described(page, names), note)
