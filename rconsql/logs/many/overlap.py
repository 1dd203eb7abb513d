"""Cases and events that several files share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rconsql.logs.columns.layout import FILE, ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.many.parts import SOURCE_FILE, by_file
from rconsql.logs.raw_table import RawTable
from rconsql.messages import counted, shown
from rconsql.options.naming import option

_SAMPLED_EVENTS = 5_000
_FEWEST_RESTARTS = 5


@dataclass(frozen=True)
class FileRows:
    names: Sequence[str]
    starts: Sequence[int]
    """The number from which each file's rows count in the whole log."""

    @property
    def sql(self) -> str:
        """A query for each file's `start` and its index, `file`."""
        # A file without rows starts where the next one does.
        index_at = {start: index for index, start in enumerate(self.starts)}
        starts, indices = list(index_at), list(index_at.values())
        return f"SELECT unnest({starts}::BIGINT[]) AS start, unnest({indices}) AS file"


def keep_cases_apart(context: ReadContext, table: str, case: str, files: FileRows) -> None:
    """A case with the id of one in an earlier file gets its file's name: `7#north.xes`."""
    firsts = (
        f"(SELECT {case} AS id, min({FILE}) AS first FROM {table} WHERE {case} <> '' GROUP BY id)"
    )
    is_later = f"{case} = id AND {FILE} > first"
    renamed = f"{case} || '#' || {by_file(files.names)}"
    cases, example = context.row(
        f"SELECT count(DISTINCT ({case}, {FILE})), arg_min({renamed}, {ROW}) "
        f"FROM {table}, {firsts} WHERE {is_later}"
    )
    if not cases:
        return
    context.connection.execute(
        f"UPDATE {table} SET {case} = {renamed} FROM {firsts} WHERE {is_later}"
    )
    if context.options.case is None:
        context.warn(
            f"{counted(cases, 'trace')} with the name of one in an earlier file: each stays a "
            f"case, such as {shown(example)}. If the files overlap, these count twice."
        )


def warn_of_overlap(context: ReadContext, raw: RawTable, table: str, files: FileRows) -> None:
    if len(files.names) == 1:
        return
    apart = option("case", repr(SOURCE_FILE + "," + raw.layout.roles.case))
    has_times = context.has_row(f"(DESCRIBE {table})", "column_name = 'timestamp'")
    if has_times:
        count, case, one, other = _shared(context, table, "case_id, activity, timestamp", files)
        if count:
            context.warn(
                f"several files have the same case, activity and time for {counted(count, 'event')}"
                f", such as {one!r} and {other!r} in case {shown(case)}. Each copy counts: if the "
                "exports overlap, remove the copies."
            )
    order = f"(timestamp, {ROW})" if has_times else ROW
    if SOURCE_FILE in raw.layout.mentioned or _cases_start_anew(context, table, order, files):
        count, case, one, other = _shared(context, table, "case_id", files)
        if count:
            context.warn(
                f"several files hold events of {counted(count, 'case')}, such as {shown(case)} in "
                f"{one!r} and {other!r}, and one id is one case. If each file numbers its own "
                f"cases, keep them apart with {apart}."
            )


def _cases_start_anew(context: ReadContext, table: str, order: str, files: FileRows) -> bool:
    """Whether most cases in several files begin alike in each, as unrelated cases of one id do."""
    spanning, restarting = context.row(
        f"""
        WITH early AS (SELECT case_id FROM {table} LIMIT {_SAMPLED_EVENTS}),
        sampled AS MATERIALIZED (
            SELECT case_id, activity, {ROW}, {order} AS place
            FROM {table} SEMI JOIN early USING (case_id)
        ), openings AS (
            SELECT case_id, arg_min(activity, place) AS opening
            FROM sampled ASOF JOIN ({files.sql}) ON {ROW} >= start GROUP BY case_id, file
        )
        SELECT count(*), count(*) FILTER (is_alike) FROM (
            SELECT min(opening) = max(opening) AS is_alike
            FROM openings GROUP BY case_id HAVING count(*) > 1
        )"""
    )
    return bool(restarting >= _FEWEST_RESTARTS and restarting > spanning / 2)


def _shared(context: ReadContext, table: str, key: str, files: FileRows) -> tuple[Any, ...]:
    """How many values of `key` are in several files, then the first one's case and two files."""
    count, case, one, other = context.row(
        f"""
        WITH files AS ({files.sql}), repeated AS (
            SELECT case_id, min({ROW}) AS first, max({ROW}) AS last
            FROM {table} GROUP BY {key} HAVING first < last
        )
        SELECT count(*), arg_min(case_id::VARCHAR, first),
               arg_min(one.file, first), arg_min(other.file, first)
        FROM repeated
        ASOF JOIN files one ON first >= one.start
        ASOF JOIN files other ON last >= other.start
        WHERE one.file <> other.file"""
    )
    return count, case, files.names[one or 0], files.names[other or 0]
