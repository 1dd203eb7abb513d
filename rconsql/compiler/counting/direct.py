"""Counts the verdicts of all subjects side by side, and then gives each subject a row."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from rconsql.compiler.counting.counts import (
    ACTIVATED,
    AMOUNTS,
    PENDING,
    PRODUCTS,
    SEVERITIES,
    SUBJECT_ID,
    TOTAL,
    TRACE_COUNTS,
    VIOLATED,
    WEIGHT,
    Unit,
    Wanted,
    add_up,
    group_keys,
    regroup,
    unit_keys,
    weight_of,
)
from rconsql.compiler.counting.verdicts import Verdicts
from rconsql.compiler.events.event_table import CASE_ID, TRACE_LENGTH
from rconsql.compiler.labels.narrowing import with_true_positions
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import unnest
from rconsql.compiler.sql.chain import Chain, Item, Join, Query, Step, extend, group, select
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.compiler.traces.traces import CASE_LENGTH, COPIES, copies_in


class _SideBySide(NamedTuple):
    """The counts of all subjects in one row. Subjects with the same test share a column."""

    step: Step
    """Has TOTAL, and the columns of `counts`."""
    counts: dict[Column, list[Column]]
    """For ACTIVATED and the like, the column of each subject."""

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys(column for each in self.counts.values() for column in each))


def count_directly(
    chain: Chain, verdicts: Verdicts, unit: Unit, wanted: Wanted, membership: Step | None
) -> Step:
    traces, step = verdicts.traces, verdicts.traces.step
    if unit is Unit.EVENT:
        return _at_events(chain, verdicts, wanted)
    if unit is Unit.TRACE:
        return _by_subject(chain, _in_each_trace(chain, verdicts, wanted), [])
    groups, counted = group_keys(traces, membership), {*wanted, ACTIVATED, VIOLATED}
    asks_for_traces = membership or any(each in wanted for each in (*TRACE_COUNTS, *PRODUCTS))
    if traces.has_all_events and not asks_for_traces:
        # An event's weight depends only on the length of its trace.
        keys = [*groups, *(key for key in (TRACE_LENGTH, COPIES) if key in step)]
        return add_up(chain, _in_groups(chain, verdicts, keys, counted), groups, wanted)
    of_traces = _in_each_trace(chain, verdicts, counted)
    step = regroup(chain, of_traces.step, traces, membership)
    copies = COPIES.define(q.bigint(q.call("SUM", copies_in(step))))
    amounts = dict.fromkeys(c for count in AMOUNTS for c in of_traces.counts.get(count, ()))
    sums = [copies, *(column.define(q.call("SUM", column)) for column in amounts)]
    others = [column for column in of_traces.columns if column not in amounts]
    alike = group(step, [*groups, TRACE_LENGTH, TOTAL, *others], sums)
    step = chain.add("alike", "traces with the same counts become one", alike)
    counts = of_traces._replace(step=step.keyed([*groups, TRACE_LENGTH, COPIES]))
    return add_up(chain, _by_subject(chain, counts, [_weight(chain)]), groups, wanted)


def _tests_of(verdicts: Verdicts, wanted: Wanted) -> dict[Column, list[Sql]]:
    counted = [column for column in verdicts.tests[0] if column in wanted] or [ACTIVATED]
    return {column: [tests[column] for tests in verdicts.tests] for column in counted}


def _at_events(chain: Chain, verdicts: Verdicts, wanted: Wanted) -> Step:
    step, tests = verdicts.traces.step, _tests_of(verdicts, wanted)
    keys = unit_keys(step, Unit.EVENT)
    if ACTIVATED not in wanted:
        # A list of violations has no use for the events at which all is well.
        listed = extend(step, where=q.or_(*(test for each in tests.values() for test in each)))
        step = chain.add("unmet_events", "where some rule is violated or pending", listed)
        step = with_true_positions(chain, verdicts.traces, step)
    flags = {column: list(map(q.flag, each)) for column, each in tests.items()}
    lists = select(step, [*keys, TOTAL.define(1), *_lists(flags)])
    return _one_row_each(chain, lists, keys, flags)


def _in_groups(chain: Chain, verdicts: Verdicts, keys: Sequence[Column], wanted: Wanted) -> Step:
    tests = _tests_of(verdicts, wanted)
    counts = {c: [_aggregate(c, chain.dialect.counted, t) for t in of] for c, of in tests.items()}
    items = [_weight(chain), TOTAL.define(q.count_rows()), *_lists(counts)]
    lists = group(verdicts.traces.step, keys, items)
    return _one_row_each(chain, lists, [*keys, WEIGHT], counts)


def _aggregate(count: Column, counted: Callable[[Sql], Sql], test: Sql) -> Sql:
    return q.call("SUM", test) if count in (*AMOUNTS, *SEVERITIES) else counted(test)


def _weight(chain: Chain) -> Definition:
    return WEIGHT.define(weight_of(chain, 1))


def _in_each_trace(chain: Chain, verdicts: Verdicts, wanted: Wanted) -> _SideBySide:
    traces, titles = verdicts.traces, [partial(str, s.title) for s in verdicts.plan.subjects]
    # With few events in each group, the cost of its sums outweighs that of the tests.
    aggregate = chain.dialect.counted if traces.has_all_events else q.count_if
    defined: dict[Sql, Definition] = {}
    counts: dict[Column, list[Column]] = {}
    for count, tests in _tests_of(verdicts, wanted).items():
        for test, title in zip(tests, titles, strict=True):
            if test not in defined:
                column = chain.new_column(f"{count.name}_{{}}", "BIGINT", title)
                defined[test] = column.define(_aggregate(count, aggregate, test))
        counts[count] = [defined[test].column for test in tests]
    purpose = "how many events of each trace activate and violate each subject"
    if traces.has_all_events:
        items = [TOTAL.define(q.count_rows()), *defined.values()]
        counted = group(traces.step, unit_keys(traces.step, Unit.TRACE), items)
        return _SideBySide(chain.add("trace_counts", purpose, counted), counts)
    counted = group(traces.step, [CASE_ID], defined.values(), where=_is_activated(verdicts))
    step, cases = chain.add("trace_counts", purpose, counted), traces.cases
    completed: list[Item] = [
        *cases.keys,
        TRACE_LENGTH.define(CASE_LENGTH),
        TOTAL.define(CASE_LENGTH),
        *(each.column.define(q.call("COALESCE", each.column, 0)) for each in defined.values()),
    ]
    all_cases = select(
        cases, completed, Join(step, q.op(cases[CASE_ID], "=", step[CASE_ID]), "LEFT")
    )
    step = chain.add("case_counts", "with the cases that activate nothing", all_cases)
    return _SideBySide(step.keyed([*cases.keys, TRACE_LENGTH]), counts)


def _is_activated(verdicts: Verdicts) -> Sql:
    """Whether an event counts for any subject. If the whole is one of them, it speaks for all."""
    has_whole = verdicts.plan.subjects[0].specification is not None
    subjects = verdicts.tests[:1] if has_whole else verdicts.tests
    return q.or_(*(tests[count] for tests in subjects for count in (ACTIVATED, PENDING)))


def _by_subject(chain: Chain, counts: _SideBySide, further: Sequence[Definition]) -> Step:
    keys = counts.step.keys
    lists = select(counts.step, [*keys, *further, TOTAL, *_lists(counts.counts)])
    return _one_row_each(chain, lists, [*keys, *(each.column for each in further)], counts.counts)


def _list_of(count: Column) -> Column:
    return Column(f"{count.name}_list", "ARRAY")


def _lists(counts: Mapping[Column, Sequence[Operand]]) -> list[Definition]:
    return [_list_of(count).define(q.array(elements)) for count, elements in counts.items()]


def _one_row_each(
    chain: Chain, lists: Query, keys: Sequence[Column], counts: Iterable[Column]
) -> Step:
    purpose = "an element for each specification, then for each rule"
    step, arrays = chain.add("count_lists", purpose, lists), {c: _list_of(c) for c in counts}
    rows = unnest(chain, step, [*keys, TOTAL], arrays, SUBJECT_ID)
    return chain.add("counts", "a row for each element", rows).keyed([*keys, SUBJECT_ID])
