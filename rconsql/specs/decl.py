"""Reads the .decl files of RuM and Declare4Py."""

import re

from rconsql.errors import RconsqlError
from rconsql.logic.lines import check_line, numbered_lines
from rconsql.logic.rules import Constraint, Rule, Specification, check_rule_count, specification
from rconsql.logic.templates import find_template
from rconsql.specs.decl_fields import with_fields
from rconsql.specs.parameters import parameter

_KEYWORD = re.compile(r"\s*(activity|bind)\s", re.IGNORECASE)
# "key: values". A rule that is mistyped, or named as in .rcon, must not pass for one.
_DOMAIN = re.compile(r"(?!.*(?:=>|\]\s*+\||\|\s*+[AT]\.))[^\[|:]+:(?![\w\s-]+(?:\[|\([^)]*,))")
_CONSTRAINT = re.compile(r"([\w\s-]+)\[(.*?)\]\s*+(?:\|(.*)|#.*)?")


def read(text: str, source: str) -> Specification:
    lines = numbered_lines(text, source)
    check_rule_count(sum("[" in line and not _KEYWORD.match(line) for _, line in lines), source)
    activities: set[str] = set()
    constraints = []
    for number, line in lines:
        if keyword := _KEYWORD.match(line):
            if keyword[1].lower() == "activity":
                activities.add(line[keyword.end() :].strip())
        elif not _DOMAIN.match(line):
            constraints.append((f"{source}, line {number}", line))
    rules = [
        Rule(read_constraint(line, place, activities), place=place) for place, line in constraints
    ]
    return specification(rules, source)


def read_constraint(line: str, place: str, activities: set[str]) -> Constraint:
    check_line(line, place)
    try:
        match = _CONSTRAINT.fullmatch(line)
        if match is None:
            raise RconsqlError(
                f"{line.strip()[:80]!r} is neither a declaration nor a constraint. "
                "Write a constraint as Response[a, b] |activation |correlation |time."
            )
        template = find_template(match[1].strip())
        names = _split_activities(match[2], template.arity, activities)
        if len(names) != template.arity:
            raise RconsqlError(
                f"{template.name} takes {('one activity', 'two activities')[template.arity - 1]}, "
                f"not {len(names)}. Declare a name that holds a comma on an `activity` line."
            )
        plain = Constraint(template, tuple(parameter([name]) for name in names))
    except RconsqlError as error:
        raise RconsqlError(f"{place}: {error}") from None
    return with_fields(plain, match[3].split("|") if match[3] else [], place)


def _split_activities(text: str, arity: int, declared: set[str]) -> list[str]:
    """Split at the commas, except those inside the names of declared activities."""
    parts = text.split(",")
    if arity == 1 and text.strip() in declared:
        return [text.strip()]
    if arity == 2 and 2 < len(parts) < 100:
        cuts = (
            [",".join(parts[:cut]).strip(), ",".join(parts[cut:]).strip()]
            for cut in range(1, len(parts))
        )
        fitting = [names for names in cuts if declared.issuperset(names)]
        if len(fitting) == 1:
            return fitting[0]
    return [part.strip() for part in parts]
