"""The options and the function of `explain`."""

from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Annotated

import pyarrow as pa

from rconsql.analysis.options import (
    SpecInput,
)
from rconsql.commands.explain import terminal
from rconsql.commands.explain.statement import rule_gains, worst_cases
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Extras, Rows
from rconsql.compiler.statements.levels import event_level, log_level, trace_level
from rconsql.errors import RconsqlError
from rconsql.logic.rules import Specification, without_sections
from rconsql.logs.options import reading
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import COUNT, Option
from rconsql.options.naming import option
from rconsql.present.output import Output
from rconsql.present.table import Row
from rconsql.specs.reading import read_specification

_AMOUNT = BUILT_IN["violated_amount"]
_COSTS = pa.schema(
    {
        "kind": pa.string(),
        "name": pa.string(),
        "gain": pa.float64(),
        "confidence": pa.float64(),
        "violations": pa.int64(),
        "activations": pa.int64(),
    }
)


def whole_request(log: Log, specification: Specification) -> Request:
    """For the whole and each rule, without sub-specifications."""
    measures = [BUILT_IN[name] for name in ("confidence", "violations", "activations")]
    if log.population.open_cases is not None:
        measures.append(BUILT_IN["pending"])
    return Request(without_sections(specification.rules), log.ungrouped(), measures)


def by_gain(log: Log, request: Request, rules: list[Row]) -> list[Row]:
    """The measured rules of the request, each with its `gain`, from the highest down."""
    gains = log.fetch(rule_gains, request)["gain"].to_pylist()
    weighed = [rule | {"gain": gain} for rule, gain in zip(rules, gains, strict=True)]
    # Rules that always fail together gain nothing alone; the more violated of them come first.
    return sorted(weighed, key=lambda rule: (-(rule["gain"] or 0), -rule["violations"]))


def costs(log: Log, specification: Specification, cases: int) -> pa.Table:
    """The whole, its rules by falling gain, then the worst cases."""
    request = whole_request(log, specification)
    announce("Weighing each rule")
    amounts = [_AMOUNT] if any(rule.notes.amount for rule in request.rules) else []
    with log.keeping_steps() as keeping:
        with_amounts = replace(request, measures=[*request.measures, *amounts])
        whole, *rules = keeping.fetch(log_level, with_amounts).to_pylist()
        rules = by_gain(keeping, request, rules)
        announce("Finding the worst cases")
        worst = keeping.fetch(worst_cases, request, cases).to_pylist()
    rows = [whole, *rules, *({"kind": "case", "name": row["worst_case"], **row} for row in worst)]
    schema = pa.schema([*_COSTS, *(pa.field(each.name, pa.float64()) for each in amounts)])
    table = pa.Table.from_pylist(rows, schema)
    if log.population.open_cases is None:
        return table
    pending = [row["pending"] for row in (whole, *rules)]
    pending += _pending_in(log, specification, [row["worst_case"] for row in worst])
    return table.append_column("pending", pa.array(pending, pa.int64()))


def _pending_in(log: Log, specification: Specification, cases: list[str]) -> list[int | None]:
    if not cases:
        return []
    request = replace(
        whole_request(log.narrowed_to(cases), specification), rows=Rows(each_rule=False)
    )
    pending = {str(r["case_id"]): r["pending"] for r in log.fetch(trace_level, request).to_pylist()}
    return [pending.get(case) for case in cases]


def story(log: Log, specification: Specification, *cases: str) -> pa.Table:
    """The cases' events, each with the whole's verdict and the rules that it violates.

    Where cases are open, the rules that it leaves pending follow.
    """
    request = whole_request(log.narrowed_to(cases), specification)
    timed = request.population.table.timestamp is not None
    labels = log.fetch(event_level, request, with_times=timed)
    if not labels.num_rows:
        among = f" among those of {option('where')}" if log.population.where is not None else ""
        if log.population.open_cases is not None:
            among += " by the as-of time"
        raise RconsqlError(
            f"{log.title} has no case {cases[0]!r}{among}. `explain` without "
            f"{option('case_id')} lists some. The column of case ids is named with "
            f"{option('case')} here."
        )
    verdicts = labels.select(["case_id", "position", "name", "verdict"]).to_pylist()
    of_rules = [list(rows)[1:] for _, rows in groupby(verdicts, itemgetter("case_id", "position"))]
    events = labels.take(list(range(0, labels.num_rows, len(request.rules) + 1)))
    shown = events.select(
        ["case_id", "position", "activity", *(["timestamp"] if timed else []), "verdict"]
    )
    for verdict in ("violated", "pending") if log.population.open_cases else ("violated",):
        names = [[row["name"] for row in rows if row["verdict"] == verdict] for rows in of_rules]
        shown = shown.append_column(verdict, pa.array(names, pa.list_(pa.string())))
    return shown


class ExplainOptions(LogOptions):
    positional = ("log", "spec", "case_id")

    spec: SpecInput
    case_id: Annotated[
        str | int | None, Option("Show this case event by event.", "ID", name="case")
    ] = None
    cases: Annotated[int, Option("How many of the worst cases to list.", "N", within=COUNT)] = 10
    case: Annotated[
        str | None,
        reading("The column of case ids; in OCEL, an object type.", "COLUMN", name="case_column"),
    ] = None


def explain(options: ExplainOptions, output: Output) -> pa.Table:
    """Rank the rules, and the `cases` worst cases, by the confidence gained without each.

    With the id of a `case`, show that case event by event instead. Unlike in the other functions,
    the column of case ids is therefore `case_column`.
    """
    specification = read_specification(options.spec)
    output.describe(specification)
    only = () if options.case_id is None else (str(options.case_id),)
    extras = Extras(amounts=not only)
    with open_log(options, specification, only, with_targets=bool(only), extras=extras) as log:
        result = (
            story(log, specification, *only) if only else costs(log, specification, options.cases)
        )
    if only:
        return output.show(result, terminal.story)
    return output.show(
        result if output.is_for_people else result.drop_columns("activations"), terminal.costs
    )
