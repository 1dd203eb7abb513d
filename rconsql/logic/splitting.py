"""Splits users' text into the lines of a specification, or into the items of a list."""

import re

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_RULE_LENGTH, MAX_SPEC_LINES

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")

_PIECE = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.S)


def check_text(text: str, place: str) -> None:
    """Refuse the characters that no database can store."""
    if found := _NOT_TEXT.search(text):
        kind = "a NUL character" if found[0] == "\0" else "half of a surrogate pair"
        raise RconsqlError(f"{place}: {kind} is not text. Remove it, and save the file as UTF-8.")


def check_line(line: str, place: str) -> None:
    if len(line) > MAX_RULE_LENGTH:
        raise RconsqlError(
            f"{place}: the rule is longer than {MAX_RULE_LENGTH:,} characters, which is the limit. "
            "Split it into several."
        )
    check_text(line, place)


def numbered_lines(
    text: str, source: str, kept_comments: str | tuple[()] = ()
) -> list[tuple[int, str]]:
    """Every line that is neither blank nor a comment, or starts with `kept_comments`."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_SPEC_LINES:
        raise RconsqlError(
            f"{source}: more than {MAX_SPEC_LINES:,} lines, which is the limit. "
            "Split the specification."
        )
    lines = enumerate(text.split("\n"), start=1)
    return [
        (number, line)
        for number, line in lines
        if line.lstrip()[:1] not in ("", "#") or line.lstrip().startswith(kept_comments)
    ]


def split_at_commas(text: str) -> list[str]:
    """The items between the commas that stand outside all brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items if item.strip()]
