"""A DuckDB engine in memory, on a file, or on the caller's connection."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from rconsql.engines.duckdb import DuckDB
from rconsql.engines.duckdb_failures import guarded
from rconsql.engines.duckdb_syntax import sql_text
from rconsql.engines.duckdb_zoned import ZonedDuckDB
from rconsql.engines.turns import turn_at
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
            stack.enter_context(turn_at(path))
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
    with turn_at(connection), ExitStack() as stack:
        if engine.rows("SELECT current_setting('lock_configuration')") == [(True,)]:
            del settings["TimeZone"]
            if engine.rows("SELECT current_setting('TimeZone')")[0][0] not in ("UTC", "Etc/UTC"):
                engine = ZonedDuckDB(connection, stack)
        for setting, value in settings.items():
            [(before,)] = engine.rows(f"SELECT current_setting('{setting}')")
            engine.rows(f"SET {setting} = {sql_text(value)}")
            stack.enter_context(suppress(duckdb.TransactionException))
            stack.callback(connection.execute, f"SET {setting} = {sql_text(before)}")
        yield engine
