"""The SQL for each column of the event table."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from rconsql.engines.duckdb_syntax import is_integer_type, is_time_type, let, sql_text
from rconsql.logs.columns.time_shapes import DUMMY_DATE, MIDNIGHT, UNITS_IN_A_SECOND, epoch_unit
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import UNNAMED, RawTable
from rconsql.logs.values import times
from rconsql.logs.values.attributes import as_text, typed_attribute, unless_missing
from rconsql.logs.values.date_orders import Dates
from rconsql.options.naming import option


class EventColumns(NamedTuple):
    sql: dict[str, str]
    """By the column's name in the event table."""
    order: tuple[str, ...]
    utc_columns: frozenset[str]
    """The other columns of times are local."""


def without_null_values(context: ReadContext, raw: RawTable) -> RawTable:
    """Apply --null-values to all but cases and activities, which are text as typed."""
    marks = ", ".join(map(sql_text, context.options.null_values or ()))
    blanked = [
        f"if({as_text(column)} IN ({marks}), NULL, {column.sql}) AS {column.sql}"
        for name, column in raw.columns.items()
        if marks and name not in (raw.layout.roles.case, *raw.layout.activity_parts)
    ]
    if not blanked:
        return raw
    return replace(raw, relation=f"(SELECT * REPLACE ({', '.join(blanked)}) FROM {raw.relation})")


def event_columns(context: ReadContext, raw: RawTable) -> EventColumns:
    layout, roles = raw.layout, raw.layout.roles
    case = raw.columns[roles.case]
    typed: dict[str, str | times.Times] = {
        "case_id": case.sql if is_integer_type(case.sql_type) else as_text(case),
        "activity": _activity([as_text(raw.columns[part]) for part in layout.activity_parts]),
    }
    dates: Sequence[Dates] = ()
    if (found := _timestamp(context, raw)) is not None:
        typed["timestamp"], dates = found, found.dates
    for column, name in layout.names.items():
        # A delimiter at the end of each line makes a column without a name or values.
        has_value = f"{raw.columns[column].sql} IS NOT NULL"
        is_void = UNNAMED.fullmatch(column) and not context.has_row(raw.relation, has_value)
        if name not in ("case_id", "activity", "timestamp") and not is_void:
            typed[name] = typed_attribute(context, raw, column, dates)
    sql, in_utc = {}, {}
    for name, each in typed.items():
        if isinstance(each, str):
            sql[name] = each
        else:
            sql[name], in_utc[name] = times.settle_zone(context, raw.relation, name, each)
    utc_columns = frozenset(name for name in in_utc if in_utc[name])
    if raw.in_file_order and not context.options.ordering:
        return EventColumns(sql, (), utc_columns)
    order = tuple(dict.fromkeys(layout.names[column] for column in roles.order))
    return EventColumns(sql, tuple(name for name in order if name in sql), utc_columns)


def _activity(parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    joined = " || '+' || ".join(f"coalesce({part}, '')" for part in parts)
    return f"if(concat({', '.join(parts)}) = '', NULL, {joined})"


def _timestamp(context: ReadContext, raw: RawTable) -> times.Times | None:
    roles, options = raw.layout.roles, context.options
    if (name := roles.timestamp) is None:
        _warn_of_unused_time(context, raw)
        return None
    column, text = raw.columns[name], time_text(context, raw, name)
    is_typed = is_time_type(column.sql_type)
    value = column.sql if is_typed else unless_missing(as_text(column))
    if not context.has_row(raw.relation, f"{value} IS NOT NULL"):
        context.warn(f"the column {name!r} is empty, so the log is read as one without times.")
        _warn_of_unused_time(context, raw)
        return None
    if is_typed and roles.date is None:
        return times.typed_times(context, raw.relation, column)
    if pattern := options.timestamp_format or _epoch_format(context, raw, name):
        return times.formatted_times(context, text, pattern)
    return times.text_times(context, raw.relation, text, roles.date or name)


def _epoch_format(context: ReadContext, raw: RawTable, name: str) -> str | None:
    """The unit of a column that counts from 1970, if all of its numbers agree on one."""
    if raw.layout.times.shape(name) != "epoch":
        return None
    number = f"TRY_CAST(replace({unless_missing(as_text(raw.columns[name]))}, ',', '.') AS DOUBLE)"
    least, greatest = context.row(f"SELECT min({number}), max({number}) FROM {raw.relation}")
    if (unit := epoch_unit(least, greatest)) is not None:
        # 2024030109 may be an hour of 1 March 2024, and .NET's ticks look like a time in 1990.
        year = datetime.fromtimestamp(least / UNITS_IN_A_SECOND[unit], UTC).year
        if not 1995 <= year <= datetime.now(UTC).year + 1:
            context.warn(
                f"the numbers in {name!r} are read as a count from 1970, which starts the log in "
                f"{year}. Confirm that with {option('timestamp_format', unit)}, or give it their "
                "pattern."
            )
    return unit


def _warn_of_unused_time(context: ReadContext, raw: RawTable) -> None:
    roles = raw.layout.roles
    if context.options.ordering or raw.in_file_order:
        return
    is_numbered = roles.timestamp is None and bool(roles.order)
    if is_numbered and context.options.timestamp is not None:
        return
    order = f"the numbers in {roles.order[0]!r}" if is_numbered else "the rows"
    if setting := raw.layout.times.unused_time(roles):
        context.warn(
            "no column with a usual name for the timestamp holds times, so events keep the order "
            f"of {order}. To order them by time, name it: {setting}."
        )
    elif not is_numbered:
        context.warn(
            "no column is known to hold times, so events keep the order of the rows. If that is "
            f"not their order, name the column that gives it with {option('timestamp')} or "
            f"{option('order')}."
        )


def time_text(context: ReadContext, raw: RawTable, name: str) -> str:
    """SQL for the timestamp column as text, with the date column before a mere time of day."""
    text = as_text(raw.columns[name])
    if raw.layout.roles.date is None:
        return text
    date = f"regexp_replace({as_text(raw.columns[raw.layout.roles.date])}, '{MIDNIGHT}', '')"
    clock = f"regexp_replace({unless_missing(text)}, '{DUMMY_DATE}', '')"
    if context.options.timestamp_format is None:  # 130000 is 13:00:00.
        if raw.layout.times.is_clock_in_digits(name):  # A number has lost its leading zeros.
            clock = let("t", clock, r"if(regexp_full_match(t, '\d{1,4}'), lpad(t, 6, '0'), t)")
        clock = rf"regexp_replace({clock}, '^(\d\d?)(\d\d)(\d\d)$', '\1:\2:\3')"
        date = rf"regexp_replace({date}, '^(\d{{4}})(\d\d)(\d\d)$', '\1-\2-\3')"
    has_own_date = rf"regexp_matches({clock}, '^\d+[-/.]\w+[-/.]\d+[T ]\d\d?:')"
    return f"if({has_own_date}, {text}, {date} || ' ' || {clock})"
