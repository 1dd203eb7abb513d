"""Statements over many candidate rules at once."""

from dataclasses import replace

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.blame import confidence
from rconsql.compiler.cells import ACTIVATOR, VIOLATION
from rconsql.compiler.chain import Chain
from rconsql.compiler.plan import Subject
from rconsql.compiler.queries import Query, Request
from rconsql.compiler.sqltree import Sql
from rconsql.compiler.tallies import weight_of
from rconsql.compiler.traces import Detail

SWEEP_STEPS = 20


def candidate_measures(chain: Chain, request: Request) -> exp.Select:
    """The measures of each rule, in order. The rules' names stay out of the statement."""
    query = Query(chain, replace(request, specifications=False), request.log_detail)
    step, columns = query.log_measures()
    named = [q.named(column, measure.name) for column, measure in columns.items()]
    return q.select(named, step, order_by=[chain.dialect.ordered("subject_id")])


def event_classes(chain: Chain, request: Request) -> tuple[exp.Select, list[Subject]]:
    """(formulas, weight) of each class of events that the rules treat alike, and the rules."""
    query = Query(chain, replace(request, specifications=False))
    holding, keys = query.tallies.at_events(query.cells.verdict_formulas())
    formulas = q.named(
        chain.dialect.collected(q.column("formula"), [q.column("formula")]), "formulas"
    )
    step = chain.add(
        "signatures",
        "what holds at each event",
        q.select([*keys, formulas], holding, group_by=keys),
    )
    weight = q.named(q.call("SUM", weight_of(chain, "copies")), "weight")
    return q.select(["formulas", weight], step, group_by=["formulas"]), query.tallies.plan.subjects


def sweep_query(chain: Chain, request: Request) -> exp.Select:
    """(threshold, rules, confidence) of the specification mined at each trace confidence.

    A rule's level is the highest threshold that it passes. An event is activated, or violated, at
    every threshold up to the highest level of the rules that activate, or violate, it.
    """
    query = Query(chain, replace(request, specifications=False), Detail.BITS)
    formulas = query.cells.verdict_formulas()
    levels = _levels(query, formulas)
    best = q.select(
        ["used", *(q.named(_best(role), name) for name, role in _ROLES.items())],
        query.cells.uses,
        q.join(q.table(levels), q.op("subject_id", "=", "mined_id")),
        group_by=["used"],
    )
    step = chain.add("best", "the highest level of the rules that use each formula", best)
    holding, keys = query.tallies.at_events(formulas)
    uses = q.join(q.table(step), q.op("formula", "=", "used"))
    highest = [q.named(q.call("MAX", name), f"event_{name}") for name in _ROLES]
    events = q.select([*keys, *highest], holding, uses, group_by=keys)
    step = chain.add("reach", "and of those that activate and violate each event", events)

    reaches = [f"event_{name}" for name in _ROLES]
    weight = q.named(q.call("SUM", weight_of(chain, "copies")), "weight")
    none = [q.named(-1, reach) for reach in reaches]
    both = [
        q.select(
            [*reaches, weight, q.named(-1, "rule_level"), q.named(0, "mined")],
            step,
            group_by=reaches,
        ),
        q.select(
            [*none, q.named(0, "weight"), "rule_level", q.named(q.count_rows(), "mined")],
            levels,
            group_by=["rule_level"],
        ),
    ]
    step = chain.add("by_level", "events and rules by level", q.union_all(both))
    thresholds = chain.constants(
        "thresholds", "the thresholds", ["lowest"], [(n,) for n in range(SWEEP_STEPS + 1)]
    )
    weights = [q.sum_if(q.op(reach, ">=", "lowest"), "weight") for reach in reaches]
    return q.select(
        [
            q.named(q.op(q.double("lowest"), "/", SWEEP_STEPS), "threshold"),
            q.named(q.bigint(q.sum_if(q.op("rule_level", ">=", "lowest"), "mined")), "rules"),
            q.named(confidence(*weights), "confidence"),
        ],
        thresholds,
        q.join(q.table(step), q.truth(True), "LEFT"),
        group_by=["lowest"],
        order_by=[chain.dialect.ordered("lowest")],
    )


_ROLES = {"activating": ACTIVATOR, "violating": VIOLATION}


def _best(role: int) -> Sql:
    return q.call("MAX", q.case((q.op("role", "=", role), "rule_level"), otherwise=-1))


def _levels(query: Query, formulas: set[int]) -> str:
    """A step (mined_id, rule_level) of the rules that are activated somewhere."""
    chain = query.chain
    step = query.cells.counts(query.tallies.traces_with(formulas), [], "trace_count")
    fulfilling = q.bigint(q.op(q.op("activated", "-", "violated"), "*", SWEEP_STEPS))
    level = chain.dialect.fill(chain.dialect.quotient, fulfilling, q.bigint("activated"))
    levels = q.select(
        [q.named("subject_id", "mined_id"), q.named(q.cast(level, "INT"), "rule_level")],
        step,
        where=q.op("activated", ">", 0),
    )
    return chain.add("levels", "trace confidence in whole steps, so a threshold is exact", levels)
