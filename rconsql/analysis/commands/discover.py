"""Mining rules from a log, at one threshold or at all of them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Unpack

import pyarrow as pa

from rconsql.analysis.candidate_rules import Activities, Templates, chosen_activities, screened
from rconsql.analysis.commands.selection import EventClass, RuleFormulas, select_rules
from rconsql.analysis.log import Log
from rconsql.analysis.opening.open_log import open_log
from rconsql.analysis.options import (
    LogInput,
    LogOptions,
)
from rconsql.analysis.public import public
from rconsql.analysis.thresholds import reaches
from rconsql.arguments import Names, texts
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.statements.discover import candidate_measures, event_classes, sweep_query
from rconsql.compiler.statements.measure import log_level
from rconsql.declarations import Option
from rconsql.errors import RconsqlError
from rconsql.files import PathLike, check_target
from rconsql.logic import redundancy
from rconsql.logic.candidates import candidates, checked_count, patterns
from rconsql.logic.rules import Rule, Specification, specification
from rconsql.progress import announce
from rconsql.specs.writing import check_writable, write_specification

MOST_ACTIVITIES = 60
"""So many are kept of a log that has too many."""

_MEASURES = ("support", "confidence", "trace_support", "trace_confidence")


def _passing(
    log: Log, wanted: list[Rule], activities: list[str], thresholds: Mapping[str, float | None]
) -> list[Rule]:
    """A rule that is never activated has no confidence of either kind, so it passes not even 0."""
    announce(f"Trying {checked_count(wanted, activities):,} candidate rules")
    least = {name: value for name, value in thresholds.items() if value is not None}
    rules = None
    if "trace_confidence" in least:
        rules = screened(log, wanted, activities, least["trace_confidence"])
    if rules is None:
        rules = candidates(wanted, activities)
    elif not rules or len(least) == 1:
        return rules
    request = Request(rules, log.population, [BUILT_IN[name] for name in least])
    measured = log.fetch(candidate_measures, request).to_pylist()
    return [
        rule
        for rule, row in zip(rules, measured, strict=True)
        if all(reaches(row[name], value) for name, value in least.items())
    ]


def _within_confidence(log: Log, rules: list[Rule], threshold: float) -> list[int]:
    announce("Choosing rules that hold together")
    chain = Chain(log.engine.dialect)
    query, subjects = event_classes(chain, Request(rules, log.population))
    rows = log.engine.fetch(chain.render(query)).to_pylist()
    classes = sorted(EventClass(row["formulas"], int(row["weight"])) for row in rows)
    formulas = [RuleFormulas(s.activator, s.violation, s.unmet or s.violation) for s in subjects]
    return select_rules(formulas, classes, threshold)


@public
def discover(
    log: LogInput,
    templates: Templates = "standard",
    *,
    activities: Activities = None,
    min_confidence: Annotated[float | None, Option("The least confidence of a rule.", "X")] = None,
    min_trace_confidence: Annotated[
        float | None,
        Option(
            "The least share of activated traces that fulfil a rule; 0.95 without "
            "--min-confidence.",
            "X",
        ),
    ] = None,
    min_support: Annotated[float | None, Option("The least support of a rule.", "X")] = None,
    min_spec_confidence: Annotated[
        float | None,
        Option("Keep as many rules as can be while the whole reaches this confidence.", "X"),
    ] = None,
    prune: Annotated[
        bool, Option("Rules that others make redundant are dropped; --no-prune keeps them.")
    ] = True,
    output: Annotated[
        PathLike | None,
        Option(
            "Write the rules to a .rcon, .json or .decl file.",
            "SPEC",
            group="Output",
            short_flag="-o",
        ),
    ] = None,
    **options: Unpack[LogOptions],
) -> pa.Table:
    """Mine rules, and return their measures after those of the mined specification as a whole.

    The result serves as the `spec` of the other functions.
    """
    return mine(
        _MEASURES,
        log=log,
        templates=templates,
        activities=activities,
        min_confidence=min_confidence,
        min_trace_confidence=min_trace_confidence,
        min_support=min_support,
        min_spec_confidence=min_spec_confidence,
        prune=prune,
        output=output,
        **options,
    )


def mine(
    measures: Iterable[str],
    *,
    log: object,
    templates: str | Iterable[str],
    activities: Names,
    min_confidence: float | None,
    min_trace_confidence: float | None,
    min_support: float | None,
    min_spec_confidence: float | None,
    prune: bool,
    output: PathLike | None,
    **options: Unpack[LogOptions],
) -> pa.Table:
    """`discover` with a choice of measures: the terminal shows counts, and files do not."""
    if min_confidence is None and min_trace_confidence is None:
        min_trace_confidence = 0.95
    thresholds = {
        "confidence": min_confidence,
        "trace_confidence": min_trace_confidence,
        "support": min_support,
    }
    if output is not None:
        check_writable(output)
        check_target(output)

    wanted = patterns(texts(templates))
    with open_log(log, options, Specification(tuple(wanted))) as opened:
        filling = chosen_activities(opened, wanted, activities, MOST_ACTIVITIES)
        mined = _passing(opened, wanted, filling, thresholds)
        if mined and min_spec_confidence is not None:
            mined = [mined[at] for at in _within_confidence(opened, mined, min_spec_confidence)]
        if not mined:
            raise RconsqlError(f"{opened.title}: no rule passes the thresholds. Lower them.")
        if prune:
            mined = [mined[at] for at in redundancy.prune(mined)]
        found = specification(mined, "the mined specification")
        announce(f"Measuring the {len(mined):,} mined rules")
        chosen = [BUILT_IN[name] for name in measures]
        result = opened.fetch(log_level, Request(found.rules, opened.population, chosen))
    if output is not None:
        write_specification(found, output)
    return result


@public
def sweep(
    log: LogInput,
    templates: Templates = "standard",
    *,
    activities: Activities = None,
    **options: Unpack[LogOptions],
) -> pa.Table:
    """The number of `rules`, before pruning, and their `confidence` as a whole, at each
    trace-confidence `threshold` from 0 to 1 in steps of 0.05."""
    wanted = patterns(texts(templates))
    with open_log(log, options, Specification(tuple(wanted))) as opened:
        rules = candidates(wanted, chosen_activities(opened, wanted, activities, MOST_ACTIVITIES))
        announce(f"Trying {len(rules):,} candidate rules")
        return opened.fetch(sweep_query, Request(rules, opened.population))
