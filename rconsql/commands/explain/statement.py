"""What each rule and each case costs a specification's confidence."""

from dataclasses import replace

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import (
    ACTIVATED,
    SUBJECT_ID,
    VIOLATED,
    WEIGHT,
    Unit,
    weight_of,
)
from rconsql.compiler.counting.tables.formulas import FORMULA
from rconsql.compiler.counting.tables.numbering import verdict_roles
from rconsql.compiler.counting.tables.subjects import ROLE, USED, in_role, list_uses, to_uses
from rconsql.compiler.events.event_table import CASE_ID
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Item, Join, Query, Step, extend, group, select
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.statements.result import ascending, cases_of
from rconsql.compiler.statements.rule_verdicts import (
    confidence,
    label_rules,
    total_weight,
    verdicts_at_events,
)
from rconsql.compiler.traces.traces import copies_in
from rconsql.logic.rules import without_sections

COUNTED = (ACTIVATED, VIOLATED)
GAIN = Column("case_gain", "DOUBLE")
_FIRST_USER, _LAST_USER = Column("first_user", "INT"), Column("last_user", "INT")
_NO_RULE, _MANY_RULES = 0, -1


def _only_rule(role: str) -> Sql:
    first = q.call("MIN", q.case((in_role(role), _FIRST_USER)))
    last = q.call("MAX", q.case((in_role(role), _LAST_USER)))
    ways = (q.op(first, "=", last), first), (q.is_present(first), _MANY_RULES)
    return q.case(*ways, otherwise=_NO_RULE)


def rule_gains(chain: Chain, request: Request) -> Query:
    """(gain) for each rule, in order: how much the whole's confidence rises without it.

    Dropping a rule changes only the events that it alone activates or alone violates.
    """
    labelled = label_rules(chain, request)
    verdicts, uses = verdicts_at_events(chain, labelled), list_uses(chain, labelled.numbering)
    only_rule = {role: Column(f"only_{role}", "INT") for role in verdict_roles(labelled.plan)}
    ends = [
        _FIRST_USER.define(q.call("MIN", SUBJECT_ID)),
        _LAST_USER.define(q.call("MAX", SUBJECT_ID)),
    ]
    purpose = "the first and last rule to use each formula"
    users = chain.add("formula_users", purpose, group(uses, [USED, ROLE], ends))
    only = [column.define(_only_rule(role)) for role, column in only_rule.items()]
    step = chain.add(
        "only_rules",
        f"an event's only activated and violated rule: {_NO_RULE} none, {_MANY_RULES} many",
        group(verdicts, verdicts.keys_without(FORMULA), only, to_uses(users)),
    )
    weighed = group(step, only_rule.values(), [total_weight(chain, step)])
    step = chain.add("only_rule_weights", "their weight", weighed)

    def weight(column: Column, *tests: Sql) -> Sql:
        return q.sum_if(q.and_(q.op(column, "!=", _NO_RULE), *tests), WEIGHT)

    whole = confidence(*(weight(column) for column in only_rule.values()))
    without = confidence(*(weight(c, q.op(c, "!=", SUBJECT_ID)) for c in only_rule.values()))
    return select(
        uses,
        [q.named(q.op(without, "-", whole), "gain")],
        Join(step, q.truth(True), "LEFT"),
        where=in_role("every_event"),
        group_by=[SUBJECT_ID],
        order_by=ascending(chain, SUBJECT_ID),
    )


def case_gains(chain: Chain, counts: Step) -> Step:
    """The whole's counts for each trace, with the GAIN of leaving out one of its cases."""
    weights = []
    for count in COUNTED:
        in_log = q.over(q.call("SUM", weight_of(chain, q.op(count, "*", copies_in(counts)))))
        rest = q.op(in_log, "-", weight_of(chain, count))
        weights += [count.prefixed("all").define(in_log), count.prefixed("rest").define(rest)]
    step = chain.add("costs", "the log's weights with and without a case", extend(counts, weights))
    without, whole = (confidence(*(c.prefixed(of) for c in COUNTED)) for of in ("rest", "all"))
    gains = extend(step, [GAIN.define(q.op(without, "-", whole))], where=q.op(VIOLATED, ">", 0))
    return chain.add("gains", "what each violating case costs", gains)


def worst_first(chain: Chain) -> list[Sql]:
    return [
        # Rounded, so that the last digits of the weights do not rank cases that are as bad.
        chain.dialect.nulls_last(q.call("ROUND", q.op(GAIN, "*", 1e14)), descending=True),
        chain.dialect.ordered(VIOLATED, descending=True),
    ]


def cost_columns() -> list[Item]:
    return [
        q.named(q.cast(CASE_ID, "TEXT"), "worst_case"),
        q.named(GAIN, "gain"),
        q.named(confidence(*COUNTED), "confidence"),
        q.named(q.bigint(VIOLATED), "violations"),
        q.named(q.bigint(ACTIVATED), "activations"),
    ]


def worst_cases(chain: Chain, request: Request, most: int) -> Query:
    """The `cost_columns` of the cases whose removal helps the most."""
    request = replace(request, rules=without_sections(request.rules), rows=Rows(each_rule=False))
    labelled = pipeline.label_log(chain, request, COUNTED)
    step = case_gains(chain, pipeline.count(chain, labelled, Unit.TRACE, COUNTED))
    cases = cases_of(step, labelled.traces)
    order = [*worst_first(chain), *ascending(chain, cases.order)]
    return select(step, cost_columns(), *cases.joins, order_by=order, limit=most)
