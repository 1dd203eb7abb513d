"""Text and typed values as times in UTC."""

import re
from dataclasses import dataclass

import duckdb

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.errors import RconsqlError
from rconsql.logs.raw_table import RawColumn, trimmed
from rconsql.logs.request import Request
from rconsql.phrases import first_line, shown

_OFFSET = r"[+-](?:0\d|1[0-4])(?::?[0-5]\d)?"
# DuckDB's own cast takes much that is not a time, so it sees only text of this shape.
_ISO = rf"\d{{4}}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?(?:Z|{_OFFSET})?)?"
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d))?"
_SPELLED = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(\d{4}|\d\d?|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{4}|\d\d?)\.?"
    r"(?:(?:[t_:]|,? +(?:at )?)(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)?\pZ*|\pZ*)"
    r"(?:([ap])\.?m\.?)?"
    rf" *(?:z|utc|gmt)? *({_OFFSET})?(?:\[[\w/+-]+\])?)?$"
)
_PARTS = "['first', 'second', 'third', 'hours', 'minutes', 'seconds', 'fraction', 'half', 'zone']"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MICROSECONDS_IN = {"unix-s": 10**6, "unix-ms": 10**3, "unix-us": 1}
_LOOKS_LIKE_TIME = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(19|20)\d\d")


class AmbiguousValueError(RconsqlError):
    """A column reads in two ways, and an option must choose."""


@dataclass(frozen=True)
class Times:
    sql: str
    """A TIMESTAMP, or a TIMESTAMP_NS where a value needs it. NULL for unreadable text."""
    date_order: str | None = None


def looks_like_time(text: str) -> bool:
    return _LOOKS_LIKE_TIME.match(text.strip()) is not None


def typed_times(request: Request, relation: str, column: RawColumn) -> Times:
    if column.sql_type == "TIMESTAMP":
        return Times(column.sql)
    if column.sql_type.endswith("_NS"):
        nanoseconds = f"epoch_ns({column.sql})"
        if request.row(f"SELECT 1 FROM {relation} WHERE {nanoseconds} % 1000 <> 0 LIMIT 1"):
            return Times(f"make_timestamp_ns({nanoseconds})")
        return Times(f"make_timestamp({nanoseconds} // 1000)")
    if column.sql_type == "TIMESTAMP WITH TIME ZONE":
        return Times(_in_utc(column.sql))
    return Times(f"TRY_CAST({column.sql} AS TIMESTAMP)")


def text_times(request: Request, relation: str, text: str, name: str, order: str | None) -> Times:
    """Times in any usual spelling. `order` serves where the column's own dates leave it open."""
    others = f"SELECT count(*) FROM {relation} WHERE NOT regexp_full_match({text}, '{_ISO}')"
    if request.row(others) == (0,):
        return Times(_in_utc(f"TRY_CAST({text} AS TIMESTAMPTZ)"))
    day_first, month_first, either, short_year, year_first, is_fine = request.row(
        f"""
        SELECT min(text) FILTER (one BETWEEN 13 AND 31 AND two <= 12),
               min(text) FILTER (two BETWEEN 13 AND 31 AND one <= 12),
               min(text) FILTER (one <= 12 AND two <= 12 AND one <> two),
               min(text) FILTER (one <= 31 AND two <= 12 AND length(p.third) = 2),
               min(text) FILTER (length(p.first) = 4),
               bool_or(rtrim(p.fraction[7:9], '0') <> '')
        FROM (
            SELECT text, p, TRY_CAST(p.second AS INT) AS two,
                   if(length(p.first) < 4, TRY_CAST(p.first AS INT), NULL) AS one
            FROM (SELECT {text} AS text, {_parts(text)} AS p FROM {relation})
        )"""
    )
    chosen = request.options.date_order
    remedy = "Say which with --date-order day-first or --date-order month-first."
    if chosen is None and day_first and month_first:
        raise AmbiguousValueError(
            f"{request.source}: in the column {name!r}, {shown(day_first)} has the day first "
            f"and {shown(month_first)} the month. Mend the file, or choose with --date-order."
        )
    order = chosen or ("day-first" if day_first else "month-first" if month_first else order)
    if order is None and either:
        raise AmbiguousValueError(
            f"{request.source}: every date in the column {name!r}, such as {shown(either)}, "
            f"can have the day or the month first. {remedy}"
        )
    if chosen is None and day_first and short_year:
        request.warn(
            f"dates such as {shown(short_year)} are read as day, month, year. Confirm that with "
            "--date-order day-first, or give another order with --timestamp-format."
        )
    if year_first and (day_first or month_first):
        request.warn(
            f"the column {name!r} mixes dates such as {shown(year_first)} and "
            f"{shown(day_first or month_first)}. Check that no spreadsheet swapped day and month."
        )
    iso = f"list_transform([{_parts(text)}], lambda p: {_as_iso(order)})[1]"
    if is_fine:
        return Times(f"make_timestamp_ns(epoch_ns(TRY_CAST({iso} AS TIMESTAMPTZ_NS)))", order)
    return Times(_in_utc(f"TRY_CAST({iso} AS TIMESTAMPTZ)"), order)


def formatted_times(request: Request, text: str, pattern: str) -> Times:
    """Times as --timestamp-format describes them."""
    number = f"TRY_CAST(replace({text}, ',', '.') AS DECIMAL(28, 9))"
    if pattern in _MICROSECONDS_IN:
        return Times(f"try(make_timestamp(({number} * {_MICROSECONDS_IN[pattern]})::BIGINT))")
    if pattern == "unix-ns":
        return Times(f"try(make_timestamp_ns({number}::BIGINT))")
    if pattern == "excel":  # Days since 1899-12-30, good to a millisecond.
        return Times(f"try(epoch_ms((({number}::DOUBLE - 25569) * 86400000)::BIGINT))")
    try:
        (sql_type,) = request.row(f"SELECT typeof(try_strptime('', {sql_text(pattern)}))")
    except duckdb.Error as error:
        raise RconsqlError(
            f"--timestamp-format {shown(pattern)} is not a strptime pattern "
            f"({first_line(error)}). Give one such as '%d.%m.%Y %H:%M'."
        ) from None
    parsed = f"try_strptime({text}, {sql_text(pattern)})"
    if sql_type.endswith("_NS"):
        return Times(f"make_timestamp_ns(epoch_ns({parsed}))")
    # A workbook's real dates arrive in ISO form, whatever the text cells among them look like.
    is_iso = f"{text}[11] = 'T' AND regexp_full_match({text}, '{_ISO}')"
    iso = f"if({is_iso}, {_in_utc(f'TRY_CAST({text} AS TIMESTAMPTZ)')}, NULL)"
    return Times(f"coalesce({_in_utc(parsed)}, {iso})")


def is_spelled_time(text: str) -> str:
    """SQL for whether `text` has the shape of a date."""
    return f"regexp_matches(lower({text}), '{_SPELLED}')"


def _in_utc(instant: str) -> str:
    return f"make_timestamp(epoch_us({instant}))"


def _parts(text: str) -> str:
    text = f"({trimmed(text)})"
    expanded = rf"regexp_replace({text}, '{_COMPACT}', '\1-\2-\3 \4:\5:\6')"
    spelled = f"if(contains({text}[:8], '-'), {text}, replace({expanded}, ' ::', ''))"
    return f"regexp_extract(lower({spelled}), '{_SPELLED}', {_PARTS})"


def _month(part: str) -> str:
    spellings = ", ".join(f"'{name}'" for name in [*_MONTHS, *(name[:3] for name in _MONTHS)])
    number = f"(list_position([{spellings}], if({part} = 'sept', 'sep', {part})) - 1) % 12 + 1"
    return f"if({part} < 'a', {part}, ({number})::VARCHAR)"


def _as_iso(order: str | None) -> str:
    """SQL that writes the parts `p` of a spelled time in ISO form."""
    year = (
        "CASE length(p.third) WHEN 4 THEN p.third "
        "WHEN 2 THEN if(p.third < '69', '20', '19') || p.third END"
    )
    month_is_first = "p.second < 'a'" if order == "month-first" else "p.first >= 'a'"
    date = f"""CASE
        WHEN length(p.first) = 4 AND p.first < 'a'
            THEN p.first || '-' || {_month("p.second")} || '-' || p.third
        WHEN {month_is_first} THEN {year} || '-' || {_month("p.first")} || '-' || p.second
        ELSE {year} || '-' || {_month("p.second")} || '-' || p.first END"""
    hours = """CASE
        WHEN p.hours = '' THEN 0
        WHEN p.half = '' THEN if(p.minutes = '', NULL, TRY_CAST(p.hours AS INT))
        WHEN TRY_CAST(p.hours AS INT) <= 12
            THEN TRY_CAST(p.hours AS INT) % 12 + if(p.half = 'p', 12, 0) END"""
    return (
        f"{date} || ' ' || {hours} || ':' || lpad(p.minutes, 2, '0') || ':' "
        "|| lpad(p.seconds, 2, '0') || '.' || rpad(p.fraction, 9, '0') || p.zone"
    )
