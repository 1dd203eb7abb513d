"""A table that Spark wrote measures the same as files and through Spark."""

import gzip
import random
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rconsql
from tests.conftest import SEED
from tests.support.engines.common import assert_same, on

RULES = [
    "a => F[0, 7 workhours] b",
    "a => F[0, 0 days] b",
    "b => {due > '2024-03-30 12:00' AND x > 0}",
    "a => {timestamp <= due}",
]


def random_events(rng):
    rows = []
    for case in range(40):
        moment = datetime(2024, 3, 27, tzinfo=UTC) + timedelta(minutes=rng.randrange(8_000))
        for _ in range(rng.randint(1, 5)):
            moment += timedelta(minutes=rng.randint(1, 500))
            rows.append(
                {
                    "case_id": f"c{case}",
                    "activity": rng.choice("ab"),
                    "timestamp": moment,
                    "due": moment + timedelta(minutes=rng.randint(-90, 90)),
                    "x": rng.choice([None, 0, 1]),
                }
            )
    return pa.Table.from_pylist(rows)


@on("spark")
@pytest.mark.parametrize("stored_as", ["INT96", "TIMESTAMP_MICROS"])
def test_files_measure_as_the_table(warehouse, tmp_path, stored_as):
    rng, spark = random.Random(f"{SEED} {stored_as}"), warehouse.db
    pq.write_table(random_events(rng), tmp_path / "source.parquet")
    spark.conf.set("spark.sql.parquet.outputTimestampType", stored_as)
    try:
        events = spark.read.parquet(str(tmp_path / "source.parquet"))
        events.write.partitionBy(rng.choice(["activity", "x"])).parquet(str(tmp_path / "lake"))
    finally:
        spark.conf.unset("spark.sql.parquet.outputTimestampType")
    spark.read.parquet(str(tmp_path / "lake")).createOrReplaceTempView("written")
    zone = rng.choice(["Europe/Rome", "America/New_York", "Asia/Kolkata"])
    options = {"measures": "counts", "timezone": zone, "no_checks": True}
    through_spark = rconsql.measure("written", RULES, db=spark, **options).to_pylist()
    spark.catalog.dropTempView("written")
    assert_same(rconsql.measure(tmp_path / "lake", RULES, **options).to_pylist(), through_spark)


@pytest.mark.parametrize("name", ["events.parquet", "events.parquet.gz"])
def test_a_single_file_of_int96_holds_instants(tmp_path, name):
    events, file = random_events(random.Random(SEED)), tmp_path / name
    pq.write_table(events, file, use_deprecated_int96_timestamps=True, store_schema=False)
    if name.endswith(".gz"):
        file.write_bytes(gzip.compress(file.read_bytes()))
    found, expected = (rconsql.measure(log, RULES, timezone="Asia/Tokyo") for log in (file, events))
    assert_same(found.to_pylist(), expected.to_pylist())


@pytest.mark.parametrize("name", ["events.parquet", "events.parquet.gz", "lake/a.parquet"])
def test_int96_that_arrow_wrote_without_a_zone_stays_local(tmp_path, name):
    events = pa.table({"case": [1], "activity": ["a"], "time": [datetime(2024, 3, 1, 9)]})
    (file := tmp_path / name).parent.mkdir(exist_ok=True)
    pq.write_table(events, file, use_deprecated_int96_timestamps=True)
    if name.endswith(".gz"):
        file.write_bytes(gzip.compress(file.read_bytes()))
    log = tmp_path / name.partition("/")[0]
    found = rconsql.measure(log, "Absence(a)", "violations", timezone="Asia/Tokyo")
    assert found["timestamp"][0].as_py().hour == 9
