"""The result of `compare`: the finding in a sentence, then the rows from the surest."""

from collections.abc import Iterator, Mapping

from rconsql.messages import counted
from rconsql.present.output import Page, View
from rconsql.present.table import Row, cell_text, number_text, printable
from rconsql.present.views import (
    described,
    fitted,
    headline,
    laid_out,
    more,
    rule_names,
    titled,
    wrapped,
)

_OWN_COLUMNS = 8
"""All but those of the group."""


def _group_columns(row: Row) -> list[str]:
    return list(row)[2 : 2 + len(row) - _OWN_COLUMNS]


def _finding(real: list[Row], measure: str) -> str:
    row = real[0]
    group = " and ".join(
        f"{printable(name)} is {'missing' if row[name] is None else cell_text(row[name])}"
        for name in _group_columns(row)
    )
    rules = len({each["name"] for each in real if each["kind"] == "rule"})
    return (
        f"The groups differ on {counted(rules, 'rule') if rules else 'a specification'}. "
        f"Most clearly, {printable(titled(row)['name'])} has the {measure} "
        f"{number_text(row['value'])} where {group} ({counted(row['traces'], 'trace')}), "
        f"against {number_text(row['rest'])} in the rest."
    )


def _what_was_tested(facts: Mapping[str, str]) -> str:
    text = (
        f"Tested: {facts['tested']}. q_value is corrected for "
        f"{counted(int(facts['tests']), 'test')}, and is a finding up to {facts['alpha']}. "
    )
    if "candidates" in facts:
        text += (
            f"Of {counted(int(facts['candidates']), 'candidate rule')}, those that cannot differ "
            "or that repeat another were left out. "
        )
    return text


def comparison(facts: Mapping[str, str]) -> View:
    """`facts` is the result's metadata."""

    def view(stream: Iterator[Row], page: Page) -> str:
        rows = [row for row in stream if row["p_value"] is not None]
        is_mirrored = facts["groups"] == "2"
        if is_mirrored:
            rows.sort(key=lambda row: -row["difference"])
            rows = list({(row["kind"], row["name"]): row for row in rows}.values())
        rows.sort(key=lambda row: (row["p_value"], row["kind"], row["difference"]))
        if not rows:
            text = "No rule can be tested: none is activated, and varies, in two of the groups."
            return headline(page, text)
        real = [row for row in rows if row["q_value"] <= float(facts["alpha"])]
        text = (
            _finding(real, facts["measure"])
            if real
            else f"No group differs from the rest by more than chance explains ({facts['groups']} "
            "groups). Small groups can hide a real difference."
        )
        shown = (real if real and page.chosen_top is None else rows)[: page.top(20 if real else 5)]
        keys = 1 + len(_group_columns(rows[0]))
        table, _, note = fitted(
            [titled(row) for row in shown], keys, page, ["p_value", "difference"]
        )
        order = "Rows are listed from the lowest p_value up"
        if is_mirrored:
            order += ", each for the group with the lower value"
        note = f"{order}. {note}{more(len(rows) - len(shown), 'row')}"
        return laid_out(
            page,
            headline(page, text),
            table,
            described(page, rule_names(shown)),
            wrapped(page, _what_was_tested(facts), note),
        )

    return view
