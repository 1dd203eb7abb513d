"""The chart of `sweep`: the mined specification at each threshold."""

import altair as alt
import pyarrow as pa

from rconsql.present.charts.drawing import (
    BLUE,
    MUTED,
    PALE,
    Figure,
    ResultChart,
    chart_of,
    panel_title,
)
from rconsql.present.wording import count, counted, number

COLUMNS = {"threshold", "rules", "confidence"}
_WIDTH = 680


def sweep_figure(result: pa.Table) -> Figure:
    rows = result.select(sorted(COLUMNS)).to_pylist()
    for row in rows:
        row["count"] = count(row["rules"])
        row["tip"] = (
            f"Threshold {row['threshold']:g}: {counted(row['rules'], 'rule')}, "
            f"confidence {number(row['confidence'])}"
        )
    x = alt.X("threshold:Q").scale(domain=[-0.025, 1.025], nice=False, padding=0)
    x = x.axis(values=[tenth / 10 for tenth in range(11)], format=".1f", grid=False)
    y = alt.Y("confidence:Q", title=None).scale(domain=[0, 1]).axis(tickCount=5)
    measured = chart_of(rows).encode(x.title(None), y, description="tip:N")
    diagonal = chart_of([{"threshold": end, "confidence": end} for end in (0, 1)])
    confidence = alt.LayerChart(
        layer=[
            diagonal.mark_line(color=PALE, strokeDash=[4, 4], aria=False).encode(x.title(None), y),
            measured.mark_line(color=BLUE, aria=False),
            measured.mark_circle(color=BLUE, size=45, opacity=1),
        ],
        title=panel_title("Confidence of the specification", _WIDTH),
    ).properties(width=_WIDTH, height=240)
    mined = chart_of(rows).encode(
        x.title("Trace confidence that each rule must reach"),
        alt.Y("rules:Q", title=None).axis(None),
        description="tip:N",
    )
    rules = alt.LayerChart(
        layer=[
            mined.mark_bar(color=PALE, size=24),
            mined.mark_text(color=MUTED, fontSize=10, dy=-7).encode(text="count:N"),
        ],
        title=panel_title("Rules mined", _WIDTH),
    ).properties(width=_WIDTH, height=80)
    return Figure(
        alt.VConcatChart(vconcat=[confidence, rules]),
        "The mined specification at each threshold",
        ["Below the dashed line, the rules together fall short of the threshold that each passed."],
    )


CHARTS = [ResultChart(COLUMNS, sweep_figure)]
