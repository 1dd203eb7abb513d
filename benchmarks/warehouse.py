"""BPIC12 repeated to warehouse size, against the cost of merely ordering its events."""

from benchmarks.data import CONFIDENCE, spec
from benchmarks.timing import INSTALLED, compare, measure_command, print_table

ROW_NUMBER = """
import sys, duckdb
events = duckdb.read_parquet(sys.argv[1])
numbered = "SELECT ROW_NUMBER() OVER (PARTITION BY case_id ORDER BY timestamp) AS n FROM events"
duckdb.sql(f"SELECT max(n) FROM ({numbered})").fetchall()
"""


def _rows(data):
    small, large, rules = (
        data.repeated("BPIC12", 40),
        data.repeated("BPIC12", 400),
        spec("bpic12_95"),
    )
    floor, ours = compare(
        [INSTALLED / "python", "-c", ROW_NUMBER, small], measure_command(small, rules), runs=7
    )
    ours.expect_confidence(CONFIDENCE["bpic12_95"])
    yield "One ROW_NUMBER pass, 10.5 M events", *floor.cells, ""
    yield (
        "measure, 10.5 M events",
        *ours.cells,
        f"{ours.seconds / floor.seconds:.2f} times the pass",
    )
    for limit in ("4GB", "1GB"):
        [tenfold] = compare(measure_command(large, rules, "--memory-limit", limit), runs=3)
        tenfold.expect_confidence(CONFIDENCE["bpic12_95"])
        growth = f"{tenfold.seconds / ours.seconds:.1f} times 10.5 M"
        yield f"measure, 105 M events, `--memory-limit {limit}`", *tenfold.cells, growth


def run(data):
    print_table("Warehouse size", ["Run", "Time", "Memory", "Ratio"], _rows(data))
