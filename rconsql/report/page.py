"""The report: what goes on its page, and in which order."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rconsql.analysis.overview import Overview, Row, Timeline
from rconsql.files import PathLike, write_text
from rconsql.progress import announce
from rconsql.report.charts.drawing import to_svg
from rconsql.report.charts.drift import timeline_chart
from rconsql.report.charts.rules import MOST_NAMED, rules_chart
from rconsql.report.templates import render
from rconsql.report.wording import NOISE

_CHART_WIDTH = 520


@dataclass(frozen=True)
class Sources:
    """What was measured. The page is sent to others, so it names no folder and no database."""

    log: str | None
    spec: str | None
    where: str | None
    spec_target: str

    @classmethod
    def of(
        cls, log: object, spec: object, spec_target: str, options: Mapping[str, Any]
    ) -> "Sources":
        def file_name(source: object) -> str | None:
            is_file = isinstance(source, str | os.PathLike) and os.path.exists(source)
            return Path(str(source)).name if is_file else None

        name = file_name(log) if options.get("db") is None else str(log)
        return cls(name, file_name(spec), options.get("where"), spec_target)


def _with_violated_rules(case: Row) -> Row:
    times = Counter(name for event in case["events"] for name in event["violated"])
    return case | {"violated": [name for name, _ in times.most_common()]}


def _trend(timeline: Timeline | None) -> Row | None:
    """The time chart and what its caption says, if it has a point to show."""
    if timeline is None:
        return None
    rows = timeline.result.to_pylist()
    whole = [row for row in rows if row["name"] == rows[0]["name"]]
    undated = [row for row in whole if timeline.period and row["period"] is None]
    if all(row["confidence"] is None for row in whole if row not in undated):
        return None
    chart, sections_left_out = timeline_chart(timeline.result, _CHART_WIDTH)
    return {
        "chart": to_svg(chart),
        "period": timeline.period,
        "by_start": timeline.by_start,
        "size": whole[0]["traces"],
        "undated": sum(row["traces"] for row in undated),
        "sections_left_out": sections_left_out,
    }


def write_page(found: Overview, sources: Sources, title: str | None, output: PathLike) -> None:
    announce("Drawing the charts")
    activated = [rule for rule in found.rules if rule["confidence"] is not None]
    confidence, costliest = found.whole["confidence"], found.rules[0]
    page = render(
        "report.html",
        title=title or f"How well {sources.log or 'the log'} follows its rules",
        sources=sources,
        version=version("rconsql"),
        starts=found.starts,
        whole=found.whole,
        sections=found.sections,
        rules=found.rules,
        activated=activated,
        violated=[rule for rule in found.rules if rule["violations"]],
        costliest=costliest if (costliest["gain"] or 0) > NOISE else None,
        cases=[_with_violated_rules(case) for case in found.cases],
        trend=_trend(found.timeline),
        each_rule_drawn=len(activated) <= MOST_NAMED,
        comparison=to_svg(rules_chart(activated, confidence, _CHART_WIDTH)) if activated else None,
    )
    write_text(output, page)
