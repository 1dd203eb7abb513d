"""The charts of `measure`, one for each level. The first also serves `discover`."""

from collections import Counter

import altair as alt
import pyarrow as pa

from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.errors import RconsqlError
from rconsql.present.charts.dots import WIDTH, Dot, dot_panel
from rconsql.present.charts.drawing import (
    BLUE,
    COLOURS,
    INK,
    PALE,
    RED,
    Figure,
    ResultChart,
    chart_of,
)
from rconsql.present.charts.evidence import ENDS, SHARES, best_case
from rconsql.present.charts.series import by_columns, finite, split, subject_of
from rconsql.present.output import rows_of
from rconsql.present.table import Row
from rconsql.present.wording import counted, measure_title, number, percent

COLUMNS = {"kind", "name"}
_MOST_ROWS = 20


def groups_and_measure(result: pa.Table) -> tuple[list[str], str]:
    """The columns that tell groups apart, and the measure to draw: confidence, or the first."""
    names = [name for name in result.column_names if name not in (*COLUMNS, "traces", "case_id")]
    floats = [name for name in names if pa.types.is_floating(result[name].type)]
    known = [name for name in names if name in BUILT_IN] or floats[-1:]
    if not known:
        raise RconsqlError("plot: the result has no measure. Keep one, such as confidence.")
    before = names[: names.index(known[0])]
    by = [name for name in before if name not in floats]
    keys = ["kind", "name", *by, *{"case_id"}.intersection(result.column_names)]
    if result.group_by(keys).aggregate([]).num_rows < result.num_rows:
        by = before  # The floats are groups too, and not measures of the user's own.
    return by, "confidence" if "confidence" in known else known[0]


def _weakness(row: Row, measure: str) -> tuple[bool, float]:
    """Sorts the specifications first, and then the rules that are most surely weak."""
    if row["kind"] != "rule":
        return False, 0
    if measure in SHARES:
        best = best_case(row, measure)
        return True, row[measure] if best is None else best
    is_count = measure in BUILT_IN and BUILT_IN[measure].is_count
    return True, -row[measure] if is_count else row[measure]


def _counts(row: Row) -> str:
    if row.get("activations") is None or row.get("violations") is None:
        return ""
    return f"{row['violations']:,.0f} of {counted(row['activations'], 'activation')} violated"


def measures_figure(result: pa.Table) -> Figure:
    by, measure = groups_and_measure(result)
    every = {key: rows[0] for key, rows in split(result, by).items()}
    rows = {key: row for key, row in every.items() if finite(row[measure]) is not None}
    title = measure_title(measure) + (f", by {', '.join(by)}" if by else "")
    if not rows:
        return Figure.empty(title, f"No row has a finite {measure}.")
    sizes = Counter({group: row.get("traces", 0) for (_, group), row in every.items()})
    groups = [group for group, _ in sizes.most_common(len(COLOURS))]
    ranked = sorted(rows, key=lambda key: _weakness(rows[key], measure))
    subjects = list(dict.fromkeys(subject for subject, _ in ranked))
    is_share = measure in SHARES and all(0 <= row[measure] <= 1 for row in rows.values())
    banded = measure == "confidence" and set(ENDS) <= set(result.column_names)
    text = percent if is_share else number

    dots, remarks = [], dict.fromkeys(subjects[:_MOST_ROWS], "")
    for group in groups:
        for subject in remarks:
            if row := rows.get((subject, group)):
                remark = ", ".join(filter(None, [text(row[measure]), _counts(row)]))
                tip = f"{subject}{f', {group}' if by else ''}: {remark}"
                ends = [finite(row[end]) for end in ENDS] if banded else []
                dots.append(Dot(subject, group, row[measure], tip, *ends))
                remarks[subject] = "" if by else remark
    left_out = len({subject for subject, _ in every}) - len(subjects)
    drawn = f"{len(remarks)} of {len(subjects):,}"
    notes = {
        "Confidence weighs each event by 1 / its case's length.": measure == "confidence",
        "A bar is a 95% interval.": banded,
        f"{drawn} drawn: specifications, then the weakest rules.": len(remarks) < len(subjects),
        f"The {len(groups)} largest of {len(sizes):,} groups.": len(groups) < len(sizes),
        f"Left out: {left_out:,} without a finite value.": left_out > 0,
    }
    chart = dot_panel(dots, remarks, measure_title(measure), is_share)
    return Figure(chart, title, [note for note, applies in notes.items() if applies])


_BINS = 20
_OUTCOMES = {
    "violated": RED,
    "missing": INK,
    "late": COLOURS[1],
    "early": COLOURS[3],
    "pending": PALE,
    "satisfied": BLUE,
}


def traces_figure(result: pa.Table) -> Figure:
    """A histogram of the cases, for the first subject."""
    import pyarrow.compute as pc

    _, measure = groups_and_measure(result)
    [first] = rows_of(result.slice(0, 1))
    is_first = (pc.field("kind") == first["kind"]) & (pc.field("name") == first["name"])
    every = result.filter(is_first)[measure].to_pylist()
    values = [value for value in every if finite(value) is not None]
    title = f"{measure_title(measure)} of {subject_of(first)} in each case"
    if not values:
        return Figure.empty(title, f"No case has a finite {measure}.")
    low = min(0, *values)
    step = (max(1, *values) - low) / _BINS
    bars = []
    for at, size in sorted(Counter(min(_BINS - 1, int((v - low) / step)) for v in values).items()):
        start, end = low + at * step, low + (at + 1) * step
        tip = f"{counted(size, 'case')} from {number(start)} to {number(end)}"
        bars.append({"start": start, "end": end, "cases": size, "none": 0, "tip": tip})
    x = alt.X("start:Q", title=None).scale(domain=[low, low + _BINS * step], nice=False)
    y = alt.Y("cases:Q", title="Cases").axis(tickCount=5, format=",d", tickMinStep=1)
    chart = chart_of(bars).mark_rect(color=BLUE, xOffset=1)
    chart = chart.encode(x.axis(grid=False), y, x2="end:Q", y2="none:Q", description="tip:N")
    left_out = len(every) - len(values)
    notes = [f"Left out: {counted(left_out, 'case')} without a finite value."] if left_out else []
    return Figure(chart.properties(width=680, height=260), title, notes)


def events_figure(result: pa.Table) -> Figure:
    """A bar for each rule, of its events by verdict and, in the list of violations, by reason."""
    keys = ["kind", "name", "verdict", *{"reason"}.intersection(result.column_names)]
    sizes: Counter[tuple[str, str]] = Counter()
    failures: Counter[str] = Counter()
    for row in result.group_by(keys, use_threads=False).aggregate([([], "count_all")]).to_pylist():
        is_violated = row["verdict"] == "violated"
        outcome = (is_violated and row.get("reason")) or row["verdict"]
        if outcome in _OUTCOMES:
            sizes[subject_of(row), outcome] += row["count_all"]
            failures[subject_of(row)] += row["count_all"] if is_violated else 0
    if not sizes:
        return Figure.empty("Events by verdict", "No event activates a rule.")
    shown = [subject for subject, _ in failures.most_common(_MOST_ROWS)]
    bars = [
        {
            "label": label,
            "outcome": outcome,
            "place": list(_OUTCOMES).index(outcome),
            "events": size,
            "tip": f"{label}: {size:,} {outcome}",
        }
        for (label, outcome), size in sizes.items()
        if label in shown
    ]
    colours = {name: c for name, c in _OUTCOMES.items() if any(b["outcome"] == name for b in bars)}
    colour = alt.Color("outcome:N").scale(domain=list(colours), range=list(colours.values()))
    chart = chart_of(bars).mark_bar(size=14)
    chart = chart.encode(
        alt.X("events:Q", title="Events").axis(tickCount=5, format=",d", tickMinStep=1),
        alt.Y("label:N", title=None).scale(domain=shown).axis(labelLimit=420, labelColor=INK),
        colour.legend(title=None, orient="top"),
        order="place:Q",
        description="tip:N",
    )
    is_cut = len(shown) < len(failures)
    notes = [f"The {len(shown)} most violated of {len(failures):,}."] if is_cut else []
    return Figure(chart.properties(width=WIDTH, height=24 * len(shown)), "Events by verdict", notes)


def statistics_figure(result: pa.Table) -> Figure:
    """The mean over the cases and its range, for confidence or else the first measure."""
    measures = result["measure"].to_pylist()
    measure = "confidence" if "confidence" in measures else measures[0]
    chosen = result.filter([each == measure for each in measures])
    rows = {
        ", ".join(filter(None, key)): row
        for key, (row, *_) in split(chosen, by_columns(result, "measure")).items()
        if finite(row["mean"]) is not None
    }
    title = f"{measure_title(measure)} of single cases"
    if not rows:
        return Figure.empty(title, f"No case has a finite {measure}.")
    ranked = sorted(rows, key=lambda label: (rows[label]["kind"] == "rule", rows[label]["mean"]))
    remarks = {label: f"mean {number(rows[label]['mean'])}" for label in ranked[:_MOST_ROWS]}
    dots = [
        Dot(label, "", row["mean"], f"{label}: {remarks[label]}", row["minimum"], row["maximum"])
        for label, row in rows.items()
        if label in remarks
    ]
    notes = ["A dot is the mean, and its bar runs from the least to the greatest value."]
    if len(remarks) < len(rows):
        notes.append(f"The {len(remarks)} lowest of {len(rows):,}.")
    return Figure(dot_panel(dots, remarks, measure_title(measure), False), title, notes)


CHARTS = [
    ResultChart({"kind", "name", "measure", "mean", "minimum", "maximum"}, statistics_figure),
    ResultChart({"kind", "name", "case_id", "verdict"}, events_figure, may_be_empty=True),
    ResultChart({"kind", "name", "case_id"}, traces_figure),
    ResultChart(COLUMNS | {"traces"}, measures_figure),
]
