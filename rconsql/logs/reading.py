"""Turns a log into an event table in DuckDB, by calling the stages beside this file in order."""

import os
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb_syntax import column_kind, is_time_type, sql_name
from rconsql.errors import RconsqlError, warn
from rconsql.files.sets import is_file_set
from rconsql.logs import checks
from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.formats.detection import EXTENSIONS, read_format
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawTable, held_once
from rconsql.logs.source import LogFile
from rconsql.logs.values.event_columns import EventColumns, event_columns, without_null_values
from rconsql.messages import first_line
from rconsql.messages.progress import announce
from rconsql.options.naming import option


def read_log(
    connection: duckdb.DuckDBPyConnection,
    log: object,
    options: ReadOptions,
    attributes: Collection[str] | None,
    name: str = "rconsql_events",
    zone: str = "UTC",
    used_as_text: Collection[str] = (),
) -> EventTable:
    """Make `log`, a file, many files or a frame, the temporary table or view `name`.

    It has the `attributes` that the user named. It has all of them if that is None, or if one of
    the names is not in the log. The connection's time zone must be UTC, whatever the `zone` of the
    log's local times.
    """
    options.check()
    source = title_of(log) or "the data frame"
    announce(f"Reading {source}")
    with ExitStack() as cleanup:
        context = ReadContext(connection, source, options, attributes, cleanup, zone, used_as_text)
        _keep_row_order(context)
        try:
            table = _run_stages(context, log, name)
        except RconsqlError as error:
            for file, guess in context.guessed_encodings.items():
                if str(error).startswith(file) and option("encoding") not in str(error):
                    error.args = (f"{error} Mind that {guess}",)
            raise
        except duckdb.InterruptException:
            raise
        except duckdb.OutOfMemoryException:
            raise context.error(
                "the log does not fit in memory. "
                f"Raise {option('memory_limit')}, or store it as Parquet."
            ) from None
        except duckdb.Error as error:
            raise context.error(
                f"cannot read the log ({first_line(error)}). Export it again."
            ) from None
    for message in context.warnings.values():
        warn(message)
    return table


def title_of(log: object) -> str | None:
    """What messages call a log of one or more files."""
    if isinstance(log, list | tuple) and log and is_file_set(log):
        others = f" and {len(log) - 1:,} more" if len(log) > 1 else ""
        return os.fsdecode(log[0]) + others
    return os.fsdecode(log) if isinstance(log, str | os.PathLike) else None


def _run_stages(context: ReadContext, log: object, name: str) -> EventTable:
    if not is_file_set(log):
        if isinstance(log, str | os.PathLike):
            log = LogFile(Path(os.fsdecode(log)), context, EXTENSIONS)
        raw = read_format(log, context)  # The reader asks `columns` what to take from its header.
        return _make_events(context, raw, name)
    from rconsql.logs import many
    from rconsql.logs.many import overlap

    raw, files = many.read_files(context, log)
    context = replace(context, file_names=files.names)
    table = _make_events(context, raw, name)
    if not context.options.no_checks:
        overlap.warn_of_overlap(context, raw, sql_name(name), files)
    return table


def _make_events(context: ReadContext, raw: RawTable, name: str) -> EventTable:
    raw = without_null_values(context, raw)
    keep = checks.lifecycle_filter(context, raw)
    columns = event_columns(context, raw)
    table = sql_name(name)
    _create_table(context, raw, table, columns, keep)
    # Most logs have no gaps, so bad rows are sought only after a quick look at the table.
    if has_gaps := checks.has_gaps(context, table, columns):
        is_sound = checks.bad_row_filter(context, raw, columns, keep)
        if is_sound != "true":
            _create_table(context, raw, table, columns, f"{keep} AND {is_sound}")
    if not context.options.no_checks:
        checks.warn_of_doubts(context, raw, table, columns, has_gaps)
    return _describe_table(context, raw, name, columns)


def _keep_row_order(context: ReadContext) -> None:
    if not context.row("SELECT current_setting('preserve_insertion_order')")[0]:
        context.connection.execute("SET preserve_insertion_order = true")
        context.cleanup.callback(context.connection.execute, "SET preserve_insertion_order = false")


def _create_table(
    context: ReadContext, raw: RawTable, table: str, columns: EventColumns, keep: str
) -> None:
    """Keep the rows that `keep` selects. A view is enough if reading them again is cheap."""
    time = raw.layout.roles.timestamp
    parses_times = time is not None and not is_time_type(raw.columns[time].sql_type)
    kind = "VIEW" if raw.stays_in_file and not parses_times else "TABLE"
    select = "".join(
        f"{held_once(context, raw, sql, 'rconsql_values')} AS {sql_name(name)}, "
        for name, sql in columns.sql.items()
    )
    other_kind = "TABLE" if kind == "VIEW" else "VIEW"
    with suppress(duckdb.CatalogException):  # What exists is of our kind, and is replaced below.
        context.connection.execute(f"DROP {other_kind} IF EXISTS temp.{table}")
    context.connection.execute(
        f"CREATE OR REPLACE TEMP {kind} {table} AS "
        f"SELECT {select}{ROW} FROM {raw.relation} WHERE {keep}"
    )


def _describe_table(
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
        mixed_columns=frozenset(raw.layout.names[own] for own in context.mixed_columns),
        held_once=frozenset(row[0] for row in described if _is_held_once(row[1])),
        aliases={
            own: ours
            for own, ours in raw.layout.names.items()
            if own != ours and ours in columns.sql
        },
    )


def _is_held_once(sql_type: str) -> bool:
    return sql_type.startswith("ENUM(") and sql_type.endswith(")")
