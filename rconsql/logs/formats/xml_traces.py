"""Traces with their events, as XES and MXML have them, and the raw table that they make."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from rconsql.logs.columns.layout import Layout, Wanted, plan_layout, scan_needed
from rconsql.logs.columns.roles import CASE_PREFIX, named_column
from rconsql.logs.context import ReadContext
from rconsql.logs.formats import arrays
from rconsql.logs.formats.arrays import SparseColumn, SparseColumns
from rconsql.logs.raw_table import RawColumn, RawTable, is_cheap_to_copy
from rconsql.messages import counted, listing, shown
from rconsql.options.naming import option

NAME = "concept:name"
TIME = "time:timestamp"
TRACE_NAME = CASE_PREFIX + NAME


class _EventFound(Exception):
    """Ends the search for an event, with its place in the file."""


class XmlTraces:
    """What a scan gathers. Traces and events are numbered from 1, in the order of the file."""

    def __init__(
        self, context: ReadContext, wanted: Wanted, sought_event: int | None = None
    ) -> None:
        self.context, self.sought_event, self._wanted = context, sought_event, wanted
        self.traces = self.events = self.stray_events = 0
        self.of_traces, self.of_events = SparseColumns(context), SparseColumns(context)
        self.classifiers: dict[str, str] = {}
        self.classifier_keys = ""
        self._trace_numbers = [arrays.integers([])]
        self._new_trace_numbers: list[int] = []

    def wants(self, key: str) -> bool:
        return key in (NAME, TIME) or self._wanted(key) or key in self.classifier_keys

    def add_event(self, place: Callable[[], str]) -> None:
        self.events += 1
        self._new_trace_numbers.append(self.traces)
        if self.events == self.sought_event:
            raise _EventFound(place())

    def add_events(self, trace_numbers: pa.Array) -> None:
        self._trace_numbers += [arrays.integers(self._new_trace_numbers), trace_numbers]
        self._new_trace_numbers = []
        self.events += len(trace_numbers)

    def trace_numbers(self) -> pa.Array:
        """The trace of each event."""
        return pa.concat_arrays([*self._trace_numbers, arrays.integers(self._new_trace_numbers)])

    def columns(self) -> dict[str, tuple[SparseColumn, bool]]:
        """By name: the column, and whether it belongs to the trace."""
        found = {key: (column, False) for key, column in self.of_events.items()}
        for key, column in {NAME: SparseColumn(), **self.of_traces}.items():
            name = CASE_PREFIX + key if key in (NAME, TIME) else key
            if name == TRACE_NAME and name in found:  # Some exports repeat it on each event.
                found[f"event:{name}"] = found.pop(name)
            while name in found:
                name = CASE_PREFIX + name
            found[name] = (column, True)
        return found


def read_traces(context: ReadContext, scan: Callable[[XmlTraces], None]) -> RawTable:
    def gather(wanted: Wanted) -> XmlTraces:
        scan(traces := XmlTraces(context, wanted))
        if traces.stray_events and not traces.events:
            raise context.error(
                "its events are outside any trace, so they belong to no case. "
                "Export the log with traces, or as CSV with a case column."
            )
        if not traces.events:
            raise context.empty()
        if traces.stray_events:
            context.warn("events outside any trace are left out.")
        return traces

    def place(event: int) -> str:
        try:
            scan(XmlTraces(context, lambda key: False, event))
        except _EventFound as found:
            return str(found)
        return f"event {event}"

    traces, layout = scan_needed(context, gather, _plan)
    events, trace_numbers = arrays.counting(traces.events), traces.trace_numbers()
    if empty := traces.traces - len(pc.run_end_encode(trace_numbers).values):
        context.warn(f"left out {counted(empty, 'empty trace')}.")
    trace_indices = pc.subtract(trace_numbers, arrays.integer(1))
    found, columns = traces.columns(), {}
    values: list[pa.Array] = []
    for name in layout.needed:
        column, is_of_trace = found[name]
        dense = column.dense(arrays.counting(traces.traces) if is_of_trace else events)
        if name == layout.roles.case == TRACE_NAME:
            dense = _distinct_names(dense, context)
        columns[name] = RawColumn(f"c{len(values)}", content=column.content, is_of_case=is_of_trace)
        if is_of_trace and not is_cheap_to_copy(_copied_size(dense, trace_indices), traces.events):
            of_traces = pa.chunked_array(dense).combine_chunks()
            values.append(pa.DictionaryArray.from_arrays(trace_indices, of_traces))
        else:
            values.append(dense.take(trace_indices) if is_of_trace else dense)
    relation = arrays.register(context, values, events)
    raw = RawTable(relation, layout, columns, place, in_file_order=True, decimal=".")
    return replace(raw, repeats_values=any(isinstance(v, pa.DictionaryArray) for v in values))


def _copied_size(of_traces: pa.Array, trace_indices: pa.Array) -> int:
    """The size of the traces' values, if each event had a copy."""
    return int(pc.sum(pc.binary_length(of_traces).take(trace_indices)).as_py() or 0)


def _plan(traces: XmlTraces) -> Layout:
    context, options, header = traces.context, traces.context.options, list(traces.columns())
    if options.activity is None and options.classifier is None and NAME not in header:
        raise context.error(
            f"no event has a {NAME!r}. Name the activity with {option('activity')}: one of "
            f"{listing(header)}."
        )
    case = TRACE_NAME if options.case is None else options.case
    if options.case is not None and CASE_PREFIX + case in header:
        case = CASE_PREFIX + case
    completed = replace(options, case=case, activity=options.activity or NAME)
    if options.timestamp is None and TIME in header:
        completed = replace(completed, timestamp=TIME)
    classifier = _classifier_keys(traces, header)
    return plan_layout(header, context, completed, classifier=classifier)


def _classifier_keys(traces: XmlTraces, header: Sequence[str]) -> list[str]:
    context = traces.context
    chosen = context.options.classifier
    if chosen is None:
        return []
    declared = {name.casefold(): keys for name, keys in traces.classifiers.items()}
    keys = traces.classifiers.get(chosen, declared.get(chosen.casefold()))
    if keys is None:
        known = {column.casefold() for column in header}
        if any(key.strip().casefold() not in known for key in chosen.split(",")):
            raise context.error(
                f"no classifier or keys {shown(chosen)}. Give {option('classifier')} one of the "
                f"declared classifiers ({listing(traces.classifiers)}), or keys between commas "
                f"({listing(header)})."
            )
        return chosen.split(",")
    # Spaces separate the keys, and a key that holds spaces may or may not be in quotes.
    words, found = keys.replace("'", " ").split()[:100], []
    while words:
        sizes = range(len(words), 0, -1)
        size = next((size for size in sizes if " ".join(words[:size]) in header), 1)
        found.append(
            named_column(" ".join(words[:size]), header, option("classifier"), context.source)
        )
        words = words[size:]
    return found


def _distinct_names(names: pa.ChunkedArray, context: ReadContext) -> pa.Array:
    """A trace without a name of its own gets its number in the file: `#7`, `order#7`."""
    is_blank = pc.equal(pc.binary_length(names), arrays.integer(0))
    if pc.count_distinct(names).as_py() == len(names) and not pc.any(is_blank).as_py():
        return names
    written = names.to_pylist()
    taken, seen, distinct, repeats = set(written), set(), [], []
    for number, name in enumerate(written, 1):
        if name and name in seen:
            repeats.append(name)
        if not name or name in seen:
            name = f"{name or ''}#{number}"
            while name in taken:
                name += "'"
            taken.add(name)
        seen.add(name)
        distinct.append(name)
    if repeats:
        context.warn(
            f"{counted(len(repeats), 'trace')} with the name of an earlier one, such as "
            f"{shown(repeats[0])}: each stays a case, with # and its number after the name."
        )
    return arrays.texts(distinct)
