"""What each result looks like in a terminal: what matters most comes first."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from rconsql.cli.output import Page, View
from rconsql.cli.status import printable
from rconsql.cli.table import Row, block_count, table_text
from rconsql.logic.rules import WHOLE
from rconsql.phrases import counted

_SEE_ALL = "See all with --top 0 or --format csv."


def _titled(row: Row, *hidden: str) -> Row:
    """The row without `kind`: a sub-specification's name is in brackets, as in its file."""
    shown = {key: value for key, value in row.items() if key not in ("kind", *hidden)}
    if row.get("kind") == "specification" and row["name"] != WHOLE:
        shown["name"] = f"[{row['name']}]"
    return shown


def _page(page: Page, *parts: str) -> str:
    """Tables as they are, and sentences wrapped."""
    return "\n\n".join(p if "\n" in p else textwrap.fill(p, page.width) for p in parts if p)


def spare_columns(chose_measures: bool) -> list[str]:
    """What a narrow table can do without, the least missed first. Never a measure asked for."""
    always = ["population_variance", "geometric_mean", "windows", "variance", "activator", "target"]
    return always if chose_measures else [*always, "lift", "specificity", "recall"]


def _fitted(rows: list[Row], keys: int, page: Page, spare: Sequence[str]) -> tuple[str, str]:
    """The table, without some spare columns if it then needs no second block, and a note."""
    present = [column for column in spare if column in list(rows[0])[keys:]]
    for count in range(len(present) + 1):
        fewer = [{k: v for k, v in row.items() if k not in present[:count]} for row in rows]
        if block_count(fewer, keys, page.width) == 1:
            note = f"A wider terminal, or CSV, also has {', '.join(present[:count])}. "
            return table_text(fewer, keys, page.width), note * (count > 0)
    return table_text(rows, keys, page.width), ""


def _more(hidden: int, noun: str) -> str:
    return f"{counted(hidden, f'more {noun}')}. {_SEE_ALL}" if hidden > 0 else ""


def _of_kind(rows: Iterable[Row], kind: str) -> list[Row]:
    return [row for row in rows if row["kind"] == kind]


def _headline(whole: Row, *facts: str) -> str:
    if "confidence" not in whole:
        return f"Specification of {', '.join(facts)}"
    value = "undefined" if whole["confidence"] is None else f"{whole['confidence']:.7f}"
    return f"Specification confidence {value} ({', '.join(facts)})"


def weakest_first(groups: int = 0, spare: Sequence[str] = ()) -> View:
    """Log-level measures: the specifications, then the rules from the least confident."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = list(stream)
        specifications, rules = _of_kind(rows, "specification"), _of_kind(rows, "rule")
        key = "confidence" if "confidence" in rows[0] else list(rows[0])[2 + groups]
        rules.sort(key=lambda row: math.inf if row[key] is None else row[key])
        wholes = [row for row in specifications if row["name"] == WHOLE]
        facts = (
            counted(len(rules) // len(wholes), "rule"),
            counted(sum(row["traces"] for row in wholes), "trace"),
        )
        if groups:
            headline = _headline({}, *facts, counted(len(wholes), "group"))
            specifications.sort(key=lambda row: row["name"] != WHOLE)
        else:
            headline = _headline(rows[0], *facts)
        listed = specifications[: max(100, page.top())] + rules[: page.top()]
        shown = [_titled(row) if groups else _titled(row, "traces") for row in listed]
        order = f"Rules are listed from the lowest {key} up. " * (len(rules) > 1)
        table, note = _fitted(shown, 1 + groups, page, spare)
        return _page(page, headline, table, order + note + _more(len(rows) - len(listed), "row"))

    return view


def first_rows(keys: int, spare: Sequence[str] = (), hidden: Sequence[str] = ()) -> View:
    """Rows in their own order. A long result is not read to its end."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = [_titled(row, *hidden) for row in islice(stream, page.top(60))]
        more = f"More rows follow. {_SEE_ALL}" if next(stream, None) else ""
        table, note = _fitted(rows, keys, page, spare)
        return _page(page, table, note + more)

    return view


def costs(stream: Iterator[Row], page: Page) -> str:
    whole, *rows = stream
    rules = _of_kind(rows, "rule")
    violated = [rule for rule in rules if rule["violations"]]
    headline = _headline(
        whole,
        f"{len(violated):,} of {counted(len(rules), 'rule')} violated",
        f"at {counted(whole['violations'], 'event')}",
    )
    if not violated:
        return _page(page, headline)

    def section(title: str, members: Sequence[Row]) -> str:
        renamed = [{title: row["name"], **_titled(row, "name")} for row in members]
        return table_text(renamed, 1, page.width)

    return _page(
        page,
        headline,
        section("rule", violated[: page.top()]),
        _more(len(violated) - page.top(), "violated rule"),
        section("worst case", _of_kind(rows, "case")),
        "gain: how much the specification's confidence rises without that rule or case. "
        "Add --case ID to see a case event by event.",
    )


def story(stream: Iterator[Row], page: Page) -> str:
    rows = list(stream)
    violated = sum(row["verdict"] == "violated" for row in rows)
    headline = (
        f"Case {printable(str(rows[0]['case_id']))}: "
        f"{violated:,} of {counted(len(rows), 'event')} violated a rule"
    )
    shown = []
    for row in rows:
        names, left_out = row["violated"][: page.top()], len(row["violated"]) - page.top()
        verdict = [f"violates {name}" for name in names] or [row["verdict"]]
        verdict += [f"and {left_out:,} more"] * (left_out > 0)
        event = _titled(row, "case_id", "position", "verdict", "violated")
        shown.append({"#": row["position"], **event, "verdict": verdict})
    return _page(page, headline, table_text(shown, len(shown[0]), page.width))
