"""What is looked at before a log is measured. docs/checks.md lists the warnings.

A sound log costs two scans at most: the survey, which counts event by event, and one that compares
the events of each case. Any further statement only gathers the details of a fault already found.
Totals and correlations add a look at the first rows.
Deadlines and --closed-by add the checks in `verdicts`, which measure only a part of the log.
"""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.opening.checks import activities, rows
from rconsql.opening.checks.attributes import warn_of_coarse_attributes
from rconsql.opening.checks.cases import check_cases
from rconsql.opening.checks.conditions import ConditionChecks, text_probes, warn_of_mixed_text
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs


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
    rows.refuse_empty_selection(log)
    activities.warn_of_lookalikes(log.title, survey.activities)
    activities.warn_of_absent(log.title, named, survey.activities)
    activities.warn_of_transitions(log, named)
    warn_of_coarse_attributes(log, needs, sum(survey.activities.values()))
    log = check_cases(log, may_lack_order=survey.unordered > 0)
    return replace(log, all_activities=tuple(survey.activities))


def check_for_errors(log: Log, drop_bad_rows: bool) -> None:
    """Refuse just what `check_fully` refuses, and read no more than that takes."""
    if log.is_table:  # A file's rows were checked as it was read.
        rows.refuse_bad_table(log, drop_bad_rows)
    rows.refuse_empty_selection(log)
