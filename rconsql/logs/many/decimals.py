"""Gives the numbers of all files one decimal mark. Each file first settles its own."""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.logs.context import AmbiguousValueError, ReadContext
from rconsql.logs.many.members import Part
from rconsql.logs.raw_table import RawColumn
from rconsql.logs.values import amounts, numbers
from rconsql.logs.values.attributes import is_used_as_text, unless_missing
from rconsql.messages.phrases import shown
from rconsql.options.naming import option


def common_mark(context: ReadContext) -> str:
    return context.options.decimal or "."


def with_common_mark(
    context: ReadContext, name: str, columns: Sequence[tuple[Part, RawColumn]]
) -> list[RawColumn]:
    """The column `name` of each part. Unless it holds numbers in all of them, it stays as it is."""
    cells = [(part, column) for part, column in columns if column.content == "anything"]
    patterns = {mark: _pattern(context, name, mark) for mark in ".,"}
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
            marks[part.source] = own or _borrowed(context, part, name, text, alike)
    common = common_mark(context)
    return [
        column
        if marks.get(part.source, common) == common
        else replace(column, sql=_swapped(column.sql, patterns[marks[part.source]]))
        for part, column in columns
    ]


_HAS_MARK = "regexp_matches(v, '[.,]')"


def _pattern(context: ReadContext, name: str, mark: str) -> str:
    if is_used_as_text(context, name):
        return numbers.number_pattern(mark)
    return amounts.in_any_frame(numbers.amount_pattern(mark))


def _is_number(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {sql_text(pattern)})"


def _swapped(text: str, pattern: str) -> str:
    return f"if({_is_number(text, pattern)}, translate({text}, '.,', ',.'), {text})"


def _example(context: ReadContext, part: Part, column: RawColumn, condition: str) -> str | None:
    """A value `v` that meets the condition."""
    no_values = ", ".join(map(sql_text, ["", *(context.options.null_values or ())]))
    found = context.row(
        f"SELECT v FROM (SELECT {unless_missing(column.sql)} AS v FROM {part.raw.relation}) "
        f"WHERE v NOT IN ({no_values}) AND {condition} LIMIT 1"
    )
    return found[0] if found else None


def _borrowed(
    context: ReadContext, part: Part, name: str, text: str, alike: dict[str, Part]
) -> str:
    """The mark of the files with the very same header line, which likely have one source."""
    remedy = f"the decimal one with {option('decimal', '.')} or {option('decimal', ',')}."
    if len(alike) != 1:
        raise AmbiguousValueError(
            f"{part.source}: in the column {name!r}, {shown(text)} can have a decimal mark or a "
            f"thousands separator. Say which mark is {remedy}"
        )
    [(mark, other)] = alike.items()
    context.warn(
        f"numbers such as {shown(text)} in {part.source!r} get the decimal mark {mark!r}, "
        f"like those of {other.source!r}. Confirm or correct {remedy}",
        topic="borrowed decimal mark",
    )
    return mark
