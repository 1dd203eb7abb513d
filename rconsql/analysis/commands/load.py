"""A log file as a plain event table in a DuckDB file."""

import os
from pathlib import Path
from typing import Annotated, Unpack

import pyarrow as pa

from rconsql.analysis.opening.calendar import zone_of
from rconsql.analysis.options import (
    LoadOptions,
    LogInput,
)
from rconsql.analysis.public import public
from rconsql.declarations import Option
from rconsql.engines.connecting import is_address, refuse_address_as_log
from rconsql.engines.duckdb_opening import open_duckdb
from rconsql.engines.names import parse_table_name
from rconsql.engines.storing import store_events
from rconsql.errors import RconsqlError
from rconsql.files import PathLike, check_target
from rconsql.logs.formats.detection import EXTENSIONS
from rconsql.logs.options import ReadOptions
from rconsql.logs.reading import read_log
from rconsql.progress import announce

_OTHER_FORMATS = {*EXTENSIONS, ".json", ".xml", ".gz"}


@public
def load(
    log: LogInput,
    database: Annotated[PathLike, Option("The DuckDB file, which is made if it is not there.")],
    table: Annotated[str, Option("The table to write.", "NAME")] = "events",
    *,
    replace: Annotated[bool, Option("Replace the table if it exists.")] = False,
    **options: Unpack[LoadOptions],
) -> pa.Table:
    """Store the log, with all its attributes and each event's `position` in its case.

    The result has one row: the `table`, and its numbers of `traces` and `events`.
    """
    if not isinstance(database, str | os.PathLike) or is_address(os.fspath(database)):
        raise RconsqlError("`load` writes DuckDB files only. Give the path of one.")
    if Path(database).suffix.lower() in _OTHER_FORMATS:
        raise RconsqlError(f"{database}: `load` writes a DuckDB file. Name it such as log.duckdb.")
    refuse_address_as_log(log)
    check_target(database)
    name, zone = parse_table_name(table), zone_of(options)
    with open_duckdb(memory_limit=options.get("memory_limit")) as engine, engine.guarded():
        events = read_log(engine.connection, log, ReadOptions.among(options), None, zone=zone)
        announce(f"Writing {database}")
        traces, count = store_events(engine, events, Path(database), name, replace, zone)
    return pa.table({"table": [table], "traces": [traces], "events": [count]})
