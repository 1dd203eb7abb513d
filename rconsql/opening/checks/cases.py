"""Checks of whole cases: for ties, for values that change, and for a length that no join bears."""

from contextlib import nullcontext
from dataclasses import replace
from math import isqrt

from rconsql.compiler.events.population import Population
from rconsql.compiler.planning.graph import Op
from rconsql.compiler.planning.plan import Circumstances, plan_rules
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.case_checks import Ties, within_cases
from rconsql.errors import RconsqlError, warn
from rconsql.limits import LIFT_LIMIT, MAX_JOINED_ROWS
from rconsql.logic.candidates import candidates
from rconsql.logic.conditions import is_correlation
from rconsql.logic.formulas import Placeholder
from rconsql.logic.rules import Rule
from rconsql.messages import counted, shown
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs, place_of
from rconsql.options.naming import option, with_options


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


def check_cases(log: Log, may_lack_order: bool = True) -> Log:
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
    with nullcontext() if ties == "count" else log.engine.grouping_by_case():
        [found] = log.fetch(within_cases, log.whole(), ties, list(attributes)).to_pylist()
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
        [found] = log.fetch(within_cases, log.whole(), "count", []).to_pylist()
    if found["tied"]:
        order = ", ".join(table.order)
        warn(
            f"{log.title}: {found['tied']:,} events share their {order} with another of their "
            f"case, and are ordered by activity. Name a tie-breaker, as in "
            f"{option('order', ','.join([*table.order, 'id']))}."
        )
        return log
    return _without_ties(log)


def _needs_join(rule: Rule, chronological: bool) -> bool:
    if not any(map(is_correlation, rule.conditions())) and (chronological or not rule.is_timed):
        return False
    slots = {part.name for part in rule.parts() if isinstance(part, Placeholder)}
    if slots:  # A pattern of `discover` needs the join whichever activities fill it.
        rule = candidates([rule], [f"\0{slot}" for slot in slots])[0]
    plan = plan_rules([rule], Circumstances(chronological))
    return any(node.op is Op.ANCHORED for node in plan.value_nodes)


def check_joined_rows(log: Log, needs: Needs) -> None:
    """Refuse a case that is too long for the rules that join it with itself."""
    population, rules = log.ungrouped(), needs.checked_rules
    may_need_join = needs.timed and not population.chronological
    if not may_need_join and not any(map(is_correlation, needs.conditions)):
        return  # This spares a large, plain specification a walk through its rules.
    rule = next((rule for rule in rules if _needs_join(rule, population.chronological)), None)
    if rule is None:
        return
    for case in log.fetch(checks.longest_case, population).to_pylist():
        if case["events"] ** 2 > MAX_JOINED_ROWS:
            remedy = (
                "use only `same`, one `different` or one comparison such as T.x > A.x"
                if _needs_join(rule, chronological=True)
                else f"order the events by time with {option('order')}"
            )
            raise RconsqlError(
                f"{place_of(rule)}: this rule joins each case with itself, and the case "
                f"{shown(case['longest'])} of {log.title} has {case['events']:,} events. That "
                f"makes {case['events'] ** 2:,} rows, and the limit is {MAX_JOINED_ROWS:,} "
                f"({isqrt(MAX_JOINED_ROWS):,} events). Split that case, leave it out with "
                f"{option('where')}, or {remedy}. {with_options(LIFT_LIMIT)}"
            )
