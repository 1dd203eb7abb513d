"""Large and small work against what it cannot do without, and the work that suits us least."""

from benchmarks.data import CONFIDENCE, spec
from benchmarks.timing import INSTALLED, RCONSQL, ROOT, compare, measure_command, print_table

ROW_NUMBER = """
import sys, duckdb
events = duckdb.read_parquet(sys.argv[1])
numbered = "SELECT ROW_NUMBER() OVER (PARTITION BY case_id ORDER BY timestamp) AS n FROM events"
duckdb.sql(f"SELECT max(n) FROM ({numbered})").fetchall()
"""


def _against_floors(data):
    example = [ROOT / "datasets" / name for name in ("orders.csv", "orders.rcon")]
    large, python = data.repeated("BPIC12", 40), [INSTALLED / "python", "-c"]
    # pyarrow would import numpy too, which `measure` does without.
    imports = [*python, "import sys; sys.modules['numpy'] = None; import duckdb, pyarrow, sqlglot"]
    for title, floor_title, arguments, floor, runs in (
        ("The example", "Importing duckdb, pyarrow and sqlglot", example, imports, 9),
        (
            "10.5 M events, bpic12_95",
            "One ROW_NUMBER pass",
            [large, spec("bpic12_95")],
            [*python, ROW_NUMBER, large],
            5,
        ),
    ):
        ours, least = compare(measure_command(*arguments), floor, runs=runs)
        if large in arguments:
            ours.expect_confidence(CONFIDENCE["bpic12_95"])
        yield title, *ours.cells, floor_title, least.cells[0], f"{ours.seconds / least.seconds:.1f}"


def _with_single_quotes(data):
    """Expat reads each distinct tag of this file, but only once."""
    path = data.folder / "quoted.xes"
    path.write_bytes(data.xes("RTFMP").read_bytes().replace(b"'", b"&apos;").replace(b'"', b"'"))
    return path


def _with_instructions(data):
    """The array path takes no processing instruction, so all of this file goes through expat."""
    path = data.folder / "instructed.xes"
    path.write_bytes(data.xes("RTFMP").read_bytes().replace(b"</trace>", b"</trace><?next?>"))
    return path


def _hard_work(data):
    rules, rows = data.random_rules(500), ["-o", data.folder / "rows.parquet", "--level"]
    work = {
        "10 M events whose traces all differ, 500 rules": [data.random_log(10_000_000), rules],
        "One trace of 1 M events, 500 rules": [data.random_log(10**6, length=10**6), rules],
        "2.5 M rows at trace level": [data.random_log(100_000), rules, *rows, "trace"],
        "5 M rows at event level": [data.random_log(10_000), rules, *rows, "event"],
        "RTFMP with single quotes, one rule": [_with_single_quotes(data), "Init(Payment)"],
        "RTFMP through expat, one rule": [_with_instructions(data), "Init(Payment)"],
    }
    for title, arguments in work.items():
        [timing] = compare([RCONSQL, "measure", *arguments], runs=3)
        yield title, *timing.cells


def run(data):
    headers = ["`measure` on", "Time", "Memory", "Yardstick", "Its time", "Ratio"]
    print_table("Against yardsticks", headers, _against_floors(data))
    print_table("Hard work", ["`measure` on", "Time", "Memory"], _hard_work(data))
