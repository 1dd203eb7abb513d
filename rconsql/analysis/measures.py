"""The measures that a user asks for, and when one reaches a threshold."""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.compiler.measures.arithmetic import parse_measure
from rconsql.compiler.measures.catalogue import (
    BUILT_IN,
    COUNTS,
    DEFAULT,
    EVENT_CONFIDENCE,
    INTERVALS,
    OF_ACTIVATIONS,
    Measure,
    MeasureChoice,
    choose_measures,
    noted_measures,
)
from rconsql.errors import RconsqlError, warn
from rconsql.logic.rules import Rule
from rconsql.options.naming import option

_OF_EVENT_GROUPS = (*COUNTS, BUILT_IN["confidence"], EVENT_CONFIDENCE)
"""The default. Most others read the events that activate nothing, and those are in no group."""
_EVENT_GROUP_ENDS = [end.name for end in INTERVALS if not end.name.startswith("trace")]


def checked_measures(
    choice: MeasureChoice, ratio: str, by_event: bool = False, rules: Sequence[Rule] = ()
) -> list[Measure]:
    """`ratio` is the confidence that `confidence_low` and `confidence_high` are about.

    Without a choice, the amounts and severities of the `rules` add their measures to the default.
    """
    if choice is None:
        usual = (each.name for each in _OF_EVENT_GROUPS) if by_event else DEFAULT
        choice = [*usual, *noted_measures(rules)]
    measures = _with_ends_of(ratio, choose_measures(choice))
    for each in measures:
        parse_measure(each)
        is_of_activations = each in (*_OF_EVENT_GROUPS, *OF_ACTIVATIONS)
        if by_event and not is_of_activations and each.formula not in _EVENT_GROUP_ENDS:
            raise RconsqlError(
                f"{option('by_event')} groups activations only, so it has no measure "
                f"{each.name!r}. Choose among counts, confidences, amounts and waits, or group "
                f"whole cases with {option('by')}."
            )
    return measures


def _with_ends_of(ratio: str, measures: list[Measure]) -> list[Measure]:
    if ratio == "confidence":
        return measures
    ends = {BUILT_IN[f"confidence_{end}"]: f"{ratio}_{end}" for end in ("low", "high")}
    if ends.keys().isdisjoint(measures):
        warn(
            f"{option('measure')} only says what confidence_low and confidence_high are about, "
            f"and neither is asked for. Choose the columns with {option('measures')}."
        )
    elif BUILT_IN["confidence"] in measures:
        warn(
            f"With this {option('measure')}, confidence_low and confidence_high enclose {ratio}, "
            f"and not the confidence beside them. For plainer headings, ask for {ratio}_low and "
            f"{ratio}_high."
        )
    return [replace(each, formula=ends.get(each, each.formula)) for each in measures]


def reaches(value: float | None, threshold: float) -> bool:
    """Thresholds are inclusive, and rounding in the last digits must not decide."""
    return value is not None and value >= threshold - 1e-13
