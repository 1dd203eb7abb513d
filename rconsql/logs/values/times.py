"""Text and typed values as times. Those with a zone are converted to UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from rconsql.engines.duckdb_syntax import has_zone, let, local_as_instant, sql_text
from rconsql.errors import RconsqlError
from rconsql.logs.columns.layout import FILE
from rconsql.logs.columns.time_shapes import CLOCK, MONTHS, OFFSET, SPELLED, ZONED, ZONES
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import RawColumn, trimmed
from rconsql.logs.values.date_orders import Dates, settle_orders
from rconsql.messages import first_line, shown
from rconsql.options.naming import option

# DuckDB's own cast takes much that is not a time, so it sees only text of this shape.
_ISO = rf"\d{{4}}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?(?:Z|{OFFSET})?)?"
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?)?"
_PARTS = "['first', 'second', 'third', 'hours', 'minutes', 'seconds', 'fraction', 'half', 'zone']"
_MICROSECONDS_IN = {"unix-s": 10**6, "unix-ms": 10**3, "unix-us": 1}
_ROWS_SAMPLED_FOR_ZONES = 1000

_JAVA_CODES = {
    **dict.fromkeys(["yyyy", "YYYY", "uuuu"], "%Y"),
    **dict.fromkeys(["yy", "YY"], "%y"),
    **dict.fromkeys(["MMMM", "MONTH"], "%B"),
    **dict.fromkeys(["MMM", "MON"], "%b"),
    **dict.fromkeys(["MM", "M"], "%m"),
    **dict.fromkeys(["dd", "DD", "d", "D"], "%d"),
    **dict.fromkeys(["HH24", "HH", "H"], "%H"),
    **dict.fromkeys(["HH12", "hh", "h"], "%I"),
    **dict.fromkeys(["mm", "MI", "m"], "%M"),
    **dict.fromkeys(["ss", "SS", "s"], "%S"),
    **dict.fromkeys(["XXX", "XX", "X", "xxx", "ZZZ", "ZZ", "Z"], "%z"),
    **dict.fromkeys(["zzz", "z"], "%Z"),
    **dict.fromkeys(["aa", "a", "tt", "AM"], "%p"),
    "EEEE": "%A",
    "EEE": "%a",
}
_JAVA_FRACTION = r"(?<=[.,])[Sf]+|S{3,}"
_JAVA_TOKEN = (
    rf"'([^']*)'|({_JAVA_FRACTION})|{'|'.join(sorted(_JAVA_CODES, key=len, reverse=True))}"
)


@dataclass(frozen=True)
class Times:
    sql: str
    """A TIMESTAMP, or a TIMESTAMP_NS where a value needs it. NULL for unreadable text."""
    is_zoned: str
    """SQL for whether a row's time has a zone."""
    dates: Sequence[Dates] = ()


def typed_times(context: ReadContext, relation: str, column: RawColumn) -> Times:
    is_zoned = str(has_zone(column.sql_type)).lower()
    if column.sql_type == "TIMESTAMP":
        return Times(column.sql, is_zoned)
    if column.sql_type.endswith("_NS"):
        nanoseconds = f"epoch_ns({column.sql})"
        if context.has_row(relation, f"{nanoseconds} % 1000 <> 0"):
            return Times(f"make_timestamp_ns({nanoseconds})", is_zoned)
        return Times(f"make_timestamp({nanoseconds} // 1000)", is_zoned)
    if column.sql_type == "TIMESTAMP WITH TIME ZONE":
        return Times(_in_utc(column.sql), is_zoned)
    return Times(f"TRY_CAST({column.sql} AS TIMESTAMP)", is_zoned)


def text_times(
    context: ReadContext, relation: str, text: str, name: str, of_timestamp: Sequence[Dates] = ()
) -> Times:
    """Times in any usual spelling. The dates `of_timestamp` may show if the day is first."""
    is_zoned = _is_zoned(text)
    if not context.has_row(relation, f"NOT regexp_full_match({text}, '{_ISO}')"):
        return Times(_from_iso(text), is_zoned)
    file, mark = FILE if context.file_names else "0", rf"regexp_extract({text}, '\d(\D)', 1)"
    rows = context.rows(
        f"""
        SELECT file, mark, bool_or(p.half <> ''), bool_or(length(p.third) = 2),
               CASE WHEN bool_or(p.first[1] = '0' OR p.second[1] = '0') THEN true
                    WHEN bool_or(one < 10 OR two < 10) THEN false END,
               min(text) FILTER (one BETWEEN 13 AND 31 AND two <= 12),
               min(text) FILTER (two BETWEEN 13 AND 31 AND one <= 12),
               min(text) FILTER (one <= 12 AND two <= 12 AND one <> two),
               min(text) FILTER (one <= 31 AND two <= 12 AND length(p.third) = 2),
               min(text) FILTER (length(p.first) = 4),
               min(text) FILTER (rtrim(p.fraction[7:9], '0') <> ''),
               min(text) FILTER (long_year NOT BETWEEN '1678' AND '2261'),
               min(text) FILTER (one >= 69 AND two <= 12),
               min(text) FILTER (length(p.third) = 4),
               min(text) FILTER (length(p.third) = 2 AND p.third BETWEEN '50' AND '68')
        FROM (
            SELECT *, TRY_CAST(p.second AS INT) AS two,
                   CASE 4 WHEN length(p.third) THEN p.third
                          WHEN length(p.first) THEN p.first END AS long_year,
                   if(length(p.first) < 4, TRY_CAST(p.first AS INT), NULL) AS one
            FROM (
                SELECT {text} AS text, {_parts(text)} AS p, {file} AS file, {mark} AS mark
                FROM {relation}
            )
        ) GROUP BY file, mark ORDER BY file, mark"""
    )
    groups = [Dates(*row[:8]) for row in rows]
    # From here on, each column of the query is an example of one kind of date, or NULL.
    examples = [min(filter(None, each), default=None) for each in list(zip(*rows, strict=True))[5:]]
    day_first, month_first, _, short_year, year_first = examples[:5]
    finer_than_us, beyond_ns_range, short_year_first, year_last, year_50_to_68 = examples[5:]
    chosen = context.options.date_order
    if chosen is None and short_year_first and not year_last:
        context.warn(
            f"the column {name!r} has dates such as {shown(short_year_first)}, so all are read as "
            f"year, month, day. Give another order with {option('timestamp_format')}."
        )
        iso = _iso(text, "false", year_is_first="true")
        return Times(_from_iso(iso), is_zoned)
    orders = settle_orders(context, name, groups, of_timestamp)
    if chosen is None and day_first and short_year:
        context.warn(
            f"dates such as {shown(short_year)} are read as day, month, year. Confirm that with "
            f"{option('date_order', 'day-first')}, or give another order with "
            f"{option('timestamp_format')}."
        )
    if year_first and (day_first or month_first):
        context.warn(
            f"the column {name!r} mixes dates such as {shown(year_first)} and "
            f"{shown(day_first or month_first)}. Check that no spreadsheet swapped day and month."
        )
    if year_50_to_68:
        context.warn(
            f"the year of {shown(year_50_to_68)} is read as one after 2000, as are all up to 68. "
            "If it is earlier, export the years with four digits."
        )
    if finer_than_us and beyond_ns_range:
        context.warn(
            f"the column {name!r} is read to the microsecond, because nanoseconds reach only from "
            f"1678 to 2261 and it has {shown(beyond_ns_range)}. Closer events keep the order of "
            "the rows."
        )
    of_months = [f"{each.file}{each.mark}" for each in orders if orders[each] == "month-first"]
    month_is_first = str(bool(of_months)).lower()
    if 0 < len(of_months) < len(orders):
        month_is_first = f"concat({file}, {mark}) IN ({', '.join(map(sql_text, of_months))})"
    iso = _iso(text, month_is_first)
    if finer_than_us and not beyond_ns_range:
        in_nanoseconds = f"make_timestamp_ns(epoch_ns(TRY_CAST({iso} AS TIMESTAMPTZ_NS)))"
        return Times(in_nanoseconds, is_zoned, groups)
    return Times(_from_iso(iso), is_zoned, groups)


def formatted_times(context: ReadContext, text: str, pattern: str) -> Times:
    """Times as --timestamp-format describes them."""
    number = f"TRY_CAST(replace({text}, ',', '.') AS DECIMAL(28, 9))"
    if pattern in _MICROSECONDS_IN:
        microseconds = f"({number} * {_MICROSECONDS_IN[pattern]})::BIGINT"
        return Times(f"try(make_timestamp({microseconds}))", "true")
    if pattern == "unix-ns":
        return Times(f"try(make_timestamp_ns({number}::BIGINT))", "true")
    if pattern == "excel":  # Days since 1899-12-30, good to a millisecond.
        return Times(f"try(epoch_ms((({number}::DOUBLE - 25569) * 86400000)::BIGINT))", "false")
    if (meant := _as_strptime(pattern)) is not None:
        raise RconsqlError(
            f"{option('timestamp_format', shown(pattern))} is a Java pattern. Give its strptime "
            f"form: {meant!r}."
        )
    try:
        (sql_type,) = context.row(f"SELECT typeof(try_strptime('', {sql_text(pattern)}))")
    except duckdb.Error as error:
        raise RconsqlError(
            f"{option('timestamp_format', shown(pattern))} is not a strptime pattern "
            f"({first_line(error)}). Give one such as '%d.%m.%Y %H:%M'."
        ) from None
    is_zoned = "true" if "%z" in pattern.lower() else _is_zoned(text)
    parsed = f"try_strptime({text}, {sql_text(pattern)})"
    if sql_type.endswith("_NS"):
        return Times(f"make_timestamp_ns(epoch_ns({parsed}))", is_zoned)
    # A workbook's real dates arrive in ISO form, whatever the text cells among them look like.
    is_iso = f"{text}[11] = 'T' AND regexp_full_match({text}, '{_ISO}')"
    return Times(f"coalesce({_in_utc(parsed)}, if({is_iso}, {_from_iso(text)}, NULL))", is_zoned)


def settle_zone(context: ReadContext, relation: str, name: str, times: Times) -> tuple[str, bool]:
    """The column's SQL, and whether it is in UTC.

    Times without a zone stay as they are written, like those of a table, and keep their order.
    """
    zone, is_stored = context.zone, context.attributes is None
    if times.is_zoned in ("true", "false"):
        return times.sql, times.is_zoned == "true"
    if zone == "UTC" and not is_stored:  # Only a warning then depends on it.
        relation = f"(SELECT * FROM {relation} LIMIT {_ROWS_SAMPLED_FOR_ZONES})"
    if not context.has_row(relation, times.is_zoned):
        return times.sql, False
    is_local = f"NOT {times.is_zoned} AND {times.sql} IS NOT NULL"
    if zone == "UTC" or not context.has_row(relation, is_local):
        return times.sql, True
    context.warn(
        f"the column {name!r} has times with and without a zone. Those without are read in {zone}. "
        "If that is wrong, or the clocks change around them, export all with an offset."
    )
    return f"if({times.is_zoned}, {times.sql}, {_in_utc(local_as_instant(times.sql, zone))})", True


def is_spelled_time(text: str) -> str:
    """SQL for whether `text` has the shape of a date."""
    return f"regexp_matches(lower({text}), '{SPELLED}')"


def sortable_clock(text: str) -> str:
    """SQL that spells a time of day so that it sorts as text: 9:05 is 09:05, 1:00 PM is 13:00."""
    parts = f"regexp_extract(lower({text}), '{CLOCK}', ['hours', 'rest', 'half'])"
    hours = "TRY_CAST(p.hours AS INT)"
    of_day = f"if(p.half = '', {hours}, {hours} % 12 + if(p.half = 'p', 12, 0))"
    return let("p", parts, f"lpad({of_day}::VARCHAR, 2, '0') || p.rest")


def _is_zoned(text: str) -> str:
    return f"regexp_matches({text}, '{ZONED}')"


def _in_utc(instant: str) -> str:
    return f"make_timestamp(epoch_us({instant}))"


def _from_iso(text: str) -> str:
    return _in_utc(f"TRY_CAST({text} AS TIMESTAMPTZ)")


def _parts(text: str) -> str:
    """SQL that splits a spelled time into the _PARTS."""
    expanded = rf"regexp_replace(t, '{_COMPACT}', '\1-\2-\3 \4:\5:\6')"
    spelled = rf"if(contains(t[:8], '-'), t, regexp_replace({expanded}, ' ::|:(\D|$)', '\1'))"
    spelled = let("t", let("t", text, trimmed("t")), spelled)
    return f"regexp_extract(lower({spelled}), '{SPELLED}', {_PARTS})"


def _month(part: str) -> str:
    spellings = ", ".join(f"'{name}'" for name in [*MONTHS, *(name[:3] for name in MONTHS)])
    number = f"(list_position([{spellings}], if({part} = 'sept', 'sep', {part})) - 1) % 12 + 1"
    return f"if({part} < 'a', {part}, ({number})::VARCHAR)"


def _year(part: str) -> str:
    return (
        f"CASE length({part}) WHEN 4 THEN {part} "
        f"WHEN 2 THEN if({part} < '69', '20', '19') || {part} END"
    )


def _offset(zone: str) -> str:
    named = " ".join(
        f"WHEN {zone} IN ({', '.join(map(sql_text, names))}) THEN '{offset}'"
        for offset, names in ZONES.items()
    )
    return f"CASE WHEN {zone} < 'a' THEN {zone} {named} END"


def _iso(text: str, month_is_first: str, year_is_first: str = "length(p.first) = 4") -> str:
    as_iso = _as_iso(year_is_first, f"p.first >= 'a' OR (p.second < 'a' AND {month_is_first})")
    return let("p", _parts(text), as_iso)


def _as_iso(year_is_first: str, month_is_first: str) -> str:
    """SQL that writes the parts `p` of a spelled time in ISO form."""
    year = _year("p.third")
    date = f"""CASE
        WHEN {year_is_first} AND p.first < 'a'
            THEN {_year("p.first")} || '-' || {_month("p.second")} || '-' || p.third
        WHEN {month_is_first} THEN {year} || '-' || {_month("p.first")} || '-' || p.second
        ELSE {year} || '-' || {_month("p.second")} || '-' || p.first END"""
    hours = """CASE
        WHEN p.hours = '' THEN 0
        WHEN p.half = '' THEN if(p.minutes = '', NULL, TRY_CAST(p.hours AS INT))
        WHEN TRY_CAST(p.hours AS INT) <= 12
            THEN TRY_CAST(p.hours AS INT) % 12 + if(p.half = 'p', 12, 0) END"""
    return (
        f"{date} || ' ' || {hours} || ':' || lpad(p.minutes, 2, '0') || ':' "
        f"|| lpad(p.seconds, 2, '0') || '.' || rpad(p.fraction, 9, '0') || {_offset('p.zone')}"
    )


def _as_strptime(pattern: str) -> str | None:
    """A pattern such as yyyy-MM-dd, which users know from Java and SQL. None for any other."""
    if "%" in pattern or not re.search("yy|YY|uuuu|dd|HH", pattern):
        return None
    return re.sub(_JAVA_TOKEN, _strptime_code, pattern)


def _strptime_code(token: re.Match[str]) -> str:
    quoted, fraction = token.groups()
    if fraction:
        return "%n" if len(fraction) > 6 else "%f"
    return _JAVA_CODES[token[0]] if quoted is None else quoted
