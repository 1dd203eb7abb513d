"""Of candidate rules that say the same about a log, keeps the plainest.

If no case has a twice, `Response(a, b)` and `AlternateResponse(a, b)` get the same counts, and a
reader learns nothing from the second. Equal counts alone could be a coincidence, so the rules must
also have an activity in common.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from rconsql.logic.formulas import Activity
from rconsql.logic.printing import body_text
from rconsql.logic.rules import Rule

# Each of these words makes a template's name say more, or say it the other way round.
_QUALIFIERS = ("Not", "Absence", "Init", "End", "Alternate", "Chain", "Succession", "CoExistence")


def activities_of(rule: Rule) -> frozenset[str]:
    return frozenset(part.name for part in rule.parts() if isinstance(part, Activity))


def _intricacy(rule: Rule) -> tuple[int, int]:
    template = body_text(rule.body).partition("(")[0]
    return len(activities_of(rule)), sum(word in template for word in _QUALIFIERS)


def one_of_each(rules: Sequence[Rule], evidence: Sequence[Hashable]) -> list[int]:
    """The indices of the rules to keep. `evidence` is what was counted of each rule."""
    told: dict[Hashable, set[str]] = defaultdict(set)
    kept = []
    for at in sorted(range(len(rules)), key=lambda at: _intricacy(rules[at])):
        activities = activities_of(rules[at])
        if told[evidence[at]].isdisjoint(activities):
            kept.append(at)
        told[evidence[at]] |= activities
    return sorted(kept)
