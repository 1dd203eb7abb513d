"""Activities that the rules name and the log lacks, and those that the log spells in two ways."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from rconsql.errors import warn
from rconsql.messages.phrases import counted
from rconsql.opening.checks.wording import MOST_WARNINGS, nearest, skeleton, spelled


def warn_of_absent(title: str, named: Sequence[str], present: Collection[str]) -> None:
    absent = [activity for activity in named if activity not in present]
    for activity in absent[:MOST_WARNINGS]:
        warn(
            f"{title} has no activity {spelled(activity)}, so it is measured as never occurring."
            f"{nearest(activity, present)}"
        )
    if len(absent) > MOST_WARNINGS:
        warn(f"{title} lacks {len(absent) - MOST_WARNINGS:,} more of the activities named.")


def warn_of_lookalikes(title: str, events: Mapping[str, int]) -> None:
    """`events` counts those of each activity."""
    spellings = defaultdict(list)
    for activity in sorted(events, key=lambda activity: (-events[activity], activity)):
        spellings[skeleton(activity)].append(activity)
    groups = [group for group in spellings.values() if len(group) > 1]
    for group in groups[:MOST_WARNINGS]:
        listed = [f"{spelled(a)} ({counted(events[a], 'event')})" for a in group[:MOST_WARNINGS]]
        if len(group) > MOST_WARNINGS:
            listed.append(f"{len(group) - MOST_WARNINGS:,} more")
        warn(
            f"{title}: {', '.join(listed[:-1])} and {listed[-1]} differ only in spaces, letter "
            "case or Unicode form, and are measured as different activities. If they are one, "
            "spell them alike in the log."
        )
    if len(groups) > MOST_WARNINGS:
        warn(f"{title} spells {len(groups) - MOST_WARNINGS:,} more of its activities in such ways.")
