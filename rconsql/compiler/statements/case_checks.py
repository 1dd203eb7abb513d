"""The statements that compare the events of each case, before a log is measured."""

from collections.abc import Sequence
from typing import Literal

from rconsql.compiler.events.conditions import ConditionWriter, TypedValue
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.reading import read_events
from rconsql.compiler.events.time_parts import add_time_parts
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, group, select
from rconsql.compiler.sql.dialect import BITS, Dialect
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.logic.conditions import Attribute, Total, Value, names_read, operation

_TIED = Column("tied", "BIGINT")
_LENGTH, _ADDING, _IS_STEADY = (Column(n, "BIGINT") for n in ("events", "adding", "is_steady"))

Ties = Literal["ignore", "count", "screen"]
"""`count` groups the events by their place in the order, which is nearly a group an event.

`screen` takes half that time where the last ordering column holds numbers such as 1, 2, 3. Each
number sets a bit of its case, and as many bits as events prove that none are tied.
"""


def _screen(dialect: Dialect, number: Operand) -> tuple[Sql, Sql]:
    """The key of a block of numbers, and how many of its events find their bit taken."""
    in_range = q.and_(q.op(number, ">=", 0), q.op(number, "<", 10**18))
    whole = q.case((in_range, q.bigint(number)), otherwise=0)
    bits = q.call(dialect.bit_or, dialect.fill(dialect.bit, q.op(whole, "%", BITS)))
    crowded = q.op(q.count_rows(), "-", dialect.fill(dialect.bit_count, bits))
    return dialect.fill(dialect.quotient, whole, BITS), crowded


def _total(column: Column) -> Definition:
    return column.define(q.bigint(q.call("SUM", column)))


def _comparable(value: TypedValue) -> Sql:
    """Not every engine has a MIN of truths, or of types such as uuid."""
    return q.cast(value.sql, "TEXT") if value.kind in ("boolean", "other") else value.sql


def within_cases(
    chain: Chain,
    population: Population,
    ties: Ties,
    attributes: Sequence[str],
    activities: Sequence[str] = (),
) -> Query:
    """One row, from one scan. If `activities` are given, only their events are searched for ties.

    `tied` events share their case and their place in the order with another; from a screen, any
    number but 0 only says that some may. `changing_0`, `changing_1` and so on count the cases
    with several values of each attribute.
    """
    events = read_events(chain, population, attributes)
    step = events.step
    ranges: dict[Column, tuple[Operand, Operand]] = {}
    for at, attribute in enumerate(attributes):
        comparable = _comparable(events.value(Attribute(attribute)))
        ranges[Column(f"changing_{at}", "BIGINT")] = comparable, comparable

    if ties != "ignore":
        keys = events.order[: len(population.table.order)]
        tied = q.case((q.op(q.count_rows(), ">", 1), q.count_rows()), otherwise=0)
        if ties == "screen":
            block, tied = _screen(chain.dialect, keys[-1])
            keys = (block,)
        columns = [_TIED.define(tied)]
        for column, (low, high) in ranges.items():
            ends = (Column(f"{end}_{column.name}", "AS GIVEN") for end in ("low", "high"))
            ranges[column] = least, greatest = next(ends), next(ends)
            columns += [least.define(q.call("MIN", low)), greatest.define(q.call("MAX", high))]
        chosen = q.is_in(ACTIVITY, list(map(q.text, activities))) if activities else None
        places = select(step, [CASE_ID, *columns], where=chosen, group_by=[CASE_ID, *keys])
        step = chain.add("places", "events at one place", places)

    of_case = [
        column.define(q.flag(q.op(q.call("MIN", low), "!=", q.call("MAX", high))))
        for column, (low, high) in ranges.items()
    ]
    findings = list(ranges)
    if ties != "ignore":
        findings.append(_TIED)
        of_case.append(_total(_TIED))
    if ranges:
        step = chain.add("cases", "one row a case", select(step, of_case, group_by=[CASE_ID]))
    return select(step, map(_total, findings))


def repeated_values(chain: Chain, population: Population, total: Total, rows: int | None) -> Query:
    """(cases, steady, repeating), in so many `rows`.

    The `cases` have several events, and one that adds to the total. The `steady` ones among them
    have the same values of its argument's attributes on every event, or on those of several
    activities. In the `repeating` ones, several events add to it.
    """
    assert total.argument is not None
    events = add_time_parts(chain, read_events(chain, population, names_read(total)), [total])
    step = chain.add(
        "some_events", "a sample, or all", select(events.step, events.step.columns, limit=rows)
    )
    writer = ConditionWriter(chain.dialect, events.value, population.calendar)
    adds = operation("NOT", operation("IS NULL", total.argument))
    if total.function == "SUM":
        adds = operation("!=", total.argument, Value(0))
    adding = q.count_if(writer.test(operation("AND", adds, total.where) if total.where else adds))
    alike = []
    for name in dict.fromkeys(names_read(total.argument)):
        value = _comparable(events.value(Attribute(name)))
        # Two equal instalments are no attribute of the case, so it must span several activities.
        where = q.case((q.is_present(value), ACTIVITY))
        spans_activities = q.op(q.call("MIN", where), "<", q.call("MAX", where))
        alike.append(q.or_(q.op(q.call("COUNT", value), "=", q.count_rows()), spans_activities))
        alike.append(q.op(q.call("MIN", value), "=", q.call("MAX", value)))
    of_case = [
        _LENGTH.define(q.count_rows()),
        _ADDING.define(adding),
        _IS_STEADY.define(q.flag(q.and_(*alike))),
    ]
    step = chain.add("cases", "one row a case", select(step, of_case, group_by=[CASE_ID]))
    tests = {
        "cases": q.truth(True),
        "steady": q.op(_IS_STEADY, "=", 1),
        "repeating": q.op(_ADDING, ">", 1),
    }
    counts = [q.named(q.bigint(q.count_if(test)), name) for name, test in tests.items()]
    return select(step, counts, where=q.and_(q.op(_LENGTH, ">", 1), q.op(_ADDING, ">", 0)))


def transitions(
    chain: Chain, population: Population, column: str, words: Sequence[Sequence[str]], rows: int
) -> Query:
    """(activity, completion, doubled) in so many `rows`. `words` has the starts and completions.

    `completion` is one that the activity has in the column. In a `doubled` activity, some case has
    both a start and a completion.
    """
    events = read_events(chain, population, [column])
    held, completion = Column("held", "TEXT"), Column("completion", "TEXT")
    text = held.define(q.cast(events.attributes[column], "TEXT"))
    sample = select(events.step, [CASE_ID, ACTIVITY, text], limit=rows)
    step = chain.add("some_events", "a sample", sample)
    word = q.call("LOWER", q.call("TRIM", held))
    starts, completes = (q.is_in(word, list(map(q.text, each))) for each in words)
    started = Column("starts", "BIGINT").define(q.count_if(starts))
    completed = completion.define(q.call("MIN", q.case((completes, held))))
    runs = group(step, [CASE_ID, ACTIVITY], [started, completed])
    step = chain.add("runs", "each activity in each case", runs)
    has_both = q.flag(q.and_(q.op(started.column, ">", 0), q.is_present(completion)))
    doubled = q.named(q.call("MAX", has_both), "doubled")
    return group(step, [ACTIVITY], [completion.define(q.call("MIN", completion)), doubled])
