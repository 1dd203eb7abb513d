"""Drops rules that others make redundant.

`ChainResponse(a, b)` promises that b comes next after each a, and so also that b comes later, which
is all that `Response(a, b)` promises. The first is activated and violated wherever the second is,
so dropping the second changes no event's verdict for the specification, on any log.

In general, a rule goes if each of its promises follows from the rules that stay.
"""

from collections import Counter
from collections.abc import Hashable, Sequence

from rconsql.logic.formulas import Formula
from rconsql.logic.rules import Constraint, Rule
from rconsql.logic.templates import WHOLE_TRACE, Template, find_template, implied_demands

Promises = set[Hashable]


def _whole_trace_promise(template: Template, parameters: tuple[Formula, ...]) -> Hashable:
    """It is the same for all names of a template, and for both orders of a symmetric one."""
    own = parameters[: template.arity]
    is_symmetric = WHOLE_TRACE[template.family].symmetric
    return template.family, template.count, frozenset(own) if is_symmetric else own


def _promises(rule: Rule) -> tuple[Promises, Promises]:
    """What the rule promises, and all that follows from that."""
    body = rule.body
    if not isinstance(body, Constraint) or body.bound or body.correlation:
        return {body}, {body}
    if made := [(demand.kind, (demand.own, demand.other)) for demand in body.demands()]:
        return set(made), {(weaker, pair) for d, pair in made for weaker in implied_demands(d)}
    template = body.template
    names = (name.format(n=template.count) for name in WHOLE_TRACE[template.family].implies)
    own = _whole_trace_promise(template, body.parameters)
    return {own}, {own, *(_whole_trace_promise(find_template(n), body.parameters) for n in names)}


def _ways_to_keep(promise: Hashable) -> list[Hashable]:
    """The promise and its alternatives: either activity's presence settles a Choice."""
    match promise:
        case (str(family), _, frozenset() | tuple() as parameters) if name := WHOLE_TRACE[
            family
        ].follows_from:
            stronger = find_template(name)
            return [promise, *(_whole_trace_promise(stronger, (each,)) for each in parameters)]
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
