"""Random samples of a log's cases, to see whether intervals and `compare` keep their promises."""

import csv
import random
import re
from collections import defaultdict
from statistics import mean

import duckdb
import pyarrow as pa

import rconsql

RATIOS = ("confidence", "event_confidence", "trace_confidence")
ENDS = [f"{ratio}_{end}" for ratio in RATIOS for end in ("low", "high")]
RULES = [
    "Response(O_SENT, O_SENT_BACK)",
    "Response(A_PREACCEPTED, A_ACCEPTED)",
    "Participation(A_DECLINED)",
    "Participation(A_APPROVED)",
    "ChainResponse(A_PARTLYSUBMITTED, A_PREACCEPTED)",
    'Response("W_Completeren aanvraag", A_FINALIZED)',
    'Precedence(O_SENT_BACK, "W_Nabellen offertes")',
    "AlternateResponse(O_CREATED, O_CANCELLED)",
]
BY_AGE = {"by": "old = {Age >= 70}", "where": "Age <= 35 OR Age >= 70"}


def traces_of(log):
    """The activities of each case."""
    traces = defaultdict(list)
    events = rconsql.measure(log, "true => true", level="event").to_pydict()
    for kind, case, activity in zip(
        events["kind"], events["case_id"], events["activity"], strict=True
    ):
        if kind == "rule":
            traces[case].append(activity)
    return list(traces.values())


def log_of(groups):
    """A log of these lists of traces, with the number of each list in `sample`."""
    rows = [(number, trace) for number, traces in enumerate(groups) for trace in traces]
    cases = pa.table(
        {"case_id": range(len(rows)), "sample": [n for n, _ in rows], "trace": [t for _, t in rows]}
    )
    with duckdb.connect() as connection:
        connection.register("cases", cases)
        return pa.table(
            connection.sql("SELECT case_id, sample, unnest(trace) AS activity FROM cases")
        )


def coverage(traces, rules, size, samples):
    """For each confidence, the share of intervals that hold the value of all the traces."""
    rng = random.Random(size)
    whole = rconsql.measure(log_of([traces]), rules, measures=RATIOS).to_pylist()
    truth = {row["name"]: row for row in whole}
    drawn = log_of([rng.choices(traces, k=size) for _ in range(samples)])
    rows = rconsql.measure(drawn, rules, measures=ENDS, by="sample").to_pylist()
    return {
        ratio: mean(
            row[f"{ratio}_low"] <= truth[row["name"]][ratio] <= row[f"{ratio}_high"]
            for row in rows
            if row[f"{ratio}_low"] is not None and 0 < truth[row["name"]][ratio] < 1
        )
        for ratio in RATIOS
    }


def false_alarms(traces, rules, size, groups, runs, measure="confidence"):
    """In random groups: the shares of p under 0.05 and 0.001, and the runs with a finding."""
    rng, p_values, alarms = random.Random(size), [], 0
    for _ in range(runs):
        drawn = log_of([rng.choices(traces, k=size) for _ in range(groups)])
        rows = rconsql.compare(drawn, rules, by="sample", measure=measure).to_pylist()
        tested = [row for row in rows if row["p_value"] is not None]
        p_values += [row["p_value"] for row in tested]
        alarms += any(row["q_value"] <= 0.05 for row in tested)
    return mean(p < 0.05 for p in p_values), mean(p < 0.001 for p in p_values), alarms


def janus_rules(shared):
    """The rules on which Janus finds the two age groups of Sepsis to differ."""
    with (shared / "expected" / "sepsis_age_differences.csv").open() as file:
        calls = [re.fullmatch(r"(\w+)\((.*)\)", row["Constraint"]) for row in csv.DictReader(file)]
    return ['{}("{}")'.format(call[1], call[2].replace(":", '", "')) for call in calls]
