"""A command's result on standard output or in a file."""

import codecs
import io
import json
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO, Annotated, Any

import click
import pyarrow as pa

from rconsql.cli.status import end_progress, say, tolerating_closed_pipe
from rconsql.commands.plot import Plot, check_plot_file
from rconsql.errors import RconsqlError, warn
from rconsql.files import PathLike, check_target, replacing
from rconsql.logic.rules import Rule, Specification
from rconsql.opening.log import Log
from rconsql.options.declaring import Option, Options
from rconsql.present.output import (
    Output,
    Page,
    ShownTimes,
    TableLayout,
    View,
    descriptions_of,
    rows_of,
)
from rconsql.present.table import printable

# These may lead to a file that the shell appends to, which must not be replaced.
_STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1")
_EXTENSIONS = {
    ".csv": "csv",
    ".json": "json",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".txt": "table",
}


class TextFlags(Options):
    output: Annotated[
        PathLike | None, Option("Write to a file.", "FILE", group="Output", short_flag="-o")
    ] = None


class TableFlags(TableLayout):
    output: Annotated[
        PathLike | None,
        Option(
            "Write to a .csv, .json, .parquet or .xlsx file.",
            "FILE",
            group="Output",
            short_flag="-o",
        ),
    ] = None


class ChartFlags(TableFlags):
    plot: Annotated[
        PathLike | None, Option("Also draw a chart: .png, .svg or .html.", "FILE", group="Output")
    ] = None


FLAGS: dict[str | None, type[Options]] = {
    None: Options,
    "text": TextFlags,
    "table": TableFlags,
    "table or chart": ChartFlags,
}
"""By what a command prints. Python has no use for these, since it gets the result itself."""


class ShellOutput(Output):
    def __init__(self, flags: ChartFlags, times: ShownTimes, is_table: bool) -> None:
        """The files are checked here, before any work is done."""
        self._file = None if flags.output in (None, "-") else str(flags.output)
        self._plot, self._times = flags.plot, times
        self._format: str = flags.format or "table"
        self._top = flags.top
        self._rules: Sequence[Rule] = ()
        self._remarks: list[str] = []
        if self._file is not None:
            check_target(self._file)
            if is_table:
                self._format, self._top = _format_of(self._file, flags.format), flags.top or 0
        if self._plot is not None:
            check_plot_file(self._plot)
        self.is_for_people = self._file is None and self._format == "table"
        self.is_drawn = self._plot is not None
        self.is_directed = bool(flags.output or flags.format)

    def describe(self, specification: Specification | None) -> None:
        self._rules = specification.rules if specification else ()

    def remark(self, sentence: str) -> None:
        self._remarks.append(sentence)

    def show(self, result: pa.Table, view: View) -> pa.Table:
        if self._plot is not None:
            Plot(result).save(self._plot)
        batches = result.to_batches() or [pa.RecordBatch.from_pylist([], result.schema)]
        self._write(batches, view, self._times)
        return result

    def stream(self, batches: Iterable[pa.RecordBatch], view: View, log: Log) -> None:
        self._write(batches, view, replace(self._times, log=log))

    def print_text(self, text: str) -> None:
        with _opened(self._file) as stream:
            stream.write(text.encode())

    def tell(self, sentence: str, beside_result: bool = False) -> None:
        end_progress()
        (say if beside_result else click.echo)(sentence)

    def _write(self, batches: Iterable[pa.RecordBatch], view: View, times: ShownTimes) -> None:
        rest = iter(batches)
        batches = chain([next(rest)], rest)  # So that an error comes before any output.
        if self._file is None:
            end_progress()
        # The command goes on if the reader stops early, so that --fail-under still has its say.
        with tolerating_closed_pipe():
            if self._format == "xlsx":
                from rconsql.present.workbook import write_workbook

                with _opened(self._file) as file:
                    about = [*self._remarks, f"Times are in {times.zone}.", times.as_of_note()]
                    write_workbook(batches, file, self._rules, about)
                return
            if self._format != "table":
                from rconsql.present.writers import WRITERS

                with _opened(self._file, _as_json if self._format == "json" else printable) as file:
                    WRITERS[self._format](batches, file)
                return
            width = 120 if self._file else shutil.get_terminal_size().columns
            rows = (row for batch in batches for row in rows_of(batch))
            page = Page(width, self._top, times, descriptions_of(self._rules), self._rules)
            text = view(rows, page)
            if self._file is None:
                click.echo(text)
            else:
                self.print_text(text + "\n")


def _format_of(file: str, chosen: str | None) -> str:
    implied = _EXTENSIONS.get(Path(file).suffix.lower())
    if implied is None and chosen is None:
        raise RconsqlError(
            f"{file}: the extension names no format. Use .csv, .json, .parquet or .xlsx, or add "
            "--format."
        )
    if chosen and implied not in (None, "table", chosen):
        raise RconsqlError(f"{file}: the extension is not that of --format {chosen}. Change one.")
    return chosen or implied or "table"


@contextmanager
def _opened(file: str | None, spell: Callable[[str], str] = printable) -> Iterator[IO[bytes]]:
    """The file, or standard output. A terminal gets its control characters through `spell`."""
    with ExitStack() as stack:
        stream: IO[bytes]
        if file is None or file in _STANDARD_OUTPUT:
            if sys.stdout is None:
                raise RconsqlError("standard output is closed. Write to a file with -o.")
            stream = sys.stdout.buffer
        else:
            stream = stack.enter_context(stack.enter_context(replacing(file)).open("wb"))
        yield stack.enter_context(_spelling_out(stream, spell)) if stream.isatty() else stream
        stream.flush()


def _as_json(text: str) -> str:
    """The text with control characters in JSON's own escapes, which change no value."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text)


class _Spelling(io.RawIOBase):
    def __init__(self, terminal: IO[bytes], spell: Callable[[str], str]) -> None:
        self._terminal, self._spell = terminal, spell
        # A write may end in the middle of a character.
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self.has_spelled = False

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        text = self._decoder.decode(bytes(data))
        shown = "\n".join(map(self._spell, text.split("\n")))
        self.has_spelled |= shown != text
        self._terminal.write(shown.encode())
        return len(data)


@contextmanager
def _spelling_out(terminal: IO[bytes], spell: Callable[[str], str]) -> Iterator[IO[bytes]]:
    spelling = _Spelling(terminal, spell)
    with io.BufferedWriter(spelling) as stream:
        yield stream
    if spelling.has_spelled and spell is not _as_json:
        warn(
            "invisible characters are spelled out on a terminal, so a copy of this text has other "
            "names. For the exact text, write a file with -o."
        )
