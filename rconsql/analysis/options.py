"""The options that several commands share. rconsql/declarations.py explains the form.

A key that is added to one of these TypedDicts becomes a keyword and a flag of every command that
unpacks it.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Annotated, Literal, TypedDict

from rconsql.analysis.input_types import (
    ArrowStream,
    Connectable,
    Connection,
    DataFrame,
    SparkSession,
)
from rconsql.arguments import Names
from rconsql.config import ConfigOption
from rconsql.declarations import Option
from rconsql.files import PathLike
from rconsql.logs.options import (
    CaseColumnOption,
    CheckOptions,
    ColumnOptions,
    FileOptions,
    ZoneOption,
    reading,
)

LogInput = Annotated[
    PathLike | Sequence[PathLike] | DataFrame | ArrowStream,
    Option(
        "The path of a log, a folder or a pattern of files, a list of paths, an Arrow table, or a "
        "pandas or Polars frame. In a database, the name of a table or view."
    ),
]
SpecInput = Annotated[
    PathLike | Iterable[str] | DataFrame,
    Option(
        "The path of a specification, .rcon text, a list of rules, or the result of `discover`.",
        checked=False,
    ),
]
Level = Annotated[
    Literal["log", "trace", "event", "stats", "violations"],
    Option(
        "What a row is about; stats are statistics over traces.",
        "LEVEL",
    ),
]
Measures = Annotated[
    str | Iterable[str] | Mapping[str, str] | None,
    Option(
        "Names from `rconsql measures`, all, cells, counts, or your own: 'odds = p11 / p10'.",
        "A,B",
        repeats=True,
    ),
]
By = Annotated[
    Names,
    Option(
        "Measure each group of cases: by a column, or as in 'large = {amount > 500}'.",
        "COLUMN",
        repeats=True,
    ),
]
SpecTarget = Annotated[
    Literal["conjunction", "implication"],
    Option(
        "Whether the specification's target, where no rule is activated, is that of all its "
        "rules, or true.",
        "TARGET",
        group="Method",
    ),
]

_closing = partial(Option, group="Open cases")
_calendar = partial(Option, group="Time zone and calendar")


class JudgingOptions(ConfigOption, ZoneOption, total=False):
    """What is judged, wherever the log is. Every command that judges a log takes these, as does
    `sql`."""

    where: Annotated[
        Names,
        Option(
            "Only the cases whose first values meet this condition, such as \"region = 'EU'\".",
            "CONDITION",
            repeats=True,
        ),
    ]

    as_of: Annotated[
        str | date | None,
        _closing(
            "Judge the log as it stood at this time, or now. Without it all cases are closed, "
            "unless --closed-by or --closed-after is given: then it is the log's last timestamp.",
            "TIME",
            checked=False,
        ),
    ]
    closed_by: Annotated[
        str | None,
        _closing("A case is closed once this holds, such as 'Pay | Cancel'.", "FORMULA"),
    ]
    closed_after: Annotated[
        str | None,
        _closing("A case is closed after so long without an event, such as 90d.", "DURATION"),
    ]
    work_week: Annotated[
        str | None, _calendar("The working time. By default 'Mon-Fri 09:00-17:00'.", "WEEK")
    ]
    holidays: Annotated[
        PathLike | Iterable[date] | None,
        _calendar(
            "The days off: a file of dates, ranges or .ics events, or a country such as NL.",
            "FILE|COUNTRY",
            checked=False,
        ),
    ]


class EventOptions(TypedDict, total=False):
    """What a result shows of single events."""

    by_event: Annotated[
        Names,
        Option(
            "Group activations by the activating event's own value, such as who did it.",
            "COLUMN",
            repeats=True,
        ),
    ]
    with_: Annotated[
        Names, Option("At --level violations, show these attributes too.", "A,B", commas=True)
    ]


class DatabaseOptions(TypedDict, total=False):
    db: Annotated[
        PathLike | Connection | Connectable | SparkSession | None,
        Option(
            "The database that holds the log as a table or view: a DuckDB file, postgresql://..., "
            "sc://... (Spark) or a SQLAlchemy URL.",
            "DATABASE",
            group="Database",
        ),
    ]
    dialect: Annotated[
        str | None,
        Option("The SQL that --db speaks, if its driver does not tell.", "NAME", group="Database"),
    ]


class MemoryOptions(TypedDict, total=False):
    memory_limit: Annotated[str | None, reading("Spill to disk beyond this, such as 4GB.", "SIZE")]


class LoadOptions(
    ConfigOption, CaseColumnOption, ColumnOptions, ZoneOption, FileOptions, MemoryOptions
):
    """Those of `load`."""


class ExplainOptions(
    JudgingOptions, DatabaseOptions, ColumnOptions, FileOptions, MemoryOptions, CheckOptions
):
    """Those of `explain`, which has its own name for the column of case ids."""


class LogOptions(CaseColumnOption, ExplainOptions):
    """Those of every other command that judges a log."""


class MeasureOptions(EventOptions, LogOptions):
    """Those of `measure`."""


class SqlOptions(EventOptions, JudgingOptions):
    """Those of `sql`."""
