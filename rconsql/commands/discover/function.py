"""The options and the functions of `discover` and `sweep`."""

from collections.abc import Mapping
from typing import Annotated

import pyarrow as pa

from rconsql.analysis.candidate_rules import chosen_activities
from rconsql.analysis.options import Activities, Templates
from rconsql.commands.discover import redundancy
from rconsql.commands.discover.screening import reaching, screened
from rconsql.commands.discover.selection import EventClass, RuleFormulas, select_rules
from rconsql.commands.discover.statement import event_classes, sweep_query
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.statements.levels import log_level
from rconsql.errors import RconsqlError
from rconsql.files import PathLike, check_target
from rconsql.logic.candidates import candidates, checked_count, patterns
from rconsql.logic.rules import Rule, Specification, specification
from rconsql.messages import counted
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import SHARE, Option, texts
from rconsql.present.output import Output
from rconsql.present.table import printable
from rconsql.present.views import counted_measures, first_rows, weakest_first
from rconsql.specs.formats import check_writable, write_specification

MOST_ACTIVITIES = 60
"""So many are kept of a log that has too many."""

_MEASURES = ("support", "confidence", "trace_support", "trace_confidence")
_BESIDE_COUNTS = ("trace_confidence", "support", "trace_support")
"""What a terminal shows after the confidence and the counts."""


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
    return reaching(log, rules, least)


def _within_confidence(log: Log, rules: list[Rule], threshold: float) -> list[int]:
    announce("Choosing rules that hold together")
    chain = Chain(log.engine.dialect)
    query, subjects = event_classes(chain, Request(rules, log.population))
    rows = log.engine.fetch(chain.render(query)).to_pylist()
    classes = sorted(EventClass(row["formulas"], int(row["weight"])) for row in rows)
    formulas = [RuleFormulas(s.activator, s.violation, s.unmet or s.violation) for s in subjects]
    return select_rules(formulas, classes, threshold)


class SweepOptions(LogOptions):
    positional = ("log", "templates")

    templates: Templates = "standard"
    activities: Activities = None


class DiscoverOptions(SweepOptions):
    min_confidence: Annotated[
        float | None, Option("The least confidence of a rule.", "X", within=SHARE)
    ] = None
    min_trace_confidence: Annotated[
        float | None,
        Option(
            "The least share of activated traces that fulfil a rule; 0.95 without $min_confidence.",
            "X",
            within=SHARE,
        ),
    ] = None
    min_support: Annotated[
        float | None, Option("The least support of a rule.", "X", within=SHARE)
    ] = None
    min_spec_confidence: Annotated[
        float | None,
        Option(
            "Keep as many rules as can be while the whole reaches this confidence.",
            "X",
            within=SHARE,
        ),
    ] = None
    prune: Annotated[
        bool, Option("Rules that others make redundant are dropped; $prune keeps them.")
    ] = True
    output: Annotated[
        PathLike | None,
        Option(
            "Write the rules to a .rcon, .json or .decl file.",
            "SPEC",
            group="Output",
            short_flag="-o",
        ),
    ] = None

    @property
    def thresholds(self) -> dict[str, float | None]:
        is_default = self.min_confidence is None and self.min_trace_confidence is None
        return {
            "confidence": self.min_confidence,
            "trace_confidence": 0.95 if is_default else self.min_trace_confidence,
            "support": self.min_support,
        }


def discover(options: DiscoverOptions, output: Output) -> pa.Table:
    """Mine rules, and return their measures after those of the mined specification as a whole.

    The result serves as the `spec` of the other functions.
    """
    if (file := options.output) is not None:
        check_writable(file)
        check_target(file)
    names = counted_measures(options, _BESIDE_COUNTS) if output.is_for_people else _MEASURES
    wanted = patterns(texts(options.templates))
    with open_log(options, Specification(tuple(wanted))) as log:
        activities = chosen_activities(log, wanted, options.activities, MOST_ACTIVITIES)
        mined = _passing(log, wanted, activities, options.thresholds)
        if mined and options.min_spec_confidence is not None:
            mined = [
                mined[at] for at in _within_confidence(log, mined, options.min_spec_confidence)
            ]
        if not mined:
            raise RconsqlError(f"{log.title}: no rule passes the thresholds. Lower them.")
        if options.prune:
            mined = [mined[at] for at in redundancy.prune(mined)]
        found = specification(mined, "the mined specification")
        announce(f"Measuring the {len(mined):,} mined rules")
        measures = [BUILT_IN[name] for name in names]
        result = log.fetch(log_level, Request(found.rules, log.population, measures))
    if file is not None:
        write_specification(found, file)
    output.show(result, weakest_first(spare=_BESIDE_COUNTS[::-1]))
    if file is not None:
        rules = counted(len(found.rules), "rule")
        output.tell(f"Wrote {rules} to {printable(str(file))}.", beside_result=True)
    return result


def sweep(options: SweepOptions, output: Output) -> pa.Table:
    """The number of `rules`, before pruning, and their `confidence` as a whole, at each
    trace-confidence `threshold` from 0 to 1 in steps of 0.05."""
    wanted = patterns(texts(options.templates))
    with open_log(options, Specification(tuple(wanted))) as log:
        rules = candidates(
            wanted, chosen_activities(log, wanted, options.activities, MOST_ACTIVITIES)
        )
        announce(f"Trying {len(rules):,} candidate rules")
        result = log.fetch(sweep_query, Request(rules, log.population))
    return output.show(result, first_rows(1))
