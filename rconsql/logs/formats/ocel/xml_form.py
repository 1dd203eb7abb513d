"""OCEL 2.0 and 1.0 in XML.

Version 2.0 writes `<event id="e1">`. Version 1.0 writes `<event><string key="id" value="e1"/>`,
with the links and attributes in lists such as `<list key="omap">`.
"""

from rconsql.logs.context import is_too_long
from rconsql.logs.formats.ocel.object_log import Event, Object, ObjectLog
from rconsql.logs.formats.xml_parser import XmlParser
from rconsql.logs.source.log_file import LogFile

_EVENT = ["log", "events", "event"]
_OBJECT = ["log", "objects", "object"]
_VALUES = ([*_EVENT, "attributes", "attribute"], [*_OBJECT, "attributes", "attribute"])


def read_xml(file: LogFile, log: ObjectLog) -> None:
    parser = _Reader(file, log).parser
    for block in parser.text.blocks():
        parser.feed(block)
    parser.feed(b"", is_last=True)


class _Reader:
    def __init__(self, file: LogFile, log: ObjectLog) -> None:
        self.log = log
        self.parser = XmlParser(file, "log", self._start, self._end)
        self.parser.expat.buffer_text = True
        self.parser.expat.CharacterDataHandler = self._characters
        self.owner: Event | Object = Object("")
        self.attribute: dict[str, str] | None = None
        self.text = ""
        self.keyed: _KeyedEntry | None = None

    def _start(self, attributes: dict[str, str]) -> None:
        path, get = self.parser.path, attributes.get
        if self.keyed is not None:
            self.keyed.add(path[len(_EVENT) :], attributes)
        elif path in (_EVENT, _OBJECT) and attributes.keys().isdisjoint(("id", "type", "time")):
            self.keyed = _KeyedEntry(self.log)
        elif path == _EVENT:
            self.owner = self.log.add_event(get("id"), get("type"), get("time"))
        elif path == _OBJECT:
            self.owner = self.log.add_object(get("id"), get("type"))
        elif path in _VALUES:
            self.attribute, self.text = attributes, ""
        # Writers call a link `relationship`, `relobj` or `object`.
        elif path[:-1] == [*_EVENT, "objects"] and isinstance(self.owner, Event):
            self.owner.objects.append(self.log.text(get("object-id")))

    def _characters(self, text: str) -> None:
        if self.attribute is not None:
            self.text += text
            if is_too_long(self.text):
                raise self.log.context.value_too_long(self.parser.place())

    def _end(self) -> None:
        path = self.parser.path
        if self.keyed is not None and path in (_EVENT, _OBJECT):
            self.keyed.store(is_event=path == _EVENT)
            self.keyed = None
        if self.attribute is None or path not in _VALUES:
            return
        name, value = self.log.attribute_name(self.attribute.get("name")), self.log.text(self.text)
        if isinstance(self.owner, Event):
            self.owner.values[name] = value
        else:
            self.owner.set(name, self.log.text(self.attribute.get("time")), value)
        self.attribute = None


class _KeyedEntry:
    """An event or object of version 1.0. It is stored at its end, because its id may come last."""

    def __init__(self, log: ObjectLog) -> None:
        self.log = log
        self.fields: dict[str, str | None] = {}
        self.values: dict[str | None, str | None] = {}
        self.links: list[str | None] = []
        self.open_field = ""

    def add(self, tags: list[str], attributes: dict[str, str]) -> None:
        """`tags` lead from the entry to the element."""
        key, value = attributes.get("key"), self.log.text(attributes.get("value"))
        if len(tags) == 1:
            self.open_field = (key or "").strip().removeprefix("ocel:")
            self.fields[self.open_field] = value
        elif len(tags) == 2 and self.open_field == "omap":
            self.links.append(value)
        elif len(tags) == 2 and self.open_field in ("vmap", "ovmap"):
            is_nan = tags[-1] == "float" and value in ("nan", "NaN")
            self.values[key] = None if is_nan else value

    def store(self, is_event: bool) -> None:
        get, named = self.fields.get, self.log.attribute_name
        if is_event:
            event = self.log.add_event(get("id"), get("activity"), get("timestamp"))
            event.values = {named(key): value for key, value in self.values.items()}
            event.objects = self.links
        else:
            found = self.log.add_object(get("id"), get("type"))
            for key, value in self.values.items():
                found.set(named(key), None, value)
