"""Rows that cannot be events, and logs with nothing to measure."""

from rconsql.compiler.statements import checks
from rconsql.errors import RconsqlError, warn
from rconsql.opening.checks.stray_times import warn_of_stray_times
from rconsql.opening.checks.survey import Survey
from rconsql.opening.log import Log
from rconsql.options.naming import option


def _lack_a_name(log: Log, rows: int) -> str:
    table = log.population.table
    return f"{log.title}: {rows:,} rows have no {table.case} or no {table.activity}"


def refuse_bad_rows(log: Log, has_events: bool, nameless: int, drop_bad_rows: bool) -> None:
    if not has_events:
        raise RconsqlError(f"{log.title}: the log has no events. Name a table that has some.")
    if nameless and not drop_bad_rows:
        raise RconsqlError(
            f"{_lack_a_name(log, nameless)}. Mend them, or leave them out with "
            f"{option('drop_bad_rows')}."
        )


def warn_of_gaps(log: Log, survey: Survey) -> None:
    """Of values that are missing, or that a placeholder stands in for."""
    if survey.nameless:
        warn(f"{_lack_a_name(log, survey.nameless)}, and are left out.")
    if survey.unordered and log.is_table:  # A file's reader has spoken of its own.
        order = ", ".join(log.population.table.order)
        warn(
            f"{log.title}: {survey.unordered:,} events have no {order}, and come last in their "
            f"case. Fill them in, or name other columns with {option('order')}."
        )
    warn_of_stray_times(log, survey)


def refuse_empty_selection(log: Log) -> None:
    if log.population.where and not log.fetch(checks.any_event, log.ungrouped()).num_rows:
        raise RconsqlError(
            f"{log.title}: no case meets {option('where')}. Widen it, and mind that a case's "
            "value of an attribute is its first one."
        )
