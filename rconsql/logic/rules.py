"""Rules, and the specifications that hold them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_RULES
from rconsql.logic import templates
from rconsql.logic.conditions import Expression, names_read, totals_in, with_events_swapped
from rconsql.logic.durations import PlainClock
from rconsql.logic.formulas import (
    Activity,
    Bound,
    Compound,
    Condition,
    Formula,
    SinceStart,
    apply,
    eventualities,
    pause_formulas,
    subformulas,
    unpaused,
)
from rconsql.logic.templates import Template
from rconsql.messages import counted

WHOLE = "specification"
"""The name, in results, of the specification as a whole."""


@dataclass(frozen=True, slots=True)
class Reactive:
    """`activator => target`."""

    activator: Formula
    target: Formula

    def expand(self) -> "Reactive":
        return self


class Demand(NamedTuple):
    """Half of a relation: what each event `own` asks of an event `other`.

    In `Response(a, b)`, each a asks for a b "later". templates.py lists all the kinds.
    """

    kind: str
    own: Formula
    other: Formula
    bound: Bound | None
    correlation: Expression | None

    def target(self) -> Formula:
        correlated = (
            apply("&", self.other, Condition(self.correlation)) if self.correlation else self.other
        )
        return templates.demand(self.kind, self.own, correlated, self.bound)


@dataclass(frozen=True, slots=True)
class Constraint:
    """A template with its parameters.

    In a relation, `bound` limits the time between the two events and `correlation` is a condition
    on both; where both parameters activate, its `A.` is the first. In the other templates, `bound`
    runs from the trace's first event.
    """

    template: Template
    parameters: tuple[Formula, ...]
    bound: Bound | None = None
    correlation: Expression | None = None

    def __post_init__(self) -> None:
        name, arity = self.template.name, self.template.arity
        if len(self.parameters) != arity:
            raise RconsqlError(
                f"{name} takes {counted(arity, 'parameter')}, not {len(self.parameters)}. "
                f"Write it as {name}({', '.join('ab'[:arity])})."
            )
        if self.correlation is not None and self.template.family not in templates.RELATIONS:
            raise RconsqlError(
                f"{name} has no target event to correlate with. "
                "Put the condition on a parameter, as in a & {amount > 5}."
            )

    def expand(self) -> Reactive:
        family = self.template.family
        if family not in templates.RELATIONS:
            timed = [
                apply("&", parameter, SinceStart(self.bound)) if self.bound else parameter
                for parameter in self.parameters
            ]
            return Reactive(*templates.WHOLE_TRACE[family].halves(self.template.count, *timed))
        halves = [(each.own, each.target()) for each in self.demands()]
        return Reactive(*(templates.both(*halves) if len(halves) == 2 else halves[0]))

    def demands(self) -> list[Demand]:
        """The one or two halves of a relation. Other templates have none."""
        if self.template.family not in templates.RELATIONS:
            return []
        (a, b), (of_a, of_b) = self.parameters, templates.RELATIONS[self.template.family]
        demands = [Demand(of_a, a, b, self.bound, self.correlation)] if of_a else []
        if of_b:
            correlation = (
                with_events_swapped(self.correlation)
                if of_a and self.correlation
                else self.correlation
            )
            demands.append(Demand(of_b, b, a, self.bound, correlation))
        return demands


SEVERITY_PLACES = 3


class Notes(NamedTuple):
    """What the lines with ## and @ above a rule say. They change no verdict."""

    description: str | None = None
    amount: Expression | None = None
    severity: Decimal | None = None
    amount_place: str = ""
    """The line or the option that gave the amount, for messages."""


NO_NOTES = Notes()


@dataclass(frozen=True, slots=True)
class Rule:
    body: Reactive | Constraint
    name: str | None = None
    section: str | None = None
    """The sub-specification that the rule stands in."""
    place: str = field(default="", compare=False)
    """Where it was read, such as "rules.rcon, line 3", for messages."""
    notes: Notes = field(default=NO_NOTES, compare=False)
    """They are the same wherever the rule stands in its specification."""

    def parts(self) -> Iterator[Formula]:
        """Every subformula that the user wrote."""
        body = self.body
        if isinstance(body, Reactive):
            roots = [body.activator, body.target]
        else:
            roots = [*pause_formulas(body.bound), *body.parameters]
            if body.correlation:
                roots.append(Condition(body.correlation))
        for root in roots:
            yield from subformulas(root)

    @property
    def is_timed(self) -> bool:
        """Whether it has a time bound, on an operator or as the WITHIN of a total."""
        if isinstance(self.body, Constraint) and self.body.bound:
            return True
        if any(total.within for each in self.expressions() for total in totals_in(each)):
            return True
        return any(isinstance(part, Compound) and part.bound for part in self.parts())

    @property
    def deadline(self) -> Bound | None:
        """The bound that a match can be too late or too early for. Of two, it is the first."""
        return next((each.bound for each in eventualities(self.body.expand().target)), None)

    @property
    def unit_of_distances(self) -> PlainClock:
        return unpaused(self.deadline.clock) if self.deadline else "time"

    def conditions(self) -> list[Expression]:
        return [part.expression for part in self.parts() if isinstance(part, Condition)]

    def expressions(self) -> list[Expression]:
        """Its conditions and its amount."""
        return [*self.conditions(), self.notes.amount] if self.notes.amount else self.conditions()


@dataclass(frozen=True, slots=True)
class Specification:
    """A non-empty set of rules, in the order they were written. Build one with `specification`."""

    rules: tuple[Rule, ...]

    def activities(self) -> list[str]:
        parts = (part for rule in self.rules for part in rule.parts())
        return list(dict.fromkeys(part.name for part in parts if isinstance(part, Activity)))

    def attributes(self) -> list[str]:
        conditions = (condition for rule in self.rules for condition in rule.conditions())
        return list(dict.fromkeys(name for each in conditions for name in names_read(each)))

    def with_amount(self, amount: Expression, place: str) -> "Specification":
        """Each rule that has no amount of its own gets this one."""
        rules = (
            rule
            if rule.notes.amount
            else replace(rule, notes=rule.notes._replace(amount=amount, amount_place=place))
            for rule in self.rules
        )
        return Specification(tuple(rules))


def without_sections(rules: Iterable[Rule]) -> list[Rule]:
    """Each rule once, though it may stand in several sub-specifications."""
    return list(dict.fromkeys(replace(rule, section=None) for rule in rules))


def check_rule_count(count: int, source: str) -> None:
    if count > MAX_RULES:
        raise RconsqlError(
            f"{source}: more than {MAX_RULES:,} rules, which is the limit. Split the specification."
        )


def _with_shared_notes(rules: list[Rule], source: str) -> list[Rule]:
    """A rule that stands twice has one row in results, so it has the notes of both places."""
    shared: dict[tuple[object, ...], Notes] = {}
    for rule in (each for each in rules if each.notes is not NO_NOTES):
        known = shared.get(key := (rule.name, rule.body), NO_NOTES)
        for name in ("amount", "severity"):
            if len({getattr(known, name), getattr(rule.notes, name)} - {None}) > 1:
                raise RconsqlError(
                    f"{rule.place or source}: this rule stands above with another @{name}. Give "
                    "each of the two a name of its own, or remove one."
                )
        first_given: list[Any] = [a or b for a, b in zip(known, rule.notes, strict=True)]
        shared[key] = Notes(*first_given)
    if not shared:
        return rules
    return [replace(rule, notes=shared.get((rule.name, rule.body), NO_NOTES)) for rule in rules]


def specification(rules: Iterable[Rule], source: str) -> Specification:
    """Drop exact repeats, and refuse a set that is empty, too large or has clashing names."""
    distinct = tuple(dict.fromkeys(_with_shared_notes(list(rules), source)))
    if not distinct:
        raise RconsqlError(
            f"{source}: the specification has no rules. Add one, such as Response(a, b)."
        )
    check_rule_count(len(distinct), source)
    named: dict[str, Rule] = {}
    for rule in distinct:
        if rule.section == WHOLE:
            raise RconsqlError(
                f"{rule.place or source}: the name {WHOLE!r} is that of the whole. "
                "Give the sub-specification another."
            )
        if rule.name is not None and named.setdefault(rule.name, rule).body != rule.body:
            raise RconsqlError(
                f"{rule.place or source}: the name {rule.name!r} is taken by another rule "
                f"({named[rule.name].place or source}). Rename one of them."
            )
    return Specification(distinct)
