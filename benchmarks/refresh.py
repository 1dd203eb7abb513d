"""What --incremental costs when 1% of the cases changed, against measuring them all."""

import statistics

import duckdb

from benchmarks.data import ACTIVITIES, TRACE_LENGTH
from benchmarks.timing import RCONSQL, compare, duration, print_table

EVENTS = 5_000_000
NIGHTS = 3
DEADLINE = "a1 => F[0, 2d] a2"


def _load_a_night(database, night, events):
    """One more event in each hundredth case. They lie all over the table."""
    with duckdb.connect(database) as connection:
        connection.execute(
            f"INSERT INTO events SELECT 'c' || n, 'a' || hash(n) % {ACTIVITIES}, "
            f"TIMESTAMP '2024-01-01' + to_minutes({events + 1440 * night}), 'r1', {night} "
            f"FROM range({night}, {events // TRACE_LENGTH}, 100) AS cases(n)"
        )


def _expect_equal_tables(database):
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        for one, other in (("whole", "refreshed"), ("refreshed", "whole")):
            if connection.execute(f"FROM {one} EXCEPT ALL FROM {other} LIMIT 1").fetchall():
                raise SystemExit("The refreshed table differs from a new one.")


def _row(data, events, title, rules, options):
    database, spec = data.folder / "refresh.duckdb", data.folder / "refresh.rcon"
    database.unlink(missing_ok=True)
    spec.write_text(rules)
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        log = data.random_log(events)
        connection.execute(f"CREATE TABLE events AS SELECT *, 0 AS loaded FROM '{log}'")
    measure = [RCONSQL, "measure", "events", spec, "--db", database, *options, "--into"]
    whole = [*measure, "whole", "--replace"]
    refresh = [*measure, "refreshed", "--incremental", "loaded"]
    [first], nights = compare(refresh, runs=1), []
    for night in range(1, NIGHTS + 1):
        _load_a_night(database, night, events)
        nights.append(compare(whole, refresh, runs=1))
    _expect_equal_tables(database)
    full, later = (statistics.median(night[at].seconds for night in nights) for at in (0, 1))
    return title, *map(duration, (full, first.seconds, later)), f"{later / full:.2f}", 0.5


def run(data, events=EVENTS):
    rules = f"{data.random_rules(20).read_text()}\n{DEADLINE}"
    open_cases = ("--level", "violations", "--closed-by", "a0")
    runs = [
        ("21 rules, trace level", rules, ("--level", "trace", "--measures", "cells")),
        ("21 rules, violations, open cases", rules, open_cases),
        ("One deadline, violations, open cases", DEADLINE, open_cases),
    ]
    headers = ["Result", "Full run", "First run", "Refresh", "Of a full run", "At most"]
    rows = (_row(data, events, *each) for each in runs)
    print_table(f"A refresh of 1% of the cases, in {events:,} events", headers, rows)
