"""Queries such as an expert would write, each for one rule or specification on one table."""

import re
from typing import NamedTuple

from benchmarks.data import YARDSTICKS
from benchmarks.timing import ROOT


class Yardstick(NamedTuple):
    title: str
    table: str
    rules: str
    query: str
    """Gives activations, violations and confidence of the whole, and perhaps then of each rule."""


def from_shared(name):
    query = (YARDSTICKS / f"{name}.sql").read_text()
    table, rules = re.match(r"-- (\w+): (.*)", query).groups()
    return Yardstick(f"{name}.sql", table, str(ROOT / rules) if table == "orders" else rules, query)


def shared_five():
    names = ("response", "deadline", "four_eyes", "any_correlation", "nine_rules")
    return [from_shared(name) for name in names]


def _at_each_a1(violated):
    return f"SELECT case_id, {violated} AS violated FROM random_log a WHERE activity = 'a1'"


def _no_a2(condition):
    match = f"b.case_id = a.case_id AND b.activity = 'a2' AND {condition}"
    return _at_each_a1(f"NOT EXISTS (SELECT 1 FROM random_log b WHERE {match})")


def _next_is_no_a2(among):
    following = "lead(activity) OVER (PARTITION BY case_id ORDER BY timestamp)"
    rows = f"SELECT case_id, activity, {following} AS next FROM random_log WHERE {among}"
    violated = "next IS DISTINCT FROM 'a2'"
    return f"SELECT case_id, {violated} AS violated FROM ({rows}) WHERE activity = 'a1'"


def _in_each_case(violated):
    return f"SELECT case_id, {violated} AS violated FROM random_log GROUP BY case_id"


def _hours_after(low, high):
    ends = (f"a.timestamp + INTERVAL {hours} HOUR" for hours in (low, high))
    return f"b.timestamp BETWEEN {' AND '.join(ends)}"


_LATER = "b.timestamp > a.timestamp"
_VERDICTS = {
    "Precedence(a2, a1)": _no_a2("b.timestamp < a.timestamp"),
    "AlternateResponse(a1, a2)": _next_is_no_a2("activity IN ('a1', 'a2')"),
    "ChainResponse(a1, a2)": _next_is_no_a2("true"),
    "a1 => F[2h, 5h] a2": _no_a2(_hours_after(2, 5)),
    "a1 => F (a2 & {same resource})": _no_a2(f"{_LATER} AND b.resource = a.resource"),
    "a1 => F (a2 & {T.amount > A.amount})": _no_a2(f"{_LATER} AND b.amount > a.amount"),
    "a1 => F (a2 & {T.amount = A.amount + 1})": _no_a2(f"{_LATER} AND b.amount = a.amount + 1"),
    "a1 => F[0, 5h] (a2 & {different resource})": _no_a2(
        f"{_hours_after(0, 5)} AND b.resource <> a.resource"
    ),
    "a1 => O[0, 5h] (a2 & {different resource})": _no_a2(
        f"{_hours_after('(-5)', 0)} AND b.resource <> a.resource"
    ),
    "Init(a1)": _in_each_case("arg_min(activity, timestamp) <> 'a1'"),
    "End(a1)": _in_each_case("arg_max(activity, timestamp) <> 'a1'"),
    "Participation(a1)": _in_each_case("NOT bool_or(activity = 'a1')"),
}


def further_shapes():
    """For DuckDB. They show that the five above are no special cases."""
    return _with_confidence(_VERDICTS)


_IN_ORDER = "PARTITION BY case_id ORDER BY timestamp"
_LAST_5H = f"{_IN_ORDER} RANGE BETWEEN INTERVAL 5 HOUR PRECEDING AND CURRENT ROW"


def _late_without(stood):
    """`stood` has the events that matter, and the seconds that the clock stands after each."""
    before = f"{_IN_ORDER} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    clocks = f"""SELECT case_id, activity, timestamp,
        epoch(timestamp) - coalesce(sum(stood) OVER ({before}), 0) AS clock FROM ({stood})"""
    return f"""WITH clocks AS MATERIALIZED (FROM ({clocks}) WHERE activity IN ('a1', 'a2'))
        SELECT case_id, NOT EXISTS (SELECT 1 FROM clocks b WHERE b.case_id = a.case_id
          AND b.activity = 'a2' AND {_LATER} AND b.clock <= a.clock + 5 * 3600) AS violated
        FROM clocks a WHERE activity = 'a1'"""


def _stood_while(stands, among):
    gap = f"epoch(lead(timestamp) OVER ({_IN_ORDER})) - epoch(timestamp)"
    return f"""SELECT case_id, activity, timestamp, CASE WHEN {stands} THEN {gap} END AS stood
        FROM random_log WHERE {among}"""


def _recent(total, limit, among):
    columns = f"case_id, activity, {total} OVER ({_LAST_5H}) AS total"
    rows = f"SELECT {columns} FROM random_log WHERE {among}"
    return f"SELECT case_id, total > {limit} AS violated FROM ({rows}) WHERE activity = 'a1'"


_SWITCH = "CASE WHEN activity IN ('a3', 'a4') THEN activity END"
_LAST_SWITCH = f"last_value({_SWITCH} IGNORE NULLS) OVER ({_IN_ORDER} ROWS UNBOUNDED PRECEDING)"
_NUMBERED = """SELECT case_id, activity, timestamp,
    row_number() OVER (PARTITION BY case_id, activity ORDER BY timestamp) AS n
    FROM random_log WHERE activity IN ('a1', 'a2')"""
_RUNNING_VERDICTS = {
    "a1 => F[0, 5h paused a3 until a4] a2": _late_without(
        _stood_while(f"{_LAST_SWITCH} = 'a3'", "activity IN ('a1', 'a2', 'a3', 'a4')")
    ),
    "a1 => F[0, 5h paused a3] a2": _late_without(
        f"""FROM ({_stood_while("activity = 'a3'", "true")}) WHERE activity IN ('a1', 'a2', 'a3')"""
    ),
    "a1 => {COUNT(* WHERE activity = 'a1' WITHIN 5h) <= 1}": _recent(
        "count(*)", 1, "activity = 'a1'"
    ),
    "a1 => {SUM(amount WITHIN 5h) <= 3000}": _recent("sum(amount)", 3000, "true"),
    "a1 => {MAX(amount WHERE activity = 'a1' WITHIN 5h) <= 900}": _recent(
        "max(amount)", 900, "activity = 'a1'"
    ),
    "Response[0, 5h](a1, a2) where {same OCCURRENCE()}": f"""
        WITH numbered AS MATERIALIZED ({_NUMBERED})
        SELECT a.case_id, b.n IS NULL AS violated FROM numbered a LEFT JOIN numbered b
          ON b.case_id = a.case_id AND b.n = a.n AND b.activity = 'a2' AND {_hours_after(0, 5)}
        WHERE a.activity = 'a1'""",
}


def running_shapes():
    """For DuckDB: paused clocks, recent totals and pairs by number."""
    return _with_confidence(_RUNNING_VERDICTS)


def _with_confidence(verdicts_of_rules):
    for rule, verdicts in verdicts_of_rules.items():
        query = f"""
            WITH verdicts AS ({verdicts}),
              lengths AS (SELECT case_id, count(*)::DOUBLE AS n FROM random_log GROUP BY case_id)
            SELECT count(*), sum(violated::INT), 1 - sum(violated::INT / n) / sum(1 / n)
            FROM verdicts JOIN lengths USING (case_id)"""
        yield Yardstick(f"`{rule}`", "random_log", rule, query)
