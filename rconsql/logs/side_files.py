"""A small file beside the log, such as the holidays. It is unpacked and decoded as a log is."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from rconsql.engines.duckdb_opening import open_duckdb
from rconsql.errors import warn
from rconsql.limits import MAX_SIDE_FILE_LINES
from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.formats import arrays
from rconsql.logs.formats.detection import EXTENSIONS, FORMATS
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import PADDING
from rconsql.logs.source import LogFile, TextFile
from rconsql.logs.values.times import text_times


class Line(NamedTuple):
    place: str | None
    text: str
    """A workbook's cells stand between tabs."""


@contextmanager
def reading_beside_log(source: str) -> Iterator[ReadContext]:
    """The log's options, such as --encoding, do not describe such a file."""
    with open_duckdb() as engine, ExitStack() as cleanup:
        context = ReadContext(engine.connection, source, ReadOptions(), None, cleanup)
        yield context
    for message in context.warnings.values():
        warn(message)


def read_lines(path: Path, context: ReadContext) -> list[Line]:
    file = LogFile(path, context, EXTENSIONS | {".ics"})
    file.encoding_remedy = "save the file in the encoding UTF-8"
    lines: list[Line] = []
    for line in _lines(file):
        if "\0" in line.text:
            raise context.error("this is not text. Save it as text, CSV or .xlsx.", line.place)
        if len(lines) == MAX_SIDE_FILE_LINES:
            raise context.error(
                f"the file has more than {MAX_SIDE_FILE_LINES:,} lines, which is the limit. "
                "Keep only the years that you measure."
            )
        lines.append(line)
    return lines


def _lines(file: LogFile) -> Iterator[Line]:
    if not file.head.startswith(FORMATS["excel"].signature):
        for number, text in enumerate(TextFile(file).lines(), 1):
            yield Line(f"line {number}", text.rstrip("\r\n\x1a"))
        return
    from rconsql.logs.formats.workbook import visible_rows

    for place, cells in visible_rows(file):
        yield Line(place, "\t".join(" ".join(cell.strip(PADDING).split()) for cell in cells))


def read_dates(texts: Sequence[str], context: ReadContext) -> dict[str, date | None]:
    """Each text as the date that it would be in a log, or None if it is not in the calendar."""
    relation = arrays.register(context, [arrays.texts(texts)], arrays.counting(len(texts)))
    # Its warnings name options that describe the log, so the caller says what is in doubt.
    found = text_times(replace(context, warnings={}), relation, "c0", "date")
    rows = context.rows(f"SELECT c0, ({found.sql})::DATE FROM {relation} ORDER BY {ROW}")
    return {text: day if isinstance(day, date) else None for text, day in rows}
