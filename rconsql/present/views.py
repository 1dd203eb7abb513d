"""The parts that a terminal's views are made of, and the two views of measures."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from rconsql.compiler.measures.catalogue import WAIT_FIGURES, noted_measures
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import WHOLE, Rule
from rconsql.messages import counted
from rconsql.opening.options import JudgingOptions
from rconsql.present.output import Page, View
from rconsql.present.table import Row, block_count, distance_text, printable, table_text

SEE_ALL = "See all with --top 0 or --format csv."
WAIT_COLUMNS = [measure.name for measure in WAIT_FIGURES]
_WAITS_LEGEND = "A rule has waits if its target is one F or O. Missing matches are not among them."
SHARE = "share"
"""This is `event_confidence`, under a heading that leaves room for the counts."""


def titled(row: Row, *hidden: str) -> Row:
    """The row without `kind`: a sub-specification's name is in brackets, as in its file."""
    shown = {key: value for key, value in row.items() if key not in ("kind", *hidden)}
    if row.get("kind") == "specification" and row["name"] != WHOLE and "name" in shown:
        shown["name"] = f"[{row['name']}]"
    return shown


def of_kind(rows: Iterable[Row], kind: str) -> list[Row]:
    return [row for row in rows if row["kind"] == kind]


def laid_out(page: Page, *parts: str) -> str:
    """Tables as they are, and sentences wrapped."""
    return "\n\n".join(p if "\n" in p else wrapped(page, p) for p in parts if p)


def wrapped(page: Page, *paragraphs: str) -> str:
    return "\n".join(textwrap.fill(p, page.width, break_on_hyphens=False) for p in paragraphs if p)


def headline(page: Page, text: str = "") -> str:
    return wrapped(page, text, page.times.as_of_note())


def described(page: Page, names: Iterable[str]) -> str:
    """The descriptions of those of these rules that have one."""
    lines = (
        textwrap.fill(
            printable(f"{name}: {page.descriptions[name]}"),
            page.width,
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
        for name in dict.fromkeys(names)
        if name in page.descriptions
    )
    return "\n".join(lines)


def rule_names(rows: Iterable[Row]) -> list[str]:
    return [row["name"] for row in rows if row.get("kind") == "rule"]


def confidence_text(whole: Row, *facts: str) -> str:
    if "confidence" not in whole:
        return f"Specification of {', '.join(facts)}"
    value = "undefined" if whole["confidence"] is None else f"{whole['confidence']:.7f}"
    return f"Specification confidence {value} ({', '.join(facts)})"


def more(hidden: int, noun: str) -> str:
    return f"{counted(hidden, f'more {noun}')}. {SEE_ALL}" if hidden > 0 else ""


def _counts_beside_confidence(row: Row) -> bool:
    """Within one case the two agree. A user's own measure called `violations` is no integer."""
    has_counts = any(isinstance(row.get(name), int) for name in ("activations", "violations"))
    return has_counts and "confidence" in row and "case_id" not in row


def _with_share(row: Row) -> Row:
    activations, violations = row.get("activations"), row.get("violations")
    if not (isinstance(activations, int) and isinstance(violations, int)):
        return row
    if not row.keys().isdisjoint(("event_confidence", SHARE)):
        return row
    items, share = list(row.items()), 1 - violations / activations if activations else None
    after = max(at for at, name in enumerate(row, 1) if name in ("violations", "pending"))
    return dict([*items[:after], (SHARE, share), *items[after:]])


def _with_units_of_waits(rows: Sequence[Row], page: Page) -> list[Row]:
    units = {rule_title(rule): rule.unit_of_distances for rule in page.rules}

    def shown(row: Row, column: str) -> object:
        if column in WAIT_COLUMNS and row[column] is not None and row.get("name") in units:
            return distance_text(row[column], units[row["name"]])
        return row[column]

    return [{column: shown(row, column) for column in row} for row in rows]


class Fitted(NamedTuple):
    table: str
    legend: str = ""
    """What the figures mean, where they could mislead."""
    note: str = ""
    """Which columns were left out, and the zone of the times."""


def fitted(rows: Sequence[Row], keys: int, page: Page, spare: Sequence[str] = ()) -> Fitted:
    """The table, without some spare columns if it then needs fewer blocks."""
    zone, legend = page.times.zone_note(rows), ""
    if _counts_beside_confidence(rows[0]):
        had_share, rows = SHARE in rows[0], [_with_share(row) for row in rows]
        plain = SHARE if SHARE in rows[0] and not had_share else "event_confidence"
        legend = (
            f"{plain} = 1 - violations/activations; confidence weighs events by 1/trace length."
        )
    if not rows[0].keys().isdisjoint(WAIT_COLUMNS):
        rows = _with_units_of_waits(rows, page)
        legend = f"{legend} {_WAITS_LEGEND}".strip()
    present = [column for column in spare if column in list(rows[0])[keys:]]

    def without(count: int) -> list[Row]:
        return [{k: v for k, v in row.items() if k not in present[:count]} for row in rows]

    count = min(range(len(present) + 1), key=lambda n: block_count(without(n), keys, page.width))
    left_out = ", ".join(column for column in rows[0] if column in present[:count])
    note = f"A wider terminal, or CSV, also has {left_out}. " if count > 0 else ""
    return Fitted(table_text(without(count), keys, page.width), legend, zone + note)


_MOST_SPECIFICATIONS = 100
_FURTHER_MEASURES = ("support",)
"""Recall, specificity and lift would have every event sorted, which takes several times as long."""


def counted_measures(
    options: JudgingOptions, further: Sequence[str] = _FURTHER_MEASURES, rules: Sequence[Rule] = ()
) -> list[str]:
    """The terminal's default measures. Files keep theirs, as programs read them."""
    pending = ["pending"] if options.has_open_cases else []
    further = ["violated_traces"] if options.by_event else further
    return ["confidence", "activations", "violations", *pending, *noted_measures(rules), *further]


def spare_columns(chose_measures: bool) -> list[str]:
    """What a narrow table can do without, the least missed first. Never a measure asked for."""
    always = ["population_variance", "geometric_mean", "windows", "variance", "activator", "target"]
    further = [
        *reversed(_FURTHER_MEASURES),
        "violated_traces",
        "traces",
        "activated_amount",
        "weighted_confidence",
    ]
    return always if chose_measures else [*always, *further]


def weakest_first(groups: int = 0, spare: Sequence[str] = (), of_events: bool = False) -> View:
    """Log-level measures: the specifications, then the rules from the least confident."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = list(stream)
        if not rows:
            return headline(page, "No event activates a rule, so there is no group.")
        specifications, rules = of_kind(rows, "specification"), of_kind(rows, "rule")
        wholes = [row for row in specifications if row["name"] == WHOLE]
        rule_count = len({row["name"] for row in rules}) if groups else len(rules)
        facts = [counted(rule_count, "rule")]
        if not of_events:  # A trace's events lie in several groups.
            facts.append(counted(sum(row["traces"] for row in wholes), "trace"))
        if groups:
            facts.append(counted(len(wholes), "group") + (" of events" if of_events else ""))
        key = "confidence" if "confidence" in rows[0] else list(rows[0])[2 + groups]
        if of_events and "violations" in rows[0]:
            # By confidence, someone with a single slip would lead the list.
            order = "the most violations down"
            for part in (specifications, rules):
                part.sort(key=lambda row: -row["violations"])
        elif key in WAIT_COLUMNS:
            order = ""  # Each rule has its own unit.
        else:
            order = f"the lowest {key} up"
            rules.sort(key=lambda row: math.inf if row[key] is None else row[key])
        specifications.sort(key=lambda row: row["name"] != WHOLE)
        if groups and rule_count == 1:
            specifications = []  # They would repeat the rule's rows.
        most = page.top() if of_events else max(_MOST_SPECIFICATIONS, page.top())
        listed = specifications[:most] + rules[: page.top()]
        hidden = () if groups and not of_events else ("traces",)
        table, legend, note = fitted(
            [titled(row, *hidden) for row in listed], 1 + groups, page, spare
        )
        note = (f"Rules are listed from {order}. " if order and len(rules) > 1 else "") + note
        note += more(len(specifications) + len(rules) - len(listed), "row")
        text = confidence_text({} if groups else rows[0], *facts)
        if (
            not groups
            and "confidence" in rows[0]
            and rows[0].get("weighted_confidence") is not None
        ):
            text += f". Weighted by severity, it is {rows[0]['weighted_confidence']:.7f}."
        meanings = described(page, rule_names(listed))
        return laid_out(page, headline(page, text), table, meanings, wrapped(page, legend, note))

    return view


def first_rows(keys: int, spare: Sequence[str] = (), hidden: Sequence[str] = ()) -> View:
    """Rows in their own order. A long result is not read to its end."""

    def view(stream: Iterator[Row], page: Page) -> str:
        if not (rows := list(islice(stream, page.top(60)))):
            return headline(page, "The result has no rows.")
        table, legend, note = fitted([titled(row, *hidden) for row in rows], keys, page, spare)
        note += f"More rows follow. {SEE_ALL}" if next(stream, None) else ""
        meanings = described(page, rule_names(rows))
        return laid_out(page, headline(page), table, meanings, wrapped(page, legend, note))

    return view
