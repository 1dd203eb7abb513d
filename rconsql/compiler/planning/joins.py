"""Which events are joined for the searches that no window can decide.

For `a => F (b & {T.x = A.x + 1})`, each a is an anchor, and is paired with the later events of b
in its case. The equality is a key of that join, so the engine meets only the pairs that match.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rconsql.compiler.planning.anchoring import anchor_side
from rconsql.compiler.planning.graph import CONNECTIVES, Node, Op, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.visibility import OF_A_PAIR, OF_ONE_EVENT, Sieve, Visibility, any_of


class PairJoin(NamedTuple):
    nodes: list[Node]
    """The ANCHORED formulas that it decides."""
    anchors: Sieve
    required: list[Node]
    """The conditions and correlations that every pair meets."""
    partners: Sieve
    """What else a pair must meet."""
    is_nested: bool
    """Whether further searches run over the pairs, which are then sorted and not only counted."""
    forward: bool | None
    """Whether all partners come after their anchor, or all before it. None if neither is so."""


def plan_joins(plan: Plan, nodes: Sequence[Node], most: int) -> list[PairJoin]:
    """Formulas share a join if they have the same keys, as an OR of two keys would be none.

    Where that would make more than `most` joins, the last one takes the rest, without their keys.
    """
    visibility = Visibility(plan.graph, OF_ONE_EVENT | OF_A_PAIR)
    partners = {node: visibility.seen_by(node.operands, lambda n: n.needs_anchor) for node in nodes}
    alike: dict[frozenset[Node], list[Node]] = defaultdict(list)
    for node, sieve in partners.items():
        correlations = (each for each in _in_every_clause(sieve) if each.op is Op.CORRELATION)
        keys = frozenset(each for each in correlations if anchor_side(each.detail) is not None)
        alike[keys].append(node)
    groups = list(alike.values())
    if len(groups) > most:
        groups[most - 1 :] = [[node for some in groups[most - 1 :] for node in some]]
    return [_join(plan, some, any_of(partners[node] for node in some)) for some in groups]


def _in_every_clause(sieve: Sieve) -> frozenset[Node]:
    return frozenset.intersection(*sieve) if sieve else frozenset()


def _join(plan: Plan, nodes: list[Node], partners: Sieve) -> PairJoin:
    required = {n for n in _in_every_clause(partners) if n.op in (Op.CONDITION, Op.CORRELATION)}
    bodies = [node.operands[0] for node in nodes]
    inner = reachable((o for body in bodies for o in body.operands), lambda n: n.needs_anchor)
    is_nested = any(n.needs_anchor and n.op not in CONNECTIVES | OF_A_PAIR for n in inner)
    directions = {None if is_nested or b.op is Op.AT_LEAST else b.detail.forward for b in bodies}
    return PairJoin(
        nodes,
        any_of(plan.needed[node] for node in nodes),
        sorted(required, key=lambda node: node.number),
        frozenset(clause - required for clause in partners),
        is_nested,
        directions.pop() if len(directions) == 1 else None,
    )
