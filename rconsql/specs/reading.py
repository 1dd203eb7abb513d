"""From whatever the user calls a specification to its rules."""

import os
import re
from pathlib import Path
from typing import Any

from rconsql.errors import RconsqlError, warn
from rconsql.files.decoding import read_text
from rconsql.limits import MAX_SPEC_BYTES
from rconsql.logic.printing import body_text
from rconsql.logic.rules import WHOLE, Specification
from rconsql.messages import counted, shown
from rconsql.options.naming import option
from rconsql.specs.formats import RCON, by_content, by_extension

_TEXT_SOURCE = "the rules"
_NO_SPECIFICATION = (
    "Name the log first and the specification second. Unpack or split a large specification."
)


def read_specification(spec: object, amount: str | None = None) -> Specification:
    """Read a file, rule text, a list of rule lines, or the table that `discover` returns.

    The rules that have no amount of their own get this one.
    """
    if isinstance(spec, Specification):
        specification = spec
    else:
        specification = _read(spec)
        _warn_of_shared_names(specification)
    if amount is None:
        return specification
    from rconsql.logic.parsing import parse_amount

    return specification.with_amount(parse_amount(amount, option("amount")), option("amount"))


def _read(spec: object) -> Specification:
    if isinstance(spec, str) and _is_rule_text(spec):
        return RCON.read(spec, _TEXT_SOURCE)
    if isinstance(spec, str | os.PathLike):
        path = Path(os.fsdecode(spec))
        text = read_text(path, "specification", MAX_SPEC_BYTES, _NO_SPECIFICATION)
        return (by_extension(path) or by_content(text)).read(text, str(path))
    if hasattr(spec, "column_names"):
        return _rules_in_table(spec)
    if not isinstance(spec, list | tuple):
        raise _wrong_type(f"a value of type {type(spec).__name__}")
    for line in spec:
        if not isinstance(line, str):
            raise _wrong_type(f"a list that holds a value of type {type(line).__name__}")
    return RCON.read("\n".join(spec), _TEXT_SOURCE)


def _is_rule_text(spec: str) -> bool:
    # Unlike Path.exists, this takes text that is too long to be a path.
    if os.path.exists(spec):
        return False
    if "\n" in spec or not spec.strip():
        return True
    has_extension = re.search(r"\.[A-Za-z]{1,8}\Z", spec)
    return not has_extension and bool(re.search(r"[=-]>|[(\[{]", spec))


def _rules_in_table(table: Any) -> Specification:
    if not {"kind", "name"} <= set(table.column_names):
        raise _wrong_type("a table without the columns kind and name")
    rows = zip(table["kind"].to_pylist(), table["name"].to_pylist(), strict=True)
    names = [name for kind, name in rows if kind == "rule"]
    # A rule's own name, such as `paid`, would pass for a formula.
    if not all(isinstance(name, str) and re.search(r"=>|\w(\[.*\])?\(", name) for name in names):
        raise _wrong_type("a table with names in place of its rules' text")
    return _read(names)


def _wrong_type(given: str) -> RconsqlError:
    return RconsqlError(
        f"{given} is not a specification. Pass a file, rule text, a list of rule lines, "
        "or the table that `discover` returns."
    )


def _warn_of_shared_names(specification: Specification) -> None:
    """Results call a rule without a name by its text, and the whole `specification`."""
    rules = specification.rules
    named = {rule.name: rule for rule in rules if rule.name is not None}
    sections = {rule.section: rule for rule in rules if rule.section is not None}
    if not named and not sections:
        return
    unnamed = {
        body_text(rule.body): "the rule with that text" for rule in rules if rule.name is None
    }
    taken = unnamed | dict.fromkeys(sections, "a sub-specification") | {WHOLE: "the whole"}
    clashes = [(name, rule, taken[name]) for name, rule in named.items() if name in taken]
    clashes += [(name, rule, unnamed[name]) for name, rule in sections.items() if name in unnamed]
    if clashes:
        name, rule, other = clashes[0]
        more = f", and {counted(len(clashes) - 1, 'other name')} like it" if clashes[1:] else ""
        warn(
            f"{rule.place}: the name {shown(name)} is also that of {other}, so results have two "
            f"rows with one name. Change it{more}."
        )
