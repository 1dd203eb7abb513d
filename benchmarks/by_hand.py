"""Against SQL written by hand, in one process and on one connection. The results must be equal."""

import math
import re
import warnings
from functools import partial
from tempfile import TemporaryDirectory

import duckdb
import psycopg
import pyarrow as pa

import rconsql
from benchmarks.engines import copy_into_postgres
from benchmarks.hand_written import from_shared, further_shapes, running_shapes, shared_five
from benchmarks.timing import duration, print_table, take_turns
from datasets.servers import postgres_server, spark_session

MEASURES = "activations,violations,confidence"
TABLES = ("random_log", "orders")
HEADERS = ["Query", "By hand", "`measure`", "Ratio", "Printed SQL", "Ratio"]


def measure(db, yardstick, **options):
    options = {"measures": MEASURES, "no_checks": True} | options
    return rconsql.measure(yardstick.table, yardstick.rules, db=db, **options)


def expect_equal(rows, by_hand):
    """The hand-written queries leave out the sub-specifications."""
    ours = [
        value for at, row in enumerate(rows) if not at or row[0] == "rule" for value in row[2:5]
    ]
    if not all(map(partial(math.isclose, rel_tol=1e-9), ours, by_hand)) or len(ours) < len(by_hand):
        raise SystemExit(f"We found {ours}, and the hand-written query {by_hand}.")


def _rows(db, dialect, fetch, yardsticks, turns, respell=str):
    for each in yardsticks:
        printed = rconsql.to_sql(each.rules, each.table, dialect, measures=MEASURES).rstrip(";\n")
        (theirs, *ours), ([by_hand], measured, from_printed) = take_turns(
            partial(fetch, respell(each.query)),
            partial(measure, db, each),
            partial(fetch, printed),
            turns=turns[each.table],
        )
        expect_equal([tuple(row.values()) for row in measured.to_pylist()], by_hand)
        expect_equal(from_printed, by_hand)
        cells = (cell for time in ours for cell in (duration(time), f"{time / theirs:.2f}"))
        yield each.title, duration(theirs), *cells


def _checks(db):
    deadline = from_shared("deadline")
    with warnings.catch_warnings(action="ignore"):  # Some deadlines still run as the log ends.
        (by_hand, unchecked, checked), _ = take_turns(
            lambda: db.execute(deadline.query).fetchall(),
            partial(measure, db, deadline),
            partial(measure, db, deadline, no_checks=False),
            turns=21,
        )
    time = checked - unchecked
    yield "The checks before one deadline", duration(time), "deadline.sql", f"{time / by_hand:.2f}"


def _other_commands(db):
    nine = from_shared("nine_rules")
    others = {
        "`--level violations`": partial(measure, db, nine, level="violations", measures=None),
        "`explain`": partial(rconsql.explain, nine.table, nine.rules, db=db, no_checks=True),
        "`causes`": partial(rconsql.causes, nine.table, nine.rules, db=db, no_checks=True),
    }
    (measuring, *times), (measured, listed, explained, _) = take_turns(
        partial(measure, db, nine), *others.values(), turns=3
    )
    of_rules = sum(row["violations"] for row in measured.to_pylist() if row["kind"] == "rule")
    if listed.num_rows != of_rules or explained["confidence"][0] != measured["confidence"][0]:
        raise SystemExit("The commands disagree about the nine rules.")
    for title, time in zip(others, times, strict=True):
        yield f"{title}, nine rules", duration(time), "`measure`", f"{time / measuring:.2f}"


def _one_long_case():
    """Every thousandth event is an a, and 500 events later comes a b, whose x is 1 less."""
    numbers = range(100_000)
    activities = [{0: "a", 500: "b"}.get(number % 1000, "c") for number in numbers]
    values = [number // 1000 - (activity == "b") for number, activity in enumerate(activities)]
    columns = {"activity": activities, "step": numbers, "x": values}
    log = pa.table({"case_id": [1] * len(numbers), **columns})
    rule = "a => F (b & {T.x > A.x + 9 OR T.x = A.x + 5})"
    [time], [result] = take_turns(
        partial(rconsql.measure, log, rule, measures="all,counts", order="step"), turns=5
    )
    if result["violations"][0].as_py() != 6:
        raise SystemExit("Just the last six activations of the long case have no match.")
    yield "A correlation on one case of 100,000 events", duration(time), "", ""


def run_duckdb(data):
    with duckdb.connect(data.folder / "yardsticks.duckdb") as db:
        db.execute("SET enable_progress_bar = false")
        for table in TABLES:
            db.execute(f"CREATE TABLE {table} AS FROM '{data.yardstick_log(table)}'")
        db.execute("CHECKPOINT")
        rows = partial(_rows, db, "duckdb", lambda sql: db.execute(sql).fetchall())
        print_table("DuckDB", HEADERS, rows(shared_five(), {"random_log": 21, "orders": 3}))
        print_table("Other rules", HEADERS, rows(further_shapes(), {"random_log": 5}))
        others = (*_checks(db), *_other_commands(db), *_one_long_case())
        print_table("Other work", ["Work", "Time", "Against", "Ratio"], others)


def _growth(db):
    """The times on a log and on ten times as much of it, in many cases and in one."""
    one_case = (
        "SELECT 0 AS case_id, activity, TIMESTAMP '2020-01-01' + to_seconds(row_number() OVER ()) "
        "AS timestamp, resource, amount FROM (FROM random_log LIMIT {})"
    )
    logs = {
        "tenth": "FROM random_log WHERE case_id % 10 = 0",
        "random_log": None,
        "long_case": one_case.format(100_000),
        "longer_case": one_case.format(1_000_000),
    }
    for name, rows in logs.items():
        if rows:
            db.execute(f"CREATE TABLE {name} AS {rows}")
    for each in running_shapes():
        runs = (partial(measure, db, each._replace(table=name)) for name in logs)
        times, _ = take_turns(*runs, turns=5)
        yield each.title, *map(duration, times)


def run_running(data):
    with duckdb.connect(data.folder / "running.duckdb") as db:
        db.execute("SET enable_progress_bar = false")
        db.execute(f"CREATE TABLE random_log AS FROM '{data.yardstick_log('random_log')}'")
        db.execute("CHECKPOINT")
        rows = partial(_rows, db, "duckdb", lambda sql: db.execute(sql).fetchall())
        print_table("DuckDB", HEADERS, rows(running_shapes(), {"random_log": 7}))
        sizes = ["1 M events", "10 M", "One case of 100,000", "Of 1 M"]
        print_table("Growth", ["Rule", *sizes], _growth(db))


def run_postgres(data):
    with (
        TemporaryDirectory() as folder,
        postgres_server(folder) as url,
        psycopg.connect(url, autocommit=True) as db,
    ):
        for table in TABLES:
            copy_into_postgres(db, data, data.yardstick_log(table, 0.2), table)
        turns = {"random_log": 5, "orders": 3}
        rows = _rows(db, "postgres", lambda sql: db.execute(sql).fetchall(), shared_five(), turns)
        print_table("PostgreSQL, 2 M events", HEADERS, rows)


def run_spark(data):
    settings = {"spark.driver.memory": "8g", "spark.sql.shuffle.partitions": "8"}
    with TemporaryDirectory() as folder, spark_session(folder, **settings) as db:
        # On 10.5 M events, each query for the nine rules would take a minute and a half.
        for table, scale in zip(TABLES, (1, 0.2), strict=True):
            db.read.parquet(str(data.yardstick_log(table, scale))).write.saveAsTable(table)
        turns, respell = {"random_log": 5, "orders": 3}, partial(re.sub, "(?i)float8", "DOUBLE")
        rows = _rows(db, "spark", lambda sql: db.sql(sql).collect(), shared_five(), turns, respell)
        print_table("Spark, 10 M events, and 2 M for the nine rules", HEADERS, rows)
