"""The JSON of Janus and MINERful."""

import json
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import islice
from typing import Any

from rconsql.errors import RconsqlError, errors_at
from rconsql.limits import MAX_JSON_MARKS, MAX_RULES
from rconsql.logic.formulas import Activity, Compound, Condition, Formula, subformulas
from rconsql.logic.rules import Constraint, Rule, Specification, check_rule_count, specification
from rconsql.logic.templates import COUNTED, Template, find_template
from rconsql.specs.translation import (
    Unsayable,
    checked_name,
    declare_constraint,
    parameter,
    translate,
    warn_of_lost_notes,
)

_EXAMPLE = '{"template": "Response", "parameters": [["a"], ["b"]]}'
_TEMPLATE_KEY = re.compile(r'"template"\s*:')
_ONCE = {"AtLeast": "Participation", "AtMost": "AtMostOne", "Exactly": "ExactlyOne"}


def read(text: str, source: str) -> Specification:
    lines = _template_lines(text)
    check_rule_count(len(lines), source)
    entries = _entries(text, source)
    shared_parameter = cache(parameter)
    rules = []
    for index, entry in enumerate(entries):
        line = f", line {lines[index]}" if len(lines) == len(entries) else ""
        place = f"{source}{line}, constraint {index + 1}"
        with errors_at(place):
            rules.append(_rule(entry, place, shared_parameter))
    return specification(rules, source)


def _template_lines(text: str) -> list[int]:
    """The line of each "template" key, which the JSON library does not keep."""
    lines, line, position = [], 1, 0
    for key in islice(_TEMPLATE_KEY.finditer(text), MAX_RULES + 1):
        line += text.count("\n", position, key.start())
        position = key.start()
        lines.append(line)
    return lines


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise RconsqlError(f"an object has the key {key[:80]!r} twice. Remove one.")
    return members


def _entries(text: str, source: str) -> list[Any]:
    # Each bracket or comma can become a Python object many times its size.
    if sum(map(text.count, "[{,")) > MAX_JSON_MARKS:
        raise RconsqlError(
            f"{source}: more than {MAX_JSON_MARKS:,} commas and opening brackets, which is the "
            "limit. Split the specification."
        )
    try:
        document = json.loads(text, object_pairs_hook=_object, parse_int=float)
    except json.JSONDecodeError as error:
        raise RconsqlError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Mend it there, or export the model again."
        ) from None
    except RecursionError:
        raise RconsqlError(
            f"{source}: the JSON nests too deeply to be a model. Export the model again."
        ) from None
    except RconsqlError as error:
        raise RconsqlError(f"{source}: {error}") from None
    entries = document.get("constraints") if isinstance(document, dict) else document
    if not isinstance(entries, list):
        raise RconsqlError(
            f'{source}: the JSON has no list of "constraints". '
            f'Write it as {{"constraints": [{_EXAMPLE}]}}.'
        )
    return entries


def _rule(entry: Any, place: str, to_parameter: Callable[[tuple[str, ...]], Formula]) -> Rule:
    if not isinstance(entry, dict) or not isinstance(entry.get("template"), str):
        raise RconsqlError(f'the constraint has no "template". Write it as {_EXAMPLE}.')
    template = find_template(entry["template"])
    given, name = entry.get("parameters"), entry.get("name")
    if not isinstance(given, list):
        raise RconsqlError(f'the constraint has no list of "parameters". Write it as {_EXAMPLE}.')
    if given[template.arity :] == [[]]:
        given = given[:-1]
    if name is not None and not isinstance(name, str):
        raise RconsqlError('the "name" is not text. Put it in quotes.')
    parameters = [to_parameter(_names(each)) for each in given]
    body = Constraint(template, tuple(parameters))
    return Rule(body, checked_name(name) if name else None, None, place)


def _names(given: Any) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, list) else (given,)
    for name in names:
        if not isinstance(name, str):
            raise RconsqlError(f"an activity is not text. Put it in quotes, as in {_EXAMPLE}.")
    return names


def write(specification: Specification) -> str:
    entries = translate(specification, "Janus JSON", _entry)
    warn_of_lost_notes(specification, "Janus JSON")
    constraints = ",\n".join(f"    {json.dumps(entry, ensure_ascii=False)}" for entry in entries)
    tasks = json.dumps(specification.activities(), ensure_ascii=False)
    return (
        f'{{\n  "name": "Specification",\n  "tasks": {tasks},\n'
        f'  "constraints": [\n{constraints}\n  ]\n}}\n'
    )


def _entry(rule: Rule) -> dict[str, object]:
    constraint = declare_constraint(rule)
    if constraint.bound:
        raise Unsayable("a time bound")
    if constraint.correlation:
        raise Unsayable("a condition on attributes")
    entry: dict[str, object] = {
        "template": _janus_name(constraint.template),
        "parameters": [_branches(each) for each in constraint.parameters],
    }
    return entry if rule.name is None else entry | {"name": rule.name}


def _janus_name(template: Template) -> str:
    if template.family in _ONCE and template.count == 1:
        return _ONCE[template.family]
    return f"{template.family}{template.count}" if template.family in COUNTED else template.family


def _branches(formula: Formula) -> list[str]:
    if isinstance(formula, Activity):
        return [formula.name]
    if isinstance(formula, Compound) and formula.operator == "|":
        return [name for operand in formula.operands for name in _branches(operand)]
    if any(isinstance(part, Condition) for part in subformulas(formula)):
        raise Unsayable("a condition on attributes")
    raise Unsayable("a formula as a parameter")
