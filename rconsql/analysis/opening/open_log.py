"""Opens and checks a log: a file read into DuckDB, or a table where it lives."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from rconsql.analysis.checks import check_for_errors, check_fully, check_verdicts
from rconsql.analysis.checks.joins import check_joined_rows
from rconsql.analysis.log import Log
from rconsql.analysis.opening import binding
from rconsql.analysis.opening.as_of import settle_as_of
from rconsql.analysis.opening.epochs import no_times_in
from rconsql.analysis.opening.groups import tested_attributes, with_named_conditions
from rconsql.analysis.opening.log_years import fit_calendar
from rconsql.analysis.opening.needs import Needs
from rconsql.analysis.opening.tables import find_event_table
from rconsql.arguments import Names
from rconsql.compiler.events.population import Population
from rconsql.engines.connecting import connect, refuse_address_as_log
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError
from rconsql.logic.rules import Specification
from rconsql.logs.options import ReadOptions
from rconsql.progress import announce

_MANY_RULES = 2_000
"""From here on, it pays to tell the compiler which activities occur."""


@contextmanager
def open_log(
    log: object,
    options: Mapping[str, Any],
    specification: Specification | None = None,
    by: Names = None,
    writable: bool = False,
    measured_cases: Sequence[str] = (),
    attributes: Sequence[str] | None = (),
) -> Iterator[Log]:
    """The log, with the attributes that the specification, `by` and `where` name.

    `measured_cases` promises that only these will be measured, so others may be of any length.
    Of a file, these further `attributes` are read too, or all if that is None.
    """
    with open_unchecked(log, options, specification, by, writable, attributes) as (found, needs):
        yield checked(found, needs, ReadOptions.among(options), measured_cases)


@contextmanager
def open_unchecked(
    log: object,
    options: Mapping[str, Any],
    specification: Specification | None,
    by: Names,
    writable: bool,
    attributes: Sequence[str] | None = (),
) -> Iterator[tuple[Log, Needs]]:
    """The first half of `open_log`, which reads no row of a table."""
    refuse_address_as_log(log)
    needs = Needs.of(specification.rules if specification else (), by, options)
    db, memory_limit = options.get("db"), options.get("memory_limit")
    reading = ReadOptions.among(options)
    with ExitStack() as stack:
        engine: Engine
        if db is None:
            from rconsql.engines.duckdb_opening import open_duckdb
            from rconsql.logs.reading import read_log, title_of

            if attributes is not None:
                attributes = [*attributes, *needs.attributes, *tested_attributes(needs.by)]
            with _importing_meanwhile("sqlglot.dialects.duckdb"):
                engine = embedded = stack.enter_context(open_duckdb(memory_limit=memory_limit))
                title = embedded.title = title_of(log) or "the log"
                with embedded.guarded():
                    table = read_log(
                        embedded.connection,
                        log,
                        reading,
                        attributes,
                        zone=needs.calendar.zone,
                        used_as_text=needs.used_as_text,
                    )
        else:
            if not isinstance(log, str):
                raise RconsqlError("with --db, the log is the name of a table or view. Give that.")
            announce(f"Checking {log}")
            connecting = connect(db, writable, memory_limit, options.get("dialect"))
            engine, title = stack.enter_context(connecting), log
            table = find_event_table(engine, log, reading)
        needs = with_named_conditions(needs, table)
        unbound = Log(engine, Population(table), title, is_table=db is not None)
        if needs.use_of_times and table.timestamp is None:
            raise no_times_in(unbound, needs.use_of_times)
        yield unbound, needs


@contextmanager
def _importing_meanwhile(module: str) -> Iterator[None]:
    """While DuckDB connects and reads, Python is free to load what comes next."""
    with ThreadPoolExecutor(1) as worker:
        worker.submit(import_module, module)
        yield


def checked(
    unbound: Log, needs: Needs, reading: ReadOptions, measured_cases: Sequence[str] = ()
) -> Log:
    """The second half of `open_log`."""
    announce(f"Checking {unbound.title}")
    population = binding.bind(unbound.engine, unbound.population.table, needs, unbound.title)
    opened = replace(unbound, population=population)
    opened = fit_calendar(settle_as_of(opened, needs), needs, not reading.no_checks)
    if reading.no_checks:
        check_for_errors(opened, reading.drop_bad_rows)
    else:
        named = Specification(tuple(needs.checked_rules)).activities()
        opened = check_fully(opened, needs, named, reading.drop_bad_rows)
    measured = opened.narrowed_to(measured_cases)
    if not reading.no_limits:
        check_joined_rows(measured, needs)
    if not reading.no_checks:
        check_verdicts(measured, needs)
    if len(needs.rules) > _MANY_RULES:
        occurring = frozenset(opened.activities)
        opened.population = replace(opened.population, activities=occurring)
    return opened
