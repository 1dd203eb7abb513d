"""Logs in which violations have a known cause, for the tests and the benchmark of `causes`."""

import re
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

RULE = "Response(order, ship)"
SITES = np.array(["Lyon", "Oslo", "Riga", "Graz"])
PAIR = re.compile(r"site = 'Lyon' AND amount > (\d+)")


def random_cases(random, cases):
    """A site, its proxy, an amount, 15 attributes of no consequence, ids, free text and a time."""
    site = random.integers(4, size=cases)
    depot = np.where(random.random(cases) < 0.85, site, random.integers(4, size=cases))
    columns = {
        "depot": np.char.add("near ", SITES[depot]),
        "site": SITES[site],
        "amount": random.uniform(0, 1000, cases).round(2),
        "invoice": np.arange(cases) + 70_000,
        "reference": [f"R-{n}" for n in random.permutation(cases)],
        "remark": [f'called {n} times, it\'s "urgent"' for n in random.integers(1e9, size=cases)],
        "due": [datetime(2024, 1, 1) + timedelta(hours=n) for n in range(cases)],
    }
    for n in range(5):
        columns[f"word_{n}"] = np.char.add("w", random.integers(2 + 3 * n, size=cases).astype(str))
        columns[f"size_{n}"] = random.lognormal(n, 1, cases).round(1)
        columns[f"count_{n}"] = random.integers(2 + 2 * n, size=cases)
    return columns


def log_with(columns, fails):
    """Each case is an order, and then a ship or, if it fails, a remind."""
    cases = np.arange(len(fails))
    start = np.datetime64("2024-01-01", "us") + cases * np.timedelta64(1, "h")
    events = [
        {"case_id": cases, "activity": activities, "timestamp": times, **columns}
        for activities, times in (
            (np.full(len(fails), "order"), start),
            (np.where(fails, "remind", "ship"), start + np.timedelta64(1, "m")),
        )
    ]
    return pa.concat_tables(map(pa.table, events))


def planted_log(seed, cases, share, limit=700, masked=False, shuffled=False):
    """`share` of Lyon's cases above the limit fail, and 10% of the others.

    If `masked`, the others' risks make up for the pair, so that no half stands out alone.
    """
    random = np.random.default_rng(seed)
    columns = random_cases(random, cases)
    in_lyon, is_large = columns["site"] == "Lyon", columns["amount"] > limit
    risk = np.where(in_lyon & is_large, share, 0.1)
    if masked:
        joint = (in_lyon - in_lyon.mean()) * (is_large - is_large.mean())
        risk = share / 3 * (1 + 2 * joint / joint.max())
    fails = random.random(cases) < risk
    return log_with(columns, random.permutation(fails) if shuffled else fails)


def is_planted(condition, limit=700):
    found = PAIR.fullmatch(condition)
    return found is not None and abs(int(found[1]) - limit) <= 75
