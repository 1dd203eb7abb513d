"""The checks of a later run. The first run has seen the old cases, so these read the changed ones.

They leave out what only the whole log can tell: that an activity or a value never occurs, or that
no case is closed or meets --where.
"""

from dataclasses import replace

from rconsql.compiler.statements import checks
from rconsql.logs.options import ReadOptions
from rconsql.opening.binding import bind_blindly, check_text_values, number_types
from rconsql.opening.checks import activities, rows
from rconsql.opening.checks.cases import check_cases
from rconsql.opening.checks.joins import check_joined_rows
from rconsql.opening.checks.survey import take_survey
from rconsql.opening.checks.text_values import text_probes, warn_of_mixed_text
from rconsql.opening.log import Log
from rconsql.opening.log_span import fit_calendar, settle_as_of
from rconsql.opening.needs import Needs


def lightly_checked(log: Log, needs: Needs, reading: ReadOptions) -> Log:
    """The whole log, bound to the rules and with its as-of time. Nothing here sorts or groups."""
    engine, table = log.engine, log.population.table
    table = replace(table, numbers=number_types(engine, table))
    population, readings = bind_blindly(engine.dialect, table, needs, log.title)
    check_text_values(engine, population, readings, log.title)
    log = replace(log, population=population)
    # A row without a case is in no changed case, so only the whole log shows it.
    nameless = log.fetch(checks.nameless_rows, table)[0][0].as_py()
    has_events = log.fetch(checks.any_event, log.whole()).num_rows > 0
    rows.refuse_bad_rows(log, has_events, nameless, reading.drop_bad_rows)
    return fit_calendar(settle_as_of(log, needs), needs, checking=False)


def ready_to_measure(log: Log, needs: Needs) -> Log:
    """Finds out whether times run backwards, and refuses a case that is too long for a join."""
    population = log.population
    if needs.timed and not population.chronological:
        backward = log.fetch(checks.backward_times, population.table)[0][0].as_py()
        log = replace(log, population=replace(population, chronological=not backward))
    check_joined_rows(log, needs)
    return log


def warn_of_changed_cases(log: Log, needs: Needs) -> Log:
    _, readings = bind_blindly(log.engine.dialect, log.population.table, needs, log.title)
    texts = text_probes(log.population, readings)
    survey = take_survey(log, texts)
    rows.warn_of_gaps(log, survey)
    warn_of_mixed_text(log.engine, log.population, texts, survey.met, log.title)
    activities.warn_of_lookalikes(log.title, survey.activities)
    return check_cases(log)
