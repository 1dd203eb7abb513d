"""A log that is split into files of differing layouts measures as the whole does, or is refused."""

import random
import warnings
from datetime import datetime, timedelta

import pyarrow as pa
import pytest

import rconsql
from tests.conftest import SEED

RULES = ["a => F[0, 3d] b", "b & {cost >= 1000} => O a", "end => {SUM(cost) > 2500}", "Init(a)"]
# Each has its own look. Two files that look alike and mean otherwise can only get a warning.
TIMES = [
    "%Y-%m-%d %H:%M:%S",
    "%Y%m%dT%H%M",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%m-%d-%Y %H:%M",
    "%d %b %Y %H:%M",
]
HEADERS = [
    ("case_id", "activity", "timestamp", "cost"),
    ("Case ID", "Task", "Complete Timestamp", "Cost"),
    ("case:concept:name", "concept:name", "time:timestamp", "COST"),
]


def random_events(rng):
    events = []
    for case in range(1, 6):
        moment = datetime(2024, rng.randint(1, 12), rng.randint(1, 9), 8)
        for _ in range(rng.randint(1, 4)):
            moment += timedelta(hours=rng.randint(1, 70))
            cost = rng.choice([1200, 3000, 45, 12.5, 1999.99])
            events.append((str(case), rng.choice("ab"), moment, float(cost)))
    rng.shuffle(events)
    return events


def write_part(path, events, rng):
    decimal, grouping = rng.choice(".,"), rng.choice(["", ","])
    delimiter = rng.choice(",;\t|" if decimal == "." else ";\t|")
    pattern, columns = rng.choice(TIMES), rng.sample(range(4), 4)

    def number(value):
        text = f"{value:{grouping}.2f}".removesuffix(".00")
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    rows = [rng.choice(HEADERS), *((c, a, f"{t:{pattern}}", number(n)) for c, a, t, n in events)]
    lines = (delimiter.join(f'"{row[at]}"' for at in columns) for row in rows)
    path.write_text("\n".join(lines) + "\n", rng.choice(["utf-8", "utf-16"]))


def counts(log):
    return rconsql.measure(log, RULES, measures="counts").to_pylist()


@pytest.mark.parametrize("batch", range(3))
def test_the_parts_measure_as_the_whole(tmp_path, batch):
    rng, agreed = random.Random(f"{SEED} {batch}"), 0
    for round_ in range(10):
        (folder := tmp_path / str(round_)).mkdir()
        events, parts = random_events(rng), rng.randint(2, 4)
        for part in range(parts):
            write_part(folder / f"{part}.csv", events[part::parts], rng)
        whole = pa.table(list(map(list, zip(*events, strict=True))), names=HEADERS[0])
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = counts(folder)
        except rconsql.RconsqlError as error:
            assert "date_order=" in str(error) or "decimal=" in str(error)
            continue
        if not any("get the decimal mark" in str(each.message) for each in caught):
            assert found == counts(whole), folder
            agreed += 1
    assert agreed
