"""Stores an event table in a DuckDB file."""

from contextlib import ExitStack
from pathlib import Path

from rconsql.compiler.event_table import EventTable
from rconsql.engines.duckdb import LOAD_MARK, DuckDB
from rconsql.engines.duckdb_syntax import sql_text
from rconsql.engines.engine import TableName
from rconsql.errors import RconsqlError
from rconsql.files import replacing

# DuckDB 2 would write a format that the 1.x drivers in BI tools cannot open.
_STORAGE_VERSION = "v1.0.0"


def store_events(
    engine: DuckDB, events: EventTable, database: Path, table: TableName, replace: bool
) -> tuple[int, int]:
    """Write the events, in the log's order and with their positions. Returns (cases, events)."""
    engine.title = str(database)
    with ExitStack() as stack:
        if database.exists():
            engine.rows(f"ATTACH {sql_text(str(database.resolve()))} AS stored (TYPE duckdb)")
        else:
            scratch = stack.enter_context(replacing(database))
            scratch.unlink()
            stack.callback(scratch.with_name(scratch.name + ".wal").unlink, missing_ok=True)
            engine.rows(
                f"ATTACH {sql_text(str(scratch))} AS stored (STORAGE_VERSION '{_STORAGE_VERSION}')"
            )
        stack.callback(engine.connection.execute, "DETACH stored")
        name = ("stored", *("main", *table)[-2:])
        if not replace and engine.describe(name):
            raise RconsqlError(
                f"{database}: the table {'.'.join(table)} exists. "
                "Add --replace, or name another with --table."
            )
        target = engine.quoted(name)
        with engine.transaction():
            engine.rows(f"CREATE SCHEMA IF NOT EXISTS {engine.quoted(name[:2])}")
            engine.rows(f"CREATE OR REPLACE TABLE {target} AS {_numbered(engine, events)}")
            engine.rows(f"COMMENT ON TABLE {target} IS {sql_text(LOAD_MARK)}")
        [(cases, count)] = engine.rows(
            f"SELECT count(*) FILTER (position = 1), count(*) FROM {target}"
        )
    return cases, count


def _numbered(engine: DuckDB, events: EventTable) -> str:
    assert events.row_number and events.columns

    def listed(*columns: str) -> str:
        return ", ".join(engine.quoted((column,)) for column in columns)

    fixed = [events.case, events.activity, *([events.timestamp] if events.timestamp else [])]
    attributes = [column for column in events.columns if column not in fixed]
    case, row = listed(events.case), listed(events.row_number)
    order = listed(*events.order, events.row_number)
    return (
        f"SELECT {listed(*fixed)}, row_number() OVER (PARTITION BY {case} ORDER BY {order}) "
        f"AS position{', ' * bool(attributes)}{listed(*attributes)} "
        f"FROM {engine.quoted(events.name)} "
        f"ORDER BY min({row}) OVER (PARTITION BY {case}), position"
    )
