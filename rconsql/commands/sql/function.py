"""The options and the function of `sql`."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from rconsql.commands.measure.incremental.settings import settings_of, stamp_of
from rconsql.commands.measure.options import ResultOptions
from rconsql.commands.sql.incremental_dbt import incremental_model
from rconsql.commands.sql.statement import dbt_model, dbt_source, script
from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import MATCH
from rconsql.compiler.measures.cells import extras_for
from rconsql.compiler.sql.dialects import DIALECT_NAMES, find_dialect
from rconsql.engines.engine import parse_table_name
from rconsql.errors import RconsqlError, warn
from rconsql.files import note_input
from rconsql.logic.conditions import TimePart, all_leaves, names_read
from rconsql.logs.options import OrderColumns, reading
from rconsql.opening.binding import bind_blindly
from rconsql.opening.needs import Needs, fitted_to
from rconsql.options.declaring import Option, texts
from rconsql.options.naming import option
from rconsql.present.output import Output
from rconsql.specs.reading import read_specification

if TYPE_CHECKING:
    DialectName = str  # A type checker cannot compute the choices.
else:
    DialectName = Literal[tuple(DIALECT_NAMES)]
_unwatched = partial(Option, watched=False)


class SqlOptions(ResultOptions):
    positional = ("spec", "table", "dialect", "level", "measures", "by")

    table: Annotated[str, _unwatched("The event table or view.", "NAME")]
    dialect: Annotated[
        DialectName, _unwatched("The engine that will run the statement.", "NAME", checked=False)
    ] = "duckdb"
    view: Annotated[
        str | None, _unwatched("Wrap the statement in CREATE VIEW, with this name.", "NAME")
    ] = None
    dbt: Annotated[
        bool, _unwatched("Write a dbt model. Then $table is a model, or source.table.")
    ] = False
    incremental: Annotated[
        str | None,
        Option("With $dbt, measure only the cases that changed, by this load time.", "COLUMN"),
    ] = None
    case: Annotated[str, reading("The column of case ids.", "COLUMN")] = "case_id"
    activity: Annotated[str, reading("The column of activities.", "COLUMN")] = "activity"
    timestamp: Annotated[str, reading("The column of times.", "COLUMN")] = "timestamp"
    order: OrderColumns = None

    def __post_init__(self) -> None:
        view = self.view
        if view is not None and parse_table_name(view) == parse_table_name(self.table):
            raise RconsqlError(
                f"the view {view} would read itself. Give {option('view')} another name."
            )
        if self.dbt and view is not None:
            raise RconsqlError(
                f"dbt makes the view itself, so {option('dbt')} takes no {option('view')}. Drop "
                "one of them."
            )
        if self.incremental is not None:
            if not self.dbt:
                raise RconsqlError(
                    f"a statement keeps nothing between runs, so {option('incremental')} needs "
                    f"{option('dbt')}. Add that, or let `rconsql measure` refresh a table."
                )
            self.check_incremental_level()
        super().__post_init__()


def _is_the_time(options: SqlOptions, needs: Needs) -> bool:
    """Whether `timestamp` stands for a column of another name.

    The table may have one called so too. Only what treats it as a time cannot have meant that one.
    """
    if options.timestamp == "timestamp" or "timestamp" not in needs.attributes:
        return False
    parts = (leaf for leaf in all_leaves(needs.expressions) if isinstance(leaf, TimePart))
    if any("timestamp" in names_read(part) for part in parts) or f"{MATCH}timestamp" in texts(
        options.with_
    ):
        return True
    warn(
        f"{needs.attributes['timestamp']}: `sql` cannot see the table, and takes it to have a "
        f"column called timestamp. If you mean the event's time, write {options.timestamp!r} there."
    )
    return False


def to_sql(options: SqlOptions, output: Output) -> str:
    """One self-contained SELECT that gives the rows of `measure`. No connection is made."""
    dialect, level = find_dialect(str(options.dialect)), options.level
    if Path(options.table).suffix and os.path.isfile(options.table):
        note_input(options.table)  # It is not opened here, but it is likely the user's log.
    rules = read_specification(options.spec, options.amount).rules
    measures = options.chosen_measures(rules)
    ordering = texts(options.order) or (options.timestamp,)
    name = dbt_source(options.table) if options.dbt else parse_table_name(options.table)
    events = EventTable(name, options.case, options.activity, options.timestamp, ordering)
    needs = fitted_to(replace(Needs.of(rules, options), extras=extras_for(measures)), events)
    if _is_the_time(options, needs):
        events = replace(events, aliases={"timestamp": options.timestamp})
    # A table that is ordered by other columns need not have a timestamp.
    uses_time = needs.use_of_times or level == "violations"
    if (
        not uses_time
        and not events.aliases
        and options.timestamp not in (*ordering, *needs.attributes)
    ):
        events = replace(events, timestamp=None)
    population, _ = bind_blindly(dialect, events, needs, options.table)
    request = options.request(rules, population, measures)
    if (loaded := options.incremental) is not None:
        stamp = stamp_of(settings_of(options, request, name, loaded))
        text = incremental_model(dialect, request, level, loaded, stamp)
    elif options.dbt:
        text = dbt_model(dialect, request, level)
    else:
        view = None if options.view is None else parse_table_name(options.view)
        text = script(dialect, request, level, view)
    output.print_text(text)
    return text
