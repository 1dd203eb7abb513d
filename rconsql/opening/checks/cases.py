"""Checks of whole cases: for ties, and for values that change."""

from contextlib import nullcontext
from dataclasses import replace

from rconsql.compiler.choices import MOST_VISIBLE_SHARE, are_many
from rconsql.compiler.events.population import Population
from rconsql.compiler.planning.plan import plan_rules
from rconsql.compiler.planning.visibility import activity_in, share_of
from rconsql.compiler.statements.case_checks import Ties, within_cases
from rconsql.errors import warn
from rconsql.messages import counted
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option


def _case_attributes(population: Population) -> dict[str, str]:
    """The attributes of which a case's first value is taken, each with the options that take it."""
    uses: dict[str, dict[str, str]] = {}
    for field, names in (("by", population.grouping), ("where", population.selecting)):
        for name in names:
            uses.setdefault(population.attributes[name], {})[option(field)] = name
    return {next(iter(names.values())): " and ".join(names) for names in uses.values()}


def _key_forbids_ties(log: Log) -> bool:
    """Whether the table has a unique key among the columns of the case and the order."""
    table = log.population.table
    place = {table.case, *table.order}
    return any(key <= place for key in log.engine.unique_keys(table.name))


def _without_ties(log: Log) -> Log:
    table = replace(log.population.table, has_ties=False)
    return replace(log, population=replace(log.population, table=table))


def _visible_activities(log: Log, needs: Needs) -> list[str]:
    """Those whose order alone matters, if they are a small part of a large log. Otherwise none."""
    shares = log.population.activity_shares
    if not shares or needs.with_targets or are_many(needs.rules):
        return []
    circumstances = log.population.circumstances
    plan = plan_rules(needs.rules, circumstances, extras=needs.extras, with_targets=False)
    sieve = plan.visible(testable=())
    if share_of(plan.graph, sieve, shares) > MOST_VISIBLE_SHARE:
        return []
    return sorted(activity_in(plan.graph, clause) or "" for clause in sieve)


def check_cases(log: Log, needs: Needs, may_lack_order: bool = True) -> Log:
    """Warn of ties and changing values, and return the log with `has_ties` settled."""
    table, attributes = log.population.table, _case_attributes(log.population)
    ties: Ties = "ignore"
    if table.row_number is None:
        # A unique key rules out ties only if no value is missing, since NULL may repeat.
        if not may_lack_order and _key_forbids_ties(log):
            log = _without_ties(log)
        else:
            ties = "screen" if log.population.kind(table.order[-1]) == "number" else "count"
    if ties == "ignore" and not attributes:
        return log
    visible = [] if attributes else _visible_activities(log, needs)
    with nullcontext() if ties == "count" else log.engine.grouping_by_case():
        [found] = log.fetch(within_cases, log.whole(), ties, list(attributes), visible).to_pylist()
    for at, (name, flags) in enumerate(attributes.items()):
        if cases := found[f"changing_{at}"]:
            warn(
                f"{log.title}: {name!r} changes within {counted(cases, 'case')}, and each case "
                f"counts with its first value for {flags}. Use a column with one value a case, or "
                "test single events with a condition in the rules."
            )
    if ties == "ignore":
        return log
    if ties == "screen" and found["tied"]:
        [found] = log.fetch(within_cases, log.whole(), "count", [], visible).to_pylist()
    if found["tied"]:
        order, events = ", ".join(table.order), "events that the rules see" if visible else "events"
        warn(
            f"{log.title}: {found['tied']:,} {events} share their {order} with another of "
            "their case, and are ordered by activity. Name a tie-breaker, as in "
            f"{option('order', ','.join([*table.order, 'id']))}."
        )
    return log if found["tied"] or visible else _without_ties(log)
