"""Spark, through Spark Connect or the caller's session."""

import logging
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import SparkSession, types
from pyspark.sql.pandas.types import to_arrow_schema

from rconsql.compiler.dialects import SPARK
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
from rconsql.errors import RconsqlError, missing_extra

_TIME_ZONE = "spark.sql.session.timeZone"
_KINDS: dict[type, ColumnKind] = {
    types.StringType: "text",
    types.NumericType: "number",
    types.BooleanType: "boolean",
    types.TimestampType: "time",
    types.TimestampNTZType: "time",
    types.DateType: "time",
}


def _kind(data_type: types.DataType) -> ColumnKind:
    return next((kind for base, kind in _KINDS.items() if isinstance(data_type, base)), "other")


class Spark(Engine):
    dialect = SPARK
    title = "Spark"

    def __init__(self, session: SparkSession, address: str = "") -> None:
        self._session, self._address = session, address

    @contextmanager
    def guarded(self) -> Iterator[None]:
        # PySpark logs each error, with the whole statement, before it raises it.
        logger = logging.getLogger("SQLQueryContextLogger")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            yield
        except KeyboardInterrupt:
            if self._address:  # The caller's session may be running other work.
                self._session.interruptAll()
            raise
        except (PySparkException, Py4JError) as error:
            raise failure(self.title, without_secrets(str(error), self._address)) from None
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
            schema, rows = to_arrow_schema(frame.schema, timezone="UTC"), frame.toLocalIterator()
            while True:
                batch = [row.asDict() for row in islice(rows, BATCH_ROWS)]
                yield pa.RecordBatch.from_pylist(batch, schema)
                if len(batch) < BATCH_ROWS:
                    return

    def _run(self, statement: str) -> list[Any]:
        return self._session.sql(statement).collect()

    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        table = self.quoted(target)
        with self.guarded():
            if replacing and self._log_reads(target, log):
                raise holds_the_log(target)
            if replacing and self._replaces_atomically(table, sql):
                return
            # Without a transactional table format, the nearest thing is to finish, then rename.
            new, old = (
                self.quoted((*target[:-1], f"rconsql_{age}_{uuid4().hex}"))
                for age in ("new", "old")
            )
            try:
                self._run(f"CREATE TABLE {new} AS {sql}")
                if replacing:
                    self._run(f"ALTER TABLE {table} RENAME TO {old}")
                self._run(f"ALTER TABLE {new} RENAME TO {table}")
            except BaseException:
                with suppress(PySparkException):
                    self._run(f"ALTER TABLE {old} RENAME TO {table}")
                with suppress(PySparkException):
                    self._run(f"DROP TABLE IF EXISTS {new}")
                raise
            self._run(f"DROP TABLE IF EXISTS {old}")

    def _replaces_atomically(self, table: str, sql: str) -> bool:
        """Replace the table in one step, if its format can, as Delta and Iceberg do."""
        try:
            self._run(f"CREATE OR REPLACE TABLE {table} AS {sql}")
        except AnalysisException as error:
            if not (error.getCondition() or "").startswith("UNSUPPORTED_FEATURE"):
                raise
            return False
        return True

    def _log_reads(self, target: TableName, log: TableName) -> bool:
        """By the last part of its name in the log's plan: to refuse too much is the safe side."""
        [(plan,)] = self._run(f"EXPLAIN EXTENDED SELECT * FROM {self.quoted(log)}")
        mention = rf"[.\[ `]{re.escape(target[-1])}(?![\w#])"
        return re.search(mention, plan, re.I) is not None


def _remote_session(address: str) -> SparkSession:
    remedy = "Check that the Spark Connect server runs, and the address: sc://host:15002."
    try:
        # The client would retry a refused connection for ten minutes.
        parts = urlsplit(address.partition(";")[0])
        socket.create_connection((parts.hostname or "", parts.port or 15002), timeout=15).close()
        return SparkSession.builder.remote(address).create()
    except ImportError:
        problem: RconsqlError = missing_extra("Spark Connect", "spark")
    except (OSError, ValueError, PySparkException) as error:
        problem = failure(
            without_secrets(address, address), without_secrets(str(error), address), remedy
        )
    raise problem  # Outside the handler, so that the driver's error is not attached to it.


@contextmanager
def open_spark(db: Any) -> Iterator[Spark]:
    is_ours = isinstance(db, str)
    session = _remote_session(db) if is_ours else db
    engine = Spark(session, db if is_ours else "")
    with engine.guarded():
        zone = session.conf.get(_TIME_ZONE)
        session.conf.set(_TIME_ZONE, "UTC")
    try:
        yield engine
    finally:
        with suppress(PySparkException, Py4JError):
            if is_ours:
                session.stop()
            else:
                session.conf.set(_TIME_ZONE, zone)
