"""Where a command's result goes. This class serves Python, and cli/output.py the command line."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

import pyarrow as pa

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.time_zones import rules_of, utc_time
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule, Specification
from rconsql.opening.log import Log
from rconsql.opening.options import JudgingOptions
from rconsql.opening.time_options import open_cases_of, zone_of
from rconsql.options.declaring import Option, Options, Range
from rconsql.present.table import Row


class TableLayout(Options):
    """How the command line prints a table. Python skips these in a --config file."""

    format: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("By default a table, or what the extension of -o says.", "FORMAT", group="Output"),
    ] = None
    top: Annotated[
        int | None,
        Option(
            "Rows of a table to show; 0 for all.",
            "N",
            within=Range(0, sys.maxsize, "cannot be {}. Give a whole number from 0."),
            group="Output",
        ),
    ] = None


@dataclass(frozen=True)
class ShownTimes:
    """The zone and the as-of time."""

    options: JudgingOptions
    log: Log | None = None
    """If the command has it at hand, it tells which time `now` or the last event is."""

    @cached_property
    def zone(self) -> tzinfo:
        return rules_of(zone_of(self.options)) if self.options.timezone else UTC

    def zone_note(self, rows: Sequence[Row]) -> str:
        has_times = any(isinstance(value, datetime) for row in rows for value in row.values())
        return f"Times are in {self.zone}. " if has_times and self.zone is not UTC else ""

    def as_of_note(self) -> str:
        as_of = self.as_of_text()
        return as_of and f"Open cases are judged as of {as_of}."

    def as_of_text(self) -> str:
        """Empty if every case is closed."""
        as_of = self._as_of()
        if not isinstance(as_of, int):
            return {None: "", "now": "now", "last event": "the log's last event"}[as_of]
        time = utc_time(as_of)
        with suppress(OverflowError):  # A zone can push the time beyond the year 9999.
            time = time.astimezone(self.zone)
        return f"{time:%Y-%m-%d %H:%M:%S} {time.tzinfo}"

    def _as_of(self) -> int | str | None:
        if self.log is not None:
            open_cases = self.log.population.open_cases
        else:
            open_cases = open_cases_of(self.options, Calendar(zone_of(self.options)))
        return None if open_cases is None else open_cases.as_of


def descriptions_of(rules: Sequence[Rule]) -> dict[str, str]:
    return {rule_title(rule): text for rule in rules if (text := rule.notes.description)}


class Page(NamedTuple):
    """The room for a table: its width, how many rows of a long list to show, and its zone."""

    width: int
    chosen_top: int | None
    times: ShownTimes
    descriptions: Mapping[str, str] = {}
    """By the rule's name in results."""
    rules: Sequence[Rule] = ()

    def top(self, default: int = 20) -> int:
        return default if self.chosen_top is None else self.chosen_top or sys.maxsize


View = Callable[[Iterator[Row], Page], str]
"""Turns the rows of a result into text for people."""


class Output:
    """A function returns its result to Python, so nothing is shown here."""

    is_for_people = False
    """Whether the result becomes a table in a terminal, which has more columns than a file."""
    is_drawn = False
    is_directed = False
    """Whether the user chose a file or a format for it."""

    def describe(self, specification: Specification | None) -> None:
        """Say which rules the result is about, so that people get their descriptions with it."""

    def remark(self, sentence: str) -> None:
        """Say what the rows do not, for a workbook, which is read long after its command."""

    def show(self, result: pa.Table, view: View) -> pa.Table:
        return result

    def stream(self, batches: Iterable[pa.RecordBatch], view: View, log: Log) -> pa.Table | None:
        """For a result that may not fit in memory. The command line keeps none of it."""
        return pa.Table.from_batches(batches)

    def print_text(self, text: str) -> None:
        """For a result that is text."""

    def tell(self, sentence: str, beside_result: bool = False) -> None:
        """Say what was done: as the output, or on standard error beside it."""


def rows_of(result: pa.Table | pa.RecordBatch) -> list[Row]:
    """Python's times end at microseconds, so finer ones are cut."""
    for at, field in enumerate(result.schema):
        if pa.types.is_timestamp(field.type) and field.type.unit == "ns":
            times = result.column(at).cast(pa.timestamp("us", field.type.tz), safe=False)
            result = result.set_column(at, field.name, times)
    return list(result.to_pylist())


def with_facts(result: pa.Table, facts: Mapping[str, object]) -> pa.Table:
    """The result says in its metadata what was tested. What is not text is written as JSON."""
    texts = {key: f if isinstance(f, str) else json.dumps(f) for key, f in facts.items()}
    return result.replace_schema_metadata(texts)


def facts_of(result: pa.Table) -> dict[str, str]:
    return {key.decode(): fact.decode() for key, fact in (result.schema.metadata or {}).items()}
