"""Totals that end in WITHIN, in cases whose times never run backwards.

A frame that slides along the times would be shorter. But it takes in the later events of the same
instant, it is quadratic on Spark and PostgreSQL, and on ClickHouse it spans 35 minutes at most.
"""

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.event_table import CASE_ID, POSITION
from rconsql.compiler.events.totals.aggregates import Aggregates, Frame, TotalLayers, column_of
from rconsql.compiler.events.windows import BEFORE_ALL_TIMES, Reach
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.layers import Layered, derived
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import Total


class RecentAggregates(Aggregates):
    """The `frame` has all events so far, and the terms are NULL where there is no time."""

    def __init__(self, layers: TotalLayers, total: Total, frame: Frame) -> None:
        super().__init__(layers, total, frame)
        assert total.within is not None
        self._span, self._clock = total.within.value, clock_column(total.within.clock)
        self._too_old = Reach(forward=False, after=self._span + 1, clock=total.within.clock)

    def _added(self, function: str, term: Layered, is_size: bool = False) -> Layered:
        """What all events so far give, less what those give that are too old."""
        if is_size:  # The old terms went into the sum too, and may have left their rounding.
            return super()._added(function, term)
        return self._so_far_less_old(function, term, term)

    def _so_far_less_old(self, function: str, added: Layered, taken: Layered) -> Layered:
        so_far = self._column("so_far_{}", self._frame.over(function, added))
        old = self._column("too_old_{}", self._windows.over(function, taken, self._too_old))
        rest = q.op(so_far.sql, "-", q.call("COALESCE", old.sql, 0))
        return derived(q.case((q.is_present(self._clock), rest), otherwise=0), so_far, old)

    def _distinct(self, term: Layered) -> Layered:
        """A value is recent from the first of a run of close occurrences until the last is old."""

        def ends_a_run(forward: bool) -> Layered:
            time = Layered(q.sql(self._clock))
            other = self._windows.neighbour(time, forward, same=[column_of(term)])
            is_close = q.op(q.call("ABS", q.op(other.sql, "-", self._clock)), "<=", self._span)
            marked = q.case((q.not_(q.or_false(is_close)), term.sql))
            return self._column("last_of_{}" if forward else "first_of_{}", derived(marked, other))

        return self._so_far_less_old("COUNT", ends_a_run(False), ends_a_run(True))

    def _picked(self, function: str, term: Layered, frame: Frame) -> Layered:
        if self._dialect.varies_frames and function in ("MIN", "MAX"):
            return self._over_recent_rows(function, term)
        if function == "LAST":
            last = self._column("latest_{}", super()._picked(function, term, frame))
            count = self._added("COUNT", term)
            return derived(q.case((q.op(count.sql, ">", 0), last.sql)), last, count)
        own, before = self._by_blocks(function, term)
        if function == "FIRST":
            return derived(q.call("COALESCE", before.sql, own.sql), own, before)
        is_beyond = q.op(before.sql, "<" if function == "MIN" else ">", own.sql)
        extreme = q.case((q.or_(q.is_null(own.sql), is_beyond), before.sql), otherwise=own.sql)
        return derived(extreme, own, before)

    def _over_recent_rows(self, function: str, term: Layered) -> Layered:
        """Where a column can size a frame, this takes half the sorts that the blocks do."""
        events = self._added("COUNT", Layered(q.sql(self._clock)))
        frame = q.frame_of_rows(q.call("GREATEST", q.op(events.sql, "-", 1), 0))
        order = [self._dialect.ordered(POSITION)]
        window = q.over(q.call(function, term.sql), [CASE_ID], order, frame)
        return derived(window, self._windows.value(POSITION), events)

    def _by_blocks(self, function: str, term: Layered) -> tuple[Layered, Layered]:
        """The aggregate in this event's block of time so far, and in the end of the block before.

        For WITHIN 7d, a block is a week. On a Wednesday, the recent events are those since Monday
        and those of last week from Wednesday on. Sort both weeks together from Sunday back to
        Monday, and the latter come before this event. A week is sorted with the next one and with
        the one before, so there are two such sorts.
        """
        dialect, length = self._dialect, self._span + 1
        time = q.op(self._clock, "+", BEFORE_ALL_TIMES)
        block = self._plain("block_{}", q.bigint(dialect.fill(dialect.quotient, time, length))).sql
        backwards = [dialect.ordered(key, True) for key in (q.op(time, "%", length), POSITION)]

        def picked(value: Sql, key: Sql, order: list[Sql]) -> Layered:
            def over(name: str, of: Layered) -> Layered:
                frame = q.frame_before("ROWS", 0)
                window = q.over(q.call(name, of.sql), [CASE_ID, key], order, frame)
                return derived(window, of, self._windows.value(POSITION))

            found = Aggregates._picked(self, function, Layered(value), Frame([CASE_ID, key], over))
            return self._column("in_block_{}", found)

        ends = []
        for shift in (0, 1):
            number = q.op(block, "+", shift)
            is_earlier = q.op(q.op(number, "%", 2), "=", 0)
            pair = q.bigint(dialect.fill(dialect.quotient, number, 2))
            ends.append(picked(q.case((is_earlier, term.sql)), pair, backwards))
        is_odd = q.op(q.op(block, "%", 2), "=", 1)
        before = derived(q.case((is_odd, ends[0].sql), otherwise=ends[1].sql), *ends)
        own = picked(term.sql, block, [dialect.ordered(POSITION)])
        return own, self._column("block_before_{}", before)
