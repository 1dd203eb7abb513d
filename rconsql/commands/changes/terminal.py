"""The result of `changes`: the finding, each change with its rules, and what was tested."""

from collections.abc import Iterator, Mapping

from rconsql.commands.changes.finding import clearest_first, in_log_order
from rconsql.messages import counted
from rconsql.present.output import Page, View
from rconsql.present.table import Row, printable, table_text
from rconsql.present.views import SEE_ALL, described, headline, laid_out, wrapped

Facts = Mapping[str, str]
"""The result's metadata."""

_FEW_CASES = 100


def in_order(facts: Facts) -> View:
    def view(stream: Iterator[Row], page: Page) -> str:
        rows = list(stream)
        if not (changes := clearest_first(rows)):
            return laid_out(page, headline(page, _nothing(facts)), _tested(facts))
        shown = in_log_order(_first_rows(changes, page.top(30)))
        note = (
            f"before and after are the rule's {facts['measure']} up to the neighbouring changes. "
        )
        note += f"Changes within {counted(int(facts['ramp']), 'case')} may show as one. "
        note += page.times.zone_note(rows)
        if len(shown) < len(changes):
            note += f"The clearest changes are shown: {len(shown)} of {len(changes)}. {SEE_ALL}"
        return laid_out(
            page,
            headline(page, _finding(changes, facts)),
            *(_change(rules, page) for rules in shown),
            described(page, (row["name"] for rules in shown for row in rules)),
            wrapped(page, note, _tested(facts)),
        )

    return view


def _first_rows(changes: list[list[Row]], most: int) -> Iterator[list[Row]]:
    """Whole changes, until there are so many rows."""
    for rules in changes:
        if most > 0:
            yield rules
        most -= len(rules)


def _place(row: Row) -> str:
    day = f", around {row['timestamp']:%Y-%m-%d}" if row["timestamp"] else ""
    return f"after {counted(row['traces_before'], 'case')}{day}"


def _nothing(facts: Facts) -> str:
    cases = int(facts["traces"])
    text = f"No change was found in {counted(cases, 'case')}: "
    if facts["distinct_rules"] == "0":
        return text + "each rule holds always or never, or is never activated."
    text += "no rule moves by more than chance explains."
    return text + (
        " With so few cases, only a drastic change would show." if cases < _FEW_CASES else ""
    )


def _finding(ranked: list[list[Row]], facts: Facts) -> str:
    row, cases = ranked[0][0], counted(int(facts["traces"]), "case")
    sure = sum(not rules[0]["cut_short"] for rules in ranked)
    move = f"{printable(row['name'])} went from {row['before']:.3f} to {row['after']:.3f}."
    if not sure:
        return (
            f"No change was found in {cases}, except among the latest, which may be unfinished: "
            f"{_place(row)}, {move}"
        )
    if sure == 1:
        text = f"The process changed once in {cases}: {_place(row)}, {move}"
    else:
        times = "twice" if sure == 2 else f"{sure} times"
        text = f"The process changed {times} in {cases}. Most clearly {_place(row)}: {move}"
    if doubtful := len(ranked) - sure:
        text += f" Unfinished cases may explain {counted(doubtful, 'further change')} near the end."
    return text


def _change(rules: list[Row], page: Page) -> str:
    first = rules[0]
    doubt = " (cases from here on may be unfinished)" if first["cut_short"] else ""
    listed = [{key: row[key] for key in ("name", "before", "after", "p_value")} for row in rules]
    for row in listed:
        row["p_value"] = max(row["p_value"], 1e-300)  # It is never 0, though a float may be.
    title = wrapped(page, f"Change {first['change']}, {_place(first)}{doubt}")
    return f"{title}\n{table_text(listed, 1, page.width)}"


def _tested(facts: Facts) -> str:
    rules = counted(int(facts["rules"]), "rule")
    if "activities" in facts:
        used, left_out = int(facts["activities"]), int(facts["activities_left_out"])
        some = f"the {used} most frequent of {used + left_out:,}" if left_out else f"all {used}"
        rules += f" from the standard templates on {some} activities"
    order = "by start time" if facts["trace_order"] == "start" else "in the log's order"
    return (
        f"Tested: {rules}, of which {int(facts['distinct_rules']):,} vary in distinct ways, in "
        f"blocks of {counted(int(facts['block_size']), 'case')} {order}. P-values are corrected "
        f"for {counted(int(facts['tests']), 'test')}, and alpha is {facts['alpha']}."
    )
