"""What a refresh asks of an engine, and how a refreshed table is told from any other."""

from collections.abc import Callable
from dataclasses import dataclass

TableName = tuple[str, ...]

STATE_SUFFIX = "_rconsql_state"
MARK = "rconsql incremental result, format "
"""Starts the comment on a refreshed table, and on the table of its state."""


@dataclass(frozen=True)
class Transaction:
    """All that the engine does meanwhile, its `write` too, is committed together or not at all."""

    execute: Callable[[str], object]
    comment: Callable[[TableName], str | None]
    """That of a table. None if it has none, or if there is no such table."""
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
