"""Whether the rules can tell in which order two events of one activity at one time come.

A table has no order of rows, so all its other columns decide that. Reading and sorting those is
wasted on `a => F (b & {x > 5})`, where it matters only which events of b follow each a.
"""

from rconsql.compiler.planning.anchoring import sort_correlations
from rconsql.compiler.planning.graph import SEARCHES, Node, Op
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.visibility import AT_THE_ENDS, Sieve, Visibility, both


def ties_matter(plan: Plan) -> bool:
    visibility = Visibility(plan.graph, testable=())
    needed = visibility.needed(plan.asked(visibility, plan.rules), lambda node: True)
    return any(_feels_ties(visibility, node, sieve) for node, sieve in needed.items())


def _feels_ties(visibility: Visibility, node: Node, needed: Sieve) -> bool:
    """The sieves test only activities, so `both` lets nothing pass unless two share one."""
    if node.op in SEARCHES:
        kinds, (hold, goal) = sort_correlations(node.detail.correlations), node.operands
        if kinds.same and kinds.different:
            return True  # Its windows hand a value from goal to goal, across two sorts.
        goals, stops = visibility.where(goal), visibility.where(hold, holds=False)
        return bool(both(needed, goals) or both(needed, stops) or both(goals, stops))
    if node.op is Op.AT_LEAST:
        return bool(both(needed, visibility.where(node.operands[0])))
    return node.op in AT_THE_ENDS
