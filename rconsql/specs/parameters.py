"""A template's parameters, from the activity names in another tool's file."""

from collections.abc import Sequence

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_RULE_LENGTH
from rconsql.logic.formulas import Activity, Formula, any_of
from rconsql.logic.lines import check_text


def parameter(names: Sequence[str]) -> Formula:
    """Any of these activities."""
    if not names:
        raise RconsqlError("a parameter has no activity. Name one.")
    if len(names) + sum(map(len, names)) > MAX_RULE_LENGTH:
        raise RconsqlError(
            f"a parameter is longer than {MAX_RULE_LENGTH:,} characters, which is the limit. "
            "Split the rule into several."
        )
    return any_of([Activity(checked_name(name)) for name in names])


def checked_name(name: str) -> str:
    if not name:
        raise RconsqlError("a name is empty. Fill it in.")
    if not name.isprintable():
        check_text(name, f"in {name[:80]!r}")
    return name
