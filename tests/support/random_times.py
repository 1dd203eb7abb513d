"""Seeded rules that mix times, pauses, recent totals and amounts with all that came before them."""

from datetime import datetime, timedelta
from random import Random

import pyarrow as pa

from tests.conftest import SEED
from tests.support import naive_audit, naive_money
from tests.support.audits import (
    COUNTS,
    assert_counts,
    assert_open_verdicts,
    audit_of,
    verdicts_by_subject,
)
from tests.support.examples import CONDITIONS, LINKS, as_table, rules_of

CALENDAR = {
    "timezone": "Europe/Rome",
    "work_week": "Mon-Fri 09:00-12:00 13:00-17:00, Sun 01:00-04:00",
}
_FRIDAY = datetime(2024, 3, 29, 6)
"""Two days later, the clocks of Rome go forward and a month ends."""

_TIMES = [
    "timestamp",
    "timestamp",
    "due",
    "FIRST(timestamp)",
    "LAST(timestamp WHERE activity = 'b')",
    "COALESCE(due, timestamp)",
    "MAX(DATE(due))",
]
_SPANS = ["0s", "1h", "3h", "1d", "2 days", "1 workday", "2 workhours", "1 month"]
_ENDS = [
    "0, 0",
    "0, 1h",
    "0, 5h",
    "1h, 1d",
    "2h, inf",
    "0, 1 day",
    "0, 3 workhours",
    "1 workday, 2 workdays",
]
_PAUSES = [
    "c",
    "a",
    "d until b",
    "c until c | d",
    "b & {x > 0} until {who = 'q'}",
    "!a",
    "{OCCURRENCE() = 2} until a",
    "{HOUR(timestamp) > 11}",
]
_FILTERS = [
    "",
    " WHERE activity = 'a'",
    " WHERE activity IN ('b', 'c') AND x > 0",
    " WHERE WORKING(due)",
]
_TERMS = [
    "SUM(paid",
    "SUM(x",
    "AVG(paid",
    "MIN(paid",
    "MAX(x",
    "FIRST(x",
    "LAST(paid",
    "COUNT(*",
    "COUNT(DISTINCT who",
]
_AMOUNTS = [
    "x",
    "paid",
    "paid * 100 - x",
    "SUM(paid WHERE activity = 'b')",
    "FIRST(x)",
    "2.5",
    "(due - timestamp) / 1h",
]
_LINKS = [
    *LINKS,
    "same OCCURRENCE()",
    "same OCCURRENCE()",
    "different OCCURRENCE()",
    "same DATE(timestamp)",
    "HOUR(timestamp) > HOUR(A.timestamp)",
    "timestamp - A.due <= 2 workhours",
]
_TARGETS = [
    *("F{bound} {goal}", "O{bound} {goal}") * 3,
    *("F {goal}", "O {goal}", "{test}", "{test}", "{test} | F{bound} b"),
    *("F{same} {plain} | O{same} {plain}", "!c U{bound} {goal}", "X{bound} {goal}"),
    *("!F{bound} {goal}", "!(F {goal} | O {goal})", "H{bound} !{goal}", "!Y O {goal}"),
    *("{test} -> !X {goal}", "G {test}", "F (b & O{bound} {plain})"),
]
_TEMPLATES = [
    "Response{bound}(a, b) where {{{link}}}",
    "AlternatePrecedence{bound}(a, {plain})",
    "RespondedExistence{bound}(b, c)",
    "NotSuccession{bound}(a, b)",
    "Participation{bound}({plain})",
    "AtMost2(a | b)",
]


def _test(random):
    pick, comparison = random.choice, random.choice(["=", "!=", "<", "<=", ">", ">="])
    time, other, span = pick(_TIMES), pick(_TIMES), pick(_SPANS)
    recent = f"{pick(_TERMS)}{pick(_FILTERS)} WITHIN {span})"
    return pick(
        [
            pick(
                [
                    f"HOUR({time}) < 10",
                    f"WEEKDAY({time}) >= 6",
                    f"WORKING({time})",
                    f"NOT WORKING({time})",
                ]
            ),
            pick(
                [
                    f"DAY({time}) + MONTH({time}) = 5",
                    f"YEAR({time}) = 2024",
                    f"DATE({time}) = DATE({other})",
                ]
            ),
            f"{time} - {other} {comparison} {pick(['', '-'])}{span}",
            pick(
                [
                    f"ABS({time} - {other}) <= x * {span}",
                    f"{time} > {other} + {span}",
                    f"SUM(timestamp - due) > {span}",
                ]
            ),
            *[f"{recent} {comparison} {pick(['0', '0.3', '1', '2', 'paid'])}"] * 3,
            f"{pick(['MIN', 'MAX', 'FIRST'])}(who WITHIN {span}) {comparison} 'q'",
            f"OCCURRENCE() {comparison} 2",
            pick(CONDITIONS)[1:-1],
        ]
    )


def _bound(random):
    pause = random.choice(["", *[f" paused {random.choice(_PAUSES)}"] * 2])
    return f"[{random.choice(_ENDS)}{pause}]"


def _rule(random):
    pick = random.choice
    plain = pick(["b", "c", "(b | d)", f"(b & {{{_test(random)}}})"])
    parts = {
        "bound": _bound(random),
        "same": _bound(random),
        "test": f"{{{_test(random)}}}",
        "plain": plain,
        "link": pick(_LINKS),
        "goal": pick([plain, plain, f"({pick('ab')} & {{{pick(_LINKS)}}})"]),
    }
    if random.random() < 0.2:
        return pick(_TEMPLATES).format(**parts)
    activator = pick(["a", "a", "b", "end", f"a & {{{_test(random)}}}", "b & {x > 0}"])
    return f"{activator} => {pick(_TARGETS).format(**parts)}"


def random_rules(seed, number):
    """The first has an amount, and the last ones are a sub-specification."""
    random, lines = Random(f"{SEED} {seed}"), []
    for n in range(number):
        lines += ["[part]"] if n == max(1, number - 3) else []
        lines += [f"@amount {random.choice(_AMOUNTS)}"] if n == 0 or random.random() < 0.6 else []
        lines += [f"@severity {random.choice([2, 0.5, 30])}"] if random.random() < 0.4 else []
        lines.append(f"r{n}: {_rule(random)}")
    return "\n".join(lines)


def random_log(seed, chronological=True, cases=20):
    """Times tie, and some are missing: at a case's end or, if not `chronological`, anywhere."""
    random, log = Random(f"{SEED} {seed}"), {}
    gaps = [0, 0, 1, 1, 2, 5, 22, *([] if chronological else [-1, -4])]
    for number in range(cases):
        moment, trace = _FRIDAY + timedelta(hours=random.randrange(48)), []
        for _ in range(random.randint(1, 9)):
            moment += timedelta(hours=random.choice(gaps))
            due = moment + timedelta(hours=random.randint(-30, 30))
            trace.append(
                {
                    "activity": random.choice("aaabbbcd"),
                    "timestamp": moment,
                    "due": random.choice([None, due, due]),
                    "x": random.choice([None, 0, 1, 2]),
                    "who": random.choice([None, "p", "q", "r"]),
                    "paid": random.choice([None, 0.1, 0.2, 0.3, -0.3, 1.005]),
                    "calendar": CALENDAR,
                }
            )
        if number % 4 == 3:
            (trace[-1] if chronological else random.choice(trace))["timestamp"] = None
        log[f"c{number:02}"] = trace
    return log


def table_of(log):
    events, table = [event for trace in log.values() for event in trace], as_table(log)
    instants = pa.timestamp("us", "UTC")
    table = table.set_column(2, "timestamp", table["timestamp"].cast(instants))
    table = table.append_column("due", pa.array([event["due"] for event in events], instants))
    return table.append_column("paid", pa.array([event["paid"] for event in events], pa.float64()))


def open_cases(seed):
    """The naive evaluator's settings, and the same as options."""
    random = Random(f"{SEED} {seed}")
    audit, options = audit_of(
        _FRIDAY + timedelta(hours=random.randrange(45, 70)), random.choice(["d", None])
    )
    return audit, options | {"as_of": f"{options['as_of']}Z"}


def assert_is_naive(
    measure, text, log, audit=None, levels=("log", "trace", "violations"), chronological=True
):
    """`measure(level, measures, **options)` gives rows."""
    if audit:
        verdicts = verdicts_by_subject(measure("event", None))
        # An event without a time is never cut off, so later events would come before it.
        gapped = {case: t for case, t in log.items() if not all(e["timestamp"] for e in t)}
        assert_open_verdicts(verdicts, text, log | audit.cut(gapped), audit)
        log = audit.cut(log)
    else:
        verdicts = naive_audit.verdicts_by_subject(rules_of(text), log)
    for level in levels:
        if level == "violations":
            rows = measure(level, None, with_=naive_money.SHOWN)
            naive_money.assert_list(rows, text, log, verdicts, chronological)
            continue
        rows = measure(level, f"{COUNTS},{naive_money.MEASURES}")
        naive_money.assert_figures(
            rows, text, log, verdicts, lambda row: "case_id" in row and [row["case_id"]]
        )
        own = naive_money.figures(("specification", "specification"), [], {}, verdicts)
        counts = [{key: row[key] for key in row.keys() - own.keys()} for row in rows]
        assert_counts(
            counts, verdicts, *(("case_id", lambda case, at: case) if level == "trace" else ())
        )
