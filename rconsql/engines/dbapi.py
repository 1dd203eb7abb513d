"""Any database that has a dialect, through a DB-API connection."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial
from itertools import combinations, product
from typing import Any
from uuid import uuid4

import pyarrow as pa

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.engines.dbapi_catalog import check_replaceable
from rconsql.engines.dbapi_results import ConnectedDialect, ResultColumn, Statement
from rconsql.engines.engine import BATCH_ROWS, Description, Engine, TableName
from rconsql.engines.failures import driver_failure
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Quoted
from rconsql.options.naming import option

_NO_SUCH_TABLE = re.compile(r"does not exist|not[ _]found|unknown[ _](table|database)", re.I)
_TWO_PERCENTS = "SELECT '%%'"


class DbApi(Engine):
    """It passes no parameters, so that no driver looks for `%` or `?` in users' text."""

    dialect: ConnectedDialect

    def __init__(self, connection: Any, dialect: Dialect, address: str = "") -> None:
        self.dialect, self.title = ConnectedDialect.of(dialect), dialect.title
        self._connection, self._address, self._has_written = connection, address, False
        self._warehouse, self._zone = dialect.warehouse, "UTC"
        self._has_zoned_columns = False

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except RconsqlError:
            raise
        except Exception as error:  # Drivers share no class of errors.
            raise driver_failure(self.title, error, self._address) from None

    @contextmanager
    def _executed(self, sql: str) -> Iterator[Any]:
        if "%%" in sql and sql != _TWO_PERCENTS and self._halves_percents:
            sql = sql.replace("%", "%%")
        with self._guarded(), closing(self._connection.cursor()) as cursor:
            try:
                cursor.execute(str(sql))
                yield cursor
            except KeyboardInterrupt:
                with suppress(Exception):  # Not every driver can.
                    cursor.cancel()
                raise

    @cached_property
    def _halves_percents(self) -> bool:
        """Some drivers, such as BigQuery's, read %% as % even without parameters."""
        return self.rows(_TWO_PERCENTS) == [("%",)]

    def rows(self, sql: str) -> list[Sequence[Any]]:
        with self._executed(sql) as cursor:
            return list(map(_values, cursor.fetchall())) if cursor.description else []

    def text(self, text: str) -> str:
        return self.dialect.render(q.text(text))

    @contextmanager
    def session(self) -> Iterator[None]:
        """The settings that our statements need, until the block ends."""
        with ExitStack() as stack:
            for read, write, value in self._warehouse.settings:
                [(before,)] = self.rows(read)
                if before != value:
                    self.rows(write.format(self.text(value)))
                    stack.callback(self._tidy, write.format(self.text(before)))
            if self._warehouse.zone:
                [(self._zone,)] = self.rows(self._warehouse.zone)
            yield

    def _tidy(self, sql: str) -> None:
        """After a failure this may fail too, and must not hide the first error."""
        with suppress(RconsqlError):
            self.rows(sql)

    def _entries(self, sql: str) -> list[Sequence[Any]]:
        """The names and types of the query's columns, if the engine has a statement for that."""
        describe = self._warehouse.describe
        return [row[:2] for row in self.rows(describe.format(sql))] if describe else []

    def _columns(self, cursor: Any, sql: str) -> list[ResultColumn]:
        entries = cursor.description or self._entries(sql)  # Not every driver describes no rows.
        columns = [ResultColumn(each, self._warehouse, self._zone) for each in entries]
        wanted = sql.columns if isinstance(sql, Statement) else ()
        settled = {at for at, (_, arrow_type) in enumerate(wanted) if arrow_type}
        if vague := [at for at, each in enumerate(columns) if each.is_vague and at not in settled]:
            names = [columns[at].name for at in vague]
            for at, entry in zip(vague, self._types_by_engine(sql, names), strict=True):
                exact = ResultColumn(entry, self._warehouse, self._zone)
                columns[at] = exact if exact.kind in ("time", "boolean") else columns[at]
        return columns

    def _types_by_engine(self, sql: str, names: list[str]) -> list[tuple[str, str]]:
        """These columns of the query with their types. It is planned for that, but not run."""
        if types := {entry[0]: entry[1] for entry in self._entries(sql)}:
            return [(name, types[name]) for name in names]
        asked = (self._warehouse.type_name.format(f"r.{self.quoted((Quoted(n),))}") for n in names)
        listed = ", ".join(f"{each} AS type_{at}" for at, each in enumerate(asked))
        # The join gives one row of NULLs, which have the types of their columns.
        [row] = self.rows(
            f"SELECT {listed} FROM (SELECT 1 AS one) AS o "
            f"LEFT JOIN (SELECT * FROM ({sql}) AS s LIMIT 0) AS r ON TRUE"
        )
        return list(zip(names, row, strict=True))

    def _our_name(self, name: str) -> str:
        """CASE_ID as case_id, on an engine that stores case_id so."""
        return name.lower() if self.dialect.identifier(name.lower()).name == name else name

    def describe(self, name: TableName) -> Description | None:
        # As in SQL, Events may mean events or EVENTS, but only if there is no "Events".
        spellings = list(dict.fromkeys(product(*((part, part.lower()) for part in name))))
        for spelling in spellings:
            if description := self._describe(spelling):
                return description
        # On Snowflake, pandas makes the table "events" in the schema SALES.
        folded = set(filter(self.dialect.folds, name)) - self.dialect.lower_case_names
        for size in range(1, len(folded) + 1):
            for parts in combinations(sorted(folded), size):
                self.dialect.lower_case_names.update(parts)
                if description := self._describe(name):
                    return description
                self.dialect.lower_case_names.difference_update(parts)
        return None

    def _describe(self, name: TableName) -> Description | None:
        columns = self._columns_of(self.quoted(name))
        self.dialect.lower_case_names.update(c.name for c in columns if self.dialect.folds(c.name))
        self._has_zoned_columns |= any(column.zone != "UTC" for column in columns)
        kinds = {self._our_name(column.name): column.kind for column in columns}
        return Description(name, kinds) if kinds else None

    def _columns_of(self, table: str) -> list[ResultColumn]:
        exists = self._warehouse.exists
        if exists and not self.rows(exists.format(self.text(table))):
            return []
        sql = f"SELECT * FROM {table} LIMIT 0"
        try:
            with self._executed(sql) as cursor:
                cursor.fetchall()
                return self._columns(cursor, sql)
        except RconsqlError as error:
            if _NO_SUCH_TABLE.search(str(error)):
                return []
            raise

    def table_names(self) -> list[str]:
        with suppress(RconsqlError), self._executed(self._warehouse.tables) as cursor:
            rows = cursor.fetchall()
            names = [entry[0].lower() for entry in cursor.description]
            at = next((at for at, name in enumerate(names) if name in ("name", "tablename")), 0)
            return [self._our_name(_values(row)[at]) for row in rows]
        return []  # A session without a default schema has nothing to list.

    def _in_utc(self, sql: str) -> str:
        """ClickHouse sends a wall clock's time, which is unclear where the clocks go back."""
        wanted = sql.columns if isinstance(sql, Statement) else ()
        if not self._has_zoned_columns or (wanted and all(known for _, known in wanted)):
            return sql
        columns = (ResultColumn(each, self._warehouse, self._zone) for each in self._entries(sql))
        zoned = [self.quoted((column.name,)) for column in columns if column.zone != "UTC"]
        if not zoned or not (in_utc := self._warehouse.in_utc):
            return sql
        changed = ", ".join(f"{in_utc.format(name)} AS {name}" for name in zoned)
        statement = Statement(f"SELECT * REPLACE ({changed}) FROM ({sql})")
        statement.columns = wanted
        return statement

    def fetch(self, sql: str) -> pa.Table:
        sql = self._in_utc(sql)
        with self._executed(sql) as cursor:
            rows = cursor.fetchall()
            return pa.Table.from_batches([self._reader(cursor, sql)(rows)])

    def stream(self, sql: str) -> Iterator[pa.RecordBatch]:
        sql = self._in_utc(sql)
        with self._executed(sql) as cursor:
            # Some drivers describe a result only once its first rows have come.
            rows = cursor.fetchmany(BATCH_ROWS)
            batch = self._reader(cursor, sql)
            yield batch(rows)
            while rows and (rows := cursor.fetchmany(BATCH_ROWS)):
                yield batch(rows)

    def _reader(self, cursor: Any, sql: str) -> Callable[[Sequence[Any]], pa.RecordBatch]:
        columns = self._columns(cursor, sql)
        wanted = sql.columns if isinstance(sql, Statement) else ()
        return partial(_batch, columns, wanted or [(self._our_name(c.name), None) for c in columns])

    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        statements = self._warehouse.create
        if replacing:
            if self._warehouse.replace is None:
                raise RconsqlError(
                    f"{self.title}: this driver cannot replace a table safely. Give "
                    f"{option('into')} another name, or connect with psycopg or DuckDB's own "
                    "module."
                )
            check_replaceable(self.dialect, self.rows, target, log)
            statements = (self._warehouse.replace,)
        new = self.quoted((*target[:-1], f"rconsql_new_{uuid4().hex}"))
        try:
            for statement in statements:
                self.rows(statement.format(table=self.quoted(target), new=new, rows=sql))
        except BaseException:
            if len(statements) > 1:
                self._tidy(f"DROP TABLE IF EXISTS {new}")
            raise
        self._has_written = True

    def end_transaction(self) -> None:
        """Keep what was written. A transaction that only read must not stay open."""
        if self._has_written:
            with self._guarded():
                self._connection.commit()
        else:
            with suppress(Exception):  # An engine without transactions may refuse.
                self._connection.rollback()


def _batch(
    columns: list[ResultColumn],
    wanted: Sequence[tuple[str, pa.DataType | None]],
    rows: Sequence[Any],
) -> pa.RecordBatch:
    values = list(zip(*map(_values, rows), strict=True)) or [()] * len(columns)
    arrays = []
    for column, (_, arrow_type), each in zip(columns, wanted, values, strict=True):
        array = column.array(each)
        arrays.append(array.cast(arrow_type or array.type))
    return pa.RecordBatch.from_arrays(arrays, [name for name, _ in wanted])


def _values(row: Any) -> Sequence[Any]:
    """A row's values, also where the caller's connection gives rows as dictionaries."""
    return tuple(row.values()) if isinstance(row, dict) else tuple(row)


@contextmanager
def open_dbapi(
    connection: Any, dialect: Dialect, address: str = "", is_idle: bool = False
) -> Iterator[DbApi]:
    """Only a connection that is known to be idle is committed or rolled back."""
    engine = DbApi(connection, dialect, address)
    try:
        with engine.session():
            yield engine
    finally:
        if is_idle:
            engine.end_transaction()
