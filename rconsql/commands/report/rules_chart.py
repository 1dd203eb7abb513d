"""The specification's confidence against that of its rules."""

from collections import Counter
from math import floor

import altair as alt

from rconsql.present.charts.drawing import BLUE, GRID, INK, MUTED, RED, Chart, chart_of
from rconsql.present.table import Row
from rconsql.present.wording import counted, legible, percent

MOST_NAMED = 15
"""More rules than this make a histogram."""
_BINS, _HEIGHT, _LABEL_WIDTH = 40, 270, 170


def _named(rules: list[Row], x: alt.X) -> list[alt.Chart]:
    dots = [
        {
            "name": legible(rule["name"]),
            "confidence": rule["confidence"],
            "low": rule["confidence_low"],
            "high": rule["confidence_high"],
            "label": percent(rule["confidence"]),
            "tip": legible(f"{rule['name']}: {percent(rule['confidence'])}"),
        }
        for rule in sorted(rules, key=lambda rule: rule["confidence"])
    ]
    y = alt.Y("name:N", title=None, sort=None).axis(
        labelLimit=_LABEL_WIDTH, labelColor=INK, labelPadding=10, grid=True, gridColor=GRID
    )
    base = chart_of(dots).encode(x, y, description="tip:N")
    values = base.mark_text(color=MUTED, fontSize=12, align="right", dx=52)
    ends = chart_of([dot | {"confidence": dot["low"]} for dot in dots])
    return [
        ends.mark_rule(color=BLUE, strokeWidth=6, opacity=0.25, aria=False).encode(
            x, y, x2="high:Q"
        ),
        base.mark_circle(color=BLUE, size=80, opacity=1),
        values.encode(alt.XDatum(1), text="label:N"),
    ]


def _histogram(rules: list[Row], x: alt.X, low: float) -> list[alt.Chart]:
    step = (1 - low) / _BINS
    bins = Counter(min(_BINS - 1, floor((rule["confidence"] - low) / step)) for rule in rules)
    bars = []
    for at, size in sorted(bins.items()):
        start, end = low + at * step, 1 - (_BINS - at - 1) * step
        tip = f"{counted(size, 'rule')} from {percent(start)} to {percent(end)}"
        bars.append({"confidence": start, "end": end, "rules": size, "none": 0, "tip": tip})
    y = alt.Y("rules:Q", title="Rules").axis(tickCount=5, format=",d", tickMinStep=1)
    marks = chart_of(bars).mark_rect(color=BLUE, xOffset=1, minBandSize=1)
    return [marks.encode(x, y, x2="end:Q", y2="none:Q", description="tip:N")]


def rules_chart(rules: list[Row], whole: float, width: int) -> Chart:
    """`rules` are those that have a confidence."""
    end = "confidence_low" if len(rules) <= MOST_NAMED else "confidence"
    least = min(whole, *(rule["confidence"] if rule[end] is None else rule[end] for rule in rules))
    low = max(0, floor(least * 10 - 0.1) / 10)
    x = alt.X("confidence:Q", title="Confidence").scale(domain=[low, 1], nice=False)
    x = x.axis(format="~%", tickCount=5, grid=False, labelFlush=False)
    if len(rules) <= MOST_NAMED:
        marks, height = _named(rules, x), min(_HEIGHT, 36 * len(rules))
    else:
        marks, height = _histogram(rules, x, low), _HEIGHT
    line = chart_of([{"confidence": whole, "label": f"Specification {percent(whole)}"}])
    line = line.encode(x, description="label:N")
    place = (whole - low) / (1 - low)
    label = line.mark_text(
        color=RED,
        fontSize=12,
        fontWeight="bold",
        y=-10,
        align="left" if place < 0.15 else "right" if place > 0.85 else "center",
    )
    return alt.LayerChart(
        layer=[
            line.mark_rule(color=RED, strokeWidth=1.5, strokeDash=[5, 3]),
            *marks,
            label.encode(text="label:N"),
        ],
        width=width - 10,
        height=height,
        autosize="fit-x",
    )
