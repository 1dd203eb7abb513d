"""What every engine offers, and what the engines share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from threading import Lock, RLock
from typing import NamedTuple
from weakref import WeakValueDictionary

import pyarrow as pa

from rconsql.compiler.events.event_table import ColumnKind, EventTable
from rconsql.compiler.sql.chain import Keeper
from rconsql.compiler.sql.dialect import Dialect
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Quoted
from rconsql.messages.passwords import may_hold_password
from rconsql.options.addresses import misplaced_address
from rconsql.options.naming import option

TableName = tuple[str, ...]

BATCH_ROWS = 50_000

STATE_SUFFIX = "_rconsql_state"
MARK = "rconsql incremental result, format "
"""Starts the comment on a refreshed table, and on the table of its state."""

_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`][^.]*'

_locks: "WeakValueDictionary[object, RLock]" = WeakValueDictionary()
_locks_guard = Lock()


@dataclass(frozen=True)
class Description:
    name: TableName
    """As the database spells it."""
    columns: dict[str, ColumnKind]
    stored_by_load: bool = False
    utc_columns: frozenset[str] = frozenset()
    """As in `EventTable`."""


class Transaction(NamedTuple):
    """What an incremental refresh asks of an engine.

    All that the engine does meanwhile, its `write` too, is committed together or not at all.
    """

    execute: Callable[[str], object]
    comment: Callable[[TableName], str | None]
    """A table's comment. None if it has none, or if there is no such table."""
    lock: Callable[[TableName], object]
    """Keeps other refreshes off a table that has a comment. Readers go on."""
    quoted: Callable[[TableName], str]
    types: Callable[[TableName], dict[str, str]]
    """Each column's type, as the database spells it."""

    def mark(self, table: TableName) -> str | None:
        """The table's comment, if a refresh wrote it."""
        comment = self.comment(table)
        return comment if comment and comment.startswith(MARK) else None

    def forget(self, target: TableName) -> None:
        """Make a refreshed table a plain one, so that no state outlives the rows it describes."""
        if self.mark(target):
            self.execute(f"COMMENT ON TABLE {self.quoted(target)} IS NULL")
            if self.mark(state := state_of(target)):
                self.execute(f"DROP TABLE {self.quoted(state)}")


def state_of(target: TableName) -> TableName:
    return (*target[:-1], target[-1] + STATE_SUFFIX)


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

    def file_patterns(self, name: TableName) -> list[str]:
        """The paths and patterns of the files on this machine that a view may read."""
        return []

    def grouping_by_case(self) -> AbstractContextManager[None]:
        """Says that the statements in this block make about one small group of each case."""
        return nullcontext()

    def passes(self, table: EventTable) -> int:
        """In how many parts the table's cases must be sorted. A warehouse sees to that itself."""
        return 1

    def temporary_tables(self) -> AbstractContextManager[Keeper | None]:
        """Its tables last as long as the block. Where we may only read, there is no keeper."""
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


@contextmanager
def exclusive_use(shared: object) -> Iterator[None]:
    """Makes other threads wait for this DuckDB file or connection until the block ends.

    DuckDB opens a file once in a process, with one set of settings, and a connection has one result
    and one transaction at a time. Little is lost by waiting, as one query uses every core.
    """
    key = shared.resolve() if isinstance(shared, Path) else id(shared)
    with _locks_guard:
        lock = _locks.setdefault(key, RLock())
    with lock:
        yield


def parse_table_name(text: str) -> tuple[str, ...]:
    """The parts of `table`, `schema.table` or `catalog.schema.table`, each perhaps quoted."""
    if may_hold_password(text):
        raise misplaced_address(text)
    if "\0" in text or not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", text):
        raise RconsqlError(
            f"{text!r} is not a table name. Write table, schema.table or "
            "catalog.schema.table, with double quotes around a part that holds a dot."
        )
    return tuple(
        Quoted(part[1:-1].replace(part[0] * 2, part[0])) if part[0] in '"`' else part
        for part in re.findall(_PART, text)
    )
