"""The horizontal axis of a drift chart: calendar periods, or numbered windows."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from math import ceil

import altair as alt

from rconsql.present.charts.drawing import Row
from rconsql.present.wording import counted, day

_DAY = 86_400_000
_EPOCH = date(1970, 1, 1)
_PIXELS_A_LABEL = 80


class TimeAxis:
    def __init__(self, rows: Iterable[Row], dated: bool) -> None:
        self.dated = dated
        self.places = sorted({self.place(row) for row in rows})
        unit = _DAY if dated else 1
        self._step = min((b - a for a, b in pairwise(self.places)), default=unit)
        self._domain = [self.places[0] - self._step / 2, self.places[-1] + self._step / 2]
        # The result does not name its period, but the first days of the periods show it.
        days = [date.fromordinal(_EPOCH.toordinal() + p // _DAY) for p in self.places if dated]
        self._format = "%-d %b %Y"
        if all(first.day == 1 for first in days):
            yearly = len(days) > 1 and all(first.month == 1 for first in days)
            self._format = "%Y" if yearly else "%b %Y"

    def place(self, row: Row) -> int:
        """A window's number, or a period's start in milliseconds, which no time zone shifts."""
        return int((row["period"] - _EPOCH).days * _DAY if self.dated else row["window"])

    def place_after(self, cases: int, rows: list[Row]) -> float:
        """Where so many cases have started. A point stands in the middle of its period's cases."""
        for row in rows:
            if cases <= row["traces"]:
                return float(self.place(row) + self._step * (cases / row["traces"] - 0.5))
            cases -= row["traces"]
        return self._domain[1]

    def describe(self, row: Row) -> str:
        start = row["period"] if self.dated else row.get("first_timestamp")
        parts = [] if self.dated else [f"window {row['window']:,}"]
        parts += [f"from {day(start)}"] if start else []
        return ", ".join([*parts, counted(row["traces"], "case")])

    def bar_width(self, width: int) -> float:
        room = width * self._step / (self._domain[1] - self._domain[0])
        return min(36, max(1, 0.7 * room))

    def encoding(self, width: int, labelled: bool = True) -> alt.X:
        most = max(2, width // _PIXELS_A_LABEL)
        if self.dated:
            x = alt.X("place:T").scale(type="utc", domain=self._domain, padding=0)
            ticks = self.places[:: ceil(len(self.places) / most)]
            axis = alt.Axis(values=ticks, format=self._format, title=None)
        else:
            x = alt.X("place:Q").scale(domain=self._domain, nice=False, zero=False, padding=0)
            axis = alt.Axis(tickCount=min(most, len(self.places)), format=",d", title="Window")
            if len(self.places) <= most:
                axis.values = self.places
        axis.grid, axis.labelFlush, axis.labelOverlap, axis.labelSeparation = (
            False,
            False,
            "greedy",
            8,
        )
        if not labelled:
            axis.labels, axis.title = False, None
        return x.axis(axis)
