"""What each rule and each case costs a specification's confidence."""

from dataclasses import replace

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.cells import ACTIVATOR, VIOLATION
from rconsql.compiler.chain import Chain
from rconsql.compiler.queries import Query, Request, of
from rconsql.compiler.sqltree import Operand, Sql
from rconsql.compiler.tallies import weight_of

_ROLES = {"activator": ACTIVATOR, "violator": VIOLATION}


def confidence(activated: Operand, violated: Operand) -> Sql:
    satisfied = q.double(q.op(activated, "-", violated))
    return q.op(satisfied, "/", q.call("NULLIF", q.double(activated), 0))


def rule_gains(chain: Chain, request: Request) -> exp.Select:
    """(gain) for each rule, in order: how much the whole's confidence rises without it.

    Dropping a rule changes only the events that it alone activates or alone violates.
    """
    query = Query(chain, replace(request, specifications=False))
    holding, keys = query.tallies.at_events(query.cells.verdict_formulas())
    ends = [q.named(q.call(f, "subject_id"), f"{f.lower()}_user") for f in ("MIN", "MAX")]
    users = q.select(["used", "role", *ends], query.cells.uses, group_by=["used", "role"])
    step = chain.add("users", "the first and last rule to use each formula", users)

    def sole(role: int) -> Sql:
        first = q.call("MIN", q.case((q.op("role", "=", role), "min_user")))
        last = q.call("MAX", q.case((q.op("role", "=", role), "max_user")))
        return q.case((q.op(first, "=", last), first), (q.is_present(first), -1), otherwise=0)

    events = q.select(
        [*keys, *(q.named(sole(role), name) for name, role in _ROLES.items())],
        holding,
        q.join(q.table(step), q.op("formula", "=", "used")),
        group_by=keys,
    )
    step = chain.add(
        "blamed", "an event's only activated and violated rule: 0 none, -1 many", events
    )
    weight = q.named(q.call("SUM", weight_of(chain, "copies")), "weight")
    step = chain.add("blame", "their weight", q.select([*_ROLES, weight], step, group_by=_ROLES))

    def weight_with(name: str, *others: Sql) -> Sql:
        return q.sum_if(q.and_(q.op(name, "!=", 0), *others), "weight")

    whole = confidence(*(weight_with(name) for name in _ROLES))
    without = confidence(*(weight_with(n, q.op(n, "!=", "named_id")) for n in _ROLES))
    return q.select(
        [q.named(q.op(without, "-", whole), "gain")],
        query.cells.names,
        q.join(q.table(step), q.truth(True), "LEFT"),
        group_by=["named_id"],
        order_by=[chain.dialect.ordered("named_id")],
    )


def worst_cases(chain: Chain, request: Request, most: int) -> exp.Select:
    """(case_id, gain, confidence, violations) of the cases whose removal helps the whole most."""
    rules = [replace(rule, section=None) for rule in request.rules]
    query = Query(chain, replace(request, rules=rules, each_rule=False))
    counts, _ = query.cells.trace_counts()
    columns: list[Operand] = ["trace_id", "activated", "violated"]
    for amount in ("activated", "violated"):
        in_log = q.over(q.call("SUM", weight_of(chain, q.op(amount, "*", "copies"))))
        rest = q.op(in_log, "-", weight_of(chain, amount))
        columns += [q.named(in_log, f"all_{amount}"), q.named(rest, f"rest_{amount}")]
    step = chain.add(
        "costs", "the log's weights with and without a case", q.select(columns, counts)
    )
    without, whole = (
        confidence(of(f"{part}_activated"), of(f"{part}_violated")) for part in ("rest", "all")
    )
    gain = q.op(without, "-", whole)
    join, case_id, case_order = query.with_cases()
    return q.select(
        [
            q.named(q.cast(case_id, "TEXT"), "worst_case"),
            q.named(gain, "gain"),
            q.named(confidence(of("activated"), of("violated")), "confidence"),
            q.named(q.bigint(of("violated")), "violations"),
        ],
        q.table(step, "r"),
        join,
        where=q.op(of("violated"), ">", 0),
        order_by=[
            # Rounded, so that the last digits of the weights do not rank cases that are as bad.
            chain.dialect.nulls_last(q.call("ROUND", q.op(gain, "*", 1e14)), descending=True),
            chain.dialect.ordered(of("violated"), descending=True),
            *query.order(case_order),
        ],
        limit=most,
    )
