"""The commands that list what there is: measures and templates."""

import shutil
import textwrap

from rconsql.compiler.measures.catalogue import (
    AMOUNT_SUMS,
    BUILT_IN,
    INTERVALS,
    WAIT_FIGURES,
    WEIGHTED_CONFIDENCE,
)
from rconsql.logic.formulas import Activity
from rconsql.logic.printing import body_text
from rconsql.logic.rules import Constraint
from rconsql.logic.templates import ALL, COUNTED, STANDARD, find_template
from rconsql.options.declaring import Options
from rconsql.present.output import Output
from rconsql.present.table import Row, table_text

_MEANINGS = {
    **dict.fromkeys(INTERVALS, "an end of Wilson's interval"),
    **dict.fromkeys(AMOUNT_SUMS, "a sum of the rule's @amount"),
    **dict.fromkeys(WAIT_FIGURES, "of the times to the nearest match"),
    WEIGHTED_CONFIDENCE: "confidence, with events weighed by @severity",
}


def _show(output: Output, rows: list[Row], note: str) -> None:
    width = shutil.get_terminal_size().columns
    output.tell(f"{table_text(rows, len(rows[0]), width)}\n\n{textwrap.fill(note, width)}")


def measures(options: Options, output: Output) -> None:
    """List the measures, with their formulas and ranges."""
    _show(
        output,
        [
            {
                "measure": m.name,
                "formula": _MEANINGS.get(m, m.formula),
                "range": f"{m.low:g}, {m.high:g}",
            }
            for m in BUILT_IN.values()
        ],
        "p11, p10, p01 and p00 are the shares of events where the activator and the target hold "
        "(1) or do not (0). pA = p11 + p10, pT = p11 + p01, qA = 1 - pA, qT = 1 - pT, c is "
        "confidence, and n is the trace's length or the log's number of traces. Define your own "
        "as in --measures 'f1 = 2 * p11 / (pA + pT)'.",
    )


def templates(options: Options, output: Output) -> None:
    """List the Declare templates, each with the rule that it stands for."""
    rows = []
    for name in (*ALL, *(f"{family}2" for family in COUNTED)):
        template = find_template(name)
        rule = Constraint(template, tuple(map(Activity, "ab"[: template.arity])))
        mark = " *" if name in STANDARD else ""
        rows.append({"template": body_text(rule) + mark, "rule": body_text(rule.expand())})
    _show(
        output,
        rows,
        f"* One of the {len(STANDARD)} standard templates, which `discover` mines by default. Any "
        "count can stand for 2. Existence is AtLeast, and AbsenceN is at most N - 1.",
    )
