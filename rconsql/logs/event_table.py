"""The event table in DuckDB, which is what reading a log leaves behind."""

from contextlib import suppress

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb_syntax import column_kind, is_time_type, sql_name
from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import RawTable
from rconsql.logs.values.event_columns import EventColumns
from rconsql.logs.values.repeats import held_once, is_held_once


def create_table(
    context: ReadContext, raw: RawTable, table: str, columns: EventColumns, keep: str
) -> None:
    """Keep the rows that `keep` selects. A view is enough if reading them again is cheap."""
    time = raw.layout.roles.timestamp
    parses_times = time is not None and not is_time_type(raw.columns[time].sql_type)
    kind = "VIEW" if raw.stays_in_file and not parses_times else "TABLE"
    select = "".join(
        f"{held_once(context, raw, sql)} AS {sql_name(name)}, " for name, sql in columns.sql.items()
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
    described = context.connection.execute(f"DESCRIBE {sql_name(name)}").fetchall()
    return EventTable(
        name=(name,),
        timestamp="timestamp" if "timestamp" in columns.sql else None,
        order=columns.order,
        row_number=ROW,
        columns={
            row[0]: "text" if is_held_once(row[1]) else column_kind(row[1])
            for row in described
            if row[0] != ROW
        },
        whole_microseconds=("timestamp", "TIMESTAMP") in (row[:2] for row in described),
        utc_columns=columns.utc_columns,
        case_columns=frozenset(
            ours for own, ours in raw.layout.names.items() if raw.columns[own].is_of_case
        ),
        held_once=frozenset(row[0] for row in described if is_held_once(row[1])),
        aliases={
            own: ours
            for own, ours in raw.layout.names.items()
            if own != ours and ours in columns.sql
        },
    )
