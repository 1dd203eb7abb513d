"""Rules as text that parses back to the same rules."""

import re
from datetime import datetime
from decimal import Decimal
from typing import assert_never

from rconsql.logic.conditions import (
    ARITHMETIC,
    FUNCTIONS,
    OCCURRENCE,
    TIME_FUNCTIONS,
    TOTALS,
    Attribute,
    Expression,
    Operation,
    Scalar,
    Span,
    TimePart,
    Total,
    Value,
    compared_with_itself,
)
from rconsql.logic.durations import MICROSECONDS, TICKS
from rconsql.logic.formulas import (
    Activity,
    AtLeast,
    Bound,
    Clock,
    Compound,
    Condition,
    Constant,
    Formula,
    PausedClock,
    Placeholder,
    Search,
    SinceStart,
    apply,
    unpaused,
)
from rconsql.logic.rules import Constraint, Reactive, Rule, Specification

PLAIN_NAME = re.compile(r"(?!(?:W?[XY]|[FGOHUSWR]|true|false|start|end)\b)\w+")
_PLAIN_ATTRIBUTE = re.compile(
    r"(?!(?i:and|or|not|in|between|like|is|null|true|false|same|different)\Z)[^\W\d][\w:]*"
)
_KEYWORD_OF_TOTALS = re.compile(r"(?i:distinct|where)(?![\w:])")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}

# How tightly each infix operator binds.
_FORMULA_RANK = {"<->": 1, "->": 2, "|": 3, "&": 4, "U": 5, "S": 5, "W": 5, "R": 5}
_PREFIX_RANK = 6
_CONDITION_RANK = {"OR": 1, "AND": 2, "NOT": 3, "+": 5, "-": 5, "*": 6, "/": 6}
_PREDICATE_RANK = 4


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    hidden = not character.isprintable() and ord(character) <= 0xFFFF
    return f"\\u{ord(character):04x}" if hidden else character


def name_text(name: str) -> str:
    if PLAIN_NAME.fullmatch(name):
        return name
    if name.isprintable() and '"' not in name and "\\" not in name:
        return f'"{name}"'
    return '"' + "".join(map(_escaped, name)) + '"'


def duration_text(ticks: int, clock: Clock = "time") -> str:
    if (clock := unpaused(clock)) != "time":
        amount = round(Decimal(ticks) / TICKS[clock], 10).normalize()
        return f"{amount:f} {clock.removesuffix('s') if amount == 1 else clock}"
    if ticks == 0:
        return "0"
    unit = next(u for u, size in MICROSECONDS.items() if u != "w" and ticks % size == 0)
    return f"{ticks // MICROSECONDS[unit]}{unit}"


def bound_text(bound: Bound | None) -> str:
    if bound is None:
        return ""
    high = "inf" if bound.high is None else duration_text(bound.high, bound.clock)
    low = duration_text(bound.low, bound.clock) if bound.low or bound.high is None else "0"
    if not isinstance(bound.clock, PausedClock):
        return f"[{low}, {high}]"
    return f"[{low}, {high} {pause_text(bound.clock)}]"


def pause_text(clock: PausedClock) -> str:
    return "paused " + " until ".join(map(formula_text, clock.formulas))


def _span_text(span: Span) -> str:
    text = duration_text(span.value, span.clock)
    return "0s" if text == "0" else text


def _value_text(value: Scalar) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return f"TIMESTAMP '{value.isoformat(sep=' ')}'"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value)


def _attribute_text(name: str) -> str:
    return name if _PLAIN_ATTRIBUTE.fullmatch(name) else '"' + name.replace('"', '""') + '"'


def _total_text(total: Total) -> str:
    if total.function == OCCURRENCE:
        return f"{OCCURRENCE}()"
    text = "*" if total.argument is None else condition_text(total.argument, _PREDICATE_RANK + 1)
    if _KEYWORD_OF_TOTALS.match(text) or (total.distinct and text.startswith("-")):
        text = f"({text})"
    where = "" if total.where is None else f" WHERE {condition_text(total.where)}"
    distinct = "DISTINCT " if total.distinct else ""
    within = "" if total.within is None else f" WITHIN {_span_text(total.within)}"
    return f"{total.function}({distinct}{text}{where}{within})"


def _short_form(test: Operation) -> str | None:
    """`same x` for `x = A.x`, and the like."""
    match test.operator, test.operands:
        case "=", (TimePart(function="WORKING") as part, Value(True, is_boolean=True)):
            return condition_text(part)
        # The text is a rule's name in results, and releases have spelled these totals out.
        case _, (Total(function=function), _) if function != OCCURRENCE:
            return None
        case "=" | "!=", (Attribute(of_activation=False) as own, _) if compared_with_itself(test):
            return f"{'same' if test.operator == '=' else 'different'} {condition_text(own)}"
    return None


def condition_text(expression: Expression, at_least: int = 0) -> str:
    if isinstance(expression, TimePart):
        time = condition_text(expression.time_as_written, _PREDICATE_RANK + 1)
        return f"{expression.function}({time})" if expression.function in TIME_FUNCTIONS else time
    if isinstance(expression, Span):
        return _span_text(expression)
    if isinstance(expression, Attribute):
        event = "A." if expression.of_activation else ""
        if isinstance(expression, Total):
            return event + _total_text(expression)
        return event + _attribute_text(expression.name)
    if isinstance(expression, Value):
        return _value_text(expression.value)
    operator, subject = expression.operator, expression.operands[0]
    if operator in (*FUNCTIONS, *TOTALS):
        arguments = (condition_text(each, _PREDICATE_RANK + 1) for each in expression.operands)
        return f"{operator}({', '.join(arguments)})"
    rank = _CONDITION_RANK.get(operator, _PREDICATE_RANK)
    first = condition_text(subject, rank if operator in ARITHMETIC else rank + 1)
    rest = [condition_text(operand, rank + 1) for operand in expression.operands[1:]]
    if short := _short_form(expression):
        text = short
    elif operator == "NOT":
        text = f"NOT {first}"
    elif operator == "IS NULL":
        text = f"{first} IS NULL"
    elif operator == "IN":
        text = f"{first} IN ({', '.join(rest)})"
    elif operator == "BETWEEN":
        text = f"{first} BETWEEN {rest[0]} AND {rest[1]}"
    else:
        text = f" {operator} ".join((first, *rest))
    return f"({text})" if rank < at_least else text


def formula_text(formula: Formula, at_least: int = 0) -> str:
    match formula:
        case Activity(name):
            return name_text(name)
        case Constant(name):
            return name
        case Placeholder(name):
            return f"?{name}"
        case Condition(expression):
            return f"{{{condition_text(expression)}}}"
        case Compound(operator, (operand,), bound):
            gap = "" if operator == "!" else " "
            return f"{operator}{bound_text(bound)}{gap}{formula_text(operand, _PREFIX_RANK)}"
        case Compound(operator, operands, bound):
            rank = _FORMULA_RANK[operator]
            texts = [formula_text(operand, rank + 1) for operand in operands]
            text = f" {operator}{bound_text(bound)} ".join(texts)
            return f"({text})" if rank < at_least else text
        case Search(forward, hold, goal, bound):
            until = apply("U" if forward else "S", hold, goal, bound=bound)
            return formula_text(apply("X" if forward else "Y", until))
        case AtLeast(count, operand, elsewhere):
            scope = "at other events" if elsewhere else "from here on"
            return f"({formula_text(operand, _PREFIX_RANK)} {count} or more times {scope})"
        case SinceStart(bound):
            return f"(within {bound_text(bound)} of the first event)"
    assert_never(formula)


def body_text(body: Reactive | Constraint) -> str:
    if isinstance(body, Reactive):
        return f"{formula_text(body.activator)} => {formula_text(body.target)}"
    parameters = ", ".join(map(formula_text, body.parameters))
    correlation = f" where {{{condition_text(body.correlation)}}}" if body.correlation else ""
    return f"{body.template.name}{bound_text(body.bound)}({parameters}){correlation}"


def rule_title(rule: Rule) -> str:
    """What results call the rule: the user's name for it, else its text."""
    return body_text(rule.body) if rule.name is None else rule.name


def rule_text(rule: Rule) -> str:
    prefix = "" if rule.name is None else f"{name_text(rule.name)}: "
    return prefix + body_text(rule.body)


def settings_lines(rule: Rule) -> list[str]:
    amount, severity = rule.notes.amount, rule.notes.severity
    lines = [f"@amount {condition_text(amount)}"] if amount else []
    return [*lines, f"@severity {severity.normalize():f}"] if severity else lines


def specification_text(specification: Specification) -> str:
    lines, section = [], None
    # Rules outside every sub-specification go first: a heading has no end.
    for rule in sorted(specification.rules, key=lambda rule: rule.section is not None):
        if rule.section is not None and rule.section != section:
            section = rule.section
            lines += ["", f"[{name_text(section)}]"]
        if description := rule.notes.description:
            lines.append(f"## {description}")
        lines += [*settings_lines(rule), rule_text(rule)]
    return "\n".join(lines).lstrip("\n") + "\n"
