"""How logs spell times, and the one way to tell that a column holds them.

The patterns are for lower-case text, and serve Python and DuckDB alike.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Literal

Shape = Literal["moment", "date", "clock", "epoch", "number", "other"]
"""A moment is a date with a time of day, and a clock is a time of day alone."""

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# Names with two meanings in wide use, such as IST, CST and BST, are left out.
ZONES = {
    "-10:00": ("hst",),
    "-09:00": ("akst",),
    "-08:00": ("pst", "akdt"),
    "-07:00": ("mst", "pdt"),
    "-06:00": ("mdt",),
    "-05:00": ("est", "cdt"),
    "-04:00": ("edt",),
    "-03:00": ("brt",),
    "+00:00": ("wet",),
    "+01:00": ("cet", "mez", "west", "wat"),
    "+02:00": ("cest", "mesz", "eet", "sast"),
    "+03:00": ("eest", "eat"),
    "+08:00": ("hkt", "sgt", "awst"),
    "+09:00": ("jst", "kst"),
    "+09:30": ("acst",),
    "+10:00": ("aest",),
    "+10:30": ("acdt",),
    "+11:00": ("aedt",),
    "+12:00": ("nzst",),
    "+13:00": ("nzdt",),
}
_ZONE_NAME = "|".join(name for names in ZONES.values() for name in names)
_SPACE = "[ \u00a0\u2009\u202f]"

OFFSET = r"[+-](?:0\d|1[0-4])(?::?[0-5]\d)?"
SPELLED = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(\d{4}|\d\d?|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{4}|\d\d?)\.?"
    r"(?:(?:[t_:]|,? +(?:at )?)(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)?)?"
    rf"{_SPACE}*(?:([ap])\.?m\.?)?"
    rf" *(?:z|utc|gmt)? *({OFFSET}|{_ZONE_NAME})?(?:\[[\w/+-]+\])?)?$"
)
ZONED = (
    rf"(?i)(?:[:.,]\d+|\d{{6}}|t\d{{4}}|[ap]\.?m\.?){_SPACE}*(?:z|utc|gmt|(?:utc|gmt)? *{OFFSET}"
    rf"|{_ZONE_NAME})(?:\[[\w/+-]+\])?[\s\pZ]*$"
)
"""The end of a time that has a zone."""
CLOCK = rf"(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?){_SPACE}*(?:([ap])\.?m\.?)?"
# Spreadsheets and pandas put one of these dates before a time that has none.
DUMMY_DATE = r"^(?:1899-12-3[01]|1900-01-01)[tT ]"
MIDNIGHT = r"[tT ]00?:00(?::00(?:\.0+)?)?(?:[zZ]|\+00(?::00)?)?$"
# Version numbers and codes such as 1.2.10 have the shape of a date, but no more.
CODE = r"\d\.\d+\.\d\d?|\d+\.\d\.\d\d?"

# These mean "no value" among numbers, booleans and times. Among other text they are text.
MISSING = (
    *("", "-", "?", "na", "n/a", "nan", "nat", "null", "none", "\\n", "<na>"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),
)

JUDGED_VALUES = 50
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?(?:e\+?\d\d?)?"
_COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
# 15012024 would sort wrongly as a number.
_YEAR_LAST = r"[0-3]?\d[0-3]\d(?:19|20)\d\d|[0-3]\d[0-3]\d(?:19|20)\d\d(?:[0-5]\d){2,3}"
# Spellings that only --timestamp-format reads still have a date, or a year and a clock.
_OTHER_MOMENT = (
    r"\d{4}\D\d\d?\D\d\d?(?!\d)|\d\d?([-/.])\d\d?\1(?:19|20)\d\d"
    r"|\d\d?[-. ]*[^\W\d]{3,10}[-., ]*(?:19|20)\d\d|\d\d?[-/ ]?[^\W\d]{3,4}[-/ ]?\d\d\W+\d\d?[:.]"
    r"|(?=.*\b(?:19|20)\d\d\b)(?=.*\d:\d\d).{,40}$"
    rf"|{_COMPACT_DATE}[t _]?\d{{4}}|/date\(\d"
)
_UNITS_IN_A_SECOND = {"unix-s": 1, "unix-ms": 10**3, "unix-us": 10**6, "unix-ns": 10**9}


def column_shape(values: Iterable[str]) -> Shape:
    """What most of a column's first values look like."""
    texts = (value.strip().lower() for value in values)
    judged = islice((text for text in texts if text not in MISSING), JUDGED_VALUES)
    shapes = Counter(map(_shape, judged))
    half = shapes.total() / 2
    if shapes["date"] + shapes["moment"] > half:
        return "moment" if shapes["moment"] else "date"
    return next((shape for shape, count in shapes.items() if count > half), "other")


def epoch_unit(least: float, greatest: float) -> str | None:
    """The --timestamp-format that puts these numbers between 1980 and 2100. No two do."""
    for unit, size in _UNITS_IN_A_SECOND.items():
        if least >= 315_532_800 * size and greatest < 4_102_444_800 * size:
            return unit
    return None


def _shape(text: str) -> Shape:
    if len(text) > 60:
        return "other"
    if re.fullmatch(_COMPACT_DATE, text):
        return "date"
    if re.fullmatch(_YEAR_LAST, text):
        return "date" if len(text) <= 8 else "moment"
    if re.fullmatch(_NUMBER, text) and not re.fullmatch(
        rf"{_COMPACT_DATE}(?:[0-5]\d){{2,3}}", text
    ):
        number = float(text.replace(",", "."))
        return "epoch" if epoch_unit(number, number) else "number"
    if re.fullmatch(rf"{CLOCK} *(?:z|utc|{OFFSET}|{_ZONE_NAME})?", re.sub(DUMMY_DATE, "", text)):
        return "clock"
    parts = re.match(SPELLED, re.sub(MIDNIGHT, "", text))
    if parts and not re.fullmatch(CODE, text):
        words = [part for part in parts.group(1, 2) if part.isalpha()]
        if all(any(month.startswith(word) for month in MONTHS) for word in words):
            return "moment" if parts[4] else "date"
    return "moment" if re.match(_OTHER_MOMENT, text) else "other"
