"""The charts of `drift`: its lines and panels, and the ranking of --summary."""

from collections import Counter
from collections.abc import Mapping
from math import isinf

import altair as alt
import pyarrow as pa

from rconsql.errors import RconsqlError
from rconsql.options.naming import option
from rconsql.present.charts.drawing import (
    BLUE,
    COLOURS,
    MUTED,
    Chart,
    Figure,
    ResultChart,
    chart_of,
    panel_title,
)
from rconsql.present.charts.evidence import ENDS, movement
from rconsql.present.charts.series import Series, by_columns, finite, split
from rconsql.present.charts.time_panels import Lines, TimeAxis, TimePanels, change_marks
from rconsql.present.table import Row
from rconsql.present.wording import counted, measure_title, number

_MOST_GROUP_PANELS, _MOST_REPORT_LINES = 20, 5
_PANEL_SIZES = {1: (680, 260), 2: (400, 170), 3: (300, 130), 4: (260, 120)}


def _placed(result: pa.Table) -> tuple[Series, TimeAxis, int]:
    """The series, their axis, and the number of rows that have no place on it."""
    by, names = by_columns(result, "window"), result.column_names
    dated = "period" in names[names.index("window") : names.index("traces")]
    if dated:  # A data frame may have turned the dates into timestamps.
        days = result["period"].cast(pa.date32())
        result = result.set_column(names.index("period"), "period", days)
    placed = result.filter(result["period"].is_valid()) if dated else result
    if not placed.num_rows:
        raise RconsqlError(
            f"plot: no case has a time, so no period has a date. Use {option('window')}."
        )
    series = split(placed, by)
    axis = TimeAxis([row for rows in series.values() for row in rows], dated)
    return series, axis, result.num_rows - placed.num_rows


def _subjects(series: Series, measure: str) -> list[str]:
    """The specifications in their order, then the rules whose measure most surely moves."""
    ranks: dict[str, tuple[float, ...]] = {}
    for (subject, _), rows in series.items():
        is_rule = rows[0]["kind"] == "rule"
        rank = (1, *(-part for part in movement(rows, measure))) if is_rule else (0,)
        ranks[subject] = min(rank, ranks.get(subject, rank))
    return sorted(ranks, key=ranks.__getitem__)


def _distinct(series: Series, subjects: list[str], measures: list[str]) -> list[str]:
    """Without the rules whose lines an earlier rule would hide, unless there is room for all."""
    if len(subjects) <= len(COLOURS):
        return subjects
    courses: dict[str, list[object]] = {subject: [] for subject in subjects}
    for (subject, _), rows in series.items():
        is_rule = rows[0]["kind"] == "rule"
        courses[subject] += [row[m] for row in rows for m in measures] if is_rule else [subject]
    firsts = {tuple(course): subject for subject, course in reversed(courses.items())}
    kept = set(firsts.values())
    return [subject for subject in subjects if subject in kept]


def _groups(series: Series, subject: str) -> list[str]:
    """The largest first."""
    sizes = {
        g: sum(row["traces"] for row in rows) for (s, g), rows in series.items() if s == subject
    }
    return [group for group, _ in Counter(sizes).most_common()]


def timeline_chart(result: pa.Table, width: int, changes: Mapping[int, int]) -> tuple[Chart, int]:
    """The report's chart of confidence, and how many sub-specifications found no room in it.

    `changes` has the number of cases before each change point, by its number.
    """
    series, axis, _ = _placed(result)
    lines = {subject: rows for (subject, _), rows in series.items()}
    whole = dict([next(iter(lines.items()))])
    shown = lines if len(lines) <= _MOST_REPORT_LINES else whole
    legend = alt.Legend(
        title=None, orient="top", symbolOpacity=1, labelLimit=width // len(shown), offset=10
    )
    panels = TimePanels(axis, list(shown), width - 50, legend, first_leads=True)
    confidence = panels.measure(shown, "confidence", 190, labelled=False, as_percent=True)
    if changes:
        places = {n: axis.place_after(cases, *whole.values()) for n, cases in changes.items()}
        confidence = confidence + change_marks(axis.encoding(panels.width, False), places)
    chart = alt.VConcatChart(vconcat=[confidence, panels.cases(whole, 44)], spacing=14)
    return chart, len(lines) - len(shown)


def drift_figure(result: pa.Table) -> Figure:
    by, names = by_columns(result, "window"), result.column_names
    measures = names[names.index("traces") + 1 :]
    banded = {"confidence", *ENDS} <= set(measures)
    measures = [measure for measure in measures if not (banded and measure in ENDS)]
    if not measures:
        raise RconsqlError("plot: the result has no measure after `traces`. Keep at least one.")
    series, axis, undated = _placed(result)
    leading = "confidence" if "confidence" in measures else measures[0]
    every_subject = _subjects(series, leading)
    every_group = _groups(series, every_subject[0])
    room = max(1, _MOST_GROUP_PANELS // len(measures)) if by else len(COLOURS)
    distinct = _distinct(series, every_subject, measures)
    subjects, groups = distinct[: min(room, len(COLOURS))], every_group[: len(COLOURS)]

    def of_groups(subject: str) -> Lines:
        return {g if by else subject: series[subject, g] for g in groups if (subject, g) in series}

    # Colour tells groups apart if there are any, and each subject then gets panels of its own.
    if by or len(subjects) == 1:
        contents = [(f"{m} of {s}", m, of_groups(s)) for m in measures for s in subjects]
    else:
        contents = [(m, m, {s: series[s, ""] for s in subjects}) for m in measures]
    columns = 1 if len(contents) == 1 else 2 if len(contents) <= 5 else 3
    if by and 1 < len(subjects) <= max(_PANEL_SIZES) and len(measures) > 1:
        columns = len(subjects)
    width, height = _PANEL_SIZES[columns]
    legend = alt.Legend(title=None, orient="right", symbolOpacity=1, labelLimit=340)
    leads = not by and series[subjects[0], ""][0]["kind"] != "rule"
    panels = TimePanels(axis, groups if by else subjects, width, legend, leads)

    counts = of_groups(subjects[0])
    sizes = {row["traces"] for rows in counts.values() for row in rows}
    stacked = columns == 1 and len(sizes) > 1
    charts: list[Chart] = [
        panels.measure(lines, measure, height, labelled=not stacked).properties(
            title=panel_title(title, width)
        )
        for title, measure, lines in contents
    ]
    if len(sizes) > 1:
        charts.append(panels.cases(counts, 60 if stacked else height))

    values = [row[m] for _, m, lines in contents for rows in lines.values() for row in rows]
    infinite = any(value is not None and isinf(value) for value in values)
    missing = "infinite or undefined" if infinite else "undefined"
    ranking = f"specifications first, then the rules whose {leading} most surely moves"
    notes = {
        f"Each point rests on {counted(max(sizes), 'case')}.": len(sizes) == 1,
        f"{len(subjects)} of {len(every_subject):,} drawn: {ranking}.": subjects != every_subject,
        "Of rules with equal values, one is drawn.": distinct != every_subject,
        f"The {len(groups)} largest of {len(every_group):,} groups.": groups != every_group,
        f"A gap is a value that is {missing}.": None in map(finite, values),
        "A band is a 95% interval.": banded,
        "Cases without a time are left out.": undated,
    }
    what = measure_title(measures[0]) if len(measures) == 1 else "Measures"
    title = f"{what} {'over time' if axis.dated else 'in each window'}"
    title += f", by {', '.join(by)}" if by else ""
    grid = alt.ConcatChart(concat=charts, columns=columns, spacing=20)
    return Figure(grid, title, [note for note, applies in notes.items() if applies])


_VARIATION = "coefficient_of_variation"
_MOST_PANELS = 6


def _panel(title: str, rows: list[Row], width: int) -> alt.LayerChart:
    bars = []
    for row in rows:
        variation = finite(row[_VARIATION])
        spread = f"mean {number(row['mean'])}, deviation {number(row['standard_deviation'])}"
        bars.append(
            {
                "measure": row["measure"],
                "variation": variation or 0,
                "label": "undefined" if variation is None else number(round(variation, 4)),
                "tip": f"{row['measure']}: {spread}",
            }
        )
    base = chart_of(bars).encode(
        alt.X("variation:Q", title=None).axis(tickCount=5).scale(domainMin=0),
        alt.Y("measure:N", title=None, sort=None).axis(labelLimit=240),
        description="tip:N",
    )
    labels = base.mark_text(align="left", dx=4, color=MUTED, fontSize=11).encode(text="label:N")
    return alt.LayerChart(
        layer=[base.mark_bar(color=BLUE, size=11), labels], title=panel_title(title, width)
    ).properties(width=width, height=17 * len(bars))


def summary_figure(result: pa.Table) -> Figure:
    series = split(result, by_columns(result, "measure"))

    def rank(key: tuple[str, str]) -> tuple[int, float]:
        rows = series[key]
        if rows[0]["kind"] == "rule":
            return 2, -max(finite(row[_VARIATION]) or 0 for row in rows)
        return int(key[0] != next(iter(series))[0]), 0

    shown = sorted(series, key=rank)[:_MOST_PANELS]
    notes = ["Coefficient of variation between windows: standard deviation over mean."]
    if len(shown) < len(series):
        notes.append(
            f"{len(shown)} of {len(series):,} panels: "
            "specifications first, then the rules that vary most."
        )
    width = 460 if len(shown) == 1 else 280
    panels = [_panel(", ".join(filter(None, key)), series[key], width) for key in shown]
    grid = alt.ConcatChart(concat=panels, columns=2 if len(shown) in (2, 4) else 3, spacing=28)
    return Figure(grid.resolve_scale(x="shared"), "How much each measure varies", notes)


CHARTS = [
    ResultChart({"kind", "name", "window", "traces"}, drift_figure),
    ResultChart(
        {"kind", "name", "measure", _VARIATION, "mean", "standard_deviation", "windows"},
        summary_figure,
    ),
]
