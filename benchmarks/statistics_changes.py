"""How well `changes` finds known changes, how often it sees one in chance, and what it costs."""

import csv
import io
import warnings

import rconsql
from benchmarks.data import SHARED, spec
from benchmarks.timing import RCONSQL, compare, print_table
from datasets.synthetic.changing_process import CHANGES, log_of
from datasets.synthetic.shuffling import MEASURES, alarms

TOLERANCE = 200


def score(outcomes):
    """(true changes, found, false alarms, F1) of pairs of reported and true places."""
    true = found = reported = 0
    for places, truth in outcomes:
        true, reported = true + len(truth), reported + len(places)
        # True places lie far apart, so no reported one is near two.
        found += sum(any(abs(place - at) <= TOLERANCE for place in places) for at in truth)
    return true, found, reported - found, round(2 * found / (true + reported), 3)


def places_in(log):
    return set(rconsql.changes(log)["traces_before"].to_pylist())


def _changes(*arguments):
    [timing] = compare([RCONSQL, "changes", *arguments, "--format", "csv"], runs=1)
    return timing


def _public_rows():
    outcomes, seconds = {"Noise-free": [], "Noisy": []}, {"Noise-free": [], "Noisy": []}
    for log in sorted((SHARED / "logs" / "drift").glob("*.xes.gz")):
        is_noisy = "noise10" in log.name or log.name.removesuffix(".xes.gz")[-1].isdigit()
        kind, timing = "Noisy" if is_noisy else "Noise-free", _changes(log)
        places = {int(row["traces_before"]) for row in csv.DictReader(io.StringIO(timing.output))}
        outcomes[kind].append((places, [499] if log.name.startswith("sudden") else [999, 1999]))
        seconds[kind].append(timing.seconds)
    for kind, of_kind in outcomes.items():
        yield kind, *score(of_kind), f"{max(seconds[kind]):.1f} s"


def generated_rows(seeds=10):
    for change in CHANGES:
        phases = [(500, None), (500, change)]
        logs = (log_of(phases, seed, noise=0.1 * (seed % 2)) for seed in range(seeds))
        yield change, *score((places_in(log), [500]) for log in logs)


def alarm_rows(shuffles=100):
    logs = {"Sepsis": SHARED / "logs" / "Sepsis.xes.gz", "Invented": log_of([(1000, None)], 1, 0.1)}
    for title, log in logs.items():
        yield title, *(f"{alarms(log, name, shuffles) / shuffles:.1%}" for name in MEASURES)


def run(data):
    warnings.simplefilter("ignore", rconsql.RconsqlWarning)
    scores = ["Changes", "Found", "False alarms", "F1"]
    print_table("Changes in public logs", ["Logs", *scores, "Slowest"], _public_rows())
    print_table("Small changes", ["One activity is", *scores], generated_rows())
    print_table("Alarms in shuffled logs", ["Log", *MEASURES], alarm_rows())
    large = _changes(data.repeated("BPIC12", 40), spec("bpic12_95"), "--memory-limit", "3GB")
    print_table("Changes in 10.5 M events, with bpic12_95", ["Time", "Memory"], [large.cells])
    if large.megabytes > 4000:
        raise SystemExit("changes took more than 4 GB.")
