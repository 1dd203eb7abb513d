"""Writes a Spark table whole or not at all. A replaced one keeps its format and properties."""

import re
from contextlib import suppress
from typing import Any
from uuid import uuid4

from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import SparkSession

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialects import SPARK
from rconsql.engines.engine import TableName, holds_the_log, is_no_table
from rconsql.errors import RconsqlError, warn
from rconsql.options.naming import option

_VIEWS = ("VIEW", "TEMPORARY")
_LOCATION = re.compile(r"^LOCATION '.*'$", re.M)


def _quoted(name: TableName) -> str:
    return SPARK.render(SPARK.table(name))


def _text(text: str) -> str:
    return SPARK.render(q.text(text))


class TableWriter:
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
