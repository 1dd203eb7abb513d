"""Reads the lines of a .rcon file: rules, the notes above them, and headings."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.limits import MAX_SEVERITY
from rconsql.logic.building import Heading
from rconsql.logic.conditions import Expression
from rconsql.logic.formulas import Placeholder
from rconsql.logic.parsing import parse_amount, parse_line
from rconsql.logic.rules import (
    SEVERITY_PLACES,
    Notes,
    Rule,
    Specification,
    check_rule_count,
    specification,
)
from rconsql.logic.splitting import numbered_lines

_DESCRIPTION = re.compile(r"\s*##(?!#)(.*)")
_SETTING = re.compile(r"\s*@(\w*)")
_SEVERITY = re.compile(rf"\s*([0-9]{{1,9}}(\.[0-9]{{1,{SEVERITY_PLACES}}})?)\s*(#.*)?")


@dataclass
class _NextNotes:
    """The lines with ## and @ since the last rule."""

    description: list[str] = field(default_factory=list)
    amount: Expression | None = None
    severity: Decimal | None = None
    places: dict[str, str] = field(default_factory=dict)
    """Where each @ line stands."""

    def read_setting(self, name: str, value: str, place: str) -> None:
        if name in self.places:
            raise RconsqlError(f"{place}: the next rule has an @{name} already. Remove one.")
        self.places[name] = place
        if name == "amount":
            self.amount = parse_amount(value, place)
        elif name == "severity":
            self.severity = _severity(value, place)
        else:
            hint = did_you_mean(f"@{name}", ("@amount", "@severity"))
            raise RconsqlError(
                f"{place}: a rule has no @{name[:80]}.{hint} Write @amount or @severity, or ## "
                "before a description."
            )

    def check_no_setting(self) -> None:
        for name, place in self.places.items():
            raise RconsqlError(
                f"{place}: @{name} stands before no rule. Put it just above the rule that it is "
                "for, or remove it."
            )

    def finished(self) -> Notes:
        amount_place = self.places.get("amount", "")
        return Notes(" ".join(self.description) or None, self.amount, self.severity, amount_place)


def _severity(text: str, place: str) -> Decimal:
    match = _SEVERITY.fullmatch(text)
    if not match or not 0 < Decimal(match[1]) <= MAX_SEVERITY:
        raise RconsqlError(
            f"{place}: a severity is a number above 0 and up to {MAX_SEVERITY:,}, with at most "
            f"{SEVERITY_PLACES} decimals. Write one as in @severity 3."
        )
    return Decimal(match[1])


def parse_specification(text: str, source: str) -> Specification:
    lines = numbered_lines(text, source, kept_comments="##")
    firsts = [line.lstrip()[0] for _, line in lines]
    check_rule_count(max(sum(first not in "[#@" for first in firsts), firsts.count("[")), source)
    rules: list[Rule] = []
    headings: dict[str, str] = {}
    section, notes = None, None
    for (number, line), first in zip(lines, firsts, strict=True):
        place = f"{source}, line {number}"
        if first in "#@":
            notes = notes or _NextNotes()
            _read_note(notes, line, place)
            continue
        parsed = parse_line(line, place)
        if isinstance(parsed, Heading):
            if notes:
                notes.check_no_setting()
            section = parsed.name
            headings.setdefault(section, place)
        elif parsed is not None:
            if "?" in line and any(isinstance(part, Placeholder) for part in parsed.parts()):
                raise RconsqlError(
                    f"{place}: a placeholder asks a question, which only `discover` answers. "
                    "Name an activity instead."
                )
            finished = notes.finished() if notes else parsed.notes
            rules.append(Rule(parsed.body, parsed.name, section, place, finished))
        notes = None
    if notes:
        notes.check_no_setting()
    filled = {rule.section for rule in rules}
    for name, place in headings.items():
        if name not in filled:
            raise RconsqlError(
                f"{place}: the sub-specification {name!r} has no rules. Add one or remove the line."
            )
    return specification(rules, source)


def _read_note(notes: _NextNotes, line: str, place: str) -> None:
    if setting := _SETTING.match(line):
        # The blanks keep the column of an error true to what was typed.
        notes.read_setting(setting[1].lower(), " " * setting.end() + line[setting.end() :], place)
    elif description := _DESCRIPTION.match(line):
        notes.description += description[1].split()
