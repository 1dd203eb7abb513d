"""The rules that commands try on a log when they are given none."""

from collections.abc import Sequence

from rconsql.compiler.statements.checks import activity_counts
from rconsql.errors import RconsqlError, did_you_mean, warn
from rconsql.limits import MAX_CANDIDATES
from rconsql.logic.candidates import count_candidates, patterns
from rconsql.logic.rules import Rule
from rconsql.opening.log import Log
from rconsql.options.declaring import Names, listed
from rconsql.options.naming import option


def most_frequent_activities(log: Log, most: int) -> list[str]:
    counted = log.fetch(activity_counts, log.ungrouped()).to_pylist()
    ranked = sorted(counted, key=lambda row: (-row["events"], row["activity"]))
    return sorted(row["activity"] for row in ranked[:most])


def chosen_activities(log: Log, wanted: Sequence[Rule], activities: Names, most: int) -> list[str]:
    """Those that fill the patterns.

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
