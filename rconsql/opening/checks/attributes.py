"""Attributes that cannot tell a case's events apart, in rules that add them up or compare them.

Each question goes to the log's first rows, and to the whole log only if those leave a doubt.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from rconsql.compiler.statements import case_checks, checks
from rconsql.logic.conditions import Attribute, Expression, Operation, Total, names_read, totals_in
from rconsql.logic.printing import condition_text
from rconsql.logic.rules import Rule, Specification
from rconsql.logs.columns.roles import CASE_PREFIX
from rconsql.messages import counted, listing
from rconsql.opening.checks.conditions import parts_of
from rconsql.opening.checks.wording import warn_of_some
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs

SAMPLED_ROWS = 2_000
_STEADY_SHARE = 0.9
"""The share of cases that must keep one value for an attribute to count as the case's. It is below
1, since such an attribute may be corrected now and then, as those of OCEL's objects are."""
_MOST_ROLES = 5
_MANY_EVENTS = 20
"""With fewer events, two values may well be two people, and not two roles."""
_MOST_PAIRS = 10_000
"""The most pairs of an activity and a value that are fetched."""


def warn_of_coarse_attributes(log: Log, needs: Needs, events: int) -> None:
    """`events` is the size of the log."""
    samples = [SAMPLED_ROWS, None] if events > SAMPLED_ROWS else [None]
    messages = list(_warnings_of_totals(log, needs, samples))
    messages += _warnings_of_comparisons(log, needs, samples)
    warn_of_some(messages, len(messages), f"{log.title} has", "such attributes")


def _terms(expression: Expression) -> Iterator[Expression]:
    """What a sum adds up on its own. In `price * quantity`, the price may well be the case's."""
    if isinstance(expression, Operation) and expression.operator in ("+", "-"):
        for operand in expression.operands:
            yield from _terms(operand)
    elif any(names_read(expression)):
        yield expression


def _counts_repeats(total: Total) -> bool:
    """AVG, MIN and the like are right for a repeated value. COUNT with WHERE is about events."""
    is_plain_count = total.function == "COUNT" and not total.distinct and total.where is None
    return total.function == "SUM" or is_plain_count


def _repeating_cases(log: Log, total: Total, samples: Sequence[int | None], share: float) -> int:
    """How many cases repeat a value in the total, or 0 if less than `share` keep one value."""
    for rows in samples:
        found = log.fetch(case_checks.repeated_values, log.whole(), total, rows)
        cases, steady, repeating = (int(column[0].as_py()) for column in found.columns)
        if cases and (steady < share * cases or not repeating):
            return 0
    return repeating


def _warnings_of_totals(log: Log, needs: Needs, samples: Sequence[int | None]) -> Iterator[str]:
    terms: dict[Total, tuple[Total, str]] = {}
    for expression, place in needs.expressions.items():
        for total in filter(_counts_repeats, totals_in(expression)):
            for term in _terms(total.argument) if total.argument else ():
                alone = Total(function=total.function, argument=term, where=total.where)
                terms.setdefault(alone, (total, place))
    reported: set[str] = set()
    for term, (total, place) in terms.items():
        names = list(dict.fromkeys(names_read(term.parts[0])))
        columns = {log.population.attributes[name] for name in names}
        declared = log.population.table.case_columns
        is_declared = all(each in declared or each.startswith(CASE_PREFIX) for each in columns)
        share = 0 if is_declared else _STEADY_SHARE
        if columns <= reported or not (cases := _repeating_cases(log, term, samples, share)):
            continue
        reported |= columns
        once = Total(function="LAST", argument=term.argument)
        remedy = f"Write {condition_text(once)} to take it once"
        if total.function == "COUNT":
            remedy = "Write COUNT(*) to count events, or IS NOT NULL to ask for a value"
        yield (
            f"{place}: {condition_text(total)} takes {listing(names)} again at each event, but "
            f"it is an attribute of the case: its value is repeated in {counted(cases, 'case')} "
            f"of {log.title}. {remedy}."
        )


def _compared(condition: Expression) -> Iterator[tuple[str, Expression]]:
    """(attribute, part) for each `same`, `different` and COUNT(DISTINCT ...)."""
    for part in parts_of(condition):
        if part.operator in ("=", "!="):
            match part.operands:
                case (Attribute(name, ours), Attribute(other, theirs)) if ours != theirs:
                    if name == other and type(part.operands[0]) is Attribute:
                        yield name, part
    for total in totals_in(condition):
        if total.distinct and type(total.argument) is Attribute:
            yield total.argument.name, total


def _few_values(
    log: Log, name: str, rules: Sequence[Rule], samples: Sequence[int | None]
) -> list[str] | None:
    """The attribute's values, commonest first, if they look like roles and not like people."""
    is_truth = log.population.kind(log.population.attributes[name]) == "boolean"
    for rows in samples:
        found = log.fetch(checks.values_by_activity, log.whole(), name, rows, _MOST_PAIRS)
        events: dict[str, int] = defaultdict(int)
        held: dict[str, set[str]] = defaultdict(set)
        for row in found.to_pylist():
            events[row["held"]] += row["times"]
            held[row["activity"]].add(row["held"])
        varying = {activity for activity, values in held.items() if len(values) > 1}
        # A rule that names fewer than two activities may compare events of any.
        named = (Specification((rule,)).activities() for rule in rules)
        follows_activity = any(varying.isdisjoint(each if each[1:] else held) for each in named)
        # Two of these three signs are enough to suspect roles.
        signs = [len(events) <= 2, follows_activity, sum(events.values()) >= _MANY_EVENTS]
        if sum(signs) < 2 or len(events) > (1 if is_truth else _MOST_ROLES):
            return None
    return sorted(events, key=lambda value: (-events[value], value))


def _warnings_of_comparisons(
    log: Log, needs: Needs, samples: Sequence[int | None]
) -> Iterator[str]:
    uses: dict[str, dict[Expression, tuple[str, Expression]]] = defaultdict(dict)
    for condition in needs.conditions:
        for name, part in _compared(condition):
            uses[log.population.attributes[name]].setdefault(condition, (name, part))
    uses.pop(log.population.table.activity, None)
    for conditions in uses.values():
        if message := _warning_of_comparison(log, needs, conditions, samples):
            yield message


def _warning_of_comparison(
    log: Log,
    needs: Needs,
    uses: Mapping[Expression, tuple[str, Expression]],
    samples: Sequence[int | None],
) -> str | None:
    """`uses` has the conditions that compare one column, each with its name and the part."""
    rules = [rule for rule in needs.checked_rules if not uses.keys().isdisjoint(rule.conditions())]
    condition, (name, part) = next(iter(uses.items()))
    values = _few_values(log, name, rules, samples)
    if values:
        cause = f"has only {counted(len(values), 'value')} in {log.title}: {listing(values)}"
        effect = "tells those apart, and no more" if values[1:] else "cannot tell events apart"
    else:
        # One value in a case is what `same` asks for, so only `different` is suspect.
        different = [
            c for c, (_, p) in uses.items() if isinstance(p, Operation) and p.operator == "!="
        ]
        present = Total(function="COUNT", argument=Attribute(name))
        if not different or not _repeating_cases(log, present, samples, share=1):
            return None
        condition, (name, part) = different[0], uses[different[0]]
        cause, effect = f"has one value in each case of {log.title}", "never holds"
    return (
        f"{needs.conditions[condition]}: {name!r} {cause}. So {{{condition_text(part)}}} {effect}. "
        "Name a column with finer values, such as a user id."
    )
