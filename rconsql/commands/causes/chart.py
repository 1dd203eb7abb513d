"""The chart of `causes`: how far the cases of each condition lie from the rest."""

import pyarrow as pa

from rconsql.present.charts.dots import Dot, dot_panel
from rconsql.present.charts.drawing import PALE, RED, Figure, ResultChart
from rconsql.present.charts.series import subject_of
from rconsql.present.wording import chance, counted, percent

_MOST_ROWS = 15


def causes_figure(result: pa.Table) -> Figure:
    title, dots, remarks = "Where violations gather", [], {}
    if not result.num_rows:
        return Figure.empty(title, "No condition stands out.")
    for row in result.slice(0, _MOST_ROWS).to_pylist():
        label = f"{subject_of(row)}: {row['condition']}"
        remarks[label] = f"{counted(row['traces'], 'case')}, {chance(row['q_value'], 'q')}"
        for series, share in (("these cases", "violated_share"), ("the rest", "rest_share")):
            dots.append(Dot(label, series, row[share], f"{label}, {series}: {percent(row[share])}"))
    colours = {"these cases": RED, "the rest": PALE}
    chart = dot_panel(dots, remarks, "Cases with a violation", colours=colours)
    return Figure(chart, title, ["These are associations, and need not be causes."])


CHARTS = [
    ResultChart(
        {"kind", "name", "condition", "traces", "violated_share", "rest_share", "q_value"},
        causes_figure,
        may_be_empty=True,
    )
]
