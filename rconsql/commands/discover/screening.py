"""The trace confidence of plain templates, for all pairs of activities at once.

A trace with a and b fulfils `Response(a, b)` just if its last b is behind its last a. Most plain
templates are decided by a few such figures of each activity in each trace. So this statement grows
with the templates and not with the rules, of which 70 activities make 63,140.

It is only a shortcut. A template that `_Tests` does not know is measured rule by rule.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

from rconsql.analysis.measures import reaches
from rconsql.compiler.events.event_table import CODE, POSITION, TRACE_LENGTH
from rconsql.compiler.events.population import Population
from rconsql.compiler.labels.activity_sets import bit_in_word
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Join, Query, Step, extend, group, select
from rconsql.compiler.sql.dialect import BITS, Dialect
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.compiler.statements.levels import rule_measures
from rconsql.compiler.statements.result import ascending
from rconsql.compiler.statements.rule_verdicts import label_rules
from rconsql.compiler.traces.traces import COPIES, TRACE_ID
from rconsql.logic.candidates import candidates, count_candidates, patterns, plain_templates
from rconsql.logic.formulas import Activity
from rconsql.logic.rules import Constraint, Rule
from rconsql.logic.templates import RELATIONS, Template, find_template
from rconsql.opening.log import Log

_NEXT, _PREVIOUS = CODE.prefixed("next"), CODE.prefixed("previous")
_GAP = Column("gap", "BIGINT")
"""The steps to the next event of the same activity, or 0 at its last."""

# Figures of one activity in one trace.
_FIRST, _LAST = POSITION.prefixed("first"), POSITION.prefixed("last")
_TIMES = Column("times", "BIGINT")
_ALWAYS_NEXT, _ALWAYS_PREVIOUS = _NEXT.prefixed("always"), _PREVIOUS.prefixed("always")

# Sets of activities, as bits. Each takes one column for every BITS activities.
_ITSELF, _IN_GAP = Column("itself", "BIGINT"), Column("in_gap", "BIGINT")
_SKIPPED = Column("skipped", "BIGINT")
"""The activities that are missing between some event of the activity and its next."""
_FOLLOWERS = Column("followers", "BIGINT")
"""The activities that come directly after some event of the activity."""

_CASES, _ALL_CASES = Column("case_count", "BIGINT"), Column("all_cases_count", "BIGINT")
_TOGETHER = Column("together", "BIGINT")

_Side = Callable[[Column], Column]
"""Gives a figure of one of a pair's two activities."""


def _a(column: Column) -> Column:
    return column.prefixed("a")


def _b(column: Column) -> Column:
    return column.prefixed("b")


def _word(activities: Column, word: int) -> Column:
    return activities.prefixed(f"word_{word}")


def trace_confidences(
    chain: Chain, population: Population, templates: Sequence[Template], activities: Sequence[str]
) -> Query:
    """A column for each template, and a row for each (a, b) in the order of the activities.

    The rows where a is b are those of the templates with one parameter.
    """
    # One rule for each activity gives them the codes 1, 2 and so on.
    one_each = [Rule(Constraint(find_template("Init"), (Activity(each),))) for each in activities]
    positions = label_rules(chain, Request(one_each, population)).traces.step
    words = range(len(activities) // BITS + 1)
    figures = _figures(chain, _surroundings(chain, positions, words), words)

    tests, fulfilling, counts = _Tests(chain.dialect, words), {}, []
    for number, template in enumerate(templates, start=1):
        column, test = Column(f"fulfilling_{number}", "BIGINT"), tests.fulfil(template)
        assert test is not None
        fulfilling[column] = template
        counts.append(column.define(q.bigint(q.sum_if(test, _a(COPIES)))))
    a, b = _sides(chain, figures)
    pairs = group(
        a,
        [_a(CODE), _b(CODE)],
        [_TOGETHER.define(q.bigint(q.call("SUM", _a(COPIES)))), *counts],
        Join(b, q.op(_a(TRACE_ID), "=", _b(TRACE_ID))),
    )
    met = chain.add("pair_counts", "the cases that have both, and fulfil each template", pairs)

    a, b = _sides(chain, _presence(chain, figures))
    same_pair = q.and_(q.op(a[_a(CODE)], "=", met[_a(CODE)]), q.op(b[_b(CODE)], "=", met[_b(CODE)]))
    return select(
        a,
        [q.named(_confidence(template, c), c.name) for c, template in fulfilling.items()],
        Join(b, q.truth(True)),
        Join(met, same_pair, "LEFT"),
        order_by=ascending(chain, a[_a(CODE)], b[_b(CODE)]),
    )


def _surroundings(chain: Chain, positions: Step, words: range) -> Step:
    dialect = chain.dialect

    def neighbour(function: str, value: Column, *same: Column) -> Sql:
        return q.over(q.call(function, value), [TRACE_ID, *same], ascending(chain, POSITION))

    near = [
        _NEXT.define(q.call("COALESCE", neighbour("LEAD", CODE), 0)),
        _PREVIOUS.define(q.call("COALESCE", neighbour("LAG", CODE), 0)),
        _GAP.define(q.call("COALESCE", q.op(neighbour("LEAD", POSITION, CODE), "-", POSITION), 0)),
    ]
    step = chain.add("neighbours", "what is next to each event", extend(positions, near))
    in_gap = [
        _word(_IN_GAP, word).define(
            q.over(
                q.call(dialect.bit_or, bit_in_word(dialect, CODE, word)),
                [TRACE_ID],
                ascending(chain, POSITION),
                q.frame_of_steps(_GAP, forward=True),
            )
        )
        for word in words
    ]
    return chain.add("gaps", "the activities up to its own next event", extend(step, in_gap))


def _figures(chain: Chain, events: Step, words: range) -> Step:
    dialect = chain.dialect

    def always(code: Column) -> Sql:
        least = q.call("MIN", code)
        return q.case((q.op(least, "=", q.call("MAX", code)), least), otherwise=0)

    figures = [
        _FIRST.define(q.call("MIN", POSITION)),
        _LAST.define(q.call("MAX", POSITION)),
        _TIMES.define(q.count_rows()),
        _ALWAYS_NEXT.define(always(_NEXT)),
        _ALWAYS_PREVIOUS.define(always(_PREVIOUS)),
    ]
    for word in words:
        others = q.op(2**BITS - 1, "-", _word(_IN_GAP, word))
        members = {
            _ITSELF: bit_in_word(dialect, CODE, word),
            _FOLLOWERS: bit_in_word(dialect, _NEXT, word),
            _SKIPPED: q.case((q.op(_GAP, ">", 0), others), otherwise=0),
        }
        figures += [_word(c, word).define(q.call(dialect.bit_or, of)) for c, of in members.items()]
    each = group(events, [TRACE_ID, TRACE_LENGTH, COPIES, CODE], figures)
    return chain.add("figures", "of each activity in each trace", each)


def _presence(chain: Chain, figures: Step) -> Step:
    # Every case starts with just one activity, so the starts add up to all cases.
    starts = q.sum_if(q.op(_FIRST, "=", 1), COPIES)
    counts = [
        _CASES.define(q.bigint(q.call("SUM", COPIES))),
        _ALL_CASES.define(q.bigint(q.over(q.call("SUM", starts), []))),
    ]
    return chain.add(
        "presence", "the cases that have each activity", group(figures, [CODE], counts)
    )


def _sides(chain: Chain, step: Step) -> list[Step]:
    """The rows of the chosen activities twice, to be paired."""
    return [
        chain.add(
            side(CODE).name + "s",
            "one side of a pair",
            select(step, [side(c).define(c) for c in step.columns], where=q.op(CODE, ">", 0)),
        )
        for side in (_a, _b)
    ]


class _Tests:
    """Whether a trace that has both a and b fulfils a template. None if the figures cannot tell."""

    def __init__(self, dialect: Dialect, words: range) -> None:
        self._dialect, self._words = dialect, words

    def fulfil(self, template: Template) -> Sql | None:
        match template.family:
            case "Init":
                return q.op(_a(_FIRST), "=", 1)
            case "End":
                return q.op(_a(_LAST), "=", _a(TRACE_LENGTH))
            case "AtLeast" | "AtMost" | "Exactly":
                operator = {"AtLeast": ">=", "AtMost": "<=", "Exactly": "="}[template.family]
                return q.op(_a(_TIMES), operator, template.count)
            case "Choice" | "ExclusiveChoice" | "Absence":
                return q.truth(template.family == "Choice")
        if template.family not in RELATIONS:
            return None
        of_a, of_b = RELATIONS[template.family]
        demands = (of_a, _a, _b), (of_b, _b, _a)
        tests = [self._meet(kind, own, other) for kind, own, other in demands if kind]
        return None if None in tests else q.and_(*filter(None, tests))

    def _meet(self, demand: str, own: _Side, other: _Side) -> Sql | None:
        match demand:
            case "anywhere" | "not anywhere":
                return q.truth(demand == "anywhere")
            case "later":
                return q.op(other(_LAST), ">", own(_LAST))
            case "earlier":
                return q.op(other(_FIRST), "<", own(_FIRST))
            case "later in turn" | "earlier in turn":
                beyond = self._meet(demand.removesuffix(" in turn"), own, other)
                return beyond and q.and_(beyond, self._lacks(_SKIPPED, own, other))
            case "next":
                return q.op(own(_ALWAYS_NEXT), "=", other(CODE))
            case "previous":
                return q.op(own(_ALWAYS_PREVIOUS), "=", other(CODE))
            case "not later":
                return q.op(other(_LAST), "<", own(_FIRST))
            case "not earlier":
                return self._meet("not later", other, own)
            case "not next":
                return self._lacks(_FOLLOWERS, own, other)
            case "not previous":
                return self._meet("not next", other, own)
        return None

    def _lacks(self, activities: Column, own: _Side, other: _Side) -> Sql:
        dialect = self._dialect
        shared = (
            dialect.fill(dialect.bit_and, own(_word(activities, word)), other(_word(_ITSELF, word)))
            for word in self._words
        )
        return q.and_(*(q.op(bits, "=", 0) for bits in shared))


def _confidence(template: Template, fulfilling: Column) -> Sql:
    """Adds the cases that lack a or b to those with both. Presence alone decides them."""
    both = q.call("COALESCE", _TOGETHER, 0)
    only_a, only_b = q.op(_a(_CASES), "-", both), q.op(_b(_CASES), "-", both)
    activated: list[Operand] = [_a(_ALL_CASES)]
    fulfilled: list[Operand] = [q.call("COALESCE", fulfilling, 0)]
    if template.family in RELATIONS:
        demands = list(zip(RELATIONS[template.family], (only_a, only_b), strict=True))
        activated = [both, *(cases for kind, cases in demands if kind)]
        fulfilled += [cases for kind, cases in demands if kind and kind.startswith("not ")]
    elif template.family in ("Choice", "ExclusiveChoice"):
        fulfilled += [only_a, only_b]
    elif template.family == "Absence":
        fulfilled.append(q.op(_a(_ALL_CASES), "-", both))
    elif template.family == "AtMost":
        activated = [both]
    return q.op(q.double(q.fold("+", fulfilled)), "/", q.double(q.fold("+", activated)))


def screened(
    log: Log, wanted: Sequence[Rule], activities: Sequence[str], least: float
) -> list[Rule] | None:
    """The `candidates` that reach this trace confidence, found without building the others.

    None where only the general way of measuring can tell.
    """
    templates, dialect = plain_templates(wanted), log.engine.dialect
    if templates is None or not dialect.varies_frames or log.population.open_cases:
        return None
    known = [each for each in templates if _Tests(dialect, range(1)).fulfil(each) is not None]
    if not known:
        return None
    confidences = log.fetch(trace_confidences, log.population, known, activities)
    pairs = list(product(map(Activity, activities), repeat=2))
    passing = {
        template: [
            Rule(Constraint(template, (a, b)[: template.arity]))
            for (a, b), confidence in zip(pairs, column.to_pylist(), strict=True)
            if reaches(confidence, least) and (a is b) == (template.arity == 1)
        ]
        for template, column in zip(known, confidences.columns, strict=True)
    }
    for template in templates:
        if template not in passing:
            passing[template] = _measured(log, template, activities, least)
    return [rule for template in templates for rule in passing[template]]


def _measured(log: Log, template: Template, activities: Sequence[str], least: float) -> list[Rule]:
    """The template's candidates that reach this trace confidence, found in the general way."""
    wanted = patterns(template.name)
    if not count_candidates(wanted, activities):
        return []
    return reaching(log, candidates(wanted, activities), {"trace_confidence": least})


def reaching(log: Log, rules: Sequence[Rule], least: Mapping[str, float]) -> list[Rule]:
    """The rules whose measures reach all of these thresholds."""
    request = Request(rules, log.population, [BUILT_IN[name] for name in least])
    measured = zip(rules, log.fetch(rule_measures, request).to_pylist(), strict=True)
    return [rule for rule, row in measured if all(reaches(row[m], least[m]) for m in least)]
