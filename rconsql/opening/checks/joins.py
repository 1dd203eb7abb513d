"""Refuses a case in which a rule would join too many pairs of events."""

from collections.abc import Iterator

from rconsql.compiler.events.totals import needs_pairs
from rconsql.compiler.planning.graph import Op
from rconsql.compiler.planning.joins import PairJoin, plan_joins
from rconsql.compiler.planning.plan import Circumstances, Plan, plan_rules
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.joined_rows import most_pairs
from rconsql.errors import RconsqlError
from rconsql.limits import LIFT_LIMIT, MAX_JOINED_ROWS
from rconsql.logic.candidates import candidates
from rconsql.logic.conditions import is_correlation, totals_in
from rconsql.logic.formulas import Placeholder
from rconsql.logic.rules import Rule
from rconsql.messages import shown
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs, place_of
from rconsql.options.naming import option, with_options


def _slots(rule: Rule) -> set[str]:
    return {part.name for part in rule.parts() if isinstance(part, Placeholder)}


def _joins(rule: Rule, chronological: bool, with_targets: bool) -> Iterator[tuple[Plan, PairJoin]]:
    if not any(map(is_correlation, rule.conditions())) and (chronological or not rule.is_timed):
        return
    if slots := _slots(rule):  # A pattern of `discover` joins whichever activities fill it.
        rule = candidates([rule], [f"\0{slot}" for slot in slots])[0]
    plan = plan_rules([rule], Circumstances(chronological), with_targets=with_targets)
    nodes = [node for node in plan.value_nodes if node.op is Op.ANCHORED]
    for join in plan_joins(plan, nodes, most=len(nodes)):
        yield plan, join


def check_joined_rows(log: Log, needs: Needs, only_sorted: bool) -> None:
    """With `only_sorted`, the joins pass whose pairs are only counted, and so need no memory."""
    population = log.ungrouped()
    if needs.timed:
        _check_paired_totals(log, needs)
    may_need_join = needs.timed and not population.chronological
    if not may_need_join and not any(map(is_correlation, needs.conditions)):
        return  # This spares a large, plain specification a walk through its rules.
    longest = None
    for rule in needs.checked_rules:
        for plan, join in _joins(rule, population.chronological, needs.with_targets):
            if only_sorted and not join.is_nested:
                continue
            longest = longest or log.fetch(checks.longest_case, population).to_pylist()
            if not longest or longest[0]["events"] ** 2 <= MAX_JOINED_ROWS:
                return
            cases = [{"heaviest": longest[0]["longest"], "pairs": longest[0]["events"] ** 2}]
            if not _slots(rule):
                cases = log.fetch(most_pairs, population, plan, join).to_pylist()
            if cases and cases[0]["pairs"] > MAX_JOINED_ROWS:
                case, pairs = cases[0]["heaviest"], round(cases[0]["pairs"])
                raise _refusal(log, place_of(rule), case, pairs, _remedy(rule))


def _remedy(rule: Rule) -> str:
    if any(_joins(rule, chronological=True, with_targets=True)):
        return "use only `same`, one `different` or one comparison such as T.x > A.x"
    return f"order the events by time with {option('order')}"


def _check_paired_totals(log: Log, needs: Needs) -> None:
    for expression, place in needs.expressions.items():
        if any(needs_pairs(log.population, total) for total in totals_in(expression)):
            for case in log.fetch(checks.longest_case, log.ungrouped()).to_pylist():
                if (pairs := case["events"] ** 2 // 2) > MAX_JOINED_ROWS:
                    remedy = "give the column a type of numbers"
                    if not log.population.chronological:
                        remedy = f"order the events by time with {option('order')}"
                    raise _refusal(log, place, case["longest"], pairs, remedy)
            return


def _refusal(log: Log, place: str, case: str, pairs: int, remedy: str) -> RconsqlError:
    return RconsqlError(
        f"{place}: this rule joins pairs of events, and the case {shown(case)} of "
        f"{log.title} has up to {pairs:,} such pairs. The limit is {MAX_JOINED_ROWS:,}. Split that "
        f"case, leave it out with {option('where')}, or {remedy}. {with_options(LIFT_LIMIT)}"
    )
