"""What the rules and the options ask of a log: its attributes, and whether it must have times."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.clocks import clocks_in, counts_work
from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import MATCH, OF_EVERY_MATCH
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.planning.plan import Extras
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import (
    OCCURRENCE,
    Expression,
    all_of,
    is_correlation,
    names_read,
    totals_in,
    used_as_text,
)
from rconsql.logic.formulas import TRUE
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Reactive, Rule
from rconsql.logs.columns.roles import find_attribute
from rconsql.opening.holidays import warn_of_country
from rconsql.opening.options import JudgingOptions
from rconsql.opening.time_options import calendar_of, open_cases_of
from rconsql.options.declaring import Names, texts
from rconsql.options.naming import option

_NAMED_CONDITION = re.compile(r"\s*([^={}]*[^={}\s])\s*=\s*(\{.*\})\s*", re.DOTALL)


def place_of(rule: Rule) -> str:
    return rule.place or rule_title(rule)


@dataclass(frozen=True)
class Needs:
    """What the user asks of a log."""

    rules: Sequence[Rule]
    by: tuple[str, ...]
    where: Expression | None
    by_conditions: Mapping[str, Expression] = field(default_factory=dict)
    by_event: tuple[str, ...] = ()
    shown: tuple[str, ...] = ()
    """The attributes of --with."""
    calendar: Calendar = field(default_factory=Calendar)
    has_zone: bool = False
    """Whether the calendar's zone was chosen, and is not UTC by default."""
    open_cases: OpenCases | None = None
    with_targets: bool = True
    """False promises that only activated events will be judged, which spares the checks work."""
    extras: Extras = Extras()  # noqa: RUF009
    """What the result shows beside verdicts, which the checks then look at too."""

    @classmethod
    def of(cls, rules: Sequence[Rule], options: JudgingOptions) -> "Needs":
        calendar = calendar_of(options)
        open_cases = open_cases_of(options, calendar)
        needs = cls(
            rules,
            tuple(dict.fromkeys(texts(options.by))),
            _parse_where(options.where),
            by_event=tuple(dict.fromkeys(texts(options.by_event))),
            shown=texts(options.with_),
            calendar=calendar,
            has_zone=options.timezone is not None,
            open_cases=open_cases,
        )
        if calendar.holidays and counts_work(needs.clocks):
            warn_of_country(calendar, has_own_week=options.work_week is not None)
        return needs

    @cached_property
    def checked_rules(self) -> Sequence[Rule]:
        """The rules, and --closed-by as one more, so that it gets the same checks."""
        if self.open_cases is None or self.open_cases.closed_by is None:
            return self.rules
        closing = Rule(Reactive(self.open_cases.closed_by, TRUE), place=option("closed_by"))
        return [*self.rules, closing]

    @cached_property
    def conditions(self) -> dict[Expression, str]:
        """Each distinct condition, and where it first stands."""
        found = {} if self.where is None else {self.where: option("where")}
        found = dict.fromkeys(self.by_conditions.values(), option("by")) | found
        for rule in self.checked_rules:
            for condition in rule.conditions():
                found.setdefault(condition, place_of(rule))
        return found

    @cached_property
    def amounts(self) -> dict[Expression, str]:
        """Each distinct amount, and where it first stands."""
        notes = (rule.notes for rule in reversed(self.rules))
        return {each.amount: each.amount_place for each in notes if each.amount}

    @property
    def expressions(self) -> dict[Expression, str]:
        return self.conditions | self.amounts

    @property
    def _of_cases(self) -> list[Expression]:
        """The conditions of --where and --by, whether or not the log's header is known yet."""
        found = [*self.by_conditions.values(), *filter(None, [self.where])]
        for text in self.by:
            with suppress(RconsqlError):
                found += [named[1]] if (named := _named_condition(text)) else []
        return found

    @property
    def clocks(self) -> set[str]:
        return clocks_in(self.rules, self.open_cases, self._of_cases)

    @property
    def unsettled_attributes(self) -> list[str]:
        """Those that `fitted_to` may add. A file must be read with them before that can tell."""
        of_matches = (name.removeprefix(MATCH) for name in self.shown)
        return [*of_matches, *(name for each in self._of_cases for name in names_read(each))]

    @cached_property
    def attributes(self) -> dict[str, str]:
        """Each attribute's name, and where it first stands."""
        found = dict.fromkeys(self.shown, option("with_"))
        found |= dict.fromkeys(self.by_event, option("by_event"))
        found |= {name: option("by") for name in self.by if name not in self.by_conditions}
        for expression, place in self.expressions.items():
            for name in names_read(expression):
                found.setdefault(name, place)
        return found

    @property
    def used_as_text(self) -> set[str]:
        """The attributes that conditions compare with text, or that only label groups."""
        read = {name for each in self.expressions for name in names_read(each)}
        compared = {name for each in self.expressions for name in used_as_text(each)}
        return compared | ({*self.by, *self.by_event} - read)

    @cached_property
    def timed(self) -> Rule | None:
        """The first rule with a time bound."""
        return next((rule for rule in self.checked_rules if rule.is_timed), None)

    @property
    def use_of_times(self) -> str | None:
        """The first thing that needs timestamps, as a message names it."""
        if self.open_cases and self.open_cases.as_of != "last event":
            return option("as_of")
        if self.open_cases and self.open_cases.closed_after:
            return option("closed_after")
        if self.timed:
            return f"{place_of(self.timed)}: a time bound"
        return "a measure of waits" if self.extras.match == "wait" else None


def _parse_where(where: Names) -> Expression | None:
    conditions = [case_condition(each, option("where")) for each in texts(where)]
    return all_of(conditions) if conditions else None


def case_condition(text: str, flag: str) -> Expression:
    """A condition on a case's first values and its totals."""
    from rconsql.logic.parsing import parse_condition

    condition = parse_condition(text, flag)
    if is_correlation(condition):
        raise RconsqlError(
            f"{flag} looks at one case, so it has no activating event. Drop A., same and different."
        )
    if any(total.within or total.function == OCCURRENCE for total in totals_in(condition)):
        raise RconsqlError(
            f"{flag} looks at a whole case, and WITHIN and OCCURRENCE() look back from one event. "
            "Test those in a rule's activator."
        )
    return condition


def _named_condition(text: str) -> tuple[str, Expression] | None:
    """The name and the condition of a --by such as `elderly = {Age >= 70}`."""
    if match := _NAMED_CONDITION.fullmatch(text):
        # The blanks keep the column of an error true to what was typed.
        return match[1], case_condition(" " * match.start(2) + match[2], option("by"))
    return None


def fitted_to(needs: Needs, table: EventTable) -> Needs:
    """Some texts of --by and --with are no attributes, unless a column has that very name."""

    def is_attribute(text: str) -> bool:
        return table.columns is not None and find_attribute(text, table) is not None

    shown = []
    for text in needs.shown:
        own = text.removeprefix(MATCH)
        if own == text or is_attribute(text):
            shown.append(text)
        elif own not in OF_EVERY_MATCH:
            shown.append(own)
    groups: dict[str, Expression | None] = {}
    for text in needs.by:
        name, condition = (None if is_attribute(text) else _named_condition(text)) or (text, None)
        if groups.setdefault(name, condition) != condition:
            raise RconsqlError(f"{option('by')} has two groups called {name!r}. Rename one.")
    conditions = {name: each for name, each in groups.items() if each is not None}
    return replace(needs, by=tuple(groups), by_conditions=conditions, shown=tuple(shown))
