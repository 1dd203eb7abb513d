"""The event table in DuckDB, which is what reading a log leaves behind."""

from contextlib import suppress

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb_syntax import column_kind, is_time_type, sql_name
from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import RawTable
from rconsql.logs.values.event_columns import EventColumns

_HARMLESS_BYTES = 16_000_000
_HARMLESS_ROW_BYTES = 200


def create_table(
    context: ReadContext, raw: RawTable, table: str, columns: EventColumns, keep: str
) -> None:
    """Keep the rows that `keep` selects. A view is enough if reading them again is cheap."""
    time = raw.layout.roles.timestamp
    parses_times = time is not None and not is_time_type(raw.columns[time].sql_type)
    kind = "VIEW" if raw.stays_in_file and not parses_times else "TABLE"
    select = "".join(
        f"{_held_once(context, raw, sql)} AS {sql_name(name)}, "
        for name, sql in columns.sql.items()
    )
    other_kind = "TABLE" if kind == "VIEW" else "VIEW"
    with suppress(duckdb.CatalogException):  # What exists is of our kind, and is replaced below.
        context.connection.execute(f"DROP {other_kind} IF EXISTS temp.{table}")
    context.connection.execute(
        f"CREATE OR REPLACE TEMP {kind} {table} AS "
        f"SELECT {select}{ROW} FROM {raw.relation} WHERE {keep}"
    )


def describe_table(
    context: ReadContext, raw: RawTable, name: str, columns: EventColumns
) -> EventTable:
    described = context.rows(f"DESCRIBE {sql_name(name)}")
    return EventTable(
        name=(name,),
        timestamp="timestamp" if "timestamp" in columns.sql else None,
        order=columns.order,
        row_number=ROW,
        columns={
            row[0]: "text" if _is_held_once(row[1]) else column_kind(row[1])
            for row in described
            if row[0] != ROW
        },
        whole_microseconds=("timestamp", "TIMESTAMP") in (row[:2] for row in described),
        utc_columns=columns.utc_columns,
        case_columns=frozenset(
            ours for own, ours in raw.layout.names.items() if raw.columns[own].is_of_case
        ),
        held_once=frozenset(row[0] for row in described if _is_held_once(row[1])),
        aliases={
            own: ours
            for own, ours in raw.layout.names.items()
            if own != ours and ours in columns.sql
        },
    )


def _held_once(context: ReadContext, raw: RawTable, sql: str) -> str:
    """SQL that stores a column, whose long text many rows may share.

    A note on an OCEL event may be in a thousand cases. DuckDB copies text into each row of a table,
    but holds each value of an ENUM once.
    """
    texts = [column.sql for column in raw.columns.values() if column.sql_type == "VARCHAR"]
    if not raw.repeats_values or sql not in texts:
        return sql
    size, rows = context.row(
        f"SELECT coalesce(sum(strlen({sql})), 0), count(*) FROM {raw.relation}"
    )
    if size < max(_HARMLESS_BYTES, _HARMLESS_ROW_BYTES * rows):
        return sql
    # An ENUM sorts in the order of its values, which must be that of text.
    values = f"SELECT DISTINCT {sql} AS v FROM {raw.relation} WHERE v IS NOT NULL ORDER BY v"
    if size < 2 * context.row(f"SELECT sum(strlen(v)) FROM ({values})")[0]:
        return sql
    name = f"rconsql_values_{texts.index(sql)}"
    context.connection.execute(f"CREATE OR REPLACE TEMP TYPE {name} AS ENUM ({values})")
    return f"{sql}::{name}"


def _is_held_once(sql_type: str) -> bool:
    return sql_type.startswith("ENUM(") and sql_type.endswith(")")
