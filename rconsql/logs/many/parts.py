"""Reading each of many files with the reader of its format."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import duckdb

from rconsql.logs.columns.layout import FILE, ROW
from rconsql.logs.context import EmptyLogError, ReadContext
from rconsql.logs.formats.detection import EXTENSIONS, detect, read_format
from rconsql.logs.many.lake import read_lake
from rconsql.logs.many.members import SOURCE_FILE, Member, Part
from rconsql.logs.source.log_file import LogFile
from rconsql.messages.phrases import counted, first_line

# Two warnings say the same if they differ only in examples, counts and plurals.
_PARTICULARS = re.compile(r"'[^']*'|\d[\d,]*|s\b")


def read_parts(context: ReadContext, members: Sequence[Member]) -> list[Part]:
    """In the order of their first files."""
    contexts = [_context_of(member, context) for member in members]
    filled = [member for member in members if not _has_no_bytes(member)]
    parts: list[Part] = []
    if filled and _common_format(context, filled, contexts) == "parquet":
        parts, filled = read_lake(filled, contexts)
    for member in filled:
        try:
            parts.append(_read_part(member, contexts[member.index]))
        except EmptyLogError:
            continue
    if not parts:
        raise context.empty()
    read = {index for part in parts for index in part.sizes}
    if empty := [member.name for member in members if member.index not in read]:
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
            context.connection.execute(
                f"CREATE OR REPLACE TEMP TABLE {table} AS "
                f"SELECT *, {member.index} AS {FILE} FROM {raw.relation}"
            )
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            raise
        except duckdb.Error as error:
            raise context.error(
                f"cannot read the file ({first_line(error)}). Export it again."
            ) from None
    (last_row,) = context.row(f"SELECT max({ROW}) FROM {table}")
    raw = replace(raw, relation=table, stays_in_file=False)
    return Part(raw, {member.index: last_row + 1}, context.source, file.head.splitlines()[0])


def _warn_once(context: ReadContext, contexts: Sequence[ReadContext]) -> None:
    alike: dict[str, dict[str, str]] = {}
    for own in contexts:
        for warning in own.warnings.values():
            gist = _PARTICULARS.sub("", warning.removeprefix(own.source))
            alike.setdefault(gist, {}).setdefault(own.source, warning)
    for first, *others in (list(by_source.values()) for by_source in alike.values()):
        more = f" The like holds for {counted(len(others), 'more file')}." if others else ""
        context.warnings[first] = first + more
