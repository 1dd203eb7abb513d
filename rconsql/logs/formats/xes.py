"""XES. Expat reads the file, except for the stretches that `xes_plain` proves to be plain."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache, partial

import pyarrow.compute as pc

from rconsql.errors import RconsqlError
from rconsql.logs.formats import arrays
from rconsql.logs.formats.arrays import SparseColumns
from rconsql.logs.formats.xes_plain import CONTENTS, NAN_SPELLINGS, PlainStretch, read_plain
from rconsql.logs.formats.xml_parser import GuardedParser, local_name
from rconsql.logs.formats.xml_traces import XmlTraces, read_traces
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source import LogFile

_EVENT_END = re.compile(rb"</((?:[\w.-]+:)?)event>")
_THREADS = min(os.cpu_count() or 1, 4)


def read(file: LogFile) -> RawTable:
    return read_traces(file.context, partial(_scan, file))


def _scan(file: LogFile, traces: XmlTraces) -> None:
    reader = _XesReader(file, traces)
    ahead: deque[tuple[bytes, Future[PlainStretch | None]]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for stretch in reader.stretches(reader.parser.text.blocks()):
            if not traces.events:  # The header may declare a classifier, whose keys are wanted.
                reader.take(stretch, None)
                continue
            ahead.append((stretch, pool.submit(read_plain, stretch, traces.wants, reader.prefix)))
            if len(ahead) > _THREADS + 1:
                stretch, plain = ahead.popleft()
                reader.take(stretch, plain.result())
        for stretch, plain in ahead:
            reader.take(stretch, plain.result())
    reader.parser.feed(b"", is_last=True)


class _XesReader:
    def __init__(self, file: LogFile, traces: XmlTraces) -> None:
        self.traces = traces
        self.wants = lru_cache(maxsize=4096)(traces.wants)
        self.opened: deque[str] = deque()
        """The open elements as they are written, from the innermost to the root."""
        self.parser = GuardedParser(file, "log")
        self.parser.expat.StartElementHandler = self._start
        # This drops the innermost element without the cost of calling a function in Python.
        self.parser.expat.EndElementHandler = self.opened.remove
        self.is_in_trace = self.is_in_event = False
        """Whether the latest element at depth 2 is a trace, and that at depth 3 an event of it."""
        self.is_after_event = False
        self.prefix = ""
        """The namespace prefix of the first event, as in `xes:event`."""

    @property
    def _event_end(self) -> bytes:
        return f"</{self.prefix}event>".encode()

    def stretches(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """The same bytes, in pieces that end with `</event>` where they can.

        The first piece ends with the first event, so that the log's header is read before the rest.
        """
        rest, is_in_header = b"", True
        for block in blocks:
            if is_in_header and (first := _EVENT_END.search(block)):
                self.prefix, is_in_header = first[1].decode(), False
                yield block[: first.end()]
                block = block[first.end() :]
            last = block.rfind(self._event_end)
            end = len(block) if last < 0 else last + len(self._event_end)
            yield b"".join((rest, memoryview(block)[:end]))
            rest = block[end:]
        yield rest

    def take(self, stretch: bytes, plain: PlainStretch | None) -> None:
        parser = self.parser
        if plain is not None and self.is_after_event and not self._holds_sought_event(plain):
            self._add(plain)
            parser.skip(len(stretch))
            return
        # The text `</event>` may be in a comment. It is a tag if it closes an open event.
        body = len(stretch.removesuffix(self._event_end))
        trace, event = f"{self.prefix}trace", f"{self.prefix}event"
        parser.feed(stretch[:body])
        was_in_event = list(self.opened)[:-1] == [event, trace]
        parser.feed(stretch[body:])
        is_between_events = list(self.opened)[:-1] == [trace]
        self.is_after_event = was_in_event and is_between_events and not parser.unparsed

    def _holds_sought_event(self, plain: PlainStretch) -> bool:
        sought = self.traces.sought_event
        return sought is not None and sought <= self.traces.events + len(plain.trace_numbers)

    def _add(self, plain: PlainStretch) -> None:
        traces = self.traces
        traces_before, events_before = arrays.integer(traces.traces), arrays.integer(traces.events)
        for found in plain.values:
            column = (traces.of_events if found.is_of_event else traces.of_traces)[found.key]
            before = events_before if found.is_of_event else traces_before
            column.extend(pc.add(found.owners, before), found.values)
            column.contents |= found.contents
        traces.add_events(pc.add(plain.trace_numbers, traces_before))
        traces.traces += plain.trace_numbers[-1].as_py()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        """Runs for every element, so the commonest case, an event's attribute, comes first."""
        self.opened.appendleft(name)
        depth, element = len(self.opened), local_name(name) if ":" in name else name
        if depth not in self.parser.safe_depths:
            self.parser.vet(name, attributes, depth)
        if depth == 4 and self.is_in_event and element in CONTENTS and "key" in attributes:
            self._keep(self.traces.of_events, self.traces.events, element, attributes)
        elif depth == 3:
            self._start_at_depth_3(element, attributes)
        elif depth == 2:
            self._start_at_depth_2(element, attributes)
        elif element in ("event", "trace"):
            raise self._misplaced(element)

    def _start_at_depth_3(self, element: str, attributes: dict[str, str]) -> None:
        self.is_in_event = self.is_in_trace and element == "event"
        if self.is_in_event:
            self.traces.add_event(self.parser.place)
        elif element in ("event", "trace"):
            raise self._misplaced(element)
        elif self.is_in_trace and element in CONTENTS and "key" in attributes:
            self._keep(self.traces.of_traces, self.traces.traces, element, attributes)

    def _start_at_depth_2(self, element: str, attributes: dict[str, str]) -> None:
        traces = self.traces
        self.is_in_trace = element == "trace"
        if element == "trace":
            traces.traces += 1
        elif element == "event":
            traces.stray_events += 1
        elif element == "classifier":
            name, keys = attributes.get("name", ""), attributes.get("keys", "")
            traces.classifiers[name] = keys
            if name.casefold() == (traces.context.options.classifier or "").casefold():
                traces.classifier_keys += keys
                self.wants.cache_clear()

    def _keep(
        self, columns: SparseColumns, owner: int, element: str, attributes: dict[str, str]
    ) -> None:
        key = attributes["key"]
        if self.wants(key) and (value := attributes.get("value")) is not None:
            column = columns[key]  # The column exists even if all its values are absent.
            if element != "float" or value not in NAN_SPELLINGS:
                column.add(owner, value, CONTENTS[element])

    def _misplaced(self, element: str) -> RconsqlError:
        return self.parser.error(
            f"the element {element!r} is inside {local_name(self.opened[1])!r}, where XES does not "
            "allow it. Mend the file or export it again."
        )
