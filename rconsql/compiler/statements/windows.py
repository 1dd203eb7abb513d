"""Puts cases into the windows of `drift`: calendar periods, or runs of so many cases."""

from collections.abc import Sequence
from dataclasses import dataclass

from rconsql.compiler.counting.counts import SUBJECT_ID
from rconsql.compiler.events.clocks import instant
from rconsql.compiler.events.event_table import CASE_ID, MICROS
from rconsql.compiler.events.wall_clock import EVENT_TIME, add_local_days, as_date, first_day_of
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group, select
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.compiler.traces.traces import FIRST_ROW, MEMBERS, STARTED, Traces

WINDOW = Column("window_number", "BIGINT")
PERIOD = Column("period_start", "DATE")
FIRST_TIME = Column("first_time", "AS GIVEN")
"""When the window's earliest case starts."""
DIRECTION = Column("direction", "INT")
"""Where windows overlap: 1 if the cases enter at this window, -1 if they have left before it."""

_RANK, _CASES = Column("case_rank", "BIGINT"), Column("case_count", "BIGINT")
_FIRST, _LAST = Column("first_window", "BIGINT"), Column("last_window", "BIGINT")
_WINDOWS = Column("window_count", "BIGINT")
_BEFORE, _AFTER = Column("earliest_before", "AS GIVEN"), Column("earliest_after", "AS GIVEN")


@dataclass(frozen=True)
class Runs:
    """Each `size` cases, starting every `step`: by start time, or else in the log's order."""

    size: int
    step: int
    by_start: bool


def membership(chain: Chain, traces: Traces, windows: Runs | str) -> Step:
    """Each trace's MEMBERS in each window. Text names a calendar unit, such as "month"."""
    if isinstance(windows, str):
        step = _in_periods(chain, traces, windows)
    elif windows.step < windows.size:
        step = _entering_and_leaving(chain, traces, _ranked(chain, traces, windows), windows)
    else:
        number = WINDOW.define(q.op(_quotient(chain, _RANK, windows.step), "+", 1))
        inside = q.op(q.op(_RANK, "%", windows.step), "<", windows.size)
        placed = extend(_ranked(chain, traces, windows), [number], where=inside)
        step = chain.add("windows", "each case's window", placed)
    if STARTED in step:
        first = q.over(q.call("MIN", STARTED), [*traces.events.groups, WINDOW])
        step = chain.add(
            "dated", "each window's first time", extend(step, [FIRST_TIME.define(first)])
        )
    keys = [key for key in (traces.id, WINDOW, PERIOD, FIRST_TIME, DIRECTION) if key in step]
    members = [MEMBERS.define(q.bigint(q.count_rows()))]
    moving = q.op(DIRECTION, "!=", 0) if DIRECTION in step else None
    purpose = "each trace's cases in a window"
    return chain.add("membership", purpose, group(step, keys, members, where=moving))


def _quotient(chain: Chain, amount: Operand, divisor: int) -> Sql:
    return q.bigint(chain.dialect.fill(chain.dialect.quotient, amount, divisor))


def _in_periods(chain: Chain, traces: Traces, period: str) -> Step:
    """By arithmetic on instants, as DATE_TRUNC follows the column's zone or the session's."""
    population = traces.events.population
    micros = MICROS.define(instant(chain.dialect, population, STARTED))
    step = chain.add("starts", "when a case starts", extend(traces.cases, [micros]))
    step = add_local_days(chain, step, population.calendar)
    first_day = first_day_of(chain.dialect, period, EVENT_TIME.local_day)
    start = PERIOD.define(as_date(chain.dialect, first_day))
    step = chain.add("periods", "the period in which a case starts", extend(step, [start]))
    number = q.over(q.call("DENSE_RANK"), traces.events.groups, [chain.dialect.nulls_last(PERIOD)])
    numbered = extend(step, [WINDOW.define(number)])
    return chain.add("windows", "periods without a case get no number", numbered)


def _ranked(chain: Chain, traces: Traces, runs: Runs) -> Step:
    groups, last_key = traces.events.groups, FIRST_ROW if FIRST_ROW in traces.cases else CASE_ID
    keys = [STARTED, last_key] if runs.by_start else [last_key]
    order = [chain.dialect.nulls_last(key) for key in keys]
    ranks = [
        _RANK.define(q.op(q.over(q.call("ROW_NUMBER"), groups, order), "-", 1)),
        _CASES.define(q.over(q.count_rows(), groups)),
    ]
    return chain.add("ranked_cases", "the cases in order, from 0", extend(traces.cases, ranks))


def _entering_and_leaving(chain: Chain, traces: Traces, ranked: Step, runs: Runs) -> Step:
    """Two rows a case, where one for each of its windows would cost cases times windows."""

    def first_to_reach(rank: Operand) -> Sql:
        beyond = q.op(_quotient(chain, q.op(rank, "-", runs.size), runs.step), "+", 2)
        return q.case((q.op(rank, "<", runs.size), 1), otherwise=beyond)

    spans = [
        _FIRST.define(first_to_reach(_RANK)),
        _LAST.define(q.op(_quotient(chain, _RANK, runs.step), "+", 1)),
        # Windows stop with the first one that reaches the last case.
        _WINDOWS.define(first_to_reach(q.op(_CASES, "-", 1))),
    ]
    groups, timed = traces.events.groups, STARTED in ranked
    minima, started = _earliest_starts(chain, groups, runs) if timed else ([], [])
    step = chain.add("spans", "each case's windows", extend(ranked, [*spans, *minima]))
    directions = constants(chain, "directions", "in and out", [DIRECTION], [(1,), (0,), (-1,)])
    enters, leaves = q.op(DIRECTION, "=", 1), q.op(DIRECTION, "=", -1)
    window = q.case((enters, _FIRST), (leaves, q.op(_LAST, "+", 1)), otherwise=_LAST)
    changes = select(
        step,
        [traces.id, *groups, DIRECTION, WINDOW.define(window), *started],
        Join(directions),
        where=q.op(window, "<=", _WINDOWS),
    )
    return chain.add("windows", "each case as it enters and leaves", changes)


def _earliest_starts(
    chain: Chain, groups: Sequence[Column], runs: Runs
) -> tuple[list[Definition], list[Definition]]:
    """Two running minima, and from them a STARTED whose minimum in a window is its FIRST_TIME.

    Cut the cases into blocks of 10. A window of the 10 cases from 7 on then covers the end of one
    block, 7 to 9, and the start of the next, 10 to 16. Case 7 brings the minimum of the first part
    in a row of DIRECTION 0, and case 16 brings that of the second as it enters.
    """
    block: list[Operand] = [*groups, _quotient(chain, _RANK, runs.size)]
    frame = q.frame_before("ROWS", 0)
    minima = [
        column.define(
            q.over(q.call("MIN", STARTED), block, [chain.dialect.ordered(_RANK, backwards)], frame)
        )
        for column, backwards in ((_BEFORE, False), (_AFTER, True))
    ]
    block_start = q.op(_RANK, "-", q.op(_RANK, "%", runs.size))
    window_start = q.op(q.op(_FIRST, "-", 1), "*", runs.step)
    started = q.case(
        (q.and_(q.op(DIRECTION, "=", 1), q.op(block_start, ">=", window_start)), _BEFORE),
        (q.and_(q.op(DIRECTION, "=", 0), q.op(q.op(_RANK, "%", runs.step), "=", 0)), _AFTER),
    )
    return minima, [STARTED.define(started)]


def running_totals(chain: Chain, counts: Step, groups: Sequence[Column]) -> Step:
    """A window's counts are those of all cases that have entered, less those that have left."""
    counted = [column for column in counts.columns if column not in counts.keys]
    leaves = q.op(DIRECTION, "=", -1)
    changes = [
        c.prefixed("more").define(q.call("SUM", q.case((leaves, q.op(0, "-", c)), otherwise=c)))
        for c in counted
    ]
    step = chain.add(
        "changes", "in each window", group(counts, counts.keys_without(DIRECTION), changes)
    )
    order, frame = [chain.dialect.ordered(WINDOW)], q.frame_before("ROWS", 0)
    totals = [
        c.define(q.over(q.call("SUM", c.prefixed("more")), [*groups, SUBJECT_ID], order, frame))
        for c in counted
    ]
    return chain.add("totals", "up to each window", select(step, [*step.keys, *totals]))
