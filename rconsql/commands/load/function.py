"""The options and the function of `load`."""

import os
from pathlib import Path
from shlex import quote
from typing import Annotated

import pyarrow as pa

from rconsql.commands.load.storing import store_events
from rconsql.engines.connecting import refuse_address_as_log
from rconsql.engines.duckdb_opening import open_duckdb
from rconsql.engines.engine import parse_table_name
from rconsql.errors import RconsqlError
from rconsql.files import PathLike, check_target
from rconsql.logs.formats.detection import EXTENSIONS
from rconsql.logs.options import ReadOptions
from rconsql.logs.reading import read_log
from rconsql.messages import counted
from rconsql.messages.progress import announce
from rconsql.opening.options import LogInput
from rconsql.opening.time_options import zone_of
from rconsql.options.addresses import is_address
from rconsql.options.config import Configurable
from rconsql.options.declaring import Option
from rconsql.present.output import Output
from rconsql.present.table import printable

_OTHER_FORMATS = {*EXTENSIONS, ".json", ".xml", ".gz"}


class LoadOptions(Configurable, ReadOptions):
    positional = ("log", "database", "table")

    log: LogInput
    database: Annotated[
        PathLike, Option("The DuckDB file, which is made if it is not there.", is_argument=True)
    ]
    table: Annotated[str, Option("The table to write.", "NAME")] = "events"
    replace: Annotated[bool, Option("Replace the table if it exists.")] = False
    no_checks: bool = False


def load(options: LoadOptions, output: Output) -> pa.Table:
    """Store the log, with all its attributes and each event's `position` in its case.

    The result has one row: the `table`, and its numbers of `traces` and `events`.
    """
    log, database, table = options.log, options.database, options.table
    if not isinstance(database, str | os.PathLike) or is_address(os.fspath(database)):
        raise RconsqlError("`load` writes DuckDB files only. Give the path of one.")
    if Path(database).suffix.lower() in _OTHER_FORMATS:
        raise RconsqlError(f"{database}: `load` writes a DuckDB file. Name it such as log.duckdb.")
    refuse_address_as_log(log)
    check_target(database)
    name, zone = parse_table_name(table), zone_of(options)
    with open_duckdb(memory_limit=options.memory_limit) as engine, engine.guarded():
        events = read_log(engine.connection, log, options, None, zone=zone)
        announce(f"Writing {database}")
        traces, count = store_events(engine, events, Path(database), name, options.replace, zone)
    stored, file = printable(quote(table)), printable(quote(str(database)))
    output.tell(
        f"Stored {counted(count, 'event')} of {counted(traces, 'case')} as {stored} in {file}.\n"
        f"To measure them:       rconsql measure {stored} SPEC --db {file}\n"
        f"For SQL in that order: rconsql sql SPEC --table {stored} --order position"
    )
    return pa.table({"table": [table], "traces": [traces], "events": [count]})
