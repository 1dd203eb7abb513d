"""DuckDB's names, text and types, for the SQL that reads and stores logs."""

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.events.wall_clock import from_wall_clock
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialects import DUCKDB

FLOAT_TYPES = ("FLOAT", "DOUBLE")
_INTEGER_TYPES = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql_text(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def let(name: str, value: str, use: str) -> str:
    """SQL for `use`, in which `name` is the value. Spelling it out each time is slow to plan."""
    return f"list_transform([{value}], lambda {name}: {use})[1]"


def is_time_type(sql_type: str) -> bool:
    return sql_type.startswith(("TIMESTAMP", "DATE")) and not sql_type.endswith("]")


def has_zone(time_type: str) -> bool:
    return "ZONE" in time_type or "TZ" in time_type


def local_as_instant(time: str, zone: str) -> str:
    """A TIMESTAMPTZ. Where the clocks skip from 02:00 to 03:00, 02:30 does not overtake 03:10."""
    t = q.column("t")
    next_hour = "DATE_TRUNC('hour', _1) + INTERVAL 1 HOUR"
    earlier = f"EPOCH_US(LEAST(TIMEZONE(_2, _1), TIMEZONE(_2, {next_hour})))"
    wall, by_engine = DUCKDB.fill(DUCKDB.microseconds, t), DUCKDB.fill(earlier, t, q.text(zone))
    micros = DUCKDB.render(from_wall_clock(DUCKDB, Calendar(zone), wall, by_engine))
    instant = f"if(isfinite(t), make_timestamptz({micros}), CAST(t AS TIMESTAMPTZ))"
    return let("t", f"CAST({time} AS TIMESTAMP)", instant)


def is_integer_type(sql_type: str) -> bool:
    return sql_type.removeprefix("U") in _INTEGER_TYPES


def column_kind(sql_type: str) -> ColumnKind:
    if is_time_type(sql_type):
        return "time"
    is_decimal = sql_type.startswith("DECIMAL") and sql_type.endswith(")")
    if is_integer_type(sql_type) or sql_type in FLOAT_TYPES or is_decimal:
        return "number"
    return "text" if sql_type == "VARCHAR" else "boolean" if sql_type == "BOOLEAN" else "other"
