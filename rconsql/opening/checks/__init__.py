"""What is looked at before a log is measured. docs/checks.md lists the warnings.

A sound log costs two scans at most: the survey, which counts event by event, and one that compares
the events of each case. Any further statement only gathers the details of a fault already found.
Totals and correlations add a look at the first rows.
Deadlines and --closed-by add the checks in `verdicts`, which measure only a part of the log.
Those in `activations` measure it all, and so are for small logs, or for results that need them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rconsql.compiler.choices import are_many
from rconsql.compiler.statements.checks import activity_counts
from rconsql.logic.rules import Specification
from rconsql.opening.checks import activities, rows
from rconsql.opening.checks.attributes import warn_of_coarse_attributes
from rconsql.opening.checks.cases import check_cases
from rconsql.opening.checks.conditions import (
    ConditionChecks,
    text_probes,
    warn_of_mixed_text,
)
from rconsql.opening.checks.times import check_times
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs

_FEWEST_EVENTS = 100_000
"""A smaller log is quick whichever way the compiler takes, so it gets the SQL that is printed."""
_MOST_UNCOUNTED_ACTIVITIES = 4
"""Rules about so few activities rarely see most of a log, and a scan to make sure would not pay."""


def check_fully(log: Log, needs: Needs, named: Sequence[str], drop_bad_rows: bool) -> Log:
    """Refuse and warn. Returns the log with what the checks have learnt of it."""
    conditions = ConditionChecks(log, needs)
    texts = text_probes(log, needs)
    survey = rows.take_survey(log, [*conditions.probes, *texts])
    rows.refuse_bad_rows(log, bool(survey.activities), survey.nameless, drop_bad_rows)
    rows.warn_of_gaps(log, survey)
    warn_of_mixed_text(log, texts, survey.met)
    # A misspelt value is the likeliest reason why --where keeps no case, so its warning is first.
    conditions.warn(survey.met)
    check_times(log, needs)
    rows.refuse_empty_selection(log)
    activities.warn_of_lookalikes(log.title, survey.activities)
    activities.warn_of_absent(log.title, named, survey.activities)
    activities.warn_of_transitions(log, named)
    warn_of_coarse_attributes(log, needs, sum(survey.activities.values()))
    log = _with_shares(log, survey.activities)
    log = check_cases(log, needs, may_lack_order=survey.unordered > 0)
    return replace(log, all_activities=survey.activities)


def check_for_errors(log: Log, needs: Needs, drop_bad_rows: bool) -> Log:
    """Refuse just what `check_fully` refuses, and read little more than that takes."""
    if log.is_table:  # A file's rows were checked as it was read.
        rows.refuse_bad_table(log, drop_bad_rows)
    rows.refuse_empty_selection(log)
    if are_many(needs.rules):
        return log
    if len(Specification(tuple(needs.rules)).activities()) <= _MOST_UNCOUNTED_ACTIVITIES:
        return log
    counted = log.fetch(activity_counts, log.whole()).to_pydict()
    return _with_shares(log, dict(zip(*counted.values(), strict=True)))


def _with_shares(log: Log, events: Mapping[str, int]) -> Log:
    if (total := sum(events.values())) < _FEWEST_EVENTS:
        return log
    shares = {activity: count / total for activity, count in events.items()}
    return replace(log, population=replace(log.population, activity_shares=shares))
