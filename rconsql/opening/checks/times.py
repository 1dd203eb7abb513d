"""Conditions on times that hold or fail for another reason than the one that they seem to give."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import time
from functools import cache, partial

from rconsql.compiler.events.time_zones import rules_of, utc_time
from rconsql.compiler.statements import checks
from rconsql.errors import warn
from rconsql.logic.conditions import (
    TIME_FUNCTIONS,
    Expression,
    Operation,
    TimePart,
    all_leaves,
    leaves_in,
    passed_on,
)
from rconsql.logic.printing import condition_text
from rconsql.opening.checks.conditions import parts_of
from rconsql.opening.checks.wording import warn_of_some
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

_SAMPLED_TIMES = 1000


def check_times(log: Log, needs: Needs) -> None:
    own = log.population.table.timestamp
    if own and log.population.attributes.get("timestamp", own) != own:
        warn(
            f"{needs.attributes['timestamp']}: timestamp is here the column of that name in "
            f"{log.title}. If you mean the event's time, write {own!r}."
        )
    times = _Times(log, needs)
    places: dict[str, str] = {}
    for condition, place in needs.conditions.items():
        for message in times.doubts(condition):
            places.setdefault(message, place)
    messages = [f"{place}: {message}" for message, place in places.items()]
    warn_of_some(messages, len(messages), f"{log.title} has", "such conditions on times")


class _Times:
    def __init__(self, log: Log, needs: Needs) -> None:
        self._log, self._has_zone = log, needs.has_zone
        self._has_only_dates = cache(partial(_has_only_dates, log))

    def doubts(self, condition: Expression) -> Iterator[str]:
        for leaf in all_leaves([condition]):
            if isinstance(leaf, TimePart) and leaf.function in TIME_FUNCTIONS:
                yield from self._of_function(leaf)
        for part in parts_of(condition):
            if part.operator == "LIKE" and self._column(part.operands[0]):
                yield (
                    f"{{{condition_text(part)}}} depends on how a time is spelled, which is as in "
                    f"2024-01-31 09:30:00, by the clock of {option('timezone')}. Ask for HOUR(t), "
                    "WEEKDAY(t), DAY(t), MONTH(t), YEAR(t), DATE(t) or WORKING(t)."
                )
            elif part.operator in ("=", "!=", "<", "<=", ">", ">="):
                yield from self._of_comparison(part)
                yield from self._of_difference(part)

    def _column(self, operand: Expression) -> str | None:
        """The column of times whose values the operand gives, if there is one."""
        population = self._log.population
        columns = (population.attributes[name] for name in passed_on(operand))
        return next((column for column in columns if population.kind(column) == "time"), None)

    def _of_function(self, part: TimePart) -> Iterator[str]:
        if (column := self._column(part.time)) is None:
            return
        if part.function in ("HOUR", "WORKING") and self._has_only_dates(column):
            yield (
                f"{condition_text(part.time)} holds only dates, so {part.function} sees midnight "
                "at every event. Ask for the day, as in WEEKDAY(t) <= 5."
            )
        elif not self._has_zone and column in self._log.population.table.utc_columns:
            yield (
                f"{part.function} reads the clock of UTC, whatever offset the times were written "
                f"with. Name the local zone with {option('timezone')}."
            )

    def _of_comparison(self, part: Operation) -> Iterator[str]:
        """A payment at ten on its due date is after that date's midnight.

        So `paid <= due` and `paid > due` mislead, where `paid >= due` and `paid < due` do not.
        """
        left, right = part.operands[::-1] if part.operator in (">=", "<") else part.operands
        also_swapped = [(right, left)] if part.operator in ("=", "!=") else []
        for moment, day in [(left, right), *also_swapped]:
            one, other = self._column(moment), self._column(day)
            if one and other and self._has_only_dates(other) and not self._has_only_dates(one):
                yield (
                    f"{condition_text(day)} holds only dates, so in {{{condition_text(part)}}} it "
                    "is the midnight that starts one. To compare dates, write "
                    f"DATE({condition_text(moment)})."
                )

    def _of_difference(self, part: Operation) -> Iterator[str]:
        """By `paid <= due + 2d`, a payment at ten on the second day is ten hours late."""
        leaves = (leaf for leaf in leaves_in(part) if isinstance(leaf, TimePart))
        times = {leaf.time: self._column(leaf.time) for leaf in leaves if leaf.function == "time"}
        columns = {time: column for time, column in times.items() if column}
        dates = [time for time, column in columns.items() if self._has_only_dates(column)]
        if 0 < len(dates) < len(columns):
            yield (
                f"{condition_text(dates[0])} holds only dates, so {{{condition_text(part)}}} "
                "counts from the midnight that starts one. To count dates, use the unit days, as "
                "in 2 days."
            )


def _has_only_dates(log: Log, column: str) -> bool:
    instants = log.fetch(checks.some_times, log.whole(), column, _SAMPLED_TIMES)[0].to_pylist()
    zone = rules_of(log.population.calendar.zone)
    with suppress(OverflowError):  # A zone can push a time beyond the year 9999.
        return {utc_time(int(each)).astimezone(zone).time() for each in instants} == {time()}
    return False
