"""The options of every command that judges a log."""

from collections.abc import Iterable, Sequence
from dataclasses import field
from datetime import date
from functools import partial
from typing import Annotated, Any, Protocol

from rconsql.files import PathLike
from rconsql.logs.options import ReadOptions, ZoneOption
from rconsql.options.config import Configurable
from rconsql.options.declaring import Names, Option, parameters_of

# What a caller may pass is told by its shape, so that no library must be installed.


class DataFrame(Protocol):
    """An Arrow table, or a pandas or Polars frame."""

    @property
    def columns(self) -> Any: ...


class ArrowStream(Protocol):
    """Anything else that hands over its rows as Arrow does."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class Connection(Protocol):
    """A DB-API connection, such as one of DuckDB, psycopg or Snowflake."""

    def cursor(self) -> Any: ...


class Connectable(Protocol):
    """An Engine or a Connection of SQLAlchemy."""

    @property
    def engine(self) -> Any: ...


class SparkSession(Protocol):
    """A session of PySpark or Spark Connect."""

    def sql(self, query: str, /) -> Any: ...


LogInput = Annotated[
    PathLike | Sequence[PathLike] | DataFrame | ArrowStream,
    Option(
        "The path of a log, a folder or a pattern of files, a list of paths, an Arrow table, or a "
        "pandas or Polars frame. In a database, the name of a table or view.",
        is_argument=True,
        watched=False,
    ),
]
_closing = partial(Option, group="Open cases")
_calendar = partial(Option, group="Time zone and calendar")
in_database = partial(Option, group="Database", watched=False)


class JudgingOptions(Configurable, ZoneOption):
    """What is judged, wherever the log is. `sql` takes these too."""

    where: Annotated[
        Names,
        Option(
            "Only the cases whose first values meet this condition, such as \"region = 'EU'\".",
            "CONDITION",
            repeats=True,
        ),
    ] = None

    as_of: Annotated[
        str | date | None,
        _closing(
            "Judge the log as it stood at this time, or now. Without it all cases are closed, "
            "unless $closed_by or $closed_after is given: then it is the log's last timestamp.",
            "TIME",
            checked=False,
            watched=False,
        ),
    ] = None
    closed_by: Annotated[
        str | None,
        _closing("A case is closed once this holds, such as 'Pay | Cancel'.", "FORMULA"),
    ] = None
    closed_after: Annotated[
        str | None,
        _closing("A case is closed after so long without an event, such as 90d.", "DURATION"),
    ] = None
    work_week: Annotated[
        str | None, _calendar("The working time. By default 'Mon-Fri 09:00-17:00'.", "WEEK")
    ] = None
    holidays: Annotated[
        PathLike | Iterable[date] | None,
        _calendar(
            "The days off: a file of dates, ranges or .ics events, or a country such as NL.",
            "FILE|COUNTRY",
            checked=False,
        ),
    ] = None

    # A command that groups or lists events offers these, each with its own description.
    by: Names = None
    by_event: Names = None
    with_: Names = None

    @property
    def has_open_cases(self) -> bool:
        return (self.as_of, self.closed_by, self.closed_after) != (None, None, None)


class LogOptions(JudgingOptions, ReadOptions):
    log: LogInput = field(repr=False)
    db: Annotated[
        PathLike | Connection | Connectable | SparkSession | None,
        in_database(
            "The database that holds the log as a table or view: a DuckDB file, postgresql://..., "
            "sc://... (Spark) or a SQLAlchemy URL.",
            "DATABASE",
        ),
    ] = field(default=None, repr=False)
    dialect: Annotated[
        str | None, in_database("The SQL that $db speaks, if its driver does not tell.", "NAME")
    ] = None


# The record of earlier releases, in tests/released/, reads the keywords under this name.
LogOptions.__optional_keys__ = frozenset(parameters_of(LogOptions))  # type: ignore[attr-defined]
