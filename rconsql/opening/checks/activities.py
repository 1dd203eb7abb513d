"""Activities that the log lacks, spells in two ways, or records as several events."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from rconsql.compiler.statements.case_checks import runs_in_parts
from rconsql.errors import warn
from rconsql.logs.columns.roles import USUAL_HEADERS, bare
from rconsql.messages import counted, listing
from rconsql.opening.checks.wording import MOST_WARNINGS, nearest, skeleton, spelled, warn_of_some
from rconsql.opening.log import Log
from rconsql.options.naming import option

_SAMPLED_ROWS = 100_000


def warn_of_absent(title: str, named: Sequence[str], present: Collection[str]) -> None:
    absent = [activity for activity in named if activity not in present]
    messages = (
        f"{title} has no activity {spelled(activity)}, so it is measured as never occurring."
        f"{nearest(activity, present)}"
        for activity in absent
    )
    warn_of_some(messages, len(absent), f"{title} lacks", "of the activities named")


def warn_of_lookalikes(title: str, events: Mapping[str, int]) -> None:
    """`events` has the number of events of each activity."""
    spellings = defaultdict(list)
    for activity in sorted(events, key=lambda activity: (-events[activity], activity)):
        spellings[skeleton(activity)].append(activity)
    groups = [group for group in spellings.values() if len(group) > 1]

    def message(group: list[str]) -> str:
        listed = [f"{spelled(a)} ({counted(events[a], 'event')})" for a in group[:MOST_WARNINGS]]
        if len(group) > MOST_WARNINGS:
            listed.append(f"{len(group) - MOST_WARNINGS:,} more")
        return (
            f"{title}: {', '.join(listed[:-1])} and {listed[-1]} differ only in spaces, letter "
            "case or Unicode form, and are measured as different activities. If they are one, "
            "spell them alike in the log."
        )

    rest = "of its activities in such ways"
    warn_of_some(map(message, groups), len(groups), f"{title} spells", rest)


def warn_of_transitions(log: Log, named: Sequence[str]) -> None:
    """A log may record one piece of work as several events, such as its start and its completion.

    `named` are the activities of the rules. Where there are none, every activity matters.
    """
    table = log.population.table
    by_header = {bare(name): name for name in table.columns or ()}
    column = next(filter(None, map(by_header.get, USUAL_HEADERS["lifecycle"])), None)
    # A rule or an option that reads the column shows that the user knows of it.
    if column is None or column in (table.activity, *log.population.attributes.values()):
        return
    population = replace(log.whole(), attributes={column: column})
    runs = log.fetch(runs_in_parts, population, column, _SAMPLED_ROWS).to_pylist()
    doubled = {r["activity"]: r["completion"] for r in runs if r["activity"] in named or not named}
    if doubled:
        remedy = option("lifecycle", repr(min(doubled.values())))
        if log.is_table:
            remedy = f"a view, or give {remedy} to `rconsql load`"
        warn(
            f"{log.title} has several events for one run of {listing(sorted(doubled), 3)}, such as "
            f"its start and its completion in {column!r}, and each counts. Keep one with {remedy}."
        )
