"""Which rules and cases cost a specification most, and what happened in one case."""

from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Annotated, Any, Unpack

import pyarrow as pa

from rconsql.analysis.log import Log
from rconsql.analysis.opening.open_log import open_log
from rconsql.analysis.options import (
    ExplainOptions,
    LogInput,
    SpecInput,
)
from rconsql.analysis.public import public
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.statements.explain import rule_gains, worst_cases
from rconsql.compiler.statements.measure import event_level, log_level, trace_level
from rconsql.declarations import Option
from rconsql.errors import RconsqlError
from rconsql.logic.rules import Specification
from rconsql.logs.options import CaseColumn
from rconsql.progress import announce
from rconsql.specs.reading import read_specification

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
    rules = dict.fromkeys(replace(rule, section=None) for rule in specification.rules)
    measures = [BUILT_IN[name] for name in ("confidence", "violations", "activations")]
    measures += [BUILT_IN["pending"]] * (log.population.open_cases is not None)
    return Request(list(rules), log.ungrouped(), measures)


def by_gain(log: Log, request: Request, rules: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The measured rules of the request, each with its `gain`, from the highest down."""
    gains = log.fetch(rule_gains, request)["gain"].to_pylist()
    weighed = [rule | {"gain": gain} for rule, gain in zip(rules, gains, strict=True)]
    # Rules that always fail together gain nothing alone; the more violated of them come first.
    return sorted(weighed, key=lambda rule: (-(rule["gain"] or 0), -rule["violations"]))


def costs(log: Log, specification: Specification, cases: int) -> pa.Table:
    """The whole, its rules by falling gain, then the worst cases."""
    request = whole_request(log, specification)
    announce("Weighing each rule")
    whole, *rules = log.fetch(log_level, request).to_pylist()
    rules = by_gain(log, request, rules)
    announce("Finding the worst cases")
    worst = log.fetch(worst_cases, request, cases).to_pylist()
    rows = [whole, *rules, *({"kind": "case", "name": row["worst_case"], **row} for row in worst)]
    table = pa.Table.from_pylist(rows, _COSTS)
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
        among = " among those of --where" * (log.population.where is not None)
        among += " by the as-of time" * (log.population.open_cases is not None)
        raise RconsqlError(
            f"{log.title} has no case {cases[0]!r}{among}. `explain` without --case lists some. "
            "The column of case ids is named with --case-column here."
        )
    verdicts = labels.select(["case_id", "position", "name", "verdict"]).to_pylist()
    of_rules = [list(rows)[1:] for _, rows in groupby(verdicts, itemgetter("case_id", "position"))]
    events = labels.take(list(range(0, labels.num_rows, len(request.rules) + 1)))
    shown = events.select(["case_id", "position", "activity", *["timestamp"] * timed, "verdict"])
    for verdict in ("violated", "pending") if log.population.open_cases else ("violated",):
        names = [[row["name"] for row in rows if row["verdict"] == verdict] for rows in of_rules]
        shown = shown.append_column(verdict, pa.array(names, pa.list_(pa.string())))
    return shown


@public
def explain(
    log: LogInput,
    spec: SpecInput,
    case: Annotated[str | int | None, Option("Show this case event by event.", "ID")] = None,
    *,
    cases: Annotated[int, Option("How many of the worst cases to list.", "N")] = 10,
    case_column: CaseColumn = None,
    **options: Unpack[ExplainOptions],
) -> pa.Table:
    """Rank the rules, and the `cases` worst cases, by the confidence gained without each.

    With the id of a `case`, show that case event by event instead. Unlike in the other functions,
    the column of case ids is therefore `case_column`.
    """
    counted = explain_with_counts(log, spec, case, cases=cases, case_column=case_column, **options)
    return counted.drop_columns("activations") if case is None else counted


def explain_with_counts(
    log: object,
    spec: object,
    case: str | int | None,
    *,
    cases: int,
    case_column: str | None,
    **options: Unpack[ExplainOptions],
) -> pa.Table:
    """As `explain`, with the activations that the terminal shows beside the violations."""
    specification = read_specification(spec)
    reading, only = {**options, "case_column": case_column}, () if case is None else (str(case),)
    with open_log(log, reading, specification, measured_cases=only) as opened:
        if case is None:
            return costs(opened, specification, int(cases))
        return story(opened, specification, str(case))
