"""The first step of every statement: the log, one row an event."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from sqlglot import exp

from rconsql.compiler.events.conditions import TypedValue
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID, LOG_ROW, MOMENT, EventTable
from rconsql.compiler.events.numbers import without_nan
from rconsql.compiler.events.population import Population
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, select
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.conditions import Attribute, names_read

TieBreakers = Literal["all", "read", "none"]
"""The further columns that order the events of one activity at one place.

With `all`, a rule sees one order whatever the other rules name. Where no result depends on that
order, `none` will do, and those that are `read` make it the same each time the events are sorted.
"""


@dataclass(frozen=True)
class Events:
    step: Step
    """Has CASE_ID and ACTIVITY and, where the table has them, MOMENT and LOG_ROW."""
    population: Population
    attributes: Mapping[str, Column]
    """Our column for each attribute, by the name that the user gave."""
    order: tuple[Operand, ...]
    """The keys that order a case's events. Missing values come last."""
    ties_matter: bool
    """Whether two sorts by `order` may differ in a way that changes a result."""
    groups: tuple[Column, ...] = ()
    """Our column for each of the population's `by`."""
    derived_types: Mapping[str, TypedValue] = field(default_factory=dict)
    """The type of each of the `attributes` that is a total or a part of a time."""

    @property
    def event_groups(self) -> tuple[Column, ...]:
        return tuple(self.attributes[name] for name in self.population.by_event)

    @property
    def all_groups(self) -> tuple[Column, ...]:
        return tuple(dict.fromkeys((*self.groups, *self.event_groups)))

    def value(self, attribute: Attribute, prefix: str | None = None) -> TypedValue:
        column = self.attributes[attribute.name]
        sql = q.sql(column.prefixed(prefix) if prefix else column)
        if derived := self.derived_types.get(attribute.name):
            return derived._replace(sql=sql)
        return self.population.typed(attribute, sql)

    def ordered(self, dialect: Dialect) -> list[Sql]:
        return [dialect.nulls_last(key) for key in self.order]


def table_column(dialect: Dialect, column: str) -> Sql:
    """A column of the user's table, as `e`: ClickHouse would let our aliases shadow it."""
    return exp.Column(this=dialect.identifier(column), table=q.name("e"))


def comparable_column(dialect: Dialect, table: EventTable, column: str) -> Sql:
    """A column of the user's table, with values that compare alike on every engine."""
    value, number = table_column(dialect, column), table.numbers.get(column)
    if (table.columns or {}).get(column) == "text":
        return value if column in table.held_once else dialect.fill(dialect.plain_text, value)
    if number == "real":
        # A direct cast would turn 0.1 into 0.10000000149.
        value = q.double(q.cast(value, "TEXT"))
    return without_nan(dialect, value) if isinstance(number, str) else value


def _tie_breakers(table: EventTable, read: Sequence[str], wanted: TieBreakers) -> list[str]:
    """No column after the last one that is `read`, as it could only swap events that look alike."""
    if table.row_number or not table.has_ties:
        return []
    choices = {"all": table.columns or read, "read": read, "none": ()}
    settled = (table.case, table.activity, *table.order)
    last = max(set(read) - {table.timestamp, *settled}, default=None)
    others = sorted(c for c in choices[wanted] if last is not None and c <= last)
    return [c for c in dict.fromkeys((table.timestamp, *others)) if c and c not in settled]


def read_events(
    chain: Chain,
    population: Population,
    attributes: Iterable[str] = (),
    ties: TieBreakers = "all",
) -> Events:
    """All cases, with these attributes and those that group and choose cases."""
    dialect, table = chain.dialect, population.table
    source = chain.table(table.name)
    choosing = [name for each in population.case_expressions for name in names_read(each)]
    names = sorted({*attributes, *choosing, *population.by_event})
    read = [population.attributes[name] for name in names]
    tie_breakers = _tie_breakers(table, read, ties)

    ours = {name: c for name, c in ((table.timestamp, MOMENT), (table.row_number, LOG_ROW)) if name}
    for name in (*table.order, *read, *tie_breakers):
        if name not in ours:
            ours[name] = chain.new_column("attr_{}", "AS GIVEN", partial(str, name))

    def sort_key(name: str) -> Operand:
        is_other = population.kind(name) == "other"
        return dialect.fill(dialect.plain_text, ours[name]) if is_other else ours[name]

    case, activity = table_column(dialect, table.case), table_column(dialect, table.activity)
    columns = [
        CASE_ID.define(comparable_column(dialect, table, table.case)),
        ACTIVITY.define(
            activity
            if table.activity in table.held_once
            else dialect.fill(dialect.plain_text, activity)
        ),
        *(column.define(comparable_column(dialect, table, name)) for name, column in ours.items()),
    ]
    usable = [q.is_present(case), q.is_present(activity)]
    if ids := population.only_cases:
        usable.append(q.is_in(dialect.fill(dialect.plain_text, case), list(map(q.text, ids))))
    if population.in_pass is not None:
        hashed = q.call("HASH", comparable_column(dialect, table, table.case))
        usable.append(q.op(q.op(hashed, "%", population.passes), "=", population.in_pass))
    rows = select(source, columns, where=q.and_(*usable))
    return Events(
        chain.add("log_events", "the log, one row an event", rows),
        population,
        {name: ours[population.attributes[name]] for name in names},
        (
            *map(sort_key, table.order),
            *([LOG_ROW] if table.row_number else [ACTIVITY] if table.has_ties else []),
            *map(sort_key, tie_breakers),
        ),
        ties_matter=table.has_ties and not table.row_number and ties == "all",
    )
