"""The stages, in order. docs/architecture.md follows one trace and one rule through them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rconsql.compiler import choices
from rconsql.compiler.counting.counts import (
    ACTIVATED,
    ALL_TRACES,
    AMOUNTS,
    PENDING,
    SEVERITIES,
    SUBJECT_ID,
    TARGET_ONLY,
    WAITS,
    Unit,
    Wanted,
    add_up_parts,
    with_activations,
)
from rconsql.compiler.counting.direct import count_directly
from rconsql.compiler.counting.tables.batches import Batches, label_in_batches
from rconsql.compiler.counting.tables.subjects import count_by_tables
from rconsql.compiler.counting.values import blank_missing_amounts, has_severities
from rconsql.compiler.counting.verdicts import Verdicts, label_directly
from rconsql.compiler.counting.waits import add_waits
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import prepare_events
from rconsql.compiler.events.reading import Events
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.labels.matches import add_matches
from rconsql.compiler.labels.narrowing import label_apart, only_visible
from rconsql.compiler.labels.running import add_running_values
from rconsql.compiler.measures.catalogue import Measure
from rconsql.compiler.measures.cells import counts_for, to_cells
from rconsql.compiler.measures.evaluation import Measured, evaluate
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.planning.plan import Extras, Plan, Rows, plan_rules
from rconsql.compiler.planning.visibility import EVERY_EVENT, Sieve
from rconsql.compiler.sql.chain import Chain, Step
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.traces.traces import Traces, add_codes, cases_as_traces
from rconsql.compiler.traces.variants import collapse, collects_by_number
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Attribute
from rconsql.logic.formulas import unpaused
from rconsql.logic.rules import Rule
from rconsql.options.naming import option

Labelled = Verdicts | Batches


class Sample(NamedTuple):
    """So many of each rule's violations, drawn by this seed."""

    size: int
    seed: int


@dataclass(frozen=True)
class Request:
    """What to measure."""

    rules: Sequence[Rule]
    population: Population
    measures: Sequence[Measure] = ()
    conjunction: bool = True
    """Whether a specification's target, where nothing is activated, is that of all its rules."""
    rows: Rows = Rows()  # noqa: RUF009
    by_tables: bool = False
    """Whether to count by tables even if the specification is small."""
    each_case_apart: bool = False
    """Whether no case may depend on another, so that a filter on the result can skip the rest."""
    event_columns: tuple[Column, ...] = ()
    """What a result with a row for each event shows of it."""
    with_attributes: tuple[str, ...] = ()
    """Further attributes that it shows. Variants lack them."""
    extras: Extras = Extras()  # noqa: RUF009
    """What else it shows. Measures ask for their own."""
    sample: Sample | None = None
    alpha: float = DEFAULT_ALPHA
    """The risk that an interval misses the truth."""


def measure(chain: Chain, request: Request, unit: Unit) -> tuple[Labelled, Measured]:
    wanted = counts_for(request.measures, unit)
    if request.population.by_event:
        wanted |= {ACTIVATED, PENDING}
        if unit is Unit.LOG:
            wanted.add(ALL_TRACES)
    # A median does not follow from those of the passes.
    if unit is Unit.LOG and request.population.passes > 1 and wanted.isdisjoint(WAITS):
        labelled, counts = _count_in_passes(chain, request, wanted)
    else:
        labelled = label_log(chain, request, wanted, unit)
        counts = count(chain, labelled, unit, wanted)
    cells = to_cells(chain, counts, unit, request.measures, request.alpha)
    return labelled, evaluate(chain, cells, request.measures)


def label_log(chain: Chain, request: Request, wanted: Wanted, unit: Unit = Unit.LOG) -> Labelled:
    plan = _plan(request, wanted)
    direct = not request.by_tables and choices.is_small(chain, plan, unit)
    events = _events(chain, request, plan, unit)
    shows_all_events = unit is Unit.EVENT and ACTIVATED in wanted
    kept = choices.kept_events(plan, events) if direct and not shows_all_events else EVERY_EVENT
    coded = not direct or choices.are_many(plan.rules)
    wanted = _countable(plan, wanted)
    # A variant has no amounts or times, and by tables each event's values are found on their own.
    if plan.extras != Extras() or (not direct and SEVERITIES[0] in wanted):
        request = replace(request, each_case_apart=True)
    traces = _traces(chain, request, plan, events, kept, coded)
    shown = [*request.event_columns, *(events.attributes[a] for a in request.with_attributes)]
    if direct:
        verdicts = label_directly(chain, plan, traces.carrying(shown), wanted)
        return verdicts._replace(traces=_listing(verdicts.traces, unit))
    traces = add_matches(chain, plan, label(chain, plan, traces.carrying(shown), plan.match_nodes))
    return label_in_batches(chain, plan, _listing(traces, unit), wanted)


def _listing(traces: Traces, unit: Unit) -> Traces:
    return traces.carrying(traces.extra_columns) if unit is Unit.EVENT else traces


def count(
    chain: Chain, labelled: Labelled, unit: Unit, wanted: Wanted, membership: Step | None = None
) -> Step:
    """A row for each unit and subject. `membership` splits a log into further groups."""
    counts = _count_all_groups(chain, labelled, unit, wanted, membership)
    if labelled.traces.events.event_groups and unit is not Unit.EVENT:
        return with_activations(chain, counts)
    return counts


def _count_all_groups(
    chain: Chain, labelled: Labelled, unit: Unit, wanted: Wanted, membership: Step | None = None
) -> Step:
    plan, wanted = labelled.plan, _countable(labelled.plan, wanted)
    if isinstance(labelled, Verdicts):
        counts = count_directly(chain, labelled, unit, wanted, membership)
    else:
        counts = count_by_tables(chain, labelled, unit, wanted, membership)
    if plan.extras.match == "wait":
        counts = add_waits(chain, plan, labelled.traces, counts, unit, membership)
    return blank_missing_amounts(chain, plan, counts)


def _countable(plan: Plan, wanted: Wanted) -> Wanted:
    needless = [
        *(() if plan.has_open_cases else [PENDING]),
        *(() if has_severities(plan) else SEVERITIES),
    ]
    return [column for column in wanted if column not in needless]


def _count_in_passes(chain: Chain, request: Request, wanted: Wanted) -> tuple[Labelled, Step]:
    """Each of a log's counts is an exact sum over its cases, so those of the passes add up."""
    population, parts = request.population, []
    for number in range(population.passes):
        part = replace(request, population=replace(population, in_pass=number))
        labelled = label_log(chain, part, wanted)
        counts = _count_all_groups(chain, labelled, Unit.LOG, wanted)
        keys = [*labelled.traces.events.all_groups, SUBJECT_ID]
        # In one statement, DuckDB would start several passes at once.
        parts.append(chain.keep(counts, counts.columns).keyed(keys))
    counts = add_up_parts(chain, parts)
    return labelled, with_activations(chain, counts) if population.by_event else counts


def _plan(request: Request, wanted: Wanted) -> Plan:
    extras = request.extras
    if any(column in wanted for column in AMOUNTS):
        extras = extras._replace(amounts=True)
        if not any(rule.notes.amount for rule in request.rules):
            raise RconsqlError(
                "a measure asks for amounts, and no rule has one. Put a line such as @amount price "
                f"above a rule, or give {option('amount')} to `measure`."
            )
    if any(column in wanted for column in WAITS):
        extras = extras._replace(match="wait")
        if request.population.table.timestamp is None:
            raise RconsqlError(
                "a measure asks for waits, and the log has no timestamps. Name a column of times "
                f"with {option('timestamp')}, or do without."
            )
    return plan_rules(
        request.rules,
        request.population.circumstances,
        request.rows,
        conjunction=request.conjunction,
        extras=extras,
        with_targets=TARGET_ONLY in wanted,
    )


def _events(chain: Chain, request: Request, plan: Plan, unit: Unit) -> Events:
    values = [*plan.expressions, *map(Attribute, request.with_attributes)]
    as_of_clocks = sorted(set(map(unpaused, plan.as_of_clocks)))
    # A row about an event shows its position, which any tie may change.
    ties = choices.tie_breakers(chain, plan) if values and unit is not Unit.EVENT else "all"
    return prepare_events(chain, request.population, values, plan.plain_clocks, as_of_clocks, ties)


def _traces(
    chain: Chain, request: Request, plan: Plan, events: Events, kept: Sieve, coded: bool
) -> Traces:
    """`coded` asks for the activities as codes."""
    apart = request.each_case_apart or events.event_groups or kept != EVERY_EVENT
    codes_pay = coded or collects_by_number(chain.dialect, events.population.table)
    as_variants = not apart and choices.variants_pay(chain, plan, codes_pay)
    if coded or (as_variants and codes_pay):
        events = add_codes(chain, events, plan.graph)
    traces = cases_as_traces(chain, events)
    if kept != EVERY_EVENT:
        traces = only_visible(chain, plan, traces, kept)
    traces = add_running_values(chain, plan, traces)
    if plan.extras.match == "evidence":  # Its steps must count all events.
        traces = label(chain, plan, traces, [], numbered=True)
    if facts := choices.facts_apart(chain, plan, events, kept, as_variants):
        traces = label_apart(chain, plan, traces, facts)
    if as_variants:
        # Deadlines and correlations read each case's own values, so they are labelled first.
        return collapse(chain, label(chain, plan, traces, plan.facts), plan)
    if coded:
        traces = label(chain, plan, traces, [], numbered=True)
    return traces
