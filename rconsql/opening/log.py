"""A log that is ready to query."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Concatenate, NamedTuple

import pyarrow as pa

from rconsql.compiler.events.population import Population
from rconsql.compiler.sql.chain import Arguments, Chain, Keeper, Query
from rconsql.compiler.statements import checks
from rconsql.engines.engine import Engine
from rconsql.opening.local_times import in_local_time


class Span(NamedTuple):
    """A log's first and last timestamp, in microseconds since 1970."""

    first: int
    last: int


@dataclass
class Log:
    engine: Engine
    population: Population
    title: str
    """The file or table, for messages."""
    is_table: bool = False
    """Whether it lives in the user's database."""
    all_activities: Mapping[str, int] | None = None
    """The events of each activity in the whole log, if a check has read them."""
    keeper: Keeper | None = None

    def fetch(
        self,
        build: Callable[Concatenate[Chain, Arguments], Query],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> pa.Table:
        rows = self.engine.fetch(self.statement(build, *arguments, **keywords))
        return in_local_time(rows, self.population)

    def statement(
        self,
        build: Callable[Concatenate[Chain, Arguments], Query],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> str:
        chain = Chain(self.engine.dialect, keeper=self.keeper)
        return chain.render(build(chain, *arguments, **keywords))

    @contextmanager
    def keeping_steps(self) -> Iterator["Log"]:
        """A log whose statements share their costly steps, if the engine can keep those."""
        with self.engine.temporary_tables() as keeper:
            yield replace(self, keeper=keeper)

    @contextmanager
    def in_passes(self) -> Iterator["Log"]:
        """A log that is counted part by part, if the engine cannot sort it at once."""
        if (passes := self.engine.passes(self.population.table)) == 1:
            yield self
            return
        with self.keeping_steps() as keeping:
            yield replace(keeping, population=replace(self.population, passes=passes))

    @cached_property
    def activities(self) -> list[str]:
        """The activities of the chosen cases."""
        population = self.population
        is_part = population.where or population.only_cases or population.open_cases
        if self.all_activities and not is_part:
            return sorted(self.all_activities)
        found = self.fetch(checks.activities, self.ungrouped())
        return sorted(found.column(0).to_pylist())

    @cached_property
    def span(self) -> Span | None:
        """The span of the whole log. None if no event has a time."""
        [row] = self.fetch(checks.time_span, self.population).to_pylist()
        return None if row["latest"] is None else Span(int(row["earliest"]), int(row["latest"]))

    def ungrouped(self) -> Population:
        return replace(self.population, by=(), by_event=())

    def whole(self) -> Population:
        """Every event, whatever --where and --as-of say."""
        return replace(self.ungrouped(), where=None, only_cases=(), open_cases=None)

    def narrowed_to(self, cases: Sequence[str]) -> "Log":
        return replace(self, population=replace(self.population, only_cases=tuple(cases)))
