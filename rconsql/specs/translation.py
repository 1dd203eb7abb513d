"""What the formats of other tools share: making a rule's parts, and refusing an unsayable rule."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from rconsql.errors import RconsqlError, warn
from rconsql.limits import MAX_RULE_LENGTH
from rconsql.logic.formulas import Activity, Formula, any_of
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Constraint, Rule, Specification
from rconsql.logic.splitting import check_text

Written = TypeVar("Written")


class EventNames(NamedTuple):
    """What conditions call the two events, in capitals: the `A` of `A.amount`."""

    activating: frozenset[str]
    target: frozenset[str]
    are_given: bool = False
    """Whether the constraint names its events itself, as `Response[a X, b Y]` does."""


USUAL_NAMES = EventNames(frozenset("A"), frozenset("TB"))


def parameter(names: Sequence[str]) -> Formula:
    """Any of these activities."""
    if not names:
        raise RconsqlError("a parameter has no activity. Name one.")
    if len(names) + sum(map(len, names)) > MAX_RULE_LENGTH:
        raise RconsqlError(
            f"a parameter is longer than {MAX_RULE_LENGTH:,} characters, which is the limit. "
            "Split the rule into several."
        )
    return any_of([Activity(checked_name(name)) for name in names])


def checked_name(name: str) -> str:
    if not name:
        raise RconsqlError("a name is empty. Fill it in.")
    if not name.isprintable():
        check_text(name, f"in {name[:80]!r}")
    return name


class Unsayable(Exception):
    """Its text completes the sentence "The format cannot say ..."."""


def translate(
    specification: Specification,
    format_name: str,
    write_rule: Callable[[Rule], Written],
    remedy: str = "Write a .rcon file instead, or leave the rule out.",
) -> list[Written]:
    written = []
    for rule in specification.rules:
        try:
            written.append(write_rule(rule))
        except Unsayable as what:
            title = rule_title(rule)
            shown = title if len(title) <= 200 else f"{title[:200]}..."
            place = f"{rule.place}: " if rule.place else ""
            raise RconsqlError(
                f"{place}cannot write the rule {shown}: {format_name} cannot say {what}. {remedy}"
            ) from None
    return written


def warn_of_lost_notes(specification: Specification, format_name: str) -> None:
    kinds = {"description": "descriptions", "amount": "amounts", "severity": "severities"}
    counts = {
        plural: sum(bool(getattr(rule.notes, kind)) for rule in specification.rules)
        for kind, plural in kinds.items()
    }
    if lost := [f"{plural} ({count:,} dropped)" for plural, count in counts.items() if count]:
        warn(f"{format_name} cannot say {' or '.join(lost)}. Write .rcon to keep them.")


def declare_constraint(rule: Rule) -> Constraint:
    """The rule's template and parameters, for a format that has nothing else."""
    if rule.section is not None:
        raise Unsayable(f"that it is in the sub-specification {rule.section!r}")
    if not isinstance(rule.body, Constraint):
        raise Unsayable("a formula that is not a template")
    return rule.body
