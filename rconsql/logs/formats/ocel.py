"""Object-centric logs: OCEL 2.0 and 1.0, in JSON, XML or SQLite. Each fills an `ObjectLog`."""

import json
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from rconsql.engines.duckdb_syntax import sql_name
from rconsql.logs.context import is_too_long
from rconsql.logs.formats.ocel_log import Event, Object, ObjectLog, flatten
from rconsql.logs.formats.xml_parser import XmlParser
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source import LogFile, TextFile
from rconsql.messages import counted, first_line, shown
from rconsql.options.naming import option

_EVENT = ["log", "events", "event"]
_OBJECT = ["log", "objects", "object"]
_VALUES = ([*_EVENT, "attributes", "attribute"], [*_OBJECT, "attributes", "attribute"])

_OWN_COLUMNS = ("ocel_id", "ocel_time", "ocel_changed_field")


def read(file: LogFile) -> RawTable:
    log = ObjectLog(file.context)
    if file.head.startswith(b"SQLite format 3"):
        _read_sqlite(file, log)
    elif file.rough_head.lstrip().startswith("<"):
        _XmlReader(file, log).parser.read_all()
    else:
        _read_json(file, log)
    return flatten(log)


def _read_json(file: LogFile, log: ObjectLog) -> None:
    context = file.context
    text = b"".join(TextFile(file).blocks()).decode()
    try:
        # Numbers stay as they are written: an object may be called 1e5.
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=lambda _: None)
        if "\\ud" in text or "\\uD" in text:
            json.dumps(document, ensure_ascii=False).encode()  # Half a surrogate pair is no text.
    except json.JSONDecodeError as error:
        raise context.error(
            f"the file is truncated or is not JSON ({error.msg}). Export it again.",
            f"line {error.lineno}",
        ) from None
    except (RecursionError, UnicodeError):
        raise context.error(
            "the JSON is nested too deeply, or has half a surrogate pair. Export it again."
        ) from None
    del text
    if isinstance(document, dict) and {"events", "objects"} <= document.keys():
        _read_json_2(document, log)
    elif isinstance(document, dict) and {"ocel:events", "ocel:objects"} <= document.keys():
        _read_json_1(document, log)
    else:
        raise context.error(
            "an OCEL file has both 'events' and 'objects', and this one has not. If it is a log "
            f"in another format, name that with {option('log_format')}."
        )


def _read_json_2(document: dict[str, Any], log: ObjectLog) -> None:
    for entry in _entries(document, "objects", log):
        found = log.add_object(entry.get("id"), entry.get("type"))
        for each in _entries(entry, "attributes", log):
            name = log.attribute_name(each.get("name"))
            found.set(name, log.text(each.get("time")), log.text(each.get("value")))
    for entry in _entries(document, "events", log):
        event = log.add_event(entry.get("id"), entry.get("type"), entry.get("time"))
        for each in _entries(entry, "attributes", log):
            event.values[log.attribute_name(each.get("name"))] = log.text(each.get("value"))
        links = _entries(entry, "relationships", log)
        event.objects = [log.text(link.get("objectId")) for link in links]


def _read_json_1(document: dict[str, Any], log: ObjectLog) -> None:
    objects = _member(document, "ocel:objects", dict, log)
    for name in objects:
        entry = _member(objects, name, dict, log)
        found = log.add_object(name, entry.get("ocel:type"))
        for key, value in _member(entry, "ocel:ovmap", dict, log).items():
            found.set(key, None, log.text(value))
    events = _member(document, "ocel:events", dict, log)
    for name in events:
        entry = _member(events, name, dict, log)
        event = log.add_event(name, entry.get("ocel:activity"), entry.get("ocel:timestamp"))
        values = _member(entry, "ocel:vmap", dict, log)
        event.values = {key: log.text(value) for key, value in values.items()}
        event.objects = [log.text(link) for link in _member(entry, "ocel:omap", list, log)]


def _entries(parent: dict[str, Any], key: str, log: ObjectLog) -> list[dict[str, Any]]:
    return [_member({key: entry}, key, dict, log) for entry in _member(parent, key, list, log)]


def _member(parent: dict[str, Any], key: str, kind: type, log: ObjectLog) -> Any:
    """The list or object under `key`, which is empty if there is none."""
    value = parent.get(key) or kind()
    if not isinstance(value, kind):
        wanted = "a list" if kind is list else "an object"
        raise log.context.error(
            f"{key[:60]!r} holds another value where OCEL has {wanted}. Export the log again."
        )
    return value


class _XmlReader:
    """Version 2.0 writes `<event id="e1">`, and 1.0 `<event><string key="id" value="e1"/>`.

    Version 1.0 has the links and attributes in lists such as `<list key="omap">`.
    """

    def __init__(self, file: LogFile, log: ObjectLog) -> None:
        self.log = log
        self.parser = XmlParser(file, "log", self._start, self._end, self._characters)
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


def _read_sqlite(file: LogFile, log: ObjectLog) -> None:
    try:
        with ExitStack() as stack:
            path = file.path.resolve()
            if file.is_packed:
                path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "log.sqlite")
                with path.open("wb") as copy:
                    copy.writelines(file.blocks())
            # Even to read, SQLite may make files beside the log, unless it is called immutable.
            is_in_use = any(Path(f"{path}-{end}").exists() for end in ("wal", "journal"))
            address = f"{path.as_uri()}?mode=ro&immutable={int(not is_in_use)}"
            connection = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database = _Database(connection, log)
            if "event" not in database.tables and "relations" in database.tables:
                database.read_version_1()
            else:
                database.read_objects()
                database.read_events()
    except (sqlite3.Error, OSError, UnicodeError) as error:
        raise file.context.error(
            f"cannot read the SQLite file ({first_line(error)!r}). Export it again."
        ) from None


class _Database:
    def __init__(self, connection: sqlite3.Connection, log: ObjectLog) -> None:
        self.connection, self.log = connection, log
        connection.execute("PRAGMA trusted_schema = OFF")
        # Views are not read: the file's author could have written one that never ends.
        tables = connection.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        self.tables = {name for (name,) in tables}

    def read_version_1(self) -> None:
        """OCEL 1.0 defines no SQLite form. These are the three tables that pm4py writes."""
        log = self.log
        for row in self._rows("objects", "ocel:oid", "ocel:type"):
            found = log.add_object(row.pop("ocel:oid"), row.pop("ocel:type"))
            for name, value in _present(row).items():
                found.set(name, None, value)
        for row in self._rows("events", "ocel:eid", "ocel:activity", "ocel:timestamp"):
            own = row.pop("ocel:eid"), row.pop("ocel:activity"), row.pop("ocel:timestamp")
            log.add_event(*own).values = _present(row)
        self._read_links("relations", "ocel:eid", "ocel:oid")

    def read_objects(self) -> None:
        log = self.log
        for row in self._rows("object", "ocel_id", "ocel_type"):
            log.add_object(row["ocel_id"], row["ocel_type"])
        for row in self._typed_rows("object"):
            if found := log.objects.get(row["ocel_id"]):
                changed = row.get("ocel_changed_field")
                for name, value in _attributes(row).items():
                    if name == changed or (changed is None and value is not None):
                        found.set(name, row.get("ocel_time"), value)

    def read_events(self) -> None:
        log = self.log
        for row in self._rows("event", "ocel_id", "ocel_type"):
            log.add_event(row["ocel_id"], row["ocel_type"], None)
        for row in self._typed_rows("event"):
            if event := log.events.get(row["ocel_id"]):
                event.time, event.values = row.get("ocel_time"), _attributes(row)
        self._read_links("event_object", "ocel_event_id", "ocel_object_id")

    def _read_links(self, table: str, event_column: str, object_column: str) -> None:
        unknown = {}
        for row in self._rows(table, event_column, object_column):
            if event := self.log.events.get(row[event_column]):
                event.objects.append(row[object_column])
            else:
                unknown[row[event_column] or ""] = True
        if unknown:
            self.log.context.warn(
                f"left out the links of {counted(len(unknown), 'event')} that the log does not "
                f"list, such as {shown(next(iter(unknown)))}. Check the export."
            )

    def _typed_rows(self, kind: str) -> Iterator[dict[str, Any]]:
        """Each type of event or object has a table of its own."""
        for mapping in list(self._rows(f"{kind}_map_type", "ocel_type_map")):
            yield from self._rows(f"{kind}_{mapping['ocel_type_map']}", "ocel_id")

    def _rows(self, table: str, *required: str) -> Iterator[dict[str, Any]]:
        """In the order in which they were written, with values as text."""
        described = []
        if self.connection.execute("SELECT lower(?)", [table]).fetchone()[0] in self.tables:
            query = "SELECT name, upper(type) FROM pragma_table_info(?)"
            described = self.connection.execute(query, [table]).fetchall()
        types = dict(described)
        if not types.keys() >= set(required):
            raise self.log.context.error(
                f"the SQLite file is not an OCEL log: it has no table {shown(table)} with "
                f"{' and '.join(required)}. Export the log as OCEL 2.0, or its events as CSV."
            )
        select = f"SELECT {', '.join(map(sql_name, types))} FROM {sql_name(table)} NOT INDEXED"
        for row in self.connection.execute(select):
            yield {
                name: self.log.text(bool(value) if kind == "BOOLEAN" and value in (0, 1) else value)
                for (name, kind), value in zip(described, row, strict=True)
            }


def _present(row: dict[str, Any]) -> dict[str, str | None]:
    """One table holds the attributes of all types, with NULL for those of the other types."""
    return {name: value for name, value in row.items() if value is not None}


def _attributes(row: dict[str, Any]) -> dict[str, str | None]:
    return {name: value for name, value in row.items() if name not in _OWN_COLUMNS}
