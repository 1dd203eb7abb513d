"""Which columns of a table tell when an event happened, going by their names and first values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from rconsql.logs.columns.roles import TIE_BREAKER, ColumnRoles, bare, is_usual
from rconsql.logs.columns.time_shapes import Shape, column_shape
from rconsql.logs.context import ReadContext
from rconsql.options.naming import option

Sample = Callable[[str], Sequence[str]]
"""The first values of a column, as text."""

# The words by which the names of a date and its clock differ: UDATE and UTIME, ERDAT and ERZET.
_DATE_WORD = "datum|date|data|fecha|day|dat$|dt$"
_CLOCK_WORD = "uhrzeit|zeit|timestamp|time|tijd|heure|hora|clock|tim$|zet$|tm$"
_DIGIT_CLOCK = r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d"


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
        if pair := self._pair():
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
                return (
                    f"{option('timestamp', repr(serials[0]))} {option('timestamp_format', 'excel')}"
                )
            if not options and (rest := clocks + numbers):
                # Numbers that order the events now, such as a count of days, stay in front.
                return option("order", repr(",".join([*roles.order, rest[0]])))
        return option("timestamp", repr(options[0])) if options else None

    def _shape(self, name: str) -> Shape:
        shape = column_shape(values := self._sample(name))
        if shape == "number" and re.search(_CLOCK_WORD, bare(name)):
            # SAP writes 13:00:00 as 130000, which is a clock only beside a date.
            fitting = sum(bool(re.fullmatch(_DIGIT_CLOCK, value.strip())) for value in values)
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

    def _pair(self) -> tuple[str, str] | None:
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
        akin = [(date, clock) for date, clock in pairs if _stem(date) == _stem(clock)]
        akin = akin or [
            (date, clock)
            for date, clock in pairs
            if not _stem(date) and is_usual("timestamp", clock)
        ]
        if len(akin) == 1:
            return akin[0]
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
