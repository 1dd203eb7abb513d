"""Activations whose verdict is right, and yet likely to be misread."""

from collections.abc import Callable, Iterable
from itertools import starmap
from typing import NamedTuple

from rconsql.compiler.choices import are_many
from rconsql.logic.conditions import operation, totals_in
from rconsql.logic.formulas import (
    END,
    TRUE,
    Bound,
    Compound,
    Condition,
    Formula,
    PausedClock,
    Placeholder,
    apply,
    correlation_in,
    subformulas,
)
from rconsql.logic.printing import condition_text, formula_text, pause_text, rule_title
from rconsql.logic.rules import Reactive, Rule, without_sections
from rconsql.messages import counted, shown
from rconsql.opening.checks.verdicts import count_each
from rconsql.opening.checks.wording import warn_of_some
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs, place_of

MOST_EVENTS = 1_000_000
"""A larger log has its matches and pauses checked only for a list of violations."""
_NOTABLE_SHARE = 0.1


class _Doubt(NamedTuple):
    """It gets a warning if the `sign` holds at a notable share of the events `among`."""

    among: Formula
    sign: Formula
    message: Callable[[int, int], str]
    """From the number of those events, and of the ones with the sign."""


def check_activations(log: Log, needs: Needs) -> None:
    if are_many(needs.rules):
        return
    rules = without_sections(needs.rules)
    # A pattern of `discover` has no activations yet.
    rules = [r for r in rules if not any(isinstance(part, Placeholder) for part in r.parts())]
    if needs.extras.match == "miss" or sum((log.all_activities or {}).values()) <= MOST_EVENTS:
        _warn(log, filter(None, map(_earlier_match, rules)), "such rules")
        if needs.open_cases is None:  # An open case may well be waiting.
            _warn(log, filter(None, starmap(_endless_pause, _pauses(rules).items())), "such pauses")
    if needs.extras.amounts:
        _warn(log, filter(None, map(_missing_amount, rules)), "such rules")


def _warn(log: Log, found: Iterable[_Doubt], kind: str) -> None:
    if not (doubts := list(found)):
        return
    formulas = (f for each in doubts for f in (each.among, apply("&", each.among, each.sign)))
    rules = [Rule(Reactive(formula, TRUE)) for formula in formulas]
    counts = count_each(log, log.ungrouped(), rules, "activations")
    messages = [
        doubt.message(events, with_sign)
        for doubt, events, with_sign in zip(doubts, counts[::2], counts[1::2], strict=True)
        if with_sign and with_sign >= _NOTABLE_SHARE * events
    ]
    warn_of_some(messages, len(messages), f"{log.title} has", kind)


def _earlier_match(rule: Rule) -> _Doubt | None:
    """A test that was done just before the triage is not after it, but neither is it missing."""
    match rule.body.expand():
        case Reactive(activator, Compound("F", (goal,), Bound() as bound)):
            if any(map(correlation_in, subformulas(activator))):
                return None
        case _:
            return None
    # One that follows an earlier activation is likely the answer to that.
    unasked = apply("&", goal, apply("!", apply("O", activator)))
    return _Doubt(
        apply("&", activator, apply("!", apply("F", goal))),
        apply("O", unasked),
        lambda missing, earlier: (
            f"{place_of(rule)}: the match is missing at {counted(missing, 'activation')} of "
            f"{shown(rule_title(rule))}, but at {earlier:,} of those one came before. If that will "
            f"do, add | {formula_text(Compound('O', (goal,), bound))} to the target."
        ),
    )


def _pauses(rules: list[Rule]) -> dict[PausedClock, str]:
    """Each paused clock, and where it first stands."""
    places: dict[PausedClock, str] = {}
    for rule in rules:
        expanded = rule.body.expand()
        for part in (*subformulas(expanded.activator), *subformulas(expanded.target)):
            clock = part.bound.clock if isinstance(part, Compound) and part.bound else None
            if isinstance(clock, PausedClock):
                places.setdefault(clock, place_of(rule))
    return places


def _endless_pause(clock: PausedClock, place: str) -> _Doubt | None:
    """If nobody logs the customer's answer, the clock never goes on, and nothing is ever late."""
    if clock.until is None:
        return None
    return _Doubt(
        apply("&", END, apply("O", clock.since)),
        apply("S", apply("!", clock.until), clock.since),
        lambda paused, endless: (
            f"{place}: the clock that is {pause_text(clock)} still stands at the end of "
            f"{endless:,} of the {counted(paused, 'case')} with such a pause, so no later time "
            "counts there. If another event should end the pause too, add it after until."
        ),
    )


def _missing_amount(rule: Rule) -> _Doubt | None:
    if (amount := rule.notes.amount) is None:
        return None
    remedy = "Write COALESCE(x, 0) if that is right."
    if not any(totals_in(amount)):
        remedy = "To take a value from an earlier event, write FIRST(x) or LAST(x)."
    return _Doubt(
        rule.body.expand().activator,
        Condition(operation("IS NULL", amount)),
        lambda events, missing: (
            f"{rule.notes.amount_place}: {condition_text(amount)} is missing at {missing:,} of the "
            f"{counted(events, 'event')} that activate {shown(rule_title(rule))}, and counts as 0 "
            f"there. {remedy}"
        ),
    )
