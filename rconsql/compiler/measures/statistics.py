"""Statistics of measures, over the traces or the windows where their value is finite."""

from collections.abc import Sequence

from rconsql.compiler.measures.evaluation import Measured
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants
from rconsql.compiler.sql.chain import Chain, Join, Step, group, select
from rconsql.compiler.sql.tree import Column, Operand, Sql

MEASURE_ID, MEASURE_NAME = Column("measure_id", "INT"), Column("measure_name", "TEXT")
FINITE = Column("finite", "BIGINT")
"""How many values there are."""
MEAN, GEOMETRIC_MEAN = Column("mean", "DOUBLE"), Column("geometric_mean", "DOUBLE")
VARIANCE = Column("sample_variance", "DOUBLE")
POPULATION_VARIANCE = Column("population_variance", "DOUBLE")
MINIMUM, MAXIMUM = Column("minimum", "DOUBLE"), Column("maximum", "DOUBLE")

_TIMES, _X, _LEAST = Column("times", "BIGINT"), Column("x", "DOUBLE"), Column("least_x", "DOUBLE")
_EXCESS, _SQUARES, _LOGS = (Column(f"sum_{of}", "DOUBLE") for of in ("excess", "squares", "logs"))


def summarise(chain: Chain, measured: Measured, keys: Sequence[Column], times: Operand) -> Step:
    """A row of the columns above for each key and measure. `times` says how often a row counts."""
    step = _one_row_a_value(chain, measured, keys, times)
    excess = q.op(_X, "-", _LEAST)

    def total(x: Operand) -> Sql:
        return q.call("SUM", q.op(x, "*", _TIMES))

    sums = [
        FINITE.define(q.bigint(q.sum_if(q.is_present(_X), _TIMES))),
        _EXCESS.define(total(excess)),
        _SQUARES.define(total(q.op(excess, "*", excess))),
        _LOGS.define(total(q.call("LN", q.case((q.op(_X, ">", 0), _X))))),
        MINIMUM.define(q.call("MIN", _X)),
        MAXIMUM.define(q.call("MAX", _X)),
    ]
    step = chain.add("moments", "their sums", group(step, [*keys, MEASURE_ID, MEASURE_NAME], sums))

    count = q.call("NULLIF", FINITE, 0)
    spread = q.op(_SQUARES, "-", q.op(q.op(_EXCESS, "*", _EXCESS), "/", count))
    spread = q.call("ABS", spread)  # Rounding must not make it negative.
    statistics = {
        MEAN: q.op(MINIMUM, "+", q.op(_EXCESS, "/", count)),
        GEOMETRIC_MEAN: q.case(
            (q.op(MINIMUM, ">", 0), q.call("EXP", q.op(_LOGS, "/", count))),
            (q.op(MINIMUM, "=", 0), 0),
        ),
        VARIANCE: q.op(spread, "/", q.call("NULLIF", q.op(count, "-", 1), 0)),
        POPULATION_VARIANCE: q.op(spread, "/", count),
    }
    computed = [column.define(q.double(value)) for column, value in statistics.items()]
    return chain.add(
        "statistics",
        "a geometric mean is undefined where a value is negative",
        select(step, [*step.keys, FINITE, MINIMUM, MAXIMUM, *computed]),
    )


def _one_row_a_value(
    chain: Chain, measured: Measured, keys: Sequence[Column], times: Operand
) -> Step:
    values = [
        chain.new_column("value_{}", "DOUBLE", measure.name.lower).define(value)
        for measure, value in measured.values.items()
    ]
    step = chain.add(
        "measure_values",
        "the measures",
        select(measured.step, [*keys, _TIMES.define(times), *values]),
    )
    finite, least = [], []
    for column in (each.column for each in values):
        if_finite = q.case((q.op(q.call("ABS", column), "<", chain.dialect.infinite()), column))
        finite.append(column.prefixed("finite").define(if_finite))
        # Squares of distances from the least value lose no digits, as squares of values would.
        least.append(column.prefixed("least").define(q.over(q.call("MIN", if_finite), keys)))
    step = chain.add(
        "finite_values", "only finite values count", select(step, [*keys, _TIMES, *finite, *least])
    )
    names = [(number, measure.name) for number, measure in enumerate(measured.values, start=1)]
    listed = constants(chain, "measure_names", "the measures", [MEASURE_ID, MEASURE_NAME], names)
    picked = [
        column.define(_pick([each.column for each in of], 1))
        for column, of in ((_X, finite), (_LEAST, least))
    ]
    long = select(step, [*keys, MEASURE_ID, MEASURE_NAME, _TIMES, *picked], Join(listed))
    return chain.add("value_rows", "one row a measure", long)


def _pick(columns: Sequence[Column], first_id: int) -> Sql:
    """The column of the row's MEASURE_ID, by bisection: there can be a hundred million rows."""
    if len(columns) == 1:
        return q.sql(columns[0])
    half = len(columns) // 2
    lower = q.op(MEASURE_ID, "<", first_id + half), _pick(columns[:half], first_id)
    return q.case(lower, otherwise=_pick(columns[half:], first_id + half))
