"""Causes: the strongest in a sentence, all in a table, and then what was searched."""

from collections.abc import Iterator, Sequence

from rconsql.commands.causes.attributes import LATE
from rconsql.commands.causes.finding import Searched
from rconsql.commands.causes.selection import MOST_CAUSES
from rconsql.logic.rules import WHOLE
from rconsql.messages import counted
from rconsql.present.output import Page, View
from rconsql.present.table import Row, printable
from rconsql.present.views import (
    Fitted,
    described,
    fitted,
    headline,
    laid_out,
    more,
    titled,
    wrapped,
)

_MOST_NAMES = 12


def strongest_first(searched: Searched) -> View:
    def view(stream: Iterator[Row], page: Page) -> str:
        rows = list(stream)
        shown = [titled(row, "name", "violated_traces") for row in rows[: page.top()]]
        table, _, note = fitted(shown, 1, page, spare=["rest_share"]) if rows else Fitted("")
        notes = [*_meaning(searched, len(rows)), *_scope(searched), note]
        return laid_out(
            page,
            headline(page, printable(_finding(searched, rows))),
            described(page, [searched.name]),
            table,
            more(len(rows) - len(shown), "condition"),
            wrapped(page, *map(printable, notes)),
        )

    return view


def _percent(share: float) -> str:
    """Only none and all read as 0.0% and 100.0%."""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 else share:.1%}"


def _finding(searched: Searched, rows: Sequence[Row]) -> str:
    subject = "the specification" if searched.name == WHOLE else searched.name
    cases, failing = searched.traces, searched.violated_traces
    if not cases:
        return f"Nothing to explain: no case satisfies or violates {subject}."
    overall = f"{failing:,} of {counted(cases, 'activated case')} violate {subject}"
    if failing in (0, cases):
        return f"Nothing to compare: {overall}."
    if not searched.tests:
        return f"No attribute could be searched. {overall}."
    if not rows:
        return f"No condition goes with significantly more violations. {overall}."
    best = rows[0]
    return (
        f"Where {best['condition']}, {_percent(best['violated_share'])} of "
        f"{counted(best['traces'], 'case')} violate {subject}, against "
        f"{_percent(best['rest_share'])} of the other {cases - best['traces']:,} that activate it."
    )


def _meaning(searched: Searched, found: int) -> Iterator[str]:
    if found:
        adjusted = " Each odds ratio is adjusted for the other conditions." if found > 1 else ""
        yield f"These are associations, not proof of a cause.{adjusted}"
    for condition, rival in searched.rivals.items():
        yield f"In place of {condition}, this fits about as well: {rival}."
    if found == MOST_CAUSES:
        yield f"The search stops at {MOST_CAUSES} conditions."
    if searched.redundant:
        beside = "" if found == MOST_CAUSES else ", but not beside these"
        yield f"Also significant alone{beside}: {_listed(searched.redundant)}."
    if searched.rules > 1 and searched.violated_traces:
        yield f"A violation of any of the {searched.rules:,} rules counts. Choose one with --rule."


def _scope(searched: Searched) -> Iterator[str]:
    if searched.tests:
        yield (
            f"Tested each case's first value of {_listed(searched.attributes)}. Corrected for "
            f"{counted(searched.tests, 'test')} ({searched.pair_tests:,} of pairs), "
            f"at alpha {searched.alpha:g}."
        )
    if searched.unpaired:
        yield f"Not tried in pairs: {_listed(searched.unpaired)}. Choose fewer with --attributes."
    for reason in dict.fromkeys(searched.left_out.values()):
        names = _listed([name for name, why in searched.left_out.items() if why == reason])
        remedy = (
            " That can give the outcome away; --attributes overrides it." if reason == LATE else ""
        )
        yield f"Left out ({reason}): {names}.{remedy}"


def _listed(names: Sequence[str]) -> str:
    hidden = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {hidden:,} more" if hidden > 0 else "")
