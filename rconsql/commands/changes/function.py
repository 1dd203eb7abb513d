"""The options and the function of `changes`."""

import pyarrow as pa

from rconsql.analysis.options import (
    Alpha,
    OptionalSpec,
    Ratio,
    TraceOrder,
)
from rconsql.commands.changes.finding import changes_of
from rconsql.commands.changes.terminal import in_order
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.errors import warn
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.naming import option
from rconsql.present.output import Output, facts_of, rows_of
from rconsql.specs.reading import read_specification


class ChangesOptions(LogOptions):
    positional = ("log", "spec")

    spec: OptionalSpec = None
    trace_order: TraceOrder = "start"
    measure: Ratio = "confidence"
    alpha: Alpha = DEFAULT_ALPHA


def changes(options: ChangesOptions, output: Output) -> pa.Table:
    """Find the points at which the process changed, with a row for each rule that moved most there.

    `before` and `after` reach to the neighbouring points. `p_value` is corrected for all tests, and
    the schema's metadata says what was tested. `cut_short` marks a point so near the log's end that
    unfinished cases may explain it.
    """
    specification = None if options.spec is None else read_specification(options.spec)
    output.describe(specification)
    with open_log(options, specification) as log:
        result = changes_of(
            log,
            None if specification is None else specification.rules,
            by_start=options.trace_order == "start",
            measure=options.measure,
            alpha=options.alpha,
        )
        _warn_if_cut_short(log, result)
    return output.show(result, in_order(facts_of(result)))


def _warn_if_cut_short(log: Log, result: pa.Table) -> None:
    doubtful = [row["change"] for row in rows_of(result) if row["cut_short"]]
    if not doubtful:
        return
    first, last = doubtful[0], doubtful[-1]
    which = f"change {first} lies" if first == last else f"changes {first} to {last} lie"
    remedy = (
        "Look again when those cases have ended."
        if log.population.open_cases
        else f"Say which cases have ended with {option('closed_by')} or {option('closed_after')}."
    )
    warn(
        f"{log.title}: {which} among the latest cases, which began too late to have run their "
        f"usual course. That alone can look like a change. {remedy}"
    )
