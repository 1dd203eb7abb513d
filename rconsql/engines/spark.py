"""Spark, through Spark Connect or the caller's session."""

import logging
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from itertools import islice
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import SparkSession, types

from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialects import SPARK
from rconsql.engines.engine import (
    BATCH_ROWS,
    Description,
    Engine,
    TableName,
    holds_the_log,
    is_no_table,
)
from rconsql.engines.failures import failure, remedy_for
from rconsql.errors import RconsqlError, missing_extra, warn
from rconsql.messages.passwords import masked_in_pieces
from rconsql.options.naming import option

_TIME_ZONE = "spark.sql.session.timeZone"
_ANALYZER_PASSES = "spark.sql.analyzer.maxIterations"
_UNREACHABLE = "Check that the Spark Connect server runs, and the address: sc://host:15002."
_KINDS: dict[type, ColumnKind] = {
    types.StringType: "text",
    types.NumericType: "number",
    types.BooleanType: "boolean",
    types.TimestampType: "time",
    types.TimestampNTZType: "time",
    types.DateType: "time",
}

_VIEWS = ("VIEW", "TEMPORARY")
_LOCATION = re.compile(r"^LOCATION '.*'$", re.M)


def _kind(data_type: types.DataType) -> ColumnKind:
    return next((kind for base, kind in _KINDS.items() if isinstance(data_type, base)), "other")


def _zoned(value: Any, data_type: types.DataType) -> Any:
    """PySpark hands an instant over as this machine's local time."""
    is_instant = isinstance(value, datetime) and isinstance(data_type, types.TimestampType)
    return value.astimezone(UTC) if is_instant else value


class Spark(Engine):
    dialect = SPARK
    title = "Spark"

    def __init__(self, session: SparkSession, address: str = "") -> None:
        self._session, self._address = session, address
        self.tag = f"rconsql_{uuid4().hex}"
        """Marks our queries: the caller's session may be running other work."""

    @contextmanager
    def guarded(self) -> Iterator[None]:
        # PySpark logs each error, with the whole statement, before it raises it.
        logger = logging.getLogger("SQLQueryContextLogger")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            yield
        except KeyboardInterrupt:
            with suppress(PySparkException, Py4JError):
                self._session.interruptTag(self.tag)
            raise
        except (PySparkException, Py4JError) as error:
            cause = masked_in_pieces(str(error), self._address)
            lost = "RETRIES_EXCEEDED" in cause or "UNAVAILABLE" in cause
            state = error.getSqlState() if isinstance(error, PySparkException) else None
            raise failure(self.title, cause, _UNREACHABLE if lost else remedy_for(state)) from None
        finally:
            logger.disabled = was_disabled

    def describe(self, name: TableName) -> Description | None:
        with self.guarded():
            try:
                fields = self._session.table(self.quoted(name)).schema.fields
            except AnalysisException as error:
                if error.getCondition() in ("TABLE_OR_VIEW_NOT_FOUND", "SCHEMA_NOT_FOUND"):
                    return None
                raise
        return Description(name, {field.name: _kind(field.dataType) for field in fields})

    def table_names(self) -> list[str]:
        with self.guarded():
            return [row.tableName for row in self._session.sql("SHOW TABLES").collect()]

    def fetch(self, sql: str) -> pa.Table:
        with self.guarded():
            return self._session.sql(sql).toArrow()

    def stream(self, sql: str) -> Iterator[pa.RecordBatch]:
        with self.guarded():
            frame = self._session.sql(sql)
            schema, fields = frame.limit(0).toArrow().schema, frame.schema.fields
            rows = frame.toLocalIterator()
            while True:
                batch = list(islice(rows, BATCH_ROWS))
                columns = [
                    [_zoned(r[at], f.dataType) for r in batch] for at, f in enumerate(fields)
                ]
                yield pa.record_batch(columns, schema=schema)
                if len(batch) < BATCH_ROWS:
                    return

    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        with self.guarded():
            writer = TableWriter(self._session, target)
            if replacing:
                writer.replace(sql, log)
            else:
                writer.create(sql)


def _remote_session(address: str) -> Any:
    try:
        parts = urlsplit(address.partition(";")[0])
        if not parts.hostname:
            raise ValueError("it names no host")
        socket.create_connection((parts.hostname, parts.port or 15002), timeout=15).close()
        # The general builder would switch the whole process over to Spark Connect.
        from pyspark.sql.connect.client.retries import DefaultPolicy
        from pyspark.sql.connect.session import SparkSession as RemoteSession

        session = RemoteSession(address)
        # By default the client tries a server that is gone for ten minutes.
        session.client.set_retry_policies([DefaultPolicy(max_retries=4)])
        return session
    except ImportError:
        problem: RconsqlError = missing_extra("Spark Connect", "spark")
    except (OSError, ValueError, PySparkException) as error:
        title, cause = (masked_in_pieces(text, address) for text in (address, str(error)))
        problem = failure(title, cause, _UNREACHABLE)
    raise problem  # Outside the handler, so that the driver's error is not attached to it.


@contextmanager
def open_spark(db: Any) -> Iterator[Spark]:
    is_ours = isinstance(db, str)
    session = _remote_session(db) if is_ours else db
    engine = Spark(session, db if is_ours else "")
    with ExitStack() as stack:
        # If the session is lost by then, there is no setting to restore.
        def undo(action: Callable[..., object], *arguments: str) -> None:
            with suppress(PySparkException, Py4JError):
                action(*arguments)

        def change(setting: str, value: str) -> None:
            stack.callback(undo, session.conf.set, setting, session.conf.get(setting))
            session.conf.set(setting, value)

        if is_ours:
            stack.callback(undo, session.stop)
        with engine.guarded():
            change(_TIME_ZONE, "UTC")
            # Only deeply nested rules need more passes, and a managed Spark may refuse the setting.
            with suppress(AnalysisException):
                change(_ANALYZER_PASSES, "1000")
            stack.callback(undo, session.removeTag, engine.tag)
            session.addTag(engine.tag)
        yield engine


def _quoted(name: TableName) -> str:
    return SPARK.render(SPARK.table(name))


def _text(text: str) -> str:
    return SPARK.render(q.text(text))


class TableWriter:
    """Writes a table whole or not at all. A replaced one keeps its format and properties."""

    def __init__(self, session: SparkSession, target: TableName) -> None:
        self._session, self._target = session, target
        self._table, self._title = _quoted(target), ".".join(target)
        self._is_partitioned = False

    def _run(self, statement: str) -> list[Any]:
        return self._session.sql(statement).collect()

    def create(self, sql: str) -> None:
        self._swap_in(f"AS {sql}", replacing=False)

    def replace(self, sql: str, log: TableName) -> None:
        self._check_replaceable(log)
        storage, properties = self._storage(), self._properties()
        if "*(redacted)" in storage + properties:
            raise RconsqlError(
                f"Spark hides a property of {self._title} as a secret, so {option('replace')} "
                f"could not keep it. Drop the table, or give {option('into')} another name."
            )
        try:
            # Formats such as Delta and Iceberg replace a table in one step.
            self._run(f"CREATE OR REPLACE TABLE {self._table} {storage} {properties} AS {sql}")
        except AnalysisException as error:
            if not (error.getCondition() or "").startswith("UNSUPPORTED_FEATURE"):
                raise
        else:
            return
        self._is_partitioned = "\nPARTITIONED BY" in storage
        self._swap_in(f"{_LOCATION.sub('', storage)} {properties} AS {sql}", replacing=True)
        if _LOCATION.search(storage):
            warn(
                f"{self._title} had a LOCATION of its own, whose files keep the old rows. Spark "
                "now manages the table: read it by its name."
            )

    def _storage(self) -> str:
        """The table's clauses from USING on: format, options, partitions, comment and location."""
        with suppress(AnalysisException):  # Delta, for one, may have no SHOW CREATE TABLE.
            [(definition,)] = self._run(f"SHOW CREATE TABLE {self._table}")
            if found := re.search(r"^USING .*?(?=^TBLPROPERTIES|\Z)", definition, re.M | re.S):
                return found[0]
        details = {row[0]: row[1] for row in self._run(f"DESCRIBE TABLE EXTENDED {self._table}")}
        return f"USING {details['Provider']}" if "Provider" in details else ""

    def _properties(self) -> str:
        # SHOW CREATE TABLE lists them too, but does not escape their backslashes.
        rows = self._run(f"SHOW TBLPROPERTIES {self._table}")
        pairs = ", ".join(f"{_text(key)} = {_text(value)}" for key, value in rows)
        return f"TBLPROPERTIES ({pairs})" if pairs else ""

    def _swap_in(self, definition: str, replacing: bool) -> None:
        """Without a transactional table format, the nearest thing is to finish, then rename."""
        target = self._target
        new, old = ((*target[:-1], f"rconsql_{age}_{uuid4().hex}") for age in ("new", "old"))
        try:
            self._run(f"CREATE TABLE {_quoted(new)} {definition}")
            if replacing:
                self._rename(target, old)
            self._rename(new, target)
        except BaseException:
            with suppress(PySparkException):
                self._rename(old, target)
            with suppress(PySparkException):
                self._run(f"DROP TABLE IF EXISTS {_quoted(new)}")
            raise
        self._run(f"DROP TABLE IF EXISTS {_quoted(old)}")

    def _rename(self, table: TableName, name: TableName) -> None:
        # A table stays in its catalog, and the new name must not repeat it.
        self._run(f"ALTER TABLE {_quoted(table)} RENAME TO {_quoted(name[-2:])}")
        if self._is_partitioned:
            # The files move, but Spark's own catalog would look for each partition where it was.
            self._run(f"REPAIR TABLE {_quoted(name)} SYNC PARTITIONS")

    def _check_replaceable(self, log: TableName) -> None:
        table = self._session.catalog.getTable(self._table)
        # The log's plan has the full name of every table and view that it reads.
        full_name = ".".join([*(table.namespace or ()), table.name])
        [(plan,)] = self._run(f"EXPLAIN EXTENDED SELECT * FROM {_quoted(log)}")
        if re.search(rf"[.\[ (]{re.escape(full_name)}(?![\w#])", plan.replace("`", ""), re.I):
            raise holds_the_log(self._target)
        if table.tableType in _VIEWS:
            raise is_no_table(self._target)
        # A view can also read the table's files by their path.
        ours, theirs = (self._session.table(n).inputFiles() for n in (self._table, _quoted(log)))
        if set(ours) & set(theirs):
            raise holds_the_log(self._target)
