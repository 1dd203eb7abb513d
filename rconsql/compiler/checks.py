"""Small statements that look at a log before it is measured."""

from collections.abc import Sequence

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.conditions import matches
from rconsql.compiler.event_table import ColumnKind, EventTable
from rconsql.compiler.population import Events, Population, table_column
from rconsql.compiler.sqltree import Sql


def _count(test: Sql, name: str) -> Sql:
    return q.named(q.bigint(q.call("COUNT", q.case((test, 1)))), name)


def activities(chain: Chain, population: Population) -> exp.Select:
    """(activity) of the chosen cases."""
    return q.select(["activity"], Events(chain, population, ()).step, group_by=["activity"])


def gaps(chain: Chain, table: EventTable) -> exp.Select:
    """How many rows there are, and how many of them lack a case, an activity or a place."""
    dialect = chain.dialect
    missing = [q.is_null(table_column(dialect, c)) for c in (table.case, table.activity)]
    unordered = [q.is_null(table_column(dialect, column)) for column in table.order]
    counts = [
        _count(q.truth(True), "events"),
        _count(q.or_(*missing), "nameless"),
        _count(q.or_(*unordered) if unordered else q.truth(False), "unordered"),
    ]
    return q.select(counts, dialect.table(table.name, "e"))


def ties(chain: Chain, table: EventTable) -> exp.Select:
    """(tied): the events that share their case and their place in the order with another."""
    keys = [table_column(chain.dialect, column) for column in (table.case, *table.order)]
    sizes = q.select(
        [q.named(q.count_rows(), "alike")], chain.dialect.table(table.name, "e"), group_by=keys
    )
    tied = q.named(q.bigint(q.sum_if(q.op("alike", ">", 1), "alike")), "tied")
    return q.select([tied], chain.add("places", "events at one place", sizes))


def backward_times(chain: Chain, table: EventTable) -> exp.Select:
    """(backward): the events that have a time, but follow a later one or one without."""
    events = Events(chain, Population(table), ())
    before = [
        q.named(q.over(q.call("LAG", "moment"), ["case_id"], events.ordered()), "previous_moment"),
        q.named(q.over(q.call("ROW_NUMBER"), ["case_id"], events.ordered()), "pos"),
    ]
    step = chain.add("steps", "each event's forerunner", q.select(["moment", *before], events.step))
    out_of_order = q.or_(q.is_null("previous_moment"), q.op("previous_moment", ">", "moment"))
    backward = q.and_(q.op("pos", ">", 1), q.is_present("moment"), out_of_order)
    return q.select([_count(backward, "backward")], step)


def text_values(
    chain: Chain, table: EventTable, probes: Sequence[tuple[str, ColumnKind]]
) -> exp.Select:
    """For each text column and kind: how many values are of that kind, and one that is not."""
    findings = []
    for at, (name, kind) in enumerate(probes):
        column = table_column(chain.dialect, name)
        other = q.call("MIN", q.case((q.not_(matches(column, kind)), column)))
        findings += [_count(matches(column, kind), f"fitting_{at}"), q.named(other, f"other_{at}")]
    return q.select(findings, chain.dialect.table(table.name, "e"))
