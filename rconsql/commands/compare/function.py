"""The options and the function of `compare`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import pyarrow as pa

from rconsql.analysis.candidate_rules import chosen_activities, one_of_each
from rconsql.analysis.options import Activities, Alpha, OptionalSpec, Ratio, Templates
from rconsql.analysis.significance import q_values
from rconsql.commands.compare.difference import CaseSums, p_value
from rconsql.commands.compare.statement import group_sums
from rconsql.commands.compare.terminal import comparison
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA, RATIOS
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows, Subject
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.statements.result import unused_name
from rconsql.errors import RconsqlError
from rconsql.logic.candidates import candidates, patterns
from rconsql.logic.rules import Rule, Specification
from rconsql.messages.progress import announce
from rconsql.opening.local_times import in_local_time
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import Names, Option, texts
from rconsql.options.naming import option
from rconsql.present.output import Output, facts_of, with_facts
from rconsql.specs.reading import read_specification

MOST_ACTIVITIES = 20
"""So many are kept of a log that has too many. Testing a rule costs far more than mining it."""

_MOST_ROWS = 500_000
_FIGURES = ("value", "rest", "difference", "p_value", "q_value")


class _Group(NamedTuple):
    row: int
    """Where its values are in the table of groups."""
    traces: int
    sums: CaseSums


class _Counted(NamedTuple):
    subject: Subject
    groups: list[_Group]


def _count(log: Log, request: Request, ratio: str) -> tuple[pa.Table, list[_Counted]]:
    """The values of the groups, and each subject's sums in each group."""
    chain, by = Chain(log.engine.dialect), log.population.by
    query, subjects = group_sums(chain, request, ratio, _MOST_ROWS + 1)
    table = log.engine.fetch(chain.render(query))
    if table.num_rows > _MOST_ROWS:
        example = option("by", "'large = {amount > 500}'")
        raise RconsqlError(
            f"these groups and rules make more than {_MOST_ROWS:,} tests. Name fewer rules, or "
            f"make fewer groups with a condition, as in {example}."
        )
    if table.num_rows < 2 * len(subjects):
        raise RconsqlError(
            f"{log.title} has no two cases that differ in {', '.join(map(repr, by))}, so there is "
            "nothing to compare. A case has the first value among its events. Change "
            f"{option('by')}."
        )
    groups: dict[int, list[_Group]] = defaultdict(list)
    numbers = (map(int, column.to_pylist()) for column in table.columns[len(by) :])
    for row, (subject, traces, *sums) in enumerate(zip(*numbers, strict=True)):
        groups[subject].append(_Group(row, traces, CaseSums(*sums)))
    counted = [_Counted(subject, groups[at]) for at, subject in enumerate(subjects, start=1)]
    values = table.select(range(len(by))).rename_columns(by)
    return in_local_time(values, log.population), counted


def _can_differ(counted: _Counted) -> bool:
    active = [group.sums for group in counted.groups if group.sums.activated]
    return len(active) > 1 and any(s.violated for s in active) and any(s.satisfied for s in active)


def _worth_testing(tried: Sequence[_Counted]) -> list[_Counted]:
    """This never looks at how much the groups differ, so the correction stays honest."""
    varying = list(filter(_can_differ, tried))
    # Absence(a) says the same as Participation(a), the other way round.
    evidence = [
        min(tuple(g.sums for g in each.groups), tuple(g.sums.opposite() for g in each.groups))
        for each in varying
    ]
    rules = [each.subject.rules[0].rule for each in varying]
    return [varying[at] for at in one_of_each(rules, evidence)]


def _tested(groups: pa.Table, subjects: Sequence[_Counted], unit: int) -> pa.Table:
    rows = [(subject, group) for subject, of_subject in subjects for group in of_subject]
    figures: dict[str, list[float | None]] = {name: [] for name in _FIGURES[:-1]}
    for _, of_subject in subjects:
        whole = CaseSums.total(group.sums for group in of_subject)
        for group in of_subject:
            others = whole.without(group.sums)
            value, rest = group.sums.confidence, others.confidence
            difference = None if value is None or rest is None else value - rest
            found = value, rest, difference, p_value(group.sums, others, unit)
            for column, figure in zip(figures.values(), found, strict=True):
                column.append(figure)
    corrected = iter(q_values([p for p in figures["p_value"] if p is not None]))
    figures["q_value"] = [None if p is None else next(corrected) for p in figures["p_value"]]

    kinds = ["rule" if subject.specification is None else "specification" for subject, _ in rows]
    columns = {
        "kind": pa.array(kinds, pa.string()),
        "name": pa.array([subject.title for subject, _ in rows], pa.string()),
    }
    values = groups.take(pa.array([group.row for _, group in rows], pa.int64()))
    for name, column in zip(values.column_names, values.columns, strict=True):
        taken = {*map(str.lower, columns), "traces", *_FIGURES}
        columns[unused_name(name, taken, "by")] = column
    columns["traces"] = pa.array([group.traces for _, group in rows], pa.int64())
    return pa.table(columns | {name: pa.array(of, pa.float64()) for name, of in figures.items()})


class CompareOptions(LogOptions):
    positional = ("log", "spec", "by")

    spec: OptionalSpec = None
    by: Annotated[
        Names,
        Option("The groups: a column, or as in 'large = {amount > 500}'.", "COLUMN", repeats=True),
    ] = None
    measure: Ratio = "confidence"
    alpha: Alpha = DEFAULT_ALPHA
    templates: Templates = "standard"
    activities: Activities = None


def compare(options: CompareOptions, output: Output) -> pa.Table:
    """Test each group of cases against all others, for each rule and specification.

    Without `spec`, the rules are the `templates` on the log's `activities`. A row is a finding if
    its `q_value` is at most `alpha`. The schema's metadata says what was tested.
    """
    if not texts(options.by):
        raise RconsqlError(f"compare needs groups of cases. Name their column with {option('by')}.")
    measure = options.measure
    given = None if options.spec is None else read_specification(options.spec)
    output.describe(given)
    wanted = given or Specification(tuple(patterns(texts(options.templates))))
    with open_log(options, wanted) as opened:
        rules: Sequence[Rule] = wanted.rules
        if given is None:
            rules = candidates(
                rules, chosen_activities(opened, rules, options.activities, MOST_ACTIVITIES)
            )
        announce(f"Comparing the groups on {len(rules):,} rules")
        request = Request(rules, opened.population, rows=Rows(specifications=given is not None))
        groups, subjects = _count(opened, request, measure)
    group_count = len(subjects[0].groups)
    if given is None:
        subjects = _worth_testing(subjects)
    result = _tested(groups, subjects, RATIOS[measure].unit)
    facts = {
        "tested": f"{measure} in each group against that in all other cases",
        "measure": measure,
        "alpha": options.alpha,
        "groups": group_count,
        "tests": result.num_rows - result["p_value"].null_count,
        "correction": "Benjamini-Hochberg",
    } | ({} if given else {"candidates": len(rules)})
    result = with_facts(result, facts)
    return output.show(result, comparison(facts_of(result)))
