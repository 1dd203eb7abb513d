"""The stages, in order. docs/architecture.md follows one trace and one rule through them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    ALL_TRACES,
    PENDING,
    Unit,
    Wanted,
    with_activations,
)
from rconsql.compiler.counting.direct import Verdicts, count_directly, label_directly, rule_formulas
from rconsql.compiler.counting.tables.batches import Batches, label_in_batches
from rconsql.compiler.counting.tables.subjects import count_by_tables
from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import prepare_events
from rconsql.compiler.events.reading import Events
from rconsql.compiler.labels.labelling import label, label_count, label_misses
from rconsql.compiler.labels.searches import counts_steps
from rconsql.compiler.measures.catalogue import Measure
from rconsql.compiler.measures.cells import counts_for, to_cells
from rconsql.compiler.measures.evaluation import Measured, evaluate
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.planning.graph import Op, Reads, reachable
from rconsql.compiler.planning.plan import Plan, Rows, plan_rules
from rconsql.compiler.sql.chain import Chain, Step
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.traces.traces import Traces, add_codes, cases_as_traces
from rconsql.compiler.traces.variants import collapse, collects_by_number
from rconsql.logic.rules import Rule

MOST_DIRECT_RULES = 50
"""Beyond this, tables of constants are faster. See docs/performance.md."""

Labelled = Verdicts | Batches

_MOST_FACTS = 500
"""With more, cases are not collapsed: each fact would be one more column of the variants."""
_FEWEST_OTHER_RULES = 12
"""Collapsing speeds up only rules without deadlines or correlations. Fewer do not repay it."""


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
    """Further attributes that it shows."""
    with_misses: bool = False
    """Whether it says by how much a deadline is missed."""
    alpha: float = DEFAULT_ALPHA
    """The risk that an interval misses the truth."""


def measure(chain: Chain, request: Request, unit: Unit) -> tuple[Labelled, Measured]:
    wanted = counts_for(request.measures, unit)
    if request.population.by_event:
        wanted |= {ACTIVATED, PENDING}
        if unit is Unit.LOG:
            wanted.add(ALL_TRACES)
    labelled = label_log(chain, request, wanted, unit)
    counts = count(chain, labelled, unit, wanted)
    cells = to_cells(chain, counts, unit, request.measures, request.alpha)
    return labelled, evaluate(chain, cells, request.measures)


def label_log(chain: Chain, request: Request, wanted: Wanted, unit: Unit = Unit.LOG) -> Labelled:
    plan = _plan(request)
    direct = not request.by_tables and _is_small(chain, plan, unit)
    events = _events(chain, request, plan)
    traces = _traces(
        chain, request, plan, events, coded=not direct or len(plan.rules) > MOST_DIRECT_RULES
    )
    if direct:
        return label_directly(chain, plan, traces)
    return label_in_batches(chain, plan, traces, wanted)


def count(
    chain: Chain, labelled: Labelled, unit: Unit, wanted: Wanted, membership: Step | None = None
) -> Step:
    """A row for each unit and subject. `membership` splits a log into further groups."""
    if not labelled.plan.has_open_cases:
        wanted = [column for column in wanted if column != PENDING]
    if isinstance(labelled, Verdicts):
        counts = count_directly(chain, labelled, unit, wanted, membership)
    else:
        counts = count_by_tables(chain, labelled, unit, wanted, membership)
    if labelled.traces.events.event_groups and unit is not Unit.EVENT:
        return with_activations(chain, counts)
    return counts


def _plan(request: Request) -> Plan:
    return plan_rules(
        request.rules,
        request.population.circumstances,
        request.rows,
        conjunction=request.conjunction,
        with_misses=request.with_misses,
    )


def _events(chain: Chain, request: Request, plan: Plan) -> Events:
    attributes = {*plan.attributes, *request.with_attributes}
    as_of_clocks = plan.clocks_of(Op.IN_TIME)
    return prepare_events(chain, request.population, attributes, plan.clocks, as_of_clocks)


def _traces(chain: Chain, request: Request, plan: Plan, events: Events, coded: bool) -> Traces:
    """`coded` asks for the activities as codes."""
    apart = request.each_case_apart or events.event_groups
    as_variants = not apart and _variants_pay(chain, plan)
    table, from_start = events.population.table, plan.clocks_of(Op.SINCE_START)
    if coded or (as_variants and collects_by_number(chain.dialect, table)):
        events = add_codes(chain, events, plan.graph)
    numbered = not as_variants or _facts_need_positions(plan, table)
    traces = cases_as_traces(chain, events, from_start, numbered)
    if as_variants:
        # Deadlines and correlations read each case's own values, so they are labelled first.
        traces = collapse(chain, label(chain, plan.graph, traces, plan.facts), plan.graph)
    shown = [*request.event_columns, *(events.attributes[a] for a in request.with_attributes)]
    traces = replace(traces, step=traces.step.keyed(dict.fromkeys([*traces.step.keys, *shown])))
    return label_misses(chain, plan, traces)


def _is_small(chain: Chain, plan: Plan, unit: Unit) -> bool:
    """Whether its labels and verdicts fit one step, and counting them directly is as fast."""
    # With a row for each trace and rule anyway, tables have less to save.
    factor = chain.dialect.trace_level_factor if unit is Unit.TRACE else 1
    return (
        len(plan.rules) <= MOST_DIRECT_RULES * factor
        and label_count(plan.graph, rule_formulas(plan)) <= chain.dialect.max_labels
    )


def _variants_pay(chain: Chain, plan: Plan) -> bool:
    """Whether collapsing equal cases into variants saves more than it costs."""
    if len(plan.facts) > _MOST_FACTS:
        return False
    if all(fact.reads < Reads.CASE_VALUES for fact in plan.facts):
        return True
    # Deadlines and correlations are labelled for each case either way. Only the rest can gain.
    others = sum(each.formulas.violation.reads < Reads.CASE_VALUES for each in plan.rules)
    fits = label_count(plan.graph, plan.facts) <= chain.dialect.max_labels
    return fits and others >= _FEWEST_OTHER_RULES


def _facts_need_positions(plan: Plan, table: EventTable) -> bool:
    """Numbering every event costs a sort, which a plain deadline can do without."""
    if all(fact.reads < Reads.CASE_VALUES for fact in plan.facts):
        return False
    if table.row_number is None:
        return True  # Tied events could come in one order here, and in another in the letters.
    return any(map(counts_steps, reachable(plan.facts, lambda node: True)))
