"""dbt's --empty and --sample, and changes upstream, on dbt-duckdb and dbt-postgres."""

import json
import os
import subprocess
from contextlib import contextmanager

import pytest

import rconsql
from tests.support.engines.common import on

pytestmark = pytest.mark.dbt

# dbt takes seconds to start, so one process runs all the commands of a test.
_SERVING = """
import json, sys
from dbt.cli.main import dbtRunner

answers, sys.stdout = sys.stdout, sys.stderr
for line in sys.stdin:
    warnings = []
    note = lambda event: event.info.level == "warn" and warnings.append(event.info.msg)
    done = dbtRunner(callbacks=[note]).invoke([*json.loads(line), "--log-level", "none"])
    name = lambda each: each.node.name if hasattr(each, "node") else each.unique_id
    results = {name(each): [str(each.status), each.message] for each in done.result or ()}
    print(json.dumps([results, warnings, str(done.exception)]), file=answers, flush=True)
"""
_QUERYING = """
{% macro ask(sql, answer) %}
  {% set table = run_query(sql) %}
  {% do exceptions.warn(tojson(table.rows | map("first") | map("string") | list)) if answer
    else run_query("COMMIT") if target.type == "postgres" %}
{% endmacro %}
"""
_LOG = """
CREATE SCHEMA raw_shop;
CREATE TABLE raw_shop.events AS SELECT case_id, activity, CAST(day AS TIMESTAMP) AS "timestamp",
  1 AS "loaded {% endraw %}'"
FROM (VALUES ('x', 'a', '2024-01-05'), ('y', 'a', '2024-01-05'), ('z', 'a', '2024-02-05'),
  ('y', 'b', '2024-02-06')) AS log(case_id, activity, day)
"""
INCREMENTAL = ("kept_ref", "kept_source")


class Project:
    """Plain and incremental models, each over a source and over a table that dbt builds."""

    def __init__(self, folder, output):
        self.folder, self.dialect, self.process = folder, output["type"], None
        timed = {"config": {"event_time": '"timestamp"'}}
        source = {"name": "raw_shop", "tables": [{"name": "events", **timed}]}
        files = {
            "dbt_project.yml": {"name": "shop", "profile": "shop"},
            "profiles.yml": {"shop": {"target": "test", "outputs": {"test": output}}},
            "models/log.yml": {"sources": [source], "models": [{"name": "staged", **timed}]},
        }
        for name, content in files.items():
            self.write(name, json.dumps(content))
        self.write("macros/ask.sql", _QUERYING)
        staged = (
            "{{ config(materialized='table') }} SELECT * FROM {{ source('raw_shop', 'events') }}"
        )
        self.write("models/staged.sql", staged)
        for name, table in (("ref", "staged"), ("source", "raw_shop.events")):
            self.write_model(f"plain_{name}", table, incremental=None)
            self.write_model(f"kept_{name}", table)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def write_model(self, name, table, **options):
        options = {"dbt": True, "incremental": "loaded {% endraw %}'"} | options
        model = rconsql.to_sql("a => F b", table, self.dialect, "violations", **options)
        self.write(f"models/{name}.sql", model)

    def run(self, *words):
        print(json.dumps(words), file=self.process.stdin, flush=True)
        results, self.warnings, error = json.loads(self.process.stdout.readline())
        assert error == "None"
        return results

    def build(self, *words):
        results = self.run(*words)
        assert {status for status, _ in results.values()} == {"success"}, results

    def execute(self, sql, answer=False):
        self.build("run-operation", "ask", "--args", json.dumps({"sql": sql, "answer": answer}))

    def violating(self):
        """The cases in each incremental model."""
        selects = (f"SELECT case_id FROM built.{name}" for name in INCREMENTAL)
        self.execute(" UNION ALL ".join(selects), answer=True)
        [answer] = (text for text in self.warnings if '["' in text or "[]" in text)
        return "".join(sorted(json.loads(answer[answer.rindex("[") :])))


@contextmanager
def serving(clients, project):
    quiet = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false"}
    with subprocess.Popen(
        [clients / "python", "-c", _SERVING],
        cwd=project.folder,
        env=os.environ | quiet | {"DBT_PROFILES_DIR": ".", "DBT_USE_COLORS": "false"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as project.process:
        yield


@pytest.fixture
def project(warehouse, clients, tmp_path):
    output = {"type": "duckdb", "path": str(tmp_path / "shop.duckdb")}
    if warehouse.dialect.name == "postgres":
        warehouse.execute("CREATE DATABASE dry_runs")
        with warehouse.connect() as connection:
            server = connection.info
            output = {"type": "postgres", "host": server.host, "port": server.port}
            output |= {"user": server.user, "password": "", "dbname": "dry_runs"}
    project = Project(tmp_path, output | {"schema": "built"})
    with serving(clients, project):
        project.execute(_LOG)
        yield project
    if warehouse.dialect.name == "postgres":
        warehouse.execute("DROP DATABASE dry_runs WITH (FORCE)")


@on("duckdb", "postgres")
def test_dry_runs_build_every_model_and_keep_the_rows(project):
    project.build("run", "--empty")
    project.build("run")
    assert (project.warnings, project.violating()) == ([], "xxzz")

    project.build("build", "--empty")
    assert (project.warnings, project.violating()) == ([], "xxzz")
    # The table upstream is empty now.
    project.build("run", "--select", "kept_ref")
    assert "kept_ref keeps its rows" in "".join(project.warnings)
    # In January, y has no b yet, and z has not begun.
    project.build("run", "--sample", "{'start': '2024-01-01', 'end': '2024-01-31'}")
    assert project.violating() == "xxzz"

    project.execute("DELETE FROM raw_shop.events WHERE case_id = 'x'")
    # Earlier releases wrote the stamp without the columns' types.
    project.execute(
        "UPDATE built.kept_ref_rconsql_state SET stamp = SPLIT_PART(stamp, ', types', 1)"
    )
    project.build("run", "--select", "+kept_ref", "kept_source")
    assert project.violating() == "zz"

    # The state of an empty build has no row, and so no stamp.
    project.execute("ALTER TABLE raw_shop.events ADD region TEXT")
    project.build("run", "--full-refresh", "--empty", "--select", "+kept_ref")
    project.write_model("kept_ref", "staged", by="region")
    project.execute("DROP VIEW IF EXISTS built.plain_source")
    project.execute('ALTER TABLE raw_shop.events ALTER "timestamp" TYPE TIMESTAMPTZ')
    results = project.run("run", "--select", "+kept_ref", "kept_source")
    assert [results[name][0] for name in INCREMENTAL] == ["error"] * 2
    assert "out of sync" in results["kept_ref"][1]
    assert "What changed: the log's columns" in results["kept_source"][1]
