"""Tells apart the subjects and groups in a result."""

from collections.abc import Sequence
from math import isfinite

import pyarrow as pa

from rconsql.logic.rules import WHOLE
from rconsql.present.output import rows_of
from rconsql.present.table import Row
from rconsql.present.wording import legible

Series = dict[tuple[str, str], list[Row]]
"""The rows of each subject and group, by their labels."""


def by_columns(result: pa.Table, first_own: str) -> list[str]:
    """The group columns: those between `name` and the first column of the analysis itself."""
    names: list[str] = result.column_names
    between = names[names.index("name") + 1 : names.index(first_own)]
    return [name for name in between if name != "kind"]


def subject_of(row: Row) -> str:
    """A label that differs even where a rule has the name of a specification."""
    name = legible(row["name"])
    if row["kind"] == "rule":
        return f"{name} (a rule)" if name == WHOLE else name
    return name if name == WHOLE else f"[{name}]"


def split(result: pa.Table, by: Sequence[str]) -> Series:
    series: Series = {}
    for row in rows_of(result):
        group = ", ".join("(none)" if row[column] is None else str(row[column]) for column in by)
        series.setdefault((subject_of(row), legible(group)), []).append(row)
    return series


def finite(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
