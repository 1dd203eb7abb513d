"""Every executed engine gives what the definitions give."""

import math
from datetime import timedelta
from random import Random

import pyarrow as pa
import pytest

import rconsql
from rconsql.logic.templates import ALL, RELATIONS, find_template
from tests.support.engines.common import (
    ENGINES,
    WORKED_RULES,
    assert_same,
    on,
    random_log,
    random_rules,
    worked_log,
)
from tests.support.engines.warehouses import plain
from tests.support.examples import BOUNDS, KEYS, LINKS, START, as_table, assert_agrees, log_of
from tests.support.strategies import STRATEGIES, counting


@pytest.fixture(autouse=True)
def way(request):
    """The strategy that `in_ways` names. Without one, the compiler chooses."""
    if not hasattr(request, "param"):
        yield None
        return
    with counting(request.param.removesuffix(" folded"), request.param.endswith(" folded")):
        yield request.param


def in_ways(*ways, except_on_spark=()):
    """Run a test in each way on each engine. Spark, where a statement takes seconds, gets fewer."""
    cases = [
        pytest.param(engine, way, marks=pytest.mark.xdist_group(engine))
        for engine in ENGINES
        for way in (ways if engine == "spark" else (*ways, *except_on_spark))
    ]
    return pytest.mark.parametrize(("warehouse", "way"), cases, indirect=True)


def check(warehouse, rules, log, level, measures="cells,trace_support", **options):
    """The rows are stored backwards: a table has no order."""
    text, table = "\n".join(rules), as_table(log)
    name = warehouse.put(table.take(list(reversed(range(table.num_rows)))))
    rows = warehouse.measure(name, text, level, measures, **{"order": "timestamp,seq"} | options)
    assert_agrees(rows, text, log, level, options.get("spec_target", "conjunction"))
    return rows


def in_two_parts(rules):
    half = len(rules) // 2
    return [*rules[:half], "[part]", *rules[half:]]


@pytest.mark.parametrize("level", KEYS)
@in_ways(*STRATEGIES)
def test_the_worked_example_with_every_measure(warehouse, level):
    rules = [WORKED_RULES, "[extremes]", "never: z => a", "always: a => true", "fails: e => X e"]
    rows = check(warehouse, rules, worked_log(), level, "all,cells")
    if level in ("log", "trace"):
        assert {None, math.inf, -math.inf} <= {value for row in rows for value in row.values()}


@in_ways("tables", except_on_spark=["direct"])
def test_random_nested_formulas(warehouse):
    """More than 60 rules, so the tables of constants travel as packed strings."""
    check(warehouse, in_two_parts(random_rules(64)), random_log(), "trace")


@in_ways("tables", except_on_spark=["direct"])
def test_every_template_over_activities_that_are_kept_as_bits(warehouse):
    """The first rule names so many activities that their bits fill more than one integer."""
    names = [f"a{n}" for n in range(70)]
    used, random = [*names[:3], *names[-3:]], Random(1)
    log = log_of(*(random.choices([*used, "unnamed"], k=random.randint(1, 9)) for _ in range(70)))
    rules = [f"many: {' | '.join(names)} => F a1"]
    rules += [f"{t}({', '.join(random.sample(used, find_template(t).arity))})" for t in ALL]
    check(warehouse, rules, log, "log")


@in_ways("direct folded", "tables", except_on_spark=["direct", "tables folded"])
def test_random_time_bounds(warehouse):
    rules = random_rules(20, timed=True)
    check(warehouse, rules, random_log(), "log", spec_target="implication")


@in_ways("direct", except_on_spark=["tables"])
def test_random_correlations(warehouse):
    check(warehouse, random_rules(24, timed=True, linked=True), random_log(), "event")


@in_ways("tables folded", except_on_spark=[*STRATEGIES, "direct folded"])
def test_each_correlation_by_windows_and_by_a_join(warehouse):
    bounds = ["", *BOUNDS]
    names = [name for name in RELATIONS if "Succession" in name or name == "CoExistence"]
    rules = [
        f"{names[(n + turn) % len(names)]}{bound}(a, b) where {{{link}}}"
        for n, link in enumerate(LINKS)
        for turn, bound in enumerate(["", bounds[1 + n % len(BOUNDS)]])
    ]
    assert " pairs " in rconsql.to_sql("\n".join(rules), "events")
    check(warehouse, rules, random_log(), "trace")


@in_ways("direct", except_on_spark=["tables", "direct folded"])
def test_times_that_run_backwards(warehouse):
    rules = random_rules(10, timed=True, linked=True, nested=False)
    check(warehouse, rules, random_log(chronological=False), "log", order="seq")


@in_ways("direct", except_on_spark=["tables"])
def test_missing_times_come_last_and_meet_no_bound(warehouse):
    log = log_of("aab", "abb", "ba")
    for trace in log.values():
        trace[-1]["timestamp"] = None
    rules = ["a => F[0, 1h] b", "a => F[1h, inf] b", "b => O[1h, 3h] a", "a => X[0, 2h] b"]
    check(warehouse, rules, log, "event")


@in_ways("tables")
def test_a_specification_split_into_batches_is_still_one(warehouse, monkeypatch):
    rules = ["Response(a, b)", "Precedence(c, d)", "[part]", "ChainResponse(b, {x > 0})", "End(c)"]
    warehouse.narrow(monkeypatch, max_labels=3, max_tests=8)
    assert " united " in rconsql.to_sql("\n".join(rules), "events", warehouse.dialect.name)
    check(warehouse, rules, random_log(), "log")


@in_ways("direct", except_on_spark=["tables"])
def test_tied_times_are_ordered_by_the_bytes_of_the_activity(warehouse):
    traces = {"c0": ["B", "a", "b", "é"], "c1": ["Z", "a", "a", "b"], "c2": ["b", "z"]}
    log = {
        case: [{"activity": name, "timestamp": START} for name in trace]
        for case, trace in traces.items()
    }
    log["c2"].append({"activity": "a", "timestamp": START + timedelta(microseconds=1)})
    rules = ["ChainResponse(a, b)", "Init(B)", 'End("é")', "Response(z, a)"]
    check(warehouse, rules, log, "log", order=None)
    check(warehouse, [*rules, "z => F[0, 0] a"], log, "event", order=None)


@in_ways(*STRATEGIES)
def test_each_group_of_the_chosen_cases_equals_that_group_alone(warehouse):
    log, text = random_log(), "\n".join(random_rules(6))

    def first(trace, attribute):
        return next((event[attribute] for event in trace if event[attribute] is not None), None)

    groups = {}
    for case, trace in log.items():
        if first(trace, "x") != 2:
            groups.setdefault((first(trace, "who"), first(trace, "x")), {})[case] = trace
    assert sum(map(len, groups.values())) < len(log)
    assert any(None in key for key in groups)

    name, where = warehouse.put(as_table(log)), "x < 2 OR x IS NULL"
    by, measures = ["who", "x"], "cells,confidence,laplace_correction,trace_confidence"
    rows = warehouse.measure(name, text, "log", measures, by, where=where, order="seq")
    found = {}
    for row in rows:
        found.setdefault((row.pop("who"), row.pop("x")), []).append(row)
    assert found.keys() == groups.keys()
    for key, cases in groups.items():
        assert_agrees(found[key], text, cases, "log")


@in_ways("direct", except_on_spark=["tables"])
def test_conditions_on_each_type_of_column(warehouse):
    table = pa.table(
        {
            "case_id": [10, 10, 9, 9],
            "activity": [1, 2, 1, 3],
            "timestamp": [START + timedelta(hours=hours) for hours in range(4)],
            "price": [0.1, 2.5, None, -1e20],
            "urgent": [True, False, None, True],
            "note": ["a\\b", "Ab", "a_b", "ab%"],
        }
    )
    holding = {
        "price = 0.1": [0, 0, 1, 0],
        "price / 0 > 1 OR price * 2 < -1e19": [0, 1, 0, 0],
        "urgent = true": [0, 1, 1, 0],
        "note LIKE 'a\\b'": [0, 0, 1, 0],
        "note LIKE 'a_b'": [1, 0, 1, 0],
        "note < 'a'": [0, 0, 0, 1],
        "timestamp > TIMESTAMP '2024-01-31 23:00:00'": [1, 1, 0, 0],
    }
    rules = [f'"1" | "2" | "3" => {{{condition}}}' for condition in holding]
    rows = warehouse.measure(warehouse.put(table), "\n".join(rules), "event")
    assert [row["case_id"] for row in rows[:: len(rules) + 1]] == [9, 9, 10, 10]
    for at, (condition, expected) in enumerate(holding.items(), start=1):
        verdicts = [row["verdict"] == "satisfied" for row in rows[at :: len(rules) + 1]]
        assert verdicts == expected, condition


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("drift", {"window": 12, "step": 5, "rules": True, "normalize": True}),
        ("drift", {"period": "week", "by": "who", "measures": "confidence", "summary": True}),
        ("explain", {"cases": 100}),
        ("explain", {"case": "c20"}),
    ],
    ids=["windows", "summary of weeks", "costs", "one case"],
)
@in_ways("direct", except_on_spark=["tables", "tables folded"])
def test_drift_and_explain_equal_those_of_the_file(warehouse, command, options):
    text = "Response[0, 3h](a, b) where {different who}\nPrecedence(a, c)\nd => {x > 0}"
    table, options = as_table(random_log()), options | {"order": "timestamp,seq"}
    expected = plain(getattr(rconsql, command)(table, text, **options))
    assert_same(warehouse.run(command, warehouse.put(table), text, **options), expected)


@pytest.mark.parametrize(
    ("command", "options"),
    [("discover", {"min_trace_confidence": 0.4, "min_spec_confidence": 0.6}), ("sweep", {})],
    ids=["discover", "sweep"],
)
@on(*ENGINES)
def test_mining_equals_that_of_the_file(warehouse, command, options):
    table, templates = as_table(worked_log()), "Response,ChainPrecedence,Init"
    expected = plain(getattr(rconsql, command)(table, templates, **options))
    assert_same(warehouse.run(command, warehouse.put(table), templates, **options), expected)
