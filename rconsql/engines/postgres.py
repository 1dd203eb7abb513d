"""PostgreSQL, through psycopg."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any
from uuid import uuid4

import psycopg
import pyarrow as pa
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import tuple_row

from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.sql.dialects import POSTGRES, POSTGRES_SETTINGS
from rconsql.engines.engine import (
    BATCH_ROWS,
    Description,
    Engine,
    TableName,
    Transaction,
    exclusive_use,
    holds_the_log,
    is_no_table,
)
from rconsql.engines.failures import failure, remedy_for
from rconsql.errors import RconsqlError
from rconsql.options.naming import option

_SETTINGS = {"cursor_tuple_fraction": "1", "DateStyle": "ISO"} | POSTGRES_SETTINGS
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
_GROUPING_BYTES = 32 << 20
_OLDEST_VERSION = 14  # The first version with bit_count.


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
        self._settings = _SETTINGS

    @contextmanager
    def _cursor(self, writing: bool = False) -> Iterator[psycopg.Cursor[tuple[Any, ...]]]:
        """A transaction that is rolled back, with its settings, unless it is for writing."""
        try:
            with (
                self._connection.transaction(force_rollback=not writing),
                psycopg.Cursor(self._connection, row_factory=tuple_row) as cursor,
            ):
                before = _apply(cursor, self._settings)
                yield cursor
                # Otherwise our settings would last until the caller's transaction ends.
                if writing:
                    _apply(cursor, before)
        except psycopg.Error as error:
            raise failure(self.title, str(error), remedy_for(error.sqlstate)) from None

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

    def unique_keys(self, name: TableName) -> list[set[str]]:
        # An index says nothing of the rows outside its condition, or in tables that inherit. A
        # deferrable one may be broken in the caller's transaction.
        with self._cursor() as cursor:
            cursor.execute(
                "SELECT ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid"
                " AND attnum = ANY((indkey::int2[])[0:indnkeyatts - 1])) "
                "FROM pg_index JOIN pg_class ON pg_class.oid = indrelid "
                "WHERE indrelid = to_regclass(%s) AND indisunique AND indisvalid AND indimmediate "
                "AND indpred IS NULL AND indexprs IS NULL "
                "AND (relkind = 'p' OR NOT relhassubclass)",
                [self.quoted(name)],
            )
            return [set(columns) for (columns,) in cursor]

    @contextmanager
    def grouping_by_case(self) -> Iterator[None]:
        # The planner expects too many groups and would sort all events, which takes twice as long.
        [allowed] = self.fetch("SELECT pg_size_bytes(current_setting('work_mem'))")[0].to_pylist()
        memory = f"{max(allowed, _GROUPING_BYTES) >> 10}kB"
        self._settings = _SETTINGS | {"enable_sort": "off", "work_mem": memory}
        try:
            yield
        finally:
            self._settings = _SETTINGS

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
            if not replacing:
                cursor.execute(f"CREATE TABLE {table} AS {sql}")
                return
            if self._log_reads(cursor, table, self.quoted(log)):
                raise holds_the_log(target)
            [(schema, kind)] = cursor.execute(
                "SELECT relnamespace::regnamespace::text, relkind::text FROM pg_class "
                "WHERE oid = to_regclass(%s)",
                [table],
            )
            if kind not in ("r", "p"):
                raise is_no_table(target)
            # A second writer waits, or both results would end up in the table.
            transaction = self._transaction(cursor)
            transaction.lock(target)
            transaction.forget(target)
            if _shape(cursor, table) == _shape(cursor, f"({sql}) AS result"):
                # Refilling keeps the table's grants, and the views that dashboards built on it.
                cursor.execute(f"DELETE FROM {table}")
                cursor.execute(f"INSERT INTO {table} {sql}")
                return
            new = f"{schema}.rconsql_new_{uuid4().hex}"
            cursor.execute(f"CREATE TABLE {new} AS {sql}")
            cursor.execute(f"DROP TABLE {table}")
            cursor.execute(f"ALTER TABLE {new} RENAME TO {self.quoted(target[-1:])}")

    @contextmanager
    def refreshing(self) -> Iterator[Transaction]:
        with self._cursor(writing=True) as cursor:
            yield self._transaction(cursor)

    def _transaction(self, cursor: psycopg.Cursor[tuple[Any, ...]]) -> Transaction:
        def comment(table: TableName) -> str | None:
            query = "SELECT obj_description(to_regclass(%s), 'pg_class')"
            found: str | None = cursor.execute(query, [self.quoted(table)]).fetchall()[0][0]
            return found

        def lock(table: TableName) -> None:
            cursor.execute(f"LOCK TABLE {self.quoted(table)} IN SHARE ROW EXCLUSIVE MODE")

        def types(table: TableName) -> dict[str, str]:
            query = (
                "SELECT attname::text, format_type(atttypid, atttypmod) FROM pg_attribute "
                "WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped"
            )
            return dict(cursor.execute(query, [self.quoted(table)]).fetchall())

        return Transaction(cursor.execute, comment, lock, self.quoted, types)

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


def _apply(cursor: psycopg.Cursor[tuple[Any, ...]], settings: dict[str, str]) -> dict[str, str]:
    """Change settings until the transaction ends, and return their values from before."""
    pairs = "FROM unnest(%s::text[], %s::text[]) AS setting(name, value)"
    arguments = [list(settings), list(settings.values())]
    before = dict(cursor.execute(f"SELECT name, current_setting(name) {pairs}", arguments))
    cursor.execute(f"SELECT set_config(name, value, true) {pairs}", arguments)
    return before


def _kind(category: str, type_name: str) -> ColumnKind:
    if category == "D" and type_name not in ("time", "timetz"):
        return "time"
    if type_name in ("money", "oid", "regclass"):
        return "other"
    return _KINDS.get(category, "other")


def _shape(cursor: psycopg.Cursor[tuple[Any, ...]], source: str) -> list[tuple[str, int]]:
    cursor.execute(f"SELECT * FROM {source} LIMIT 0")
    return [(column.name, column.type_code) for column in cursor.description or ()]


def _connection(address: str) -> psycopg.Connection[Any]:
    defaults: dict[str, Any] = {"fallback_application_name": "rconsql", "client_encoding": "utf8"}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        defaults["connect_timeout"] = 15
    try:
        settings: dict[str, Any] = defaults | conninfo_to_dict(address)
        try:
            # Connection poolers do not keep prepared statements.
            return psycopg.connect(autocommit=True, prepare_threshold=None, **settings)
        except psycopg.Error as error:
            remedy = "Check that the server runs, and the host, port, database, user and password."
            raise failure("PostgreSQL", str(error), remedy) from None
    except (psycopg.Error, ValueError):
        raise RconsqlError(
            f"PostgreSQL: cannot read the address in {option('db')}. Write "
            "postgresql://user@host:5432/database, and put the password in PGPASSWORD, or "
            "percent-encode it."
        ) from None


@contextmanager
def open_postgres(db: Any) -> Iterator[Postgres]:
    with _connection(db) if isinstance(db, str) else nullcontext(db) as connection:
        version = _OLDEST_VERSION if connection.closed else connection.info.server_version // 10_000
        if version < _OLDEST_VERSION:
            raise RconsqlError(
                f"PostgreSQL: the server has version {version}, and version {_OLDEST_VERSION} or "
                "later is needed. Upgrade it, or export the log as a CSV file and measure that."
            )
        with exclusive_use(connection):
            yield Postgres(connection)
