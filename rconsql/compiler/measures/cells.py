"""The variables of the measures' formulas: the cells, their marginals, and some plain numbers."""

from collections.abc import Iterable, Sequence

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    ACTIVATED_TRACES,
    ACTIVATIONS,
    ALL_TRACES,
    AMOUNTS,
    PENDING,
    SEVERITIES,
    TARGET_ONLY,
    TOTAL,
    TRACE_WEIGHT,
    VIOLATED,
    VIOLATED_TRACES,
    VIOLATIONS,
    WAITS,
    Unit,
)
from rconsql.compiler.measures.arithmetic import variables
from rconsql.compiler.measures.catalogue import WEIGHTED_CONFIDENCE, Measure
from rconsql.compiler.measures.intervals import (
    DEFAULT_ALPHA,
    RATIOS,
    add_interval,
    ratios_with_intervals,
)
from rconsql.compiler.planning.plan import Extras
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, select
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.compiler.traces.traces import AMOUNT_UNIT
from rconsql.errors import RconsqlError
from rconsql.options.naming import option

_SHARES = ("p11", "p10", "p01", "p00", "pA", "qA", "pT", "qT")
_PLAIN_NUMBERS = {
    c.name: c for c in (ACTIVATIONS, VIOLATIONS, PENDING, ACTIVATED_TRACES, VIOLATED_TRACES)
}


def column_of(variable: str) -> Column:
    return Column(variable.lower() if variable in _SHARES else f"{variable}_value", "DOUBLE")


TRACES = column_of("traces")


def reads_targets(measures: Iterable[Measure]) -> bool:
    """Whether any depends on the target where nothing is activated, as recall does."""
    return not variables(measures).isdisjoint(("p01", "p00", "pT", "qT"))


def extras_for(measures: Iterable[Measure]) -> Extras:
    used = variables(measures)
    waits, amounts = (any(column.name in used for column in each) for each in (WAITS, AMOUNTS))
    return Extras("wait" if waits else None, amounts)


def counts_for(measures: Sequence[Measure], unit: Unit) -> set[Column]:
    """The counts that these measures follow from."""
    used = variables(measures)
    wanted = set() if unit is Unit.LOG and used.isdisjoint(_SHARES) else {ACTIVATED, VIOLATED}
    if reads_targets(measures):
        wanted.add(TARGET_ONLY)
    plain = _PLAIN_NUMBERS.values() if unit is Unit.LOG else [PENDING]
    wanted.update(column for column in plain if column.name in used)
    wanted.update(column for column in (*AMOUNTS, *WAITS) if column.name in used)
    if WEIGHTED_CONFIDENCE.name in used:
        wanted.update((ACTIVATED, VIOLATED, *SEVERITIES))
    for ratio in ratios_with_intervals(used):
        if unit is not Unit.LOG:
            raise RconsqlError(
                f"an interval of {ratio} says how cases vary, so a single case has none. Measure "
                f"it at {option('level', 'log')}, perhaps with {option('by')}."
            )
        wanted.update(RATIOS[ratio].columns)
    return wanted


def _shares() -> dict[str, Sql]:
    satisfied, unaffected = q.op(ACTIVATED, "-", VIOLATED), q.op(TOTAL, "-", ACTIVATED)
    targeted = q.op(satisfied, "+", TARGET_ONLY)
    parts: dict[str, Operand] = {
        "p11": satisfied,
        "p10": VIOLATED,
        "p01": TARGET_ONLY,
        "p00": q.op(unaffected, "-", TARGET_ONLY),
        "pA": ACTIVATED,
        "qA": unaffected,
        "pT": targeted,
        "qT": q.op(TOTAL, "-", targeted),
    }
    return {name: q.op(q.double(part), "/", q.double(TOTAL)) for name, part in parts.items()}


def _numbers(counts: Step, unit: Unit) -> dict[str, Sql]:
    numbers: dict[str, Operand] = {"pending": PENDING if PENDING in counts else 0}
    if unit is Unit.LOG:
        numbers = _PLAIN_NUMBERS | numbers
        one_case = q.explained(q.sql(TRACE_WEIGHT), "one case")
        weighed = q.call("ROUND", q.op(q.double(TOTAL), "/", one_case))
        traces = q.double(ALL_TRACES) if ALL_TRACES in counts else weighed
        return {name: q.double(n) for name, n in numbers.items()} | {"n": traces, "traces": traces}
    numbers |= {
        "activations": ACTIVATED,
        "violations": VIOLATED,
        "activated_traces": q.flag(q.op(ACTIVATED, ">", 0)),
        "violated_traces": q.flag(q.op(VIOLATED, ">", 0)),
        "n": TOTAL,
        "traces": 1,
    }
    return {name: q.double(number) for name, number in numbers.items()}


def _values(counts: Step) -> dict[str, Sql]:
    values = {column.name: q.op(q.double(column), "/", AMOUNT_UNIT) for column in AMOUNTS}
    # Equal severities are not counted. As shares of all events, they give confidence to the digit.
    activated, violated = SEVERITIES if SEVERITIES[0] in counts else (ACTIVATED, VIOLATED)
    met, all_ = (
        q.op(q.double(each), "/", q.double(TOTAL))
        for each in (q.op(activated, "-", violated), activated)
    )
    values[WEIGHTED_CONFIDENCE.name] = q.op(met, "/", q.call("NULLIF", all_, 0))
    return values | {column.name: q.sql(column) for column in WAITS}


def to_cells(
    chain: Chain,
    counts: Step,
    unit: Unit,
    measures: Iterable[Measure],
    alpha: float = DEFAULT_ALPHA,
) -> Step:
    """The keys of the counts, TRACES, and a column for each variable of the measures."""
    used = {*variables(measures), "traces"}
    values = _shares() | _numbers(counts, unit) | _values(counts)
    for ratio in ratios_with_intervals(used):
        counts, ends = add_interval(chain, counts, ratio, alpha)
        values |= ends
    columns = [column_of(name).define(value) for name, value in values.items() if name in used]
    purpose = "shares of events: p11 satisfied, p10 violated, p01 only the target, p00 neither"
    return chain.add("cells", purpose, select(counts, [*counts.keys, *columns]))
