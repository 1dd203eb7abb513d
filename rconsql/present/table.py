"""Rows as a text table that fits the terminal.

Long text wraps, and columns that do not fit side by side continue in a further block.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from datetime import datetime, time
from itertools import zip_longest
from typing import Any

from rconsql.logic.durations import MICROSECONDS

Row = dict[str, Any]

AMOUNT_COLUMNS = ("activated_amount", "violated_amount", "amount")

_GAP = "  "
_GLUE = "\0"
_ROOM_FOR_TEXT = 24
"""A text column is not squeezed below this for the sake of another column."""
_LONGEST_WHOLE_WORD = 38
_WIDEST_HEADING = 16


def number_text(value: float) -> str:
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if value and not 0.00005 <= abs(value) < 1e6:
        return f"{value:.1e}"
    # A rule that is violated at all must not look perfect.
    return "0.9999" if 0.9999 < value < 1 - 1e-13 else f"{value:.4f}"


def cell_text(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, list):
        return "\n".join(map(cell_text, value))
    return printable(str(value))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)


def _wrapped(line: str, width: int) -> list[str]:
    """The line in parts, broken between a rule's parameters rather than within a quoted name."""
    room = max(4, width * len(line) // _width(line))
    kept_together = re.sub(r'"[^"]*"', lambda name: name[0].replace(" ", _GLUE), line)
    if max(map(len, kept_together.split(" "))) > room:
        # A tab marks a break that leaves no space behind. `printable` has removed all others.
        kept_together = kept_together.replace("(", "(\t", 1)
    if max(map(len, re.split("[ \t]", kept_together))) > room - 2:
        kept_together = kept_together.replace(_GLUE, " ")
    parts = textwrap.wrap(
        kept_together, room, subsequent_indent="  ", expand_tabs=False, replace_whitespace=False
    )
    return [part.replace(_GLUE, " ").replace("\t", "") for part in parts]


def _stacked(header: str) -> str:
    """A long heading in several lines, as it would be far wider than its numbers."""
    parts = textwrap.wrap(header.replace("_", "_ "), _WIDEST_HEADING, break_long_words=False)
    return header if " " in header else "\n".join(part.replace(" ", "") for part in parts) or header


class _PrintedColumn:
    def __init__(self, header: str, values: Sequence[Any], names_rows: bool) -> None:
        if all(v is None or (isinstance(v, datetime) and v.time() == time()) for v in values):
            values = [value and value.date() for value in values]
        # A group's value is shown as it is, and a measure rounded.
        form = ".15g" if names_rows else ",.2f" if header in AMOUNT_COLUMNS else None
        texts = [format(v, form) if form and isinstance(v, float) else cell_text(v) for v in values]
        self.texts = [_stacked(printable(header)), *texts]
        self.is_text = any(isinstance(value, str | list) for value in values)
        self.width = max(_width(line) for cell in self.texts for line in cell.split("\n"))
        longest_word = max(_width(word) for cell in self.texts for word in cell.split() or [""])
        room = max(_ROOM_FOR_TEXT, min(longest_word, _LONGEST_WHOLE_WORD))
        self.least = min(self.width, room) if self.is_text else self.width

    def lines(self, row: int, width: int) -> list[str]:
        lines = []
        for line in self.texts[row].split("\n"):
            lines += _wrapped(line, width) if _width(line) > width else [line]
        padded = ((line, " " * (width - _width(line))) for line in lines)
        return [line + fill if self.is_text else fill + line for line, fill in padded]


def _block(columns: list[_PrintedColumn], room: int) -> str:
    widths = [column.width for column in columns]
    while sum(widths) + len(_GAP) * (len(widths) - 1) > room:
        slack = [width - column.least for width, column in zip(widths, columns, strict=True)]
        if max(slack) <= 0:
            break
        widths[slack.index(max(slack))] -= 1
    lines = []
    for row in range(len(columns[0].texts)):
        texts = [column.lines(row, width) for column, width in zip(columns, widths, strict=True)]
        for parts in zip_longest(*texts):
            filled = (part or " " * width for part, width in zip(parts, widths, strict=True))
            lines.append(_GAP.join(filled).rstrip())
        if row == 0:
            lines.append(_GAP.join("-" * width for width in widths))
    return "\n".join(lines)


def _blocks(rows: Sequence[Row], keys: int, room: int) -> list[list[_PrintedColumn]]:
    columns = [
        _PrintedColumn(header, [row[header] for row in rows], names_rows=at < keys)
        for at, header in enumerate(rows[0])
    ]
    blocks: list[list[_PrintedColumn]] = [columns[:keys]]
    for column in columns[keys:]:
        needed = sum(each.least + len(_GAP) for each in blocks[-1]) + column.least
        if needed > room and len(blocks[-1]) > keys:
            blocks.append(columns[:keys])
        blocks[-1].append(column)
    return blocks


def block_count(rows: Sequence[Row], keys: int, room: int) -> int:
    return len(_blocks(rows, keys, room))


def table_text(rows: Sequence[Row], keys: int, room: int) -> str:
    """The first `keys` columns name a row, and stand in every block."""
    return "\n\n".join(_block(block, room) for block in _blocks(rows, keys, room))


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot act on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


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
