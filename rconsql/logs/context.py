"""One call of `read_log`: what is asked for, and what the stages share while they work."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rconsql.errors import RconsqlError
from rconsql.limits import LIFT_LIMIT, MAX_COLUMNS, MAX_VALUE_BYTES
from rconsql.logs.options import ReadOptions
from rconsql.options.naming import option, with_options

if TYPE_CHECKING:
    import duckdb


RESPELLED_IDS = "respelled ids"
"""The topic of the warnings that one id may be read as two."""


def drop_remedy() -> str:
    return f"Mend it, or leave such rows out with {option('drop_bad_rows')}."


class EmptyLogError(RconsqlError):
    """A file has no events. If it is one of many, the others are still read."""


class NoSuchCasesError(RconsqlError):
    """A file has no object of the type that --case names. Others among many may have some."""


class AmbiguousValueError(RconsqlError):
    """A column reads in two ways, and an option must choose."""


@dataclass(frozen=True)
class ReadContext:
    connection: "duckdb.DuckDBPyConnection"
    source: str
    """What messages call the log."""
    options: ReadOptions
    attributes: Collection[str] | None
    """The attributes that the user's rules and options name. None asks for all."""
    cleanup: ExitStack
    """Removes scratch files and tables, however the reading ends."""
    zone: str = "UTC"
    """The zone of the log's times that have none."""
    used_as_text: Collection[str] = ()
    """The attributes whose spelling matters to the user's rules and options."""
    warnings: dict[str, str] = field(default_factory=dict)
    """Held back until the log is read, so that an error comes alone."""
    guessed_encodings: dict[str, str] = field(default_factory=dict)
    """The warning for each file whose encoding is a guess, which may be the cause of an error."""
    unpacked: dict[Path, int] = field(default_factory=dict)
    """The bytes that each packed file has given so far."""
    overblown: set[Path] = field(default_factory=set)
    """The files that have unpacked to more than the limit times their size."""
    ids_in_ranges: dict[str, int] = field(default_factory=dict)
    """For each file, how many objects its ranges such as 7:9 stand for."""
    mixed_columns: set[str] = field(default_factory=set)
    """As in `EventTable`, but by the log's own names."""
    shown_ids: dict[tuple[int, str], str] = field(default_factory=dict)
    """How a workbook first showed each number that is a case (0) or a part of an activity."""
    file_names: Sequence[str] = ()
    """Once many files are joined, their names by the index in the column FILE."""

    def warn(self, message: str, topic: str | None = None) -> None:
        """Of the warnings on one `topic`, only the first is shown."""
        self.warnings.setdefault(topic or message, f"{self.source}: {message}")

    def error(self, message: str, place: str | None = None) -> RconsqlError:
        return RconsqlError(f"{self.source}{', ' + place if place else ''}: {message}")

    def refuse_past_limit(self, message: str) -> None:
        """For a limit that only guards time and memory, which the user may lift."""
        if not self.options.no_limits:
            raise self.error(f"{message} {with_options(LIFT_LIMIT)}")

    def refuse_or_keep_as_text(self, ambiguity: AmbiguousValueError, is_mentioned: bool) -> None:
        """A column that reads in two ways stays text, unless a rule or an option needs it."""
        if is_mentioned:
            raise ambiguity
        if self.attributes is None:
            self.warnings[str(ambiguity)] = f"{ambiguity} Until then the column stays text."

    def empty(self) -> RconsqlError:
        message = "the log is empty: it has no events. Check the export."
        return EmptyLogError(f"{self.source}: {message}")

    def value_too_long(self, place: str | None) -> RconsqlError:
        return self.error(
            f"a value is longer than the limit of {MAX_VALUE_BYTES:,} bytes. Shorten or remove it.",
            place,
        )

    def check_width(self, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise self.error(
                f"the log has more columns or attributes than the limit of {MAX_COLUMNS:,}. "
                "Export only those that you need."
            )

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def row(self, query: str) -> tuple[Any, ...]:
        """The first row of the query's result; empty if it has none."""
        return next(iter(self.rows(query)), ())

    def has_row(self, relation: str, condition: str = "true") -> bool:
        return bool(self.row(f"SELECT 1 FROM {relation} WHERE {condition} LIMIT 1"))

    def first_value(self, relation: str, value: str, condition: str) -> str | None:
        """The first `value` that meets the condition, which calls it `v`. NULL never does."""
        values = f"(SELECT {value} AS v FROM {relation})"
        found = self.row(f"SELECT v FROM {values} WHERE v IS NOT NULL AND ({condition}) LIMIT 1")
        return found[0] if found else None


def is_too_long(value: str) -> bool:
    return (
        len(value) > MAX_VALUE_BYTES // 4
        and len(value.encode(errors="surrogatepass")) > MAX_VALUE_BYTES
    )
