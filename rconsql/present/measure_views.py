"""Tables of measures."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from rconsql.logic.rules import WHOLE
from rconsql.messages.phrases import counted
from rconsql.opening.options import JudgingOptions
from rconsql.present.output import Page, View
from rconsql.present.table import Row
from rconsql.present.views import (
    SEE_ALL,
    confidence_text,
    fitted,
    headline,
    laid_out,
    more,
    of_kind,
    titled,
    wrapped,
)

_MOST_SPECIFICATIONS = 100
_FURTHER_MEASURES = ("support", "recall", "specificity", "lift")


def counted_measures(
    options: JudgingOptions, further: Sequence[str] = _FURTHER_MEASURES
) -> list[str]:
    """The terminal's default measures. Files keep theirs, as programs read them."""
    pending = ["pending"] if options.has_open_cases else []
    further = ["violated_traces"] if options.by_event else further
    return ["confidence", "activations", "violations", *pending, *further]


def spare_columns(chose_measures: bool) -> list[str]:
    """What a narrow table can do without, the least missed first. Never a measure asked for."""
    always = ["population_variance", "geometric_mean", "windows", "variance", "activator", "target"]
    further = [*reversed(_FURTHER_MEASURES), "violated_traces", "traces"]
    return always if chose_measures else [*always, *further]


def weakest_first(groups: int = 0, spare: Sequence[str] = (), of_events: bool = False) -> View:
    """Log-level measures: the specifications, then the rules from the least confident."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = list(stream)
        if not rows:
            return headline(page, "No event activates a rule, so there is no group.")
        specifications, rules = of_kind(rows, "specification"), of_kind(rows, "rule")
        wholes = [row for row in specifications if row["name"] == WHOLE]
        rule_count = len({row["name"] for row in rules}) if groups else len(rules)
        facts = [counted(rule_count, "rule")]
        if not of_events:  # A trace's events lie in several groups.
            facts.append(counted(sum(row["traces"] for row in wholes), "trace"))
        if groups:
            facts.append(counted(len(wholes), "group") + " of events" * of_events)
        if of_events and "violations" in rows[0]:
            # By confidence, someone with a single slip would lead the list.
            order = "the most violations down"
            for part in (specifications, rules):
                part.sort(key=lambda row: -row["violations"])
        else:
            key = "confidence" if "confidence" in rows[0] else list(rows[0])[2 + groups]
            order = f"the lowest {key} up"
            rules.sort(key=lambda row: math.inf if row[key] is None else row[key])
        specifications.sort(key=lambda row: row["name"] != WHOLE)
        if groups and rule_count == 1:
            specifications = []  # They would repeat the rule's rows.
        most = page.top() if of_events else max(_MOST_SPECIFICATIONS, page.top())
        listed = specifications[:most] + rules[: page.top()]
        hidden = () if groups and not of_events else ("traces",)
        table, legend, note = fitted(
            [titled(row, *hidden) for row in listed], 1 + groups, page, spare
        )
        note = f"Rules are listed from {order}. " * (len(rules) > 1) + note
        note += more(len(specifications) + len(rules) - len(listed), "row")
        text = confidence_text({} if groups else rows[0], *facts)
        return laid_out(page, headline(page, text), table, wrapped(page, legend, note))

    return view


def first_rows(keys: int, spare: Sequence[str] = (), hidden: Sequence[str] = ()) -> View:
    """Rows in their own order. A long result is not read to its end."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = [titled(row, *hidden) for row in islice(stream, page.top(60))]
        if not rows:
            return headline(page, "The result has no rows.")
        table, legend, note = fitted(rows, keys, page, spare)
        note += f"More rows follow. {SEE_ALL}" if next(stream, None) else ""
        return laid_out(page, headline(page), table, wrapped(page, legend, note))

    return view
