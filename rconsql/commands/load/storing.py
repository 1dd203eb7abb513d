"""Stores an event table in a DuckDB file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb import LOAD_MARK, LOCAL_MARK, DuckDB, ascending
from rconsql.engines.duckdb_failures import lack_of_room
from rconsql.engines.duckdb_syntax import local_as_instant, sql_name, sql_text
from rconsql.engines.engine import TableName, exclusive_use
from rconsql.errors import RconsqlError, warn
from rconsql.files import AlreadyCreatedError, creating
from rconsql.options.naming import option

# DuckDB 2 would write a format that the 1.x drivers in BI tools cannot open.
_STORAGE_VERSION = "v1.0.0"


def store_events(
    engine: DuckDB,
    events: EventTable,
    database: Path,
    table: TableName,
    replace: bool,
    zone: str = "UTC",
) -> tuple[int, int]:
    """Write the events, in the log's order and with their positions. Returns (cases, events)."""
    engine.title = str(database)
    with exclusive_use(database):
        if not database.exists():
            # If another process makes the file first, our table joins its table there.
            with suppress(AlreadyCreatedError), creating(database) as scratch:
                scratch.unlink()
                try:
                    with _attached(engine, scratch, f"STORAGE_VERSION '{_STORAGE_VERSION}'"):
                        return _write(engine, events, table, replace, zone)
                finally:
                    scratch.with_name(scratch.name + ".wal").unlink(missing_ok=True)
        with _attached(engine, database.resolve(), "TYPE duckdb", wal_stays=True):
            return _write(engine, events, table, replace, zone)


@contextmanager
def _attached(engine: DuckDB, file: Path, options: str, wal_stays: bool = False) -> Iterator[None]:
    """A commit goes to a .wal file beside the database. Detaching moves it into the database."""
    engine.rows(f"ATTACH {sql_text(str(file))} AS stored ({options})")
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # It would hide the first error.
            engine.connection.execute("DETACH stored")
        raise
    with engine.guarded():
        try:
            engine.connection.execute("DETACH stored")
        except duckdb.Error as error:
            if not (wal_stays and (cause := lack_of_room(error))):
                raise
            warn(
                f"{engine.title}: the table is stored, but only in {file.name}.wal ({cause}). "
                "Free some disk space, and keep the two files together."
            )


def _write(
    engine: DuckDB, events: EventTable, table: TableName, replace: bool, zone: str
) -> tuple[int, int]:
    name = ("stored", *("main", *table)[-2:])
    if not replace and engine.describe(name):
        raise RconsqlError(
            f"{engine.title}: the table {'.'.join(table)} exists. Add {option('replace')}, or "
            f"name another with {option('table')}."
        )
    target = engine.quoted(name)
    instants = {} if zone == "UTC" else _instants(engine, events, zone)
    times = {column for column, kind in (events.columns or {}).items() if kind == "time"}
    with engine.transaction():
        engine.rows(f"CREATE SCHEMA IF NOT EXISTS {engine.quoted(name[:2])}")
        engine.rows(f"CREATE OR REPLACE TABLE {target} AS {_numbered(engine, events, instants)}")
        engine.rows(f"COMMENT ON TABLE {target} IS {sql_text(LOAD_MARK)}")
        for column in times - events.utc_columns - instants.keys():
            engine.rows(f"COMMENT ON COLUMN {target}.{sql_name(column)} IS {sql_text(LOCAL_MARK)}")
    [(cases, count)] = engine.rows(f"SELECT count(*) FILTER (position = 1), count(*) FROM {target}")
    return cases, count


def _instants(engine: DuckDB, events: EventTable, zone: str) -> dict[str, str]:
    """SQL for each column of times as TIMESTAMPTZ, which every reader takes in the right zone.

    That type has no nanoseconds, so a column that needs them stays as it is.
    """
    return {
        column: f"timezone('UTC', {sql_name(column)})"
        if column in events.utc_columns
        else local_as_instant(sql_name(column), zone)
        for column, sql_type, *_ in engine.rows(f"DESCRIBE {engine.quoted(events.name)}")
        if sql_type == "TIMESTAMP"
    }


def _numbered(engine: DuckDB, events: EventTable, instants: dict[str, str]) -> str:
    assert events.row_number and events.columns

    def quoted(column: str) -> str:
        return engine.quoted((column,))

    def stored(column: str) -> str:
        return f"{instants.get(column, quoted(column))} AS {quoted(column)}"

    fixed = [events.case, events.activity, *([events.timestamp] if events.timestamp else [])]
    attributes = [column for column in events.columns if column not in fixed]
    case, row = quoted(events.case), quoted(events.row_number)
    order = ascending(*map(quoted, events.order), row)
    first_row = f"min({row}) OVER (PARTITION BY {case})"
    position = f"row_number() OVER (PARTITION BY {case} ORDER BY {order}) AS position"
    columns = ", ".join([*map(stored, fixed), position, *map(stored, attributes)])
    return (
        f"SELECT {columns} FROM {engine.quoted(events.name)} "
        f"ORDER BY {ascending(first_row, 'position')}"
    )
