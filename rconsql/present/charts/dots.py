"""A panel with a row for each label, and on it a dot for each value. Several charts use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor

import altair as alt

from rconsql.present.charts.drawing import COLOURS, GRID, INK, MUTED, PALE, chart_of
from rconsql.present.table import Row
from rconsql.present.wording import legible

WIDTH = 420
_ROW_HEIGHT, _LABEL_WIDTH = 24, 420


@dataclass(frozen=True)
class Dot:
    label: str
    """The name of its row."""
    series: str
    """What its colour stands for."""
    value: float
    tip: str
    low: float | None = None
    high: float | None = None


def _marks(dots: Sequence[Dot]) -> list[Row]:
    return [
        {key: legible(v) if isinstance(v, str) else v for key, v in vars(dot).items()}
        for dot in dots
    ]


def _x(dots: Sequence[Dot], title: str, as_percent: bool) -> alt.X:
    x = alt.X("value:Q", title=legible(title))
    if not as_percent:
        return x.scale(zero=True).axis(tickCount=5)
    least = min(dot.value if dot.low is None else dot.low for dot in dots)
    start = max(0, floor(least * 10 - 0.1) / 10)
    return x.scale(domain=[start, 1], nice=False).axis(format="~%", tickCount=5, labelFlush=False)


def dot_panel(
    dots: Sequence[Dot],
    remarks: dict[str, str],
    title: str,
    as_percent: bool = True,
    colours: dict[str, str] | None = None,
) -> alt.LayerChart:
    """`remarks` has the rows in their order, and what stands to the right of each.

    If the dots have intervals, a bar shows each. Otherwise a bar joins the dots of a row.
    """
    marks, labels = _marks(dots), [legible(label) for label in remarks]
    names = dict.fromkeys(mark["series"] for mark in marks)
    colours = colours or dict(zip(names, COLOURS, strict=False))
    colour = alt.Color("series:N").scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(title=None, orient="top", labelLimit=200, columns=4)
    colour = colour.legend(legend if len(colours) > 1 else None)
    y = alt.Y("label:N", title=None).scale(domain=labels)
    y = y.axis(labelLimit=_LABEL_WIDTH, labelColor=INK, labelPadding=10, grid=True, gridColor=GRID)
    x = _x(dots, title, as_percent)
    if any(dot.low is not None for dot in dots):
        spans = [mark | {"value": mark["low"]} for mark in marks if mark["low"] is not None]
        bars = chart_of(spans).mark_rule(strokeWidth=6, opacity=0.3, aria=False).encode(colour)
    else:
        values = {label: [m["value"] for m in marks if m["label"] == label] for label in labels}
        spans = [{"label": k, "value": min(v), "high": max(v)} for k, v in values.items() if v]
        bars = chart_of(spans).mark_rule(strokeWidth=2, color=PALE, aria=False)
    asides = chart_of([{"label": legible(k), "text": legible(v)} for k, v in remarks.items()])
    asides = asides.mark_text(align="left", x=WIDTH + 14, color=MUTED, fontSize=12, aria=False)
    circles = chart_of(marks).mark_circle(size=80, opacity=1)
    layers = [
        bars.encode(x, y, x2="high:Q"),
        circles.encode(x, y, colour, description="tip:N"),
        asides.encode(y, text="text:N"),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=_ROW_HEIGHT * len(labels))
