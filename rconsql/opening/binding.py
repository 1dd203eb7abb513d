"""Matches the names in rules and options to a log's columns, and checks that the types fit."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from rconsql.compiler.events.conditions import ConditionWriter, Reading, TypedValue
from rconsql.compiler.events.event_table import Digits, EventTable, NumberType
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import table_column
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import statement
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.checks import TextOfKind
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError, did_you_mean, errors_at
from rconsql.logic.conditions import Attribute, Total
from rconsql.logs.columns.roles import find_attribute
from rconsql.messages.phrases import listing, shown
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

# What the column is used as, and what becomes of a value that is not that.
USES = {
    "number": ("a number", "count as missing"),
    "boolean": ("true or false", "count as missing"),
    "time": ("a date written as 2024-01-31", "are compared as text"),
}


def bind_blindly(
    dialect: Dialect, table: EventTable, needs: Needs, title: str
) -> tuple[Population, dict[Reading, str]]:
    """Match names to columns without reading a row, as `sql` must.

    Also returns where a condition takes text for something else, as `{amount > 5}` does when
    `amount` is a text column. Only the data can tell whether that is right.
    """
    columns = {}
    for name, place in needs.attributes.items():
        column = find_attribute(name, table)
        if column is None:
            known = table.columns or {}
            hint = " A value goes in single quotes."
            if name in (*needs.by, *needs.by_event, *needs.shown):
                hint = ""
                if "," in name:
                    hint += f" Repeat {place} for each column, or in Python give a list."
                if place == option("by") and not set(name).isdisjoint("{<=>"):
                    hint += " Name a condition as in 'large = {amount > 5}'."
            raise RconsqlError(
                f"{place}: {title} has no attribute {name!r}.{did_you_mean(name, known)} "
                f"Name one of {listing(known)}.{hint}"
            )
        columns[name] = column
    if needs.use_of_times and table.timestamp is None:
        raise no_times(needs.use_of_times, title)
    chronological = table.order[:1] == (table.timestamp,)
    population = Population(
        table,
        columns,
        needs.by,
        needs.where,
        chronological=chronological,
        by_conditions=needs.by_conditions,
        by_event=needs.by_event,
        calendar=needs.calendar,
        open_cases=needs.open_cases,
    )
    return population, _readings(dialect, population, needs)


def _readings(dialect: Dialect, population: Population, needs: Needs) -> dict[Reading, str]:
    """Refuse a condition whose types clash. Returns where text is used as another type."""

    def column(attribute: Attribute) -> TypedValue:
        if isinstance(attribute, Total):
            return writer.term(attribute).total
        return population.typed(attribute, q.null())

    readings: dict[Reading, str] = {}
    for condition, place in needs.conditions.items():
        writer = ConditionWriter(dialect, column, population.calendar)
        with errors_at(place):
            writer.test(condition)
        readings = dict.fromkeys(sorted(writer.readings), place) | readings
    return readings


def no_times(what: str, title: str) -> RconsqlError:
    return RconsqlError(
        f"{what} needs timestamps, and {title} has none. Name a column of times with "
        f"{option('timestamp')}, or do without."
    )


def bind(engine: Engine, table: EventTable, needs: Needs, title: str) -> Population:
    """As `bind_blindly`, and also asks the data for types of numbers and the order of times."""
    table = replace(table, numbers=number_types(engine, table))
    population, readings = bind_blindly(engine.dialect, table, needs, title)
    if needs.timed and not population.chronological:
        backward = engine.fetch(statement(engine.dialect, checks.backward_times, table))
        population = replace(population, chronological=backward.column(0).to_pylist() == [0])
    check_text_values(engine, population, readings, title)
    return population


def number_types(engine: Engine, table: EventTable) -> dict[str, NumberType]:
    """An empty result has the types in Arrow's terms, which are the same for every engine."""
    dialect = engine.dialect
    names = [name for name, kind in (table.columns or {}).items() if kind == "number"]
    if not names:
        return {}
    columns = [table_column(dialect, name) for name in names]
    empty = engine.fetch(dialect.render(q.select(columns, dialect.table(table.name, "e"), limit=0)))
    types = zip(names, empty.schema.types, strict=True)
    return {name: _number_type(dialect, arrow_type) for name, arrow_type in types}


def _number_type(dialect: Dialect, arrow_type: pa.DataType) -> NumberType:
    if pa.types.is_integer(arrow_type):
        return Digits(len(str(2**arrow_type.bit_width)), 0)
    if pa.types.is_floating(arrow_type):
        return "double" if arrow_type.bit_width == 64 else "real"
    # PostgreSQL's decimals may hold NaN, whatever their declared digits.
    if pa.types.is_decimal(arrow_type) and dialect.any_decimal is None:
        return Digits(arrow_type.precision - arrow_type.scale, arrow_type.scale)
    return "any decimal"


def fitting_text(population: Population, reading: Reading) -> TextOfKind:
    return TextOfKind(population.attributes[reading.attribute], reading.kind)


def misfit(engine: Engine, population: Population, fitting: TextOfKind) -> str | None:
    """A value of the column that is not of the kind that a condition takes it for."""
    other = fitting._replace(fits=False)
    found = engine.fetch(statement(engine.dialect, checks.least_text, population.table, other))
    example: str | None = found["example"][0].as_py()
    return example


def check_text_values(
    engine: Engine, population: Population, readings: Mapping[Reading, str], title: str
) -> None:
    """Refuse text that is never what a condition takes it for. `readings` has their places.

    The first value that fits ends the search, so a sound log is hardly read.
    """
    for reading, place in readings.items():
        fitting = fitting_text(population, reading)
        search = statement(engine.dialect, checks.any_text, population.table, fitting)
        if not reading.certain or engine.fetch(search).num_rows:
            continue
        if (other := misfit(engine, population, fitting)) is not None:
            remedy = "Compare it with text in single quotes, or use another column"
            if reading.kind == "time":
                remedy = "Mend that value"
            raise RconsqlError(
                f"{place}: {fitting.column!r} is used as {USES[reading.kind][0]}, but in {title} "
                f"it holds text such as {shown(other)}. {remedy}."
            )
