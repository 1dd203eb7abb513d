"""The headlines, tables and notes that views are made of."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rconsql.logic.rules import WHOLE
from rconsql.messages.phrases import counted
from rconsql.present.output import Page
from rconsql.present.table import Row, block_count, table_text

SEE_ALL = "See all with --top 0 or --format csv."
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
    as_of = page.times.as_of_text()
    return wrapped(page, text, as_of and f"Open cases are judged as of {as_of}.")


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


class Fitted(NamedTuple):
    table: str
    legend: str = ""
    """Why confidence is not what the counts suggest, if they stand side by side."""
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
    present = [column for column in spare if column in list(rows[0])[keys:]]

    def without(count: int) -> list[Row]:
        return [{k: v for k, v in row.items() if k not in present[:count]} for row in rows]

    count = min(range(len(present) + 1), key=lambda n: block_count(without(n), keys, page.width))
    left_out = ", ".join(column for column in rows[0] if column in present[:count])
    note = f"A wider terminal, or CSV, also has {left_out}. " * (count > 0)
    return Fitted(table_text(without(count), keys, page.width), legend, zone + note)
