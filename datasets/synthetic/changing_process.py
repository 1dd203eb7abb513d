"""Logs of an invented claims process, in which one small thing changes halfway."""

import random
from datetime import datetime, timedelta

import pyarrow as pa

CHANGES = ("moved", "skipped", "looped", "swapped", "parallel", "frequent")


def _trace(rng, change):
    def maybe(chance, *activities):
        return list(activities) * (rng.random() < chance)

    trace = ["register", "check"]
    while rng.random() < 0.25:
        trace += ["ask", "answer", "check"]
    trace += rng.sample(["value", "history", "cover"], 3)
    trace += maybe(0.8 if change == "skipped" else 1, "assess")
    if rng.random() < (0.7 if change == "frequent" else 0.5):
        offer = ["draft", "price"]
        if change == "swapped" or (change == "parallel" and rng.random() < 0.5):
            offer.reverse()
        trace += [*offer, "offer"]
        while change == "looped" and rng.random() < 0.3:
            trace.append("offer")
        trace += ["accept", "pay"] if rng.random() < 0.6 else ["withdraw"]
    else:
        trace += ["reject", *maybe(0.3, "appeal")]
    trace.append("close")
    trace.insert(1 if change == "moved" else -1, "notify")
    return trace


def _disturbed(rng, trace):
    """With one event lost, or repeated elsewhere."""
    if rng.random() < 0.5:
        del trace[rng.randrange(len(trace))]
    else:
        trace.insert(rng.randrange(len(trace)), rng.choice(trace))
    return trace


def log_of(phases, seed, noise=0.0):
    """`phases` such as [(500, None), (500, "moved")]. A case starts each hour, and ends in it."""
    rng, rows = random.Random(seed), []
    for case, change in enumerate(change for cases, change in phases for _ in range(cases)):
        trace = _trace(rng, change)
        start = datetime(2024, 1, 1) + timedelta(hours=case)
        rows += [
            {"case_id": f"c{case}", "activity": name, "timestamp": start + timedelta(seconds=at)}
            for at, name in enumerate(_disturbed(rng, trace) if rng.random() < noise else trace)
        ]
    return pa.Table.from_pylist(rows)
