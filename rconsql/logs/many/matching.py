"""Which columns of different files are one, and what type and decimal mark they have together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rconsql.engines.duckdb_syntax import FLOAT_TYPES, column_kind, is_integer_type, sql_text
from rconsql.errors import RconsqlError
from rconsql.logs.columns.layout import Layout
from rconsql.logs.columns.roles import bare
from rconsql.logs.context import ReadContext
from rconsql.logs.many.parts import SOURCE_FILE, Part
from rconsql.logs.raw_table import RawColumn, RawTable, common_content
from rconsql.logs.values import numbers
from rconsql.logs.values.attributes import ambiguous_mark, as_text, is_used_as_text, unless_missing
from rconsql.logs.values.event_columns import time_text
from rconsql.messages import shown
from rconsql.options.naming import option

# Two usual headers differ in meaning if only one has such a word: `Activity` and `Activity ID`.
_TELLING_WORDS = {"case": (), "activity": ("id$", "de$"), "timestamp": ("start", "date$")}

_HAS_MARK = "regexp_matches(v, '[.,]')"


def leading_part(parts: Sequence[Part]) -> Part:
    """The part whose headers name the roles of all. The others must order events as it does."""
    lead = max(parts, key=lambda part: (_ordering(part), len(part.raw.layout.roles.order)))
    roles = lead.raw.layout.roles
    for part in parts:
        if _ordering(part) != _ordering(lead):
            raise RconsqlError(
                f"{part.source}: the file has no column like {roles.timestamp or roles.order[0]!r},"
                f" which orders the events of {lead.source}. Give it one, or leave the file out."
            )
        if len(part.raw.layout.activity_parts) != len(lead.raw.layout.activity_parts):
            raise RconsqlError(
                f"{part.source}: the classifier has other keys than in {lead.source}. Give "
                f"{option('classifier')} the keys between commas."
            )
    return lead


def warn_of_unlike_roles(context: ReadContext, parts: Sequence[Part]) -> None:
    """Headers may differ in spelling, but one file's `End Time` is not another's `Start Time`."""
    for role, words in _TELLING_WORDS.items():
        headers: dict[str, str] = {}
        passed_over = set()
        for part in parts:
            roles = part.raw.layout.roles
            if (column := getattr(roles, role)) and not (role == "timestamp" and roles.date):
                headers.setdefault(bare(column), f"{column!r} in {part.source!r}")
                passed_over |= set(map(bare, part.raw.layout.header)) - {bare(column)}
        meanings = {tuple(bool(re.search(word, name)) for word in words) for name in headers}
        if len(meanings) > 1 or (len(headers) > 1 and passed_over & headers.keys()):
            context.warn(
                f"the {role} is {' and '.join(headers.values())}, which may not mean the same. "
                f"Name one column that all files have with {option(role)}."
            )


def _ordering(part: Part) -> tuple[bool, bool]:
    """Whether the part has times, and whether anything orders its events."""
    roles = part.raw.layout.roles
    return roles.timestamp is not None, part.raw.in_file_order or bool(roles.order)


def common_names(parts: Sequence[Part], lead: Layout) -> list[dict[str, str]]:
    """For each part, the name that each of its columns has in the whole log.

    Columns match by their role, and otherwise by their names without letter case.
    """
    of_roles = {name for name in _role_columns(lead) if name is not None}
    spellings: dict[str, str] = {}
    renamings = []
    for part in parts:
        pairs = zip(_role_columns(part.raw.layout), _role_columns(lead), strict=False)
        names = {own: name for own, name in pairs if own is not None and name is not None}
        own_names = list(part.raw.layout.names)
        for own in (own for own in own_names if own not in names):
            name = spellings.setdefault(own.casefold(), own)
            if name in own_names:  # The file has both `cost` and `Cost`.
                name = own
            while name in of_roles or name in names.values() or name.casefold() == SOURCE_FILE:
                name += "_2"
            names[own] = name
        renamings.append(names)
    return renamings


def _role_columns(layout: Layout) -> list[str | None]:
    roles = layout.roles
    return [roles.case, roles.timestamp, layout.lifecycle, *layout.activity_parts, *roles.order]


def aligned_columns(
    context: ReadContext, raw: RawTable, names: Mapping[str, str]
) -> dict[str, RawColumn]:
    """A part's columns by their common names, with a date joined to its time of day."""
    columns = {name: raw.columns[own] for own, name in names.items()}
    if raw.layout.roles.date is not None and (clock := raw.layout.roles.timestamp) is not None:
        columns[names[clock]] = RawColumn(time_text(context, raw, clock))
    return columns


def common_column(sql: str, columns: Sequence[RawColumn]) -> RawColumn:
    """Where types disagree and are not all numbers, the values go through text."""
    types = {column.sql_type for column in columns}
    if len(types) == 1:
        return RawColumn(sql, types.pop(), common_content({column.content for column in columns}))
    if all(map(is_integer_type, types)):
        return RawColumn(sql, "HUGEINT" if types & {"UBIGINT", "HUGEINT"} else "BIGINT")
    if all(column_kind(each) == "number" for each in types):
        return RawColumn(sql, "DOUBLE")
    return RawColumn(sql)


def converted(column: RawColumn | None, common: RawColumn) -> str:
    """SQL for a part's column, which it may lack, in the common type."""
    if column is None:
        return f"NULL::{common.sql_type}"
    if column.sql_type == common.sql_type:
        return column.sql
    # Through text, the 32-bit 0.1 does not become 0.10000000149.
    is_via_text = common.sql_type == "VARCHAR" or column.sql_type in FLOAT_TYPES
    return f"({as_text(column) if is_via_text else column.sql})::{common.sql_type}"


def common_mark(context: ReadContext) -> str:
    return context.options.decimal or "."


def with_common_mark(
    context: ReadContext, name: str, columns: Sequence[tuple[Part, RawColumn]]
) -> list[RawColumn]:
    """The column `name` of each part, with one decimal mark. Each file first settles its own.

    Unless the column holds numbers in all parts, it stays as it is.
    """
    cells = [(part, column) for part, column in columns if column.content == "anything"]
    patterns = {mark: _number_pattern(context, name, mark) for mark in ".,"}
    fitting: dict[str, list[str]] = {}
    for part, column in cells:
        fitting[part.source] = [
            mark
            for mark in ".,"
            if not _example(context, part, column, f"NOT {_is_number('v', patterns[mark])}")
        ]
        if not fitting[part.source]:
            return [column for _, column in columns]
    marks = {source: fits[0] for source, fits in fitting.items() if len(fits) == 1}
    shown_by = {
        (part.heading, marks[part.source]): part for part, _ in cells if part.source in marks
    }
    for part, column in cells:
        if part.source not in marks and (text := _example(context, part, column, _HAS_MARK)):
            own = context.options.decimal or part.raw.decimal
            alike = {mark: each for (top, mark), each in shown_by.items() if top == part.heading}
            marks[part.source] = own or _mark_of_like_files(context, part, name, text, alike)
    common = common_mark(context)
    return [
        column
        if marks.get(part.source, common) == common
        else replace(column, sql=_with_marks_swapped(column.sql, patterns[marks[part.source]]))
        for part, column in columns
    ]


def _number_pattern(context: ReadContext, name: str, mark: str) -> str:
    if is_used_as_text(context, name):
        return numbers.number_pattern(mark)
    return numbers.in_any_frame(numbers.amount_pattern(mark))


def _is_number(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {sql_text(pattern)})"


def _with_marks_swapped(text: str, pattern: str) -> str:
    return f"if({_is_number(text, pattern)}, translate({text}, '.,', ',.'), {text})"


def _example(context: ReadContext, part: Part, column: RawColumn, condition: str) -> str | None:
    """A value `v` that meets the condition."""
    no_values = ", ".join(map(sql_text, ["", *(context.options.null_values or ())]))
    value, wanted = unless_missing(column.sql), f"v NOT IN ({no_values}) AND {condition}"
    return context.first_value(part.raw.relation, value, wanted)


def _mark_of_like_files(
    context: ReadContext, part: Part, name: str, text: str, alike: dict[str, Part]
) -> str:
    """The mark of the files with the very same header line, which likely have one source."""
    if len(alike) != 1:
        raise ambiguous_mark(part.source, name, text)
    [(mark, other)] = alike.items()
    context.warn(
        f"numbers such as {shown(text)} in {part.source!r} get the decimal mark {mark!r}, "
        f"like those of {other.source!r}. Confirm or correct the decimal one with "
        f"{option('decimal', '.')} or {option('decimal', ',')}.",
        topic="borrowed decimal mark",
    )
    return mark
