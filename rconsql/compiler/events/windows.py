"""Window functions over the events of one trace."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events.clocks import clock_column, clock_name
from rconsql.compiler.events.event_table import POSITION, TRACE_LENGTH
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.formulas import Clock

_TICKS = 2**30
"""More than a trace has events, and few enough for every engine's RANGE frame."""
BEFORE_ALL_TIMES = 2**58
"""Added to any reading of a clock, it gives a positive number."""


class Reach(NamedTuple):
    """The events of its trace that a window function sees from one event."""

    forward: bool
    same: tuple[Column, ...] = ()
    """Only those that agree with this event in these columns."""
    after: int = 0
    """Only those at least this many ticks of the clock away."""
    clock: Clock = "time"
    with_own: bool = False

    @property
    def side(self) -> str:
        return "later" if self.forward else "earlier"


class Windows:
    """`order` lists the keys that order a trace, where it has no POSITION yet.

    The first layer then numbers the events, and answers all it can from that same sort. Any other
    sort waits for the numbers if `ties_matter`, since it might put two rows the other way round.
    """

    def __init__(
        self,
        dialect: Dialect,
        layers: Layers,
        partition: Sequence[Column],
        order: Sequence[Operand],
        ties_matter: bool,
    ) -> None:
        self._dialect, self._layers = dialect, layers
        self.partition, self._order, self._ties_matter = partition, order, ties_matter
        self._names: dict[Reach, str] = {}

    def number_events(self) -> None:
        if self._order:
            number = q.over(q.call("ROW_NUMBER"), self.partition, self._sorted(level=0))
            self._layers.in_first_layer(POSITION.define(q.cast(number, "INT")))
            length = q.over(q.count_rows(), self.partition)
            self._layers.in_first_layer(TRACE_LENGTH.define(q.cast(length, "INT")))

    def value(self, column: Column) -> Layered:
        """POSITION, which TRACE_LENGTH comes with, or a column that the events had before."""
        if column != POSITION or not self._order:
            return Layered(q.sql(column))
        self.number_events()
        return Layered(q.sql(column), 1)

    def is_in_first_layer(self, argument: Layered, reach: Reach) -> bool:
        """Whether the window can do without the events' numbers."""
        is_ascending = not reach.forward or self._dialect.looks_ahead
        is_safe = not reach.same or not self._ties_matter
        return bool(self._order) and argument.level == 0 and is_ascending and is_safe

    def picks_nearest(self, reach: Reach) -> bool:
        """Whether there is `at_nearest`, and it saves a sort."""
        return reach.forward and bool(self._order and self._dialect.first_in_frame)

    def _in_order(self, argument: Layered, reach: Reach) -> Layered:
        """The argument, in the first layer that has the events in the order of the reach."""
        position = self.value(POSITION)
        if self.is_in_first_layer(argument, reach):
            return argument
        return derived(argument.sql, argument, position)

    def over(self, function: str, argument: Layered, reach: Reach, *further: Column) -> Layered:
        """An aggregate of the events within reach."""
        aggregate = q.call(function, argument.sql, *further)
        if self._is_too_far(reach):
            argument = derived(argument.sql, argument, self._ticks(reach))
        elif not reach.after:  # A frame of times is the same for every order of equal rows.
            argument = self._in_order(argument, reach)
        level = argument.level
        if not self._dialect.names_windows:
            return derived(self._window(aggregate, reach, level), argument)
        name = self._name(reach)
        self._layers.name_window(level + 1, name, lambda: self._window(None, reach, level))
        window = exp.Window(this=aggregate, alias=q.name(name))
        return derived(
            q.parenthesized(window) if self._dialect.hyphenates_names else window, argument
        )

    def at_nearest(self, value: Layered, reach: Reach) -> Layered:
        """The value at the nearest event where it is not NULL."""
        assert self._dialect.first_in_frame and reach.forward
        return self.over(self._dialect.first_in_frame, value, reach)

    def picks_latest(self, reach: Reach) -> bool:
        return not reach.forward and self._dialect.latest_in_frame is not None

    def at_latest(self, value: Layered, reach: Reach, axis: Column) -> Layered:
        """The value at the latest place on the axis where it is not NULL. Of several, any one."""
        function = self._dialect.latest_in_frame
        assert function is not None
        return self.over(function, derived(value.sql, value, self.value(axis)), reach, axis)

    def over_trace(self, function: str, argument: Layered, same: Sequence[Column] = ()) -> Layered:
        return derived(q.over(q.call(function, argument.sql), [*self.partition, *same]), argument)

    def over_steps(self, function: str, argument: Sql, steps: Layered, forward: bool) -> Layered:
        """An aggregate of so many events ahead or behind. Few engines let a frame vary so."""
        frame, order = q.frame_of_steps(steps.sql, forward), self._sorted(steps.level)
        return derived(q.over(q.call(function, argument), self.partition, order, frame), steps)

    def neighbour(self, value: Layered, forward: bool, same: Sequence[Column] = ()) -> Layered:
        """The value at the adjacent event, among those that agree with this one in `same`."""
        function = q.call("LEAD" if forward else "LAG", value.sql)
        value = self._in_order(value, Reach(forward=False, same=tuple(same)))
        return derived(q.over(function, [*self.partition, *same], self._sorted(value.level)), value)

    def first(self, column: Column) -> Layered:
        """The value at the trace's first event."""
        return Layered(q.over(q.call("FIRST_VALUE", column), self.partition, self._sorted(level=0)))

    def _name(self, reach: Reach) -> str:
        if reach not in self._names:
            parts = [reach.side, *(f"same_{column.name}" for column in reach.same)]
            if reach.after:
                parts.append(f"by_{reach.after}_{clock_name(reach.clock)}")
            if reach.with_own:
                parts.append("or_here")
            name = "_".join(parts)
            self._names[reach] = name if len(name) < 60 else f"{reach.side}_{len(self._names)}"
        return self._names[reach]

    def _sorted(self, level: int) -> list[Sql]:
        if level == 0 and self._order:
            return [self._dialect.nulls_last(key) for key in self._order]
        return [self._dialect.ordered(POSITION)]

    def _is_too_far(self, reach: Reach) -> bool:
        return reach.after > (self._dialect.max_frame_offset or reach.after)

    def _ticks(self, reach: Reach) -> Layered:
        """The time in a coarser unit, for an engine whose frames cannot span the delay.

        With a delay of one day, an event gets its day's number times _TICKS, plus the rank of its
        time of day within the trace. Two events are a day or more apart just if these numbers are
        _TICKS or more apart.
        """
        dialect, delay, clock = self._dialect, reach.after, clock_column(reach.clock)

        def define() -> Layered:
            time = q.op(clock, "+", BEFORE_ALL_TIMES)
            whole = q.op(dialect.fill(dialect.quotient, time, delay), "*", _TICKS)
            rest = dialect.ordered(q.op(time, "%", delay))
            return Layered(q.op(whole, "+", q.over(q.call("DENSE_RANK"), self.partition, [rest])))

        meaning = f"the time, such that {delay} of {clock.name} are {_TICKS}"
        naming = Naming("{}", "BIGINT", lambda: "ticks", lambda: meaning)
        return self._layers.column(("ticks", delay, clock), naming, define)

    def _window(self, function: Sql | None, reach: Reach, level: int) -> exp.Window:
        nearest = 0 if reach.with_own else 1
        if self._is_too_far(reach):
            order = [self._dialect.ordered(self._ticks(reach).sql, reach.forward)]
            frame = q.frame_before("RANGE", _TICKS)
        elif reach.after:
            order = [self._dialect.ordered(clock_column(reach.clock), reach.forward)]
            frame = q.frame_before("RANGE", reach.after)
        elif not reach.forward:
            order, frame = self._sorted(level), q.frame_before("ROWS", nearest)
        elif self._dialect.looks_ahead:
            order, frame = self._sorted(level), q.frame_after(nearest)
        else:
            # The future is the past of a trace that is sorted backwards. See `frame_before`.
            order = [self._dialect.ordered(POSITION, descending=True)]
            frame = q.frame_before("ROWS", nearest)
        return q.over(function, [*self.partition, *reach.same], order, frame)
