"""Warns where two rows of a result would have the same name."""

from rconsql.errors import warn
from rconsql.logic.printing import body_text
from rconsql.logic.rules import WHOLE, Specification
from rconsql.messages.phrases import counted, shown


def warn_of_shared_names(specification: Specification) -> None:
    """A rule without a name is called by its text, and the whole is called `specification`."""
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
