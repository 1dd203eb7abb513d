"""Matches the names in rules and options to a log's columns, and checks that the types fit."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from rconsql.compiler.events.conditions import ConditionWriter, Reading, TypedValue
from rconsql.compiler.events.event_table import Digits, EventTable, NumberType
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import table_column
from rconsql.compiler.events.time_parts import type_of
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.checks import TextOfKind
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError, did_you_mean, errors_at
from rconsql.logic.conditions import OCCURRENCE, Attribute, TimePart, Total
from rconsql.logs.columns.roles import find_attribute
from rconsql.messages import listing, shown
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

# What the column is used as, and what becomes of a value that is not that.
USES = {
    "number": ("a number", "count as missing"),
    "boolean": ("true or false", "count as missing"),
    "time": ("a date written as 2024-01-31", "are compared as text"),
}


def column_named(name: str, table: EventTable, place: str, title: str, hint: str = "") -> str:
    if (column := find_attribute(name, table)) is None:
        known = table.columns or {}
        raise RconsqlError(
            f"{place}: {title} has no attribute {name!r}.{did_you_mean(name, known)} "
            f"Name one of {listing(known)}.{hint}"
        )
    return column


def _hint(name: str, place: str, needs: Needs) -> str:
    """What else the user may have meant by a name that is no attribute."""
    if name.upper() == OCCURRENCE:
        return f" The function is written {OCCURRENCE}()."
    if name not in (*needs.by, *needs.by_event, *needs.shown):
        return " A value goes in single quotes."
    hint = f" Repeat {place} for each column, or in Python give a list." if "," in name else ""
    if place == option("by") and not set(name).isdisjoint("{<=>("):
        hint += " Name a condition as in 'large = {amount > 5}'."
    return hint


def bind_blindly(
    dialect: Dialect, table: EventTable, needs: Needs, title: str
) -> tuple[Population, dict[Reading, str]]:
    """Match names to columns without reading a row, as `sql` must.

    Also returns where a condition takes text for something else, as `{amount > 5}` does when
    `amount` is a text column. Only the data can tell whether that is right.
    """
    columns = {
        name: column_named(name, table, place, title, _hint(name, place, needs))
        for name, place in needs.attributes.items()
    }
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
        if isinstance(attribute, TimePart):
            writer.instant(attribute)
            return type_of(attribute)
        return population.typed(attribute, q.null())

    readings: dict[Reading, str] = {}
    for expression, place in needs.expressions.items():
        writer = ConditionWriter(dialect, column, population.calendar)
        with errors_at(place):
            (writer.number if expression in needs.amounts else writer.test)(expression)
        readings = dict.fromkeys(sorted(writer.readings), place) | readings
    return readings


def no_times(what: str, title: str) -> RconsqlError:
    return RconsqlError(
        f"{what} needs timestamps, and {title} has none. Name a column of times with "
        f"{option('timestamp')}, or do without."
    )


def bind(log: Log, needs: Needs) -> Log:
    """As `bind_blindly`, and also asks the data for its types of numbers and its kinds of text."""
    table = replace(log.population.table, numbers=_number_types(log.engine, log.population.table))
    population, readings = bind_blindly(log.engine.dialect, table, needs, log.title)
    log = replace(log, population=population)
    _check_text_values(log, readings)
    return log


def with_order_of_times(log: Log, needs: Needs) -> Log:
    """Where another column orders the events, finds out whether their times ever run backwards."""
    if not (needs.timed or needs.extras.match == "wait") or log.population.chronological:
        return log
    backward = log.fetch(checks.backward_times, log.population.table)[0][0].as_py()
    return replace(log, population=replace(log.population, chronological=backward == 0))


def _number_types(engine: Engine, table: EventTable) -> dict[str, NumberType]:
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


def misfit(log: Log, fitting: TextOfKind) -> str | None:
    """A value of the column that fails the test."""
    other = fitting._replace(fits=not fitting.fits)
    found = log.fetch(checks.least_text, log.population.table, other)
    example: str | None = found["example"][0].as_py()
    return example


def _check_text_values(log: Log, readings: Mapping[Reading, str]) -> None:
    """Refuse text that is never what a condition takes it for. `readings` has their places.

    The first value that fits ends the search, so a sound log is hardly read.
    """
    for reading, place in readings.items():
        fitting = fitting_text(log.population, reading)
        if not reading.certain or len(log.fetch(checks.any_text, log.population.table, fitting)):
            continue
        if (other := misfit(log, fitting)) is not None:
            remedy = "Compare it with text in single quotes, or use another column"
            if reading.kind == "time":
                remedy = "Mend that value"
            raise RconsqlError(
                f"{place}: {fitting.column!r} is used as {USES[reading.kind][0]}, but in "
                f"{log.title} it holds text such as {shown(other)}. {remedy}."
            )
