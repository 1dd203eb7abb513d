"""How long the activations of each rule wait for their nearest match."""

from rconsql.compiler.counting.counts import SUBJECT_ID, WAITS, Unit, group_keys, merged, regroup
from rconsql.compiler.events.event_table import CASE_ID
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import constants, unnest
from rconsql.compiler.sql.chain import Chain, Join, Step, extend, group, select, union_all
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import Traces

_WAIT, _WAITS = Column("wait_ticks", "BIGINT"), Column("wait_list", "ARRAY")
_PLACE, _LISTED = Column("wait_place", "INT"), Column("listed_place", "INT")
_UNIT, _RANK, _COUNT = (Column(f"wait_{name}", "BIGINT") for name in ("unit", "rank", "count"))
_NONE = -1


def add_waits(
    chain: Chain, plan: Plan, traces: Traces, counts: Step, unit: Unit, membership: Step | None
) -> Step:
    """The counts with the WAITS. The traces are cases, and have their `matches`."""
    columns = [each.distance for each in traces.matches.values()]
    places = {nearest: place for place, nearest in enumerate(traces.matches, start=1)}
    subjects = [
        (number, places[match], match.bound.unit)
        for number, subject in enumerate(plan.subjects, start=1)
        if subject.specification is None and (match := subject.rules[0].match) and match.bound
    ]
    if not subjects:
        blanks = [column.define(q.double(q.null())) for column in WAITS]
        return chain.add("no_waits", "no target is one F or O", extend(counts, blanks))
    groups = group_keys(traces, membership) + ([CASE_ID] if unit is Unit.TRACE else [])
    step = _one_row_each(chain, regroup(chain, traces.step, traces, membership), groups, columns)
    listed = constants(
        chain, "waiting_rules", "those with a wait", [SUBJECT_ID, _LISTED, _UNIT], subjects
    )
    keys = [*groups, SUBJECT_ID]
    ranks = [
        _RANK.define(q.over(q.call("ROW_NUMBER"), keys, [chain.dialect.ordered(_WAIT)])),
        _COUNT.define(q.over(q.count_rows(), keys)),
    ]
    ranked = select(step, [*keys, _WAIT, _UNIT, *ranks], Join(listed, q.op(_PLACE, "=", _LISTED)))
    step = chain.add("ranked_waits", "each rule's waits, from the shortest", ranked)

    def reaching(tenths: int) -> Sql:
        is_enough = q.op(q.op(_RANK, "*", 10), ">=", q.op(_COUNT, "*", tenths))
        return q.double(q.call("MIN", q.case((is_enough, _WAIT))))

    mean = q.op(q.double(q.call("SUM", q.cast(_WAIT, "DECIMAL(38, 0)"))), "/", q.count_rows())
    in_ticks = (mean, reaching(5), reaching(9), q.double(q.call("MAX", _WAIT)))
    figures = [
        column.define(q.op(ticks, "/", q.call("MAX", _UNIT)))
        for column, ticks in zip(WAITS, in_ticks, strict=True)
    ]
    purpose = "a percentile p is the wait of rank ceil(p n)"
    return merged(chain, counts, chain.add("waits", purpose, group(step, keys, figures)))


def _one_row_each(chain: Chain, events: Step, keys: list[Column], columns: list[Column]) -> Step:
    """A row for each wait, with the _PLACE of its column."""
    parts, most = [], chain.dialect.max_tests
    for start in range(0, len(columns), most):
        some = columns[start : start + most]
        waits = _WAITS.define(q.array(q.call("COALESCE", column, _NONE) for column in some))
        lists = select(events, [*keys, waits], where=q.or_(*map(q.is_present, some)))
        step = chain.add("wait_lists", "the activations that have a match", lists)
        step = chain.add(
            "wait_rows", "one row a rule", unnest(chain, step, keys, {_WAIT: _WAITS}, _PLACE)
        )
        place = _PLACE.define(q.op(_PLACE, "+", start)) if start else _PLACE
        parts.append(select(step, [*keys, _WAIT, place], where=q.op(_WAIT, "!=", _NONE)))
    return chain.add("each_wait", "one row a wait", union_all(parts))
