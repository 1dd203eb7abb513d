"""OCEL 2.0 and 1.0 in SQLite."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from rconsql.engines.duckdb_syntax import sql_name
from rconsql.logs.formats.ocel.object_log import ObjectLog
from rconsql.logs.source.log_file import LogFile
from rconsql.messages.phrases import counted, first_line, shown

_OWN_COLUMNS = ("ocel_id", "ocel_time", "ocel_changed_field")


def read_sqlite(file: LogFile, log: ObjectLog) -> None:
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
        # A view is a query of the file's author, which may never end.
        tables = connection.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        self.tables = {name for (name,) in tables}

    def read_version_1(self) -> None:
        """That standard has no SQLite form. These are the three tables that pm4py writes."""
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
