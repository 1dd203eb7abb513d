"""From the user's formulas to the formula graph."""

from collections.abc import Callable, Container, Hashable
from typing import NamedTuple

from rconsql.compiler.planning.graph import Graph, Node, Op, Scope
from rconsql.logic import formulas as f
from rconsql.logic.conditions import conjuncts, is_correlation
from rconsql.logic.formulas import Bound, Formula
from rconsql.logic.rules import Constraint, Demand, Reactive


class RuleFormulas(NamedTuple):
    activator: Node
    violation: Node
    target: Node | None
    """None for a two-way relation such as Succession, whose target holds where it is satisfied."""
    unmet: Node | None = None
    """Where cases are open: violated or pending. `violation` then leaves out the pending."""

    def pending(self, graph: Graph) -> Node:
        return graph.and_(self.unmet, graph.not_(self.violation)) if self.unmet else graph.false

    def activation(self, graph: Graph) -> Node:
        """Activated, and not pending."""
        return graph.and_(self.activator, graph.not_(self.pending(graph)))

    def map(self, change: Callable[[Node], Node]) -> "RuleFormulas":
        target, unmet = (each and change(each) for each in (self.target, self.unmet))
        return RuleFormulas(change(self.activator), change(self.violation), target, unmet)


class Lowering:
    """With `occurring`, any other activity is `false`, and the rules about it fold away."""

    def __init__(self, graph: Graph, occurring: Container[str] | None = None) -> None:
        self._graph, self._occurring = graph, occurring
        self._activities: dict[str, Node] = {}
        self._demands: dict[Hashable, RuleFormulas] = {}

    def lower_rule(self, body: Reactive | Constraint) -> RuleFormulas:
        demands = body.demands() if isinstance(body, Constraint) else []
        if not demands:
            reactive = body.expand()
            return self._lower_halves(reactive.activator, reactive.target)
        if len(demands) == 1:
            return self._lower_demand(demands[0])
        first, second = map(self._lower_demand, demands)
        either = self._graph.or_
        activator = either(first.activator, second.activator)
        return RuleFormulas(activator, either(first.violation, second.violation), None)

    def _lower_demand(self, demand: Demand) -> RuleFormulas:
        """Once for all the templates that make this demand of the same two parameters."""
        parameters = self.lower(demand.own), self.lower(demand.other)
        key = (demand.kind, *parameters, demand.bound, demand.correlation)
        lowered = self._demands.get(key)
        if lowered is None:
            lowered = self._demands[key] = self._lower_halves(demand.own, demand.target())
        return lowered

    def _lower_halves(self, activator: Formula, target: Formula) -> RuleFormulas:
        graph, activated, reached = self._graph, self.lower(activator), self.lower(target)
        return RuleFormulas(activated, graph.and_(activated, graph.not_(reached)), reached)

    def lower(self, formula: Formula) -> Node:
        if isinstance(formula, f.Activity):
            return self._activities.get(formula.name) or self._new_activity(formula.name)
        if isinstance(formula, f.Compound):
            node = self._compound(formula)
        else:
            node = self._primitive(formula)
        self._graph.origins.setdefault(node, formula)
        if (bound := getattr(formula, "bound", None)) and isinstance(bound.clock, f.PausedClock):
            since, until = map(self.lower, (bound.clock.since, bound.clock.until or f.TRUE))
            self._graph.pauses[bound.clock] = since, until
        return node

    def _primitive(self, formula: Formula) -> Node:
        graph = self._graph
        match formula:
            case f.Constant(name):
                return graph.node(Op[name.upper()])
            case f.Search(forward, hold, goal, bound):
                return graph.search(Scope(forward, bound), self.lower(hold), self.lower(goal))
            case f.Condition(expression) if not is_correlation(expression):
                return graph.node(Op.CONDITION, (), expression)
            case f.Condition(expression):
                ops = {True: Op.CORRELATION, False: Op.CONDITION}
                parts = conjuncts(expression)
                return graph.and_(*(graph.node(ops[is_correlation(p)], (), p) for p in parts))
            case f.AtLeast(count, operand, elsewhere):
                return graph.node(Op.AT_LEAST, (self.lower(operand),), (count, elsewhere))
            case f.SinceStart(bound):
                return graph.node(Op.SINCE_START, (), bound)
        raise AssertionError(f"{formula} should have been filled in")

    def _new_activity(self, name: str) -> Node:
        graph = self._graph
        if self._occurring is not None and name not in self._occurring:
            return graph.false
        self._activities[name] = graph.named_activity(name)
        return self._activities[name]

    def _compound(self, formula: f.Compound) -> Node:
        graph, operator = self._graph, formula.operator
        scope = Scope(operator in f.FUTURE_OPERATORS, formula.bound)
        if operator in ("X", "Y") and not scope.bound and (until := plain_until(formula)):
            return graph.search(scope, *map(self.lower, until))
        operands = [self.lower(operand) for operand in formula.operands]
        first, last = operands[0], operands[-1]
        match operator:
            case "&":
                return graph.and_(*operands)
            case "|":
                return graph.or_(*operands)
            case "!":
                return graph.not_(first)
            case "->":
                return graph.or_(graph.not_(first), last)
            case "<->":
                return graph.iff(first, last)
            case "F" | "O":
                return self._until(scope, graph.true, first)
            case "X" | "Y":
                return graph.search(scope, graph.false, first)
            case "U" | "S":
                return self._until(scope, first, last)
            case "G" | "H":
                return graph.not_(self._until(scope, graph.true, graph.not_(first)))
            case "WX" | "WY":
                return graph.not_(graph.search(scope, graph.false, graph.not_(first)))
            case "R":
                return graph.not_(self._until(scope, graph.not_(first), graph.not_(last)))
        assert operator == "W"
        neither = graph.and_(graph.not_(first), graph.not_(last))
        return graph.not_(self._until(scope, graph.not_(last), neither))

    def _until(self, scope: Scope, hold: Node, goal: Node) -> Node:
        """A search starts at the next event, but U and S also accept the goal at this one."""
        graph, here = self._graph, self.here(goal, scope.bound)
        beyond = graph.search(scope, hold, goal)
        if hold is not graph.true:
            beyond = graph.and_(hold, beyond)
        return graph.or_(here, beyond)

    def here(self, goal: Node, bound: Bound | None) -> Node:
        """Whether the event is a goal itself, within the bound."""
        graph = self._graph
        if bound is None:
            return goal
        return graph.false if bound.low > 0 else graph.and_(goal, graph.node(Op.HAS_TIME))


def plain_until(step: f.Compound) -> tuple[Formula, Formula] | None:
    """(hold, goal) of `X (hold U goal)`, `X F goal` or their mirrors, which are one search."""
    inner = step.operands[0]
    wanted = ("F", "U") if step.operator == "X" else ("O", "S")
    if not isinstance(inner, f.Compound) or inner.bound or inner.operator not in wanted:
        return None
    return (f.TRUE if len(inner.operands) == 1 else inner.operands[0]), inner.operands[-1]
