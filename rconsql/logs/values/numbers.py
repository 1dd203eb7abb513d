"""Text as numbers: with either decimal mark, or as accountants write them, as in `($1,200.00)`.

The frame of such an amount is what stands around its digits, such as `($#)`, `#-` or `EUR#`. A
column has few frames, so Python can judge them all, however long the log is.
"""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from rconsql.engines.duckdb_syntax import sql_text

# A leading zero marks a code, and more digits than a BIGINT holds mark an identifier.
INTEGER = r"[+-]?(?:0|[1-9]\d{0,17})"
PADDED_INTEGER = r"[+-]?\d{1,18}"
_OTHER_MARK = {".": ",", ",": "."}
_GROUP_SPACES = " '\u00a0\u202f\u2019"

_SPACES = " \u00a0\u2009\u202f"
_GROUP_MARKS = ".,'\u2019" + _SPACES
DIGITS = rf"(?:\B[.,])?[0-9](?:[0-9{_GROUP_MARKS}]*[0-9])?"
"""The digits of an amount, as a regular expression for Python and DuckDB alike."""
MOST_FRAMES = 200
_DASHES = "\u2212\u2013\u2014"
_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HRK HUF IDR ILS INR ISK "
    "JPY KES KRW KWD LKR MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD "
    "THB TRY TWD UAH USD VND ZAR"
)
_CURRENCY = re.compile(
    "[A-Z]{0,2}[$¥]|[¢£\u0e3f\u20a0-\u20c0\uffe1\uffe5円元]|(?:[kK]r|S?Fr|Rs)[.,]?|zł|Kč|Ft|lei|"
    + _CODES.replace(" ", "|")
)
_SAME_CURRENCY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "₹": "INR", "Rs": "INR"}
_SIGNS = {"#", "+#", "#+", "-#", "#-", "(#)", "#CR", "#DR", "-"}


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


def in_any_frame(number: str) -> str:
    """A regular expression that also admits a few wrong frames, such as `-#-`."""
    marks = f"(?:[-+(){_DASHES}{_SPACES}]|{_CURRENCY.pattern}|(?i:[cd]r)[.,]?)*"
    return f"{marks}(?:(?:{number})(?:[.,][-{_DASHES}])?)?{marks}"


def with_digits_for_dash(text: str) -> str:
    """SQL that writes `12,-` as `12,00`: that dash is no minus."""
    return rf"regexp_replace({text}, '(\d[.,])[-{_DASHES}]+', '\100')"


def frame_of(text: str) -> str:
    plain = f"translate({text}, '#{_DASHES}', '?---')"
    return f"translate(regexp_replace({plain}, {sql_text(DIGITS)}, '#'), '{_SPACES}', '')"


def digits_of(text: str) -> str:
    """SQL for the number without its frame. A lone dash is how accounts show 0."""
    return f"coalesce(nullif(regexp_extract({text}, {sql_text(DIGITS)}), ''), '0')"


def framed_digits(cell: str) -> str | None:
    """The digits of an amount that has a frame."""
    if digits := re.search(DIGITS, cell):
        frame = re.sub(r"\s", "", cell.replace(digits[0], "#", 1))
        if frame != "#" and Frames.of([frame]):
            return digits[0]
    return None


class Frames(NamedTuple):
    signs: dict[str, str]
    """For each frame, what is left without the currency: `(#)` for `($#)`."""
    currencies: dict[str, str]
    """For each currency, one way in which it is written."""

    @classmethod
    def of(cls, frames: Collection[str]) -> "Frames | None":
        """None unless each frame is one that amounts have."""
        signs, currencies = {}, {}
        for frame in sorted(frames):
            if found := _CURRENCY.search(frame):
                name = found[0].rstrip(".,")
                currencies[_SAME_CURRENCY.get(name, name)] = found[0]
            sign = _CURRENCY.sub("", frame, count=1).upper()
            signs[frame] = re.sub(r"R[.,]$", "R", sign)
        used = set(signs.values())
        is_sound = used <= _SIGNS and used != {"-"} and len(frames) < MOST_FRAMES
        return cls(signs, currencies) if is_sound else None

    def having(self, *signs: str) -> list[str]:
        return [frame for frame, sign in self.signs.items() if sign in signs]

    @property
    def negative_side(self) -> str:
        """Credits are negative, but a bank statement that marks only debits has those negative."""
        return "#DR" if self.having("#") and not self.having("#CR") else "#CR"

    @property
    def negative(self) -> list[str]:
        return self.having("-#", "#-", "(#)", self.negative_side)

    @property
    def has_symbol(self) -> bool:
        """Letters such as CAD may start a code, but a symbol marks money."""
        return any(not written.rstrip(".,").isalpha() for written in self.currencies.values())
