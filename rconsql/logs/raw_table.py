"""What each format hands over: rows in DuckDB, with values still as the log wrote them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from rconsql.logs.columns.layout import ROW, Layout
from rconsql.logs.context import ReadContext

Content = Literal["as typed", "anything", "integer", "float", "boolean", "time"]
"""Text that is "as typed" stays text. For "anything", the values decide the type."""

UNNAMED = re.compile(r"column \d+")
PADDING = " \t\r\n\u00a0\u202f\u3000\ufeff"

# A column of text is copied into each row unless it is larger than this, in all and for each row.
_HARMLESS_BYTES = 16_000_000
_HARMLESS_ROW_BYTES = 200


@dataclass(frozen=True)
class RawColumn:
    sql: str
    """Its name in the relation: never the user's text."""
    sql_type: str = "VARCHAR"
    content: Content = "anything"
    """What a text column holds, as far as the format says."""
    is_of_case: bool = False
    """Whether the format says that it is an attribute of the case, repeated on each event."""


@dataclass(frozen=True)
class RawTable:
    relation: str
    """SQL for a FROM clause, with the columns below and ROW."""
    layout: Layout
    columns: Mapping[str, RawColumn]
    place: Callable[[int], str]
    """Where a row is in the log, such as "line 12". It may read the file again."""
    in_file_order: bool = False
    stays_in_file: bool = False
    """The relation outlives the reading and is quick to scan, so a view over it will do."""
    decimal: str | None = None
    """The decimal mark that the log seems to use."""
    repeats_values: bool = False
    """Whether one value of the file may be in very many rows, as that of a trace or of OCEL is."""


def common_content(contents: set[Content]) -> Content:
    if len(contents) == 1:
        return next(iter(contents))
    # No contents at all means that every value was NaN, which is a float too.
    return "float" if contents <= {"integer", "float"} else "as typed"


def is_cheap_to_copy(size: int, rows: int) -> bool:
    return size < max(_HARMLESS_BYTES, _HARMLESS_ROW_BYTES * rows)


def held_once(context: ReadContext, raw: RawTable, sql: str, prefix: str) -> str:
    """SQL that stores a column, whose long text many rows may share.

    A note on an OCEL event may be in a thousand cases. DuckDB copies text into each row of a table,
    but holds each value of an ENUM once. `prefix` starts the name of that type.
    """
    texts = [column.sql for column in raw.columns.values() if column.sql_type == "VARCHAR"]
    if not raw.repeats_values or sql not in texts:
        return sql
    size, rows = context.row(
        f"SELECT coalesce(sum(strlen({sql})), 0), count(*) FROM {raw.relation}"
    )
    if is_cheap_to_copy(size, rows):
        return sql
    # An ENUM sorts in the order of its values, which must be that of text.
    values = f"SELECT DISTINCT {sql} AS v FROM {raw.relation} WHERE v IS NOT NULL ORDER BY v"
    if size < 2 * context.row(f"SELECT sum(strlen(v)) FROM ({values})")[0]:
        return sql
    name = f"{prefix}_{texts.index(sql)}"
    context.connection.execute(f"CREATE OR REPLACE TEMP TYPE {name} AS ENUM ({values})")
    return f"{sql}::{name}"


def cell_columns(names: Sequence[str]) -> dict[str, RawColumn]:
    return {name: RawColumn(f"c{index}") for index, name in enumerate(names)}


def trimmed_relation(relation: str, width: int) -> str:
    """The columns c0, c1, ... of `relation` without padding, and NULL where nothing is left."""
    cells = "".join(f"{trimmed(f'c{index}')} AS c{index}, " for index in range(width))
    return f"(SELECT {cells}{ROW} FROM {relation})"


def trimmed(cell: str) -> str:
    # Trimming is slow, and few cells need it.
    is_padded = " OR ".join(f"suffix({cell}, '{mark}')" for mark in " \t\n\u00a0")
    return (
        f"CASE WHEN {cell} >= '!' AND {cell} < '~' AND NOT ({is_padded}) THEN {cell} "
        f"ELSE nullif(trim({cell}, '{PADDING}'), '') END"
    )
