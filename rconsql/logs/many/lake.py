"""Parquet files, queried in place. Those of one schema are one scan, however many they are."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import duckdb

from rconsql.logs.columns.layout import FILE, ROW, plan_layout
from rconsql.logs.columns.roles import is_usual, usual_column
from rconsql.logs.context import ReadContext
from rconsql.logs.formats import parquet
from rconsql.logs.formats.object_lists import has_object_column
from rconsql.logs.many.members import Member, Part, by_file
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawColumn, RawTable
from rconsql.logs.source.log_file import LogFile

_SCAN_COLUMNS = {"file_index", "file_row_number"}


def read_lake(
    members: Sequence[Member], contexts: Sequence[ReadContext]
) -> tuple[list[Part], list[Member]]:
    """The parts, and the files that must be read one by one, which also names a damaged one."""
    groups: dict[object, list[tuple[Member, str, int]]] = {}
    others = []
    for member in members:
        context = contexts[member.index]
        path = LogFile(member.path, context).sql_path()
        if path is None or (footer := _footer(context, path)) is None:
            others.append(member)
            continue
        schema, rows = footer
        if rows:
            groups.setdefault((schema, *member.partitions), []).append((member, path, rows))
    parts = []
    for group in groups.values():
        alike, paths, sizes = zip(*group, strict=True)
        context = contexts[alike[0].index]
        raw = _scan(context, alike, paths)
        if has_object_column(context, raw):
            others += alike
            continue
        indices = (member.index for member in alike)
        parts.append(Part(raw, dict(zip(indices, sizes, strict=True)), context.source))
    return parts, others


def _footer(context: ReadContext, path: str) -> tuple[str, int] | None:
    """The file's schema and its number of rows, if it can be scanned with others."""
    try:
        schema, names, rows = context.row(
            "SELECT list((name, type, converted_type, logical_type, num_children))[2:]::VARCHAR, "
            f"list(lower(name)), (SELECT num_rows FROM parquet_file_metadata({path})) "
            f"FROM parquet_schema({path})"
        )
    except (duckdb.Error, UnicodeDecodeError):
        return None
    return (schema, rows) if _SCAN_COLUMNS.isdisjoint(names) else None


def _scan(context: ReadContext, members: Sequence[Member], paths: Sequence[str]) -> RawTable:
    scan = f"read_parquet([{', '.join(paths)}], hive_partitioning = false)"
    described = context.connection.execute(f"DESCRIBE FROM {scan}").fetchall()
    _, instants = parquet.written_columns(context, paths[0])
    found = {
        name: parquet.scanned_column(name, kind, name in instants) for name, kind, *_ in described
    }
    # A lake may be partitioned by its activity, so partitions take part in the choice of roles.
    options = _prefer_written(context, list(found), members[0].partitions)
    written = {name.casefold() for name in found}
    for key in members[0].partitions:
        if key.casefold() not in written:
            values = [member.partitions[key] for member in members]
            found[key] = RawColumn(by_file(values, "file_index::BIGINT"))
    layout = plan_layout(
        list(found),
        context,
        options,
        lambda name: parquet.first_values(context, scan, found[name].sql),
    )
    columns, select = {}, ""
    for number, name in enumerate(layout.needed):
        columns[name] = RawColumn(f"c{number}", found[name].sql_type, found[name].content)
        select += f"{found[name].sql} AS c{number}, "
    index = f"{[member.index for member in members]}[file_index::BIGINT + 1]"
    return RawTable(
        f"(SELECT {select}file_row_number AS {ROW}, {index} AS {FILE} FROM {scan})",
        layout,
        columns,
        lambda row: f"row {row + 1}",
        stays_in_file=True,
        decimal=".",
    )


def _prefer_written(
    context: ReadContext, header: Sequence[str], partitions: Collection[str]
) -> ReadOptions:
    """The folder date=2024-05-01 must not take the role of a column such as `start_time`."""
    options = context.options
    if options.timestamp is None and any(is_usual("timestamp", key) for key in partitions):
        return replace(options, timestamp=usual_column("timestamp", header, context.source))
    return options
