"""The statements of `changes`: counts for each block of cases, and what is asked before them."""

from dataclasses import replace
from math import lcm
from typing import NamedTuple

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import ACTIVATED_TRACES, VIOLATED_TRACES, group_keys, regroup
from rconsql.compiler.counting.tables import formulas
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.formulas import FORMULA, FOUND, count_tests
from rconsql.compiler.counting.tables.numbering import EVERY_EVENT
from rconsql.compiler.events.clocks import instant
from rconsql.compiler.events.event_table import CASE_ID, MOMENT, TRACE_LENGTH
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.preparing import prepare_events
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, extend, group, select
from rconsql.compiler.sql.tree import Column
from rconsql.compiler.statements.windows import FIRST_TIME, WINDOW, Runs, membership
from rconsql.compiler.traces.traces import MEMBERS

_AMOUNT, _WEIGHED = Column("amount", "BIGINT"), Column("weighed", "BIGINT")
_EVENTS = Column("events", "BIGINT")
_BEGAN, _LASTED = Column("began", "BIGINT"), Column("lasted", "BIGINT")
_SHORTER, _CASES = Column("shorter", "BIGINT"), Column("case_count", "BIGINT")
_USUAL = Column("usual", "BIGINT")

USUAL_PERCENT = 95
"""So many cases in a hundred end within the usual time."""

_CASE_WEIGHT = lcm(*range(1, 29))
"""Lighter than the weight that `measure` gives a case, so that a block's sum fits 63 bits.

Events are then weighed as they are added up, which spares a group for each length of trace. That
is several times faster with many blocks, and changes a confidence from about its tenth digit on.
"""


class Parts(NamedTuple):
    """The formulas behind a subject's ratio, by number. Formula 0 holds nowhere."""

    activated: int
    violated: int
    unmet: int
    """The events that are violated or pending. The pending ones are no trials."""


def block_counts(
    chain: Chain, request: Request, blocks: Runs, measure: str
) -> tuple[Query, list[Parts]]:
    """(formula, block, first_time, amount) where a formula holds, and each subject's formulas.

    Rules share most formulas, so these are far fewer rows than one for each rule and block.
    """
    of_traces = measure == "trace_confidence"
    wanted = [ACTIVATED_TRACES, VIOLATED_TRACES] if of_traces else []
    labelled = pipeline.label_log(chain, replace(request, by_tables=True), wanted)
    assert isinstance(labelled, Batches)
    traces, is_open = labelled.traces, labelled.plan.has_open_cases
    parts = [
        Parts(roles.activation if is_open else roles.activator, roles.violation, roles.violation)
        if of_traces
        else Parts(roles.activator, roles.violation, roles.unmet if is_open else roles.violation)
        for roles in labelled.numbering.subjects
    ]
    needed = {EVERY_EVENT, *(number for each in parts for number in each)}
    members = membership(chain, traces, blocks)
    labelled, keys = _in_blocks(chain, labelled, members), group_keys(traces, members)
    if of_traces:
        step, amount = formulas.traces_with(chain, labelled, needed, keys), formulas.TRACE_COUNT
    else:
        each = _WEIGHED if measure == "confidence" else MEMBERS
        tests = count_tests(chain, labelled, needed, keys, lambda test: q.sum_if(test, each))
        total = [_AMOUNT.define(q.call("SUM", FOUND))]
        by_formula = group(tests.step, [*keys, FORMULA], total, tests.to_formulas)
        step, amount = chain.add("formula_counts", "in each block", by_formula), _AMOUNT
    first_time = FIRST_TIME if FIRST_TIME in step else q.cast(q.null(), "TIMESTAMP")
    columns = [
        q.named(FORMULA, "formula"),
        q.named(q.cast(WINDOW, "INT"), "block"),
        q.named(first_time, "first_time"),
        q.named(q.bigint(amount), "amount"),
    ]
    return select(step, columns), parts


def _in_blocks(chain: Chain, labelled: Batches, members: Step) -> Batches:
    """Each event once for each block that has its trace, with its MEMBERS there, also weighed."""
    share = chain.dialect.fill(chain.dialect.quotient, q.bigint(_CASE_WEIGHT), TRACE_LENGTH)
    weighed = [_WEIGHED.define(q.op(q.bigint(share), "*", MEMBERS))]
    batches = []
    for batch in labelled.batches:
        step = regroup(chain, batch.traces.step, labelled.traces, members)
        step = chain.add("weighed", "a case's events share its weight", extend(step, weighed))
        batches.append(batch._replace(traces=replace(batch.traces, step=step)))
    return replace(labelled, batches=batches)


def case_counts(chain: Chain, population: Population, end: int | None) -> Query:
    """(cases, events, recent, overlap), measured against the usual time that a case takes.

    `recent` cases began within that time of `end`, and `overlap` begin within it on average.
    `end` is in microseconds since 1970, and None for a log without times.
    """
    events, dialect = prepare_events(chain, population).step, chain.dialect
    length = _EVENTS.define(q.count_rows())
    totals = [
        q.named(q.bigint(q.count_rows()), "cases"),
        q.named(q.bigint(q.call("SUM", _EVENTS)), "events"),
    ]
    if end is None:
        step = chain.add("all_cases", "one row a case", group(events, [CASE_ID], [length]))
        return select(step, [*totals, q.named(q.sql(0), "recent"), q.named(q.sql(0), "overlap")])
    first, last = (instant(dialect, population, q.call(each, MOMENT)) for each in ("MIN", "MAX"))
    times = [_BEGAN.define(first), _LASTED.define(q.op(last, "-", first))]
    cases = chain.add("all_cases", "one row a case", group(events, [CASE_ID], [length, *times]))
    places = [
        _SHORTER.define(q.op(q.over(q.call("RANK"), [], [dialect.nulls_last(_LASTED)]), "-", 1)),
        _CASES.define(q.over(q.call("COUNT", _LASTED), [])),
    ]
    step = chain.add("by_duration", "how many cases are shorter", extend(cases, places))
    is_usual = q.op(q.op(q.bigint(_SHORTER), "*", 100), "<", q.op(_CASES, "*", USUAL_PERCENT))
    longest = select(step, [_USUAL.define(q.call("MAX", _LASTED))], where=is_usual)
    usual = chain.add("usual_time", "within which most cases end", longest)
    recent = q.bigint(q.count_if(q.op(q.op(_BEGAN, "+", _USUAL), ">", end)))
    starts = q.call("NULLIF", q.op(q.call("MAX", _BEGAN), "-", q.call("MIN", _BEGAN)), 0)
    overlap = q.op(q.op(q.double(q.call("MAX", _USUAL)), "*", q.count_rows()), "/", starts)
    timed = [q.named(recent, "recent"), q.named(overlap, "overlap")]
    return select(cases, [*totals, *timed], Join(usual))
