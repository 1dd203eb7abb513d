"""Small statements that look at a log's times before it is measured."""

from collections.abc import Sequence

from sqlglot import exp

from rconsql.compiler.events.clocks import instant
from rconsql.compiler.events.columns import ACTIVITY, CASE_ID, MICROS, MOMENT
from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import read_events, table_column
from rconsql.compiler.events.zones import is_unclear
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.columns import Column
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.steps import Query, group, select
from rconsql.compiler.sql.tree import Sql

_EVENTS = Column("events", "BIGINT")
_INFINITIES = {"infinity": 2**62, "-infinity": -(2**62)}
"""Times of PostgreSQL and DuckDB that have no number of microseconds."""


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


def period_columns(dialect: Dialect, table: EventTable) -> list[exp.Alias]:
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
    """The `period_columns` of each year."""
    assert table.timestamp is not None
    times = table_column(chain.dialect, table.timestamp)
    year = exp.Extract(this=exp.Var(this="YEAR"), expression=times)
    return select(chain.table(table.name), period_columns(chain.dialect, table), group_by=[year])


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
