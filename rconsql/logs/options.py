"""What a user may say about how to read a log. rconsql/declarations.py explains the form."""

from functools import partial
from typing import Annotated, Any, Literal, TypedDict, Unpack

from rconsql.arguments import Names, checked_arguments, texts
from rconsql.declarations import Option, shared_parameters
from rconsql.errors import RconsqlError

reading = partial(Option, group="Reading the log")

CaseColumn = Annotated[
    str | None, reading("The column of case ids; in OCEL, an object type.", "COLUMN")
]
OrderColumns = Annotated[
    Names, reading("The columns that order a case's events.", "A,B", commas=True)
]


class CaseColumnOption(TypedDict, total=False):
    """This stands apart because in `explain`, `case` is the id of a case."""

    case: CaseColumn


class ColumnOptions(TypedDict, total=False):
    """These apply to files and to tables."""

    activity: Annotated[str | None, reading("The column of activities.", "COLUMN")]
    timestamp: Annotated[str | None, reading("The column of times, or two as DATE,TIME.", "COLUMN")]
    order: OrderColumns
    drop_bad_rows: Annotated[bool, reading("Leave out rows without a case, activity or time.")]
    no_limits: Annotated[bool, reading("Lift the limits on a long case and on unpacked size.")]


class ZoneOption(TypedDict, total=False):
    """This stands apart because both reading and judging a log need it."""

    timezone: Annotated[
        str | None,
        Option(
            "The zone of times that have none, and of days, months and working time, such as "
            "Europe/Rome. By default UTC.",
            "ZONE",
            group="Time zone and calendar",
        ),
    ]


class FileOptions(TypedDict, total=False):
    """These apply to files and frames only, and are refused for a table."""

    classifier: Annotated[
        str | None, reading("An XES classifier, or keys, that make the activity.", "NAME")
    ]
    lifecycle: Annotated[
        str | None, reading("Keep only the events of this transition, such as complete.", "NAME")
    ]
    log_format: Annotated[
        Literal["xes", "mxml", "csv", "excel", "parquet", "jsonl", "text", "ocel"] | None,
        reading("The file's format, where its name and its start do not tell.", "FORMAT"),
    ]
    encoding: Annotated[str | None, reading("The file's encoding, such as windows-1252.", "NAME")]
    delimiter: Annotated[
        str | None, reading("The character between the fields of a CSV file, or tab.", "CHAR")
    ]
    sheet: Annotated[str | None, reading("The sheet of a workbook.", "NAME")]
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        reading("How to read a date such as 03/04/2024.", "ORDER"),
    ]
    timestamp_format: Annotated[
        str | None, reading("How times are written, such as '%d.%m.%Y %H:%M'.", "PATTERN")
    ]
    decimal: Annotated[Literal[".", ","] | None, reading("The decimal mark.", "CHAR")]
    null_values: Annotated[
        Names,
        reading("The marks that mean no value, such as NULL; '' for none.", "A,B", commas=True),
    ]


class CheckOptions(TypedDict, total=False):
    no_checks: Annotated[bool, reading("Skip the checks that can only lead to a warning.")]


class _Reading(CaseColumnOption, ColumnOptions, ZoneOption, FileOptions, CheckOptions):
    pass


class ReadOptions:
    """The options above as attributes, checked, and each with its default if it is not given."""

    def __init__(self, case_flag: str = "--case", /, **given: Unpack[_Reading]) -> None:
        self.case_flag = case_flag
        """What the command calls the option that names the column of case ids."""
        parameters = shared_parameters(_Reading)
        defaults = {name: parameter.default for name, parameter in parameters.items()}
        self._values = defaults | checked_arguments(parameters, given)
        self.order = texts(self._values["order"])

    @classmethod
    def among(cls, options: Any) -> "ReadOptions":
        """Those of a command's options that are about reading."""
        given: Any = {name: options[name] for name in options.keys() & _Reading.__optional_keys__}
        if "case_column" in options:
            return cls("--case-column", **given | {"case": options["case_column"]})
        return cls(**given)

    def changed(self, **changes: Unpack[_Reading]) -> "ReadOptions":
        values: Any = self._values | changes
        return ReadOptions(self.case_flag, **values)

    @property
    def role_flags(self) -> str:
        return f"{self.case_flag}, --activity and --timestamp"

    def __getattr__(self, name: str) -> Any:
        if name not in _Reading.__optional_keys__:
            raise AttributeError(name)
        return self._values[name]

    def check(self) -> None:
        """Refuse options that contradict each other."""
        if self.activity is not None and self.classifier is not None:
            raise RconsqlError("--activity and --classifier both choose the activity. Give one.")
