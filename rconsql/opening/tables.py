"""A table or view in a database, as an event table."""

from pathlib import Path

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.engine import Description, Engine
from rconsql.engines.names import parse_table_name
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.logs.columns.object_types import is_object_column
from rconsql.logs.columns.roles import find_roles, listing
from rconsql.logs.options import FileOptions, ReadOptions
from rconsql.options.declaring import parameters_of
from rconsql.options.naming import option


def find_event_table(engine: Engine, name: str, options: ReadOptions) -> EventTable:
    for parameter in parameters_of(FileOptions).values():
        if getattr(options, parameter.name) != parameter.default:
            raise RconsqlError(
                f"{option(parameter.field)} is for files, and {name} is a table. "
                "Give it to `rconsql load`, or make a view with the events you want."
            )
    if Path(name).suffix and Path(name).is_file():
        raise RconsqlError(
            f"{name} is a file, but with {option('db')} the log is a table or view. Drop "
            f"{option('db')}, or store the file with `rconsql load`."
        )
    description = engine.describe(parse_table_name(name))
    if description is None:
        known = engine.table_names()
        raise RconsqlError(
            f"{engine.title} has no table or view {name!r}.{did_you_mean(name, known)} "
            f"Name one of those it has: {listing(known, most=12)}."
        )
    return _with_roles(description, options, name)


def _with_roles(description: Description, options: ReadOptions, source: str) -> EventTable:
    columns = description.columns
    roles = find_roles(list(columns), options, source)
    if is_object_column(roles.case):
        warn(
            f"{source}: in a database, each value of {roles.case!r} is one case id. If the column "
            "holds lists, make a view with a row for each event and object."
        )
    timestamp, order = roles.timestamp, roles.order
    as_loaded = description.stored_by_load and roles.case == "case_id"
    if as_loaded and not options.ordering and not options.timestamp:
        order = ("position",)
    if not order:
        raise RconsqlError(
            f"{source}: a table has no row order, and none of {listing(columns)} is a timestamp "
            f"by its name. Name one with {option('timestamp')}, or the columns that order events "
            f"with {option('order')}."
        )
    if timestamp is not None and columns[timestamp] != "time":
        if not options.ordering and columns[timestamp] != "number":
            raise RconsqlError(
                f"{source}: the column {timestamp!r} does not hold times, and would sort as text. "
                f"Cast it in a view, or accept that order with {option('order', repr(timestamp))}."
            )
        timestamp = None
    # `load` writes rows in the log's order, which DuckDB keeps.
    row_number = "rowid" if description.stored_by_load and "rowid" not in columns else None
    return EventTable(
        description.name,
        roles.case,
        roles.activity,
        timestamp,
        order,
        row_number,
        columns,
        utc_columns=description.utc_columns,
    )
