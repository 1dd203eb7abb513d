"""Damaged copies of sound files end in events or in our own error. FUZZ_ROUNDS sets how many."""

import gzip
import io
import random
import zipfile
from datetime import datetime

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rconsql.errors import RconsqlError
from tests.conftest import SEED
from tests.logs.ocel_samples import ocel_sample
from tests.logs.support import ROUNDS, attribute, event, read, save_workbook, trace, xes
from tests.logs.test_xes import MXML

SPLICES = [
    *(bytes([code]) for code in b"\0\n\r\t \"',;<>&{}[]\\/.:-09\xff\xc3"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"</event>", b"<!--", b"null", b"1e999", b"9" * 30),
]
ROWS = [
    ("Case ID", "Activity", "Timestamp", "Cost", "Due"),
    *((n // 2, f"é{n}", datetime(2020, 1, 13 + n, 9), n / 4, f"1{n}.01.2020") for n in range(6)),
]
OCEL = ("jsonocel", "xmlocel", "sqlite", "old.xmlocel", "old.sqlite")
OPTIONS = [{}, {}, {"drop_bad_rows": True}, {"order": ("Cost",)}, {"date_order": "day-first"}]


def sample(name, folder):
    if name.endswith(OCEL):
        return ocel_sample(name, folder)
    records = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
    if name.endswith(".xlsx"):
        return save_workbook(folder / name, Log=ROWS).read_bytes()
    if name.endswith(".parquet"):
        pq.write_table(pa.Table.from_pylist(records), folder / name)
        return (folder / name).read_bytes()
    events = [event(row[1], attribute("Cost", row[3], "float"), time=row[2]) for row in ROWS[1:]]
    table = "".join(";".join(map(str, row)) + "\n" for row in ROWS)
    texts = {
        "log.xes": '<?xml version="1.0" encoding="UTF-8"?>'
        + xes(trace("1", *events[:3]), trace("2", *events[3:])),
        "log.mxml": MXML,
        "log.csv": table.replace("é1", '"a;b"'),
        "log.csv.gz": "Title\n" + table,
        "log.jsonl": "".join(
            f'{{"case": {n}, "activity": "{a}", "time": "{t}", "Cost": {c}, "x": {{"y": true}}}}\n'
            for n, a, t, c, _ in ROWS[1:]
        ),
        "log.txt": "abc\nbéb\n",
    }
    data = texts[name].encode()
    return gzip.compress(data, mtime=0) if name.endswith(".gz") else data


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 1, 4, 30])
        middle = rng.choice([b"", rng.choice(SPLICES), rng.randbytes(1), data[start:end] * 2])
        data = data[:start] + middle + data[end:]
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


def mutated_within(name, data, rng):
    """Most damage to a container stops at its checksum, so damage what it holds too."""
    if name.endswith(".gz"):
        return gzip.compress(mutated(gzip.decompress(data), rng))
    if not name.endswith(".xlsx"):
        return mutated(data, rng)
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        victim = rng.choice([part for part in source.namelist() if part.startswith("xl/")])
        for part in source.namelist():
            content = source.read(part)
            target.writestr(part, mutated(content, rng) if part == victim else content)
    return result.getvalue()


@pytest.mark.parametrize(
    "extension", ["xes", "mxml", "csv", "csv.gz", "jsonl", "txt", "xlsx", "parquet", *OCEL]
)
def test_a_damaged_file_gives_events_or_our_error(tmp_path, extension):
    name = f"log.{extension}"
    sound, path = sample(name, tmp_path), tmp_path / name
    path.write_bytes(sound)
    case = "Order" if extension in OCEL else None
    assert read(path, case=case).traces
    for number in range(ROUNDS):
        rng = random.Random(f"{name} {number} {SEED}")
        path.write_bytes(mutated_within(name, sound, rng) if number % 3 else mutated(sound, rng))
        try:
            log = read(path, rng.choice([None, (), ["Cost"]]), case=case, **rng.choice(OPTIONS))
        except RconsqlError as error:
            assert str(error).startswith(str(path))
            assert "\n" not in str(error)
            continue
        try:
            events = log.rows("case_id", "activity")
        except (duckdb.Error, UnicodeDecodeError):
            assert extension == "parquet"  # Its pages are not read until a query needs them.
        else:
            assert extension == "parquet" or (events and all(map(all, events)))
