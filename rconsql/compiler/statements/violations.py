"""The list of violations: a row for each rule and each event that violates it or is pending."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import PENDING, SUBJECT_ID, VIOLATED, Unit
from rconsql.compiler.events.event_table import ACTIVITY, CASE_ID, MOMENT, POSITION
from rconsql.compiler.events.population import OF_EVERY_MATCH
from rconsql.compiler.pipeline import Labelled, Request, Sample
from rconsql.compiler.planning.plan import Extras, Plan, PlannedRule, Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, extend, select
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.compiler.statements.result import (
    Named,
    ascending,
    cases_of,
    result,
    title_of,
    unused_name,
)
from rconsql.compiler.traces.traces import AMOUNT_UNIT

_DRAW = Column("draw", "BIGINT")
_MATCH_POSITION = POSITION.prefixed("match")


def violations_level(chain: Chain, request: Request) -> Query:
    population, wanted = request.population, (VIOLATED, PENDING)
    names, has_times = request.with_attributes, population.table.timestamp is not None
    of_match = {name: own for name in names if (own := population.of_match(name))}
    read = (of_match.get(name, name) for name in names)
    request = replace(
        request,
        rows=Rows(specifications=False),
        each_case_apart=True,
        event_columns=(ACTIVITY, MOMENT) if has_times else (ACTIVITY,),
        with_attributes=tuple(dict.fromkeys(n for n in read if n in population.attributes)),
        extras=Extras(
            "evidence" if of_match else "miss", any(r.notes.amount for r in request.rules)
        ),
    )
    labelled = pipeline.label_log(chain, request, wanted, Unit.EVENT)
    step = pipeline.count(chain, labelled, Unit.EVENT, wanted)
    where: Sql | None = q.or_(*(q.op(column, "=", 1) for column in wanted if column in step))
    if request.sample:
        step = _drawn(
            chain,
            labelled.plan,
            chain.add("listed", "each violation", extend(step, where=where)),
            request.sample,
        )
        where = q.op(_DRAW, "<=", request.sample.size)
    verdict = q.case((q.op(VIOLATED, "=", 1), q.text("violated")), otherwise=q.text("pending"))
    columns: list[Named] = [
        ("case_id", CASE_ID),
        ("position", q.bigint(POSITION)),
        ("activity", ACTIVITY),
        ("timestamp", MOMENT if has_times else q.cast(q.null(), "TIMESTAMP")),
        ("verdict", verdict),
        *_reason_and_distance(labelled),
        *_amount(labelled),
    ]
    cases = cases_of(step, labelled.traces)
    joins, evidence = _evidence(chain, labelled, of_match) if of_match else ([], {})
    for name in names:
        taken = {"kind", "name", *(each.lower() for each, _ in columns)}
        value = evidence[name] if name in evidence else labelled.traces.events.attributes[name]
        heading = (
            name
            if chain.dialect.names_take_dots or name not in evidence
            else name.replace(".", "_")
        )
        columns.append((unused_name(heading, taken, "with"), value))
    order = ascending(chain, cases.order, POSITION, SUBJECT_ID)
    return result(chain, labelled, step, columns, order, [*cases.joins, *joins], where)


def _by_rule(plan: Plan, value: Callable[[PlannedRule], Operand | None], sql_type: str) -> Sql:
    """The value for the row's rule, or NULL."""
    subjects: dict[Operand, list[int]] = defaultdict(list)
    for number, subject in enumerate(plan.subjects, start=1):
        if (own := value(subject.rules[0])) is not None:
            subjects[own].append(number)
    ways = [(q.is_in(SUBJECT_ID, numbers), own) for own, numbers in subjects.items()]
    return q.case(*ways) if ways else q.cast(q.null(), sql_type)


def _reason_and_distance(labelled: Labelled) -> list[Named]:
    matches = labelled.traces.matches

    def reason(rule: PlannedRule) -> Sql | None:
        if rule.match is None or rule.match.bound is None:
            return None
        nearest, least = matches[rule.match].distance, rule.match.bound.low
        ways = [(q.is_null(nearest), q.text("missing"))]
        if least > 0:
            ways.append((q.op(nearest, "<", least), q.text("early")))
        return q.case(*ways, otherwise=q.text("late"))

    def distance(rule: PlannedRule) -> Sql | None:
        if rule.match is None or rule.match.bound is None:
            return None
        return q.op(q.double(matches[rule.match].distance), "/", rule.match.bound.unit)

    plan = labelled.plan
    return [
        ("reason", _by_rule(plan, reason, "TEXT")),
        ("distance", _by_rule(plan, distance, "DOUBLE")),
    ]


def _amount(labelled: Labelled) -> list[Named]:
    if not labelled.traces.amounts:
        return []
    own = _by_rule(labelled.plan, lambda each: labelled.traces.amount_of(each.rule), "DOUBLE")
    return [("amount", q.op(q.double(own), "/", AMOUNT_UNIT))]


def _evidence(
    chain: Chain, labelled: Labelled, names: dict[str, str]
) -> tuple[list[Join], dict[str, Sql]]:
    """The join that finds each row's match, and its attribute for each name of the result."""
    traces = labelled.traces
    known = {**traces.events.attributes, **OF_EVERY_MATCH}
    columns = {own: known[own].prefixed("match") for own in names.values()}
    read = dict.fromkeys([CASE_ID, POSITION, *(known[own] for own in names.values())])
    chain.store(traces.step)
    offered = select(traces.step, [column.prefixed("match").define(column) for column in read])
    step = chain.add("possible_matches", "each event, as another's match", offered)
    position = _by_rule(
        labelled.plan, lambda r: r.match and traces.matches[r.match].position, "BIGINT"
    )
    is_match = q.and_(
        q.op(CASE_ID, "=", CASE_ID.prefixed("match")), q.op(position, "=", _MATCH_POSITION)
    )
    values = {
        # Without a match, ClickHouse's join gives zeros and not NULLs.
        name: q.case((q.is_present(position), q.bigint(c) if c == _MATCH_POSITION else c))
        for name, own in names.items()
        for c in [columns[own]]
    }
    return [Join(step, is_match, "LEFT")], values


def _drawn(chain: Chain, plan: Plan, listed: Step, sample: Sample) -> Step:
    """Each rule's rows in the order of a digest, which no engine and no other rule can change."""
    dialect, (title, to_titles) = chain.dialect, title_of(chain, plan)
    case, position = (dialect.fill(dialect.plain_text, each) for each in (CASE_ID, POSITION))
    text = q.concatenated(
        [q.text(f"{sample.seed}:"), q.sql(title), q.text(":"), position, q.text(":"), case]
    )
    digest = dialect.fill(dialect.bytewise, dialect.fill(dialect.digest, text))
    draw = q.over(q.call("ROW_NUMBER"), [SUBJECT_ID], [dialect.ordered(digest)])
    purpose = f"each rule's rows in a random order, by the seed {sample.seed}"
    return chain.add("drawn", purpose, extend(listed, [_DRAW.define(draw)], *to_titles))
