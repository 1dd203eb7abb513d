"""An open log: a file read into DuckDB, or a table where it lives, checked and ready to query."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Concatenate

import pyarrow as pa
from sqlglot import exp

from rconsql.analysis import binding
from rconsql.analysis.options import (
    LogOptions,
    Names,
    check_keywords,
    grouping,
    read_options,
    selection,
)
from rconsql.analysis.tables import find_event_table
from rconsql.compiler import checks
from rconsql.compiler.chain import Arguments, Chain, statement
from rconsql.compiler.population import Population
from rconsql.engines.connecting import connect, refuse_address_as_log
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.logic.rules import Specification
from rconsql.progress import announce

_MOST_WARNINGS = 5


@dataclass
class Log:
    engine: Engine
    population: Population
    title: str
    """The file or table, for messages."""

    def fetch(
        self,
        build: Callable[Concatenate[Chain, Arguments], exp.Select],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> pa.Table:
        return self.engine.fetch(statement(self.engine.dialect, build, *arguments, **keywords))

    @cached_property
    def activities(self) -> list[str]:
        """Those of the chosen cases."""
        found = self.fetch(checks.activities, self.ungrouped())
        return sorted(found.column(0).to_pylist())

    def ungrouped(self) -> Population:
        return replace(self.population, by=())

    def narrowed_to(self, cases: Sequence[str]) -> "Log":
        return replace(self, population=replace(self.population, only_cases=tuple(cases)))

    def warn_of_absent(self, named: Sequence[str]) -> None:
        present = set(self.activities)
        absent = [activity for activity in named if activity not in present]
        if absent and self.population.where:
            everywhere = self.fetch(checks.activities, Population(self.population.table))
            present = set(everywhere.column(0).to_pylist())
            absent = [activity for activity in absent if activity not in present]
        for activity in absent[:_MOST_WARNINGS]:
            warn(
                f"{self.title} has no activity {activity!r}, so it is measured as never occurring."
                f"{did_you_mean(activity, present)}"
            )
        if len(absent) > _MOST_WARNINGS:
            warn(
                f"{self.title} lacks {len(absent) - _MOST_WARNINGS:,} more of the activities named."
            )


@contextmanager
def open_log(
    log: object,
    options: Mapping[str, Any],
    specification: Specification | None = None,
    by: Names = None,
    writable: bool = False,
) -> Iterator[Log]:
    """The log, with the attributes that the specification, `by` and `where` name."""
    check_keywords(options, LogOptions.__optional_keys__)
    refuse_address_as_log(log)
    needs = binding.Needs(
        specification.rules if specification else (), grouping(by), selection(options.get("where"))
    )
    db, memory_limit, reading = (
        options.get("db"),
        options.get("memory_limit"),
        read_options(options),
    )
    with ExitStack() as stack:
        engine: Engine
        if db is None:
            from rconsql.engines.duckdb_opening import open_duckdb
            from rconsql.logs.reading import read_log

            engine = embedded = stack.enter_context(open_duckdb(memory_limit=memory_limit))
            title = embedded.title = (
                os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
            )
            with embedded.guarded():
                table = read_log(embedded.connection, log, reading, needs.attributes)
        else:
            if not isinstance(log, str):
                raise RconsqlError("with db=, the log is the name of a table or view. Give that.")
            announce(f"Checking {log}")
            engine, title = stack.enter_context(connect(db, writable, memory_limit)), log
            table = find_event_table(engine, log, reading)
        opened = Log(engine, binding.bind(engine, table, needs, title), title)
        if not opened.activities:
            raise RconsqlError(
                f"{title}: no case meets --where. Widen it, and mind that a case's value of an "
                "attribute is its first one."
            )
        if specification:
            opened.warn_of_absent(specification.activities())
        yield opened
