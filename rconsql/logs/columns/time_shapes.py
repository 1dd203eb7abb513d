"""How logs spell times, and which columns hold them, going by their names and first values.

The patterns are for lower-case text, and serve Python and DuckDB alike.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Literal

from rconsql.logs.columns.roles import TIE_BREAKER, ColumnRoles, bare, is_usual
from rconsql.logs.context import ReadContext
from rconsql.options.naming import option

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
# Version numbers and codes such as 1.2.10 only look like dates.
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
UNITS_IN_A_SECOND = {"unix-s": 1, "unix-ms": 10**3, "unix-us": 10**6, "unix-ns": 10**9}

Sample = Callable[[str], Sequence[str]]
"""The first values of a column, as text."""

# The words by which the names of a date and its clock differ: UDATE and UTIME, ERDAT and ERZET.
_DATE_WORD = "datum|date|data|fecha|day|dat$|dt$"
_CLOCK_WORD = "uhrzeit|zeit|timestamp|time|tijd|heure|hora|clock|tim$|zet$|tm$"
_DIGIT_CLOCK = r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d"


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
    """The --timestamp-format that puts these numbers between 1980 and 2100. At most one does."""
    for unit, size in UNITS_IN_A_SECOND.items():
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


class TimeColumns:
    def __init__(
        self, header: Sequence[str], roles: ColumnRoles, context: ReadContext, sample: Sample
    ) -> None:
        self._roles, self._context = roles, context
        self._others = [
            name for name in header if name not in (roles.case, roles.activity, roles.timestamp)
        ]
        no_values = context.options.null_values or ()
        self._sample = cache(lambda name: [text for text in sample(name) if text not in no_values])
        self.shape: Callable[[str], Shape] = cache(self._shape)

    def settled_roles(self) -> ColumnRoles:
        """The roles, corrected by the values.

        A date and a clock are joined. A column named `time` that holds 1, 2, 3 is no timestamp.
        """
        roles, options = self._roles, self._context.options
        if roles.date is not None or (roles.timestamp is None and options.ordering):
            return roles
        if pair := self._date_and_clock():
            date, clock = pair
            order = roles.order if options.ordering else (clock, *roles.order[1:])
            return replace(roles, timestamp=clock, date=date, order=order)
        if roles.timestamp is None or options.timestamp_format is not None:
            return roles
        shape = self.shape(roles.timestamp)
        if shape == "number" or (shape == "clock" and options.ordering):
            return replace(roles, timestamp=None)  # It still orders the events.
        return roles

    def unused_time(self, roles: ColumnRoles) -> str | None:
        """The option that names a column which looks like times, and which `roles` leave out."""
        if roles.timestamp is not None and self.shape(roles.timestamp) == "date":
            options = [f"{roles.timestamp},{clock}" for clock in self._shaped("clock")]
            options += self._shaped("moment", "epoch")
        else:
            dates, clocks = self._shaped("date"), self._shaped("clock")
            options = self._shaped("moment", "epoch")
            options += [f"{date},{clock}" for date, clock in zip(dates, clocks, strict=False)]
            options += dates
            numbers = [name for name in self._shaped("number") if _is_named_as_time(name)]
            serials = [name for name in self._shaped("number") if self._holds_serials(name)]
            if serials and not options:
                column = option("timestamp", repr(serials[0]))
                return f"{column} {option('timestamp_format', 'excel')}"
            if not options and (rest := clocks + numbers):
                # A column that orders the events already, such as a count of days, stays first.
                return option("order", repr(",".join([*roles.order, rest[0]])))
        return option("timestamp", repr(options[0])) if options else None

    def is_clock_in_digits(self, name: str) -> bool:
        return self.shape(name) == "clock" and column_shape(self._sample(name)) == "number"

    def _shape(self, name: str) -> Shape:
        shape = column_shape(values := self._sample(name))
        if shape == "number" and re.search(_CLOCK_WORD, bare(name)):
            # SAP writes 13:00:00 as 130000, which is a clock only beside a date. As a number,
            # 00:15:12 is 1512, but with no longer ones that might as well be 15:12.
            clocks = [v for v in map(str.strip, values) if re.fullmatch(_DIGIT_CLOCK, v.zfill(6))]
            fitting = len(clocks) if 2 * sum(len(v) > 4 for v in clocks) >= len(clocks) else 0
            dates = (other for other in [*self._others, self._roles.timestamp] if other)
            if fitting > len(values) / 2 and any(
                column_shape(self._sample(other)) == "date" for other in dates
            ):
                return "clock"
        return shape

    def _holds_serials(self, name: str) -> bool:
        """A spreadsheet counts days from 1900, so 36526 is in 2000 and 54789 in 2050."""
        days = [re.match(r"\s*(\d{5})(?:[.,]\d+)?\s*$", value) for value in self._sample(name)]
        return all(day and 36_526 <= int(day[1]) < 54_789 for day in days)

    def _shaped(self, *shapes: Shape) -> list[str]:
        return [name for name in self._others if self.shape(name) in shapes]

    def _date_and_clock(self) -> tuple[str, str] | None:
        """The two columns that make the timestamp together, if there are such."""
        timestamp, is_chosen = self._roles.timestamp, self._context.options.timestamp is not None
        if timestamp is None:
            dates, clocks = self._shaped("date"), self._shaped("clock")
        elif self.shape(timestamp) == "clock":
            dates, clocks = self._shaped("date"), [timestamp]
        elif self.shape(timestamp) == "date" and not is_chosen:
            dates, clocks = [timestamp], self._shaped("clock")
        else:
            return None
        pairs = [(date, clock) for date in dates for clock in clocks]
        named_alike = [(date, clock) for date, clock in pairs if _stem(date) == _stem(clock)]
        named_alike = named_alike or [
            (date, clock)
            for date, clock in pairs
            if not _stem(date) and is_usual("timestamp", clock)
        ]
        if len(named_alike) == 1:
            return named_alike[0]
        # Dates order the events well enough, and an unrelated column of 0:45 may be a duration.
        if len(pairs) != 1 or timestamp in dates:
            return None
        date, clock = pairs[0]
        self._context.warn(
            f"the time of an event is taken from the columns {date!r} and {clock!r}. Confirm that "
            f"with {option('timestamp', repr(date + ',' + clock))}, or name another column."
        )
        return date, clock


def may_order_events(name: str, values: Sequence[str]) -> bool:
    """For a format that keeps only some columns: whether `TimeColumns` may ask for this one."""
    if name.casefold() == TIE_BREAKER:
        return True
    shape = column_shape(values)
    if shape == "number":
        return _is_named_as_time(name) or bool(re.search(_CLOCK_WORD, bare(name)))
    return shape != "other"


def _stem(name: str) -> str:
    return re.sub(f"{_DATE_WORD}|{_CLOCK_WORD}", "", bare(name))


def _is_named_as_time(name: str) -> bool:
    """For numbers that say nothing themselves, such as a spreadsheet's count of days."""
    return bool(re.search(r"timestamp|epoch|date$|datum$|(^|[\W_])(ts|at)$", name.casefold()))
