"""The options and the function of `drift`."""

from collections.abc import Sequence
from typing import Annotated, Literal

import pyarrow as pa

from rconsql.analysis.measures import checked_measures
from rconsql.analysis.options import (
    Alpha,
    Amount,
    By,
    Measures,
    Ratio,
    SpecInput,
    SpecTarget,
    TraceOrder,
)
from rconsql.commands.drift.statement import drift_query
from rconsql.compiler.measures.catalogue import PROBABILISTIC, Measure
from rconsql.compiler.measures.cells import extras_for
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.statements.windows import Runs
from rconsql.errors import RconsqlError
from rconsql.logic.rules import Rule
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.opening.missing_times import no_times_in, orders_by_start
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import COUNT, Option, texts
from rconsql.options.naming import option
from rconsql.present.output import Output, View
from rconsql.present.views import counted_measures, first_rows, spare_columns
from rconsql.specs.reading import read_specification


def drift_of(
    log: Log,
    request: Request,
    windows: Runs | str,
    normalize: bool = False,
    summary: bool = False,
) -> pa.Table:
    if isinstance(windows, Runs):
        windows = Runs(windows.size, windows.step, orders_by_start(log, windows.by_start))
    elif log.population.table.timestamp is None:
        raise no_times_in(log, option("period"))
    announce("Measuring each window")
    return log.fetch(drift_query, request, windows, normalize, summary)


class DriftOptions(LogOptions):
    positional = ("log", "spec", "window", "step", "period")

    spec: SpecInput
    window: Annotated[
        int | None, Option("Measure windows of this many traces.", "N", within=COUNT)
    ] = None
    step: Annotated[
        int | None,
        Option("Start a window after every so many traces, to slide it.", "N", within=COUNT),
    ] = None
    period: Annotated[
        Literal["day", "week", "month", "quarter", "year"] | None,
        Option("Measure each calendar period, in place of windows.", "UNIT"),
    ] = None
    trace_order: TraceOrder = "start"
    measures: Measures = None
    by: By = None
    amount: Amount = None
    rules: Annotated[bool, Option("Follow each rule too.")] = False
    normalize: Annotated[bool, Option("Bring every measure to the range 0 to 1.")] = False
    summary: Annotated[
        bool, Option("Rank the measures, by default all 37, by how much they vary.")
    ] = False
    measure: Ratio = "confidence"
    alpha: Alpha = DEFAULT_ALPHA
    spec_target: SpecTarget = "conjunction"


def drift(options: DriftOptions, output: Output) -> pa.Table:
    """Measure each `window` of traces, one every `step`, or each calendar `period`.

    There are rows for the specification and its sub-specifications, and with `rules` for each rule.
    """
    windows, specification = _windows(options), read_specification(options.spec, options.amount)
    measures = _measures(options, output, specification.rules)
    extras = extras_for(measures)
    if extras.match and not options.rules:
        raise RconsqlError(
            f"waits are those of single rules, and drift follows the specification. Add "
            f"{option('rules')}."
        )
    if extras.match and isinstance(windows, Runs) and windows.step < windows.size:
        raise RconsqlError(
            "a sliding window's figures follow from those of the one before, and waits do not. "
            f"Drop {option('step')}, or the waits from {option('measures')}."
        )
    output.describe(specification)
    with open_log(options, specification, extras=extras) as log:
        request = Request(
            specification.rules,
            log.population,
            measures,
            options.spec_target == "conjunction",
            Rows(each_rule=options.rules),
            alpha=options.alpha,
        )
        result = drift_of(log, request, windows, options.normalize, options.summary)
    return output.show(result, _view(options, result))


def _windows(options: DriftOptions) -> Runs | str:
    window, step, by_start = options.window, options.step, options.trace_order == "start"
    if options.period is not None and window is None and step is None and by_start:
        return options.period
    if window is None or options.period is not None:
        raise RconsqlError(
            f"drift needs one way to cut the log. Give {option('window', 'N')}, perhaps with "
            f"{option('step')} and {option('trace_order')}, or {option('period')} alone."
        )
    return Runs(window, step or window, by_start)


def _measures(options: DriftOptions, output: Output, rules: Sequence[Rule]) -> Sequence[Measure]:
    if options.measures is None and options.summary:
        return PROBABILISTIC
    # Counts and amounts are neither drawn nor normalised unless they are asked for.
    if output.is_drawn or options.normalize:
        return checked_measures(options.measures, options.measure)
    if options.measures is None and output.is_for_people:
        return checked_measures(counted_measures(options, rules=rules), options.measure)
    return checked_measures(options.measures, options.measure, rules=rules)


def _view(options: DriftOptions, result: pa.Table) -> View:
    spare = spare_columns(chose_measures=options.measures is not None)
    keys, hidden = 2 + len(set(texts(options.by))), []
    if options.period:  # The period names the row in the window's place.
        spare, hidden = ["first_timestamp", *spare], ["window"]
    else:
        spare.append("first_timestamp")
    if len(set(result["name"].to_pylist())) == 1:
        keys, hidden = keys - 1, [*hidden, "name"]
    return first_rows(keys, spare, hidden)
