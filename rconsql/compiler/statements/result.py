"""The last SELECT of a statement, which gives the columns the names that users see."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from rconsql.compiler.counting.counts import SUBJECT_ID
from rconsql.compiler.events.event_table import CASE_ID
from rconsql.compiler.measures.evaluation import Measured
from rconsql.compiler.pipeline import Labelled
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, join_on, select
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.compiler.traces.traces import FIRST_ROW, Traces
from rconsql.errors import RconsqlError

Named = tuple[str, Operand]
"""A column of the result."""

_MOST_LISTED_TITLES = 100
"""More come from a table of constants, which engines plan faster than a long array."""
_TITLE_ID, _TITLE = Column("title_id", "INT"), Column("title", "TEXT")


class Cases(NamedTuple):
    """How rows about traces become rows about cases, with CASE_ID."""

    joins: list[Join]
    order: Column
    """Orders the cases as the log does."""


def cases_of(step: Step, traces: Traces) -> Cases:
    has_order = FIRST_ROW in traces.cases
    if traces.are_cases and not has_order:
        return Cases([], CASE_ID)
    return Cases([join_on(traces.id, step, traces.cases)], FIRST_ROW if has_order else CASE_ID)


def measure_columns(measured: Measured, normalized: bool = False) -> list[Named]:
    return [
        (measure.name, q.bigint(value) if measure.is_count and not normalized else value)
        for measure, value in measured.values.items()
    ]


def by_group(chain: Chain, labelled: Labelled, *keys: Operand) -> list[Sql]:
    """An order: by the groups, then by these keys."""
    return [
        *map(chain.dialect.nulls_last, labelled.traces.events.all_groups),
        *ascending(chain, *keys),
    ]


def ascending(chain: Chain, *keys: Operand) -> list[Sql]:
    return [chain.dialect.ordered(key) for key in keys]


def title_of(chain: Chain, plan: Plan) -> tuple[Operand, list[Join]]:
    titles = [subject.title for subject in plan.subjects]
    if len(titles) <= _MOST_LISTED_TITLES:
        return chain.dialect.text_at(list(map(q.text, titles)), SUBJECT_ID), []
    rows = list(enumerate(titles, start=1))
    step = constants(chain, "titles", "the names of the result's rows", [_TITLE_ID, _TITLE], rows)
    return _TITLE, [Join(step, q.op(SUBJECT_ID, "=", _TITLE_ID))]


def unused_name(name: str, taken: Container[str], prefix: str) -> str:
    """An attribute called `name` stands in a result as `by_name`. `taken` is in lower case."""
    while name.lower() in taken:
        name = f"{prefix}_{name}"
    return name


def result(
    chain: Chain,
    labelled: Labelled,
    step: Step,
    columns: Sequence[Named],
    order: Sequence[Sql],
    joins: Sequence[Join] = (),
    where: Sql | None = None,
) -> Query:
    """kind, name, the groups, then the columns."""
    plan, events = labelled.plan, labelled.traces.events
    specifications = sum(subject.specification is not None for subject in plan.subjects)
    is_specification = q.op(SUBJECT_ID, "<=", specifications)
    kind = q.case((is_specification, q.text("specification")), otherwise=q.text("rule"))
    title, to_titles = title_of(chain, plan)
    first: list[Named] = [
        ("kind", kind if specifications else q.cast(q.text("rule"), "TEXT")),
        ("name", title),
    ]
    taken: set[str] = set()
    for name, _ in (*first, *columns):
        if name.lower() in taken:
            raise RconsqlError(f"the result has a column {name!r} already. Rename the measure.")
        taken.add(name.lower())
    names = (*events.population.by, *events.population.by_event)
    for name, group in zip(names, (*events.groups, *events.event_groups), strict=True):
        first.append((unused_name(name, taken, "by"), group))
        taken.add(first[-1][0].lower())
    named = [q.named(value, chain.dialect.identifier(name)) for name, value in (*first, *columns)]
    return select(step, named, *to_titles, *joins, where=where, order_by=order)
