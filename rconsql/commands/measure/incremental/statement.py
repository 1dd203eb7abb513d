"""Finds the cases that a refresh must measure again.

The *state* has a row for each case, with a few figures that change whenever its verdicts can. A
refresh takes the figures anew, and measures the cases whose row differs. One highest load time
for the whole log would be simpler, but would miss a row that is committed after a later one.
"""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from rconsql.compiler.events.clocks import add_clocks, clock_column, instant
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID, MICROS, MOMENT, EventTable
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import as_of_column, cut_at_as_of, is_listed
from rconsql.compiler.events.reading import comparable_column, read_events, table_column
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.graph import Op
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.planning.plan import Circumstances, plan_rules
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, extend, group, select, union_all
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.durations import PlainClock
from rconsql.logic.formulas import Activity, Bound, Compound, Formula, PausedClock, unpaused

FORMAT = 1
COPIED_ROW = "rconsql_row"
"""In a copy of some events, the table's `row_number`."""

STAMP = Column("stamp", "TEXT")
_EVENTS = Column("events", "BIGINT")
_LAST_LOADED = Column("last_loaded", "AS GIVEN")
_LAST_EVENT = Column("last_event", "BIGINT")
_RUNNING = Column("running_deadlines", "BIGINT")
_STATE = (CASE_ID, _EVENTS, _LAST_LOADED, _LAST_EVENT, _RUNNING, STAMP)
_IS_CURRENT = Column("is_current", "INT")

Name = tuple[str, ...]


def changes(chain: Chain, request: Request, loaded: str, stamp: str, state: Name | None) -> Query:
    """The rows that the state lacks, and those that it must lose. `is_current` tells them apart.

    `loaded` is the column of load times, and `stamp` names the format and the settings.
    """
    current = chain.add("current_state", "one row a case", _current(chain, request, loaded, stamp))
    rows = select(current, [*_STATE, _IS_CURRENT.define(q.sql(1))])
    if state is None:
        return rows
    stored = select(chain.table(state), [*_STATE, _IS_CURRENT.define(q.sql(0))])
    both = chain.add("both_states", "an unchanged case is here twice", union_all([rows, stored]))
    differing = group(both, _STATE, [_IS_CURRENT.define(q.call("MAX", _IS_CURRENT))])
    differing.tree.set("having", exp.Having(this=q.op(q.count_rows(), "=", 1)))
    return differing


def _current(chain: Chain, request: Request, loaded: str, stamp: str) -> Query:
    whole = request.population
    table, open_cases = replace(whole.table, has_ties=False), whole.open_cases
    population = Population(table, {loaded: loaded}, calendar=whole.calendar, open_cases=open_cases)
    bounds = _bounds_on_as_of(request)
    clocks: list[PlainClock] = (
        sorted({"time", *(unpaused(bound.clock) for bound in bounds)}) if bounds else []
    )
    # An event after the as-of time does not count yet, so its case changes when the time comes.
    events = cut_at_as_of(chain, read_events(chain, population, [loaded]), clocks)
    step, last_event, running = events.step, q.null(), q.sql(0)
    if open_cases and MOMENT in step:
        last_event = instant(chain.dialect, population, q.call("MAX", MOMENT))
    if open_cases and bounds:
        micros = MICROS.define(instant(chain.dialect, population, MOMENT))
        step = chain.add("timed_events", "times as microseconds", extend(step, [micros]))
        step = add_clocks(chain, step, population.calendar, clocks)
        running = _running_deadlines(bounds, open_cases)
    figures = [
        _EVENTS.define(q.bigint(q.count_rows())),
        _LAST_LOADED.define(q.call("MAX", events.attributes[loaded])),
        _LAST_EVENT.define(q.bigint(last_event)),
        _RUNNING.define(q.bigint(running)),
        STAMP.define(q.cast(q.text(stamp), "TEXT")),
    ]
    return group(step, [CASE_ID], figures)


def _bounds_on_as_of(request: Request) -> list[Bound]:
    """Verdicts depend on the as-of time only through whether it is within these of an event."""
    if (open_cases := request.population.open_cases) is None:
        return []
    plan = plan_rules(request.rules, Circumstances(open_cases=open_cases))
    bounds = {node.detail for node in plan.value_nodes if node.op is Op.IN_TIME}
    return sorted(bounds, key=lambda bound: (unpaused(bound.clock), bound.high))


def _running_deadlines(bounds: Sequence[Bound], open_cases: OpenCases) -> Sql:
    """How many of the bounds have not run out, over all of a case's events. 0 if it is closed.

    The count only falls as time passes, so the same count means that the same ones are running.
    Only a sort could tell when a paused one runs out. But its clock either stands, or has run since
    the last event. So until that event is too old, the case is measured at each new as-of time.
    """

    def within(bound: Bound) -> Sql:
        assert bound.high is not None
        clock = unpaused(bound.clock)
        passed = q.op(as_of_column(clock), "-", clock_column(clock))
        return q.count_if(q.op(passed, "<=", bound.high))

    closed = []
    if open_cases.closed_after and open_cases.closed_after in bounds:
        closed.append(q.op(within(open_cases.closed_after), "=", 0))
    if closing := list(map(q.text, _closing_activities(open_cases.closed_by))):
        closed.append(q.op(q.count_if(q.is_in(ACTIVITY, closing)), ">", 0))
    count = q.fold("+", list(map(within, bounds)))
    ways: list[tuple[Sql, Operand]] = [(q.or_(*closed), 0)] if closed else []
    if paused := [bound for bound in bounds if isinstance(bound.clock, PausedClock)]:
        may_run = q.or_(*(q.op(within(bound), ">", 0) for bound in paused))
        ways.append((may_run, q.op(-1, "-", q.call("ABS", q.call("MAX", as_of_column("time"))))))
    return q.case(*ways, otherwise=count) if ways else count


def _closing_activities(closed_by: Formula | None) -> list[str]:
    """The activities that close a case alone. A case that closes otherwise is taken for open."""
    match closed_by:
        case Activity(name):
            return [name]
        case Compound("|", operands):
            return [name for each in operands for name in _closing_activities(each)]
    return []


def changed_events(chain: Chain, table: EventTable, columns: Sequence[str], listed: Name) -> Query:
    """These columns of the events of the cases that the table of `changes` lists."""
    dialect = chain.dialect
    kept = [q.named(table_column(dialect, c), dialect.identifier(c)) for c in columns]
    if table.row_number:
        kept.append(q.named(table_column(dialect, table.row_number), COPIED_ROW))
    is_changed = is_listed(dialect, comparable_column(dialect, table, table.case), listed)
    return select(chain.table(table.name), kept, where=is_changed)


def typed_columns(population: Population, loaded: str) -> list[str]:
    """The log's columns whose types can change a result. Any activity is read as text."""
    table = population.table
    columns = (table.case, table.timestamp, *table.order, loaded, *population.attributes.values())
    return list(dict.fromkeys(filter(None, columns)))


def changed_cases(chain: Chain, listed: Name) -> Query:
    """(cases): how many the table of `changes` lists."""
    count = q.call("COUNT", exp.Distinct(expressions=[q.sql(CASE_ID)]))
    return select(chain.table(listed), [q.named(q.bigint(count), "cases")])


def deleting(dialect: Dialect, table: Name, listed: Name) -> str:
    """Takes the changed cases out of a result or a state."""
    is_changed = is_listed(dialect, exp.Column(this=dialect.identifier(CASE_ID.name)), listed)
    return dialect.render(exp.Delete(this=dialect.table(table), where=q.where(is_changed)))


def creating_state(dialect: Dialect, state: Name, listed: Name) -> str:
    """An empty state, with the types that the table of `changes` has."""
    empty = q.select(_STATE, dialect.table(listed), where=q.op(1, "=", 0))
    return dialect.render(exp.Create(this=dialect.table(state), kind="TABLE", expression=empty))


def marking_stale(dialect: Dialect, state: Name, result: Name, anew: Name) -> str:
    """Blanks the stamp of each case whose rows differ in the two results, to measure it again."""

    def rows(table: Name) -> exp.Select:
        whole_row = q.cast(q.column("whole_row"), "TEXT")  # Not every type can be compared.
        return q.select([CASE_ID, whole_row], dialect.table(table, "whole_row"))

    def has_more_in(one: Name, other: Name) -> Sql:
        surplus = rows(one).except_(rows(other), distinct=False).subquery("surplus")
        return exp.In(this=q.sql(CASE_ID), query=q.select([CASE_ID], surplus).subquery())

    differs = q.or_(has_more_in(result, anew), has_more_in(anew, result))
    blank_stamp = [exp.EQ(this=q.sql(STAMP), expression=q.text(""))]
    return dialect.render(
        exp.Update(this=dialect.table(state), expressions=blank_stamp, where=q.where(differs))
    )


def listing_no_changes(dialect: Dialect, state: Name) -> str:
    """A table of `changes` without rows."""
    columns = [*map(q.sql, _STATE), q.named(0, _IS_CURRENT.name)]
    return dialect.render(q.select(columns, dialect.table(state), where=q.op(1, "=", 0)))


def updating_state(dialect: Dialect, state: Name, listed: Name) -> list[str]:
    current = q.select(_STATE, dialect.table(listed), where=q.op(_IS_CURRENT, "=", 1))
    inserting = exp.Insert(this=dialect.table(state), expression=current)
    return [deleting(dialect, state, listed), dialect.render(inserting)]
