"""The measures of a specification at each level."""

from dataclasses import replace

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import (
    ACTIVATED,
    CELL_COUNTS,
    PENDING,
    SUBJECT_ID,
    TARGET_ONLY,
    VIOLATED,
    Unit,
)
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID, MOMENT, POSITION
from rconsql.compiler.measures import statistics
from rconsql.compiler.measures.cells import TRACES, counts_for, to_cells
from rconsql.compiler.measures.evaluation import evaluate
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, group, select
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.statements.result import (
    Named,
    ascending,
    by_group,
    cases_of,
    measure_columns,
    result,
)
from rconsql.compiler.statements.violations import violations_level
from rconsql.compiler.traces.traces import copies_in

_ALIKE = Column("alike_traces", "BIGINT")


def log_level(chain: Chain, request: Request) -> Query:
    labelled, measured = pipeline.measure(chain, request, Unit.LOG)
    columns = [*measure_columns(measured), ("traces", q.bigint(TRACES))]
    return result(chain, labelled, measured.step, columns, by_group(chain, labelled, SUBJECT_ID))


def rule_measures(chain: Chain, request: Request) -> Query:
    """The measures of each rule, in order. The rules' names stay out of the statement."""
    request = replace(request, rows=Rows(specifications=False))
    _, measured = pipeline.measure(chain, request, Unit.LOG)
    named = [q.named(value, measure.name) for measure, value in measured.values.items()]
    return select(measured.step, named, order_by=ascending(chain, SUBJECT_ID))


def trace_level(chain: Chain, request: Request) -> Query:
    labelled, measured = pipeline.measure(chain, request, Unit.TRACE)
    cases = cases_of(measured.step, labelled.traces)
    columns = [("case_id", CASE_ID), *measure_columns(measured)]
    order = ascending(chain, cases.order, SUBJECT_ID)
    return result(chain, labelled, measured.step, columns, order, cases.joins)


def event_level(chain: Chain, request: Request, with_times: bool = False) -> Query:
    shown = (ACTIVITY, MOMENT) if with_times else (ACTIVITY,)
    request = replace(request, each_case_apart=True, event_columns=shown)
    wanted = (*CELL_COUNTS, PENDING)
    labelled = pipeline.label_log(chain, request, wanted, Unit.EVENT)
    step = pipeline.count(chain, labelled, Unit.EVENT, wanted)
    activated, violated = q.op(ACTIVATED, "=", 1), q.op(VIOLATED, "=", 1)
    target = q.op(q.op(q.op(ACTIVATED, "-", VIOLATED), "+", TARGET_ONLY), "=", 1)
    verdicts = [(violated, q.text("violated")), (activated, q.text("satisfied"))]
    if PENDING in step:
        verdicts.append((q.op(PENDING, "=", 1), q.text("pending")))
    columns: list[Named] = [
        ("case_id", CASE_ID),
        ("position", q.bigint(POSITION)),
        *zip(("activity", "timestamp"), shown, strict=False),
        ("activator", q.cast(activated, "BOOLEAN")),
        ("target", q.cast(target, "BOOLEAN")),
        ("verdict", q.case(*verdicts, otherwise=q.text("unaffected"))),
    ]
    cases = cases_of(step, labelled.traces)
    order = ascending(chain, cases.order, POSITION, SUBJECT_ID)
    return result(chain, labelled, step, columns, order, cases.joins)


def stats_level(chain: Chain, request: Request) -> Query:
    wanted = counts_for(request.measures, Unit.TRACE)
    if request.population.by_event:
        wanted.add(PENDING)  # A group whose events are all pending keeps its row.
    labelled = pipeline.label_log(chain, request, wanted, Unit.TRACE)
    counts = pipeline.count(chain, labelled, Unit.TRACE, wanted)
    keys = [*labelled.traces.events.all_groups, SUBJECT_ID]
    alike = group(
        counts,
        [*keys, *(column for column in counts.columns if column not in counts.keys)],
        [_ALIKE.define(q.bigint(q.call("SUM", copies_in(counts))))],
    )
    counts = chain.add("alike", "traces with the same counts have the same measures", alike)
    cells = to_cells(chain, counts.keyed([*keys, _ALIKE]), Unit.TRACE, request.measures)
    step = statistics.summarise(chain, evaluate(chain, cells, request.measures), keys, _ALIKE)
    columns: list[Named] = [
        ("measure", statistics.MEASURE_NAME),
        ("mean", statistics.MEAN),
        ("geometric_mean", statistics.GEOMETRIC_MEAN),
        ("variance", statistics.VARIANCE),
        ("population_variance", statistics.POPULATION_VARIANCE),
        ("standard_deviation", q.call("SQRT", statistics.VARIANCE)),
        ("minimum", statistics.MINIMUM),
        ("maximum", statistics.MAXIMUM),
        ("traces", statistics.FINITE),
    ]
    order = by_group(chain, labelled, SUBJECT_ID, statistics.MEASURE_ID)
    return result(chain, labelled, step, columns, order)


LEVELS = {
    "log": log_level,
    "trace": trace_level,
    "event": event_level,
    "stats": stats_level,
    "violations": violations_level,
}
