"""A log file or frame as an event table in DuckDB."""

import gzip
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.parsers import expat

import duckdb

from rconsql.compiler.event_table import ColumnKind, EventTable
from rconsql.errors import RconsqlError
from rconsql.logs.columns import find_roles
from rconsql.logs.options import ReadOptions


def _name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _kind(sql_type: str) -> ColumnKind:
    if sql_type.startswith(("TIMESTAMP", "DATE")):
        return "time"
    return "text" if sql_type == "VARCHAR" else "boolean" if sql_type == "BOOLEAN" else "number"


def _xes(path: Path, attributes: Collection[str] | None) -> Any:
    import pyarrow as pa

    rows: list[dict[str, Any]] = []
    stack: list[dict[str, Any]] = []
    names = {"concept:name": "activity", "time:timestamp": "timestamp"}

    def start(tag: str, found: dict[str, str]) -> None:
        if tag == "event":
            rows.append(dict(stack[-1]))
        elif (key := found.get("key")) and len(stack) > 1 and "value" in found:
            value: Any = found["value"]
            if tag in ("int", "float", "boolean"):
                value = value == "true" if tag == "boolean" else float(value)
            if len(stack) == 2 and key == "concept:name":
                stack[-1]["case_id"] = value
            elif key in names or attributes is None or key in attributes:
                stack[-1][names.get(key, key)] = value
        stack.append(rows[-1] if tag == "event" else {})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as stream:
        parser.ParseFile(stream)
    keys = dict.fromkeys(key for row in rows for key in row)
    return pa.table({key: [row.get(key) for row in rows] for key in keys})


def read_log(
    connection: duckdb.DuckDBPyConnection,
    log: object,
    options: ReadOptions,
    attributes: Collection[str] | None,
    name: str = "rconsql_events",
) -> EventTable:
    import pyarrow as pa

    in_file_order = False
    if isinstance(log, str | os.PathLike):
        path = Path(log)
        if not path.is_file():
            raise RconsqlError(f"{path}: no such file. Check the path.")
        if ".xes" in path.suffixes:
            log, in_file_order = _xes(path, attributes), True
        elif path.suffix == ".txt":
            traces = path.read_text().split()
            cases = [str(n) for n, trace in enumerate(traces, 1) for _ in trace]
            log = pa.table({"case_id": cases, "activity": list("".join(traces))})
        elif path.suffix == ".parquet":
            log = connection.read_parquet(str(path)).to_arrow_table()
        else:
            log = connection.read_csv(str(path)).to_arrow_table()
    table = pa.table(log)
    roles = find_roles(table.column_names, options, "the log")
    fixed = {roles.case: "case_id", roles.activity: "activity", roles.timestamp: "timestamp"}
    select = ", ".join(
        _name(column)
        + ("::TIMESTAMPTZ::TIMESTAMP" if column == roles.timestamp else "")
        + f" AS {_name(fixed.get(column, column))}"
        for column in table.column_names
    )
    connection.register("rconsql_raw", table)
    connection.execute(
        f"CREATE OR REPLACE TEMP TABLE {_name(name)} AS "
        f"SELECT {select}, row_number() OVER () AS rconsql_row FROM rconsql_raw"
    )
    described = connection.execute(f"DESCRIBE {_name(name)}").fetchall()[:-1]
    return EventTable(
        name=(name,),
        timestamp="timestamp" if roles.timestamp else None,
        order=() if in_file_order else tuple(fixed.get(c, c) for c in roles.order),
        row_number="rconsql_row",
        columns={row[0]: _kind(row[1]) for row in described},
    )
