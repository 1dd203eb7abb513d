"""The incremental model, built by dbt itself."""

import subprocess
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rconsql
from rconsql.compiler.sql.dialects import DIALECTS
from tests.commands.sql.test_clients import dbt_build
from tests.support.engines.refreshing import RULES, START, bag, events, random_events

_LOADING = """
import duckdb, sys
duckdb.connect(sys.argv[1]).execute(sys.argv[2])
"""


@pytest.mark.filterwarnings("ignore::rconsql.RconsqlWarning")
def test_a_refreshed_model_equals_a_new_table(clients, tmp_path, monkeypatch):
    database, file = tmp_path / "shop.duckdb", tmp_path / "rows.parquet"
    rules = RULES + 'jinja: "{{ this }} {% endraw %}" => a'

    def execute(sql):
        subprocess.run([clients / "python", "-c", _LOADING, database, sql], check=True)

    def build(log, hour):
        pq.write_table(log, file)
        execute(f"CREATE OR REPLACE TABLE events AS FROM '{file}'")
        models = {
            "moving": {"level": "violations", "closed_by": 'z | "{% endraw %}{{ 1 }}"'},
            "chosen": {"level": "trace", "where": "SUM(amount) < 14", "measures": "counts"},
            "timed": {
                "level": "violations",
                "closed_after": "3 days",
                "as_of": START + timedelta(hours=hour),
            },
        }
        files = {
            f"models/{name}.sql": model(rules, source, **options)
            for (name, options), source in zip(
                models.items(), ("staged", "raw.events", "staged"), strict=True
            )
        }
        files["models/edited.sql"] = model(f"a => F[0, {hour}h] b", "staged", level="trace")
        results = dbt_build(clients, database, files)
        assert [results[name]["status"] for name in models] == ["success"] * 3, results
        execute("".join(f"COPY {name} TO '{tmp_path / name}.parquet';" for name in models))
        found = {name: pq.read_table(tmp_path / f"{name}.parquet").to_pylist() for name in models}
        return results["edited"], found, models

    def assert_are_new(found, models, log):
        for name, options in models.items():
            new = rconsql.measure(log, rules, **options).to_pylist()
            assert new and bag(found[name]) == bag(new), name

    log = pa.concat_tables([random_events(0, 100), events(("mended", "a", 1, 1, 0))])
    edited, found, models = build(log, 60)
    assert edited["status"] == "success"
    assert_are_new(found, models, log)
    assert all("mended" in {row["case_id"] for row in rows} for rows in found.values())

    mending = events(("mended", "b", 2, 9, 1), ("mended", "c", 3, 9, 1))
    log = pa.concat_tables([log, random_events(1, 8), mending])
    edited, found, models = build(log, 130)
    assert edited["status"] == "error" and "--full-refresh" in edited["message"]
    assert_are_new(found, models, log)
    assert not any("mended" in {row["case_id"] for row in rows} for rows in found.values())

    # A case that changes without a new load number shows that it is not measured again.
    hidden = pa.Table.from_pylist(
        [row | {"activity": "a"} if row["case_id"] == "mended" else row for row in log.to_pylist()],
        log.schema,
    )
    late = random_events(2, 8)
    _, found, models = build(pa.concat_tables([hidden, late]), 100)
    del models["timed"]
    assert_are_new(found, models, pa.concat_tables([log, late]))

    monkeypatch.setenv("DBT_FULL_REFRESH", "true")
    edited, found, models = build(hidden, 110)
    assert edited["status"] == "success"
    assert_are_new(found, models, hidden)


def model(rules, table, **options):
    return rconsql.to_sql(rules, table, dbt=True, incremental="loaded", **options)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_names_its_tables_through_dbt(dialect):
    text = model(RULES, "staged", dialect=dialect, level="violations", as_of="now")
    assert "\0" not in text and "DELETE FROM {{ this }} WHERE" in text


def test_it_needs_dbt_and_rows_of_single_cases():
    with pytest.raises(rconsql.RconsqlError, match="needs dbt=True"):
        rconsql.to_sql(RULES, "events", level="trace", incremental="loaded")
    with pytest.raises(rconsql.RconsqlError, match="level='trace'"):
        model(RULES, "events")
