"""Statistics of measures, over the traces or the windows where their value is finite."""

from collections.abc import Sequence

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.measures import Measure
from rconsql.compiler.sqltree import Operand, Sql


def summarise(
    chain: Chain,
    source: str,
    keys: Sequence[str],
    columns: dict[str, Measure],
    times: Operand,
) -> str:
    """A step with the keys, measure_id, measure_name, finite, mean, geometric_mean, variance,
    population_variance, minimum and maximum. `times` says how often each row counts."""
    listed = chain.constants(
        "measure_names",
        "the measures",
        ["measure_id", "measure_name"],
        [(number, measure.name) for number, measure in enumerate(columns.values(), start=1)],
    )
    value = _pick(list(enumerate(columns, start=1)))
    by_measure = [*keys, "measure_id", "measure_name"]
    long = q.select(
        [*by_measure, q.named(times, "times"), q.named(value, "any_value_of")],
        source,
        q.join(q.table(listed)),
    )
    step = chain.add("long", "one row a measure", long)
    is_finite = q.op(q.call("ABS", "any_value_of"), "<", chain.dialect.infinite())
    finite = [q.named(q.case((is_finite, "any_value_of")), "x"), "times"]
    step = chain.add("finite", "only finite values count", q.select([*by_measure, *finite], step))

    def total(x: Operand) -> Sql:
        return q.call("SUM", q.op(x, "*", "times"))

    moments = {
        "finite": q.bigint(q.sum_if(q.is_present("x"), "times")),
        "sum_x": total("x"),
        "sum_squares": total(q.op("x", "*", "x")),
        "sum_logs": total(q.call("LN", q.case((q.op("x", ">", 0), "x")))),
        "minimum": q.call("MIN", "x"),
        "maximum": q.call("MAX", "x"),
    }
    summed = [q.named(sql, name) for name, sql in moments.items()]
    step = chain.add(
        "moments", "their sums", q.select([*by_measure, *summed], step, group_by=by_measure)
    )

    count = q.call("NULLIF", "finite", 0)
    constant = q.op("minimum", "=", "maximum")
    spread = q.op("sum_squares", "-", q.op(q.op("sum_x", "*", "sum_x"), "/", count))
    # The subtraction leaves rounding behind where there is no spread at all.
    spread = q.case((q.or_(constant, q.op(spread, "<", 0)), 0), otherwise=spread)
    statistics = {
        "mean": q.case((constant, "minimum"), otherwise=q.op("sum_x", "/", count)),
        "geometric_mean": q.case(
            (q.op("minimum", ">", 0), q.call("EXP", q.op("sum_logs", "/", count))),
            (q.op("minimum", "=", 0), 0),
        ),
        "variance": q.op(spread, "/", q.call("NULLIF", q.op(count, "-", 1), 0)),
        "population_variance": q.op(spread, "/", count),
    }
    computed = [q.named(q.double(sql), name) for name, sql in statistics.items()]
    return chain.add(
        "statistics",
        "a geometric mean is undefined where a value is negative",
        q.select([*by_measure, "finite", "minimum", "maximum", *computed], step),
    )


def _pick(columns: list[tuple[int, str]]) -> Sql:
    """The column of the row's measure_id, by bisection: there can be a hundred million rows."""
    if len(columns) == 1:
        return q.column(columns[0][1])
    half = len(columns) // 2
    lower = q.op("measure_id", "<", columns[half][0])
    return q.case((lower, _pick(columns[:half])), otherwise=_pick(columns[half:]))
