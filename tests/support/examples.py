"""Random rules and logs, small logs written out, and the comparison of results."""

import math
from datetime import datetime, timedelta
from functools import cache

import pyarrow as pa
from hypothesis import strategies as st

from rconsql.logic.rule_files import parse_specification
from rconsql.logic.templates import ALL, RELATIONS, find_template
from tests.support import naive

START = datetime(2024, 1, 31, 22)
SCHEMA = pa.schema(
    {
        "case_id": pa.string(),
        "activity": pa.string(),
        "timestamp": pa.timestamp("us"),
        "seq": pa.int64(),
        "x": pa.int64(),
        "who": pa.string(),
    }
)
KEYS = {"log": [], "trace": ["case_id"], "event": ["case_id", "position"], "stats": ["measure"]}

CONDITIONS = [
    "{x > 0}",
    "{x <= 1}",
    "{x BETWEEN 1 AND 2}",
    "{NOT x = 1}",
    "{x IS NULL}",
    "{4 / x > 2.5 OR who = 'p'}",
    "{who IN ('p', 'q') AND x * 2 - 1 != 1}",
    "{who NOT LIKE 'p%'}",
]
LINKS = [
    "same who",
    "different who",
    "same who AND different x",
    "same who AND same x",
    "different who AND different x",
    "T.x > A.x",
    "A.x + 1 >= T.x",
    "same who AND T.x < A.x",
    "T.x = A.x + 1",
    "same who OR T.x > 1",
    "different who AND x > 0",
    "A.x > 0",
]
BOUNDS = ["[0, 0]", "[0, 1h]", "[0, 3h]", "[1h, 1h]", "[1h, 3h]", "[2h, inf]", "[0, inf]"]


@cache  # Hypothesis takes longer to check a new strategy than to draw from it.
def formulas(timed=False, linked=False):
    """Formulas as text, with past and future nested and conditions that overlap."""
    activities = st.sampled_from("abc")
    atoms = activities | st.sampled_from(["true", "false", "start", "end", "absent", *CONDITIONS])
    if linked:
        links = st.sampled_from([f"{{{link}}}" for link in LINKS])
        atoms |= links | st.builds("({} & {})".format, activities, links)
    bounds = st.sampled_from(["", *BOUNDS] if timed else [""])

    def operators(plain, bounded):
        return st.sampled_from(plain) | st.builds("{}{}".format, st.sampled_from(bounded), bounds)

    return st.recursive(
        atoms,
        lambda inner: (
            st.builds("{} {}".format, operators(["!", "WX", "WY"], "XYFOGH"), inner)
            | st.builds(
                "({} {} {})".format,
                inner,
                operators(["&", "|", "->", "<->", "W", "R"], "US"),
                inner,
            )
        ),
        max_leaves=5,
    )


@st.composite
def constraints(draw, timed=False, linked=False):
    name = draw(st.sampled_from([*ALL, "AtLeast2", "Exactly2", "AtMost2", "Absence3"]))
    template = find_template(name)
    parameters = st.sampled_from("abc") | formulas()
    listed = ", ".join(draw(parameters) for _ in range(template.arity))
    bound = draw(st.sampled_from(["", *BOUNDS])) if timed else ""
    where = ""
    if linked and template.family in RELATIONS:
        where = f" where {{{draw(st.sampled_from(LINKS))}}}"
    return f"{name}{bound}({listed}){where}"


@st.composite
def specifications(draw, timed=False, linked=False, nested=True, most=5):
    """Specifications as text. Without `nested`, a bound and a link meet in templates only."""
    formula = formulas(timed, linked and nested)
    rule = st.builds("{} => {}".format, formula, formula) | constraints(timed, linked)
    lines = draw(st.lists(rule, min_size=1, max_size=most))
    if len(lines) > 1 and draw(st.booleans()):
        lines.insert(draw(st.integers(0, len(lines) - 1)), "[part]")
    return "\n".join(lines)


@st.composite
def logs(draw, chronological=True, longest=7, most=6):
    """Logs with repeated traces and tied times. `seq` orders a case's events."""
    event = st.tuples(
        st.sampled_from("aabbcd"),
        st.integers(0 if chronological else -2, 2),
        st.sampled_from([None, 0, 1, 2]),
        st.sampled_from([None, "p", "p", "q", "r"]),
    )
    traces = draw(
        st.lists(st.lists(event, min_size=1, max_size=longest), min_size=1, max_size=most)
    )
    traces += draw(st.lists(st.sampled_from(traces), max_size=3))
    log = {}
    for number, trace in enumerate(traces):
        moment, events = START + timedelta(days=draw(st.integers(0, 70))), []
        for activity, hours, x, who in trace:
            moment += timedelta(hours=hours)
            events.append({"activity": activity, "timestamp": moment, "x": x, "who": who})
        log[f"c{number}"] = events
    return log


def log_of(*traces):
    """A log from one string a trace, with an event each hour and a case each day."""
    return {
        f"c{number}": [
            {"activity": activity, "timestamp": START + timedelta(days=number, hours=at)}
            for at, activity in enumerate(trace)
        ]
        for number, trace in enumerate(traces)
    }


def as_table(log):
    rows = [
        {"case_id": case, "seq": seq, **event}
        for case, trace in log.items()
        for seq, event in enumerate(trace)
    ]
    return pa.Table.from_pylist(rows, SCHEMA)


def rules_of(text):
    return parse_specification(text, "rules").rules


def close(found, expected, tolerance=1e-9):
    if isinstance(expected, float) and found is not None:
        exact = expected in (0, math.inf, -math.inf)
        return found == expected or (
            not exact and math.isclose(found, expected, rel_tol=tolerance, abs_tol=tolerance)
        )
    return found == expected


def assert_agrees(found, text, log, level, spec_target="conjunction"):
    """The rows, as dicts, are those of the naive evaluator. Zeros and infinities are exact."""
    expected = naive.rows(rules_of(text), log, level, spec_target)
    keys = ["kind", "name", *KEYS[level]]
    by_key = {tuple(row[key] for key in keys): row for row in found}
    assert len(by_key) == len(found)
    if level == "stats":
        measured = {row["measure"] for row in found}
        expected = {key: values for key, values in expected.items() if key[-1] in measured}
    assert by_key.keys() == expected.keys()
    for key, row in by_key.items():
        for column in row.keys() - set(keys):
            value, wanted = row[column], expected[key][column]
            if level == "stats" and None not in (value, wanted):
                # Values that cancel leave rounding behind, in the evaluator too.
                assert math.isclose(value, wanted, rel_tol=1e-9, abs_tol=1e-9), (key, column)
            else:
                assert close(value, wanted), (key, column, value, wanted)
