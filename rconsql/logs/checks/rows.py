"""Rows that cannot be events, and those that --lifecycle leaves out."""

import re
from dataclasses import dataclass

from rconsql.engines.duckdb_syntax import sql_name, sql_text
from rconsql.logs.columns.layout import ROW
from rconsql.logs.columns.roles import listing
from rconsql.logs.columns.time_shapes import CLOCK
from rconsql.logs.context import ReadContext, drop_remedy
from rconsql.logs.options import role_options
from rconsql.logs.raw_table import RawTable
from rconsql.logs.values.attributes import as_text, unless_missing
from rconsql.logs.values.event_columns import EventColumns, time_text
from rconsql.messages.phrases import counted, shown
from rconsql.options.naming import option


@dataclass(frozen=True)
class _Fault:
    condition: str
    """SQL over the raw table."""
    cause: str
    unreadable: str = "NULL"
    """SQL for the text that is not a time."""


def lifecycle_filter(context: ReadContext, raw: RawTable) -> str:
    """SQL for the rows that --lifecycle keeps."""
    if raw.layout.lifecycle is None or context.options.lifecycle is None:
        return "true"
    transition = as_text(raw.columns[raw.layout.lifecycle])
    keep = f"lower({transition}) = lower({sql_text(context.options.lifecycle.strip())})"
    cases, emptied, unmarked = context.row(
        f"SELECT count(*), count(*) FILTER (kept = 0), sum(unmarked) FROM ("
        f"SELECT count(*) FILTER ({keep}) AS kept, count(*) - count({transition}) AS unmarked "
        f"FROM {raw.relation} GROUP BY {raw.columns[raw.layout.roles.case].sql})"
    )
    if cases and emptied == cases:
        (found,) = context.row(f"SELECT list(DISTINCT {transition}) FROM {raw.relation}")
        raise context.error(
            f"no event has the transition {context.options.lifecycle!r}. Give "
            f"{option('lifecycle')} one of {listing(sorted(filter(None, found)))}."
        )
    if unmarked:
        context.warn(
            f"{option('lifecycle')} left out {counted(unmarked, 'event')} without a transition."
        )
    if emptied:
        context.warn(f"left out {counted(emptied, 'trace')} that {option('lifecycle')} made empty.")
    return keep


def has_gaps(context: ReadContext, name: str, columns: EventColumns) -> bool:
    """Whether any row lacks its case, its activity, its time or a value to order it by.

    Each test is a query of its own, which DuckDB can answer from a Parquet file's statistics.
    """
    essential = dict.fromkeys(["case_id", "activity", "timestamp", *columns.order])
    tests = [f"{sql_name(column)} IS NULL" for column in essential if column in columns.sql]
    tests += ["activity = ''", "typeof(case_id) = 'VARCHAR' AND case_id::VARCHAR = ''"]
    return any(context.row(f"SELECT 1 FROM {name} WHERE {test} LIMIT 1") for test in tests)


def bad_row_filter(context: ReadContext, raw: RawTable, columns: EventColumns, keep: str) -> str:
    """SQL for the rows that are sound. It is an error that others exist, unless they may go."""
    faults = _faults(context, raw, columns)
    is_bad = " OR ".join(f"({fault.condition})" for fault in faults)
    which = " ".join(f"WHEN {fault.condition} THEN {index}" for index, fault in enumerate(faults))
    unreadable = ", ".join(fault.unreadable for fault in faults)
    rows, bad_rows, row, index, text = context.row(
        f"SELECT count(*), count(fault), min({ROW}) FILTER (fault IS NOT NULL), "
        f"arg_min(fault, {ROW}), arg_min(text, {ROW}) FILTER (fault IS NOT NULL) FROM ("
        f"SELECT {ROW}, CASE {which} END AS fault, coalesce({unreadable}) AS text "
        f"FROM {raw.relation} WHERE {keep})"
    )
    if not bad_rows:
        return "true"
    fault = faults[index]
    is_time = fault.unreadable != "NULL"
    cause = f"{fault.cause} {shown(text)}" if is_time else fault.cause
    if context.options.drop_bad_rows and bad_rows < rows:
        context.warn(
            f"dropped {counted(bad_rows, 'bad row')}; the first, at {raw.place(row)}, has {cause}."
        )
        return f"NOT ({is_bad})"
    others = f" (one of {bad_rows:,} bad rows)" if bad_rows > 1 else ""
    remedies = [drop_remedy()] if bad_rows < rows else []
    if is_time:
        remedies.insert(0, _time_remedy(text))
    elif not remedies:
        remedies = [f"Choose other columns with {option('order')}, or {role_options()}."]
    raise context.error(f"the event has {cause}{others}. {' '.join(remedies)}", raw.place(row))


def _faults(context: ReadContext, raw: RawTable, columns: EventColumns) -> list[_Fault]:
    faults = [
        _Fault(f"coalesce(({columns.sql['case_id']})::VARCHAR, '') = ''", "no case"),
        _Fault(f"coalesce({columns.sql['activity']}, '') = ''", "no activity"),
    ]
    if "timestamp" in columns.sql and raw.layout.roles.timestamp is not None:
        text = unless_missing(time_text(context, raw, raw.layout.roles.timestamp))
        is_unreadable = f"coalesce(trim({text}), '') <> '' AND {columns.sql['timestamp']} IS NULL"
        faults.append(_Fault(is_unreadable, "the unreadable time", text))
    # A tie-breaker that the user did not ask for may have gaps.
    for name in columns.order if context.options.ordering else columns.order[:1]:
        cause = (
            "no time"
            if name == "timestamp"
            else f"no value in the {option('order')} column {name!r}"
        )
        faults.append(_Fault(f"({columns.sql[name]}) IS NULL", cause))
    return faults


def _time_remedy(text: str) -> str:
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return (
            f"Say what the number counts with {option('timestamp_format', 'unix-s')}, unix-ms, "
            "unix-us, unix-ns or excel."
        )
    if re.fullmatch(CLOCK, text.lower()):
        return (
            "If it is a time of day, name the column of dates too, as in "
            f"{option('timestamp', 'DATE,TIME')}, or sort with {option('order', 'DATE,TIME')}. "
            f"Describe other times with {option('timestamp_format')}."
        )
    if re.search(r"\d:\d\d.* (?![AP]M)[A-Z]{3,4}$", text):
        return (
            "The zone's name is unknown or has several meanings. Write an offset such as +05:30 "
            f"in its place, or make the name part of {option('timestamp_format')} to read all as "
            "UTC."
        )
    return (
        f"If it is a time, describe it with {option('timestamp_format')}, such as '%d.%m.%Y %H:%M'."
    )
