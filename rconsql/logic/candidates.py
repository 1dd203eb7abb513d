"""The rules that discovery tries: templates and questions, filled with a log's activities."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from math import perm

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_CANDIDATES
from rconsql.logic import templates
from rconsql.logic.formulas import Activity, Compound, Formula, Placeholder
from rconsql.logic.rules import Constraint, Reactive, Rule
from rconsql.logic.splitting import split_at_commas
from rconsql.options.naming import option

_SETS = {"standard": templates.STANDARD, "all": templates.ALL}


def patterns(choice: str | Iterable[str]) -> list[Rule]:
    """Rules with placeholders, from `standard`, `all`, template names and such rules as text."""
    found = []
    lists = [choice] if isinstance(choice, str) else choice
    for item in (item for each in lists for item in split_at_commas(each)):
        if re.search(r"[(?]|=>", item):
            from rconsql.logic.parsing import parse_pattern

            found.append(
                Rule(parse_pattern(item, option("templates")).body, place=option("templates"))
            )
            continue
        for name in _SETS.get(item.lower(), (item,)):
            template = templates.find_template(name)
            found.append(
                Rule(Constraint(template, tuple(map(Placeholder, "ab"[: template.arity]))))
            )
    if not found:
        raise RconsqlError(
            f"{option('templates')} names none. Name one, such as Response, or say standard."
        )
    return found


def _filled(formula: Formula, values: dict[str, Activity]) -> Formula:
    if isinstance(formula, Placeholder):
        return values[formula.name]
    if isinstance(formula, Compound):
        return replace(formula, operands=tuple(_filled(each, values) for each in formula.operands))
    return formula


def _instances(pattern: Rule, slots: list[str], free: list[Activity]) -> Iterator[Rule]:
    body = pattern.body
    for chosen in permutations(free, len(slots)):
        values = dict(zip(slots, chosen, strict=True))
        if isinstance(body, Reactive):
            yield Rule(Reactive(_filled(body.activator, values), _filled(body.target, values)))
        else:
            parameters = tuple([_filled(parameter, values) for parameter in body.parameters])
            yield Rule(Constraint(body.template, parameters, body.bound, body.correlation))


def _choices(
    wanted: Sequence[Rule], activities: Sequence[str]
) -> Iterator[tuple[Rule, list[str], list[Activity]]]:
    """Each pattern, its placeholders, and the activities that it does not have yet."""
    known = [Activity(name) for name in activities]
    for pattern in dict.fromkeys(wanted):
        parts = list(pattern.parts())
        slots = list(dict.fromkeys(part.name for part in parts if isinstance(part, Placeholder)))
        yield pattern, slots, [activity for activity in known if activity not in parts]


def count_candidates(wanted: Sequence[Rule], activities: Sequence[str]) -> int:
    return sum(perm(len(free), len(slots)) for _, slots, free in _choices(wanted, activities))


def checked_count(wanted: Sequence[Rule], activities: Sequence[str]) -> int:
    """The number of candidates, which must be neither 0 nor too many."""
    count = count_candidates(wanted, activities)
    if count > MAX_CANDIDATES:
        raise RconsqlError(
            f"{len(activities):,} activities make {count:,} candidate rules, and the limit is "
            f"{MAX_CANDIDATES:,}. Narrow them with {option('activities')} or "
            f"{option('templates')}."
        )
    if not count:
        raise RconsqlError(
            "there are too few activities for these templates. Allow more of either."
        )
    return count


def plain_templates(wanted: Sequence[Rule]) -> list[templates.Template] | None:
    """The patterns' templates, or None if the user wrote any out. Only those have a `place`."""
    if any(pattern.place for pattern in wanted):
        return None
    return [
        each.body.template for each in dict.fromkeys(wanted) if isinstance(each.body, Constraint)
    ]


def candidates(wanted: Sequence[Rule], activities: Sequence[str]) -> list[Rule]:
    """Each pattern, filled in every way that uses no activity twice.

    With the activities a, b and c, `Response(a, ?x)` gives `Response(a, b)` and `Response(a, c)`.
    """
    checked_count(wanted, activities)
    rules = [rule for choice in _choices(wanted, activities) for rule in _instances(*choice)]
    # Plain templates never give the same rule twice, but `Response(a, ?x)` may repeat another's.
    return rules if plain_templates(wanted) else list(dict.fromkeys(rules))
