"""Small statements that look at a log's events and times before it is measured."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events.clocks import instant
from rconsql.compiler.events.conditions import ConditionWriter, TypedValue, matches
from rconsql.compiler.events.event_table import (
    ACTIVITY,
    CASE_ID,
    MICROS,
    MOMENT,
    POSITION,
    ColumnKind,
    EventTable,
)
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import prepare_events
from rconsql.compiler.events.reading import comparable_column, read_events, table_column
from rconsql.compiler.events.wall_clock import as_instant, is_unclear
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, Step, group, select
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.logic.conditions import Attribute, Expression

_HELD, _TIMES = Column("held", "TEXT"), Column("times", "BIGINT")
_LONGEST, _EVENTS = Column("longest", "TEXT"), Column("events", "BIGINT")
_PREVIOUS = MOMENT.prefixed("previous")
_INFINITIES = {"infinity": 2**62, "-infinity": -(2**62)}
"""Times of PostgreSQL and DuckDB that have no number of microseconds."""


class TextOfKind(NamedTuple):
    """A test of whether a column's text can be read as a kind or, without `fits`, cannot."""

    column: str
    kind: ColumnKind
    fits: bool = True

    def sql(self, dialect: Dialect, table: EventTable) -> Sql:
        fitting = matches(comparable_column(dialect, table, self.column), self.kind)
        return fitting if self.fits else q.not_(fitting)


Probe = Expression | TextOfKind
"""A test on one event, of which a check wants to know whether it ever holds."""


def _count(test: Sql, name: str) -> exp.Alias:
    return q.named(q.bigint(q.count_if(test)), name)


def _chosen(chain: Chain, population: Population) -> Step:
    return prepare_events(chain, population).step


def activities(chain: Chain, population: Population) -> Query:
    """(activity) of the chosen cases."""
    return group(_chosen(chain, population), [ACTIVITY], [])


def activity_counts(chain: Chain, population: Population) -> Query:
    """(activity, events) of the chosen cases."""
    return group(_chosen(chain, population), [ACTIVITY], [_EVENTS.define(q.bigint(q.count_rows()))])


def any_event(chain: Chain, population: Population) -> Query:
    """One row if any case is chosen, and otherwise none."""
    return select(_chosen(chain, population), [ACTIVITY], limit=1)


def nameless_rows(chain: Chain, table: EventTable) -> Query:
    """(nameless): how many rows lack a case or an activity."""
    missing = [q.is_null(table_column(chain.dialect, c)) for c in (table.case, table.activity)]
    count = q.named(q.bigint(q.count_rows()), "nameless")
    return select(chain.table(table.name), [count], where=q.or_(*missing))


def survey(chain: Chain, population: Population, probes: Sequence[Probe]) -> Query:
    """All that can be counted event by event, in one scan with a row for each activity, `surveyed`.

    Of its `all_rows`, `events` have a case. Of these, `unordered` lack a value that orders them,
    and `met_0`, `met_1` and so on meet each probe. Rows without an activity have a row too.
    The `_period_columns` say when the activity occurs.
    """
    dialect, table = chain.dialect, population.table

    def column(attribute: Attribute) -> TypedValue:
        name = population.attributes[attribute.name]
        return population.typed(attribute, comparable_column(dialect, table, name))

    def holds(probe: Probe) -> Sql:
        return probe.sql(dialect, table) if isinstance(probe, TextOfKind) else writer.test(probe)

    case = table_column(dialect, table.case)
    writer = ConditionWriter(dialect, column, population.calendar)
    activity = dialect.fill(dialect.plain_text, table_column(dialect, table.activity))
    unordered = [q.is_null(comparable_column(dialect, table, name)) for name in table.order]
    tests = {"unordered": q.or_(*unordered) if unordered else q.truth(False)}
    tests |= {f"met_{at}": holds(probe) for at, probe in enumerate(probes)}
    counts = [
        q.named(q.bigint(q.count_rows()), "all_rows"),
        q.named(q.bigint(q.call("COUNT", case)), "events"),
        *(_count(q.and_(test, q.is_present(case)), name) for name, test in tests.items()),
        *_period_columns(dialect, table),
    ]
    source = chain.table(table.name)
    return select(source, [q.named(activity, "surveyed"), *counts], group_by=[activity])


def held_values(
    chain: Chain, population: Population, attribute: str, values: Sequence[str]
) -> Query:
    """(held): those of the values that the attribute has somewhere."""
    events = prepare_events(chain, population, [Attribute(attribute)])
    held = q.cast(events.attributes[attribute], "TEXT")
    wanted = q.is_in(held, [q.text(value) for value in values])
    return select(events.step, [_HELD.define(held)], where=wanted, group_by=[held])


def common_values(
    chain: Chain, population: Population, attribute: str, like: Sequence[str], most: int
) -> Query:
    """(held): the attribute's values, commonest first, after any that nearly equal one `like`."""
    events = prepare_events(chain, population, [Attribute(attribute)])
    held, ordered = q.cast(events.attributes[attribute], "TEXT"), chain.dialect.ordered
    columns = [_HELD.define(held), _TIMES.define(q.count_rows())]
    counted = select(events.step, columns, where=q.is_present(held), group_by=[held])
    near = q.is_in(q.call("LOWER", q.call("TRIM", _HELD)), [q.text(v.lower()) for v in like])
    order = [ordered(q.flag(near), True), ordered(_TIMES, True), ordered(_HELD)]
    step = chain.add("held_values", "the attribute's values", counted)
    return select(step, [_HELD], order_by=order, limit=most)


def values_by_activity(
    chain: Chain, population: Population, attribute: str, rows: int | None, most: int
) -> Query:
    """(activity, held, times): up to `most` pairs of them, in so many `rows` with a value."""
    events = read_events(chain, population, [attribute])
    held = q.cast(events.attributes[attribute], "TEXT")
    valued = select(
        events.step, [ACTIVITY, _HELD.define(held)], where=q.is_present(held), limit=rows
    )
    step = chain.add("held_values", "the attribute's values", valued)
    times = _TIMES.define(q.bigint(q.count_rows()))
    return select(step, [ACTIVITY, _HELD, times], group_by=[ACTIVITY, _HELD], limit=most)


def longest_case(chain: Chain, population: Population) -> Query:
    """(longest, events): the id and the length of the longest of the chosen cases."""
    columns = [_LONGEST.define(q.cast(CASE_ID, "TEXT")), _EVENTS.define(q.count_rows())]
    lengths = select(_chosen(chain, population), columns, group_by=[CASE_ID])
    order = [chain.dialect.ordered(_EVENTS, descending=True), chain.dialect.ordered(_LONGEST)]
    step = chain.add("lengths", "one row a case", lengths)
    return select(step, step.columns, order_by=order, limit=1)


def first_rows(chain: Chain, table: EventTable, columns: Sequence[str], most: int) -> Query:
    """Some rows of these columns of numbers."""
    values = [q.double(table_column(chain.dialect, column)) for column in columns]
    named = [q.named(value, f"number_{at}") for at, value in enumerate(values)]
    return select(chain.table(table.name), named, limit=most)


def some_times(chain: Chain, population: Population, column: str, most: int) -> Query:
    """(micros): some values of a column of times."""
    dialect, table = chain.dialect, population.table
    value = table_column(dialect, column)
    micros = as_instant(dialect, population.calendar, value, column in table.utc_columns)
    named = q.named(q.bigint(micros), "micros")
    return select(chain.table(table.name), [named], where=q.is_present(value), limit=most)


def backward_times(chain: Chain, table: EventTable) -> Query:
    """(backward): the events that have a time, but follow a later one or one without."""
    events = read_events(chain, Population(table))
    order = events.ordered(chain.dialect)
    before = [
        _PREVIOUS.define(q.over(q.call("LAG", MOMENT), [CASE_ID], order)),
        POSITION.define(q.over(q.call("ROW_NUMBER"), [CASE_ID], order)),
    ]
    step = chain.add(
        "forerunners", "each event's forerunner", select(events.step, [MOMENT, *before])
    )
    out_of_order = q.or_(q.is_null(_PREVIOUS), q.op(_PREVIOUS, ">", MOMENT))
    backward = q.and_(q.op(POSITION, ">", 1), q.is_present(MOMENT), out_of_order)
    return select(step, [_count(backward, "backward")])


def any_text(chain: Chain, table: EventTable, test: TextOfKind) -> Query:
    """One row if any meets the test, and otherwise none."""
    source, found = chain.table(table.name), q.named(1, "found")
    return select(source, [found], where=test.sql(chain.dialect, table), limit=1)


def least_text(chain: Chain, table: EventTable, test: TextOfKind) -> Query:
    """(example): the least text that meets the test, or NULL."""
    least = q.named(q.call("MIN", comparable_column(chain.dialect, table, test.column)), "example")
    source = chain.table(table.name)
    return select(source, [least], where=test.sql(chain.dialect, table))


def time_span(chain: Chain, population: Population) -> Query:
    """(earliest, latest): the log's timestamps in microseconds, whichever cases are chosen."""
    dialect, table = chain.dialect, population.table
    assert table.timestamp is not None
    times = table_column(dialect, table.timestamp)
    ends = [
        q.named(instant(dialect, population, q.call(function, times)), name)
        for function, name in (("MIN", "earliest"), ("MAX", "latest"))
    ]
    return select(chain.table(table.name), ends)


def _period_columns(dialect: Dialect, table: EventTable) -> list[exp.Alias]:
    """For a group of rows: how many are `timed`, and the `earliest` and `latest` of those times.

    The times are microseconds, with no regard to the time zone.
    """
    if table.timestamp is None:
        return []
    times = table_column(dialect, table.timestamp)

    def microseconds(time: Sql) -> Sql:
        endless = [
            (q.op(q.cast(time, "TEXT"), "=", q.text(word)), number)
            for word, number in _INFINITIES.items()
        ]
        return q.case(*endless, otherwise=dialect.fill(dialect.microseconds, time))

    return [
        q.named(q.bigint(q.call("COUNT", times)), "timed"),
        q.named(microseconds(q.call("MIN", times)), "earliest"),
        q.named(microseconds(q.call("MAX", times)), "latest"),
    ]


def times_by_year(chain: Chain, table: EventTable) -> Query:
    """The `_period_columns` of each year."""
    assert table.timestamp is not None
    times = table_column(chain.dialect, table.timestamp)
    year = exp.Extract(this=exp.Var(this="YEAR"), expression=times)
    return select(chain.table(table.name), _period_columns(chain.dialect, table), group_by=[year])


def instants(
    chain: Chain, population: Population, activities: Sequence[str], rows: int | None, most: int
) -> Query:
    """(activity, micros, events): the `most` latest times of the activities, in so many `rows`."""
    step = read_events(chain, population).step
    wanted = q.and_(q.is_in(ACTIVITY, list(map(q.text, activities))), q.is_present(MOMENT))
    timed = select(step, [ACTIVITY, MOMENT], where=wanted, limit=rows)
    step = chain.add("timed_events", "those of the activities", timed)
    counted = group(step, [ACTIVITY, MOMENT], [_EVENTS.define(q.bigint(q.count_rows()))])
    step = chain.add("instants", "each time once", counted)
    micros = MICROS.define(instant(chain.dialect, population, MOMENT))
    latest_first = [chain.dialect.ordered(MOMENT, descending=True)]
    return select(step, [ACTIVITY, micros, _EVENTS], order_by=latest_first, limit=most)


def some_cases(chain: Chain, population: Population, rows: int) -> Query:
    """(some_case): the case ids of so many of the table's rows, as text."""
    case = q.named(chain.dialect.fill(chain.dialect.plain_text, CASE_ID), "some_case")
    return select(read_events(chain, population).step, [case], limit=rows)


def unclear_times(chain: Chain, population: Population) -> Query:
    """(events, earliest) of the local times that the clocks skip or repeat, on the wall clock."""
    dialect, table = chain.dialect, population.table
    assert table.timestamp is not None
    times = table_column(dialect, table.timestamp)
    found = [
        q.named(q.bigint(q.count_rows()), "events"),
        q.named(dialect.fill(dialect.microseconds, q.call("MIN", times)), "earliest"),
    ]
    where = is_unclear(dialect, population.calendar, times)
    return select(chain.table(table.name), found, where=where)
