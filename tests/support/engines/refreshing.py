"""A log that grows at random, for the tests of --incremental."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pyarrow as pa

from tests.conftest import SEED

START = datetime(2024, 3, 25)
RULES = """
soon: a => F[0, 30h] b
at_work: b => F[0, 2 workdays] (c & {amount > 2})
some_day: Response(a, c)
before: c => O a
"""
SCHEMA = pa.schema(
    [
        ("case_id", pa.string()),
        ("activity", pa.string()),
        ("timestamp", pa.timestamp("us")),
        ("amount", pa.int64()),
        ("loaded", pa.int64()),
    ]
)


def events(*rows):
    """Each row is a case, an activity, the hours since START, an amount and a load number."""
    timed = [(c, a, START + timedelta(hours=hours), *rest) for c, a, hours, *rest in rows]
    return pa.Table.from_pylist([dict(zip(SCHEMA.names, r, strict=True)) for r in timed], SCHEMA)


def random_events(night, number):
    """Some are late, and some have the load number of an earlier night, or none."""
    draw = random.Random(f"{SEED} {night}")
    return events(
        *(
            (
                f"c{draw.randrange(30 + 2 * night)}",
                draw.choice("aabbcz"),
                draw.uniform(0, 120 + 24 * night),
                draw.randrange(6),
                draw.choice([night, night, night - 1, 0, None]),
            )
            for _ in range(number)
        )
    )


def bag(rows):
    """Rows in any order, with duplicates counted."""
    return Counter(tuple(row.items()) for row in rows)
