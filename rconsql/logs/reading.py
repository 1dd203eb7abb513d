"""The stages that turn a log into an event table, in order. Each stands beside this file."""

import os
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb_syntax import sql_name
from rconsql.errors import RconsqlError, warn
from rconsql.files.sets import is_file_set
from rconsql.logs import checks
from rconsql.logs.context import ReadContext
from rconsql.logs.event_table import create_table, describe_table
from rconsql.logs.formats.detection import EXTENSIONS, read_format
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source.log_file import LogFile
from rconsql.logs.values.event_columns import event_columns, without_null_values
from rconsql.messages.phrases import first_line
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
    from rconsql.logs.many import overlap, union

    raw, files = union.read_files(context, log)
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
    create_table(context, raw, table, columns, keep)
    # Most logs have no gaps, so bad rows are sought only after a quick look at the table.
    if has_gaps := checks.has_gaps(context, table, columns):
        is_sound = checks.bad_row_filter(context, raw, columns, keep)
        if is_sound != "true":
            create_table(context, raw, table, columns, f"{keep} AND {is_sound}")
    if not context.options.no_checks:
        checks.warn_of_doubts(context, raw, table, columns, has_gaps)
    return describe_table(context, raw, name, columns)


def _keep_row_order(context: ReadContext) -> None:
    if not context.row("SELECT current_setting('preserve_insertion_order')")[0]:
        context.connection.execute("SET preserve_insertion_order = true")
        context.cleanup.callback(context.connection.execute, "SET preserve_insertion_order = false")
