"""The sums of amounts and severities, from a row for each event and formula that holds at it.

Subjects share a sum where they can, as all rules with one activator and one amount do.
"""

from dataclasses import replace

from rconsql.compiler.counting.counts import (
    AMOUNTS,
    SEVERITIES,
    SUBJECT_ID,
    Unit,
    Wanted,
    group_keys,
    merged,
    regroup,
    weight_of,
)
from rconsql.compiler.counting.tables import formulas
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.formulas import FORMULA
from rconsql.compiler.counting.values import ValueSum, value_sums
from rconsql.compiler.events.event_table import CASE_ID, POSITION
from rconsql.compiler.planning.plan import Subject
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Step, group
from rconsql.compiler.sql.tree import Column

_SUM, _SHARED, _SOURCE, _EFFECT, _AMOUNT, _SEVERITY, _COUNT = (
    Column(f"value_{name}", "INT")
    for name in ("sum", "shared_sum", "formula", "effect", "amount", "severity", "count")
)
_VALUE, _TOTAL = Column("event_value", "DECIMAL(38, 0)"), Column("value_total", "DECIMAL(38, 0)")
_GIVES, _IS_PENDING, _IS_VIOLATED = 1, 2, 3
"""What a formula does where it holds. If the greatest is _IS_PENDING, the event adds nothing."""

_Source = tuple[int, int, int, int]
"""A formula's number, its effect, the number of its amount, and its severity. One of these is 0."""


def _sources(labelled: Batches, subject: Subject, of: ValueSum) -> tuple[_Source, ...]:
    graph, numbers = labelled.plan.graph, labelled.numbering.of_rules
    amounts, sources = list(labelled.traces.amounts.values()), set()
    for value, rules in of.rules.items():
        worth = (0, value) if isinstance(value, int) else (amounts.index(value) + 1, 0)
        for each in rules:
            node = each.formulas.violation if of.of_violations else each.formulas.activation(graph)
            sources.add((numbers[node], _GIVES, *worth))
    if sources and labelled.plan.has_open_cases and subject.rules[1:] and not of.of_violations:
        for each in subject.rules:
            sources.add((numbers[each.formulas.pending(graph)], _IS_PENDING, 0, 0))
            sources.add((numbers[each.formulas.violation], _IS_VIOLATED, 0, 0))
    return tuple(sorted(sources))


def add_values(
    chain: Chain,
    labelled: Batches,
    counts: Step,
    unit: Unit,
    wanted: Wanted,
    membership: Step | None,
) -> Step:
    """The counts with the AMOUNTS and SEVERITIES that are wanted. The traces are cases."""
    traces, columns = labelled.traces, [c for c in (*AMOUNTS, *SEVERITIES) if c in wanted]
    sums: dict[tuple[_Source, ...], int] = {}
    shares = [
        (
            number,
            columns.index(each.column),
            sums.setdefault(_sources(labelled, subject, each), len(sums)),
        )
        for number, subject in enumerate(labelled.plan.subjects, start=1)
        for each in value_sums(subject, traces, wanted)
    ]
    rows = [(number, *source) for sources, number in sums.items() for source in sources]
    listed = [_SUM, _SOURCE, _EFFECT, _AMOUNT, _SEVERITY]
    sources = constants(chain, "value_sources", "the formulas of each sum", listed, rows)
    # A batch that only unites the others has no amounts, and none of these formulas.
    batches = [
        batch._replace(traces=batch.traces.carrying(traces.amounts.values()))
        for batch in labelled.batches
    ]
    step = formulas.at_events(chain, replace(labelled, batches=batches), {row[1] for row in rows})
    step = regroup(chain, step, traces, membership)

    severity = weight_of(chain, _SEVERITY) if unit is Unit.LOG else q.sql(_SEVERITY)
    amounts = ((q.op(_AMOUNT, "=", n), c) for n, c in enumerate(traces.amounts.values(), start=1))
    value = q.case(*amounts, (q.op(_SEVERITY, ">", 0), q.cast(severity, _VALUE.type)))
    counted = q.op(q.call("MAX", _EFFECT), "!=", _IS_PENDING)
    groups = group_keys(traces, membership) + ([CASE_ID] if unit is Unit.TRACE else [])
    greatest = _VALUE.define(q.case((counted, q.call("MAX", value))))
    to_sources = Join(sources, q.op(FORMULA, "=", _SOURCE))
    of_events = group(step, [*groups, CASE_ID, POSITION, _SUM], [greatest], to_sources)
    step = chain.add("event_values", "the greatest value at each event", of_events)
    totals = group(
        step, [*groups, _SUM], [_TOTAL.define(q.call("SUM", _VALUE))], where=q.is_present(_VALUE)
    )
    step = chain.add("value_totals", "each sum", totals)

    owners = constants(
        chain, "value_owners", "each subject's sums", [SUBJECT_ID, _COUNT, _SHARED], shares
    )
    own = [c.define(q.sum_if(q.op(_COUNT, "=", at), _TOTAL)) for at, c in enumerate(columns)]
    by_subject = group(step, [*groups, SUBJECT_ID], own, Join(owners, q.op(_SUM, "=", _SHARED)))
    return merged(
        chain, counts, chain.add("subject_values", "in a row for each subject", by_subject)
    )
