"""PostgreSQL, through psycopg."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
import pyarrow as pa
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import tuple_row

from rconsql.compiler.dialects import POSTGRES
from rconsql.compiler.event_table import ColumnKind
from rconsql.engines.engine import (
    BATCH_ROWS,
    Description,
    Engine,
    TableName,
    failure,
    holds_the_log,
)
from rconsql.engines.names import without_secrets

# The planner cannot count the rows behind UNNEST, guesses a handful, and would then loop over
# millions. Compiling thousands of expressions takes longer than interpreting them.
_SETTINGS = (
    "SET LOCAL TimeZone = 'UTC'; SET LOCAL standard_conforming_strings = on; "
    "SET LOCAL extra_float_digits = 1; SET LOCAL cursor_tuple_fraction = 1; "
    "SET LOCAL enable_nestloop = off; SET LOCAL jit = off"
)
_KINDS: dict[str, ColumnKind] = {"S": "text", "N": "number", "B": "boolean"}
_ARROW_TYPES = {
    "bool": pa.bool_(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "int8": pa.int64(),
    "float4": pa.float32(),
    "float8": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "int4[]": pa.list_(pa.int32()),
}
_REMEDIES = {
    "42501": "Ask for that right. Measuring needs only SELECT; --into needs CREATE.",
    "25006": "Connect with a role that may write, or write to a file with -o.",
    "2BP01": "Keep the table's columns as they are, so that it is refilled, or drop its views.",
    "3F000": "Create the schema, or name another.",
}


def _batch(columns: Sequence[psycopg.Column], rows: list[tuple[Any, ...]]) -> pa.RecordBatch:
    arrays = []
    for at, column in enumerate(columns):
        values = [row[at] for row in rows]
        arrow_type = _ARROW_TYPES.get(column.type_display.split("(")[0])
        if column.type_display.startswith("numeric(") and (column.precision or 0) <= 38:
            arrow_type = pa.decimal128(column.precision, column.scale)
        if arrow_type is None:
            values = [None if value is None else str(value) for value in values]
        arrays.append(pa.array(values, arrow_type or pa.string()))
    return pa.RecordBatch.from_arrays(arrays, [column.name for column in columns])


class Postgres(Engine):
    dialect = POSTGRES
    title = "PostgreSQL"

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection = connection

    @contextmanager
    def _cursor(self, writing: bool = False) -> Iterator[psycopg.Cursor[tuple[Any, ...]]]:
        """A transaction that is rolled back, with its settings, unless it is for writing."""
        try:
            with (
                self._connection.transaction(force_rollback=not writing),
                psycopg.Cursor(self._connection, row_factory=tuple_row) as cursor,
            ):
                cursor.execute(_SETTINGS)
                yield cursor
        except psycopg.Error as error:
            lost = "Check the server, and try again." if self._connection.closed else ""
            raise failure(
                self.title, str(error), _REMEDIES.get(error.sqlstate or "", lost)
            ) from None

    def describe(self, name: TableName) -> Description | None:
        # As in SQL, Events means events, but only if there is no "Events".
        for spelling in dict.fromkeys((name, tuple(part.lower() for part in name))):
            with self._cursor() as cursor:
                columns = cursor.execute(
                    "SELECT attname, typcategory, typname FROM pg_attribute "
                    "JOIN pg_type ON pg_type.oid = atttypid WHERE attrelid = to_regclass(%s) "
                    "AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
                    [self.quoted(spelling)],
                ).fetchall()
            if columns:
                return Description(spelling, {c: _kind(*of_type) for c, *of_type in columns})
        return None

    def table_names(self) -> list[str]:
        with self._cursor() as cursor:
            cursor.execute(
                "SELECT oid::regclass::text FROM pg_class WHERE relkind IN ('r', 'v', 'm', 'p') "
                "AND relnamespace::regnamespace::text NOT IN ('pg_catalog', 'information_schema')"
            )
            return [name for (name,) in cursor]

    def fetch(self, sql: str) -> pa.Table:
        with self._cursor() as cursor:
            rows = cursor.execute(sql).fetchall()
            return pa.Table.from_batches([_batch(cursor.description or (), rows)])

    def stream(self, sql: str) -> Iterator[pa.RecordBatch]:
        with self._cursor() as cursor:
            cursor.execute(f"DECLARE rconsql_rows NO SCROLL CURSOR FOR {sql}")
            while True:
                rows = cursor.execute(f"FETCH {BATCH_ROWS} FROM rconsql_rows").fetchall()
                yield _batch(cursor.description or (), rows)
                if len(rows) < BATCH_ROWS:
                    return

    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        table = self.quoted(target)
        with self._cursor(writing=True) as cursor:
            if replacing:
                if self._log_reads(cursor, table, self.quoted(log)):
                    raise holds_the_log(target)
                # Refilling keeps the table's grants, and the views that dashboards built on it.
                if _shape(cursor, table) == _shape(cursor, f"({sql}) AS result"):
                    cursor.execute(f"DELETE FROM {table}")
                    cursor.execute(f"INSERT INTO {table} {sql}")
                    return
                cursor.execute(f"DROP TABLE {table}")
            cursor.execute(f"CREATE TABLE {table} AS {sql}")

    @staticmethod
    def _log_reads(cursor: psycopg.Cursor[tuple[Any, ...]], table: str, log: str) -> bool:
        """Whether the table is the log, or lies behind it through views and partitions."""
        cursor.execute(
            "WITH RECURSIVE edges(reader, source) AS ("
            " SELECT ev_class, refobjid FROM pg_rewrite JOIN pg_depend ON objid = pg_rewrite.oid"
            " UNION SELECT inhparent, inhrelid FROM pg_inherits"
            " UNION SELECT inhrelid, inhparent FROM pg_inherits"
            "), reached(relation) AS ("
            " SELECT to_regclass(%s)::oid"
            " UNION SELECT source FROM edges JOIN reached ON reader = relation"
            ") SELECT 1 FROM reached WHERE relation = to_regclass(%s)",
            [log, table],
        )
        return cursor.fetchone() is not None


def _kind(category: str, type_name: str) -> ColumnKind:
    if category == "D" and type_name not in ("time", "timetz"):
        return "time"
    return _KINDS.get(category, "other")


def _shape(cursor: psycopg.Cursor[tuple[Any, ...]], source: str) -> list[tuple[str, int]]:
    cursor.execute(f"SELECT * FROM {source} LIMIT 0")
    return [(column.name, column.type_code) for column in cursor.description or ()]


@contextmanager
def open_postgres(db: Any) -> Iterator[Postgres]:
    if not isinstance(db, str):
        yield Postgres(db)
        return
    try:
        defaults: dict[str, Any] = {
            "fallback_application_name": "rconsql",
            "client_encoding": "utf8",
        }
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = 15
        connection = psycopg.connect(autocommit=True, **(defaults | conninfo_to_dict(db)))
    except (psycopg.Error, ValueError) as error:
        remedy = "Check that the server runs, and the host, port, database, user and password."
        problem = failure("PostgreSQL", without_secrets(str(error), db), remedy)
    else:
        with connection:
            yield Postgres(connection)
        return
    raise problem  # Outside the handler, so that the driver's error is not attached to it.
