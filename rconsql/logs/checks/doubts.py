"""Passes over the events that can only lead to a warning. --no-checks skips them all."""

from rconsql.engines.duckdb_syntax import sql_name, sql_text
from rconsql.logs.columns.layout import ROW
from rconsql.logs.columns.roles import listing
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import RawTable
from rconsql.logs.values.event_columns import EventColumns
from rconsql.messages.phrases import counted, shown
from rconsql.options.naming import option

# What databases, R, pandas and spreadsheets write in an export where there is no value.
_NULL_MARKS = (
    *("NULL", "null", "Null", "(null)", "\\N", "NA", "N/A", "n/a", "#N/A"),
    *("<NA>", "NaN", "nan", "NaT", "None"),
)


def warn_of_doubts(
    context: ReadContext, raw: RawTable, table: str, columns: EventColumns, has_gaps: bool
) -> None:
    """Each check gives some aggregates, and one query computes them all."""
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
        aggregates["id as float"] = "bool_or(suffix(case_id, '.0'))"
    if not aggregates:
        return
    row = context.row(f"SELECT {', '.join(aggregates.values())} FROM {events}")
    found = dict(zip(aggregates, row, strict=True))

    if found.get("id as float") or (len(context.file_names) > 1 and "id as float" in found):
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


def _warn_of_respelled_ids(context: ReadContext, table: str) -> None:
    """pandas makes 1001.0 of the id 1001, and a spreadsheet makes 7 of 007."""
    bare_id = r"regexp_replace(upper(id), '^[0'']+|[.,]0+$|[., ](\d{3})', '\1', 'g')"
    is_rounded = r"regexp_full_match(id, '\d[.,]\d+[eE]\+\d\d')"
    as_digits = "TRY_CAST(TRY_CAST(replace(id, ',', '.') AS DOUBLE) AS HUGEINT)::VARCHAR"
    # Within one file, 007 and 7 are two cases as typed.
    is_suspect = "true" if len(context.file_names) > 1 else "bool_or(suffix(id, '.0'))"
    count, one, other = context.row(
        f"""
        SELECT count(*), min(one), arg_min(other, one) FROM (
            SELECT min(id) AS one, max(id) AS other
            FROM (SELECT DISTINCT case_id AS id FROM {table})
            GROUP BY if({is_rounded}, {as_digits}, {bare_id}) HAVING one <> other AND {is_suspect}
        )"""
    )
    if count:
        context.warn(
            f"case ids such as {shown(one)} and {shown(other)} differ only in their spelling, and "
            f"are read as different cases ({count:,} like that). If they are one, export the ids "
            "as text, spelled alike."
        )


def _texts_to_search(context: ReadContext, raw: RawTable, columns: EventColumns) -> dict[str, str]:
    """The attributes in use that stayed text, in a format with no null of its own."""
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
