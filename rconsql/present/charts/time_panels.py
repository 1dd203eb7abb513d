"""Panels along a time axis: a measure's lines, and the number of cases behind each point."""

from dataclasses import dataclass

import altair as alt

from rconsql.present.charts.drawing import COLOURS, MUTED, PALE, RED, Row, chart_of, panel_title
from rconsql.present.charts.evidence import ENDS
from rconsql.present.charts.series import finite
from rconsql.present.charts.time_axis import TimeAxis
from rconsql.present.wording import count, number, percent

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
    """Of all lines, in the order of their colours."""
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
                *[band] * bool(ends),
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
