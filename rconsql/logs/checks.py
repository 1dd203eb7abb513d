"""Stage 5: refuses or drops the rows that cannot be events, and warns of what may mislead.

>>> example.show_events("case,activity,time", "7,Pay,1", "8,,2", drop_bad_rows=True)
log.csv: dropped 1 bad row; the first, at line 3, has no activity.
case_id | activity | time
'7' | 'Pay' | 1
"""

import re
from typing import NamedTuple

from rconsql.engines.duckdb_syntax import sql_name, sql_text
from rconsql.logs.columns.layout import ROW
from rconsql.logs.columns.time_shapes import CLOCK
from rconsql.logs.context import RESPELLED_IDS, ReadContext, drop_remedy
from rconsql.logs.options import role_options
from rconsql.logs.raw_table import RawTable
from rconsql.logs.values.attributes import as_text, unless_missing
from rconsql.logs.values.event_columns import EventColumns, time_text
from rconsql.messages import counted, listing, shown
from rconsql.options.naming import option

# What databases, R, pandas and spreadsheets write in an export where there is no value.
_NULL_MARKS = (
    *("NULL", "null", "Null", "(null)", "\\N", "NA", "N/A", "n/a", "#N/A"),
    *("<NA>", "NaN", "nan", "NaT", "None"),
)


class _Fault(NamedTuple):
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
    return any(context.has_row(name, test) for test in tests)


def bad_row_filter(context: ReadContext, raw: RawTable, columns: EventColumns, keep: str) -> str:
    """SQL for the sound rows. Any other row is an error, unless --drop-bad-rows is given."""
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
        remedies = [f"Choose other columns with {role_options()}, or with {option('order')}."]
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
        cause = f"no value in the {option('order')} column {name!r}"
        is_null = f"({columns.sql[name]}) IS NULL"
        faults.append(_Fault(is_null, "no time" if name == "timestamp" else cause))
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
            f"in its place, or make the name part of {option('timestamp_format')} "
            "to read all as UTC."
        )
    return (
        f"If it is a time, describe it with {option('timestamp_format')}, such as '%d.%m.%Y %H:%M'."
    )


def warn_of_doubts(
    context: ReadContext, raw: RawTable, table: str, columns: EventColumns, has_gaps: bool
) -> None:
    """The checks that --no-checks skips. Each gives aggregates, and one query computes them all."""
    has_times = "timestamp" in columns.sql
    texts = _texts_to_search(context, raw, columns)
    marks = ", ".join(map(sql_text, _NULL_MARKS))
    aggregates = {
        f"mark in {column}": f"min({sql_name(name)}) FILTER ({sql_name(name)} IN ({marks}))"
        for column, name in texts.items()
    }
    events = table
    if has_times and has_gaps:
        aggregates["untimed"] = "count(*) - count(timestamp)"
    if has_times and not columns.order:
        events = _with_steps_back(context, table, has_gaps)
        aggregates["disordered"] = f"count(DISTINCT case_id) FILTER ({ROW}_back)"
        aggregates["first disordered"] = f"arg_min(case_id, {ROW}) FILTER ({ROW}_back)"
    if finer := _finer_time(context, raw, columns):
        aggregates["tied"] = "count(*) - count(DISTINCT (case_id, timestamp))"
    if raw.columns[raw.layout.roles.case].sql_type == "VARCHAR":
        aggregates["respelled"] = f"bool_or({_is_respelled('case_id')})"
        is_rounded = r"contains(case_id, '+') AND regexp_full_match(case_id, '\d[.,]\d+[eE]\+\d\d')"
        aggregates["rounded id"] = f"min(case_id) FILTER ({is_rounded})"
    if not aggregates:
        return
    row = context.row(f"SELECT {', '.join(aggregates.values())} FROM {events}")
    found = dict(zip(aggregates, row, strict=True))

    if rounded := found.get("rounded id"):
        context.warn(
            f"a spreadsheet seems to have rounded case ids such as {shown(rounded)}, so different "
            "cases may be read as one. Export the ids again, as text."
        )
    if found.get("respelled") or (len(context.file_names) > 1 and "respelled" in found):
        _warn_of_respelled_ids(context, table)
    if untimed := found.get("untimed"):
        context.warn(f"no timestamp on {counted(untimed, 'event')}, where no time bound can hold.")
    if cases := found.get("disordered"):
        context.warn(
            f"timestamps disagree with the order of the events in {counted(cases, 'trace')}, "
            f"first in {shown(found['first disordered'])}. The order in the file stands; use "
            f"{option('order', 'timestamp')} to go by time."
        )
    if found.get("tied"):
        context.warn(
            f"the column {raw.layout.roles.timestamp!r} has no time of day, so the events of one "
            f"day keep the order of the rows. To order them by time, give {finer}."
        )
    if marked := {column: mark for column in texts if (mark := found[f"mark in {column}"])}:
        written = sorted(set(marked.values()))
        setting = option("null_values", f"'{','.join(written)}'")
        context.warn(
            f"{' and '.join(written)} in {listing(marked)} is read as text. If it means no value, "
            f"give {setting}; if not, give {option('null_values', repr(''))}."
        )


def _is_respelled(text: str) -> str:
    """pandas makes 1001.0 of the id 1001, R 1e+05 of 100000, and some exports ="007" of 007."""
    return f"suffix({text}, '.0') OR contains({text}, 'e+') OR prefix({text}, '=')"


def _warn_of_respelled_ids(context: ReadContext, table: str) -> None:
    """Between files, a spreadsheet may also have made 7 of 007."""
    in_full = "coalesce(if(contains(id, 'e+'), TRY_CAST(id AS HUGEINT)::VARCHAR, NULL), upper(id))"
    ornaments = sql_text(r"""^[0'{="]+|[.,]0+$|[}"]$|[., ](\d{3})""")
    bare_id = rf"regexp_replace({in_full}, {ornaments}, '\1', 'g')"
    # Within one file, 007 and 7 were written differently on purpose.
    is_suspect = "true" if len(context.file_names) > 1 else f"bool_or({_is_respelled('id')})"
    count, one, other = context.row(
        f"""
        SELECT count(*), min(one), arg_min(other, one) FROM (
            SELECT min(id) AS one, max(id) AS other
            FROM (SELECT DISTINCT case_id AS id FROM {table})
            GROUP BY {bare_id} HAVING one <> other AND {is_suspect}
        )"""
    )
    if count:
        context.warn(
            f"case ids such as {shown(one)} and {shown(other)} differ only in their spelling, and "
            f"are read as different cases ({count:,} like that). If they are one, export the ids "
            "as text, spelled alike.",
            topic=RESPELLED_IDS,
        )


def _texts_to_search(context: ReadContext, raw: RawTable, columns: EventColumns) -> dict[str, str]:
    """The text attributes in use that may hold a mark such as NULL, as their format has no null."""
    if context.options.null_values is not None:
        return {}
    return {
        column: name
        for column, name in raw.layout.names.items()
        if name not in ("case_id", "activity")
        and (context.attributes is None or column in raw.layout.mentioned)
        and raw.columns[column].content == "anything"
        and columns.sql.get(name) == raw.columns[column].sql
    }


def _with_steps_back(context: ReadContext, table: str, has_gaps: bool) -> str:
    """The events, marked where the time is before that of the event above in the same case."""
    # A trace's events are adjacent, which spares the sort, unless --case regroups them.
    is_adjacent = context.options.case is None and not has_gaps
    window = "" if is_adjacent else f"PARTITION BY case_id, timestamp IS NULL ORDER BY {ROW}"
    return (
        f"(SELECT *, lag(case_id) OVER ({window}) = case_id "
        f"AND lag(timestamp) OVER ({window}) > timestamp AS {ROW}_back FROM {table})"
    )


def _finer_time(context: ReadContext, raw: RawTable, columns: EventColumns) -> str | None:
    """If dates alone order the events, the option that would add the time of day."""
    roles, times = raw.layout.roles, raw.layout.times
    if columns.order != ("timestamp",) or context.options.ordering or roles.timestamp is None:
        return None
    return times.unused_time(roles) if times.shape(roles.timestamp) == "date" else None
