"""The options of `measure`. `sql` shares those that describe the result."""

from collections.abc import Sequence
from typing import Annotated

from rconsql.analysis.measures import checked_measures
from rconsql.analysis.options import (
    Alpha,
    Amount,
    By,
    Level,
    Measures,
    Ratio,
    SpecInput,
    SpecTarget,
)
from rconsql.commands.measure.gates import RuleThresholds
from rconsql.compiler.events.population import Population
from rconsql.compiler.measures.catalogue import Measure
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.pipeline import Request, Sample
from rconsql.errors import RconsqlError
from rconsql.logic.rules import Rule
from rconsql.opening.options import JudgingOptions, LogOptions, in_database
from rconsql.options.declaring import COUNT, SHARE, Names, Option, Range, texts
from rconsql.options.naming import option

_SEEDS = Range(0, 2**63 - 1, "cannot be {}. Give a whole number from 0.")


class ResultOptions(JudgingOptions):
    spec: SpecInput
    level: Level = "log"
    measures: Measures = None
    by: By = None
    measure: Ratio = "confidence"
    alpha: Alpha = DEFAULT_ALPHA
    spec_target: SpecTarget = "conjunction"
    by_event: Annotated[
        Names,
        Option(
            "Group activations by the activating event's own value, such as who did it.",
            "COLUMN",
            repeats=True,
        ),
    ] = None
    with_: Annotated[
        Names,
        Option(
            "At $level=violations, show these attributes too. After match., one is that of the "
            "late or forbidden event.",
            "A,B",
            commas=True,
        ),
    ] = None
    amount: Amount = None
    sample: Annotated[
        int | None,
        Option(
            "At $level=violations, draw so many rows of each rule at random.", "N", within=COUNT
        ),
    ] = None
    seed: Annotated[
        int | None,
        Option("Another number draws another $sample. By default 0.", "S", within=_SEEDS),
    ] = None

    def __post_init__(self) -> None:
        if texts(self.with_) and self.level != "violations":
            raise RconsqlError(
                f"{option('with_')} adds columns to the list of violations. Add "
                f"{option('level', 'violations')}, or drop it."
            )
        if self.sample is not None and self.level != "violations":
            raise RconsqlError(
                f"{option('sample')} draws from the list of violations. Add "
                f"{option('level', 'violations')}, or drop it."
            )
        if self.seed is not None and self.sample is None:
            raise RconsqlError(
                f"{option('seed')} chooses a sample. Add {option('sample')}, or drop it."
            )

    def chosen_measures(self, rules: Sequence[Rule]) -> list[Measure]:
        return checked_measures(self.measures, self.measure, bool(texts(self.by_event)), rules)

    def request(
        self, rules: Sequence[Rule], population: Population, measures: list[Measure]
    ) -> Request:
        return Request(
            rules,
            population,
            measures,
            self.spec_target == "conjunction",
            with_attributes=tuple(dict.fromkeys(texts(self.with_))),
            sample=None if self.sample is None else Sample(self.sample, self.seed or 0),
            alpha=self.alpha,
        )

    def check_incremental_level(self) -> None:
        if self.level not in ("trace", "violations"):
            raise RconsqlError(
                f"{option('incremental')} replaces the rows of single cases, and the level "
                f"{self.level!r} does not suit that. Give {option('level', 'trace')} or "
                f"{option('level', 'violations')}, and roll the rows up in a query."
            )
        if self.sample is not None:
            raise RconsqlError(
                f"{option('incremental')} replaces the rows of single cases, and a sample depends "
                f"on them all. Drop {option('sample')}, or store it in a table of its own."
            )


class MeasureOptions(ResultOptions, LogOptions):
    positional = ("log", "spec", "level", "measures", "by")

    fail_under: Annotated[
        float | None,
        Option(
            "Fail if the specification's confidence is below this share.",
            "X",
            within=SHARE,
            group="Gates",
            watched=False,
        ),
    ] = None
    fail_rule_under: Annotated[
        RuleThresholds,
        Option(
            "Fail if any rule's confidence is below this share, or with a name, that of one rule "
            "or sub-specification.",
            "[NAME=]X",
            group="Gates",
            repeats=True,
            checked=False,
            watched=False,
        ),
    ] = None
    into: Annotated[
        str | None, in_database("Write the result to this table in the database of $db.", "TABLE")
    ] = None
    replace: Annotated[bool, in_database("Let $into replace a table.")] = False
    incremental: Annotated[
        str | None,
        in_database(
            "With $into, measure only the cases that changed, by this load time.", "COLUMN"
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.into is not None and self.db is None:
            raise RconsqlError(
                f"{option('into')} writes beside the log, so it needs {option('db')}. Store the "
                "file with `rconsql load` first, or write the result to a file."
            )
        if self.incremental is not None:
            if self.into is None:
                raise RconsqlError(
                    f"{option('incremental')} keeps a table up to date. Name it with "
                    f"{option('into')}."
                )
            self.check_incremental_level()
        super().__post_init__()
