"""Which way the compiler takes. Only speed depends on it. docs/performance.md has the figures."""

from collections.abc import Sized

from rconsql.compiler.counting.counts import Unit
from rconsql.compiler.counting.verdicts import rule_formulas
from rconsql.compiler.events.reading import Events, TieBreakers
from rconsql.compiler.labels.narrowing import can_find_ends
from rconsql.compiler.labels.widths import label_count
from rconsql.compiler.planning.graph import SEARCHES, Node, Op, Reads, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.planning.ties import ties_matter
from rconsql.compiler.planning.visibility import (
    AT_THE_ENDS,
    EVERY_EVENT,
    OF_ONE_EVENT,
    Sieve,
    share_of,
)
from rconsql.compiler.sql.chain import Chain

MOST_DIRECT_RULES = 50
"""Beyond this, tables of constants are faster."""
MOST_VISIBLE_SHARE = 0.6
"""Leaving events out costs another pass and a join. It pays if at most this share is left."""
_MOST_VISIBLE_SHARE_OF_MANY = 0.2
"""The same for so many rules that variants would pay, as the two do not combine."""
_MOST_FACTS = 500
"""With more, cases are not collapsed: each fact would be one more column of the variants."""
_FEWEST_RULES = 4
"""Collecting a table's cases in order takes about as long as labelling all events for so many."""
_FEWEST_OTHER_RULES = 12
"""Collapsing speeds up only rules without deadlines or correlations. Fewer do not repay it."""


def are_many(rules: Sized) -> bool:
    return len(rules) > MOST_DIRECT_RULES


def is_small(chain: Chain, plan: Plan, unit: Unit) -> bool:
    """Whether its labels and verdicts fit one step, and counting them directly is as fast."""
    # With a row for each trace and rule anyway, tables have less to save.
    factor = chain.dialect.trace_level_factor if unit is Unit.TRACE else 1
    return (
        len(plan.rules) <= MOST_DIRECT_RULES * factor
        and label_count(plan.graph, rule_formulas(plan)) <= chain.dialect.max_labels
    )


def variants_pay(chain: Chain, plan: Plan, coded: bool) -> bool:
    """Whether collapsing equal cases into variants saves more than it costs.

    That is cheap where the activities are `coded`.
    """
    if len(plan.facts) > _MOST_FACTS:
        return False
    if all(fact.reads < Reads.CASE_VALUES for fact in plan.facts):
        return len(plan.rules) >= _FEWEST_RULES or coded
    # Deadlines and correlations are labelled for each case either way. Only the rest can gain.
    fits = label_count(plan.graph, plan.facts) <= chain.dialect.max_labels
    return fits and _other_rules(plan) >= _FEWEST_OTHER_RULES


def _other_rules(plan: Plan) -> int:
    return sum(each.formulas.violation.reads < Reads.CASE_VALUES for each in plan.rules)


def tie_breakers(chain: Chain, plan: Plan) -> TieBreakers:
    if are_many(plan.rules) or plan.totals or plan.pauses or ties_matter(plan):
        return "all"
    # An engine that stores no step numbers the events anew for each side of a join.
    joins = any(node.op is Op.ANCHORED for node in plan.value_nodes)
    return "read" if joins and not chain.stores_steps else "none"


def kept_events(plan: Plan, events: Events) -> Sieve:
    """The visible events if they are few enough, and otherwise all."""
    if are_many(plan.rules) or events.event_groups or plan.extras.match == "evidence":
        return EVERY_EVENT
    testable = OF_ONE_EVENT | {Op.FOLLOWS}
    sieve = plan.visible(testable | AT_THE_ENDS if can_find_ends(events) else testable)
    has_few_rules = _other_rules(plan) < _FEWEST_OTHER_RULES
    most = MOST_VISIBLE_SHARE if has_few_rules else _MOST_VISIBLE_SHARE_OF_MANY
    return sieve if _share(plan, events, sieve) <= most else EVERY_EVENT


def facts_apart(
    chain: Chain, plan: Plan, events: Events, kept: Sieve, as_variants: bool
) -> list[Node]:
    """The facts that need a sort of their own, if they see few of the events that are `kept`."""
    facts = [fact for fact in plan.facts if fact.reads is Reads.CASE_VALUES]
    facts = [fact for fact in facts if as_variants or _needs_own_sort(fact)]
    if not facts or label_count(plan.graph, facts) > chain.dialect.max_labels:
        return []
    sieve = plan.seen_by(facts)
    are_few = _share(plan, events, sieve) <= MOST_VISIBLE_SHARE * _share(plan, events, kept)
    return facts if are_few and sieve not in (kept, EVERY_EVENT) else []


def _share(plan: Plan, events: Events, sieve: Sieve) -> float:
    return share_of(plan.graph, sieve, events.population.activity_shares)


def _needs_own_sort(fact: Node) -> bool:
    """A plain deadline shares the sort that numbers the events. A correlation or a delay cannot."""
    return any(
        node.op is Op.ANCHORED
        or (node.op in SEARCHES and node.operands[0].op is not Op.FALSE and node.detail.regroups)
        for node in reachable([fact], lambda node: node.reads is Reads.CASE_VALUES)
    )
