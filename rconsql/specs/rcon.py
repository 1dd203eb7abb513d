"""The .rcon format: the rule language in a file."""

from rconsql.limits import MAX_RULE_LENGTH
from rconsql.logic.printing import rule_text, settings_lines, specification_text
from rconsql.logic.rules import Rule, Specification
from rconsql.specs.translation import Unsayable, translate


def read(text: str, source: str) -> Specification:
    from rconsql.logic.rule_files import parse_specification  # Writing needs no parser.

    return parse_specification(text, source)


def write(specification: Specification) -> str:
    translate(specification, ".rcon", _check_fits_a_line, "Change the rule or leave it out.")
    return specification_text(specification)


def _check_fits_a_line(rule: Rule) -> None:
    text = " ".join([*settings_lines(rule), rule_text(rule)])
    if len(text) > MAX_RULE_LENGTH:
        raise Unsayable(f"a rule of more than {MAX_RULE_LENGTH:,} characters")
    if "\n" in text or "\r" in text:
        raise Unsayable("a line break in a condition")
