"""Leaving out the events that a rule cannot see changes no result."""

from contextlib import nullcontext
from datetime import timedelta
from functools import cache, partial
from itertools import chain
from random import Random

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql import RconsqlError
from rconsql.engines.duckdb import DuckDB
from tests.conftest import SEED
from tests.opening.test_checks import said
from tests.support.audits import assert_violations, audit_of
from tests.support.engines.common import ENGINES, ORDER_RULES, drawn, on, orders
from tests.support.engines.warehouses import plain
from tests.support.examples import as_table, assert_agrees, log_of
from tests.support.sparse import (
    RULES,
    assert_counts_are_naive,
    last_time,
    table_order,
    tied_logs,
    tied_table,
)
from tests.support.strategies import STRATEGIES, counting

SPECIFICATIONS = st.lists(RULES, min_size=1, max_size=3, unique=True).map(
    lambda rules: "\n".join(f"r{n}: {rule}" for n, rule in enumerate(rules))
)
CLOSINGS = st.sampled_from([("d", None), ("c & {x > 0}", None), (None, None), (None, 2)])


def steps_of(text, **options):
    return set(rconsql.to_sql(text, "events", **{"measures": "counts"} | options).split())


@pytest.mark.parametrize(
    ("rules", "options", "steps"),
    [
        ("Response(a, b)", {}, {"visible_events"}),
        ("Response(a, b)", {"level": "trace"}, {"visible_events"}),
        ("Response(a, b)", {"measures": "recall"}, set()),
        ("ChainResponse(a, b)", {}, set()),
        ("a => !c U b\nInit(a)\nEnd(b)", {}, {"visible_events"}),
        ("a => c U b", {}, set()),
        ("a => X b\nResponse(a, c) where {same who}", {}, {"own_events"}),
        ("a => F (b & {T.x = A.x + 1})", {}, {"visible_events", "pairs"}),
    ],
)
def test_what_each_rule_sorts(rules, options, steps):
    assert steps_of(rules, **options) & {"visible_events", "own_events", "pairs"} == steps


@pytest.mark.parametrize("open_cases", [False, True], ids=["closed", "open"])
@settings(max_examples=25)
@given(
    SPECIFICATIONS, tied_logs(), CLOSINGS, st.sampled_from([*STRATEGIES, "direct"]), st.booleans()
)
def test_random_rules_with_ties_and_missing_times(open_cases, text, log, closing, strategy, folded):
    audit, options = None, {}
    if open_cases:
        audit, options = audit_of(last_time(log) + timedelta(minutes=30), *closing)
    with duckdb.connect() as db, counting(strategy, folded, narrowed=True):
        db.from_arrow(tied_table(log)).create("events")

        def measure(level, measures=None, **more):
            settings = options | more | {"db": db, "no_checks": True}
            return plain(rconsql.measure("events", text, level, measures, **settings))

        verdicts = assert_counts_are_naive(measure, text, log, audit)
        assert_violations(measure("violations", with_="who"), text, log, verdicts)


@pytest.mark.parametrize(("most", "joins"), [(20, 4), (2, 2)])
def test_each_key_gets_a_join_while_the_engine_takes_more(
    duckdb_warehouse, monkeypatch, most, joins
):
    duckdb_warehouse.narrow(monkeypatch, max_joins=most)
    text = "\n".join(f"a => F (b & {{T.x = A.x + {n}}})" for n in (0, 1, 2))
    text += "\nb => O (a & {same who OR T.x > A.x})"
    assert sum(step.startswith("pairs") for step in steps_of(text)) == joins
    log = tied_log()
    measure = partial(
        duckdb_warehouse.measure, duckdb_warehouse.put(tied_table(log)), text, no_checks=True
    )
    assert_counts_are_naive(measure, text, log)


def test_the_nearest_goal_is_found_in_long_traces():
    """DuckDB answers a long frame from a tree of partial results, which must keep their order."""
    random = Random(SEED)
    log = log_of(*(random.choices("abcd", [9, 2, 1, 9], k=length) for length in (70, 700)))
    for event in chain(*log.values()):
        event["who"] = random.choice("ppppq")
    text = "a => X (!c U b)\na => F[0, 40h] (b & {different who})"
    assert_agrees(plain(rconsql.measure(as_table(log), text, "event")), text, log, "event")


@pytest.mark.parametrize("side", "FO")
def test_another_person_is_found_among_goals_of_one_instant(duckdb_warehouse, side):
    random = Random(SEED)
    log = log_of(*(random.choices("abbbc", k=8) for _ in range(60)))
    for trace in log.values():
        for event in trace:
            time = random.choice(trace[:3])["timestamp"]
            event.update(timestamp=time, who=random.choice([None, *"pppq"]), x=0)
        trace.sort(key=table_order)
    text = "\n".join(f"{own} => {side}[0, 1h] (b & {{different who}})" for own in "ac")
    table = duckdb_warehouse.put(tied_table(log))
    assert_counts_are_naive(
        partial(duckdb_warehouse.measure, table, text, no_checks=True), text, log
    )


@pytest.mark.parametrize(
    ("rule", "reads_it"),
    [
        ("a => F (b & {x > 0})", False),
        ("a => F[0, 1h] (b & {different who})", False),
        ("a => F (a & {x > 0})", True),
        ("a => !(b & {x > 0}) U (b & {x = 0})", True),
        ("start => {x > 0}", True),
        ("a => {SUM(x) > 0}", True),
        ("start => {first > 0}", False),
    ],
)
def test_a_column_that_only_breaks_ties_is_read_only_if_they_matter(rule, reads_it):
    with duckdb.connect() as db:
        db.from_arrow(as_table(log_of("ab"))).create("stored")
        further = "x AS first, error('was read')::INT AS other"
        db.execute(f"CREATE VIEW events AS SELECT *, {further} FROM stored")
        with pytest.raises(RconsqlError, match="was read") if reads_it else nullcontext():
            rows = rconsql.measure("events", rule, measures="counts", db=db, no_checks=True)
            assert rows["activations"].to_pylist() == [1, 1]


def test_a_large_log_is_searched_for_the_ties_that_its_rules_can_see():
    with duckdb.connect() as db:
        db.execute(
            "CREATE TABLE events AS SELECT n // 10 AS case_id, 'a' || n % 10 AS activity, "
            "TIMESTAMP '2024-01-01' + to_hours(n // 2) AS timestamp FROM range(100000) AS t(n)"
        )
        warned = partial(said, rconsql.measure, "events", db=db)
        assert not warned("Response(a1, a2)", measures="counts")
        [seen] = warned("Response(a2, a3)", measures="counts")
        assert "20,000 events that the rules see share their timestamp" in seen
        [everywhere] = warned("Response(a1, a2)", measures="recall")
        assert "100,000 events share their timestamp" in everywhere


@pytest.mark.parametrize("command", [rconsql.explain, rconsql.causes])
def test_kept_verdicts_are_made_once_and_leave_no_table(command, monkeypatch):
    statements, rows = [], DuckDB.rows
    monkeypatch.setattr(DuckDB, "rows", lambda *given: statements.append(given[1]) or rows(*given))
    with duckdb.connect() as db:
        db.from_arrow(orders()).create("events")
        assert command("events", ORDER_RULES, db=db, no_checks=True).num_rows
        assert db.execute("SHOW TABLES").fetchall() == [("events",)]
    assert sum(" verdicts AS " in statement for statement in statements) == 1


@cache
def sparse_rules():
    """Short ones, of which each leaves some events out. A statement costs Spark seconds."""
    with counting("direct", narrowed=True):
        rules = [r for r in dict.fromkeys(drawn(RULES, 60)) if "visible_events" in steps_of(r)]
    return "\n".join(f"r{n}: {rule}" for n, rule in enumerate(sorted(rules, key=len)[:30:3]))


@cache
def tied_log():
    traces = [trace for log in drawn(tied_logs(), 14) for trace in log.values()]
    return {f"c{number:02}": trace for number, trace in enumerate(traces[-50:])}


@pytest.mark.parametrize("open_cases", [False, True], ids=["closed", "open"])
@on(*ENGINES)
def test_each_engine_with_ties_and_missing_times(warehouse, open_cases):
    log, audit, options = tied_log(), None, {}
    text = "ends: start => F (b & end)\nsecond: a => F (a & {different who})\n"
    text += "keyed: a & {x > 0} => O[0, 3h] (b & {T.x = A.x - 1})\n"
    if open_cases:
        audit, options = audit_of(last_time(log) - timedelta(hours=4), "d")
    else:
        text += sparse_rules()
    name = warehouse.put(tied_table(log))
    with counting("direct", narrowed=True):
        if not SEED:  # Another seed draws other rules, which may narrow in fewer ways.
            assert {"visible_events", "own_events", "pairs"} <= steps_of(text, **options)
        measure = partial(warehouse.measure, name, text, no_checks=True, **options)
        assert_counts_are_naive(measure, text, log, audit, levels=["log" if audit else "trace"])
