"""The options that some commands share, each as the type of a field."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

from rconsql.files import PathLike
from rconsql.opening.options import DataFrame
from rconsql.opening.options import LogOptions as LogOptions
from rconsql.options.declaring import Names, Option, Range

SpecInput = Annotated[
    PathLike | Iterable[str] | DataFrame,
    Option(
        "The path of a specification, .rcon text, a list of rules, or the result of `discover`.",
        is_argument=True,
        checked=False,
        watched=False,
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
Amount = Annotated[
    str | None,
    Option(
        "What an event stands for, as in 'price * quantity', for the rules without an @amount.",
        "EXPRESSION",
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
OptionalSpec = Annotated[
    PathLike | Iterable[str] | DataFrame | None,
    Option(
        "The rules, as for `measure`. By default the templates are tried.",
        is_argument=True,
        checked=False,
    ),
]
Templates = Annotated[
    str | Iterable[str],
    Option(
        "standard, all, template names, or a question: 'Response(Pay, ?x)'.", "A,B", repeats=True
    ),
]
Activities = Annotated[Names, Option("Make rules of these activities only.", "A,B")]
TraceOrder = Annotated[
    Literal["start", "log"],
    Option("Order cases by their start time, or as the log has them.", "ORDER"),
]
_RISK = Range(
    1e-12, 0.5, "is a risk from 1e-12 to 0.5, and {} is not. For 95% intervals, give 0.05."
)
Alpha = Annotated[
    float,
    Option(
        "The accepted risk of taking chance for a finding. 0.05 gives 95% intervals.",
        "X",
        within=_RISK,
        group="Method",
        watched=False,
    ),
]
Ratio = Annotated[
    Literal["confidence", "event_confidence", "trace_confidence"],
    Option(
        "The confidence that intervals and tests are about.", "NAME", group="Method", watched=False
    ),
]
"""The type of the option `measure`."""
