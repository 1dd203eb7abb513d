"""The rules that commands try on a log when they are given none."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from rconsql.compiler.statements.checks import activity_counts
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.limits import MAX_CANDIDATES
from rconsql.logic.candidates import count_candidates, patterns
from rconsql.logic.formulas import Activity
from rconsql.logic.printing import body_text
from rconsql.logic.rules import Rule
from rconsql.logic.templates import QUALIFIERS
from rconsql.opening.log import Log
from rconsql.options.declaring import Names, listed
from rconsql.options.naming import option


def most_frequent_activities(log: Log, most: int) -> list[str]:
    counted = log.fetch(activity_counts, log.ungrouped()).to_pylist()
    ranked = sorted(counted, key=lambda row: (-row["events"], row["activity"]))
    return sorted(row["activity"] for row in ranked[:most])


def chosen_activities(log: Log, wanted: Sequence[Rule], activities: Names, most: int) -> list[str]:
    """The activities that fill the patterns.

    If the user chose nothing and the log has too many, they are the `most` that are most frequent.
    """
    known = log.activities
    is_one = isinstance(activities, str) and activities in known  # It may hold a comma.
    chosen = (activities,) if is_one else listed(activities)
    for activity in chosen:
        if activity not in known:
            raise RconsqlError(
                f"{option('activities')}: {log.title} has no activity "
                f"{activity!r}.{did_you_mean(str(activity), known)} Name activities of the log."
            )
    if chosen:
        return [activity for activity in known if activity in chosen]
    if list(wanted) != patterns("standard") or count_candidates(wanted, known) <= MAX_CANDIDATES:
        return known
    frequent = most_frequent_activities(log, most)
    warn(
        f"{log.title} has {len(known):,} activities, too many to try every rule. Only the "
        f"{len(frequent)} most frequent are tried, and the {len(known) - len(frequent):,} rarest "
        f"are left out. Choose others with {option('activities')}."
    )
    return frequent


def activities_of(rule: Rule) -> frozenset[str]:
    return frozenset(part.name for part in rule.parts() if isinstance(part, Activity))


def _intricacy(rule: Rule) -> tuple[int, int]:
    template = body_text(rule.body).partition("(")[0]
    return len(activities_of(rule)), sum(word in template for word in QUALIFIERS)


def one_of_each(rules: Sequence[Rule], evidence: Sequence[Hashable]) -> list[int]:
    """Of rules that say the same, the indices of the plainest. `evidence` has each rule's counts.

    If no case has a twice, `Response(a, b)` and `AlternateResponse(a, b)` get the same counts, and
    a reader learns nothing from the second. Equal counts alone could be a coincidence, so the rules
    must also have an activity in common.
    """
    told: dict[Hashable, set[str]] = defaultdict(set)
    kept = []
    for at in sorted(range(len(rules)), key=lambda at: _intricacy(rules[at])):
        activities = activities_of(rules[at])
        if told[evidence[at]].isdisjoint(activities):
            kept.append(at)
        told[evidence[at]] |= activities
    return sorted(kept)
