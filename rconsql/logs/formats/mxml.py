"""MXML. Its fields take the keys that XES has for them."""

from rconsql.logs.context import is_too_long
from rconsql.logs.formats.xml_parser import XmlParser
from rconsql.logs.formats.xml_traces import NAME, TIME, XmlTraces, read_traces
from rconsql.logs.raw_table import Content, RawTable
from rconsql.logs.source import LogFile

_TRACE = ["WorkflowLog", "Process", "ProcessInstance"]
_EVENT = [*_TRACE, "AuditTrailEntry"]
_TRACE_DATA = [*_TRACE, "Data", "Attribute"]
_EVENT_DATA = [*_EVENT, "Data", "Attribute"]
_FIELDS: dict[str, tuple[str, Content]] = {
    "WorkflowModelElement": (NAME, "as typed"),
    "EventType": ("lifecycle:transition", "as typed"),
    "Timestamp": (TIME, "time"),
    "Originator": ("org:resource", "as typed"),
}


def read(file: LogFile) -> RawTable:
    return read_traces(file.context, lambda traces: _MxmlReader(file, traces).parser.read_all())


class _MxmlReader:
    def __init__(self, file: LogFile, traces: XmlTraces) -> None:
        self.traces = traces
        self.parser = XmlParser(file, "WorkflowLog", self._start, self._end, self._characters)
        self.field: tuple[str, Content] = ("", "anything")
        self.field_depth = 0
        self.text = ""

    def _start(self, attributes: dict[str, str]) -> None:
        path, traces = self.parser.path, self.traces
        if path == _EVENT:
            traces.add_event(self.parser.place)
        elif path == _TRACE:
            traces.traces += 1
            traces.of_traces[NAME].add(traces.traces, attributes.get("id", ""), "as typed")
        elif path[-1] in _FIELDS and path[:-1] == _EVENT:
            self.field, self.field_depth = _FIELDS[path[-1]], len(path)
        elif path in (_EVENT_DATA, _TRACE_DATA) and "name" in attributes:
            key = attributes["name"]
            # Converters repeat the fields as data, which must not replace the event's own.
            repeats_field = path == _EVENT_DATA and key in dict(_FIELDS.values())
            if not repeats_field:
                self.field, self.field_depth = (key, "anything"), len(path)

    def _characters(self, text: str) -> None:
        if self.field_depth:
            self.text += text
            if is_too_long(self.text):
                raise self.traces.context.value_too_long(self.parser.place())

    def _end(self) -> None:
        path, traces = self.parser.path, self.traces
        if len(path) != self.field_depth:
            return
        (key, content), text = self.field, self.text.strip()
        self.field_depth, self.text = 0, ""
        if text and traces.wants(key):
            if path == _TRACE_DATA:
                traces.of_traces[key].add(traces.traces, text, content)
            else:
                traces.of_events[key].add(traces.events, text, content)
