"""Window functions over the events of one trace."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.event_table import POSITION
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.formulas import Clock

_TICKS = 2**30
"""More than a trace has events, and few enough for every engine's RANGE frame."""
_BEFORE_ALL_TIMES = 2**58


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
    """`order` lists the keys that order a trace, where it has no POSITION."""

    def __init__(
        self,
        dialect: Dialect,
        layers: Layers,
        partition: Sequence[Column],
        order: Sequence[Operand] = (),
    ) -> None:
        self._dialect, self._layers = dialect, layers
        self._partition, self._order = partition, order
        self._names: dict[Reach, str] = {}

    def over(self, function: str, argument: Layered, reach: Reach) -> Layered:
        """An aggregate of the events within reach."""
        aggregate = q.call(function, argument.sql)
        if self._is_too_far(reach):
            argument = derived(argument.sql, argument, self._ticks(reach))
        if not self._dialect.names_windows:
            return derived(self._window(aggregate, reach), argument)
        name = self._name(reach)
        self._layers.name_window(argument.level + 1, name, lambda: self._window(None, reach))
        window = exp.Window(this=aggregate, alias=q.name(name))
        return derived(
            q.parenthesized(window) if self._dialect.hyphenates_names else window, argument
        )

    def over_trace(self, function: str, argument: Layered, same: Sequence[Column] = ()) -> Layered:
        return derived(q.over(q.call(function, argument.sql), [*self._partition, *same]), argument)

    def over_steps(self, function: str, argument: Sql, steps: Layered, forward: bool) -> Layered:
        """An aggregate of so many events ahead or behind. Few engines let a frame vary so."""
        frame = q.frame_of_steps(steps.sql, forward)
        window = q.over(q.call(function, argument), self._partition, self._sorted(False), frame)
        return derived(window, steps)

    def neighbour(self, value: Layered, forward: bool, same: Sequence[Column] = ()) -> Layered:
        """The value at the adjacent event, among those that agree with this one in `same`."""
        function = q.call("LEAD" if forward else "LAG", value.sql)
        return derived(q.over(function, [*self._partition, *same], self._sorted(False)), value)

    def _name(self, reach: Reach) -> str:
        if reach not in self._names:
            parts = [reach.side, *(f"same_{column.name}" for column in reach.same)]
            if reach.after:
                parts.append(f"by_{reach.after}_{reach.clock}")
            if reach.with_own:
                parts.append("or_here")
            name = "_".join(parts)
            self._names[reach] = name if len(name) < 60 else f"{reach.side}_{len(self._names)}"
        return self._names[reach]

    def _sorted(self, backwards: bool) -> list[Sql]:
        if not self._order:
            return [self._dialect.ordered(POSITION, backwards)]
        sort = self._dialect.reversed if backwards else self._dialect.nulls_last
        return [sort(key) for key in self._order]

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
            time = q.op(clock, "+", _BEFORE_ALL_TIMES)
            whole = q.op(dialect.fill(dialect.quotient, time, delay), "*", _TICKS)
            rest = dialect.ordered(q.op(time, "%", delay))
            return Layered(q.op(whole, "+", q.over(q.call("DENSE_RANK"), self._partition, [rest])))

        meaning = f"the time, such that {delay} of {clock.name} are {_TICKS}"
        naming = Naming("{}", "BIGINT", lambda: "ticks", lambda: meaning)
        return self._layers.column(("ticks", delay, clock), naming, define)

    def _window(self, function: Sql | None, reach: Reach) -> exp.Window:
        # The future is the past of a trace that is sorted backwards. See `frame_before`.
        if self._is_too_far(reach):
            order = [self._dialect.ordered(self._ticks(reach).sql, reach.forward)]
            frame = q.frame_before("RANGE", _TICKS)
        elif reach.after:
            order = [self._dialect.ordered(clock_column(reach.clock), reach.forward)]
            frame = q.frame_before("RANGE", reach.after)
        else:
            order = self._sorted(backwards=reach.forward)
            frame = q.frame_before("ROWS", 0 if reach.with_own else 1)
        return q.over(function, [*self._partition, *reach.same], order, frame)
