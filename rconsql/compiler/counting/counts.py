"""The counts that this stage hands to the next, and the steps that both ways of counting share."""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from math import lcm
from typing import NamedTuple

from rconsql.compiler.events.event_table import CODE, POSITION, TRACE_LENGTH
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, group, join_on, select, union_all
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.compiler.traces.traces import MEMBERS, Traces, copies_in


class Unit(Enum):
    """What a row of counts is about, beside its subject."""

    EVENT = auto()
    TRACE = auto()
    LOG = auto()
    """All traces of one group."""


SUBJECT_ID = Column("subject_id", "INT")
"""The subject's place in the plan, from 1."""

# The four cells follow from these. They count events or, for a log, add up the events' weights.
TOTAL = Column("total", "DECIMAL(38, 0)")
ACTIVATED = Column("activated", "DECIMAL(38, 0)")
VIOLATED = Column("violated", "DECIMAL(38, 0)")
TARGET_ONLY = Column("target_only", "DECIMAL(38, 0)")
"""The events that meet the target without being activated."""

PENDING = Column("pending", "BIGINT")
"""A plain number of events, which only open cases have. They are not among the ACTIVATED."""

# A log has these plain numbers too, if they are wanted.
ACTIVATIONS = Column("activations", "BIGINT")
ALL_TRACES = Column("all_traces", "BIGINT")
"""It usually follows from TOTAL, but not where events are grouped and so split their traces."""
VIOLATIONS = Column("violations", "BIGINT")
ACTIVATED_TRACES = Column("activated_traces", "BIGINT")
VIOLATED_TRACES = Column("violated_traces", "BIGINT")

# A specification has the greatest value of its rules that are activated, or violated, at an event.
AMOUNTS = (
    Column("activated_amount", "DECIMAL(38, 0)"),
    Column("violated_amount", "DECIMAL(38, 0)"),
)
"""Plain sums over the events, of their amounts times AMOUNT_UNIT."""
SEVERITIES = (ACTIVATED.prefixed("severely"), VIOLATED.prefixed("severely"))
"""As ACTIVATED and VIOLATED, where an event counts as many times as its severity says."""
WAITS = tuple(Column(f"wait_{name}", "DOUBLE") for name in ("mean", "median", "p90", "max"))


class Products(NamedTuple):
    """Sums over cases of products of two of a case's counts. Variances follow from them."""

    activated_squared: Column
    activated_by_violated: Column
    violated_squared: Column


EVENT_PRODUCTS = Products(*(Column(name, "DECIMAL(38, 0)") for name in Products._fields))
WEIGHT_PRODUCTS = Products(*(column.prefixed("weighed") for column in EVENT_PRODUCTS))
"""Here each count is a share of its trace's length, and TRACE_WEIGHT stands for 1."""

PRODUCTS = (*EVENT_PRODUCTS, *WEIGHT_PRODUCTS)
CELL_COUNTS = (TOTAL, ACTIVATED, VIOLATED, TARGET_ONLY)
TRACE_COUNTS = (ALL_TRACES, ACTIVATED_TRACES, VIOLATED_TRACES)
Wanted = Collection[Column]
"""Those of the columns above that a later stage reads. TOTAL is always there."""

TRACE_WEIGHT = 42 * lcm(*range(1, 43))
"""The weight of one trace, which its events share equally.

Weights are integers, so sums do not depend on the order of rows, and an empty cell is exactly 0
after a subtraction. This one fits 63 bits, and is divisible by every length up to 42.
"""
WEIGHT = Column("weight", "DECIMAL(38, 0)")
WEIGHT_MEANING = f"a case's events share the weight {TRACE_WEIGHT}; whole numbers keep sums exact"


def weight_of(chain: Chain, events: Operand, among: Operand = TRACE_LENGTH) -> Sql:
    """The weight of so many of a trace's events."""
    share = chain.dialect.fill(chain.dialect.quotient, TRACE_WEIGHT, among)
    each = q.cast(share, "DECIMAL(19, 0)")
    return each if events == 1 else _times(events, each)


def _times(events: Operand, weight: Operand) -> Sql:
    return q.op(q.cast(events, "DECIMAL(18, 0)"), "*", weight)


def group_keys(traces: Traces, membership: Step | None) -> list[Column]:
    further = membership.keys_without(traces.id) if membership else ()
    return [*traces.events.all_groups, *further]


def unit_keys(step: Step, unit: Unit) -> tuple[Column, ...]:
    """Of the keys of a step with a row for each event, those of an event or a trace."""
    return step.keys_without(CODE) if unit is Unit.EVENT else step.keys_without(CODE, POSITION)


def regroup(chain: Chain, step: Step, traces: Traces, membership: Step | None) -> Step:
    """The step's rows, once for each further group that some cases of their trace are in.

    The keys of `membership` are the trace's id and those groups, and it has MEMBERS.
    """
    if membership is None:
        return step
    further = [*membership.keys_without(traces.id), MEMBERS]
    joined = extend(step, further, join_on(traces.id, step, membership))
    regrouped = chain.add("regrouped", "each trace once for each of its groups", joined)
    return regrouped.keyed([*step.keys, *further])


def with_activations(chain: Chain, counts: Step) -> Step:
    """Where events are grouped, most groups activate only some rules. The other rows go."""
    any_event = q.or_(
        *(q.op(column, ">", 0) for column in (ACTIVATED, PENDING) if column in counts)
    )
    return chain.add("activating", "groups that activate the rule", extend(counts, where=any_event))


def add_up(chain: Chain, counts: Step, groups: list[Column], wanted: Wanted) -> Step:
    """From the counts of traces, with the WEIGHT of one of their events, to those of the log."""
    copies = copies_in(counts)

    def times_copies(count: Column) -> Sql:
        return q.sql(count) if copies == 1 else q.op(count, "*", copies)

    sums = {c: q.call("SUM", _times(times_copies(c), WEIGHT)) for c in (*CELL_COUNTS, *SEVERITIES)}
    sums |= {column: q.call("SUM", column) for column in AMOUNTS}
    events = {ACTIVATIONS: ACTIVATED, VIOLATIONS: VIOLATED, PENDING: PENDING}
    sums |= {column: q.call("SUM", times_copies(count)) for column, count in events.items()}
    sums[ALL_TRACES] = q.call("SUM", copies)
    sums[ACTIVATED_TRACES] = q.sum_if(q.op(ACTIVATED, ">", 0), copies)
    sums[VIOLATED_TRACES] = q.sum_if(q.op(VIOLATED, ">", 0), copies)
    factors = [(ACTIVATED, ACTIVATED), (ACTIVATED, VIOLATED), (VIOLATED, VIOLATED)]
    sums |= product_sums(chain, counts, [q.op(q.bigint(a), "*", q.bigint(b)) for a, b in factors])
    items = [column.define(sql) for column, sql in sums.items() if column in (TOTAL, *wanted)]
    return chain.add("log_counts", WEIGHT_MEANING, group(counts, [*groups, SUBJECT_ID], items))


def add_up_parts(chain: Chain, parts: Sequence[Step]) -> Step:
    """From the counts of parts of a log to those of the log. Its keys have the last's names."""
    keys, counts = parts[-1].keys, [c for c in parts[-1].columns if c not in parts[-1].keys]
    stacked = [
        select(
            part, [*(key.define(own) for key, own in zip(keys, part.keys, strict=True)), *counts]
        )
        for part in parts
    ]
    step = chain.add("part_counts", "those of each part of the log", union_all(stacked))
    sums = [column.define(q.call("SUM", column)) for column in counts]
    return chain.add("whole_counts", "their sums", group(step, keys, sums))


def merged(chain: Chain, counts: Step, further: Step) -> Step:
    """The counts, with the other columns of the step's row that has their keys, if there is one.

    A join would lose the groups whose value is NULL. Where there is no row, a sum is 0.
    """
    keys = further.keys
    ours, theirs = ([c for c in step.columns if c not in keys] for step in (counts, further))

    def blanks(columns: list[Column]) -> list[Definition]:
        return [c.define(q.double(q.null()) if c in WAITS else 0) for c in columns]

    both = [
        select(counts, [*keys, *ours, *blanks(theirs)]),
        select(further, [*keys, *blanks(ours), *theirs]),
    ]
    step = chain.add("both_counts", "the counts, and what goes beside them", union_all(both))
    sums = [column.define(q.call("SUM", column)) for column in (*ours, *theirs)]
    return chain.add("all_counts", "in one row", group(step, keys, sums)).keyed(counts.keys)


def product_sums(chain: Chain, traces: Step, products: list[Sql]) -> dict[Column, Sql]:
    """The aggregates of all PRODUCTS, from a trace's own three."""
    copies, sums = copies_in(traces), {}
    all_pairs = q.parenthesized(q.op(q.bigint(TRACE_LENGTH), "*", TRACE_LENGTH))
    for plain, weighed, product in zip(EVENT_PRODUCTS, WEIGHT_PRODUCTS, products, strict=True):
        pairs = product if copies == 1 else q.op(product, "*", copies)
        sums[plain] = q.call("SUM", pairs)
        sums[weighed] = q.call("SUM", weight_of(chain, pairs, all_pairs))
    return sums
