"""Where a result goes, and in which format."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from os.path import exists
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rconsql.cli.status import end_progress
from rconsql.cli.table import Row
from rconsql.errors import RconsqlError
from rconsql.files import check_folder, replacing, write_text

if TYPE_CHECKING:
    import pyarrow as pa

_EXTENSIONS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".txt": "table"}


@dataclass(frozen=True)
class Page:
    """The room for a table: its width, and how many rows of a long list to show."""

    width: int
    chosen_top: int | None

    def top(self, default: int = 20) -> int:
        return default if self.chosen_top is None else self.chosen_top or sys.maxsize


View = Callable[[Iterator[Row], Page], str]


@dataclass(frozen=True)
class Output:
    file: str | None
    format: str
    top: int | None

    @classmethod
    def take(cls, options: dict[str, Any], *inputs: str) -> "Output":
        """Remove the output options from `options`, and check them before any work is done."""
        file, chosen, top = (options.pop(key, None) for key in ("output", "output_format", "top"))
        if file in (None, "-"):
            return cls(None, chosen or "table", top)
        check_target(file, *inputs, options.get("db") or "")
        implied = _EXTENSIONS.get(Path(file).suffix.lower())
        if implied is None and chosen is None:
            raise RconsqlError(
                f"{file}: the extension names no format. "
                "Use .csv, .json or .parquet, or add --format."
            )
        if chosen and implied not in (None, "table", chosen):
            raise RconsqlError(
                f"{file}: the extension is not that of --format {chosen}. Change one."
            )
        return cls(file, chosen or implied or "table", top or 0)

    def write(self, batches: "Iterable[pa.RecordBatch]", view: View) -> None:
        """The command goes on if the reader stops early: --fail-under still has its say."""
        with tolerating_closed_pipe():
            self._write(batches, view)

    def _write(self, batches: "Iterable[pa.RecordBatch]", view: View) -> None:
        rest = iter(batches)
        batches = chain([next(rest)], rest)  # So that an error comes before any output.
        if self.file is None:
            end_progress()
        if self.format == "table":
            width = 120 if self.file else shutil.get_terminal_size().columns
            text = view(
                (row for batch in batches for row in batch.to_pylist()), Page(width, self.top)
            )
            if self.file is None:
                click.echo(text)
            else:
                write_text(self.file, text + "\n")
            return
        from rconsql.cli.writers import WRITERS

        if self.file is None:
            WRITERS[self.format](batches, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with replacing(self.file) as scratch, scratch.open("wb") as stream:
                WRITERS[self.format](batches, stream)


@contextmanager
def tolerating_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python would complain at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def check_target(file: str, *inputs: str) -> None:
    """Refuse to write over an input, or into a folder that is not there."""
    # Unlike Path.exists, this takes any text: an input may be a rule or a URL.
    if exists(file) and any(exists(each) and Path(file).samefile(each) for each in inputs):
        raise RconsqlError(f"{file} is an input of this command. Write to another file.")
    check_folder(file)
