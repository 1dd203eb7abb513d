"""Drops rules that others make redundant.

`ChainResponse(a, b)` promises that b comes next after each a, and so also that b comes later, which
is all that `Response(a, b)` promises. The first is activated and violated wherever the second is,
so dropping the second changes no event's verdict for the specification, on any log.

In general, a rule goes if each of its promises follows from the rules that stay.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cache

from rconsql.logic.rules import Constraint, Rule

# The demands that follow directly from each demand.
_WEAKER = {
    "next": ("later in turn",),
    "later in turn": ("later",),
    "later": ("anywhere",),
    "previous": ("earlier in turn",),
    "earlier in turn": ("earlier",),
    "earlier": ("anywhere",),
    "not anywhere": ("not later", "not earlier"),
    "not later": ("not next",),
    "not earlier": ("not previous",),
}

Promises = set[Hashable]


@cache
def _with_weaker(demand: str) -> frozenset[str]:
    return frozenset([demand]).union(*map(_with_weaker, _WEAKER.get(demand, ())))


def _promises(rule: Rule) -> tuple[Promises, Promises]:
    """What the rule promises, and all that follows from that."""
    body = rule.body
    if not isinstance(body, Constraint) or body.bound or body.correlation:
        return {body}, {body}
    family, count, parameters = body.template.family, body.template.count, body.parameters
    if made := [(demand.kind, (demand.own, demand.other)) for demand in body.demands()]:
        return set(made), {(weaker, pair) for d, pair in made for weaker in _with_weaker(d)}
    own = (family, count, frozenset(parameters))
    implied: Promises = {own}
    if family in ("Init", "End", "AtLeast", "Exactly"):
        implied.add(("AtLeast", 1, frozenset(parameters)))
    if family == "Exactly":
        implied.add(("AtLeast", count, frozenset(parameters)))
    if family == "ExclusiveChoice":
        implied.add(("Choice", 0, frozenset(parameters)))
    return {own}, implied


def _ways_to_keep(promise: Hashable) -> list[Hashable]:
    """The promise and its alternatives: either activity's presence settles a Choice."""
    match promise:
        case ("Choice", _, frozenset() as parameters):
            return [promise, *(("AtLeast", 1, frozenset([each])) for each in parameters)]
    return [promise]


def prune(rules: Sequence[Rule]) -> list[int]:
    """The indices of the rules to keep. Weaker rules are dropped first, and later ones on a tie."""
    promises = [_promises(rule) for rule in rules]
    keepers = Counter(promise for _, implied in promises for promise in implied)
    kept = set(range(len(rules)))
    for at in sorted(kept, key=lambda at: (len(promises[at][1]), -at)):
        own, implied = promises[at]
        if all(any(keepers[way] > (way in implied) for way in _ways_to_keep(p)) for p in own):
            kept.remove(at)
            keepers.subtract(implied)
    return sorted(kept)
