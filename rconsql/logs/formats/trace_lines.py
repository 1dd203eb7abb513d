"""Plain text with one trace a line and one character an event."""

import re
import unicodedata
from itertools import chain, repeat

import pyarrow as pa

from rconsql.limits import MAX_PACKED_TEXT_BYTES
from rconsql.logs.columns.layout import plan_layout
from rconsql.logs.formats import arrays
from rconsql.logs.raw_table import PADDING, RawColumn, RawTable
from rconsql.logs.source import LogFile, TextFile
from rconsql.messages import counted, shown
from rconsql.options.naming import option

_SEPARATOR = re.compile(r"[\s,;|\x00-\x1f]")
_BATCH_EVENTS = 100_000


def read(file: LogFile) -> RawTable:
    context = file.context
    layout = plan_layout(["case_id", "activity"], context, context.options)
    if file.is_packed:
        _check_size(file)
    traces = _traces(file)
    events = "".join(traces)
    batches = range(0, len(events), _BATCH_EVENTS)
    activities = [arrays.texts(events[start : start + _BATCH_EVENTS]) for start in batches]
    numbers = (repeat(number, len(trace)) for number, trace in enumerate(traces, 1))
    cases = arrays.integers(chain.from_iterable(numbers)).cast(pa.large_string())
    relation = arrays.register(
        context, [cases, pa.chunked_array(activities)], arrays.counting(len(events))
    )
    columns = {"case_id": RawColumn("c0"), "activity": RawColumn("c1")}
    return RawTable(relation, layout, columns, lambda row: f"event {row}", in_file_order=True)


def _check_size(file: LogFile) -> None:
    """Each byte is an event, so a small packed file can hold more of them than fit in memory."""
    context = file.context
    for _ in file.blocks():
        if sum(context.unpacked.values()) > MAX_PACKED_TEXT_BYTES:
            context.refuse_past_limit(
                f"the text log unpacks to more than {MAX_PACKED_TEXT_BYTES:,} bytes, which is the "
                "limit. If it is a real log, unpack it first."
            )
            return


def _traces(file: LogFile) -> list[str]:
    context = file.context
    traces: list[str] = []
    last_line = 0
    for line, text in enumerate(TextFile(file).lines(), 1):
        if trace := unicodedata.normalize("NFC", text.strip(PADDING)):
            if context.options.log_format is None and (found := _SEPARATOR.search(trace)):
                raise context.error(
                    f"{shown(trace, 30)} holds {found[0]!r}, but in a text log each character is "
                    f"an event. Read a table with {option('log_format', 'csv')}, or confirm with "
                    f"{option('log_format', 'text')}.",
                    f"line {line}",
                )
            traces.append(trace)
            last_line = line
    if not traces:
        raise context.empty()
    if last_line > len(traces):
        context.warn(f"left out {counted(last_line - len(traces), 'empty trace')}.")
    return traces
