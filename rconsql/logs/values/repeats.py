"""Long text that many events share, such as a note on an event that is in a thousand cases."""

from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import RawTable

_HARMLESS_BYTES = 16_000_000
_HARMLESS_ROW_BYTES = 200


def held_once(context: ReadContext, raw: RawTable, sql: str) -> str:
    """SQL that stores a column of the event table. DuckDB copies text into each row of a table,
    but holds each value of an ENUM once."""
    texts = [column.sql for column in raw.columns.values() if column.sql_type == "VARCHAR"]
    if not raw.repeats_values or sql not in texts:
        return sql
    size, rows = context.row(
        f"SELECT coalesce(sum(strlen({sql})), 0), count(*) FROM {raw.relation}"
    )
    if size < max(_HARMLESS_BYTES, _HARMLESS_ROW_BYTES * rows):
        return sql
    # An ENUM sorts in the order of its values, which must be that of text.
    values = f"SELECT DISTINCT {sql} AS v FROM {raw.relation} WHERE v IS NOT NULL ORDER BY v"
    if size < 2 * context.row(f"SELECT sum(strlen(v)) FROM ({values})")[0]:
        return sql
    name = f"rconsql_values_{texts.index(sql)}"
    context.connection.execute(f"CREATE OR REPLACE TEMP TYPE {name} AS ENUM ({values})")
    return f"{sql}::{name}"


def is_held_once(sql_type: str) -> bool:
    return sql_type.startswith("ENUM(") and sql_type.endswith(")")
