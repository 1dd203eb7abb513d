"""How many labels some formulas need. A step has room for about a thousand."""

from collections.abc import Hashable, Iterable

from rconsql.compiler.planning.graph import Graph, Node, Op, reachable


def _own_labels(graph: Graph, node: Node) -> set[Hashable]:
    if node.op in (Op.AT_LEAST, Op.IN_TRACE, Op.ANCHORED):
        return {node}
    if node.op is not Op.SEARCH:
        return set()
    scope, (hold, goal) = node.detail, node.operands
    labels: set[Hashable] = {
        (scope.forward, goal, hold if hold in (graph.true, graph.false) else None),
        (scope.forward, graph.not_(hold), None),
    }
    if scope.bound or scope.correlations:
        labels.update((node, extra) for extra in range(5 if scope.correlations else 2))
    return labels


def label_count(graph: Graph, formulas: Iterable[Node]) -> int:
    nodes = reachable(formulas, lambda node: True)
    return len(set().union(*(_own_labels(graph, node) for node in nodes)))


def split_by_width(graph: Graph, formulas: Iterable[Node], most: int) -> list[list[Node]]:
    """The formulas in batches that each need about `most` labels at most."""
    if len(set().union(*(_own_labels(graph, n) for n in list(graph.nodes.values())))) <= most:
        return [list(formulas)]
    known: dict[Node, set[Hashable]] = {}

    def labels(node: Node) -> set[Hashable]:
        if node not in known:
            known[node] = _own_labels(graph, node).union(*map(labels, node.operands))
        return known[node]

    batches: list[list[Node]] = [[]]
    used: set[Hashable] = set()
    for formula in formulas:
        if batches[-1] and len(used) + len(labels(formula) - used) > most:
            batches.append([])
            used = set()
        batches[-1].append(formula)
        used |= labels(formula)
    return batches
