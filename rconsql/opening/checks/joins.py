"""Refuses a case that is too long for the rules that join it with itself."""

from math import isqrt

from rconsql.compiler.planning.graph import Op
from rconsql.compiler.planning.plan import Circumstances, plan_rules
from rconsql.compiler.statements import checks
from rconsql.errors import RconsqlError
from rconsql.limits import LIFT_LIMIT, MAX_JOINED_ROWS
from rconsql.logic.candidates import candidates
from rconsql.logic.conditions import is_correlation
from rconsql.logic.formulas import Placeholder
from rconsql.logic.rules import Rule
from rconsql.messages.phrases import shown
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs, place_of
from rconsql.options.naming import option, with_options


def _needs_join(rule: Rule, chronological: bool) -> bool:
    if not any(map(is_correlation, rule.conditions())) and (chronological or not rule.is_timed):
        return False
    slots = {part.name for part in rule.parts() if isinstance(part, Placeholder)}
    if slots:  # A pattern of `discover` needs the join whichever activities fill it.
        rule = candidates([rule], [f"\0{slot}" for slot in slots])[0]
    plan = plan_rules([rule], Circumstances(chronological))
    return any(node.op is Op.ANCHORED for node in plan.value_nodes)


def check_joined_rows(log: Log, needs: Needs) -> None:
    population, rules = log.ungrouped(), needs.checked_rules
    if not any(map(is_correlation, needs.conditions)) and (
        population.chronological or not needs.timed
    ):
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
