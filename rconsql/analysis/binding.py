"""Matches the names in rules and options to a log's columns, and checks that the types fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rconsql.compiler import checks
from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import statement
from rconsql.compiler.conditions import Column, ConditionWriter
from rconsql.compiler.dialects import Dialect
from rconsql.compiler.event_table import EventTable
from rconsql.compiler.population import Population
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.logic.conditions import (
    ARITHMETIC,
    Attribute,
    Expression,
    Operation,
    Value,
    attributes_in,
)
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule
from rconsql.logs.columns import find_attribute, listing

_NUMERIC = (*ARITHMETIC, "<", "<=", ">", ">=", "BETWEEN")


def _place(rule: Rule) -> str:
    return rule.place or rule_title(rule)


@dataclass(frozen=True)
class Needs:
    """What the user asks of a log."""

    rules: Sequence[Rule]
    by: tuple[str, ...]
    where: Expression | None

    @cached_property
    def conditions(self) -> dict[Expression, str]:
        """Each distinct condition, and where it first stands."""
        found = {} if self.where is None else {self.where: "--where"}
        for rule in self.rules:
            for condition in rule.conditions():
                found.setdefault(condition, _place(rule))
        return found

    @cached_property
    def attributes(self) -> dict[str, str]:
        """Each attribute's name, and where it first stands."""
        found = dict.fromkeys(self.by, "--by")
        for condition, place in self.conditions.items():
            for attribute in attributes_in(condition):
                found.setdefault(attribute.name, place)
        return found

    @cached_property
    def timed(self) -> Rule | None:
        return next((rule for rule in self.rules if rule.is_timed), None)


def bind_blindly(dialect: Dialect, table: EventTable, needs: Needs, title: str) -> Population:
    """The population, from the table's description alone."""
    columns = {}
    for name, place in needs.attributes.items():
        column = find_attribute(name, table)
        if column is None:
            known = table.columns or {}
            quoting = "" if place == "--by" else " A value goes in single quotes."
            raise RconsqlError(
                f"{place}: {title} has no attribute {name!r}.{did_you_mean(name, known)} "
                f"Name one of {listing(known)}.{quoting}"
            )
        columns[name] = column
    if needs.timed and table.timestamp is None:
        raise no_times(f"{_place(needs.timed)}: a time bound", title)
    chronological = table.order[:1] == (table.timestamp,)
    population = Population(table, columns, needs.by, needs.where, chronological=chronological)
    writer = ConditionWriter(dialect, lambda a: Column(q.null(), population.kind(columns[a.name])))
    for condition, place in needs.conditions.items():
        try:
            writer.test(condition)
        except RconsqlError as error:
            raise RconsqlError(f"{place}: {error}") from None
    return population


def no_times(what: str, title: str) -> RconsqlError:
    return RconsqlError(
        f"{what} needs timestamps, and {title} has none. "
        "Name a column of times with --timestamp, or do without."
    )


def bind(engine: Engine, table: EventTable, needs: Needs, title: str) -> Population:
    """The population, with what only the data can tell."""
    population = bind_blindly(engine.dialect, table, needs, title)
    if needs.timed and not population.chronological:
        backward = engine.fetch(statement(engine.dialect, checks.backward_times, table))
        population = replace(population, chronological=backward.column(0).to_pylist() == [0])
    return replace(population, table=_with_numeric_text(engine, population, needs, title))


def _numeric_uses(expression: Expression) -> Iterator[tuple[str, bool]]:
    """The attributes that may be read as numbers, and whether they have to be."""
    if not isinstance(expression, Operation):
        return
    values = [o.value for o in expression.operands if isinstance(o, Value)]
    if expression.operator in _NUMERIC and not any(isinstance(value, str) for value in values):
        names = [o.name for o in expression.operands if isinstance(o, Attribute)]
        certain = expression.operator in ARITHMETIC or len(names) < len(expression.operands)
        yield from ((name, certain) for name in names)
    for operand in expression.operands:
        yield from _numeric_uses(operand)


def _with_numeric_text(
    engine: Engine, population: Population, needs: Needs, title: str
) -> EventTable:
    """Logs often keep numbers as text. Find out which, and speak up where only some values are."""
    table = population.table
    uses = [
        (population.attributes[name], certain, place)
        for condition, place in needs.conditions.items()
        for name, certain in _numeric_uses(condition)
        if population.kind(population.attributes[name]) == "text"
    ]
    columns = list(dict.fromkeys(column for column, _, _ in uses))
    if not columns:
        return table
    [found] = engine.fetch(
        statement(engine.dialect, checks.numbers_in_text, table, columns)
    ).to_pylist()
    kinds = dict(table.columns or {})
    for at, column in enumerate(columns):
        numbers, other = found[f"numbers_{at}"], found[f"other_{at}"]
        place = next((place for c, certain, place in uses if c == column and certain), None)
        if other is not None and not numbers and place:
            raise RconsqlError(
                f"{place}: {column!r} is used as a number, but in {title} it holds text such as "
                f"{other[:60]!r}. Compare it with text in single quotes."
            )
        if numbers:
            kinds[column] = "numeric text"
        if numbers and other is not None:
            warn(
                f"{title}: {column!r} is used as a number, and its values that are not, such as "
                f"{other[:60]!r}, count as missing."
            )
    return replace(table, columns=kinds)
