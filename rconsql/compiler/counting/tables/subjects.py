"""Each subject's counts, from those of the formulas in its roles."""

from dataclasses import replace

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    ACTIVATIONS,
    ALL_TRACES,
    AMOUNTS,
    PENDING,
    PRODUCTS,
    SEVERITIES,
    SUBJECT_ID,
    TARGET_ONLY,
    TOTAL,
    TRACE_COUNTS,
    VIOLATED,
    VIOLATIONS,
    WEIGHT,
    Unit,
    Wanted,
    group_keys,
    product_sums,
    regroup,
)
from rconsql.compiler.counting.tables import formulas
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.formulas import EVENTS, FORMULA, TRACE_COUNT
from rconsql.compiler.counting.tables.numbering import (
    EVERY_EVENT,
    Numbering,
    Roles,
    trace_roles,
    verdict_roles,
)
from rconsql.compiler.counting.tables.values import add_values
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants, unnest
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group, select, union_all
from rconsql.compiler.sql.tree import Column, Definition, Sql

USED = Column("used", "INT")
"""The number of a formula."""
ROLE, _HAS_TARGET = Column("role_id", "INT"), Column("has_target", "INT")
_USED_LIST = Column("used_list", "ARRAY")
_ROLES = ("every_event", *Roles._fields)

_PART, _OWNED = Column("part_id", "INT"), Column("owned_part", "INT")
"""See `_with_products`. A subject's own part has its id, and the activators' parts follow."""
_SOURCE, _ACTIVATOR = Column("source_formula", "INT"), Column("part_activator", "INT")
_PART_ROLE = Column("part_role", "INT")
_IN_ROLE = [Column(f"{role}_events", "BIGINT") for role in ("activator", "violation", "unmet")]
_ACTIVATIONS = Column("shared_events", "BIGINT")


def in_role(role: str) -> Sql:
    """Whether a row of `list_uses` is for this field of Roles."""
    return q.op(ROLE, "=", q.explained(q.sql(_ROLES.index(role) + 1), role))


def list_uses(chain: Chain, numbering: Numbering) -> Step:
    """A row (SUBJECT_ID, USED) for each role that a subject fills."""
    # The roles that nobody fills are left out of the table, which can have 500,000 rows.
    width = max(at for roles in numbering.subjects for at, used in enumerate(roles, 1) if used)
    roles = {field: Column(f"{field}_formula", "INT") for field in Roles._fields[:width]}
    step = constants(
        chain,
        "subjects",
        "the formulas of each specification and rule",
        [SUBJECT_ID, *roles.values()],
        [(number, *used[:width]) for number, used in enumerate(numbering.subjects, start=1)],
    )
    has_target = q.flag(q.op(roles["target"], ">", 0)) if "target" in roles else q.sql(0)
    listed = _USED_LIST.define(q.array([EVERY_EVENT, *roles.values()]))
    step = chain.add(
        "role_lists",
        f"formula {EVERY_EVENT} holds at every event",
        select(step, [SUBJECT_ID, _HAS_TARGET.define(has_target), listed]),
    )
    each_role = unnest(chain, step, [SUBJECT_ID, _HAS_TARGET], {USED: _USED_LIST}, ROLE)
    step = chain.add("role_rows", "one row a role", each_role)
    filled = select(step, step.columns, where=q.op(USED, ">", 0))
    return chain.add("uses", "the roles that are filled", filled)


def to_uses(uses: Step) -> Join:
    return Join(uses, q.op(FORMULA, "=", USED))


def count_by_tables(
    chain: Chain, labelled: Batches, unit: Unit, wanted: Wanted, membership: Step | None
) -> Step:
    needed = _counted_formulas(labelled, unit, wanted)
    if unit is Unit.EVENT:
        step = formulas.at_events(chain, labelled, needed)
    elif unit is Unit.TRACE:
        step = formulas.in_traces(chain, labelled, needed)
    else:
        step = _in_log(chain, labelled, needed, wanted, membership)
    counts = _counts(labelled.plan, WEIGHT if unit is Unit.LOG else EVENTS)
    by_subject = group(
        step,
        [*step.keys_without(FORMULA), SUBJECT_ID],
        [each for each in counts if each.column in (TOTAL, *wanted)],
        to_uses(list_uses(chain, labelled.numbering)),
    )
    step = chain.add("counts", "exact counts for each specification and rule", by_subject)
    if any(column in wanted for column in PRODUCTS):
        step = _with_products(chain, labelled, step, wanted, membership)
    if any(column in wanted for column in (*AMOUNTS, *SEVERITIES)):
        step = add_values(chain, labelled, step, unit, wanted, membership)
    return step


def _counted_formulas(labelled: Batches, unit: Unit, wanted: Wanted) -> set[int]:
    numbering = labelled.numbering
    if unit is Unit.EVENT and ACTIVATED not in wanted:
        # A list of violations has no use for the events at which all is well.
        return numbering.in_roles("violation", "unmet")
    if set(wanted) <= {TOTAL, *TRACE_COUNTS}:
        return {EVERY_EVENT}
    return {EVERY_EVENT} | numbering.in_roles(
        *verdict_roles(labelled.plan), "target", "not_target_only"
    )


def _in_log(
    chain: Chain, labelled: Batches, needed: set[int], wanted: Wanted, membership: Step | None
) -> Step:
    numbering, traces = labelled.numbering, labelled.traces
    regrouped = [
        batch._replace(
            traces=replace(batch.traces, step=regroup(chain, batch.traces.step, traces, membership))
        )
        for batch in labelled.batches
    ]
    labelled, groups = replace(labelled, batches=regrouped), group_keys(traces, membership)
    events = formulas.in_log(chain, labelled, needed, groups)
    if not any(column in wanted for column in TRACE_COUNTS):
        return events
    in_traces = numbering.in_roles(*trace_roles(labelled.plan).values())
    in_traces.update([EVERY_EVENT] if ALL_TRACES in wanted else [])
    whole_traces = formulas.traces_with(chain, labelled, in_traces, groups)
    both = [
        select(events, [*events.keys, WEIGHT, EVENTS, TRACE_COUNT.define(0)]),
        select(whole_traces, [*events.keys, WEIGHT.define(0), EVENTS.define(0), TRACE_COUNT]),
    ]
    return chain.add("with_traces", "the counts of events and of traces", union_all(both))


def total_in(role: str, count: Column) -> Sql:
    return q.sum_if(in_role(role), count)


def _counts(plan: Plan, count: Column) -> list[Definition]:
    unmet = "unmet" if plan.has_open_cases else "violation"

    def satisfied(of: Column) -> Sql:
        return q.op(total_in("activator", of), "-", total_in(unmet, of))

    def activated(of: Column) -> Sql:
        if not plan.has_open_cases:
            return total_in("activator", of)
        return q.op(satisfied(of), "+", total_in("violation", of))

    total, has_target = total_in("every_event", count), q.op(q.call("MAX", _HAS_TARGET), "=", 1)
    target_only = q.case(
        (has_target, q.op(total_in("target", count), "-", satisfied(count))),
        otherwise=q.op(total, "-", total_in("not_target_only", count)),
    )
    return [
        TOTAL.define(total),
        ACTIVATED.define(activated(count)),
        VIOLATED.define(total_in("violation", count)),
        TARGET_ONLY.define(target_only),
        PENDING.define(q.op(total_in(unmet, EVENTS), "-", total_in("violation", EVENTS))),
        ACTIVATIONS.define(activated(EVENTS)),
        VIOLATIONS.define(total_in("violation", EVENTS)),
        ALL_TRACES.define(total_in("every_event", TRACE_COUNT)),
        *(column.define(total_in(role, TRACE_COUNT)) for column, role in trace_roles(plan).items()),
    ]


def _with_products(
    chain: Chain, labelled: Batches, counts: Step, wanted: Wanted, membership: Step | None
) -> Step:
    """Adds the sums of squares and products to a log's counts, with no row for each trace and rule.

    Most traces violate few rules. Where a rule is met, only the square of its activations counts,
    and all rules with the same activator share that. So a subject's sums have two parts: its
    activator's, and its own from the traces in which it is unmet.
    """
    subjects, groups = labelled.numbering.subjects, group_keys(labelled.traces, membership)
    step = regroup(chain, _parts_in_traces(chain, labelled), labelled.traces, membership)
    _, violated, unmet = _IN_ROLE
    pending = q.op(unmet, "-", violated) if labelled.plan.has_open_cases else q.sql(0)
    activated = q.op(_ACTIVATIONS, "-", pending)
    # Pending events are no activations, so a subject's own part takes back some of the square.
    square = q.op(_ACTIVATIONS, "*", _ACTIVATIONS)
    taken_back = q.op(q.op(activated, "*", activated), "-", square)
    products = [
        q.case((q.op(_PART, ">", len(subjects)), square), otherwise=taken_back),
        q.op(activated, "*", violated),
        q.op(violated, "*", violated),
    ]
    sums = {c: sql for c, sql in product_sums(chain, step, products).items() if c in wanted}
    summed = group(step, [*groups, _PART], [column.define(sql) for column, sql in sums.items()])
    step = chain.add("part_products", "the sums of each part", summed)

    owned = [
        (subject, part)
        for subject, roles in enumerate(subjects, start=1)
        for part in (subject, len(subjects) + roles.activator)
    ]
    owners = constants(chain, "owners", "each subject's two parts", [SUBJECT_ID, _OWNED], owned)
    keys, plain = [*groups, SUBJECT_ID], [c for c in counts.columns if c not in counts.keys]
    to_owners = Join(owners, q.op(_PART, "=", _OWNED))
    both = [
        select(counts, [*keys, *plain, *(column.define(0) for column in sums)]),
        select(step, [*keys, *(column.define(0) for column in plain), *sums], to_owners),
    ]
    step = chain.add("with_products", "the counts and their products", union_all(both))
    totals = [column.define(q.call("SUM", column)) for column in (*plain, *sums)]
    return chain.add("log_counts", "in one row", group(step, keys, totals))


def _parts_in_traces(chain: Chain, labelled: Batches) -> Step:
    """For each trace and part that has events there: those in each role, and _ACTIVATIONS."""
    subjects, roles = labelled.numbering.subjects, verdict_roles(labelled.plan)
    rows = {
        (getattr(of, role), of.activator, place, subject if place else len(subjects) + of.activator)
        for subject, of in enumerate(subjects, start=1)
        for place, role in enumerate(roles)
    }
    columns = [_SOURCE, _ACTIVATOR, _PART_ROLE, _PART]
    parts = constants(chain, "parts", "the formulas of each part", columns, sorted(rows))
    step = formulas.in_traces(chain, labelled, labelled.numbering.in_roles(*roles))
    trace = step.keys_without(FORMULA)
    events = [
        column.define(q.bigint(q.sum_if(q.op(_PART_ROLE, "=", place), EVENTS)))
        for place, column in enumerate(_IN_ROLE)
    ]
    to_parts = Join(parts, q.op(FORMULA, "=", _SOURCE))
    counted = group(step, [*trace, _ACTIVATOR, _PART], events, to_parts)
    step = chain.add("part_counts", "each part's events in each trace", counted)
    shared = _ACTIVATIONS.define(q.over(q.call("MAX", _IN_ROLE[0]), [*trace, _ACTIVATOR]))
    return chain.add("part_activations", "with those of its activator", extend(step, [shared]))
