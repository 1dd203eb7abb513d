"""Activities that the log lacks, spells in two ways, or records as several events."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from rconsql.compiler.statements.case_checks import transitions
from rconsql.errors import warn
from rconsql.logs.columns.roles import COMPLETIONS, STARTS, VAGUE_LIFECYCLE_HEADERS, bare, is_usual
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
    columns = [name for name in table.columns or () if is_usual("lifecycle", name)]
    for column in sorted(columns, key=lambda name: bare(name) in VAGUE_LIFECYCLE_HEADERS):
        # A rule or an option that reads the column shows that the user knows of it.
        if column in (table.activity, *log.population.attributes.values()):
            return
        population, words = replace(log.whole(), attributes={column: column}), (STARTS, COMPLETIONS)
        rows = log.fetch(transitions, population, column, words, _SAMPLED_ROWS).to_pylist()
        # A ticket's status may go from Started to Completed, but most activities never have that.
        completed = sum(row["completion"] is not None for row in rows)
        if bare(column) in VAGUE_LIFECYCLE_HEADERS and completed <= len(rows) / 2:
            continue
        if doubled := [r for r in rows if r["doubled"] and (r["activity"] in named or not named)]:
            remedy = option("lifecycle", repr(min(row["completion"] for row in doubled)))
            if log.is_table:
                remedy = f"a view, or give {remedy} to `rconsql load`"
            activities = listing(sorted(row["activity"] for row in doubled), 3)
            warn(
                f"{log.title} has several events for one run of {activities}, such as its start "
                f"and its completion in {column!r}, and each counts. Keep one with {remedy}."
            )
            return
