"""The table that holds the log, and the columns that our own steps have for each event."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rconsql.compiler.sql.tree import Column

ColumnKind = Literal["text", "number", "boolean", "time", "other"]

CASE_ID = Column("case_id", "AS GIVEN")
ACTIVITY = Column("activity", "TEXT")
MOMENT = Column("moment", "AS GIVEN")
"""The event's timestamp."""
LOG_ROW = Column("log_row", "BIGINT")
"""The event's place in its file."""
CODE = Column("code", "INT")
"""The activity as a number. See `Graph.codes`."""
POSITION = Column("pos", "INT")
"""The event's place in its trace, from 1."""
TRACE_LENGTH = Column("trace_length", "INT")
MICROS = Column("micros", "BIGINT")
"""The event's time in microseconds since 1970."""


class Digits(NamedTuple):
    """The most that a number has before and after its decimal point."""

    whole: int
    fraction: int


NumberType = Digits | Literal["real", "double", "any decimal"]


@dataclass(frozen=True)
class EventTable:
    """A table or view with one row an event."""

    name: tuple[str, ...]
    """The parts of its name, such as ("sales", "events")."""
    case: str = "case_id"
    activity: str = "activity"
    timestamp: str | None = "timestamp"
    order: tuple[str, ...] = ("timestamp",)
    """The columns that order a case's events. Empty when `row_number` alone does."""
    row_number: str | None = None
    """An integer column with each row's place in the log, which breaks ties in `order`.

    A database table has none, and its ties are broken by activity.
    """
    columns: Mapping[str, ColumnKind] | None = None
    """Every column that users may name. None when the SQL is made without a connection."""
    whole_microseconds: bool = False
    """Whether its times are known to have no finer digits."""
    utc_columns: frozenset[str] = frozenset()
    """Columns of times that are in UTC although their type has no zone. Others are local."""
    case_columns: frozenset[str] = frozenset()
    """Columns that the log's format declares as attributes of the case. There may be more."""
    mixed_columns: frozenset[str] = frozenset()
    """Columns of numbers and words, of which the file's reader has warned."""
    held_once: frozenset[str] = frozenset()
    """Columns of long text that are ENUMs in byte order. A cast would copy it for each row."""
    aliases: Mapping[str, str] | None = None
    """The column behind each name that the log's file uses and the table does not."""
    numbers: Mapping[str, NumberType] = field(default_factory=dict)
    """How each column of numbers holds them. Empty until the table is bound to rules."""
    has_ties: bool = True
    """False once a check has found no two events of a case with equal `order`."""
