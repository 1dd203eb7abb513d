"""The CSV that MINERful exports."""

import re
from dataclasses import dataclass
from functools import cache

from rconsql.errors import RconsqlError, errors_at
from rconsql.logic.formulas import Formula
from rconsql.logic.rules import Constraint, Rule, Specification, check_rule_count, specification
from rconsql.logic.splitting import check_line, numbered_lines
from rconsql.logic.templates import activating_index, find_template
from rconsql.specs.translation import parameter

_HEADER_WITHIN = 20
# The titles have changed between versions: Template was once "Constraint template".
_COLUMNS = {
    "constraint": "constraint|(constraint)?name",
    "template": "(constraint)?template(name)?",
    "activation": "(activation|implying)(activity|activities|tasks?)?",
    "target": "(target|implied)(activity|activities|tasks?)?",
}
_REQUIRED = {"template", "activation", "target"}


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    quotes: str
    """The marks around a cell. A spreadsheet may put its own " around MINERful's '."""
    columns: list[str]


def read(text: str, source: str) -> Specification:
    lines = numbered_lines(text, source)
    header_index, layout = _find_header(lines, source)
    filler = f"{layout.delimiter} \t\"'"
    rows = [(number, line) for number, line in lines[header_index + 1 :] if line.strip(filler)]
    check_rule_count(len(rows), source)
    rules = []
    for number, line in rows:
        place = f"{source}, line {number}"
        check_line(line, place)
        with errors_at(place):
            rules.append(Rule(_constraint(_row(line, layout)), place=place))
    return specification(rules, source)


def _find_header(lines: list[tuple[int, str]], source: str) -> tuple[int, _Layout]:
    for index, (number, line) in enumerate(lines[:_HEADER_WITHIN]):
        check_line(line, f"{source}, line {number}")
        for delimiter in ";,\t|":
            columns = [_column(title) for title in line.split(delimiter)]
            if all(columns.count(required) == 1 for required in _REQUIRED):
                return index, _Layout(delimiter, "\"'" if "'" in line else '"', columns)
    raise RconsqlError(
        f"{source}, line 1: no header with the columns Template, Activation and Target, so this "
        "is not a MINERful model. If it is the log, name it first and the specification second."
    )


def _column(title: str) -> str:
    folded = re.sub(r"[\W_]", "", title).lower()
    return next((name for name, titles in _COLUMNS.items() if re.fullmatch(titles, folded)), "")


@cache
def _cell_pattern(delimiter: str, quotes: str) -> re.Pattern[str]:
    """A quote closes a cell only before a delimiter. The csv module would mangle 'O'Brien'."""
    end = re.escape(delimiter)
    quoted = "|".join(f"{q}(?:{q}{q}|[^{q}]|{q}(?! *(?:{end}|$)))*+{q}" for q in quotes)
    return re.compile(f" *+({quoted}|(?![{quotes}])[^{end}]*+) *+({end}|$)")


def _unquoted(cell: str, quotes: str) -> str:
    cell = cell.strip()
    for quote in quotes:
        if len(cell) > 1 and cell[0] == cell[-1] == quote:
            cell = cell[1:-1].replace(quote * 2, quote).strip()
    return cell


def _row(line: str, layout: _Layout) -> dict[str, str]:
    pattern = _cell_pattern(layout.delimiter, layout.quotes)
    cells, position = [], 0
    while match := pattern.match(line, position):
        cells.append(_unquoted(match[1], layout.quotes))
        position = match.end()
        if not match[2]:
            break
    else:
        raise RconsqlError("a quote is not closed. Close it, or export the model again.")
    if any(cells[len(layout.columns) :]):
        raise RconsqlError(
            f"the row has {len(cells)} cells and the header {len(layout.columns)}. "
            f"Quote an activity that holds {layout.delimiter!r}."
        )
    return dict.fromkeys(_COLUMNS, "") | dict(zip(layout.columns, cells, strict=False))


def _constraint(row: dict[str, str]) -> Constraint:
    if not row["template"]:
        raise RconsqlError("the row has no template. Fill it in, or remove the row.")
    template = find_template(row["template"])
    names = [name for name in (row["activation"], row["target"]) if name]
    if activating_index(template.family):
        names.reverse()
    constraint = Constraint(template, tuple(map(_parameter, names)))
    stated = row["constraint"].replace(" ", "").partition("(")[2]
    as_read, swapped = (",".join(each).replace(" ", "") + ")" for each in (names, names[::-1]))
    if stated == swapped != as_read:
        raise RconsqlError(
            f"Activation and Target are in the opposite order to {row['constraint']}. Swap them: "
            "Activation is the second parameter in the Precedence family, and else the first."
        )
    return constraint


def _parameter(cell: str) -> Formula:
    if cell.startswith("{") and cell.endswith("}") and "," in cell:
        return parameter([name.strip() for name in cell[1:-1].split(",")])
    return parameter([cell])
