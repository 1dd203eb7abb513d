"""Text as numbers, with either decimal mark."""

import re
from collections.abc import Iterable

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.logs.values.amounts import framed_digits

# A leading zero marks a code, and more digits than a BIGINT holds mark an identifier.
INTEGER = r"[+-]?(?:0|[1-9]\d{0,17})"
PADDED_INTEGER = r"[+-]?\d{1,18}"
_OTHER_MARK = {".": ",", ",": "."}
_GROUP_SPACES = " '\u00a0\u202f\u2019"


def number_pattern(decimal: str) -> str:
    """A regular expression, for Python and DuckDB alike."""
    groups = "|".join(rf"(?:[{marks}]\d{{3}})+" for marks in (_OTHER_MARK[decimal], _GROUP_SPACES))
    whole = rf"(?:0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}(?:{groups}))"
    return rf"[+\-−]?(?:{whole}(?:[{decimal}]\d+)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?"  # noqa: RUF001


def amount_pattern(decimal: str) -> str:
    """For the digits of an amount, which may also be grouped as in India: 12,34,567."""
    pattern = number_pattern(decimal)
    return pattern if decimal == "," else rf"{pattern}|[+-]?[1-9]\d?(?:,\d\d)+,\d{{3}}(?:\.\d+)?"


def plain_number(text: str, decimal: str) -> str:
    """SQL that rewrites a number which fits `number_pattern` as DuckDB reads it."""
    marks = "\u2212" + decimal + _OTHER_MARK[decimal] + _GROUP_SPACES
    return f"translate({text}, {sql_text(marks)}, '-.')"


def likely_decimal(cells: Iterable[str], usual: str | None) -> str | None:
    """The decimal mark that a sample of all columns shows, for columns that do not show it.

    `usual` is the format's own mark, which stands unless a number holds the other one.
    """
    dot, comma = re.compile(number_pattern(".")), re.compile(number_pattern(","))

    def marks_of(text: str) -> str:
        return ("." if dot.fullmatch(text) else "") + ("," if comma.fullmatch(text) else "")

    texts = {cell.strip() for cell in cells if len(cell) < 40}
    marks = {text: marks_of(text) for text in texts if "." in text or "," in text}
    if shown_marks := {".", ","}.intersection(marks.values()):
        return shown_marks.pop() if len(shown_marks) == 1 else None
    if usual and any(both and _OTHER_MARK[usual] in text for text, both in marks.items()):
        usual = None
    # An amount such as "12,50 EUR" may be a label, so it cannot overrule the format's own mark.
    amounts = filter(None, (framed_digits(text) for text, fitting in marks.items() if not fitting))
    candidates = {".", ","}.intersection([usual, *map(marks_of, amounts)])
    return candidates.pop() if len(candidates) == 1 else None
