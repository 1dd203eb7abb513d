"""The chart of `changes`: the rules that moved at each change point."""

import json
from math import ceil
from statistics import fmean

import altair as alt
import pyarrow as pa

from rconsql.commands.changes.finding import clearest_first, in_log_order
from rconsql.present.charts.dots import WIDTH, Dot, dot_panel
from rconsql.present.charts.drawing import (
    COLOURS,
    PALE,
    RED,
    Chart,
    Figure,
    ResultChart,
    chart_of,
    panel_title,
)
from rconsql.present.charts.series import finite, subject_of
from rconsql.present.charts.time_panels import change_marks
from rconsql.present.output import facts_of, rows_of
from rconsql.present.table import Row
from rconsql.present.wording import chance, counted, day, measure_title, percent

_MOST_CHANGES, _MOST_DOTTED, _MOST_LINES, _MOST_POINTS = 6, 5, 3, 40
_TITLE, _LINES_WIDTH = "Change points", 560


def _heading(row: Row, width: int) -> alt.Title:
    facts = [f"Change {row['change']}: after {counted(row['traces_before'], 'case')}"]
    facts += [f"around {day(row['timestamp'])}"] if row.get("timestamp") else []
    facts += [chance(row["p_value"], "p")] if "p_value" in row else []
    if row.get("cut_short"):
        facts.append("perhaps only unfinished cases")
    return panel_title(", ".join(facts), width)


def _move(row: Row) -> str:
    return f"{percent(finite(row['before']))} to {percent(finite(row['after']))}"


def _dotted(rows: list[Row]) -> Chart:
    """The rules of one change, each before and after it."""
    remarks = {subject_of(row): _move(row) for row in rows[:_MOST_DOTTED]}
    dots = [
        Dot(subject_of(row), side, row[side], f"{subject_of(row)}, {side}: {percent(row[side])}")
        for row in rows[:_MOST_DOTTED]
        for side in ("before", "after")
        if finite(row[side]) is not None
    ]
    panel = dot_panel(dots, remarks, "", colours={"before": PALE, "after": RED})
    return panel.properties(title=_heading(rows[0], WIDTH + 100))


def _points(blocks: list[float | None], block_size: int, cases: int) -> list[Row]:
    """Neighbouring blocks are averaged, as a line through hundreds of small ones is all noise."""
    joined, points = ceil(len(blocks) / _MOST_POINTS), []
    for first in range(0, len(blocks), joined):
        values = [value for value in blocks[first : first + joined] if value is not None]
        start, end = first * block_size, min(cases, (first + joined) * block_size)
        if values:
            where = f"cases {start + 1:,} to {end:,}" if end > start + 1 else f"case {end:,}"
            points.append({"place": (start + end) / 2, "value": fmean(values), "where": where})
    return points


def _lines(rows: list[Row], about: Row) -> Chart:
    """The rules of one change through the whole log."""
    labels = {f"{_move(row)}: {subject_of(row)}": row for row in rows[:_MOST_LINES]}
    marks = [
        point | {"label": label, "tip": f"{percent(point['value'])} in {point['where']}"}
        for label, row in reversed(labels.items())  # So that the first line lies on top.
        for point in _points(about["series"][row["name"]], about["block_size"], about["traces"])
    ]
    x = alt.X("place:Q", title=None).scale(domain=[0, about["traces"]], nice=False)
    x = x.axis(grid=False, format=",d", tickCount=6, tickMinStep=1)
    y = alt.Y("value:Q", title=None).scale(zero=False, nice=4).axis(format="~%", tickCount=4)
    colour = alt.Color("label:N").scale(domain=list(labels), range=list(COLOURS))
    base = chart_of(marks).encode(x, y, colour.legend(title=None, labelLimit=480))
    layers = [
        base.mark_line(strokeWidth=1.6, strokeJoin="round", aria=False),
        base.mark_circle(size=12, opacity=1).encode(description="tip:N"),
        change_marks(x, {rows[0]["change"]: rows[0]["traces_before"]}),
    ]
    title = _heading(rows[0], _LINES_WIDTH)
    return alt.LayerChart(layer=layers, width=_LINES_WIDTH, height=130, title=title)


def changes_figure(result: pa.Table) -> Figure:
    """With lines if the metadata has the rules' series. A data frame has lost them."""
    rows = rows_of(result)
    if not (found := clearest_first(rows)):
        return Figure.empty(_TITLE, "No change was found.")
    shown, facts = in_log_order(found[:_MOST_CHANGES]), facts_of(result)
    notes = [f"The {len(shown)} clearest of {len(found)} changes."] if found[len(shown) :] else []
    about = {k: json.loads(facts[k]) for k in facts if k in ("series", "block_size", "traces")}
    if not all(row["name"] in about.get("series", ()) for row in rows):
        return Figure(
            alt.VConcatChart(vconcat=list(map(_dotted, shown)), spacing=18), _TITLE, notes
        )
    measure = measure_title(facts["measure"])
    notes.insert(0, f"{measure} of the rules that moved most, along the log's cases.")
    chart = alt.VConcatChart(vconcat=[_lines(of_one, about) for of_one in shown], spacing=18)
    return Figure(chart.resolve_scale(color="independent"), _TITLE, notes)


CHARTS = [
    ResultChart(
        {"kind", "name", "change", "traces_before", "before", "after"},
        changes_figure,
        may_be_empty=True,
    )
]
