"""Counts the events or traces at which each formula holds, in a step with the key FORMULA.

Each distinct test is counted once for each activity. A formula's count is the total of its terms.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from rconsql.compiler.counting.counts import WEIGHT, Unit, unit_keys, weight_of
from rconsql.compiler.counting.tables.batches import TRACE_BIT, Batch, Batches, block_keys
from rconsql.compiler.counting.tables.numbering import EVERY_EVENT
from rconsql.compiler.counting.tables.terms import ANY_ACTIVITY
from rconsql.compiler.events.event_table import CODE, TRACE_LENGTH
from rconsql.compiler.planning.graph import Graph, Node, describe
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants, unnest
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, group, select, union_all
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.compiler.traces.traces import copies_in

FORMULA = Column("formula", "INT")
FOUND = Column("found", "BIGINT")
"""What the aggregate gave for a test."""
TEST_ID, TEST_CODE = Column("test_id", "INT"), Column("test_code", "INT")
_TERM_TEST, _TERM_CODE = Column("term_test", "INT"), Column("term_code", "INT")
_LIST, _ITEM, _PLACE = Column("found_list", "ARRAY"), Column("one", "BIGINT"), Column("nth", "INT")

_MOST_COUNTS_AT_ONCE = 200_000
"""Tests times activities, up to which every test is simply counted for every activity."""

Aggregate = Callable[[Sql], Sql]
"""Makes a test on events into an aggregate that is 0 where the test never holds."""

EVENTS = Column("event_count", "BIGINT")
TRACE_COUNT = Column("trace_count", "BIGINT")
_BITS = Column("trace_bits", "BIGINT")


class _Test(NamedTuple):
    only_where_unmet: bool
    """Whether it is part of a violation, and is counted only at the events that have one."""
    for_any_activity: bool
    formula: Node


class TestCounts(NamedTuple):
    step: Step
    """Has the keys, TEST_CODE (or ANY_ACTIVITY), TEST_ID and FOUND, where that is not 0."""
    to_formulas: Join
    """Adds each FORMULA that such a row is a term of."""


def _rows(labelled: Batches) -> Step:
    return labelled.batches[0].traces.step


def in_log(
    chain: Chain, labelled: Batches, formulas: Collection[int], groups: Sequence[Column]
) -> Step:
    """The WEIGHT and the number of the EVENTS at which each formula holds."""
    dialect, copies, keys = chain.dialect, copies_in(_rows(labelled)), [*groups, TRACE_LENGTH]
    events: Operand = FOUND
    if dialect.count_if is None:
        tests = count_tests(chain, labelled, formulas, keys, lambda test: q.sum_if(test, copies))
    else:
        # Plain counts are so much faster here that it pays to multiply afterwards.
        if isinstance(copies, Column):
            keys, events = [*keys, copies], q.op(FOUND, "*", copies)
        tests = count_tests(chain, labelled, formulas, keys, dialect.counted)
    return _add_terms(chain, tests, groups, {WEIGHT: weight_of(chain, events), EVENTS: events})


def in_traces(chain: Chain, labelled: Batches, formulas: Collection[int]) -> Step:
    """The number of the EVENTS of each trace at which each formula holds."""
    keys = unit_keys(_rows(labelled), Unit.TRACE)
    tests = count_tests(chain, labelled, formulas, keys, chain.dialect.counted)
    return _add_terms(chain, tests, keys, {EVENTS: FOUND})


def at_events(chain: Chain, labelled: Batches, formulas: Collection[int]) -> Step:
    """A row, with EVENTS = 1, for each event and each formula that holds at it."""
    keys = unit_keys(_rows(labelled), Unit.EVENT)
    tests = count_tests(chain, labelled, formulas, keys, None)
    rows = select(tests.step, [*keys, FORMULA, EVENTS.define(FOUND)], tests.to_formulas)
    step = chain.add("holding", "the formulas that hold at each event", rows)
    return step.keyed([*keys, FORMULA])


def traces_with(
    chain: Chain, labelled: Batches, formulas: Collection[int], groups: Sequence[Column]
) -> Step:
    """The TRACE_COUNT of the cases in which each formula holds somewhere."""
    dialect, rows = chain.dialect, _rows(labelled)
    copies = copies_in(rows)
    keys = [*groups, *block_keys(rows), *([copies] if isinstance(copies, Column) else [])]
    tests = count_tests(
        chain,
        labelled,
        formulas,
        list(dict.fromkeys(keys)),
        lambda test: q.call(dialect.bit_or, q.case((test, TRACE_BIT), otherwise=0)),
    )
    bits = _BITS.define(q.call(dialect.bit_or, FOUND))
    blocks = group(tests.step, [*keys, FORMULA], [bits], tests.to_formulas)
    step = chain.add("blocks", "the traces of each block in which a formula holds", blocks)
    cases = q.op(dialect.fill(dialect.bit_count, _BITS), "*", copies)
    counted = group(step, [*groups, FORMULA], [TRACE_COUNT.define(q.bigint(q.call("SUM", cases)))])
    return chain.add("trace_counts", "their number", counted)


def _add_terms(
    chain: Chain, tests: TestCounts, keys: Sequence[Column], summands: dict[Column, Operand]
) -> Step:
    # Adding up each test first leaves far fewer rows to join with the terms.
    totals = [c.prefixed("test").define(q.call("SUM", of)) for c, of in summands.items()]
    by_test = group(tests.step, [*keys, TEST_CODE, TEST_ID], totals)
    step = chain.add("test_totals", "each test's total", by_test)
    totals = [column.define(q.call("SUM", column.prefixed("test"))) for column in summands]
    by_formula = group(step, [*keys, FORMULA], totals, tests.to_formulas)
    return chain.add("formula_counts", "the events at which each formula holds", by_formula)


def count_tests(
    chain: Chain,
    labelled: Batches,
    formulas: Collection[int],
    keys: Sequence[Column],
    aggregate: Aggregate | None,
) -> TestCounts:
    """Without an aggregate, each event keeps a row of its own, with FOUND = 1."""
    if not any(batch.terms.get(number) for batch in labelled.batches for number in formulas):
        formulas = [EVERY_EVENT]  # No formula can hold, but a step must count something.
    rows: list[tuple[int, int, int]] = []
    selects, ids_taken = [], 0
    # Most events violate nothing, so they skip those tests. That reads the labels once more.
    any_unmet = labelled.any_unmet if aggregate and chain.stores_steps else None
    rare = labelled.numbering.in_roles("violation", "unmet") - {EVERY_EVENT} if any_unmet else set()
    for batch in labelled.batches:
        terms = [
            (number, term.code, _Test(number in rare, term.code == ANY_ACTIVITY, term.test))
            for number, of_formula in batch.terms.items()
            if number in formulas
            for term in of_formula
        ]
        codes: dict[_Test, set[int]] = defaultdict(set)
        for _, code, test in terms:
            codes[test].add(code)
        tests = sorted(codes, key=lambda test: (test.only_where_unmet, test.for_any_activity))
        ids = {test: number for number, test in enumerate(tests, start=ids_taken + 1)}
        ids_taken += len(tests)
        rows += [(number, code, ids[test]) for number, code, test in terms]
        is_wide = len(tests) * len({code for _, code, _ in terms}) > _MOST_COUNTS_AT_ONCE
        for chunk in _chunks(tests, chain.dialect.max_tests, is_wide):
            only = set().union(*(codes[test] for test in chunk)) if is_wide else None
            some = {test: ids[test] for test in chunk}
            among = [any_unmet] if any_unmet and chunk[0].only_where_unmet else []
            if only and not chunk[0].for_any_activity:
                among.append(q.is_in(CODE, sorted(only)))
            where = q.and_(*among) if among else None
            selects.append(_count(chain, labelled.plan.graph, batch, some, where, keys, aggregate))
    step = chain.add("test_counts", "the counts that are not 0", union_all(selects))
    listed = constants(
        chain,
        "terms",
        f"a formula is a total of tests, each at one activity's code or ({ANY_ACTIVITY}) at all",
        [FORMULA, _TERM_CODE, _TERM_TEST],
        rows,
    )
    on = q.and_(q.op(TEST_ID, "=", _TERM_TEST), q.op(TEST_CODE, "=", _TERM_CODE))
    return TestCounts(step.keyed(keys), Join(listed, on))


def _chunks(tests: Sequence[_Test], most: int, is_wide: bool) -> Iterator[Sequence[_Test]]:
    """The tests of each step. With thousands of activities, a step reads only those it needs."""
    alike = groupby(tests, lambda test: (test.only_where_unmet, is_wide and test.for_any_activity))
    kinds = [list(of) for _, of in alike]
    return (kind[at : at + most] for kind in kinds for at in range(0, len(kind), most))


def _count(
    chain: Chain,
    graph: Graph,
    batch: Batch,
    ids: dict[_Test, int],
    where: Sql | None,
    keys: Sequence[Column],
    aggregate: Aggregate | None,
) -> Query:
    items = [(aggregate or q.flag)(batch.traces.known[test.formula]) for test in ids]
    if chain.readable:
        for item, (test, number) in zip(items, ids.items(), strict=True):
            item.comments = [f"{number}: {chain.comment(partial(describe, graph, test.formula))}"]
    for_one_activity = sum(not test.for_any_activity for test in ids)
    kept = [*keys, CODE] if for_one_activity else list(keys)
    source, listed = batch.traces.step, [_LIST.define(q.array(items))]
    if aggregate:
        side_by_side = group(source, kept, listed, where=where)
    else:
        side_by_side = select(source, [*kept, *listed], where=where)
    step = chain.add("test_lists", "the events at which each test holds", side_by_side)
    step = chain.add(
        "test_rows", "one row a test", unnest(chain, step, kept, {_ITEM: _LIST}, _PLACE)
    )

    offset = min(ids.values()) - 1
    code = q.case((q.op(_PLACE, "<=", for_one_activity), CODE), otherwise=ANY_ACTIVITY)
    columns = [
        TEST_CODE.define(code if for_one_activity else ANY_ACTIVITY),
        TEST_ID.define(q.cast(q.op(_PLACE, "+", offset) if offset else _PLACE, "INT")),
        FOUND.define(q.bigint(_ITEM)),
    ]
    return select(step, [*keys, *columns], where=q.op(_ITEM, ">", 0))
