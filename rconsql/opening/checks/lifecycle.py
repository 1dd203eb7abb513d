"""Logs that record one piece of work as several events, such as its start and its completion."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rconsql.compiler.statements import checks
from rconsql.errors import warn
from rconsql.logs.columns.roles import USUAL_HEADERS, bare, listing
from rconsql.opening.log import Log
from rconsql.options.naming import option

_SAMPLED_ROWS = 100_000
_MOST_PAIRS = 10_000
_BEFORE_COMPLETION = {"start", "started", "schedule", "assign", "suspend", "resume"}
_COMPLETION = {"complete", "completed", "end"}


def warn_of_transitions(log: Log, named: Sequence[str]) -> None:
    """`named` are the activities of the rules. Where there are none, every activity matters."""
    table = log.population.table
    by_header = {bare(name): name for name in table.columns or ()}
    column = next(filter(None, map(by_header.get, USUAL_HEADERS["lifecycle"])), None)
    # A rule or an option that reads the column shows that the user knows of it.
    if column is None or column in (table.activity, *log.population.attributes.values()):
        return
    population = replace(log.whole(), attributes={column: column})
    pairs = log.fetch(checks.values_by_activity, population, column, _SAMPLED_ROWS, _MOST_PAIRS)
    transitions: dict[str, dict[str, str]] = defaultdict(dict)
    for row in pairs.to_pylist():
        transitions[row["activity"]][row["held"].strip().lower()] = row["held"]
    doubled = {
        activity: found[min(found.keys() & _COMPLETION)]
        for activity, found in sorted(transitions.items())
        if found.keys() & _BEFORE_COMPLETION
        and found.keys() & _COMPLETION
        and (activity in named or not named)
    }
    if doubled:
        remedy = option("lifecycle", repr(min(doubled.values())))
        if log.is_table:
            remedy = f"a view, or give {remedy} to `rconsql load`"
        warn(
            f"{log.title} has several events for one run of {listing(doubled, 3)}, such as its "
            f"start and its completion in {column!r}, and each counts. Keep one with {remedy}."
        )
