"""What each event takes from those before it: totals, paused clocks, and the amounts made of them.

These come after the events that no rule can see are left out, and before all labels.
"""

from dataclasses import replace
from functools import partial

from rconsql.compiler.events.clocks import clock_column
from rconsql.compiler.events.conditions import ConditionWriter
from rconsql.compiler.events.event_table import CASE_ID, POSITION
from rconsql.compiler.events.preparing import as_of_column
from rconsql.compiler.events.totals import add_running_totals
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, extend
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Definition, Sql
from rconsql.compiler.traces.traces import AMOUNT_UNIT, Traces
from rconsql.logic.formulas import PausedClock
from rconsql.logic.printing import condition_text, pause_text


def add_running_values(chain: Chain, plan: Plan, traces: Traces) -> Traces:
    events = add_running_totals(chain, replace(traces.events, step=traces.step), plan.expressions)
    traces = replace(traces, step=events.step, events=replace(events, step=traces.events.step))
    if plan.pauses:
        traces = _add_paused_clocks(chain, plan, traces)
    return _add_amounts(chain, plan, traces) if plan.amounts else traces


def _add_amounts(chain: Chain, plan: Plan, traces: Traces) -> Traces:
    events, defined = traces.events, {}
    writer = ConditionWriter(chain.dialect, events.value, events.population.calendar)
    for amount in plan.amounts:
        text = partial(condition_text, amount)
        parts = q.op(q.call("COALESCE", writer.number(amount), 0), "*", AMOUNT_UNIT)
        whole = q.cast(q.call("FLOOR", q.op(parts, "+", 0.5)), "DECIMAL(38, 0)")
        column = chain.new_column("amount_{}", "DECIMAL(38, 0)", text)
        defined[amount] = column.define(whole, chain.comment(text))
    purpose = "in millionths, as whole numbers keep sums exact"
    step = chain.add("amounts", purpose, extend(traces.step, defined.values()))
    return replace(traces, step=step, amounts={a: each.column for a, each in defined.items()})


def _add_paused_clocks(chain: Chain, plan: Plan, traces: Traces) -> Traces:
    """A *switch* is an event that stops the clock or lets it go on, even if it does so already."""
    formulas = [node for clock in plan.pauses for node in plan.graph.pauses[clock]]
    tested, switches = label(chain, plan, traces, formulas), {}
    for clock in plan.pauses:
        since, until = (tested.known[node] for node in plan.graph.pauses[clock])
        is_switch = q.and_(q.is_present(clock_column(clock.plain)), q.or_(since, until))
        about = partial(pause_text, clock)
        switches[clock] = (
            chain.new_column("switches_{}", "INT", about).define(q.flag(is_switch)),
            chain.new_column("stops_{}", "INT", about).define(q.flag(since)),
        )
    columns = (definition for pair in switches.values() for definition in pair)
    step = chain.add("switches", "where a clock stops or goes on", extend(tested.step, columns))
    layers, order = Layers(chain), () if POSITION in step else traces.order
    windows = Windows(chain.dialect, layers, [CASE_ID], order, traces.events.ties_matter)
    windows.number_events()
    readings = []
    for clock, (switch, stop) in switches.items():
        # If all events with a time are switches, and they come first, they need no sort apart.
        are_all = clock.until is None and plan.circumstances.chronological
        before = windows.neighbour(
            Layered(q.sql(stop.column)), False, [] if are_all else [switch.column]
        )
        change = q.op(stop.column, "-", q.call("COALESCE", before.sql, 0))
        changed = derived(q.case((q.op(switch.column, "=", 1), change), otherwise=0), before)
        readings += _readings(layers, windows, clock, changed, clock in plan.as_of_clocks)
    step = layers.stack(step, "pauses", "how long each clock has stood")
    step = chain.add("paused_clocks", "the clocks without their pauses", extend(step, readings))
    return replace(traces, step=step)


def _readings(
    layers: Layers, windows: Windows, clock: PausedClock, changed: Layered, at_as_of: bool
) -> list[Definition]:
    """Say that a clock stops at 3 and goes on at 5. At 9 it reads 9 + 3 - 5, and at 4 it reads 3.

    So each time counts with `changed`: 1 where the clock stops, and -1 where it goes on.
    """

    def column(pattern: str, value: Layered) -> Layered:
        naming = Naming(pattern, "BIGINT", partial(pause_text, clock))
        return layers.column(clock, naming, lambda: derived(q.bigint(value.sql), value))

    def reading(time: Column, stands: Layered, shift: Layered) -> Sql:
        return q.op(q.op(q.op(1, "-", stands.sql), "*", time), "+", shift.sql)

    time, change = clock_column(clock.plain), column("change_{}", changed)
    shifts = derived(q.call("COALESCE", q.op(change.sql, "*", time), 0), change)
    so_far = Reach(forward=False, with_own=True)
    stands = column("stands_{}", windows.over("SUM", change, so_far))
    shift = column("shift_{}", windows.over("SUM", shifts, so_far))
    readings = [clock_column(clock).define(reading(time, stands, shift))]
    if at_as_of:
        stands = column("last_stands_{}", windows.over_trace("SUM", change))
        shift = column("last_shift_{}", windows.over_trace("SUM", shifts))
        readings.append(
            as_of_column(clock).define(reading(as_of_column(clock.plain), stands, shift))
        )
    return readings
