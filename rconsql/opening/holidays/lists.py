"""Holidays as people list them: a date or a range on each line, with or without a header.

    Closing days                      a title, since it stands above the header
    name,from,to
    Winter break,24.12.2024,01.01.2025

Whatever else a line says is its name, unless it could mean that the day is not simply off.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from rconsql.compiler.events.calendar import WEEKDAYS
from rconsql.errors import RconsqlError
from rconsql.limits import MAX_CLOSED_DAYS
from rconsql.logs.columns.time_shapes import MONTHS, OFFSET
from rconsql.logs.context import AmbiguousValueError, ReadContext
from rconsql.logs.side_files import Line, read_dates
from rconsql.messages import listing, shown

_MONTH = rf"(?:{'|'.join(f'{name}|{name[:3]}' for name in MONTHS)}|sept)"
_ORDINAL = r"(?<=\d)(?:st|nd|rd|th)\b"
_DAY = rf"\d\d?(?:{_ORDINAL})?"
_DATE = re.compile(
    r"(?i)(?<!\d)(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)|(?:19|20)\d{6}"
    rf"|(?:{_DAY}[-/. ]+{_MONTH}[-/., ]+(?:\d{{4}}|\d\d)|\b{_MONTH}[-/. ]+{_DAY}[-/., ]+\d{{4}}"
    rf"|\d{{4}}[-/. ]+{_MONTH}[-/. ]+\d\d?)(?![-/.]\d))(?!\d)"
    rf"(?:[t ](?:00?:00(?::00(?:\.0+)?)?(?:z|{OFFSET})?|12:00(?::00)? ?am)(?![\d:]| ?-))?"
)
_HERE = "\0"
"""Stands in a line's cells where a date was."""
_UNTIL = r"(?:to|until|till|through|thru|bis|tot|au|t/m)\b"
_RANGE = re.compile(rf"(?i){_HERE}\s*(?:{_UNTIL}|[-\u2013\u2014~/]|\.\.)\s*{_HERE}")
_OPEN_RANGE = re.compile(
    rf"(?i){_HERE}\s*(?:{_UNTIL}|(?:[-\u2013\u2014~/+&]|\.\.|and)\s*"
    rf"(?:{_MONTH}\.? ?\d|\d(?!\d*(?:st|nd|rd|th|\. ?[a-z])[a-z ]{{4}})))"
    rf"|\d(?:{_ORDINAL})?\.?\s*(?:{_UNTIL}|[-\u2013\u2014/+&]|and)\s*{_HERE}|\d ?days\b"
)
_PART_OF_DAY = re.compile(
    r"(?i)\d:\d\d|\d ?(?:[ap]\.?m\b|h\b|hours?\b|uhr\b)|\b[ap]\.m\.|\bpm\b|\u00bd"
    r"|\b0[.,]5\b|\b1/2\b|midi\b|demi|\b(?:medio|meio) d[i\u00ed]a|mezza|\bhalv|middag|\u534a\u5929"
    r"|\bhalf\b(?![ -]term)|half.?day|noon\b|\bmorning\b|\bhalb|mittag|early clos"
)
_WORK = r"(?:work(?:ing)?|business)[ _-]?day|arbeitstag|werktag|\u73ed|\u5de5\u4f5c\u65e5"
_SAYS_WORKED = re.compile(rf"(?i)(?<!non)(?<!no[nt][ _-])(?:{_WORK})|^(?:open|working|work)$")
_UNDATED = re.compile(rf"(?i)(?<!\d)\d\d?[-/.]\d\d?(?!\d)|\d\.? {_MONTH}\b|\b{_MONTH}\.? \d\d?\b")

# The words of a header.
_DATE_WORDS = re.compile(r"(?i)date|datum|fecha|\b(day|start|from|von)\b")
_START = re.compile(r"(?i)start|begin|from|first|von")
_END = re.compile(r"(?i)end|(?<![a-z])to(?![a-z])|until|through|last.?day|bis")
_OFF_FLAG = re.compile(r"(?i)holiday|closed|off|no[nt].?(work|business)|feiertag")
_WORK_FLAG = re.compile(rf"(?i)work|business|open|{_WORK}")
_LENGTH = re.compile(r"(?i)hours|stunden|days\b|tage\b|duration|dauer|length")
_NAME = re.compile(r"(?i)holiday|feiertag|name")
_TRUTHS = dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "x", "ja"], True)
_TRUTHS |= dict.fromkeys(["0", "0.0", "false", "f", "no", "n", "nein"], False)

_ONE_A_LINE = "Write one holiday a line, such as 2024-12-25, or a range: 2024-12-24 to 2024-12-31."
_NOT_WHOLE = (
    "seems to be a part of a day, and only whole days can be off. Keep just the date to close all "
    "day, or remove the line to work all day."
)
_NOT_A_LENGTH = (
    "which is not read. List only the whole days that are off, as dates or ranges, and remove that "
    "column."
)
_NOT_OFF = (
    "may not be one day off. List only those, or add a column is_workday with 1 and 0 below a "
    "header."
)


@dataclass(frozen=True)
class _Row:
    line: Line
    dates: list[str]
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def doubt_in(name: str) -> str | None:
    """Why a holiday with this name may not be a whole day off."""
    if _PART_OF_DAY.search(re.sub(r"0?0:00 ?- ?(24:00|23:59)", "", name)):
        return _NOT_WHOLE
    return _NOT_OFF if _SAYS_WORKED.search(name) else None


def days_from(first: date, last: date, context: ReadContext, place: str | None) -> list[date]:
    if not 0 <= (last - first).days < MAX_CLOSED_DAYS:
        cause = "runs backwards" if last < first else f"is over the limit of {MAX_CLOSED_DAYS} days"
        raise context.error(f"the range from {first} to {last} {cause}. Check its ends.", place)
    return [first + timedelta(days=number) for number in range((last - first).days + 1)]


class HolidayList:
    def __init__(self, lines: Sequence[Line], context: ReadContext, has_title: bool) -> None:
        self._context = context
        rows = list(_rows(list(_with_whole_cells(lines))))
        if not any(row.dates for row in rows):
            raise context.error(f"it has no dates that are spelled in full. {_ONE_A_LINE}")
        start = self._first_holiday(rows) if has_title else 0
        self._header = rows[start - 1].cells if start else []
        self._rows = [row for row in rows[start:] if row.cells != self._header]
        width = max(len(row.cells) for row in self._rows)
        self._values = [{row.cell(at).lower() for row in self._rows} for at in range(width)]
        self._flag, self._flag_means_work = self._flag_column()

    def days(self) -> dict[date, bool]:
        """For each listed date, whether it is worked."""
        dates = self._dates()
        days: dict[date, bool] = {}
        lengths = set()
        for row in self._rows:
            ends = [dates[text] for text in row.dates]
            self._check_text(row, ends[0])
            if len(set(ends)) > 1 and not self._is_range(row):
                raise self._refusal(row, f"has several dates. {_ONE_A_LINE}")
            lengths.add((ends[-1] - ends[0]).days)
            is_worked = self._is_worked(row)
            for day in days_from(ends[0], ends[-1], self._context, row.line.place):
                if is_worked is not None and days.setdefault(day, is_worked) != is_worked:
                    raise self._refusal(row, "contradicts an earlier line. Keep one of them.")
        if len(self._rows) > 2 and min(lengths) == 1:
            self._context.warn(
                "every range has two days or more, since its end is read as a day off. If the end "
                "is the first day back at work, move it a day earlier, or export an .ics file."
            )
        self._check_names()
        self._warn_of_unread_columns()
        return days

    def _refusal(self, row: _Row, cause: str) -> RconsqlError:
        return self._context.error(f"{shown(row.line.text.strip())} {cause}", row.line.place)

    def _first_holiday(self, rows: Sequence[_Row]) -> int:
        """Its index. A title may hold a date too, so a header that speaks of dates decides."""
        start = next(at for at, row in enumerate(rows) if row.dates)
        if not any(map(_is_header, rows[:start])):
            below = (at + 1 for at, row in enumerate(rows[: start + 4]) if _is_header(row))
            start = next((at for at in below if at < len(rows) and rows[at].dates), start)
        for row in rows[:start]:
            if row.cells[0] == _HERE or (not row.dates and _UNDATED.search(row.line.text)):
                raise self._refusal(
                    row, f"stands above the list, and may belong to it. {_ONE_A_LINE}"
                )
        first, *others = (row.cells[0].startswith(_HERE) for row in rows[start:] if row.dates)
        if not first and len(others) > 1 and all(others):
            raise self._refusal(rows[start], "may be a title or a holiday. Put # before a title.")
        return start

    def _dates(self) -> dict[str, date]:
        texts = list(dict.fromkeys(text for row in self._rows for text in row.dates))
        try:
            found = read_dates(texts, self._context)
        except AmbiguousValueError:
            row = next(row for row in self._rows if any(map(_may_swap, row.dates)))
            raise self._refusal(
                row,
                "can have the day or the month first, and the other dates do not settle which. "
                "Write the year first, as in 2024-12-25.",
            ) from None
        for row in self._rows:
            if not row.dates:
                raise self._refusal(row, f"has no date. {_ONE_A_LINE} Put # before a comment.")
            if any(found[text] is None for text in row.dates):
                raise self._refusal(row, f"is not in the calendar. {_ONE_A_LINE}")
        dates = {text: day for text, day in found.items() if day is not None}
        if short := next((text for text in texts if not re.search(r"\d{4}", text)), None):
            self._context.warn(
                f"{shown(short)} is read as {dates[short]}. If that is wrong, write the years with "
                "four digits."
            )
        return dates

    def _check_text(self, row: _Row, day: date) -> None:
        for column, cell in enumerate(row.cells):
            if column == self._flag:
                continue
            is_number = bool(re.fullmatch(r"\d\d?([.,]\d+)?", cell)) or cell.lower() in _TRUTHS
            if doubt := doubt_in(cell):
                raise self._refusal(row, doubt)
            if _TRUTHS.get(cell.lower()) and _PART_OF_DAY.search(self._name(column)):
                raise self._refusal(row, _NOT_WHOLE)
            if is_number and column >= len(self._header):
                raise self._refusal(row, _NOT_OFF)
            if is_number and _LENGTH.search(self._name(column)) and cell != "1":
                raise self._refusal(row, f"has {cell} in {self._name(column)!r}, {_NOT_A_LENGTH}")
            # In "2025-07-14 - 14 juillet", the number is a part of the name.
            name = re.sub(rf"(?<!\d)0?{day.day}(?!\d)", "", _RANGE.sub(_HERE, cell))
            if _OPEN_RANGE.search(name):
                raise self._refusal(
                    row, f"seems to be a range without its full ends. {_ONE_A_LINE}"
                )

    def _is_range(self, row: _Row) -> bool:
        dated = [self._name(at) for at, cell in enumerate(row.cells) if _HERE in cell]
        if len(row.dates) != 2:
            return False
        if len(dated) == 1:
            return any(map(_RANGE.search, row.cells))
        return bool(
            _END.search(dated[1]) and (_START.search(dated[0]) or not _END.search(dated[0]))
        )

    def _name(self, column: int) -> str:
        return (column < len(self._header) and self._header[column]) or f"column {column + 1}"

    def _flag_column(self) -> tuple[int | None, bool]:
        """A column such as is_workday or is_holiday, and which of the two kinds it is."""
        flags = [
            (at, self._name(at))
            for at, values in enumerate(self._values)
            if values - {""}
            and values <= {"", *_TRUTHS}
            and not _PART_OF_DAY.search(self._name(at))
        ]
        off = [at for at, name in flags if _OFF_FLAG.search(name)]
        work = [at for at, name in flags if _WORK_FLAG.search(name) and at not in off]
        return next(iter(work + off), None), bool(work)

    def _is_worked(self, row: _Row) -> bool | None:
        """None for a day that is no holiday, and is worked or not as the week has it."""
        if self._flag is None:
            return False
        flag = _TRUTHS.get(row.cell(self._flag).lower(), False)
        return flag if self._flag_means_work else False if flag else None

    def _check_names(self) -> None:
        """A table of all days may name only its holidays, and a name may hold another date."""
        for at, values in enumerate(self._values):
            unnamed = [row for row in self._rows if not row.cell(at)]
            is_calendar = len(values) > 1 and 2 * len(unnamed) >= len(self._rows)
            if self._flag is None and is_calendar and _NAME.search(self._name(at)):
                raise self._refusal(unnamed[0], f"has no {self._name(at)!r}, and so {_NOT_OFF}")
        for row in self._rows:
            if len(_DATE.findall(row.line.text.partition("#")[0])) > len(row.dates):
                self._context.warn(
                    f"in {shown(row.line.text.strip())}, the date in brackets is taken for a part "
                    "of the name. If that day is worked, list it with a column is_workday.",
                    topic="date in a name",
                )

    def _warn_of_unread_columns(self) -> None:
        """A column of regions or of kinds of days could mean that only some rows count."""
        if self._flag is not None and len(self._rows) == len({row.dates[0] for row in self._rows}):
            return
        varied = [
            (len(values), at)
            for at, values in enumerate(self._values[: len(self._header)])
            if len(values) > 1 and at != self._flag and not all(map(_follows_from_date, values))
        ]
        texts = [
            each for each in varied if re.search(r"[^\W\d]{3}", "".join(self._values[each[1]]))
        ]
        name = max(texts, key=lambda each: (each[0], -each[1]), default=None)
        others = (self._header[at] for count, at in varied if (count, at) != name)
        if unread := [column for column in others if column and not _NAME.search(column)]:
            self._context.warn(
                f"every row counts, whatever it has in {listing(unread)}. If some rows do not "
                "apply, remove them. If all do, remove such columns."
            )


def _with_whole_cells(lines: Sequence[Line]) -> Iterator[Line]:
    """Join the lines of a cell in quotes, as CSV writes a name that has a line break."""
    unclosed: list[Line] = []
    for line in lines:
        is_odd = line.text.count('"') % 2 == 1
        if unclosed and is_odd:
            yield Line(unclosed[0].place, " ".join(each.text for each in [*unclosed, line]))
            unclosed = []
        elif unclosed or (is_odd and re.search(r'(^|[\t;,|])"', _without_remarks(line.text))):
            unclosed.append(line)
        else:
            yield line
    yield from unclosed


def _rows(lines: Sequence[Line]) -> Iterator[_Row]:
    texts = [_without_remarks(line.text) for line in lines]
    rests = [_DATE.sub(_HERE, text) for text in texts]
    delimiter = max("\t;,|", key=lambda mark: sum(mark in rest for rest in rests))
    for line, text, rest in zip(lines, texts, rests, strict=True):
        cells = next(csv.reader([rest[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
        if any(cells := [cell.strip().strip("'") for cell in cells]):
            dates = [re.sub(f"(?i){_ORDINAL}", "", each) for each in _DATE.findall(text)]
            yield _Row(line, dates, cells)


def _without_remarks(text: str) -> str:
    """Drop a comment, and the date in "2024-04-29 Day off (moved from 27.04.2024)"."""
    text = re.sub(r"(^|[\s,;])#.*", "", text)
    brackets = rf"(?i)\((?![^()]*\b{_UNTIL})[^\W\d][^()]*\)"
    if _DATE.search(re.sub(brackets, "", text)):
        return re.sub(brackets, lambda remark: _DATE.sub("", remark[0]), text)
    return text


def _is_header(row: _Row) -> bool:
    return not re.search(r"\d", row.line.text) and bool(_DATE_WORDS.search(row.line.text))


def _may_swap(text: str) -> bool:
    return bool(re.match(r"\d\d?\W+\d\d?\W", text))


def _follows_from_date(value: str) -> bool:
    is_weekday = any(day.lower().startswith(value) for day in WEEKDAYS)
    return is_weekday or _HERE in value or bool(re.fullmatch(r"\d{4}", value))
