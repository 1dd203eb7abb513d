"""The SQL for each column of the event table."""

from dataclasses import dataclass

from rconsql.engines.duckdb_syntax import is_integer_type, is_time_type
from rconsql.logs import times
from rconsql.logs.attributes import as_text, typed_attribute
from rconsql.logs.raw_table import UNNAMED, RawTable
from rconsql.logs.request import Request


@dataclass(frozen=True)
class EventColumns:
    sql: dict[str, str]
    """By the column's name in the event table."""
    order: tuple[str, ...]


def event_columns(request: Request, raw: RawTable) -> EventColumns:
    layout, roles = raw.layout, raw.layout.roles
    case = raw.columns[roles.case]
    sql = {
        "case_id": case.sql if is_integer_type(case.sql_type) else as_text(case),
        "activity": _activity([as_text(raw.columns[part]) for part in layout.activity_parts]),
    }
    date_order = None
    if (found := _timestamp(request, raw)) is not None:
        sql["timestamp"], date_order = found.sql, found.date_order
    for column, name in layout.names.items():
        # A delimiter at the end of each line makes a column without a name or values.
        is_void = UNNAMED.fullmatch(column) and _is_empty(request, raw, column)
        if name not in ("case_id", "activity", "timestamp") and not is_void:
            sql[name] = typed_attribute(request, raw, column, date_order)
    if raw.in_file_order and not request.options.order:
        return EventColumns(sql, ())
    order = tuple(dict.fromkeys(layout.names[column] for column in roles.order))
    return EventColumns(sql, tuple(name for name in order if name in sql))


def _is_empty(request: Request, raw: RawTable, name: str) -> bool:
    has_value = f"{raw.columns[name].sql} IS NOT NULL"
    return not request.row(f"SELECT 1 FROM {raw.relation} WHERE {has_value} LIMIT 1")


def _activity(parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    joined = " || '+' || ".join(f"coalesce({part}, '')" for part in parts)
    return f"if(concat({', '.join(parts)}) = '', NULL, {joined})"


def _timestamp(request: Request, raw: RawTable) -> times.Times | None:
    name, options = raw.layout.roles.timestamp, request.options
    if name is None:
        if raw.time_like and not options.order and not raw.in_file_order:
            request.warn(
                "no column has a usual name for the timestamp, so events keep the order of the "
                f"rows. To order them by time, name it: --timestamp {raw.time_like[0]!r}."
            )
        return None
    column = raw.columns[name]
    if _is_empty(request, raw, name):
        request.warn(f"the column {name!r} is empty, so the log is read as one without times.")
        return None
    if is_time_type(column.sql_type):
        return times.typed_times(request, raw.relation, column)
    if options.timestamp_format is not None:
        return times.formatted_times(request, time_text(raw, name), options.timestamp_format)
    return times.text_times(request, raw.relation, time_text(raw, name), name, None)


def time_text(raw: RawTable, name: str) -> str:
    """SQL for the timestamp column as text, with the date column before a mere time of day."""
    text = as_text(raw.columns[name])
    if raw.layout.date is None:
        return text
    date = f"regexp_replace({as_text(raw.columns[raw.layout.date])}, '[T ]00:00:00$', '')"
    return rf"if(regexp_matches({text}, '^\d\d?:'), {date} || ' ' || {text}, {text})"
