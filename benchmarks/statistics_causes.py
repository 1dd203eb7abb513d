"""How often `causes` finds a planted cause or a false one, and what it costs on 10.5 M events."""

import csv
import io

import duckdb

import rconsql
from benchmarks.data import spec
from benchmarks.timing import RCONSQL, compare, measure_command, print_table
from datasets.synthetic.planted import RULE, is_planted, planted_log

SEEDS = 20
PLANTED = [
    # The cases, the share of the pair's cases that fail, and whether its halves are masked.
    (500, 0.8, False),
    (1000, 0.4, False),
    (1000, 0.6, False),
    (5000, 0.3, False),
    (5000, 0.6, False),
    (2000, 0.6, True),
]


def _found(seeds, *arguments, **options):
    logs = (planted_log(seed, *arguments, **options) for seed in range(seeds))
    return [rconsql.causes(log, RULE)["condition"].to_pylist() for log in logs]


def _rates(seeds):
    for cases, share, masked in PLANTED:
        found = _found(seeds, cases, share, masked=masked)
        yield (
            f"{cases:,}",
            f"{share:.0%}" + ", halves masked" * masked,
            sum(bool(each) and is_planted(each[0]) for each in found),
            sum("depot" in " ".join(each) for each in found),
            sum(
                any(word in " ".join(each) for word in ("word", "size", "count")) for each in found
            ),
        )


def print_rates(seeds=SEEDS):
    headers = ["Cases", "The pair's cases fail", "Pair first", "Proxy named", "Noise named"]
    print_table(f"A planted pair, in {seeds} logs each", headers, _rates(seeds))
    alarms = (
        (f"{cases:,}", sum(map(bool, _found(2 * seeds, cases, 0.6, shuffled=True))))
        for cases in (300, 2000)
    )
    print_table(f"Shuffled outcomes, in {2 * seeds} logs each", ["Cases", "Any finding"], alarms)


def _with_attributes(data, copies):
    """BPIC12, where the site Lyon has most of the long cases."""
    log = data.folder / f"attributes_{copies}.parquet"
    with duckdb.connect(config={"temp_directory": str(data.folder)}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(
            "COPY (SELECT *, CASE WHEN count(*) OVER (PARTITION BY case_id) > 30 "
            "AND hash(case_id, 0) % 2 = 0 THEN 'Lyon' "
            "ELSE ['Lyon', 'Oslo', 'Riga', 'Graz'][1 + (hash(case_id, 1) % 4)::INT] END AS site, "
            "(hash(case_id || 'a') % 100000) / 100 AS amount, "
            "'c' || hash(case_id || 'c') % 50 AS clerk, hash(case_id || 'r') % 5 = 0 AS rush "
            f"FROM '{data.repeated('BPIC12', copies)}' ORDER BY timestamp, position) TO '{log}'"
        )
    return log


def print_cost(data, copies=40):
    log, rules = _with_attributes(data, copies), spec("bpic12_95")
    command = [RCONSQL, "causes", log, rules, "--format", "csv"]
    command += ["--attributes", "site,amount,clerk,rush"]
    plain, causes = compare(measure_command(log, rules), command, runs=1)
    if "site = 'Lyon'" not in [
        row["condition"] for row in csv.DictReader(io.StringIO(causes.output))
    ]:
        raise SystemExit(f"causes has missed the site:\n{causes.output}")
    rows = [("`measure`", *plain.cells), ("`causes`, four attributes", *causes.cells)]
    print_table(f"BPIC12 {copies} times, with bpic12_95", ["Run", "Time", "Memory"], rows)


def run(data):
    print_rates()
    print_cost(data)
