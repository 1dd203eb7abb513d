"""A DuckDB engine in memory, on a file, or on the caller's connection."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import duckdb

from rconsql.engines.duckdb import DuckDB
from rconsql.engines.duckdb_failures import guarded
from rconsql.engines.duckdb_syntax import sql_name, sql_text
from rconsql.engines.engine import Description, TableName, exclusive_use
from rconsql.errors import RconsqlError
from rconsql.files import note_input
from rconsql.messages import progress
from rconsql.options.naming import option

_MEMORY_SIZE = re.compile(r"[0-9]+(\.[0-9]+)?\s*[KMGT]i?B", re.I)


def _checked_limit(memory_limit: str | None) -> dict[str, str]:
    if memory_limit is not None and not _MEMORY_SIZE.fullmatch(str(memory_limit)):
        raise RconsqlError(
            f"{option('memory_limit', repr(memory_limit))} is no size. Write it as 4GB or 500MB."
        )
    return {} if memory_limit is None else {"memory_limit": memory_limit}


@contextmanager
def open_duckdb(
    path: Path | None = None, writable: bool = False, memory_limit: str | None = None
) -> Iterator[DuckDB]:
    """A connection to the file, or to memory. It spills to a folder that goes with it."""
    if path is not None and not path.is_file():
        raise RconsqlError(
            f"{path}: no such database file. Check the path, or make one with `rconsql load`."
        )
    with ExitStack() as stack:
        if path is not None:
            note_input(path)
            stack.enter_context(exclusive_use(path))
        config: dict[str, Any] = {"autoinstall_known_extensions": False}
        config["temp_directory"] = stack.enter_context(TemporaryDirectory(prefix="rconsql-"))
        title = "DuckDB" if path is None else str(path)
        with guarded(title):
            connection = duckdb.connect(
                ":memory:" if path is None else path.resolve(),
                read_only=path is not None and not writable,
                config=config | _checked_limit(memory_limit),
            )
        stack.callback(connection.close)
        stack.callback(connection.interrupt)
        engine = DuckDB(connection, title)
        engine.rows("SET TimeZone = 'UTC'")
        _silence_progress_bar(engine)
        yield engine


def _silence_progress_bar(engine: DuckDB) -> None:
    if progress.watched.get():  # DuckDB keeps track only while its bar is on.
        engine.rows("SET enable_progress_bar_print = false; SET enable_progress_bar = true")
    # In a notebook without ipywidgets the bar is off, and DuckDB refuses even to turn it off.
    elif engine.rows("SELECT current_setting('enable_progress_bar')")[0][0]:
        engine.rows("SET enable_progress_bar = false")


@contextmanager
def borrow_duckdb(connection: Any, memory_limit: str | None) -> Iterator[DuckDB]:
    engine = DuckDB(connection, "DuckDB")
    settings = {"TimeZone": "UTC"} | _checked_limit(memory_limit)
    with exclusive_use(connection), ExitStack() as stack:
        if engine.rows("SELECT current_setting('lock_configuration')") == [(True,)]:
            del settings["TimeZone"]
            if engine.rows("SELECT current_setting('TimeZone')")[0][0] not in ("UTC", "Etc/UTC"):
                engine = _ZonedDuckDB(connection, stack)
        for setting, value in settings.items():
            [(before,)] = engine.rows(f"SELECT current_setting('{setting}')")
            engine.rows(f"SET {setting} = {sql_text(value)}")
            stack.enter_context(suppress(duckdb.TransactionException))
            stack.callback(connection.execute, f"SET {setting} = {sql_text(before)}")
        yield engine


class _ZonedDuckDB(DuckDB):
    """A caller's connection that is locked in a time zone other than UTC.

    It reads a log through a temporary view in UTC, so that no day starts at local midnight.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, cleanup: ExitStack) -> None:
        super().__init__(connection, "DuckDB")
        self._cleanup = cleanup

    def describe(self, name: TableName) -> Description | None:
        description = super().describe(name)
        if description is None:
            return None
        source = self.quoted(name)
        zoned = [
            column
            for column, sql_type, *_ in self.rows(f"DESCRIBE SELECT * FROM {source}")
            if sql_type.endswith("WITH TIME ZONE") and sql_type.startswith("TIMESTAMP")
        ]
        if not zoned:
            return description
        in_utc = [f"timezone('UTC', {sql_name(each)}) AS {sql_name(each)}" for each in zoned]
        view = f"rconsql_utc_{uuid4().hex}"
        needs_rowid = description.stored_by_load and "rowid" not in description.columns
        rowid = ", rowid" if needs_rowid else ""
        self.rows(
            f"CREATE TEMP VIEW {view} AS "
            f"SELECT * REPLACE ({', '.join(in_utc)}){rowid} FROM {source}"
        )
        self._cleanup.callback(self._drop, view)
        return replace(description, name=(view,), utc_columns=description.utc_columns.union(zoned))

    def spelling(self, name: TableName) -> TableName | None:
        return name if super().describe(name) else None

    def _drop(self, view: str) -> None:
        with suppress(duckdb.Error):
            self.connection.execute(f"DROP VIEW {view}")
