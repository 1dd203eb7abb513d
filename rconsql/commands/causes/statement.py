"""The three statements of `causes`. Each counts cases, and how many of them are violated.

A case takes part if it has an activation that is satisfied or violated. Its value of an attribute
is its first one, as in --where. The attributes are the `with_attributes` of the request, so all
three statements start from the same steps.
"""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import ACTIVATED, PENDING, VIOLATED, Unit
from rconsql.compiler.events.conditions import ConditionWriter, TypedValue
from rconsql.compiler.events.event_table import CASE_ID, POSITION, ColumnKind
from rconsql.compiler.pipeline import Labelled, Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import unnest
from rconsql.compiler.sql.chain import Chain, Query, Step, extend, group, join_on, select
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql
from rconsql.compiler.traces.traces import Traces
from rconsql.logic.conditions import Attribute, Expression

_WANTED = (ACTIVATED, VIOLATED, PENDING)
_FAILS, _FIRST_ACTIVATION = Column("fails", "INT"), Column("first_activation", "INT")
_CASES, _FAILING = Column("case_count", "BIGINT"), Column("failing_count", "BIGINT")
_LATE = Column("late_count", "BIGINT")
_ATTRIBUTE, _BUCKET = Column("attribute_id", "INT"), Column("bucket_id", "BIGINT")
_TEXT, _NUMBER = Column("text_value", "TEXT"), Column("number_value", "DOUBLE")
_PLAIN_NUMBER = "^-?(0|[1-9][0-9]{0,14})([.][0-9]{1,20})?$"


class _Cases(NamedTuple):
    step: Step
    """A row for each case that takes part, with _FAILS."""
    values: dict[str, Column]
    """Each attribute's first value."""
    is_late: dict[str, Sql]
    """Whether that value came after the case's first activation."""


def _outcomes(chain: Chain, labelled: Labelled) -> Step:
    """A row for each case that takes part. The rules are still labelled once for each variant."""
    events, traces = pipeline.count(chain, labelled, Unit.EVENT, _WANTED), labelled.traces
    activates = q.or_(*(q.op(each, "=", 1) for each in (ACTIVATED, PENDING) if each in events))
    decided = Column("is_decided", "INT")
    summary = [
        _FAILS.define(q.call("MAX", q.flag(q.op(VIOLATED, "=", 1)))),
        decided.define(q.call("MAX", q.flag(q.op(ACTIVATED, "=", 1)))),
        _FIRST_ACTIVATION.define(q.call("MIN", POSITION)),
    ]
    step = chain.add(
        "trace_outcomes", "one row a trace", group(events, [traces.id], summary, where=activates)
    )
    joins = [] if traces.are_cases else [join_on(traces.id, step, traces.cases)]
    cases = select(step, [CASE_ID, _FAILS, _FIRST_ACTIVATION], *joins, where=q.op(decided, "=", 1))
    return chain.add("outcomes", "the cases in which something is decided", cases)


def _numbered_events(chain: Chain, traces: Traces) -> Step:
    """All events with their attributes and POSITION, from the sort of the labels if it has them."""
    if traces.are_cases:
        return traces.step
    order = traces.events.ordered(chain.dialect)
    place = POSITION.define(q.over(q.call("ROW_NUMBER"), [CASE_ID], order))
    numbered = extend(traces.events.step, [place])
    return chain.add("attribute_events", "each event's place in its case", numbered)


def _cases(chain: Chain, request: Request) -> _Cases:
    """With the values of the request's `with_attributes`."""
    request = replace(request, rows=Rows(each_rule=False))
    labelled = pipeline.label_log(chain, request, _WANTED, Unit.EVENT)
    outcomes, traces = _outcomes(chain, labelled), labelled.traces
    columns = {name: traces.events.attributes[name] for name in request.with_attributes}
    if not columns:
        return _Cases(outcomes, {}, {})
    firsts, is_late = [], {}
    for name, column in columns.items():
        set_at, place = column.prefixed("set"), q.case((q.is_present(column), POSITION))
        first = chain.dialect.fill(chain.dialect.first_by, column, place)
        firsts += [column.define(first), set_at.define(q.call("MIN", place))]
        is_late[name] = q.op(set_at, ">", _FIRST_ACTIVATION)
    each_case = group(_numbered_events(chain, traces), [CASE_ID], firsts)
    step = chain.add("first_values", "one row a case", each_case)
    kept = [*(each.column for each in firsts), _FAILS, _FIRST_ACTIVATION]
    joined = select(step, kept, join_on(CASE_ID, step, outcomes))
    step = chain.keep(chain.add("judged_cases", "with its outcome", joined), kept)
    return _Cases(step, columns, is_late)


def _cases_and_writer(chain: Chain, request: Request) -> tuple[Step, ConditionWriter]:
    """The writer is that of --where, so a condition selects the same cases here and there."""
    population, cases = request.population, _cases(chain, request)

    def typed(attribute: Attribute) -> TypedValue:
        return population.typed(attribute, q.sql(cases.values[attribute.name]))

    return cases.step, ConditionWriter(chain.dialect, typed, population.calendar)


def _sum(operand: Operand) -> Sql:
    return q.bigint(q.call("SUM", operand))


def _counts() -> list[Definition]:
    return [_CASES.define(q.bigint(q.count_rows())), _FAILING.define(_sum(_FAILS))]


def _as_number(column: Column, kind: ColumnKind | None) -> Sql:
    return q.double(q.case((column, 1), (q.not_(column), 0)) if kind == "boolean" else column)


def _values(chain: Chain, request: Request, codes: Container[str]) -> Step:
    """A row for each attribute and value. One more attribute, always missing, counts all cases."""
    cases, late = _cases(chain, request), Column("is_late", "INT")
    names, kind = request.with_attributes, request.population.kind
    no_text, no_number = q.cast(q.null(), "TEXT"), q.double(q.null())
    triples: list[tuple[Operand, Operand, Operand]] = [
        (
            chain.dialect.fill(chain.dialect.plain_text, column),
            no_number,
            q.flag(cases.is_late[name]),
        )
        if kind(name) == "text" or name in codes
        else (no_text, _as_number(column, kind(name)), q.flag(cases.is_late[name]))
        for name, column in cases.values.items()
    ]
    triples.append((no_text, no_number, 0))
    arrays = {each: Column(f"{each.name}_list", "ARRAY") for each in (_TEXT, _NUMBER, late)}
    lists = [
        array.define(q.array(triple[at] for triple in triples))
        for at, array in enumerate(arrays.values())
    ]
    step = chain.add("value_lists", "an element an attribute", select(cases.step, [_FAILS, *lists]))
    step = chain.add("case_rows", "a row each", unnest(chain, step, [_FAILS], arrays, _ATTRIBUTE))
    counted = group(step, [_ATTRIBUTE, _TEXT, _NUMBER], [*_counts(), _LATE.define(_sum(late))])
    step = chain.add("value_counts", "one row a value", counted)
    return _with_text_as_numbers(chain, step, [n for n, c in enumerate(names, 1) if c in codes])


def _with_text_as_numbers(chain: Chain, values: Step, codes: Sequence[int]) -> Step:
    """Logs often keep an amount as text. It has thresholds too, if all its values are numbers."""
    is_word = q.not_(exp.RegexpLike(this=q.sql(_TEXT), expression=q.text(_PLAIN_NUMBER)))
    stays = q.or_(is_word, q.is_in(_ATTRIBUTE, codes)) if codes else is_word
    is_text = Column("is_text", "INT")
    judged = extend(values, [is_text.define(q.over(q.call("MAX", q.flag(stays)), [_ATTRIBUTE]))])
    step = chain.add("value_kinds", "whether an attribute has any word", judged)
    read = [
        _TEXT.define(q.case((q.op(is_text, "=", 1), _TEXT))),
        _NUMBER.define(
            q.call("COALESCE", _NUMBER, q.double(q.case((q.op(is_text, "=", 0), _TEXT))))
        ),
    ]
    rows = select(step, [_ATTRIBUTE, *read, _CASES, _FAILING, _LATE])
    return chain.add("read_values", "text that is a number becomes one", rows)


def profiles(
    chain: Chain,
    request: Request,
    codes: Container[str],
    most_texts: int,
    most_ranges: int,
) -> Query:
    """Each attribute's values in buckets, which are numbered from 1.

    The most common texts have one each, and all other texts share the next. Numbers are cut into
    ranges of about equally many cases. Bucket 0 has the cases without a value. The `codes` are
    taken as text, even if they are numbers.
    """
    dialect, step = chain.dialect, _values(chain, request, codes)
    is_missing = q.and_(q.is_null(_TEXT), q.is_null(_NUMBER))
    rank, so_far = Column("value_rank", "BIGINT"), Column("cases_so_far", "BIGINT")
    distinct, present = Column("all_values", "BIGINT"), Column("all_present", "BIGINT")
    part: list[Operand] = [_ATTRIBUTE, q.flag(is_missing)]
    order = [
        dialect.ordered(_NUMBER),
        dialect.ordered(_CASES, descending=True),
        dialect.ordered(dialect.fill(dialect.bytewise, _TEXT)),
    ]
    running = q.over(q.call("SUM", _CASES), part, order, q.frame_before("ROWS", 0))
    windows = [
        rank.define(q.bigint(q.over(q.call("ROW_NUMBER"), part, order))),
        so_far.define(q.bigint(running)),
        distinct.define(q.over(q.count_rows(), part)),
        present.define(q.bigint(q.over(q.call("SUM", _CASES), part))),
    ]
    step = chain.add("ranked_values", "numbers by size, texts by count", extend(step, windows))
    # A value goes where its middle case falls, so that a very common one stays alone.
    twice_middle = q.op(q.op(so_far, "*", 2), "-", _CASES)
    its_range = dialect.fill(
        dialect.quotient, q.op(twice_middle, "*", most_ranges), q.op(present, "*", 2)
    )
    bucket = q.case(
        (is_missing, 0),
        (q.is_present(_TEXT), q.call("LEAST", rank, most_texts + 1)),
        (q.op(distinct, "<=", most_ranges), rank),
        otherwise=q.op(its_range, "+", 1),
    )
    step = chain.add("buckets", "each value's bucket", extend(step, [_BUCKET.define(bucket)]))
    summary = [
        Column("value_count", "BIGINT").define(q.bigint(q.count_rows())),
        _TEXT.define(q.call("MIN", _TEXT)),
        Column("lowest", "DOUBLE").define(q.call("MIN", _NUMBER)),
        Column("highest", "DOUBLE").define(q.call("MAX", _NUMBER)),
        *(each.define(_sum(each)) for each in (_CASES, _FAILING, _LATE)),
    ]
    return _result(chain, group(step, [_ATTRIBUTE, _BUCKET], summary))


def cross_counts(
    chain: Chain, request: Request, splits: Sequence[Sequence[Expression]], paired: int
) -> Query:
    """The cases by their level in each split, and by those in each two of the first `paired`.

    A case's level is the place, from 1, of the split's first condition that holds, or else 0.
    Rows about one split alone have `paired + 1` as their second split.
    """
    step, writer = _cases_and_writer(chain, request)
    levels = [
        Column(f"level_{number}", "INT").define(
            q.case(*((writer.test(each), at) for at, each in enumerate(split, 1)), otherwise=0)
        )
        for number, split in enumerate(splits, 1)
    ]
    step = chain.add("case_levels", "a level for each split", select(step, [_FAILS, *levels]))
    columns = [level.column for level in levels]
    firsts, seconds = Column("first_list", "ARRAY"), Column("second_list", "ARRAY")
    lists = [firsts.define(q.array(columns)), seconds.define(q.array([*columns[:paired], 0]))]
    step = chain.add(
        "level_lists",
        "equal cases become one",
        select(step, [*lists, *_counts()], group_by=columns),
    )
    first, first_level = Column("first_split", "INT"), Column("first_level", "INT")
    second, second_level = Column("second_split", "INT"), Column("second_level", "INT")
    rows = unnest(chain, step, [_CASES, _FAILING, seconds], {first_level: firsts}, first)
    step = chain.add("each_split", "a row for each split", rows)
    kept = [_CASES, _FAILING, first, first_level]
    rows = unnest(chain, step, kept, {second_level: seconds}, second)
    step = chain.add("each_pair", "and for each second one", rows)
    once = q.or_(q.op(first, "<", second), q.op(second, ">", paired))
    sums = [each.define(_sum(each)) for each in (_CASES, _FAILING)]
    return _result(chain, group(step, [first, second, first_level, second_level], sums, where=once))


def joint_counts(chain: Chain, request: Request, conditions: Sequence[Expression]) -> Query:
    """The cases by which of the conditions hold: a column of 0 or 1 each, and then the counts."""
    step, writer = _cases_and_writer(chain, request)
    flags = [
        Column(f"meets_{number}", "INT").define(q.flag(writer.test(condition)))
        for number, condition in enumerate(conditions, 1)
    ]
    step = chain.add("case_flags", "which conditions hold", select(step, [_FAILS, *flags]))
    return _result(chain, group(step, [flag.column for flag in flags], _counts()))


def _result(chain: Chain, counted: Query) -> Query:
    """In a fixed order, so that sums of doubles over the rows are the same in every run."""
    step = chain.add("sums", "what goes back", counted)
    return select(step, step.columns, order_by=list(map(chain.dialect.ordered, step.keys)))
