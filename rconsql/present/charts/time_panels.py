"""Lines over time, on an axis of calendar periods or of numbered windows."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import ceil

import altair as alt

from rconsql.present.charts.drawing import COLOURS, MUTED, PALE, RED, chart_of, panel_title
from rconsql.present.charts.evidence import ENDS
from rconsql.present.charts.series import finite
from rconsql.present.table import Row
from rconsql.present.wording import count, counted, day, number, percent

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
        axis.grid = axis.labelFlush = False
        axis.labelOverlap, axis.labelSeparation = "greedy", 8
        if not labelled:
            axis.labels, axis.title = False, None
        return x.axis(axis)


Lines = dict[str, list[Row]]
"""The rows of each line in a panel, by its label."""

_PIXELS_A_DOT, _PIXELS_A_DIGIT = 8, 6.5
# A line that varies less is flat, and must not be magnified into a drama.
_FLAT = 1e-9


def _scale(values: list[float]) -> alt.Scale:
    low, high = min(values, default=0), max(values, default=1)
    if high - low < _FLAT:
        return alt.Scale(domain=[min(0, low), max(1, high)], nice=True)
    return alt.Scale(zero=False, nice=5)


def change_marks(x: alt.X, places: dict[int, float]) -> alt.LayerChart:
    """A numbered, dashed line for each change point."""
    base = chart_of([{"place": place, "number": at} for at, place in places.items()])
    line = base.mark_rule(color=RED, strokeDash=[4, 3], aria=False)
    numbers = base.mark_text(color=RED, fontSize=11, fontWeight="bold", y=-7, aria=False)
    return alt.LayerChart(layer=[line.encode(x), numbers.encode(x, text="number:N")])


@dataclass(frozen=True)
class TimePanels:
    axis: TimeAxis
    labels: list[str]
    """The names of all lines, in the order of their colours."""
    width: int
    legend: alt.Legend
    first_leads: bool
    """Whether the first line is that of the whole, and the others its parts."""

    def _colour(self) -> alt.Color:
        colour = alt.Color("label:N").scale(domain=self.labels, range=list(COLOURS))
        return colour.legend(self.legend if len(self.labels) > 1 else None)

    def _marks(self, label: str, rows: list[Row], measure: str, as_percent: bool) -> list[Row]:
        """A mark with a `tip` gets a dot: all where there is room, else those with no line."""
        roomy = len(self.axis.places) * _PIXELS_A_DOT <= self.width
        values = [finite(row[measure]) for row in rows]
        is_part = self.first_leads and label != self.labels[0]
        marks = []
        for at, (row, value) in enumerate(zip(rows, values, strict=True)):
            mark = {"place": self.axis.place(row), "value": value, "label": label, "part": is_part}
            alone = sum(near is not None for near in values[max(0, at - 1) : at + 2]) == 1
            if value is not None and (roomy or alone):
                text = percent(value) if as_percent else number(value)
                mark["tip"] = f"{label}: {text} ({self.axis.describe(row)})"
            if measure == "confidence" and not is_part and all(end in row for end in ENDS):
                mark["low"], mark["high"] = (finite(row[end]) for end in ENDS)
            marks.append(mark)
        return marks

    def measure(
        self, lines: Lines, measure: str, height: int, labelled: bool, as_percent: bool = False
    ) -> alt.LayerChart:
        marks = [
            mark
            for label, rows in reversed(lines.items())  # So that the first line lies on top.
            for mark in self._marks(label, rows, measure, as_percent)
        ]
        drawn = (mark.get(key) for mark in marks for key in ("value", "low", "high"))
        scale = _scale([value for value in drawn if value is not None])
        y = alt.Y("value:Q", title=None, scale=scale)
        y = y.axis(tickCount=5, format="~%" if as_percent else alt.Undefined)
        base = chart_of(marks).encode(self.axis.encoding(self.width, labelled), y, self._colour())
        thickness = (
            1 if len(self.axis.places) > self.width else alt.ExprRef("datum.part ? 1.2 : 2.4")
        )
        dots = base.transform_filter("isValid(datum.tip)").encode(description="tip:N")
        # The band's lower end goes by the line's name, so that both share one axis.
        ends = [mark | {"value": mark["low"]} for mark in marks if "low" in mark]
        band = chart_of(ends).mark_area(opacity=0.14, aria=False)
        band = band.encode(self.axis.encoding(self.width, labelled), y, self._colour(), y2="high:Q")
        return alt.LayerChart(
            layer=[
                *([band] if ends else []),
                base.mark_line(strokeWidth=thickness, strokeJoin="round", aria=False),
                dots.mark_circle(size=alt.ExprRef("datum.part ? 14 : 42"), opacity=1),
            ]
        ).properties(width=self.width, height=height)

    def cases(self, lines: Lines, height: int) -> alt.LayerChart:
        """Bars, stacked if the lines are groups."""
        bars = [
            {
                "place": self.axis.place(row),
                "cases": row["traces"],
                "count": count(row["traces"]),
                "label": label,
                "tip": self.axis.describe(row),
            }
            for label, rows in lines.items()
            for row in rows
        ]
        size = self.axis.bar_width(self.width)
        numbered = len(lines) == 1 and all(
            len(bar["count"]) * _PIXELS_A_DIGIT <= size / 0.7 for bar in bars
        )
        y = alt.Y("cases:Q", title=None).axis(tickCount=2, labels=not numbered, grid=not numbered)
        base = chart_of(bars).encode(self.axis.encoding(self.width), y, description="tip:N")
        layers = [base.mark_bar(color=PALE, size=size)]
        if len(lines) > 1:
            layers = [layers[0].encode(self._colour())]
        if numbered:
            layers.append(base.mark_text(color=MUTED, fontSize=10, dy=-6).encode(text="count:N"))
        return alt.LayerChart(layer=layers, title=panel_title("Cases", self.width)).properties(
            width=self.width, height=height
        )
