"""The cases that a report names: the worst of all, those of each rule, and the latest ones."""

from dataclasses import replace

from rconsql.commands.explain.statement import COUNTED, case_gains, cost_columns, worst_first
from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import SUBJECT_ID, VIOLATED, Unit
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.arrays import separators
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, extend, group, join_on, select
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.statements.result import ascending, cases_of, result
from rconsql.compiler.statements.rule_verdicts import confidence
from rconsql.compiler.statements.violations import violations_level

_PLACE, _PEERS = Column("place", "BIGINT"), Column("peers", "BIGINT")
_CASE_ORDER, _LENGTH = Column("case_order", "AS GIVEN"), Column("case_length", "BIGINT")
_ACTIVITIES, _BREACHES = Column("activities", "ARRAY"), Column("breaches", "ARRAY")


def _ranked(chain: Chain, step: Step, among: list[Column], order: list[Sql]) -> Step:
    """Each row with its _PLACE among its _PEERS, from 1."""
    columns = [
        _PLACE.define(q.bigint(q.over(q.call("ROW_NUMBER"), among, order))),
        _PEERS.define(q.bigint(q.over(q.count_rows(), among))),
    ]
    return chain.add("ranked", "each row's place among its peers", extend(step, columns))


def equal_worst_cases(chain: Chain, request: Request, most: int) -> Query:
    """As `worst_cases`, but the first of equal cases stands for all `copies` of its `length`.

    The `joint_gain` is that without them all.
    Cases are equal if they have the same activities, and violate the same rules as often.
    """
    labelled = pipeline.label_log(chain, request, COUNTED)
    counts, traces = pipeline.count(chain, labelled, Unit.TRACE, COUNTED), labelled.traces
    whole = extend(counts, where=q.op(SUBJECT_ID, "=", 1))
    step = case_gains(chain, chain.add("whole", "the counts of the specification", whole))

    # Equal cases are equally bad, so only those of the worst few ranks need comparing.
    rank = Column("badness_rank", "BIGINT")
    ranks = extend(step, [rank.define(q.over(q.call("DENSE_RANK"), [], worst_first(chain)))])
    step = chain.add("badness", "equally bad traces share a rank", ranks)
    cases = cases_of(step, traces)
    kept = dict.fromkeys([*step.columns, CASE_ID])
    worst = select(
        step,
        [*kept, _CASE_ORDER.define(cases.order)],
        *cases.joins,
        where=q.op(rank, "<=", most),
    )
    step = chain.add("worst", "the cases of those ranks", worst)

    events, comma = traces.events, q.text(next(separators(labelled.plan.graph.codes)))
    spelled = [
        _ACTIVITIES.define(chain.dialect.collected(q.sql(ACTIVITY), events.order, comma)),
        _LENGTH.define(q.bigint(q.count_rows())),
    ]
    chosen = Column("chosen_case", "AS GIVEN")
    ids = chain.add("worst_ids", "their ids", select(step, [chosen.define(CASE_ID)]))
    to_ids = Join(ids, q.op(CASE_ID, "=", chosen))
    courses = chain.add("courses", "what they did", group(events.step, [CASE_ID], spelled, to_ids))

    breach = q.op(q.op(q.bigint(VIOLATED), "*", len(labelled.plan.subjects) + 1), "+", SUBJECT_ID)
    listed = _BREACHES.define(chain.dialect.collected(breach, [SUBJECT_ID], comma))
    of_traces = group(counts, [traces.id], [listed], where=q.op(VIOLATED, ">", 0))
    breaches = chain.add("breaches", "each violated rule and its count, as one number", of_traces)

    joins = join_on(CASE_ID, step, courses), join_on(traces.id, step, breaches)
    described = select(step, [*step.columns, _ACTIVITIES, _LENGTH, _BREACHES], *joins)
    step = chain.add("described", "all that tells the worst cases apart", described)
    step = _ranked(chain, step, [rank, _ACTIVITIES, _BREACHES], ascending(chain, _CASE_ORDER))
    in_log = [count.prefixed("all") for count in COUNTED]
    without = [
        q.op(total, "-", q.op(q.op(total, "-", count.prefixed("rest")), "*", _PEERS))
        for total, count in zip(in_log, COUNTED, strict=True)
    ]
    joint_gain = q.named(q.op(confidence(*without), "-", confidence(*in_log)), "joint_gain")
    return select(
        step,
        [*cost_columns(), joint_gain, q.named(_PEERS, "copies"), q.named(_LENGTH, "length")],
        where=q.op(_PLACE, "=", 1),
        order_by=[
            *ascending(chain, rank),
            chain.dialect.ordered(_PEERS, descending=True),
            *ascending(chain, _CASE_ORDER),
        ],
        limit=most,
    )


def violating_cases(chain: Chain, request: Request, most: int) -> Query:
    """(kind, name, case_id, violations) of the cases that violate each rule most often."""
    request = replace(request, rows=Rows(specifications=False))
    labelled = pipeline.label_log(chain, request, COUNTED)
    counts, traces = pipeline.count(chain, labelled, Unit.TRACE, COUNTED), labelled.traces
    failing = select(counts, [SUBJECT_ID, traces.id, VIOLATED], where=q.op(VIOLATED, ">", 0))
    step = chain.add("failing", "the traces that violate each rule", failing)
    often = chain.dialect.ordered(VIOLATED, descending=True)
    if not traces.are_cases:
        # A variant's id is the least of its cases', so the first variants hold the first cases.
        step = _ranked(chain, step, [SUBJECT_ID], [often, *ascending(chain, traces.id)])
        cases = select(
            step,
            [SUBJECT_ID, CASE_ID, VIOLATED],
            join_on(traces.id, step, traces.cases),
            where=q.op(_PLACE, "<=", most),
        )
        step = chain.add("failing_cases", "the cases of each rule's first variants", cases)
    step = _ranked(chain, step, [SUBJECT_ID], [often, *ascending(chain, CASE_ID)])
    columns = [("case_id", q.cast(CASE_ID, "TEXT")), ("violations", q.bigint(VIOLATED))]
    order = ascending(chain, SUBJECT_ID, _PLACE)
    return result(chain, labelled, step, columns, order, where=q.op(_PLACE, "<=", most))


def miss_sums(chain: Chain, request: Request) -> Query:
    """A row for each rule's `name` and each `reason`: the number of `violations`, the `median`,
    `ninth_decile` and `greatest` distance, and the `greatest_case`."""
    listing = violations_level(chain, request)
    listing.tree.set("order", None)
    step = chain.add("listed", "each violation", listing)
    name, verdict, reason, distance = (
        Column(each, "AS GIVEN") for each in ("name", "verdict", "reason", "distance")
    )
    violated = select(
        step, [name, reason, distance, CASE_ID], where=q.op(verdict, "=", q.text("violated"))
    )
    step = chain.add("missed", "without those that still have time", violated)
    order = [chain.dialect.nulls_last(distance), *ascending(chain, CASE_ID)]
    step = _ranked(chain, step, [name, reason], order)

    def reaching(tenths: int) -> Sql:
        """The least distance that so many tenths of the violations do not exceed."""
        is_enough = q.op(q.op(_PLACE, "*", 10), ">=", q.op(_PEERS, "*", tenths))
        return q.call("MIN", q.case((is_enough, distance)))

    last_case = q.case((q.op(_PLACE, "=", _PEERS), q.cast(CASE_ID, "TEXT")))
    sums = {
        "violations": q.bigint(q.count_rows()),
        "median": reaching(5),
        "ninth_decile": reaching(9),
        "greatest": q.call("MAX", distance),
        "greatest_case": q.call("MIN", last_case),
    }
    named = [q.named(value, chain.dialect.identifier(each)) for each, value in sums.items()]
    return group(step, [name, reason], named)
