"""Tells apart the subjects and groups in a result of `drift`."""

from collections.abc import Sequence
from math import isfinite

import pyarrow as pa

from rconsql.logic.rules import WHOLE
from rconsql.report.charts.drawing import Row
from rconsql.report.wording import legible

Series = dict[tuple[str, str], list[Row]]
"""The rows of each subject and group, by their labels."""


def by_columns(result: pa.Table, first_own: str) -> list[str]:
    """Those between `name` and the first column of the analysis itself."""
    names: list[str] = result.column_names
    return names[names.index("name") + 1 : names.index(first_own)]


def _subject(row: Row) -> str:
    is_section = row["kind"] != "rule" and row["name"] != WHOLE
    return legible(f"[{row['name']}]" if is_section else row["name"])


def split(result: pa.Table, by: Sequence[str]) -> Series:
    series: Series = {}
    for row in result.to_pylist():
        group = ", ".join("(none)" if row[column] is None else str(row[column]) for column in by)
        series.setdefault((_subject(row), legible(group)), []).append(row)
    return series


def finite(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
