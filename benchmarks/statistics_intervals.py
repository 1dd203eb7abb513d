"""Whether intervals and `compare` keep their promises, and what they cost on 10.5 M events."""

import rconsql
from benchmarks.data import SHARED, spec
from benchmarks.timing import RCONSQL, compare, measure_command, print_table
from datasets.synthetic.resampling import (
    BY_AGE,
    ENDS,
    RATIOS,
    RULES,
    coverage,
    false_alarms,
    janus_rules,
    traces_of,
)


def _coverage_rows(traces):
    for title, rules in (("8 rules", RULES), ("bpic12_95", spec("bpic12_95"))):
        for size in (30, 100, 500):
            shares = coverage(traces, rules, size, samples=min(400, 50_000 // size))
            yield title, size, *(f"{share:.1%}" for share in shares.values())


def _alarm_rows(traces, runs=10):
    for title, rules in (("8 rules", RULES), ("bpic12_95", spec("bpic12_95"))):
        for size, groups in ((5, 20), (100, 5), (500, 2)):
            usual, rare, alarms = false_alarms(traces, rules, size, groups, runs)
            yield title, f"{groups} of {size}", f"{usual:.1%}", f"{rare:.2%}", f"{alarms} of {runs}"


def _janus_rows(data):
    for ratio in RATIOS:
        rows = rconsql.compare(data.xes("Sepsis"), janus_rules(SHARED), measure=ratio, **BY_AGE)
        old = [row for row in rows.to_pylist() if row["kind"] == "rule" and row["old"]]
        missed = [row["name"] for row in old if row["q_value"] is None or row["q_value"] > 0.05]
        yield ratio, len(old) - len(missed), ", ".join(missed)


def _cost_rows(data):
    log, rules = data.repeated("BPIC12", 40), spec("bpic12_95")
    groups = ("--by", "early = {case_id < '19'}", "--format", "csv")
    commands = {
        "`measure`": measure_command(log, rules),
        "With `confidence_low` and `confidence_high`": measure_command(
            log, rules, "--measures", ",".join(["confidence", *ENDS[:2]])
        ),
        "`compare`, two groups": [RCONSQL, "compare", log, rules, *groups],
    }
    timings = compare(*commands.values(), runs=3)
    for title, timing in zip(commands, timings, strict=True):
        yield title, *timing.cells, f"{timing.seconds / timings[0].seconds:.2f}"


def run(data):
    traces = traces_of(data.xes("BPIC12"))
    print_table("Coverage of 95% intervals", ["Rules", "Cases", *RATIOS], _coverage_rows(traces))
    headers = ["Rules", "Groups", "p < 0.05", "p < 0.001", "Runs with a finding"]
    print_table("Random groups", headers, _alarm_rows(traces))
    print_table("Janus's 45 rules", ["Measure", "Flagged", "Not flagged"], _janus_rows(data))
    print_table("Cost", ["Run", "Time", "Memory", "Times the plain run"], _cost_rows(data))
