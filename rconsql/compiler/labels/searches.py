"""Whether a search succeeds. `f U g` does when the nearest g is no further than the nearest !f.

The next goal is the one with the least position among the later events, so each distance, in steps
or in time, is a running minimum or maximum.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.conditions import ConditionWriter, TypedValue
from rconsql.compiler.events.event_table import CODE, MICROS, POSITION, TRACE_LENGTH
from rconsql.compiler.events.reading import Events
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.planning.anchoring import sort_correlations
from rconsql.compiler.planning.graph import Graph, Node, Scope
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.conditions import Attribute, Operation
from rconsql.logic.formulas import Bound, Clock
from rconsql.logic.printing import condition_text, duration_text


class Formulas(Protocol):
    """What a search needs of the tests in formula_tests.py, which in turn call the searches."""

    def test(self, node: Node) -> Layered: ...
    def describe(self, node: Node) -> str: ...
    def attribute_name(self, column: Column) -> str: ...


def _exclusive(one: Node, other: Node) -> bool:
    return one.codes is not None and other.codes is not None and one.codes.isdisjoint(other.codes)


def _duration(ticks: int, clock: Clock) -> Sql:
    return q.explained(q.sql(ticks), duration_text(ticks, clock)) if ticks else q.sql(0)


def _admits(bound: Bound, distance: Sql) -> Sql:
    """Whether a distance in time lies within the bound. It is never NULL."""
    tests = []
    if bound.low or bound.high is None:
        tests.append(q.op(distance, ">=", _duration(bound.low, bound.clock)))
    if bound.high is not None:
        tests.append(q.op(distance, "<=", _duration(bound.high, bound.clock)))
    return q.or_false(q.and_(*tests))


def apart(one: Operand, other: Operand) -> Sql:
    return q.call("ABS", q.op(one, "-", other))


def within(bound: Bound, other: Operand) -> Sql:
    """Whether the event is within the bound of another reading of its clock."""
    return _admits(bound, apart(clock_column(bound.clock), other))


class Searches:
    def __init__(
        self,
        dialect: Dialect,
        graph: Graph,
        events: Events,
        layers: Layers,
        windows: Windows,
        formulas: Formulas,
    ) -> None:
        self._dialect, self._graph, self._events = dialect, graph, events
        self._layers, self._windows, self._formulas = layers, windows, formulas
        self._distances = _Distances(layers, windows, formulas)

    def test(self, scope: Scope, hold: Node, goal: Node) -> Layered:
        graph, kinds = self._graph, sort_correlations(scope.correlations)
        if hold is graph.false:
            return self._adjacent(scope, goal)
        if kinds.ordered:
            return self._by_extreme(goal, self._reach(scope), kinds.ordered[0])
        tests = []
        is_plain = not scope.regroups and not scope.until_own_activity
        if hold is not graph.true and is_plain and self._windows.picks_nearest(self._reach(scope)):
            tests.append(self._goal_comes_first(hold, goal, Reach(scope.forward)))
        elif hold is not graph.true or scope.until_own_activity:
            steps = self.distance(scope, goal, POSITION)
            tests.append(self._before_any_stop(scope, hold, goal, steps))
        if scope.bound is not None:
            time = self.distance(scope, goal, clock_column(scope.bound.clock))
            tests.append(derived(_admits(scope.bound, time.sql), time))
        if tests:
            return derived(q.and_(*(test.sql for test in tests)), *tests)
        if kinds.different and self._has_extremes(kinds.different[0]):
            return self._any_different(goal, self._reach(scope), kinds.different[0])
        if kinds.different:
            steps = self.distance(scope, goal, POSITION)
            return derived(q.op(steps.sql, "<=", TRACE_LENGTH), steps)
        return self._anywhere(goal, self._reach(scope))

    def distance(self, scope: Scope, goal: Node, axis: Column) -> Layered:
        """To the nearest goal that meets the correlations and is not too early."""
        if different := sort_correlations(scope.correlations).different:
            column = self._events.attributes[different[0]]
            return self._distances.to_different(goal, self._reach(scope), column, axis)
        return self._distances.to_nearest(goal, self._reach(scope), axis)

    def _reach(self, scope: Scope) -> Reach:
        names = sorted(sort_correlations(scope.correlations).same)
        same = tuple(dict.fromkeys(self._events.attributes[name] for name in names))
        if scope.bound and scope.bound.low:
            return Reach(scope.forward, same, scope.bound.low, scope.bound.clock)
        return Reach(scope.forward, same)

    def _anywhere(self, goal: Node, reach: Reach) -> Layered:
        def define() -> Layered:
            marks = self._distances.at_goals(goal, reach.same, Layered(q.sql(1)))
            if self._windows.is_in_first_layer(marks, reach):
                found = self._windows.over("MAX", marks, reach)
                return derived(q.is_present(found.sql), found)
            # A b comes later just if the trace's last b does, and finding that takes no new sort.
            places = self._distances.at_goals(goal, reach.same, self._windows.value(POSITION))
            function, beyond = ("MAX", ">") if reach.forward else ("MIN", "<")
            outermost = self._windows.over_trace(function, places, reach.same)
            return derived(q.or_false(q.op(outermost.sql, beyond, POSITION)), outermost)

        text = self._distances.goal_text(goal, reach)
        naming = Naming(f"{reach.side}_{{}}", "BOOLEAN", text, lambda: f"any {reach.side} {text()}")
        return self._layers.column((goal, reach), naming, define)

    def _goal_comes_first(self, hold: Node, goal: Node, reach: Reach) -> Layered:
        """Whether the nearest event that is a goal or a stop is a goal."""
        stop = self._graph.not_(hold)

        def define() -> Layered:
            reached, stopped = self._formulas.test(goal), self._formulas.test(stop)
            outcome = q.case((reached.sql, q.truth(True)), (stopped.sql, q.truth(False)))
            found = self._windows.at_nearest(derived(outcome, reached, stopped), reach)
            return derived(q.or_false(found.sql), found)

        def text() -> str:
            return f"{self._formulas.describe(goal)} before {self._formulas.describe(stop)}"

        naming = Naming(
            f"{reach.side}_{{}}",
            "BOOLEAN",
            text,
            lambda: f"{text()}, among the {reach.side} events",
        )
        return self._layers.column((goal, hold, reach), naming, define)

    def _before_any_stop(self, scope: Scope, hold: Node, goal: Node, steps: Layered) -> Layered:
        graph, nearest, stops = self._graph, self._distances.to_nearest, []
        if hold is not graph.true:
            stops.append(nearest(graph.not_(hold), Reach(scope.forward), POSITION))
        if scope.until_own_activity:
            stops.append(nearest(graph.true, Reach(scope.forward, (CODE,)), POSITION))
        if hold is not graph.true and _exclusive(goal, graph.not_(hold)):
            # No event is both, so the two distances are equal only if neither ever comes.
            return derived(q.op(steps.sql, "<", stops[0].sql), steps, *stops)
        tests = [q.op(steps.sql, "<=", stop.sql) for stop in stops]
        return derived(q.and_(*tests, q.op(steps.sql, "<=", TRACE_LENGTH)), steps, *stops)

    def _extreme(self, function: str, value: Sql, text: str, goal: Node, reach: Reach) -> Layered:
        """The MIN or MAX of a value, which reads as `text`, over all goals within reach."""
        goals = self._distances.goal_text(goal, reach)
        naming = Naming(
            f"{function.lower()}_{reach.side}_{{}}",
            "AS GIVEN",
            lambda: text,
            lambda: f"{function} of {text} at every {reach.side} {goals()}",
        )

        def define() -> Layered:
            values = self._distances.at_goals(goal, reach.same, Layered(value))
            return self._windows.over(function, values, reach)

        return self._layers.column((goal, reach, value), naming, define)

    def _by_extreme(self, goal: Node, reach: Reach, comparison: Operation) -> Layered:
        """Some goal has a value above ours just if the greatest of their values is above ours."""
        function = "MAX" if comparison.operator.startswith(">") else "MIN"
        text, extremes, tests = condition_text(comparison.operands[0]), [], []
        calendar = self._events.population.calendar
        ways = ConditionWriter(self._dialect, self._events.value, calendar).sides(comparison)
        for theirs, ours in ways:
            extremes.append(self._extreme(function, theirs, text, goal, reach))
            tests.append(q.op(extremes[-1].sql, comparison.operator, ours))
        return derived(q.call("COALESCE", *tests, q.truth(False)), *extremes)

    def _has_extremes(self, attribute: str) -> bool:
        kind = self._events.value(Attribute(attribute)).kind
        return kind in ("text", "number", "time") or (not kind and self._dialect.orders_any_type)

    def _any_different(self, goal: Node, reach: Reach, attribute: str) -> Layered:
        """Some goal has another value than ours just if the least or the greatest is another."""
        column = self._events.attributes[attribute]
        ours, name = q.sql(column), self._formulas.attribute_name(column)
        extremes = [self._extreme(end, ours, name, goal, reach) for end in ("MIN", "MAX")]
        differs = q.or_(*(q.op(each.sql, "!=", ours) for each in extremes))
        return derived(q.or_false(differs), *extremes)

    def _adjacent(self, scope: Scope, goal: Node) -> Layered:
        side, text = "next" if scope.forward else "previous", partial(self._formulas.describe, goal)

        def define() -> Layered:
            holds = self._windows.neighbour(self._formulas.test(goal), scope.forward)
            return derived(q.or_false(holds.sql), holds)

        naming = Naming(f"{side}_is_{{}}", "BOOLEAN", text, lambda: f"{text()} at the {side} event")
        inputs = [self._layers.column((goal, scope.forward), naming, define)]
        tests = [inputs[0].sql]

        def of_neighbour(column: Column) -> Sql:
            naming = Naming(f"{side}_{{}}", column.type, lambda: column.name)
            value = partial(self._windows.neighbour, Layered(q.sql(column)), scope.forward)
            inputs.append(self._layers.column((column, scope.forward), naming, value))
            return inputs[-1].sql

        def value(attribute: Attribute) -> TypedValue:
            own = self._events.value(attribute)
            if attribute.of_activation:
                return own
            return own._replace(sql=of_neighbour(self._events.attributes[attribute.name]))

        for correlation in scope.correlations:
            writer = ConditionWriter(self._dialect, value, self._events.population.calendar)
            tests.append(q.or_false(writer.test(correlation)))
        if scope.bound:
            clock = clock_column(scope.bound.clock)
            tests.append(_admits(scope.bound, apart(of_neighbour(clock), clock)))
        return derived(q.and_(*tests), *inputs)


def _never() -> Sql:
    """The number of steps to an event that never comes."""
    return q.op(TRACE_LENGTH, "+", 1)


class _Distances:
    """An `axis` is POSITION or a clock. With no goal, a distance on a clock is NULL."""

    def __init__(self, layers: Layers, windows: Windows, formulas: Formulas) -> None:
        self._layers, self._windows, self._formulas = layers, windows, formulas

    def at_goals(
        self, goal: Node, present: tuple[Column, ...], value: Layered, *tests: Sql
    ) -> Layered:
        """The value at events where the goal holds and the columns in `present` are not NULL."""
        holds = self._formulas.test(goal)
        is_goal = q.and_(holds.sql, *map(q.is_present, present), *tests)
        return derived(q.case((is_goal, value.sql)), holds, value)

    def goal_text(self, goal: Node, reach: Reach, more: str = "") -> Callable[[], str]:
        def words() -> str:
            sharing = (f" with the same {self._formulas.attribute_name(c)}" for c in reach.same)
            delay = (
                f", {duration_text(reach.after, reach.clock)} or more away" if reach.after else ""
            )
            return f"{self._formulas.describe(goal)}{''.join(sharing)}{more}{delay}"

        return words

    def to_nearest(self, goal: Node, reach: Reach, axis: Column, *present: Column) -> Layered:
        required = "".join(f" with some {self._formulas.attribute_name(c)}" for c in present)
        present = (*reach.same, *present, *([MICROS] if reach.after else []))
        return self._layers.column(
            (goal, reach, axis, frozenset(present)),
            self._naming(reach, axis, self.goal_text(goal, reach, required)),
            lambda: self._distance(
                self.at_goals(goal, present, self._windows.value(axis)), reach, axis
            ),
        )

    def to_different(self, goal: Node, reach: Reach, column: Column, axis: Column) -> Layered:
        """The distance to the nearest goal whose value in the column differs from this event's.

        Say that Ann's event looks for an approval by someone else, and the next ones are by Ann,
        Ann and Bo. The nearest will not do. But the second is the first whose own next approval is
        by someone else, and it knows where that is.
        """

        def define() -> Layered:
            differs = self._nearest_differs(goal, reach, column, axis)
            direct = self.to_nearest(goal, reach, axis, column)
            place = q.op(axis, "+" if reach.forward else "-", direct.sql)
            at_change = derived(place, differs, direct)
            next_other = self.at_goals(goal, (*reach.same, column), at_change, differs.sql)
            beyond = self._distance(next_other, reach, axis)
            has_value = q.is_present(column)
            ways = (q.and_(has_value, differs.sql), direct.sql), (has_value, beyond.sql)
            return derived(q.case(*ways, otherwise=_never() if axis is POSITION else None), beyond)

        another = f" with another {self._formulas.attribute_name(column)}"
        naming = self._naming(reach, axis, self.goal_text(goal, reach, another))
        return self._layers.column((goal, reach, axis, column), naming, define)

    def _nearest_differs(self, goal: Node, reach: Reach, column: Column, axis: Column) -> Layered:
        """Whether the nearest goal that has a value in the column has another than this event.

        Of goals that tie on the axis any will do: if two differ, one hands that same place on.
        """
        windows = self._windows
        if not windows.picks_nearest(reach) and not windows.picks_latest(reach):
            to_any = self.to_nearest(goal, reach, POSITION, column)
            to_same = self.to_nearest(goal, reach._replace(same=(*reach.same, column)), POSITION)
            return derived(q.op(to_any.sql, "!=", to_same.sql), to_any, to_same)

        def define() -> Layered:
            values = self.at_goals(goal, reach.same, Layered(q.sql(column)))
            if reach.forward:
                return windows.at_nearest(values, reach)
            return windows.at_latest(values, reach, axis)

        text, name = self.goal_text(goal, reach), self._formulas.attribute_name(column)
        naming = Naming(
            "nearest_{}", "AS GIVEN", lambda: name, lambda: f"of the nearest {reach.side} {text()}"
        )
        theirs = self._layers.column((goal, reach, column, reach.forward or axis), naming, define)
        return derived(q.op(theirs.sql, "!=", column), theirs)

    def _distance(self, places: Layered, reach: Reach, axis: Column) -> Layered:
        nearest = self._windows.over("MIN" if reach.forward else "MAX", places, reach)
        gap = q.op(nearest.sql, "-", axis) if reach.forward else q.op(axis, "-", nearest.sql)
        return derived(q.call("COALESCE", gap, _never()) if axis is POSITION else gap, nearest)

    @staticmethod
    def _naming(reach: Reach, axis: Column, goal: Callable[[], str]) -> Naming:
        way, which = ("to", "next") if reach.forward else ("since", "previous")
        if axis is POSITION:
            never = "more than trace_length if there is none"
            meaning = lambda: f"steps {way} the {which} {goal()}; {never}"  # noqa: E731
            return Naming(f"steps_{way}_{{}}", "INT", goal, meaning)
        unit = axis.name.removeprefix("clock_").replace(MICROS.name, "time")
        return Naming(
            f"{unit}_{way}_{{}}", "BIGINT", goal, lambda: f"{axis.name} {way} the {which} {goal()}"
        )
