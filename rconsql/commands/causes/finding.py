"""The search for causes in an open log, from its attributes to the result."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import pyarrow as pa

from rconsql.commands.causes.attributes import (
    Profile,
    codes_among,
    columns_to_search,
    read_profiles,
    reason_to_leave_out,
)
from rconsql.commands.causes.candidates import search
from rconsql.commands.causes.selection import Cause, Selection, atoms_of
from rconsql.commands.causes.splits import MOST_RANGES, MOST_TEXTS, promise, splits_of
from rconsql.commands.causes.statement import cross_counts, joint_counts, profiles
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.pipeline import Request
from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import WHOLE, Rule, Specification, without_sections
from rconsql.messages import listing
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.options.naming import option
from rconsql.present.output import facts_of, with_facts

_MOST_PAIRED = 40
"""Only so many splits are tried in pairs, as the work grows with the square of their number."""
_SCHEMA = pa.schema(
    {
        "kind": pa.string(),
        "name": pa.string(),
        "condition": pa.string(),
        "traces": pa.int64(),
        "violated_share": pa.float64(),
        "rest_share": pa.float64(),
        "odds_ratio": pa.float64(),
        "q_value": pa.float64(),
        "violated_traces": pa.int64(),
    }
)


@dataclass
class Searched:
    """What a result says of itself, in its metadata."""

    kind: str
    name: str
    rules: int
    alpha: float
    left_out: dict[str, str]
    """The reason for each attribute."""
    traces: int = 0
    """The cases with an activation that is satisfied or violated."""
    violated_traces: int = 0
    attributes: list[str] = field(default_factory=list)
    unpaired: list[str] = field(default_factory=list)
    """Attributes that were tested only alone, because there were too many."""
    tests: int = 0
    pair_tests: int = 0
    """How many of the tests were of pairs of conditions."""
    redundant: list[str] = field(default_factory=list)
    """Attributes that are significant alone, but in no reported condition."""
    rivals: dict[str, str] = field(default_factory=dict)
    """For a reported condition, one on another attribute that fits about as well."""
    tested: str = "whether cases that meet a condition are violated more often than the rest"
    correction: str = "Bonferroni"

    @classmethod
    def of(cls, result: pa.Table) -> "Searched":
        texts = facts_of(result)
        facts: dict[str, Any] = {
            each.name: texts[each.name] if each.type is str else json.loads(texts[each.name])
            for each in fields(cls)
        }
        return cls(**facts)


def subject_of(specification: Specification, name: str | None) -> tuple[str, list[Rule]]:
    """The kind and the rules of the rule or sub-specification of this name, or of the whole."""
    rules = specification.rules
    subjects = {WHOLE: ("specification", list(rules))}
    for section in dict.fromkeys(rule.section for rule in rules if rule.section):
        subjects[section] = "specification", [rule for rule in rules if rule.section == section]
    if name is None:
        return subjects[WHOLE]
    subjects |= {rule_title(rule): ("rule", [rule]) for rule in rules}
    if name not in subjects:
        raise RconsqlError(
            f"{option('rule')}: the specification has no rule "
            f"{name!r}.{did_you_mean(name, subjects)} Name one of {listing(list(subjects)[1:])}."
        )
    return subjects[name]


def causes_of(
    log: Log,
    specification: Specification,
    rule: str | None = None,
    attributes: Sequence[str] = (),
    alpha: float = DEFAULT_ALPHA,
) -> pa.Table:
    """The result of `causes`. Open the log with `attributes=None`, or a file has too few."""
    kind, rules = subject_of(specification, rule)
    columns, left_out = columns_to_search(log, attributes)
    population = log.ungrouped()
    population = replace(
        population, attributes={**population.attributes, **{c: c for c in columns}}
    )
    request = Request(without_sections(rules), population, with_attributes=tuple(columns))
    searched = Searched(kind, rule or WHOLE, len(request.rules), alpha, left_out)
    with log.keeping_steps() as keeping:
        return _result(searched, _search(keeping, request, searched, is_named=bool(attributes)))


def _search(log: Log, request: Request, searched: Searched, is_named: bool) -> Sequence[Cause]:
    """Notes in `searched` how many cases there are, and which attributes are left out."""
    columns, left_out = request.with_attributes, searched.left_out
    announce("Counting the values of each attribute")
    rows = log.fetch(profiles, request, codes_among(log, columns), MOST_TEXTS, MOST_RANGES)
    *each_column, everything = read_profiles(log, columns, rows)
    for bucket in everything.missing:
        searched.traces, searched.violated_traces = bucket.cases, bucket.failing
    if not 0 < searched.violated_traces < searched.traces:
        return []
    for profile in each_column:
        if reason := reason_to_leave_out(profile, is_named):
            left_out[profile.name] = reason
    usable = [profile for profile in each_column if profile.name not in left_out]
    return _causes(log, request, usable, searched)


def _causes(
    log: Log, request: Request, usable: list[Profile], searched: Searched
) -> Sequence[Cause]:
    """Notes in `searched` what is tested on the way."""
    searched.attributes = [profile.name for profile in usable]
    if sum(len(splits_of(profile)) for profile in usable) > _MOST_PAIRED:
        usable = sorted(usable, key=promise, reverse=True)
    splits = [split for profile in usable for split in splits_of(profile)]
    if not splits:
        return []
    paired = min(len(splits), _MOST_PAIRED)
    in_pairs = {split.attribute for split in splits[:paired]}
    searched.unpaired = sorted({split.attribute for split in splits} - in_pairs)

    announce("Testing conditions and their pairs")
    rows = log.fetch(cross_counts, request, [split.levels for split in splits], paired)
    whole = searched.traces, searched.violated_traces
    found = search(splits, paired, rows, whole, searched.alpha)
    searched.tests, searched.pair_tests = sum(found.tests), found.tests.pairs
    if not found.candidates:
        return []

    announce("Weighing the conditions against each other")
    rows = log.fetch(joint_counts, request, [a.expression for a in atoms_of(found.candidates)])
    causes = Selection(found, rows, searched.alpha).causes()
    searched.rivals = {each.candidate.text: each.rival.text for each in causes if each.rival}
    reported = {name for cause in causes for name in cause.candidate.attributes}
    alone = (each.atoms[0].split.attribute for each in found.candidates if len(each.atoms) == 1)
    searched.redundant = [name for name in dict.fromkeys(alone) if name not in reported]
    return causes


def _result(searched: Searched, causes: Sequence[Cause]) -> pa.Table:
    rows = [
        {
            "kind": searched.kind,
            "name": searched.name,
            "condition": found.text,
            "traces": found.cases,
            "violated_share": found.failing / found.cases,
            "rest_share": (searched.violated_traces - found.failing)
            / (searched.traces - found.cases),
            "odds_ratio": odds_ratio,
            "q_value": q_value,
            "violated_traces": found.failing,
        }
        for found, odds_ratio, q_value, _ in causes
    ]
    return with_facts(pa.Table.from_pylist(rows, _SCHEMA), asdict(searched))
