"""Confidence over time, cut to suit the log."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from math import ceil

import pyarrow as pa

from rconsql.commands.drift.function import drift_of
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.statements.windows import Runs
from rconsql.logic.rules import Specification, without_sections
from rconsql.opening.log import Log

_MEASURES = ("confidence", "confidence_low", "confidence_high")
_PERIOD_OF: dict[str, Callable[[date], object]] = {
    "day": lambda day: day,
    "week": lambda day: day.isocalendar()[:2],
    "month": lambda day: (day.year, day.month),
    "quarter": lambda day: (day.year, (day.month - 1) // 3),
    "year": lambda day: day.year,
}
_FEWEST_PERIODS, _MOST_PERIODS, _CASES_A_PERIOD = 4, 40, 10
_MOST_WINDOWS, _SMALLEST_WINDOW = 20, 5


@dataclass(frozen=True)
class Timeline:
    result: pa.Table
    """The rows of `drift`, for the whole and each sub-specification."""
    period: str | None
    """None for windows of traces."""
    by_start: bool


def choose_cut(starts: Mapping[date, int], cases: int) -> str | int | None:
    """The finest period that gives a readable line, else a window's size, else nothing."""
    for period, period_of in _PERIOD_OF.items():
        points = len({period_of(day) for day in starts})
        if _FEWEST_PERIODS <= points <= min(_MOST_PERIODS, sum(starts.values()) / _CASES_A_PERIOD):
            return period
    if cases < 2 * _SMALLEST_WINDOW:
        return None
    least = max(_SMALLEST_WINDOW, ceil(cases / _MOST_WINDOWS))
    power: int = 10 ** (len(str(least)) - 1)
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def start_days(log: Log, specification: Specification) -> dict[date, int]:
    """How many cases start on each day."""
    if log.population.table.timestamp is None:
        return {}
    any_rule = without_sections(specification.rules[:1])
    cheapest = Request(any_rule, log.population, [BUILT_IN["coverage"]], rows=Rows(each_rule=False))
    days = drift_of(log, cheapest, "day")
    return {
        row["period"]: row["traces"]
        for row in days.select(["period", "traces"]).to_pylist()
        if row["period"] is not None
    }


def timeline(
    log: Log, specification: Specification, starts: Mapping[date, int], cases: int
) -> Timeline | None:
    cut = choose_cut(starts, cases)
    if cut is None or not (starts or log.population.table.row_number):
        return None
    measures = [BUILT_IN[name] for name in _MEASURES]
    request = Request(specification.rules, log.population, measures, rows=Rows(each_rule=False))
    if isinstance(cut, str):
        return Timeline(drift_of(log, request, cut), cut, True)
    return Timeline(drift_of(log, request, Runs(cut, cut, bool(starts))), None, bool(starts))
