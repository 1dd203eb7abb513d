"""Window columns, stacked in as few steps as their dependencies allow."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.sqltree import Operand, Sql

_DIAL = 2**30
"""More than a trace has events, and few enough for every engine's RANGE frame."""
_BEFORE_ALL_TIMES = 2**58


class Label(NamedTuple):
    """An expression over the columns of the first `level` layers."""

    sql: Sql
    level: int = 0


def derived(sql: Sql, *inputs: Label) -> Label:
    return Label(sql, max((each.level for each in inputs), default=0))


class Reach(NamedTuple):
    """The events of its trace that a window function sees from one event."""

    forward: bool
    keys: tuple[str, ...] = ()
    """Only those that agree with this event in these columns."""
    after: int = 0
    """Only those at least this many microseconds away."""
    with_own: bool = False


class Layers:
    def __init__(self, chain: Chain, partition: Sequence[str], numbers: Iterator[int]) -> None:
        self._chain, self._partition, self._numbers = chain, partition, numbers
        self._known: dict[Hashable, Label] = {}
        self._columns: dict[int, list[Sql]] = defaultdict(list)
        self._windows: dict[int, dict[Reach, str]] = defaultdict(dict)

    def column(
        self, key: Hashable, stem: str, define: Callable[[], Label], meaning: Callable[[], str]
    ) -> Label:
        """The column for `key`. The first call defines it, one layer above its inputs."""
        if key not in self._known:
            definition = define()
            name, level = f"{stem}_{next(self._numbers)}", definition.level + 1
            comment = self._chain.comment(meaning()) if self._chain.readable else None
            self._columns[level].append(q.named(definition.sql, name, comment))
            self._known[key] = Label(q.column(name), level)
        return self._known[key]

    def over(self, function: str, argument: Label, reach: Reach) -> Label:
        """An aggregate of the events within reach."""
        aggregate = q.call(function, argument.sql)
        if self._is_too_far(reach):
            argument = derived(argument.sql, argument, self._clock(reach.after))
        if not self._chain.dialect.names_windows:
            return derived(self._window(aggregate, reach), argument)
        windows = self._windows[argument.level + 1]
        if reach not in windows:
            name = "later" if reach.forward else "earlier"
            windows[reach] = name if reach == Reach(reach.forward) else f"{name}_{len(windows)}"
        return derived(exp.Window(this=aggregate, alias=q.name(windows[reach])), argument)

    def over_trace(self, function: str, argument: Label) -> Label:
        return derived(q.over(q.call(function, argument.sql), self._partition), argument)

    def over_steps(self, function: str, argument: Sql, steps: Label, forward: bool) -> Label:
        """An aggregate of so many events ahead or behind. Few engines let a frame vary so."""
        near, far = q.sql(1), steps.sql
        side, start, end = ("FOLLOWING", near, far) if forward else ("PRECEDING", far, near)
        frame = exp.WindowSpec(kind="ROWS", start=start, start_side=side, end=end, end_side=side)
        order = [self._chain.dialect.ordered("pos")]
        return derived(q.over(q.call(function, argument), self._partition, order, frame), steps)

    def neighbour(self, column: Operand, forward: bool, keys: Sequence[str] = ()) -> Label:
        """Its value at the adjacent event, among those that agree with this one in the keys."""
        function, order = "LEAD" if forward else "LAG", [self._chain.dialect.ordered("pos")]
        return Label(q.over(q.call(function, column), [*self._partition, *keys], order))

    def _is_too_far(self, reach: Reach) -> bool:
        return reach.after > (self._chain.dialect.max_frame_offset or reach.after)

    def _clock(self, delay: int) -> Label:
        """A time on which `delay` lasts _DIAL ticks: whole delays, then the rank of the rest."""
        dialect = self._chain.dialect

        def define() -> Label:
            time = q.op("micros", "+", _BEFORE_ALL_TIMES)
            turns = q.op(dialect.fill(dialect.quotient, time, delay), "*", _DIAL)
            rest = dialect.ordered(q.op(time, "%", delay))
            return Label(q.op(turns, "+", q.over(q.call("DENSE_RANK"), self._partition, [rest])))

        meaning = f"the time, such that {delay} microseconds are {_DIAL} ticks"
        return self.column(("clock", delay), "clock", define, lambda: meaning)

    def _window(self, function: Sql | None, reach: Reach) -> exp.Window:
        key = self._chain.dialect.ordered("micros" if reach.after else "pos", reach.forward)
        if self._is_too_far(reach):
            key = self._chain.dialect.ordered(self._clock(reach.after).sql, reach.forward)
            frame = q.frame_before("RANGE", _DIAL)
        elif reach.after:
            frame = q.frame_before("RANGE", reach.after)
        else:
            frame = q.frame_before("ROWS", 0 if reach.with_own else 1)
        return q.over(function, [*self._partition, *reach.keys], [key], frame)

    def stack(self, source: str) -> str:
        """Add the layers to the chain, on top of `source`."""
        for level, columns in sorted(self._columns.items()):
            layer = q.select([q.everything(), *columns], source)
            definitions = [self._window(q.name(n), r) for r, n in self._windows[level].items()]
            layer.set("windows", definitions or None)
            source = self._chain.add("labels", "what lies ahead of and behind each position", layer)
        return source
