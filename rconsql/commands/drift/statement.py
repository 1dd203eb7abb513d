"""Measures over windows of cases or over calendar periods."""

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import SUBJECT_ID, Unit
from rconsql.compiler.measures import statistics
from rconsql.compiler.measures.cells import TRACES, counts_for, to_cells
from rconsql.compiler.measures.evaluation import Measured, evaluate
from rconsql.compiler.pipeline import Labelled, Request
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query
from rconsql.compiler.statements.result import Named, ascending, by_group, measure_columns, result
from rconsql.compiler.statements.windows import (
    DIRECTION,
    FIRST_TIME,
    PERIOD,
    WINDOW,
    Runs,
    membership,
    running_totals,
)


def drift_query(
    chain: Chain, request: Request, windows: Runs | str, normalize: bool, summary: bool
) -> Query:
    wanted = counts_for(request.measures, Unit.LOG)
    labelled = pipeline.label_log(chain, request, wanted)
    members = membership(chain, labelled.traces, windows)
    counts = pipeline.count(chain, labelled, Unit.LOG, wanted, members)
    if DIRECTION in counts:
        counts = running_totals(chain, counts, labelled.traces.events.groups)
    cells = to_cells(chain, counts, Unit.LOG, request.measures, request.alpha)
    measured = evaluate(chain, cells, request.measures, normalize)
    if summary:
        return _summary(chain, labelled, measured)
    columns: list[Named] = [
        ("window", q.bigint(WINDOW)),
        *([("period", PERIOD)] if PERIOD in cells else []),
        ("first_timestamp", FIRST_TIME if FIRST_TIME in cells else q.cast(q.null(), "TIMESTAMP")),
        ("traces", q.bigint(TRACES)),
        *measure_columns(measured, normalize),
    ]
    order = by_group(chain, labelled, SUBJECT_ID, WINDOW)
    return result(chain, labelled, measured.step, columns, order)


def _summary(chain: Chain, labelled: Labelled, measured: Measured) -> Query:
    step = statistics.summarise(chain, measured, [*labelled.traces.events.groups, SUBJECT_ID], 1)
    deviation = q.call("SQRT", statistics.VARIANCE)
    variation = q.op(deviation, "/", q.call("NULLIF", q.call("ABS", statistics.MEAN), 0))
    columns: list[Named] = [
        ("measure", statistics.MEASURE_NAME),
        ("coefficient_of_variation", variation),
        ("mean", statistics.MEAN),
        ("standard_deviation", deviation),
        ("variance", statistics.VARIANCE),
        ("minimum", statistics.MINIMUM),
        ("maximum", statistics.MAXIMUM),
        ("windows", statistics.FINITE),
    ]
    order = [
        *by_group(chain, labelled, SUBJECT_ID),
        chain.dialect.nulls_last(variation, descending=True),
        *ascending(chain, statistics.MEASURE_ID),
    ]
    return result(chain, labelled, step, columns, order)
