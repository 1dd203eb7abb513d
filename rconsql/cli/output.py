"""Where a result goes, and in which format."""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from rconsql.cli.status import discard, end_progress, printable
from rconsql.cli.table import Row
from rconsql.cli.terminal import as_json, spelling_out
from rconsql.cli.times import Times
from rconsql.errors import RconsqlError
from rconsql.files import check_target, replacing, write_text

if TYPE_CHECKING:
    import pyarrow as pa

    from rconsql.analysis.log import Log

_EXTENSIONS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".txt": "table"}


_format_flag = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    help="By default a table, or what the extension of -o says.",
)
_top_flag = click.option(
    "--top", type=click.IntRange(min=0), metavar="N", help="Rows of a table to show; 0 for all."
)
_file_flag = click.option(
    "-o", "--output", metavar="FILE", help="Write to a .csv, .json or .parquet file."
)


def layout_flags(callback: Callable[..., None]) -> Callable[..., None]:
    return _format_flag(_top_flag(callback))


def output_flags(callback: Callable[..., None]) -> Callable[..., None]:
    """The flags that `Output.take` reads. Python has no use for them: it gets the table."""
    return layout_flags(_file_flag(callback))


@dataclass(frozen=True)
class Page:
    """The room for a table: its width, how many rows of a long list to show, and its zone."""

    width: int
    chosen_top: int | None
    times: Times

    def top(self, default: int = 20) -> int:
        return default if self.chosen_top is None else self.chosen_top or sys.maxsize


View = Callable[[Iterator[Row], Page], str]


@dataclass(frozen=True)
class Output:
    file: str | None
    format: str
    top: int | None
    times: Times

    @classmethod
    def take(cls, options: dict[str, Any]) -> "Output":
        """Remove the output options from `options`, and check them before any work is done."""
        file, chosen, top = (options.pop(key, None) for key in ("output", "output_format", "top"))
        if file in (None, "-"):
            return cls(None, chosen or "table", top, Times(options))
        check_target(file)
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
        return cls(file, chosen or implied or "table", top or 0, Times(options))

    @property
    def is_for_people(self) -> bool:
        return self.file is None and self.format == "table"

    def about(self, log: "Log") -> "Output":
        return replace(self, times=replace(self.times, log=log))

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
            rows = (row for batch in batches for row in batch.to_pylist())
            text = view(rows, Page(width, self.top, self.times))
            if self.file is None:
                click.echo(text)
            else:
                write_text(self.file, text + "\n")
            return
        from rconsql.cli.writers import WRITERS

        with opened(self.file, as_json if self.format == "json" else printable) as stream:
            WRITERS[self.format](batches, stream)


@contextmanager
def opened(file: str | None, spell: Callable[[str], str] = printable) -> Iterator[IO[bytes]]:
    """The file, or standard output. A terminal gets its control characters through `spell`."""
    with ExitStack() as stack:
        stream: IO[bytes]
        if file is None:
            if sys.stdout is None:
                raise RconsqlError("standard output is closed. Write to a file with -o.")
            stream = sys.stdout.buffer
        else:
            stream = stack.enter_context(stack.enter_context(replacing(file)).open("wb"))
        yield stack.enter_context(spelling_out(stream, spell)) if stream.isatty() else stream
        stream.flush()


@contextmanager
def tolerating_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        discard(sys.stdout)  # The reader, such as `head`, has all it wants.
