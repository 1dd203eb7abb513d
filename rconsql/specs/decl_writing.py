"""Writes .decl files in the spelling that RuM and Declare4Py read."""

import re
from decimal import Decimal

from rconsql.errors import RconsqlError, warn
from rconsql.logic import conditions
from rconsql.logic.conditions import Attribute, Expression, Operation, Span, Value, operation
from rconsql.logic.durations import MICROSECONDS
from rconsql.logic.formulas import Activity, Bound, Compound, Condition, Formula, PausedClock
from rconsql.logic.rules import Constraint, Rule, Specification
from rconsql.logic.templates import COUNTED, RELATIONS, Template, activating_index
from rconsql.specs.decl import read_constraint
from rconsql.specs.translation import Unsayable, declare_constraint, translate, warn_of_lost_notes

_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
_DUAL = {"AND": "OR", "OR": "AND"}


def write(specification: Specification) -> str:
    constraints = translate(specification, ".decl", _checked_line)
    if named := sum(rule.name is not None for rule in specification.rules):
        warn(f"A .decl file has no rule names: {named:,} dropped. Write .rcon to keep them.")
    warn_of_lost_notes(specification, "A .decl file")
    declarations = [f"activity {name}" for name in specification.activities()]
    return "\n".join([*declarations, *constraints, ""])


def _checked_line(rule: Rule) -> str:
    constraint = declare_constraint(rule)
    names, activation, correlation = parts = _parts(constraint)
    fields = [_field_text(activation), _field_text(correlation), _time_text(constraint.bound)]
    if constraint.template.arity == 1:
        del fields[1]
    bars = "".join(f" |{field}" for field in fields)
    line = f"{_decl_name(constraint.template)}[{', '.join(names)}]{bars}"
    # .decl cannot quote names, so the line is read back to see that it means the same.
    try:
        survives = line.isprintable() and _parts(read_constraint(line, "", set())) == parts
    except RconsqlError:
        survives = False
    if not survives:
        raise Unsayable("one of its values or attribute names without quotes, or so long a rule")
    return line


def _parts(constraint: Constraint) -> tuple[list[str], list[Expression], list[Expression]]:
    """The activities, and the conjuncts of the activation and of the correlation field."""
    family = constraint.template.family
    names, tests = zip(*map(_activity_and_tests, constraint.parameters), strict=True)
    activation = [conditions.with_events_swapped(t) for t in tests[activating_index(family)]]
    if family not in RELATIONS:
        if tests[0] != tests[-1]:
            raise Unsayable("different conditions on the two sides of a choice")
        return list(names), activation, []
    where = constraint.correlation
    parts = conditions.conjuncts(_simplified(where)) if where else []
    on_both = [part for part in parts if conditions.is_correlation(part)]
    on_target = [part for part in parts if not conditions.is_correlation(part)]
    # Read back, such a test would sit on the second parameter and narrow its activations too.
    if on_target and all(RELATIONS[family]):
        raise Unsayable("a `where` test on the second event alone in a two-way template")
    return list(names), activation, [*tests[1 - activating_index(family)], *on_target, *on_both]


def _conjoined(formula: Formula) -> list[Formula]:
    if isinstance(formula, Compound) and formula.operator == "&":
        return [part for operand in formula.operands for part in _conjoined(operand)]
    return [formula]


def _activity_and_tests(parameter: Formula) -> tuple[str, list[Expression]]:
    parts = _conjoined(parameter)
    tests = [part.expression for part in parts if isinstance(part, Condition)]
    names = [part.name for part in parts if isinstance(part, Activity)]
    if len(names) != 1 or len(parts) != len(tests) + 1:
        raise Unsayable("a parameter other than one activity with its conditions")
    if any(map(conditions.is_correlation, tests)):
        raise Unsayable("`A.` inside a parameter")
    [name] = names
    if re.search(r"[,|\[\]]", name) or name != name.strip() or not name.isprintable():
        raise Unsayable(
            f"the activity {name[:80]!r}, which has a comma, a bar, a square bracket, "
            "an invisible character or a space at one end"
        )
    return name, [part for test in tests for part in conditions.conjuncts(_simplified(test))]


def _decl_name(template: Template) -> str:
    match template.family, template.count:
        case "AtLeast", count:
            return "Existence" if count == 1 else f"Existence{count}"
        case "AtMost", 0:
            raise Unsayable("AtMost0, which unlike Absence is activated at each occurrence")
        case "AtMost", count:
            return f"Absence{count + 1}"
        case family, count if family in COUNTED:
            return f"{family}{count}"
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", template.family).replace("Co ", "Co-")


def _time_text(bound: Bound | None) -> str:
    if bound is None:
        return ""
    if isinstance(bound.clock, PausedClock):
        raise Unsayable("a paused clock")
    if bound.clock != "time":
        raise Unsayable(f"a time bound in the calendar unit {bound.clock}")
    if bound.high is None:
        raise Unsayable("a time bound without an upper end")
    ends = (bound.low, bound.high)
    unit = next((u for u in "dhm" if not any(end % MICROSECONDS[u] for end in ends)), "s")
    return ",".join([*(f"{Decimal(end) / MICROSECONDS[unit]:f}" for end in ends), unit])


def _simplified(test: Expression, negated: bool = False) -> Expression:
    """The same condition without BETWEEN, with NOT only on IN, and with attributes on the left.

    Each rewriting is also right where a value is missing.
    """
    if total := next(conditions.totals_in(test), None):
        raise Unsayable(f"the aggregate {total.function}")
    if any(isinstance(leaf, conditions.TimePart) for leaf in conditions.leaves_in(test)):
        raise Unsayable("a function or a difference of times")
    match test:
        case Operation("NOT", (operand,)):
            return _simplified(operand, not negated)
        case Operation("AND" | "OR" as operator, operands):
            parts = (_simplified(operand, negated) for operand in operands)
            return operation(_DUAL[operator] if negated else operator, *parts)
        case Operation("BETWEEN", (subject, low, high)):
            ends = operation(">=", subject, low), operation("<=", subject, high)
            return _simplified(operation("AND", *ends), negated)
        case Operation("IN", (Attribute(), *items)) if all(isinstance(i, Value) for i in items):
            return operation("NOT", test) if negated else test
        case Operation(operator, (Value() as left, Attribute() as right)) if operator in _MIRRORED:
            return _simplified(operation(_MIRRORED[operator], right, left), negated)
        case Operation(operator, (Attribute(), Attribute() | Value())) if operator in _OPPOSITE:
            return operation(_OPPOSITE[operator], *test.operands) if negated else test
        case Operation("LIKE" | "IS NULL" as operator):
            raise Unsayable(operator)
        case Operation(_, operands):
            for operand in operands:
                if isinstance(operand, Operation) and operand.operator in conditions.FUNCTIONS:
                    raise Unsayable(f"the function {operand.operator}")
    raise Unsayable("arithmetic, or a test that does not compare one attribute")


def _field_text(tests: list[Expression]) -> str:
    """The conjunction of simplified conditions."""
    return " and ".join(_text(test, bracketed=len(tests) > 1) for test in tests)


def _text(test: Expression, bracketed: bool = True) -> str:
    match test:
        case Attribute(name, of_activation):
            return f"{'A' if of_activation else 'T'}.{name}"
        case Span():
            raise Unsayable("a duration in a condition")
        case Value(bool(value)):
            return str(value).lower()
        case Value(float(value)):
            return f"{Decimal(repr(value)):f}"
        case Value(Decimal() as value):
            return f"{value:f}"
        case Value(int(value) | str(value)):
            return str(value)
        case Value():
            raise Unsayable("a TIMESTAMP")
        case Operation("AND" | "OR" as connective, operands):
            text = f" {connective.lower()} ".join(map(_text, operands))
            return f"({text})" if bracketed else text
        case Operation("IN", (subject, *items)):
            return f"{_text(subject)} in ({', '.join(map(_text, items))})"
        case Operation("NOT", (Operation("IN", (subject, *items)),)):
            return f"{_text(subject)} not in ({', '.join(map(_text, items))})"
        case Operation(_, (Attribute(name), _)) if test == conditions.same(name):
            return f"same {name}"
        case Operation(_, (Attribute(name), _)) if test == conditions.different(name):
            return f"different {name}"
    left, right = test.operands
    operator = test.operator
    if isinstance(right, Value) and isinstance(right.value, str | bool):
        operator = {"=": "is", "!=": "is not"}.get(operator, operator)
    return f"{_text(left)} {operator} {_text(right)}"
