"""The report: what goes on its page, and in which order."""

import os
from dataclasses import dataclass
from pathlib import Path

from rconsql.commands.drift.chart import timeline_chart
from rconsql.commands.report.cases import excerpt
from rconsql.commands.report.overview import Overview
from rconsql.commands.report.rules_chart import MOST_NAMED, rules_chart
from rconsql.commands.report.timeline import Timeline
from rconsql.files import PathLike, write_text
from rconsql.messages import VERSION
from rconsql.messages.passwords import masked
from rconsql.messages.progress import announce
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import texts
from rconsql.present.charts.drawing import to_svg
from rconsql.present.html import render
from rconsql.present.output import rows_of
from rconsql.present.table import Row
from rconsql.present.wording import NOISE

_CHART_WIDTH, _FULL_WIDTH = 520, 1080
_MOST_DEADLINES = 10


@dataclass(frozen=True)
class Sources:
    """What was measured. The page is sent to others, so it names no folder and no database."""

    log: str | None
    spec: str | None
    where: str
    spec_target: str

    @classmethod
    def of(cls, options: LogOptions, spec: object, spec_target: str) -> "Sources":
        def file_name(source: object) -> str | None:
            is_file = isinstance(source, str | os.PathLike) and os.path.exists(source)
            return Path(str(source)).name if is_file else None

        name = file_name(options.log) if options.db is None else str(options.log)
        conditions = texts(options.where)
        where = " AND ".join(f"({each})" if conditions[1:] else each for each in conditions)
        return cls(name, file_name(spec), masked(where), spec_target)


def _trend(
    timeline: Timeline | None, confidence: float, changes: dict[int, int], width: int
) -> Row | None:
    """The time chart and what its caption says, if it has a point to show."""
    if timeline is None:
        return None
    rows = rows_of(timeline.result)
    whole = [row for row in rows if row["name"] == rows[0]["name"]]
    undated = [row for row in whole if timeline.period and row["period"] is None]
    points = [row for row in whole if row not in undated and row["confidence"] is not None]
    if not points:
        return None
    # A period stands out only if even its best case lies below the whole log's confidence.
    lowest = min(points, key=lambda row: row["confidence_high"])
    chart, sections_left_out = timeline_chart(timeline.result, width, changes)
    return {
        "chart": to_svg(chart),
        "period": timeline.period,
        "by_start": timeline.by_start,
        "lowest": lowest if lowest["confidence_high"] < confidence - NOISE else None,
        "has_gaps": len(points) + len(undated) < len(whole),
        "size": whole[0]["traces"],
        "undated": sum(row["traces"] for row in undated),
        "sections_left_out": sections_left_out,
    }


def write_page(found: Overview, sources: Sources, title: str | None, output: PathLike) -> None:
    announce("Drawing the charts")
    activated = [rule for rule in found.rules if rule["confidence"] is not None]
    confidence, costliest = found.whole["confidence"], found.rules[0]
    is_compared = len(found.rules) > 1
    clearest = found.changes.clearest if found.changes else []
    points = {first["change"]: first["traces_before"] for first, *_ in clearest}
    named = {rule["name"]: rule["activities"] for rule in found.rules}
    deadlines = [rule for rule in found.rules if rule["deadline"]]
    page = render(
        "rconsql.commands.report",
        "report.html",
        title=masked(title or "") or f"How well {sources.log or 'the log'} follows its rules",
        sources=sources,
        version=VERSION,
        starts=found.starts,
        whole=found.whole,
        sections=found.sections,
        rules=found.rules,
        descriptions={r["name"]: r["description"] for r in found.rules if r["description"]},
        activated=activated,
        violated=[rule for rule in found.rules if rule["violations"]],
        costliest=costliest if (costliest["gain"] or 0) > NOISE else None,
        idle=sum(rule["confidence"] is None and not rule["pending"] for rule in found.rules),
        negative_gains=any((rule["gain"] or 0) < -NOISE for rule in found.rules),
        deadlines=sorted(deadlines, key=lambda rule: -rule["violations"]),
        most_deadlines=_MOST_DEADLINES,
        changes=found.changes,
        causes=found.causes,
        has_open_cases=found.has_open_cases,
        as_of=found.as_of,
        cases=[excerpt(case, named) for case in found.cases],
        trend=_trend(
            found.timeline, confidence, points, _CHART_WIDTH if is_compared else _FULL_WIDTH
        ),
        each_rule_drawn=len(activated) <= MOST_NAMED,
        comparison=to_svg(rules_chart(activated, confidence, _CHART_WIDTH))
        if activated and is_compared
        else None,
    )
    write_text(output, page)
