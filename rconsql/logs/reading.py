"""The one path from a log to an event table.

1. `formats` opens the log and hands over a raw table with the columns that `layout` asks for.
2. `event_columns` gives times and attributes their types.
3. `checks` refuses or drops the rows that cannot be events.
"""

import os
from collections.abc import Collection
from contextlib import ExitStack, suppress

import duckdb

from rconsql.compiler.event_table import EventTable
from rconsql.engines.duckdb_syntax import column_kind, sql_name
from rconsql.errors import warn
from rconsql.logs import checks
from rconsql.logs.event_columns import EventColumns, event_columns
from rconsql.logs.formats import read_raw
from rconsql.logs.layout import ROW
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawTable
from rconsql.logs.request import Request
from rconsql.phrases import first_line
from rconsql.progress import announce


def read_log(
    connection: duckdb.DuckDBPyConnection,
    log: object,
    options: ReadOptions,
    attributes: Collection[str] | None,
    name: str = "rconsql_events",
) -> EventTable:
    """Make `log`, a path or a frame, the temporary table or view `name`.

    It has the `attributes` that the user named. It has all of them if that is None, or if one of
    the names is not in the log. The connection's time zone must be UTC.
    """
    options.check()
    source = os.fsdecode(log) if isinstance(log, str | os.PathLike) else "the data frame"
    announce(f"Reading {source}")
    with ExitStack() as cleanup:
        request = Request(connection, source, options, attributes, cleanup)
        _keep_row_order(request)
        try:
            table = _make_event_table(request, read_raw(log, request), name)
        except duckdb.InterruptException:
            raise
        except duckdb.OutOfMemoryException:
            raise request.error(
                "the log does not fit in memory. Raise --memory-limit, or store it as Parquet."
            ) from None
        except duckdb.Error as error:
            raise request.error(
                f"cannot read the log ({first_line(error)}). Export it again."
            ) from None
    for message in request.warnings:
        warn(message)
    return table


def _keep_row_order(request: Request) -> None:
    if not request.row("SELECT current_setting('preserve_insertion_order')")[0]:
        request.connection.execute("SET preserve_insertion_order = true")
        request.cleanup.callback(request.connection.execute, "SET preserve_insertion_order = false")


def _make_event_table(request: Request, raw: RawTable, name: str) -> EventTable:
    if not request.row(f"SELECT 1 FROM {raw.relation} LIMIT 1"):
        raise request.empty()
    table = sql_name(name)
    keep = checks.lifecycle_filter(request, raw)
    columns = event_columns(request, raw)
    has_times = "timestamp" in columns.sql
    _create(request, raw, table, columns, keep)
    if checks.has_gaps(request, table, columns):
        is_sound = checks.bad_row_filter(request, raw, columns, keep)
        if is_sound != "true":
            _create(request, raw, table, columns, f"{keep} AND {is_sound}")
        if has_times:
            checks.warn_of_missing_times(request, table)
    if has_times and not columns.order:
        checks.warn_of_disorder(request, table)

    described = request.connection.execute(f"DESCRIBE {table}").fetchall()
    return EventTable(
        name=(name,),
        timestamp="timestamp" if has_times else None,
        order=columns.order,
        row_number=ROW,
        columns={row[0]: column_kind(row[1]) for row in described if row[0] != ROW},
        whole_microseconds=("timestamp", "TIMESTAMP") in (row[:2] for row in described),
        aliases={
            own: ours
            for own, ours in raw.layout.names.items()
            if own != ours and ours in columns.sql
        },
    )


def _create(request: Request, raw: RawTable, table: str, columns: EventColumns, keep: str) -> None:
    time = raw.layout.roles.timestamp
    parses_times = time is not None and raw.columns[time].sql_type == "VARCHAR"
    kind = "VIEW" if raw.stays_in_file and not parses_times else "TABLE"
    select = "".join(f"{sql} AS {sql_name(name)}, " for name, sql in columns.sql.items())
    other_kind = "TABLE" if kind == "VIEW" else "VIEW"
    with suppress(duckdb.CatalogException):  # What exists is of our kind, and is replaced below.
        request.connection.execute(f"DROP {other_kind} IF EXISTS temp.{table}")
    request.connection.execute(
        f"CREATE OR REPLACE TEMP {kind} {table} AS "
        f"SELECT {select}{ROW} FROM {raw.relation} WHERE {keep}"
    )
