"""What each rule and each case costs a specification's confidence."""

from collections.abc import Mapping
from dataclasses import replace

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import (
    ACTIVATED,
    PENDING,
    SUBJECT_ID,
    VIOLATED,
    WEIGHT,
    Unit,
    weight_of,
)
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.formulas import FORMULA
from rconsql.compiler.counting.tables.numbering import verdict_roles
from rconsql.compiler.counting.tables.subjects import ROLE, USED, in_role, list_uses, to_uses
from rconsql.compiler.counting.verdicts import Verdicts
from rconsql.compiler.events.event_table import CASE_ID, TRACE_LENGTH
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import (
    Chain,
    Item,
    Join,
    Query,
    Step,
    extend,
    group,
    join_on,
    select,
)
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.statements.result import ascending, cases_of
from rconsql.compiler.statements.rule_verdicts import (
    confidence,
    total_weight,
    verdicts_at_events,
)
from rconsql.compiler.traces.traces import CASE_LENGTH, COPIES, copies_in
from rconsql.logic.rules import without_sections

COUNTED = (ACTIVATED, VIOLATED)
GAIN = Column("case_gain", "DOUBLE")
_FIRST_USER, _LAST_USER = Column("first_user", "INT"), Column("last_user", "INT")
_NO_RULE, _MANY_RULES = 0, -1
_ONLY_RULES = f"an event's only activated and violated rule: {_NO_RULE} none, {_MANY_RULES} many"


def _only_rule(role: str) -> Sql:
    first = q.call("MIN", q.case((in_role(role), _FIRST_USER)))
    last = q.call("MAX", q.case((in_role(role), _LAST_USER)))
    ways = (q.op(first, "=", last), first), (q.is_present(first), _MANY_RULES)
    return q.case(*ways, otherwise=_NO_RULE)


def _only_rules_by_tables(chain: Chain, labelled: Batches, only_rule: Mapping[str, Column]) -> Step:
    verdicts, uses = verdicts_at_events(chain, labelled), list_uses(chain, labelled.numbering)
    ends = [
        _FIRST_USER.define(q.call("MIN", SUBJECT_ID)),
        _LAST_USER.define(q.call("MAX", SUBJECT_ID)),
    ]
    purpose = "the first and last rule to use each formula"
    users = chain.add("formula_users", purpose, group(uses, [USED, ROLE], ends))
    only = [column.define(_only_rule(role)) for role, column in only_rule.items()]
    rows = group(verdicts, verdicts.keys_without(FORMULA), only, to_uses(users))
    return chain.add("only_rules", _ONLY_RULES, rows)


def _only_rules_directly(chain: Chain, labelled: Verdicts, only_rule: Mapping[str, Column]) -> Step:
    counts = {
        "activator": (ACTIVATED, PENDING),
        "violation": (VIOLATED,),
        "unmet": (VIOLATED, PENDING),
    }
    traces, items = labelled.traces, []
    for role, column in only_rule.items():
        tests = [q.or_(*(of_rule[each] for each in counts[role])) for of_rule in labelled.tests]
        rules = q.fold("+", [q.flag(test) for test in tests])
        first = ((test, number) for number, test in enumerate(tests, start=1))
        items.append(
            column.define(q.case((q.op(rules, ">", 1), _MANY_RULES), *first, otherwise=_NO_RULE))
        )
    if traces.has_all_events:
        rows = select(traces.step, [*traces.step.keys, *items])
    else:
        to_cases = join_on(CASE_ID, traces.step, traces.cases)
        rows = select(traces.step, [TRACE_LENGTH.define(CASE_LENGTH), *items], to_cases)
    return chain.add("only_rules", _ONLY_RULES, rows)


def rule_gains(chain: Chain, request: Request) -> Query:
    """(gain) for each rule, in order: how much the whole's confidence rises without it.

    Dropping a rule changes only the events that it alone activates or alone violates.
    """
    labelled = pipeline.label_log(chain, replace(request, rows=Rows(specifications=False)), COUNTED)
    only_rule = {role: Column(f"only_{role}", "INT") for role in verdict_roles(labelled.plan)}
    if isinstance(labelled, Verdicts):
        step = _only_rules_directly(chain, labelled, only_rule)
    else:
        step = _only_rules_by_tables(chain, labelled, only_rule)
    events = COPIES.define(q.bigint(q.call("SUM", copies_in(step))))
    alike = group(step, [*only_rule.values(), TRACE_LENGTH], [events])
    step = chain.add("alike_events", "those of one weight", alike)
    weighed = group(step, only_rule.values(), [total_weight(chain, step)])
    step = chain.add("only_rule_weights", "their weight", weighed)
    numbers = [(number,) for number in range(1, len(labelled.plan.subjects) + 1)]
    rules = constants(chain, "rules", "a row for each rule", [SUBJECT_ID], numbers)

    def weight(column: Column, *tests: Sql) -> Sql:
        return q.sum_if(q.and_(q.op(column, "!=", _NO_RULE), *tests), WEIGHT)

    whole = confidence(*(weight(column) for column in only_rule.values()))
    without = confidence(*(weight(c, q.op(c, "!=", SUBJECT_ID)) for c in only_rule.values()))
    return select(
        rules,
        [q.named(q.op(without, "-", whole), "gain")],
        Join(step, q.truth(True), "LEFT"),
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
