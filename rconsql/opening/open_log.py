"""Opens and checks a log: a file read into DuckDB, or a table where it lives."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import Population
from rconsql.compiler.planning.plan import Extras
from rconsql.engines.connecting import connect, refuse_address_as_log
from rconsql.engines.engine import Description, Engine, parse_table_name
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.files import targets
from rconsql.files.sets import note_pattern
from rconsql.logic.rules import Specification
from rconsql.logs.columns.roles import find_roles, is_object_column
from rconsql.logs.options import FileOptions, ReadOptions
from rconsql.messages import listing
from rconsql.messages.progress import announce
from rconsql.opening.binding import bind, with_order_of_times
from rconsql.opening.log import Log
from rconsql.opening.log_span import fit_calendar, settle_as_of
from rconsql.opening.missing_times import no_times_in
from rconsql.opening.needs import Needs, fitted_to
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import parameters_of
from rconsql.options.naming import option

_NEEDED_NEXT = (
    "rconsql.logs.reading",
    "sqlglot.dialects.duckdb",
    "rconsql.opening.checks.activations",
)

_MANY_RULES = 2_000
"""With more rules, it pays to tell the compiler which activities occur."""


@contextmanager
def open_log(
    options: LogOptions,
    specification: Specification | None = None,
    measured_cases: Sequence[str] = (),
    attributes: Sequence[str] | None = (),
    with_targets: bool = True,
    extras: Extras = Extras(),  # noqa: B008
) -> Iterator[Log]:
    """The log, with the attributes that the specification, `by` and `where` name.

    `measured_cases` promises that only these will be measured, so others may be of any length.
    Of a file, these further `attributes` are read too, or all if that is None.
    `with_targets` and `extras` are as in `Needs`.
    """
    with open_unchecked(options, specification, attributes=attributes) as (found, needs):
        needs = replace(needs, with_targets=with_targets, extras=extras)
        yield checked(found, needs, options, measured_cases)


@contextmanager
def open_unchecked(
    options: LogOptions,
    specification: Specification | None,
    writable: bool = False,
    attributes: Sequence[str] | None = (),
) -> Iterator[tuple[Log, Needs]]:
    """The first half of `open_log`, which reads no row of a table."""
    log, db, memory_limit = options.log, options.db, options.memory_limit
    refuse_address_as_log(log)
    needs = Needs.of(specification.rules if specification else (), options)
    with ExitStack() as stack:
        engine: Engine
        if db is None:
            from rconsql.engines.duckdb_opening import open_duckdb

            if attributes is not None:
                attributes = [*attributes, *needs.attributes, *needs.unsettled_attributes]
            with _importing_meanwhile():
                engine = embedded = stack.enter_context(open_duckdb(memory_limit=memory_limit))
                from rconsql.logs.reading import read_log, title_of

                title = embedded.title = title_of(log) or "the log"
                with embedded.guarded():
                    table = read_log(
                        embedded.connection,
                        log,
                        options,
                        attributes,
                        zone=needs.calendar.zone,
                        used_as_text=needs.used_as_text,
                    )
        else:
            if not isinstance(log, str):
                raise RconsqlError(
                    f"with {option('db')}, the log is the name of a table or view. Give that."
                )
            announce(f"Checking {log}")
            connecting = connect(db, writable, memory_limit, options.dialect)
            engine, title = stack.enter_context(connecting), log
            table = _find_event_table(engine, log, options)
        needs = fitted_to(needs, table)
        unbound = Log(engine, Population(table), title, is_table=db is not None)
        if needs.use_of_times and table.timestamp is None:
            raise no_times_in(unbound, needs.use_of_times)
        yield unbound, needs


@contextmanager
def _importing_meanwhile() -> Iterator[None]:
    """While DuckDB connects and reads, Python is free to load what comes next.

    That saves about 50 ms (docs/performance.md), and is why this file imports inside functions.
    """
    with ThreadPoolExecutor(1) as worker:
        for module in _NEEDED_NEXT:
            worker.submit(import_module, module)
        yield


def checked(
    unbound: Log, needs: Needs, reading: ReadOptions, measured_cases: Sequence[str] = ()
) -> Log:
    """The second half of `open_log`."""
    from rconsql.opening.checks import check_for_errors, check_fully
    from rconsql.opening.checks.activations import check_activations
    from rconsql.opening.checks.joins import check_joined_rows
    from rconsql.opening.checks.verdicts import check_verdicts

    announce(f"Checking {unbound.title}")
    opened = with_order_of_times(bind(unbound, needs), needs)
    opened = fit_calendar(settle_as_of(opened, needs), needs, not reading.no_checks)
    if reading.no_checks:
        opened = check_for_errors(opened, needs, reading.drop_bad_rows)
    else:
        named = Specification(tuple(needs.checked_rules)).activities()
        opened = check_fully(opened, needs, named, reading.drop_bad_rows)
    measured = opened.narrowed_to(measured_cases)
    if not reading.no_limits:
        check_joined_rows(measured, needs, only_sorted=reading.no_checks)
    if not reading.no_checks:
        check_verdicts(measured, needs)
        check_activations(measured, needs)
    if len(needs.rules) > _MANY_RULES:
        occurring = frozenset(opened.activities)
        opened.population = replace(opened.population, activities=occurring)
    return opened


def _find_event_table(engine: Engine, name: str, options: ReadOptions) -> EventTable:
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
    for pattern in engine.file_patterns(description.name) if targets() else ():
        note_pattern(pattern)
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
    is_as_loaded = description.stored_by_load and roles.case == "case_id"
    if is_as_loaded and not options.ordering and not options.timestamp:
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
