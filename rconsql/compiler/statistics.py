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
    infinity = chain.dialect.infinite()
    parts = []
    for number, column in enumerate(columns, start=1):
        finite = q.case((q.op(q.call("ABS", column), "<", infinity), column))
        # Squares of distances from the least value lose no digits, as squares of values would.
        least = q.over(q.call("MIN", finite), keys)
        parts += [q.named(finite, f"finite_{number}"), q.named(least, f"least_{number}")]
    finite_values = q.select([*keys, q.named(times, "times"), *parts], source)
    step = chain.add("finite", "only finite values count", finite_values)
    by_measure = [*keys, "measure_id", "measure_name"]
    numbers = range(1, len(columns) + 1)
    values = [q.named(_pick("finite", numbers), "x"), q.named(_pick("least", numbers), "least_x")]
    long = q.select([*by_measure, "times", *values], step, q.join(q.table(listed)))
    step = chain.add("long", "one row a measure", long)
    excess = q.op("x", "-", "least_x")

    def total(x: Operand) -> Sql:
        return q.call("SUM", q.op(x, "*", "times"))

    moments = {
        "finite": q.bigint(q.sum_if(q.is_present("x"), "times")),
        "sum_excess": total(excess),
        "sum_squares": total(q.op(excess, "*", excess)),
        "sum_logs": total(q.call("LN", q.case((q.op("x", ">", 0), "x")))),
        "minimum": q.call("MIN", "x"),
        "maximum": q.call("MAX", "x"),
    }
    summed = [q.named(sql, name) for name, sql in moments.items()]
    step = chain.add(
        "moments", "their sums", q.select([*by_measure, *summed], step, group_by=by_measure)
    )

    count = q.call("NULLIF", "finite", 0)
    spread = q.op("sum_squares", "-", q.op(q.op("sum_excess", "*", "sum_excess"), "/", count))
    spread = q.call("ABS", spread)  # Rounding must not make it negative.
    statistics = {
        "mean": q.op("minimum", "+", q.op("sum_excess", "/", count)),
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


def _pick(stem: str, numbers: range) -> Sql:
    """The column of the row's measure_id, by bisection: there can be a hundred million rows."""
    if len(numbers) == 1:
        return q.column(f"{stem}_{numbers[0]}")
    half = len(numbers) // 2
    lower = q.op("measure_id", "<", numbers[half])
    return q.case((lower, _pick(stem, numbers[:half])), otherwise=_pick(stem, numbers[half:]))
