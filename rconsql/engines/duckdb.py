"""DuckDB, embedded."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

import duckdb
import pyarrow as pa
from sqlglot import TokenType, tokenize

from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.sql.chain import Keeper
from rconsql.compiler.sql.dialects import DUCKDB
from rconsql.engines.duckdb_failures import guarded
from rconsql.engines.duckdb_syntax import column_kind, sql_text
from rconsql.engines.engine import (
    BATCH_ROWS,
    Description,
    Engine,
    TableName,
    Transaction,
    holds_the_log,
    is_no_table,
)
from rconsql.messages.progress import announce_percent, announced_parts

Result = TypeVar("Result")

LOAD_MARK = "rconsql event table, format 1"
"""The comment on a table that `load` wrote, whose `position` therefore orders its events."""
LOCAL_MARK = "local times"
"""The comment on a loaded column whose times had no zone. All others are in UTC."""

BYTES_AN_EVENT = 64
"""The memory for each event of a pass. A sort spills its rows, but keeps up to 11 bytes for each in
memory. Fewer passes would spill more, and more would scan more."""
_MOST_PASSES = 100
"""Each scans the whole table. A log that needs more had better fail, and ask for memory."""

_READER = re.compile(r"(?i)read_\w+|\w+_scan")
_MACROS = (
    "SELECT macro_definition FROM duckdb_functions() "
    "WHERE NOT internal AND function_type = 'table_macro'"
)
_RELATIONS = """
SELECT lower(database_name), lower(schema_name), lower(name),
  in_search_path(database_name, schema_name), database_name IN (current_database(), 'temp'), sql
FROM (
  SELECT database_name, schema_name, table_name AS name, NULL AS sql FROM duckdb_tables()
  UNION ALL
  SELECT database_name, schema_name, view_name, coalesce(sql, '') FROM duckdb_views()
  WHERE NOT internal
)"""


@contextmanager
def _without_arrow_advice() -> Iterator[None]:
    """DuckDB advises `sql`, which saves a copy of the rows but plans the statement twice.

    `catch_warnings` is not safe with threads, so each block adds and removes an entry of its own.
    """
    entry = ("ignore", re.compile("Arrow output on a DB-API result"), UserWarning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # The program may have reset its filters meanwhile.
            filters.remove(entry)


class DuckDB(Engine):
    dialect = DUCKDB

    def __init__(self, connection: duckdb.DuckDBPyConnection, title: str) -> None:
        self.connection, self.title = connection, title

    def guarded(self) -> AbstractContextManager[None]:
        return guarded(self.title)

    def _run(self, query: Callable[[], Result]) -> Result:
        """Run the query on another thread, so that Ctrl-C is seen at once.

        DuckDB itself looks for it only between tasks, which can take minutes.
        """
        with self.guarded(), ThreadPoolExecutor(1) as worker:
            running = worker.submit(query)
            try:
                self._follow(running)
                return running.result()
            finally:
                announce_percent(None)
                while not running.done():
                    self.connection.interrupt()
                    wait([running], timeout=0.05)

    def _follow(self, running: Future[Any]) -> None:
        """Tell DuckDB's highest estimate so far. It says -1 or 0 while it has none."""
        percent = 0.0
        while not wait([running], timeout=0.1).done:
            percent = max(percent, self.connection.query_progress())
            announce_percent(percent or None)

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        return self._run(lambda: self.connection.execute(sql).fetchall())

    def describe(self, name: TableName) -> Description | None:
        with self.guarded():
            try:
                relation = self.connection.sql(f"SELECT * FROM {self.quoted(name)}")
            except (duckdb.CatalogException, duckdb.BinderException) as error:
                if any(part.lower() in str(error).splitlines()[0].lower() for part in name):
                    return None
                raise
            except duckdb.InvalidInputException as error:
                # Failing a table, DuckDB tries our Python variables, such as `name`.
                if "not suitable for replacement scans" in str(error):
                    return None
                raise
        types = zip(relation.columns, relation.types, strict=True)
        columns = {column: column_kind(str(sql_type)) for column, sql_type in types}
        loaded = self._loaded_columns(name)
        if "position" not in loaded:
            return Description(name, columns)
        times = (column for column, kind in columns.items() if kind == "time")
        in_utc = frozenset(column for column in times if loaded.get(column) != LOCAL_MARK)
        return Description(name, columns, stored_by_load=True, utc_columns=in_utc)

    def _loaded_columns(self, name: TableName) -> dict[str, str | None]:
        """Each column's comment, if `load` wrote the table."""
        if self._comment(name) != LOAD_MARK:
            return {}  # Listing the columns of all tables takes several times as long.
        return dict(
            self.rows(
                "SELECT column_name, c.comment FROM duckdb_tables() AS t "
                "JOIN duckdb_columns() AS c USING (database_name, schema_name, table_name) "
                f"WHERE t.comment = {sql_text(LOAD_MARK)} AND {_is_named(name)}"
            )
        )

    def table_names(self) -> list[str]:
        return [name for (name,) in self.rows("SHOW TABLES")]

    def fetch(self, sql: str) -> pa.Table:
        with _without_arrow_advice():
            return self._run(lambda: self.connection.execute(sql).to_arrow_table())

    def stream(self, sql: str) -> Iterator[pa.RecordBatch]:
        with _without_arrow_advice():
            reader: pa.RecordBatchReader = self._run(
                lambda: self.connection.execute(sql).to_arrow_reader(BATCH_ROWS)
            )
        with reader:
            batch = self._run(lambda: next(reader, None))
            if batch is None:
                yield pa.RecordBatch.from_pylist([], reader.schema)
            while batch is not None:
                yield batch
                batch = self._run(lambda: next(reader, None))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """A transaction of our own, unless the caller's is open: then theirs decides."""
        first, second = (self.rows("SELECT current_transaction_id()") for _ in range(2))
        if first == second:
            yield
            return
        self.rows("BEGIN")
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.execute("ROLLBACK")
            raise
        self.rows("COMMIT")

    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        if replacing:
            self._check_replaceable(target, log)
        with self.refreshing() as transaction:
            transaction.forget(target)
            create = "CREATE OR REPLACE" if replacing else "CREATE"
            self.rows(f"{create} TABLE {self.quoted(target)} AS {sql}")

    @contextmanager
    def refreshing(self) -> Iterator[Transaction]:
        with self.transaction():
            yield Transaction(self.rows, self._comment, self._lock, self.quoted, self._types)

    def _types(self, table: TableName) -> dict[str, str]:
        """Whether a loaded column has local times matters as much as its type, so it counts."""
        types = {row[0]: row[1] for row in self.rows(f"DESCRIBE {self.quoted(table)}")}
        local = (c for c, comment in self._loaded_columns(table).items() if comment == LOCAL_MARK)
        return types | {column: f"{types[column]}, {LOCAL_MARK}" for column in local}

    def _comment(self, table: TableName) -> str | None:
        found = self.rows(f"SELECT comment FROM duckdb_tables() WHERE {_is_named(table)}")
        return found[0][0] if found else None

    def _lock(self, table: TableName) -> None:
        """DuckDB has no locks, but of two transactions that alter a table, the second fails."""
        comment = sql_text(self._comment(table) or "")
        self.rows(f"COMMENT ON TABLE {self.quoted(table)} IS {comment}")

    def _relations(self) -> "list[_Relation]":
        return [_Relation(*row) for row in self.rows(_RELATIONS)]

    def file_patterns(self, name: TableName) -> list[str]:
        queries = [each.definition for each in _read_by(self._relations(), name) if each.definition]
        if queries:  # A view may call a macro that reads a file.
            queries += [definition for (definition,) in self.rows(_MACROS)]
        return [path for query in queries for path in _paths_in(query)]

    def _check_replaceable(self, target: TableName, log: TableName) -> None:
        relations = self._relations()
        replaced = _named(relations, target)
        if replaced & _read_by(relations, log):
            raise holds_the_log(target)
        if any(relation.definition is not None for relation in replaced):
            raise is_no_table(target)

    def passes(self, table: EventTable) -> int:
        # No limit reads as 16383.9 PiB, a unit that DuckDB prints but does not parse.
        limit = "parse_formatted_bytes(replace(current_setting('memory_limit'), 'PiB', 'TiB'))"
        [(events, memory)] = self.rows(f"SELECT count(*), {limit} FROM {self.quoted(table.name)}")
        return max(1, min(ceil(events * BYTES_AN_EVENT / memory), _MOST_PASSES))

    @contextmanager
    def temporary_tables(self) -> Iterator[Keeper]:
        tables: dict[str, str] = {}

        def keep(sql: str) -> TableName:
            if sql not in tables:
                tables[sql] = f"rconsql_kept_{uuid4().hex}"
                self.rows(f"CREATE TEMP TABLE {tables[sql]} AS {sql}")
            return (tables[sql],)

        try:
            yield keep
        finally:
            for table in tables.values():
                with suppress(duckdb.Error):
                    self.connection.execute(f"DROP TABLE IF EXISTS {table}")

    def slices(self, table: EventTable, events: int, case_weight: int = 0) -> Iterator[EventTable]:
        source = self.quoted(table.name)
        if self.rows(f"SELECT count(*) FROM {source}")[0][0] * (1 + case_weight) <= events:
            yield table
            return
        case = self.quoted((table.case,))
        place = f"min({self.quoted((table.row_number,))})" if table.row_number else case
        extra = "e.rowid AS rconsql_row, " if table.row_number == "rowid" else ""
        size = f"(count(*) + {case_weight})"
        cut, part = (f"rconsql_{role}_{uuid4().hex}" for role in ("slices", "slice"))
        # Sorted by slice, so that reading one skips all the others.
        self.rows(
            f"CREATE TEMP TABLE {cut} AS WITH cases AS (SELECT {case} AS id, "
            f"(sum({size}) OVER (ORDER BY {ascending(place)}) - {size}) // {events} "
            f"AS rconsql_slice FROM {source} GROUP BY {case}) SELECT e.*, {extra}rconsql_slice "
            f"FROM {source} AS e JOIN cases ON e.{case} = cases.id "
            f"ORDER BY {ascending('rconsql_slice')}"
        )
        row_number = "rconsql_row" if extra else table.row_number
        try:
            numbers = sorted(self.rows(f"SELECT DISTINCT rconsql_slice FROM {cut}"))
            for (number,) in announced_parts(numbers):
                self.rows(
                    f"CREATE OR REPLACE TEMP VIEW {part} AS "
                    f"SELECT * FROM {cut} WHERE rconsql_slice = {number}"
                )
                yield replace(table, name=(part,), row_number=row_number)
        finally:
            with suppress(duckdb.Error):
                self.connection.execute(f"DROP VIEW IF EXISTS {part}; DROP TABLE {cut}")


def _is_named(name: TableName) -> str:
    """A test on the rows of duckdb_tables()."""
    schema = sql_text(name[-2]) if len(name) > 1 else "current_schema()"
    catalog = sql_text(name[0]) if len(name) > 2 else "current_database()"
    return (
        f"lower(table_name) = lower({sql_text(name[-1])}) AND ("
        f"lower(schema_name) = lower({schema}) AND lower(database_name) = lower({catalog})"
        f" OR schema_name = 'main' AND lower(database_name) = lower({schema}))"
    )


def ascending(*keys: str) -> str:
    """Sort keys that leave nothing to the connection's default_order and default_null_order."""
    return ", ".join(f"{key} ASC NULLS LAST" for key in keys)


class _Relation(NamedTuple):
    """A table or a view: one row of _RELATIONS."""

    database: str
    schema: str
    name: str
    in_search_path: bool
    in_current_database: bool
    definition: str | None
    """None for a table."""

    def answers_to(self, name: TableName, within: "_Relation | None") -> bool:
        """Whether the name, perhaps written within a view, can mean this relation."""
        *place, last = (part.lower() for part in name)
        if last != self.name:
            return False
        is_near = within is not None and within.database == self.database
        if not place:
            is_beside = is_near and within is not None and self.schema in (within.schema, "main")
            return self.in_search_path or is_beside
        if len(place) > 1:
            return place[-2:] == [self.database, self.schema]
        # In a.events, a is a schema or a database.
        if place[0] == self.schema and (self.in_current_database or self.in_search_path or is_near):
            return True
        return place[0] == self.database and (self.schema == "main" or self.in_search_path)


def _named(
    relations: Iterable[_Relation], name: TableName, within: _Relation | None = None
) -> set[_Relation]:
    return {relation for relation in relations if relation.answers_to(name, within)}


def _read_by(relations: list[_Relation], log: TableName) -> set[_Relation]:
    """The log and all that it reads through views, none of which a result may replace.

    Every name in a view's definition counts, because refusing too much is the safe mistake.
    """
    read: set[_Relation] = set()
    pending = _named(relations, log)
    while pending:
        read.add(view := pending.pop())
        for name in set(_names_in(view.definition or "")):
            pending |= _named(relations, name, view) - read
    return read


def _paths_in(sql: str) -> Iterator[str]:
    """As in `FROM 'log.csv'`, or in `read_csv(['a.csv', 'b.csv'], delim = ';')` before the `=`."""
    is_in_reader = False
    for before, token in pairwise(tokenize(sql, "duckdb")):
        if token.token_type == TokenType.L_PAREN and _READER.fullmatch(before.text):
            is_in_reader = True
        elif token.token_type in (TokenType.R_PAREN, TokenType.EQ, TokenType.COLON_EQ):
            is_in_reader = False
        is_source = before.token_type in (TokenType.FROM, TokenType.JOIN) and "." in token.text
        if is_source or (is_in_reader and token.token_type == TokenType.STRING):
            yield token.text


def _names_in(sql: str) -> Iterator[TableName]:
    name: TableName = ()
    follows_dot = False
    for token in tokenize(sql + ";", "duckdb"):
        if token.token_type == TokenType.STRING:  # As in query_table('a.events').
            yield tuple(token.text.replace('"', "").split("."))
        if token.token_type != TokenType.DOT:
            if name and not follows_dot:
                yield name
            name = (*name, token.text) if follows_dot else (token.text,)
        follows_dot = token.token_type == TokenType.DOT
