"""The other event that a verdict is about: the match that comes too late, or the forbidden one.

Each is the *nearest* of a few candidates. For `a => !(F b | O b)`, those are the a itself, the
next b and the previous b.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rconsql.compiler.planning.anchoring import Anchoring
from rconsql.compiler.planning.graph import Graph, Node, Op, Scope
from rconsql.compiler.planning.lowering import Lowering, plain_until
from rconsql.logic import formulas as f
from rconsql.logic.formulas import Bound, Compound, Formula


class Candidate(NamedTuple):
    counts: Node
    """Where this fails, it is no candidate."""
    distance: Node | int
    """In the ticks of the clock or, without one, in events. NULL if there is no such event."""
    steps: Node | int = 0
    """How many events away it is, if that is asked for."""
    forward: bool = False


class Nearest(NamedTuple):
    choices: tuple[tuple[Candidate, ...], ...]
    """The first of these that has any event gives the nearest."""
    bound: Bound | None = None
    """Its clock measures the distances."""

    @property
    def nodes(self) -> list[Node]:
        parts = (part for choice in self.choices for candidate in choice for part in candidate)
        return [part for part in parts if isinstance(part, Node)]


class Matching:
    """`with_steps` asks where the match is, and not only how far off."""

    def __init__(
        self, graph: Graph, lowering: Lowering, anchoring: Anchoring, with_steps: bool
    ) -> None:
        self._graph, self._lower, self._anchor = graph, lowering.lower, anchoring.anchor
        self._lowering, self._with_steps = lowering, with_steps

    def of_violation(self, target: Formula) -> Nearest | None:
        halves = f.eventualities(target)
        if not halves or (bound := halves[0].bound) is None:
            found = (
                tuple(self._forbidden(target, False, self._graph.true)) if self._with_steps else ()
            )
            return Nearest((found,)) if found else None
        # No match is in time, so the nearest that is not too early is late.
        late = [self._beyond(h, bound.low) for h in halves if h.bound and h.bound.high is not None]
        early = self._any_match(halves, self._graph.true) if bound.low else ()
        return Nearest((tuple(late), early), bound)

    def of_wait(self, target: Formula, activation: Node) -> Nearest | None:
        if len(halves := f.eventualities(target)) != 1:
            return None
        return Nearest((self._any_match(halves, activation),), _bound_of(halves[0]))

    def _any_match(self, halves: Sequence[Compound], counts: Node) -> tuple[Candidate, ...]:
        here = self._lowering.here(self._lower(halves[0].operands[0]), Bound(0, None))
        others = (self._beyond(half, 0)._replace(counts=counts) for half in halves)
        return Candidate(self._graph.and_(counts, self._anchor(here)), 0), *others

    def _beyond(self, half: Compound, least: int) -> Candidate:
        scope = Scope(half.operator == "F", Bound(least, None, _bound_of(half).clock))
        goal = self._lower(half.operands[0])
        steps = self._measured(Op.STEPS, scope, goal) if self._with_steps else 0
        distance = self._measured(Op.DISTANCE, scope, goal)
        return Candidate(self._graph.true, distance, steps, scope.forward)

    def _measured(self, op: Op, scope: Scope, goal: Node) -> Node:
        return self._anchor(self._graph.node(op, (self._graph.true, goal), scope))

    def _forbidden(self, formula: Formula, holds: bool, counts: Node) -> Iterator[Candidate]:
        """The events that give the formula the truth `holds`, where it has that and `counts`."""
        graph, node = self._graph, self._anchor(self._lower(formula))
        counts = graph.and_(counts, node if holds else graph.not_(node))
        match formula, holds:
            case Compound("!" | "&" | "|" | "->" as operator, operands), _:
                for at, operand in enumerate(operands):
                    is_negated = operator == "!" or (operator == "->" and at == 0)
                    yield from self._forbidden(operand, holds != is_negated, counts)
            case f.Search(forward, _, goal, bound), True:
                yield self._found(Scope(forward, bound), self._lower(goal), counts)
            case f.AtLeast(_, goal, elsewhere=True), True:
                for forward in (False, True):
                    yield from self._forbidden(f.Search(forward, f.TRUE, goal), True, counts)
            case Compound("X" | "Y" as step, bound=None) as whole, True if until := plain_until(
                whole
            ):
                yield self._found(Scope(step == "X"), self._lower(until[1]), counts)
            case (Compound("X" | "Y" as step), True) | (Compound("WX" | "WY" as step), False):
                yield Candidate(counts, 1, 1, step in f.FUTURE_OPERATORS)
            case Compound("F" | "O" | "U" | "S", (*_, goal)), True:
                yield from self._here_or_beyond(formula, goal, counts)
            case Compound("G" | "H" | "R", (*_, kept)), False:
                yield from self._here_or_beyond(formula, f.apply("!", kept), counts)
            case Compound("W", operands), False:
                yield from self._here_or_beyond(
                    formula, f.apply("!", f.any_of(list(operands))), counts
                )

    def _here_or_beyond(self, search: Formula, goal: Formula, counts: Node) -> list[Candidate]:
        assert isinstance(search, Compound)
        graph, node = self._graph, self._lower(goal)
        here = self._anchor(self._lowering.here(node, search.bound))
        scope = Scope(search.operator in f.FUTURE_OPERATORS, search.bound)
        beyond = self._found(scope, node, graph.and_(counts, graph.not_(here)))
        return [Candidate(graph.and_(counts, here), 0), beyond]

    def _found(self, scope: Scope, goal: Node, counts: Node) -> Candidate:
        steps = self._measured(Op.STEPS, scope, goal)
        return Candidate(counts, steps, steps, scope.forward)


def _bound_of(half: Compound) -> Bound:
    return half.bound or Bound(0, None)
