"""What every engine offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import pyarrow as pa

from rconsql.compiler.events.event_table import ColumnKind, EventTable
from rconsql.compiler.sql.dialect import Dialect
from rconsql.engines.refreshing import Transaction
from rconsql.errors import RconsqlError
from rconsql.options.naming import option

TableName = tuple[str, ...]

BATCH_ROWS = 50_000


@dataclass(frozen=True)
class Description:
    name: TableName
    """As the database spells it."""
    columns: dict[str, ColumnKind]
    stored_by_load: bool = False
    utc_columns: frozenset[str] = frozenset()
    """As in `EventTable`."""


class Engine(ABC):
    """A connection. Whatever goes wrong in it surfaces as an RconsqlError without secrets."""

    dialect: Dialect
    title: str
    """The database, for messages."""

    @abstractmethod
    def describe(self, name: TableName) -> Description | None:
        """The table or view, or None if there is none."""

    def spelling(self, name: TableName) -> TableName | None:
        """The name as the database spells it, or None if nothing has it."""
        description = self.describe(name)
        return description.name if description else None

    @abstractmethod
    def table_names(self) -> list[str]: ...

    @abstractmethod
    def fetch(self, sql: str) -> pa.Table: ...

    @abstractmethod
    def stream(self, sql: str) -> Iterator[pa.RecordBatch]:
        """The rows, a batch at a time. There is at least one batch, even if it is empty."""

    @abstractmethod
    def write(self, target: TableName, sql: str, log: TableName, replacing: bool) -> None:
        """Store the rows whole or not at all, and never over something that the log reads."""

    def unique_keys(self, name: TableName) -> list[set[str]]:
        """Sets of columns in which the database lets no two rows agree, unless one has a NULL."""
        return []

    def grouping_by_case(self) -> AbstractContextManager[None]:
        """Says that the statements in this block make about one small group of each case."""
        return nullcontext()

    def refreshing(self) -> AbstractContextManager[Transaction]:
        """A transaction in which a result and its state change together."""
        raise RconsqlError(
            f"{option('incremental')} changes two tables in one transaction, which needs DuckDB's "
            f"own module or psycopg. To let dbt refresh the table on {self.title}, print a model: "
            f"rconsql sql --dbt --incremental. Or measure all cases, with {option('replace')} "
            "alone."
        )

    def slices(self, table: EventTable, events: int, case_weight: int = 0) -> Iterator[EventTable]:
        """The table in parts of whole cases, about so many events each, in the log's order.

        Each case counts as `case_weight` further events. Only an engine that shares this process's
        memory has a reason to cut the table.
        """
        yield table

    def quoted(self, name: TableName) -> str:
        return self.dialect.render(self.dialect.table(name))


def holds_the_log(target: TableName) -> RconsqlError:
    return RconsqlError(
        f"{'.'.join(target)} is the log, or the log reads from it, so it is never replaced. Give "
        f"{option('into')} another name."
    )


def is_no_table(target: TableName) -> RconsqlError:
    return RconsqlError(
        f"{'.'.join(target)} is a view, and {option('replace')} replaces tables only. Drop the "
        f"view, or give {option('into')} another name."
    )
