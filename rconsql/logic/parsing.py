"""Reads one line of the rule language, with errors that give the column and what was expected."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

from lark import Lark, UnexpectedCharacters, UnexpectedToken

from rconsql.errors import RconsqlError, errors_at
from rconsql.limits import MAX_FORMULA_DEPTH
from rconsql.logic.building import Builder, Heading, TokenError
from rconsql.logic.conditions import Expression, is_correlation, is_test
from rconsql.logic.depth import check_depth, too_deep
from rconsql.logic.differences import check_no_duration
from rconsql.logic.formulas import Activity, Condition
from rconsql.logic.grammar import built_parser, stored_parser
from rconsql.logic.printing import PLAIN_NAME
from rconsql.logic.rules import Constraint, Rule
from rconsql.logic.splitting import check_line
from rconsql.logic.templates import find_template

# Terminals as an error message speaks of them. The others are shown as they are typed.
_DESCRIPTIONS = {
    "an activity": ("NAME", "STRING", "PLACEHOLDER", "TRUE", "FALSE", "START", "END"),
    "a template": ("TEMPLATE",),
    "a prefix operator (! X Y F G O H)": ("BANG", "X", "WX", "Y", "WY", "F", "G", "O", "H"),
    "an operator (& | -> U S)": ("AMPERSAND", "VBAR", "INFIX", "->", "<->"),
    "a duration such as 0, 90s or 2d": ("DURATION",),
    "an attribute": ("KEY", "QUOTED_KEY", "EVENT", "_SAME", "_DIFFERENT"),
    "a value": ("NUMBER", "SPAN", "TEXT", "TIME", "BOOLEAN"),
    "a comparison": ("COMPARISON", "IN", "BETWEEN", "_LIKE", "_IS"),
    "arithmetic": ("PLUS", "MINUS", "TIMES"),
    "the end of the line": ("$END",),
}
_QUOTES = "\"'`\u2018\u2019\u201c\u201d\u201e"

_ACTIVITY = rf' *(?:"([^"\\]+)"|({PLAIN_NAME.pattern})) *'
_PLAIN_CONSTRAINT = re.compile(rf"([A-Za-z0-9]+)\({_ACTIVITY}(?:,{_ACTIVITY})?\)")


@cache
def _parser() -> Lark:
    return stored_parser(Builder()) or built_parser(Builder())


def _describe(terminal: str) -> str:
    typed = "" if terminal == "$END" else _parser().get_terminal(terminal).pattern.value
    for description, terminals in _DESCRIPTIONS.items():
        if terminal in terminals or typed in terminals:
            return description
    return terminal.strip("_") if "(?!" in typed else f"'{typed}'"


def _advice(found: str, terminals: set[str]) -> str:
    if found and found in _QUOTES:
        return "Put an activity between two \" and a value between two ', both straight."
    if terminals == {"DURATION"}:
        return "Square brackets hold a time bound. A template's parameters go in round brackets."
    if found.upper() == "WITHIN" or (found.upper() == "WHERE" and terminals == {"RPAR"}):
        return "WITHIN stands last in a total's brackets, as in COUNT(* WHERE x > 1 WITHIN 7d)."
    if "AMPERSAND" in terminals and found == "(":
        return (
            "A template is a whole rule: it cannot stand inside a formula. A function goes in "
            "braces, as in {WORKING(timestamp)}."
        )
    if "AMPERSAND" in terminals and found.lower() in ("and", "or"):
        return "Outside braces, write & for and, | for or."
    if "AMPERSAND" in terminals and (found[:1].isalnum() or found in ("-", ".", "/")):
        return "Quote an activity that has spaces or punctuation."
    return "docs/language.md describes the syntax."


def _syntax_error(rest: str, terminals: set[str]) -> str:
    *others, last = sorted({_describe(terminal) for terminal in terminals}, reverse=True)
    expected = f"{', '.join(others)} or {last}" if others else last
    found = word[0] if (word := re.match(r"\w{1,40}|[-<=>]+|.", rest[:40])) else ""
    shown = repr(found) if found else "the end of the line"
    return f"expected {expected}, but found {shown}. {_advice(found, terminals)}"


def _parse(text: str, start: str, place: str) -> Any:
    parser: Any = _parser().parse_interactive(text, start=start)
    column: int | None = 1
    try:
        for token in parser.iter_parse():
            column = token.column
            # Each level of nesting adds only a few entries, so the stack's size bounds the depth.
            if len(parser.parser_state.state_stack) > 8 * MAX_FORMULA_DEPTH:
                raise RecursionError
        return parser.feed_eof()
    except RecursionError:
        raise too_deep(place) from None
    except TokenError as error:
        column, problem = error.column, str(error)
    except RconsqlError as error:  # It is about the part that has just ended.
        problem = str(error)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        column = len(text.rstrip()) + 1 if at_end else error.column
        rest = "" if at_end else text[error.pos_in_stream :]
        problem = _syntax_error(rest, parser.accepts())
        if re.search(r"\]\s*paused\s*$", text[: len(text) - len(rest)]):
            problem = "a pause stands inside its bound. Write it as in [0, 5d paused Ask]."
    raise RconsqlError(f"{place}, column {column}: {problem}")


def _plain_constraint(line: str) -> Constraint | None:
    """A template over activities, the bulk of a mined file, read without the slower grammar."""
    if match := _PLAIN_CONSTRAINT.fullmatch(line):
        template, *names = filter(None, match.groups())
        with suppress(RconsqlError):  # The grammar gives the error, with its column.
            return Constraint(find_template(template), tuple(map(Activity, names)))
    return None


def parse_line(line: str, place: str) -> Rule | Heading | None:
    check_line(line, place)
    if constraint := _plain_constraint(line):
        return Rule(constraint)
    parsed: Rule | Heading | None = _parse(line, "line", place)
    if isinstance(parsed, Rule):
        check_depth(parsed.body, place)
    return parsed


def parse_pattern(text: str, place: str) -> Rule:
    """One rule that may hold placeholders."""
    rule = parse_line(text, place)
    if not isinstance(rule, Rule):
        raise RconsqlError(f"{place}: this is not a rule. Write one such as Response(a, ?x).")
    return rule


def _unbraced(text: str, place: str) -> str:
    check_line(text, place)
    braced = re.fullmatch(r"(\s*)\{(.*)\}", text.rstrip(), re.DOTALL)
    return f"{braced[1]} {braced[2]}" if braced else text


def parse_condition(text: str, place: str) -> Expression:
    """A condition, with or without its braces."""
    condition: Condition = _parse(_unbraced(text, place), "lone_condition", place)
    check_depth(condition, place)
    return condition.expression


def parse_amount(text: str, place: str) -> Expression:
    """A number at each event, with or without braces."""
    amount: Expression = _parse(_unbraced(text, place), "lone_value", place)
    check_depth(Condition(amount), place)
    with errors_at(place):
        check_no_duration(amount, "an amount is a number", "Divide by a unit, as in (t - due) / 1d")
        if is_test(amount):
            raise RconsqlError(
                "an amount is a number, and this is a test. Write one such as price."
            )
        if is_correlation(amount):
            raise RconsqlError("an amount is read at the activating event itself. Drop A.")
    return amount
