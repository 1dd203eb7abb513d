"""The chart of `compare`: how far each group lies from the rest."""

from collections import Counter

import pyarrow as pa

from rconsql.present.charts.dots import Dot, dot_panel
from rconsql.present.charts.drawing import COLOURS, Figure, ResultChart
from rconsql.present.charts.series import by_columns, finite, split
from rconsql.present.wording import chance, counted, percent

_MOST_ROWS = 15


def compare_figure(result: pa.Table) -> Figure:
    by = by_columns(result, "traces")
    title = f"Differences by {', '.join(by)}"
    rows = {key: r for key, (r, *_) in split(result, by).items() if finite(r["value"]) is not None}
    if not rows:
        return Figure.empty(title, "There is nothing to compare.")

    def doubt(key: tuple[str, str]) -> tuple[float, float]:
        q_value = rows[key]["q_value"]
        return 2 if q_value is None else q_value, -abs(rows[key]["difference"] or 0)

    ranked = sorted(rows, key=doubt)
    surest = {subject: rows[subject, group] for subject, group in reversed(ranked)}
    subjects = list(dict.fromkeys(subject for subject, _ in ranked))
    remarks = {s: chance(surest[s]["q_value"], "q") for s in subjects[:_MOST_ROWS]}
    groups = list(Counter(group for subject, group in ranked if subject in remarks))
    dots = [
        Dot(
            subject,
            group,
            row["value"],
            f"{subject}, {group}: {percent(row['value'])} on {counted(row['traces'], 'case')}, "
            f"against {percent(row['rest'])}; {chance(row['q_value'], 'q')}",
        )
        for group in sorted(groups[: len(COLOURS)])
        for subject in remarks
        if (row := rows.get((subject, group)))
    ]
    notes = ["The surest differences come first. One with a large q may well be chance."]
    if len(remarks) < len(subjects):
        notes.append(f"{len(remarks)} of {len(subjects):,} drawn.")
    if len(groups) > len(COLOURS):
        notes.append(f"The {len(COLOURS)} most distinct of {len(groups):,} groups.")
    return Figure(dot_panel(dots, remarks, "Value in the group"), title, notes)


CHARTS = [
    ResultChart(
        {"kind", "name", "traces", "value", "rest", "difference", "q_value"},
        compare_figure,
        may_be_empty=True,
    )
]
