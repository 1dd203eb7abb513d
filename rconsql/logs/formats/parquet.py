"""Parquet. The events stay in the file, and DuckDB reads them as each query needs them."""

from base64 import b64decode
from collections.abc import Mapping
from dataclasses import replace

import duckdb

from rconsql.engines.duckdb_syntax import sql_name
from rconsql.errors import RconsqlError
from rconsql.logs.columns.layout import ROW, plan_layout
from rconsql.logs.columns.time_shapes import JUDGED_VALUES
from rconsql.logs.context import ReadContext
from rconsql.logs.formats.text_table import SAMPLE_ROWS
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawColumn, RawTable
from rconsql.logs.source import LogFile
from rconsql.messages import first_line


def read(file: LogFile) -> RawTable:
    context = file.context
    path = file.sql_path()
    if path is None:
        return _read_with_arrow(file)
    scan = f"read_parquet({path}, hive_partitioning = false)"
    try:
        described = context.rows(f"DESCRIBE FROM {scan}")
        header, instants = written_columns(context, path)
    except (duckdb.Error, UnicodeDecodeError) as error:
        raise _damaged(file, error) from None
    if len(set(header)) != len(described) or "file_row_number" in map(str.lower, header):
        return _read_with_arrow(file)
    found = {
        name: scanned_column(duckdb_name, sql_type, name in instants)
        for name, (duckdb_name, sql_type, *_) in zip(header, described, strict=True)
    }
    return in_place(context, context.options, scan, found)


def in_place(
    context: ReadContext,
    options: ReadOptions,
    scan: str,
    found: Mapping[str, RawColumn],
    numbering: str = f"file_row_number AS {ROW}",
) -> RawTable:
    """The needed ones of the columns `found`, which `scan` reads from one file or from many."""
    layout = plan_layout(
        list(found), context, options, lambda name: _first_values(context, scan, found[name].sql)
    )
    columns = {name: replace(found[name], sql=f"c{at}") for at, name in enumerate(layout.needed)}
    select = "".join(f"{found[name].sql} AS {column.sql}, " for name, column in columns.items())
    relation = f"(SELECT {select}{numbering} FROM {scan})"
    return RawTable(
        relation, layout, columns, lambda row: f"row {row + 1}", stays_in_file=True, decimal="."
    )


def _first_values(context: ReadContext, scan: str, column: str) -> list[str]:
    rows = context.rows(
        f"SELECT v::VARCHAR FROM (SELECT {column} AS v FROM {scan} LIMIT {SAMPLE_ROWS}) "
        f"WHERE v IS NOT NULL LIMIT {JUDGED_VALUES}"
    )
    return [text for (text,) in rows]


def scanned_column(name: str, sql_type: str, is_instant: bool) -> RawColumn:
    if is_instant and sql_type == "TIMESTAMP":
        instant = f"make_timestamptz(epoch_us({sql_name(name)}))"
        return RawColumn(instant, "TIMESTAMP WITH TIME ZONE", "as typed")
    return RawColumn(sql_name(name), sql_type, "as typed")


def _is_instant(physical_type: str | None, converted_type: str | None, has_logical: bool) -> bool:
    """Older writers, and Spark to this day, store instants in ways that do not name a zone."""
    is_timestamp = (converted_type or "").startswith("TIMESTAMP_")
    return physical_type == "INT96" or (is_timestamp and not has_logical)


def written_columns(context: ReadContext, path: str) -> tuple[list[str], set[str]]:
    """The top-level names, and those that hold instants which DuckDB takes for local times.

    DuckDB's own scan renames columns that differ only in letter case.
    """
    query = (
        "SELECT name, coalesce(num_children, 0), type, converted_type, logical_type IS NOT NULL "
        f"FROM parquet_schema({path})"
    )
    names, instants, nested = [], set(), 0
    for name, children, *types in context.rows(query)[1:]:
        if nested:
            nested -= 1
        else:
            names.append(name)
            if _is_instant(*types):
                instants.add(name)
        nested += children
    if instants:
        query = f"SELECT value FROM parquet_kv_metadata({path}) WHERE key = 'ARROW:schema'"
        instants -= _local_to_arrow(*context.row(query))
    return names, instants


def _local_to_arrow(stored_schema: bytes | None = None) -> set[str]:
    """Arrow keeps its own schema in a file, which tells the times that never had a zone."""
    if stored_schema is None:
        return set()
    import pyarrow as pa

    try:
        schema = pa.ipc.read_schema(pa.py_buffer(b64decode(stored_schema)))
    except (pa.ArrowException, OSError, ValueError):
        return set()
    return {each.name for each in schema if pa.types.is_timestamp(each.type) and not each.type.tz}


def _read_with_arrow(file: LogFile) -> RawTable:
    """For the rare file that DuckDB cannot open by name, or whose rows it cannot number."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from rconsql.logs.formats.frames import read_frame

    with file.open() as stream:
        try:
            # In nanoseconds, a placeholder such as 9999-12-31 would wrap around.
            opened = pq.ParquetFile(stream, coerce_int96_timestamp_unit="us")
            table = opened.read()
        except (pa.ArrowException, OSError, ValueError) as error:
            raise _damaged(file, error) from None
    old_style = {column.path for column in opened.schema if column.physical_type == "INT96"}
    old_style -= _local_to_arrow((opened.metadata.metadata or {}).get(b"ARROW:schema"))
    for index, name in enumerate(table.column_names):
        if name in old_style:
            table = table.set_column(index, name, table[index].cast(pa.timestamp("us", "UTC")))
    return read_frame(table, file.context)


def _damaged(file: LogFile, error: Exception) -> RconsqlError:
    return file.context.error(
        f"the file is truncated, damaged or not Parquet ({first_line(error)}). Export it again."
    )
