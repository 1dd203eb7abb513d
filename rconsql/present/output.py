"""Where a command's result goes. This class serves Python, and cli/output.py the command line."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Literal, NamedTuple

import pyarrow as pa

from rconsql.opening.log import Log
from rconsql.options.declaring import Option, Options, Range
from rconsql.present.table import Row
from rconsql.present.times import Times


class Layout(Options):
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


class Page(NamedTuple):
    """The room for a table: its width, how many rows of a long list to show, and its zone."""

    width: int
    chosen_top: int | None
    times: Times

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

    def show(self, result: pa.Table, view: View) -> pa.Table:
        return result

    def stream(self, batches: Iterable[pa.RecordBatch], view: View, log: Log) -> pa.Table | None:
        """For a result that may not fit in memory. The command line keeps none of it."""
        return pa.Table.from_batches(batches)

    def print_text(self, text: str) -> None:
        """For a result that is text."""

    def tell(self, sentence: str, beside_result: bool = False) -> None:
        """Say what was done: as the output, or on standard error beside it."""


def facts_of(result: pa.Table) -> dict[str, str]:
    return {key.decode(): fact.decode() for key, fact in result.schema.metadata.items()}
