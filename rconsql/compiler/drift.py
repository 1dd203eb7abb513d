"""Measures over windows of traces or over calendar periods, in one statement."""

from dataclasses import dataclass

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.queries import Query, Request, measure_columns, of
from rconsql.compiler.statistics import summarise


@dataclass(frozen=True)
class Windows:
    """Each `size` traces, starting every `step`: by start time, or else in the log's order."""

    size: int
    step: int
    by_start: bool


def _by_count(query: Query, windows: Windows) -> str:
    chain, population = query.chain, query.request.population
    dialect, groups = chain.dialect, population.groups
    if population.table.row_number:
        tie_break = q.column("first_row")
    elif population.kind(population.table.case) == "text":
        tie_break = dialect.fill(dialect.bytewise, "case_id")
    else:
        tie_break = q.column("case_id")
    order = [dialect.nulls_last(k) for k in ["started"] * windows.by_start + [tie_break]]
    ranks = [
        q.named(q.op(q.over(q.call("ROW_NUMBER"), groups, order), "-", 1), "case_rank"),
        q.named(q.over(q.count_rows(), groups), "case_count"),
    ]
    members = query.tallies.traces.members
    step = chain.add("ranked", "the cases in order", q.select([q.everything(), *ranks], members))
    overlap = -(-windows.size // windows.step)
    shifts = chain.constants(
        "shifts", "a case is in this many windows", ["shift"], [(n,) for n in range(overlap)]
    )
    index = q.op(q.bigint(dialect.fill(dialect.quotient, "case_rank", windows.step)), "-", "shift")
    end = q.op(q.op(index, "*", windows.step), "+", windows.size)
    # Windows stop with the first one that reaches the last case.
    needed = q.or_(q.op(index, "=", 0), q.op(q.op(end, "-", windows.step), "<", "case_count"))
    placed = q.select(
        [q.everything("c"), q.named(q.op(index, "+", 1), "window_number")],
        q.table(step, "c"),
        q.join(q.table(shifts)),
        where=q.and_(q.op(index, ">=", 0), q.op("case_rank", "<", end), needed),
    )
    return chain.add("windows", "each case in each of its windows", placed)


def _by_period(query: Query, period: str) -> str:
    chain, groups = query.chain, query.request.population.groups
    start = q.named(q.cast(q.call("DATE_TRUNC", q.text(period), "started"), "DATE"), "period_start")
    dated = q.select([q.everything(), start], query.tallies.traces.members)
    step = chain.add("periods", "the period in which each case starts", dated)
    number = q.over(q.call("DENSE_RANK"), groups, [chain.dialect.nulls_last("period_start")])
    numbered = q.select([q.everything(), q.named(number, "window_number")], step)
    return chain.add("windows", "periods without a case get no number", numbered)


def drift_query(
    chain: Chain, request: Request, windows: Windows | str, normalize: bool, summary: bool
) -> exp.Select:
    """`windows` is a calendar unit, such as "month", or windows of traces."""
    query, groups = Query(chain, request, request.log_detail), request.population.groups
    keys = ["window_number"]
    if isinstance(windows, str):
        step = _by_period(query, windows)
        keys.append("period_start")
    else:
        step = _by_count(query, windows)
    timed = request.population.table.timestamp is not None
    if timed:
        first = q.named(q.over(q.call("MIN", "started"), [*groups, "window_number"]), "first_time")
        step = chain.add(
            "dated", "each window's first time", q.select([q.everything(), first], step)
        )
        keys.append("first_time")
    members = q.select(
        ["trace_id", *keys, q.named(q.bigint(q.count_rows()), "members")],
        step,
        group_by=["trace_id", *keys],
    )
    query.tallies.regroup(chain.add("membership", "each trace's cases in a window", members), keys)
    step, columns = query.log_measures(normalize)
    if summary:
        return _summary(query, summarise(chain, step, [*groups, "subject_id"], columns, 1))
    result = [
        ("window", q.bigint(of("window_number"))),
        *([("period", of("period_start"))] if isinstance(windows, str) else []),
        ("first_timestamp", of("first_time") if timed else q.cast(q.null(), "TIMESTAMP")),
        ("traces", q.bigint(of("traces_value"))),
        *measure_columns(columns),
    ]
    return query.result(
        step, result, query.group_order() + query.order("subject_id", "window_number")
    )


def _summary(query: Query, statistics: str) -> exp.Select:
    deviation = q.call("SQRT", of("variance"))
    variation = q.op(deviation, "/", q.call("NULLIF", q.call("ABS", of("mean")), 0))
    columns = [
        ("measure", of("measure_name")),
        ("coefficient_of_variation", variation),
        ("mean", of("mean")),
        ("standard_deviation", deviation),
        *((name, of(name)) for name in ("variance", "minimum", "maximum")),
        ("windows", of("finite")),
    ]
    most_varied_first = query.chain.dialect.nulls_last(variation, descending=True)
    order = [*query.order("subject_id"), most_varied_first, *query.order("measure_id")]
    return query.result(statistics, columns, query.group_order() + order)
