"""Reads the rule language, with errors that give the line, the column and what was expected."""

from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_FORMULA_DEPTH, MAX_RULE_LENGTH
from rconsql.logic.building import Builder, Heading, TokenError
from rconsql.logic.conditions import Expression
from rconsql.logic.depth import allow_deep_recursion, check_depth, too_deep
from rconsql.logic.formulas import Condition, Placeholder
from rconsql.logic.rules import Rule, Specification, check_rule_count, specification

# Terminals as an error message speaks of them. The others are shown as they are typed.
_DESCRIPTIONS = {
    "an activity": ("NAME", "STRING", "PLACEHOLDER", "TRUE", "FALSE", "START", "END"),
    "a template": ("TEMPLATE",),
    "a prefix operator (! X Y F G O H)": ("BANG", "X", "WX", "Y", "WY", "F", "G", "O", "H"),
    "an operator (& | -> U S)": ("AMPERSAND", "VBAR", "U", "S", "W", "R", "->", "<->"),
    "a duration such as 0, 90s or 2d": ("DURATION",),
    "an attribute": ("KEY", "QUOTED_KEY", "EVENT", "_SAME", "_DIFFERENT"),
    "a value": ("NUMBER", "TEXT", "TIME", "BOOLEAN"),
    "a comparison": ("COMPARISON", "_IN", "_BETWEEN", "_LIKE", "_IS"),
    "arithmetic": ("PLUS", "MINUS", "TIMES"),
    "the end of the line": ("$END",),
}


@cache
def _parser() -> Lark:
    grammar = files("rconsql.logic").joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["line", "condition"], transformer=Builder())


def _describe(terminal: str) -> str:
    typed = "" if terminal == "$END" else _parser().get_terminal(terminal).pattern.value
    for description, terminals in _DESCRIPTIONS.items():
        if terminal in terminals or typed in ("->", "<->") and typed in terminals:
            return description
    return terminal.strip("_") if "(?!" in typed else f"'{typed}'"


def _syntax_error(text: str, column: int, found: str, terminals: set[str]) -> tuple[int, str]:
    *others, last = sorted({_describe(terminal) for terminal in terminals}, reverse=True)
    expected = f"{', '.join(others)} or {last}" if others else last
    if found in ("'\"'", '"\'"') and text.count(found[1]) % 2:
        advice = (
            "Close the quote, or use double quotes for an activity and single ones for a value."
        )
    elif "AMPERSAND" in terminals and found.strip("'")[:1].isalnum() and found[0] == "'":
        advice = "Quote an activity that has spaces."
    else:
        advice = "docs/language.md describes the syntax."
    return column, f"expected {expected}, but found {found}. {advice}"


def _parse(text: str, start: str, place: str) -> Any:
    if len(text) > MAX_RULE_LENGTH:
        raise RconsqlError(
            f"{place}: the rule is longer than {MAX_RULE_LENGTH:,} characters, which is the limit. "
            "Split it into several."
        )
    if "\0" in text:
        raise RconsqlError(f"{place}: a NUL character is not text. Save the file as UTF-8.")
    allow_deep_recursion()
    parser = _parser().parse_interactive(text, start=start)
    try:
        for _ in parser.iter_parse():
            # A level of nesting keeps a few entries at most on the parser's stack.
            if len(parser.parser_state.state_stack) > 8 * MAX_FORMULA_DEPTH:
                raise too_deep(place)
        return parser.feed_eof()
    except TokenError as error:
        column, problem = error.column, str(error)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        token = error.token if isinstance(error, UnexpectedToken) else Token("", error.char)
        at_end = token.type == "$END"
        column, problem = _syntax_error(
            text,
            len(text.rstrip()) + 1 if at_end else error.column,
            "the end of the line" if at_end else repr(str(token)[:40]),
            parser.accepts(),
        )
    raise RconsqlError(f"{place}, column {column}: {problem}")


def parse_pattern(text: str, place: str) -> Rule:
    """One rule that may hold placeholders."""
    rule = _parse(text, "line", place)
    if not isinstance(rule, Rule):
        raise RconsqlError(f"{place}: this is not a rule. Write one such as Response(a, ?x).")
    check_depth(rule.body, place)
    return rule


def parse_condition(text: str, place: str) -> Expression:
    """A condition, with or without its braces."""
    inner = text.strip()
    braced = inner.startswith("{") and inner.endswith("}")
    condition: Condition = Builder().braces(
        _parse(inner[1:-1] if braced else text, "condition", place)
    )
    check_depth(condition, place)
    return condition.expression


def parse_specification(text: str, source: str) -> Specification:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    check_rule_count(sum(line.lstrip()[:1] not in ("", "#", "[") for line in lines), source)
    rules: list[Rule] = []
    headings: dict[str, str] = {}
    section = None
    for number, line in enumerate(lines, start=1):
        place = f"{source}, line {number}"
        parsed = _parse(line, "line", place) if line.lstrip()[:1] not in ("", "#") else None
        if isinstance(parsed, Heading):
            section = parsed.name
            headings.setdefault(section, place)
        elif parsed is not None:
            check_depth(parsed.body, place)
            if "?" in line and any(isinstance(part, Placeholder) for part in parsed.parts()):
                raise RconsqlError(
                    f"{place}: a placeholder asks a question, which only `discover` answers. "
                    "Name an activity instead."
                )
            rules.append(replace(parsed, section=section, place=place))
    filled = {rule.section for rule in rules}
    for name, place in headings.items():
        if name not in filled:
            raise RconsqlError(
                f"{place}: the sub-specification {name!r} has no rules. Add one or remove the line."
            )
    return specification(rules, source)
