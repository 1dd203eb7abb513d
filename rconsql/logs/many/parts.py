"""Reads each of many files with the reader of its format, and like Parquet files as one scan."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

import duckdb

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.errors import RconsqlError
from rconsql.files.sets import FileSet
from rconsql.logs.columns.layout import FILE, ROW
from rconsql.logs.columns.roles import is_usual, usual_column
from rconsql.logs.context import EmptyLogError, NoSuchCasesError, ReadContext
from rconsql.logs.formats import parquet
from rconsql.logs.formats.detection import EXTENSIONS, detect, read_format
from rconsql.logs.formats.object_lists import has_object_column
from rconsql.logs.options import ReadOptions
from rconsql.logs.raw_table import RawColumn, RawTable, held_once
from rconsql.logs.source import LogFile
from rconsql.messages import counted, first_line, listing
from rconsql.options.naming import option

SOURCE_FILE = "source_file"

_NO_VALUE = ("", "__HIVE_DEFAULT_PARTITION__", "NULL")

# Two warnings say the same if they differ only in examples, counts and plurals.
_PARTICULARS = re.compile(r"'[^']*'|\d[\d,]*|s\b")

_SCAN_COLUMNS = {"file_index", "file_row_number"}


@dataclass(frozen=True)
class Member:
    """One file among many, and the attributes that its path gives to its events."""

    index: int
    path: Path
    name: str
    """The value of `source_file` on its events."""
    partitions: Mapping[str, str | None]
    """The folder year=2024 gives {"year": "2024"}."""


@dataclass(frozen=True)
class Part:
    """Files of one layout. The relation has the column FILE, and ROW starts anew in each file."""

    raw: RawTable
    sizes: Mapping[int, int]
    """By the index of each file, a number above that of its last row."""
    source: str
    """What messages call its first file."""
    heading: bytes = b""
    """The first line of a file of text."""


def members_of(files: FileSet) -> list[Member]:
    _refuse_table_formats(files)
    # In lake/year=2024/*.parquet, the year is a partition although it is above the pattern.
    above = list(takewhile(lambda folder: "=" in folder, reversed(files.root.parts)))[::-1]
    members = []
    for index, path in enumerate(files.paths):
        name = os.fsencode(files.name_of(path)).decode(errors="replace")
        pairs = (folder.partition("=") for folder in [*above, *name.split("/")[:-1]])
        partitions = {
            unquote(key): None if value in _NO_VALUE else unquote(value).replace("\0", " ")
            for key, mark, value in pairs
            if key and mark
        }
        members.append(Member(index, path, name, partitions))
    return members


def by_file(values: Sequence[str | None], index: str = FILE) -> str:
    """SQL for the one of `values` that belongs to a row's file."""
    texts = ", ".join("NULL" if value is None else sql_text(value) for value in values)
    return f"([{texts}]::VARCHAR[])[{index} + 1]"


def _refuse_table_formats(files: FileSet) -> None:
    """Their folders keep deleted and replaced rows, which only their own logs tell apart."""
    # A link may lead into such a table, and a table's files may be links.
    spellings = [*map(os.path.abspath, files.paths), *map(os.path.realpath, files.paths)]
    parents = {parent for path in spellings for parent in Path(path).parents}
    for folder in sorted(parents):
        marks = {
            "Delta Lake": os.path.isdir(folder / "_delta_log"),
            "Hudi": os.path.isdir(folder / ".hoodie"),
            "Iceberg": os.path.isdir(folder / "metadata")
            and any((folder / "metadata").glob("*.metadata.json*")),
        }
        if kind := next((kind for kind, is_marked in marks.items() if is_marked), None):
            raise RconsqlError(
                f"{folder}: this is a table of {kind}, whose files also hold deleted and replaced "
                f"rows. Query it through its engine with {option('db')}, or export it as Parquet."
            )


def read_parts(context: ReadContext, members: Sequence[Member]) -> list[Part]:
    """In the order of their first files."""
    contexts = [_context_of(member, context) for member in members]
    filled = [member for member in members if not _has_no_bytes(member)]
    parts: list[Part] = []
    if filled and _common_format(context, filled, contexts) == "parquet":
        parts, filled = _read_lake(filled, contexts)
    refusals = {}
    for member in filled:
        try:
            parts.append(_read_part(member, contexts[member.index]))
        except EmptyLogError:
            continue
        except NoSuchCasesError as refusal:
            refusals[member.name] = refusal
    if not parts:
        raise next(iter(refusals.values()), context.empty())
    if refusals:
        context.warn(
            f"left out {listing(refusals, 3)}, where no event has an object of the type "
            f"{context.options.case!r}. If the type has another name there, rename it."
        )
    read = {index for part in parts for index in part.sizes}
    if empty := [m.name for m in members if m.index not in read and m.name not in refusals]:
        context.warn(f"no events in {counted(len(empty), 'file')}, such as {empty[0]!r}.")
    _warn_once(context, contexts)
    return sorted(parts, key=lambda part: min(part.sizes))


def _context_of(member: Member, context: ReadContext) -> ReadContext:
    attributes = context.attributes
    if attributes is not None:  # A reader that misses a name reads all columns, to list them.
        of_path = {name.casefold() for name in [SOURCE_FILE, *member.partitions]}
        attributes = [name for name in attributes if name.casefold() not in of_path]
    return replace(context, source=str(member.path), attributes=attributes, warnings={})


def _has_no_bytes(member: Member) -> bool:
    return member.path.is_file() and not member.path.stat().st_size


def _common_format(
    context: ReadContext, members: Sequence[Member], contexts: Sequence[ReadContext]
) -> str:
    examples: dict[str, str] = {}
    for member in members:
        found = detect(LogFile(member.path, contexts[member.index], EXTENSIONS))
        examples.setdefault(found, member.name)
    if len(examples) > 1:
        mixed = ", ".join(f"{name!r} is {found}" for found, name in examples.items())
        raise context.error(
            f"the files have different formats: {mixed}. Choose those of one format with a "
            "pattern, such as '*.csv'."
        )
    return next(iter(examples))


def _read_part(member: Member, context: ReadContext) -> Part:
    """The rows go into a table, so that the reader's scratch space is free for the next file."""
    table = f"rconsql_part_{member.index}"
    context.cleanup.callback(context.connection.execute, f"DROP TABLE IF EXISTS temp.{table}")
    with ExitStack() as cleanup:
        own = replace(context, cleanup=cleanup)
        try:
            file = LogFile(member.path, own, EXTENSIONS)
            raw = read_format(file, own)
            columns = raw.columns.values()
            cells = "".join(f"{held_once(own, raw, c.sql, table)} AS {c.sql}, " for c in columns)
            context.connection.execute(
                f"CREATE OR REPLACE TEMP TABLE {table} AS "
                f"SELECT {cells}{ROW}, {member.index} AS {FILE} FROM {raw.relation}"
            )
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            raise
        except duckdb.Error as error:
            raise context.error(
                f"cannot read the file ({first_line(error)}). Export it again."
            ) from None
    (last_row,) = context.row(f"SELECT max({ROW}) FROM {table}")
    if raw.repeats_values:  # Later stages expect text, and not the ENUMs of `held_once`.
        texts = (f"{c.sql}::VARCHAR AS {c.sql}" for c in columns if c.sql_type == "VARCHAR")
        table = f"(SELECT * REPLACE ({', '.join(texts)}) FROM {table})"
    raw = replace(raw, relation=table, stays_in_file=False)
    return Part(raw, {member.index: last_row + 1}, context.source, file.head.splitlines()[0])


def _warn_once(context: ReadContext, contexts: Sequence[ReadContext]) -> None:
    alike: dict[str, dict[str, tuple[str, str]]] = {}
    for own in contexts:
        for topic, warning in own.warnings.items():
            gist = _PARTICULARS.sub("", warning.removeprefix(own.source))
            alike.setdefault(gist, {}).setdefault(own.source, (topic, warning))
    for (topic, first), *others in (list(by_source.values()) for by_source in alike.values()):
        more = f" The like holds for {counted(len(others), 'more file')}." if others else ""
        context.warnings.setdefault(topic, first + more)


def _read_lake(
    members: Sequence[Member], contexts: Sequence[ReadContext]
) -> tuple[list[Part], list[Member]]:
    """Parquet files stay in place, and those of one schema are one scan, however many they are.

    Also returns the files that must be read one by one, which names a damaged one in its error.
    """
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
    if "INT96" in schema:  # Whether those times have a zone depends on who wrote the file.
        schema += str(sorted(parquet.written_columns(context, path)[1]))
    return (schema, rows) if _SCAN_COLUMNS.isdisjoint(names) else None


def _scan(context: ReadContext, members: Sequence[Member], paths: Sequence[str]) -> RawTable:
    scan = f"read_parquet([{', '.join(paths)}], hive_partitioning = false)"
    described = context.rows(f"DESCRIBE FROM {scan}")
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
    index = f"{[member.index for member in members]}[file_index::BIGINT + 1]"
    numbering = f"file_row_number AS {ROW}, {index} AS {FILE}"
    return parquet.in_place(context, options, scan, found, numbering)


def _prefer_written(
    context: ReadContext, header: Sequence[str], partitions: Collection[str]
) -> ReadOptions:
    """The folder date=2024-05-01 must not take the role of a column such as `start_time`."""
    options = context.options
    if options.timestamp is None and any(is_usual("timestamp", key) for key in partitions):
        return replace(options, timestamp=usual_column("timestamp", header, context.source))
    return options
