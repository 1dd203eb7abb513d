"""What a user may say about how to read a log."""

from functools import partial
from typing import Annotated, Literal

from rconsql.errors import RconsqlError
from rconsql.options.declaring import Names, Option, Options, texts
from rconsql.options.naming import option

# For --incremental, these decide the columns of the log, and those are watched themselves.
reading = partial(Option, group="Reading the log", watched=False)

CaseColumn = Annotated[
    str | None, reading("The column of case ids; in OCEL, an object type.", "COLUMN")
]
OrderColumns = Annotated[
    Names, reading("The columns that order a case's events.", "A,B", commas=True)
]


class ZoneOption(Options):
    """This stands apart because both reading and judging a log need it."""

    timezone: Annotated[
        str | None,
        Option(
            "The zone of times that have none, and of days, months and working time, such as "
            "Europe/Rome. By default UTC.",
            "ZONE",
            group="Time zone and calendar",
        ),
    ] = None


class FileOptions(Options):
    """These apply to files and frames only, and are refused for a table."""

    classifier: Annotated[
        str | None, reading("An XES classifier, or keys, that make the activity.", "NAME")
    ] = None
    lifecycle: Annotated[
        str | None, reading("Keep only the events of this transition, such as complete.", "NAME")
    ] = None
    log_format: Annotated[
        Literal["xes", "mxml", "csv", "excel", "parquet", "jsonl", "text", "ocel"] | None,
        reading("The file's format, where its name and its start do not tell.", "FORMAT"),
    ] = None
    encoding: Annotated[
        str | None, reading("The file's encoding, such as windows-1252.", "NAME")
    ] = None
    delimiter: Annotated[
        str | None, reading("The character between the fields of a CSV file, or tab.", "CHAR")
    ] = None
    sheet: Annotated[str | None, reading("The sheet of a workbook.", "NAME")] = None
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        reading("How to read a date such as 03/04/2024.", "ORDER"),
    ] = None
    timestamp_format: Annotated[
        str | None, reading("How times are written, such as '%d.%m.%Y %H:%M'.", "PATTERN")
    ] = None
    decimal: Annotated[Literal[".", ","] | None, reading("The decimal mark.", "CHAR")] = None
    null_values: Annotated[
        Names,
        reading("The marks that mean no value, such as NULL; '' for none.", "A,B", commas=True),
    ] = None


class ReadOptions(ZoneOption, FileOptions):
    """Its own fields apply to files and to tables."""

    case: CaseColumn = None
    activity: Annotated[str | None, reading("The column of activities.", "COLUMN")] = None
    timestamp: Annotated[
        str | None, reading("The column of times, or two as DATE,TIME.", "COLUMN")
    ] = None
    order: OrderColumns = None
    drop_bad_rows: Annotated[bool, reading("Leave out rows without a case, activity or time.")] = (
        False
    )
    no_limits: Annotated[bool, reading("Lift the limits on a long case and on unpacked size.")] = (
        False
    )
    memory_limit: Annotated[
        str | None, reading("Spill to disk beyond this, such as 4GB.", "SIZE")
    ] = None
    no_checks: Annotated[bool, reading("Skip the checks that can only lead to a warning.")] = False

    @property
    def ordering(self) -> tuple[str, ...]:
        return texts(self.order)

    def check(self) -> None:
        """Refuse options that contradict each other."""
        if self.activity is not None and self.classifier is not None:
            raise RconsqlError(
                f"{option('activity')} and {option('classifier')} both choose the activity. Give "
                "one."
            )


def role_options() -> str:
    return f"{option('case')}, {option('activity')} and {option('timestamp')}"
