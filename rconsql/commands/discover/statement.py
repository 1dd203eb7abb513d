"""The statements of `discover` and `sweep`, each over many candidate rules at once."""

from rconsql.compiler.counting.counts import (
    ACTIVATED_TRACES,
    SUBJECT_ID,
    VIOLATED_TRACES,
    WEIGHT,
)
from rconsql.compiler.counting.tables import formulas
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.formulas import FORMULA, TRACE_COUNT
from rconsql.compiler.counting.tables.numbering import Roles, trace_roles, verdict_roles
from rconsql.compiler.counting.tables.subjects import USED, in_role, list_uses, to_uses, total_in
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, group, join_on, select, union_all
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.statements.result import ascending
from rconsql.compiler.statements.rule_verdicts import (
    confidence,
    label_rules,
    total_weight,
    verdicts_at_events,
)

SWEEP_STEPS = 20

_FORMULAS = Column("formulas", "ARRAY")
_LEVEL, _LOWEST = Column("rule_level", "INT"), Column("lowest", "INT")
_MINED = Column("mined", "BIGINT")
_NO_LEVEL = -1


def event_classes(chain: Chain, request: Request) -> tuple[Query, list[Roles]]:
    """(formulas, weight) of each class of events that the rules treat alike; each rule's roles."""
    labelled = label_rules(chain, request)
    verdicts = verdicts_at_events(chain, labelled)
    dialect, comma = chain.dialect, q.text(",")
    listed = _FORMULAS.define(dialect.collected(q.sql(FORMULA), [FORMULA], comma))
    signatures = group(verdicts, verdicts.keys_without(FORMULA), [listed])
    step = chain.add("signatures", "what holds at each event", signatures)
    classes = group(step, [_FORMULAS], [total_weight(chain, step)])
    if dialect.uncollect_integers:
        array = _FORMULAS.define(dialect.fill(dialect.uncollect_integers, _FORMULAS, comma))
        classes = select(chain.add("classes", "with their lists as text", classes), [array, WEIGHT])
    return classes, labelled.numbering.subjects


def sweep_query(chain: Chain, request: Request) -> Query:
    """(threshold, rules, confidence) of the specification mined at each trace confidence.

    A rule's level is the highest threshold that it passes. An event is activated, or violated, at
    every threshold up to the highest level of the rules that activate, or violate, it.
    """
    labelled = label_rules(chain, request, [ACTIVATED_TRACES, VIOLATED_TRACES])
    uses = list_uses(chain, labelled.numbering)
    levels = _levels(chain, labelled, uses)
    bests = {role: Column(f"best_{role}", "INT") for role in verdict_roles(labelled.plan)}
    of_formulas = [
        best.define(q.call("MAX", q.case((in_role(role), _LEVEL), otherwise=_NO_LEVEL)))
        for role, best in bests.items()
    ]
    step = chain.add(
        "best",
        "the highest level of the rules that use each formula",
        group(uses, [USED], of_formulas, join_on(SUBJECT_ID, uses, levels)),
    )
    verdicts = verdicts_at_events(chain, labelled)
    reach = {best.prefixed("event"): best for best in bests.values()}
    of_events = [column.define(q.call("MAX", best)) for column, best in reach.items()]
    step = chain.add(
        "reach",
        "and of those that activate and violate each event",
        group(verdicts, verdicts.keys_without(FORMULA), of_events, to_uses(step)),
    )

    no_rules = [_LEVEL.define(_NO_LEVEL), _MINED.define(0)]
    no_events = [*(column.define(_NO_LEVEL) for column in reach), WEIGHT.define(0)]
    both = [
        group(step, reach, [total_weight(chain, step), *no_rules]),
        select(levels, [*no_events, _LEVEL, _MINED.define(q.count_rows())], group_by=[_LEVEL]),
    ]
    step = chain.add("by_level", "events and rules by level", union_all(both))
    each_step = [(number,) for number in range(SWEEP_STEPS + 1)]
    weights = [q.sum_if(q.op(column, ">=", _LOWEST), WEIGHT) for column in reach]
    return select(
        constants(chain, "thresholds", "the thresholds", [_LOWEST], each_step),
        [
            q.named(q.op(q.double(_LOWEST), "/", SWEEP_STEPS), "threshold"),
            q.named(q.bigint(q.sum_if(q.op(_LEVEL, ">=", _LOWEST), _MINED)), "rules"),
            q.named(confidence(*weights), "confidence"),
        ],
        Join(step, q.truth(True), "LEFT"),
        group_by=[_LOWEST],
        order_by=ascending(chain, _LOWEST),
    )


def _levels(chain: Chain, labelled: Batches, uses: Step) -> Step:
    """The level of each rule that is activated somewhere."""
    roles = trace_roles(labelled.plan)
    step = formulas.traces_with(chain, labelled, labelled.numbering.in_roles(*roles.values()), [])
    counts = [column.define(total_in(role, TRACE_COUNT)) for column, role in roles.items()]
    step = chain.add("counts", "of each rule", group(step, [SUBJECT_ID], counts, to_uses(uses)))
    fulfilling = q.bigint(q.op(q.op(ACTIVATED_TRACES, "-", VIOLATED_TRACES), "*", SWEEP_STEPS))
    level = chain.dialect.fill(chain.dialect.quotient, fulfilling, q.bigint(ACTIVATED_TRACES))
    levels = select(
        step,
        [SUBJECT_ID, _LEVEL.define(q.cast(level, "INT"))],
        where=q.op(ACTIVATED_TRACES, ">", 0),
    )
    return chain.add("levels", "trace confidence in whole steps, so a threshold is exact", levels)
