"""The example's nine rules on logs that do not fit in memory, each run once."""

import csv
import io
import json
import math
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import rconsql
from benchmarks.timing import ROOT, compare, measure_command, print_table, stopwatch
from datasets.servers import spark_session

EXAMPLE, RULES = ROOT / "datasets" / "orders.csv", ROOT / "datasets" / "orders.rcon"
MEASURES = "activations,violations,confidence"
COPIES_A_ROUND = 5_000
EVENTS_A_ROUND = 10_455_000


def _expect_copies(rows, rounds):
    """Every case of the example is there equally often, so its counts multiply."""
    expected = rconsql.measure(EXAMPLE, RULES, measures=MEASURES, no_checks=True).to_pylist()
    for found, once in zip(rows, expected, strict=True):
        counts = ("activations", "violations", "traces")
        agrees = all(int(found[n]) == once[n] * rounds * COPIES_A_ROUND for n in counts)
        if not agrees or not math.isclose(float(found["confidence"]), once["confidence"]):
            raise SystemExit(f"We found {found}, and the example has {once}.")


def run_duckdb(data, rounds=96, memory_limit="6GB"):
    options = ["--measures", MEASURES, "--memory-limit", memory_limit]
    [run] = compare(measure_command(data.many_orders(rounds), RULES, *options), runs=1)
    _expect_copies(csv.DictReader(io.StringIO(run.output)), rounds)
    row = f"{rounds * EVENTS_A_ROUND:,}", *run.cells
    print_table("DuckDB on one Parquet file", ["Events", "Time", "Memory"], [row])


def _stages(event_log):
    """The figures of each task, by stage."""
    tasks = defaultdict(list)
    for event in map(json.loads, event_log.read_text().splitlines()):
        if event["Event"] == "SparkListenerTaskEnd":
            metrics = event["Task Metrics"]
            read = metrics["Shuffle Read Metrics"]
            tasks[event["Stage ID"]].append(
                {
                    "executor": event["Task Info"]["Executor ID"],
                    "read": read["Local Bytes Read"] + read["Remote Bytes Read"],
                    "written": metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"],
                    "memory": metrics["Peak Execution Memory"],
                    "spilled": metrics["Disk Bytes Spilled"],
                    "seconds": metrics["Executor Run Time"] / 1000,
                }
            )
    return tasks


def _stage_row(stage, tasks):
    def total(name):
        return sum(task[name] for task in tasks)

    def most(name):
        return max(task[name] for task in tasks)

    sizes = (total("written"), total("spilled"), most("read"), most("memory"))
    executors = len({task["executor"] for task in tasks})
    times = (f"{seconds:.0f} s" for seconds in (total("seconds"), most("seconds")))
    return stage, len(tasks), executors, *(f"{size / 1e6:,.0f} MB" for size in sizes), *times


def run_spark(data, rounds=10):
    with TemporaryDirectory() as folder:
        events = Path(folder, "events")
        events.mkdir()
        settings = {
            "spark.master": "local-cluster[2,1,6144]",
            "spark.executor.memory": "6g",
            "spark.sql.shuffle.partitions": "200",
            "spark.eventLog.enabled": "true",
            "spark.eventLog.dir": str(events),
            "spark.eventLog.compress": "false",
            "spark.eventLog.rolling.enabled": "false",
        }
        with spark_session(folder, **settings) as db:
            db.read.parquet(str(data.many_orders(rounds))).createOrReplaceTempView("orders")
            elapsed = stopwatch()
            result = rconsql.measure("orders", RULES, measures=MEASURES, db=db, no_checks=True)
            title = f"Spark: {rounds * EVENTS_A_ROUND:,} events in {elapsed():.0f} s"
        _expect_copies(result.to_pylist(), rounds)
        [event_log] = (file for file in events.iterdir() if not file.name.startswith("."))
        headers = ["Stage", "Tasks", "Executors", "Shuffled", "Spilled", "Largest task's input"]
        headers += ["Its memory", "All tasks", "Longest task"]
        print_table(title, headers, (_stage_row(*each) for each in _stages(event_log).items()))
