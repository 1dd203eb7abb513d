"""The files in sql/ are current, and the reports say what the commands say."""

import runpy
from collections import Counter

import pytest

import rconsql
from tests.conftest import ROOT
from tests.support.engines.common import ORDER_RULES, assert_same, on, orders

SQL = ROOT / "sql"
ON_THE_QUICK_ENGINES = on("duckdb", "postgres", "clickhouse")


def test_the_generated_statements_are_current():
    expected = runpy.run_path(SQL / "generate.py")["statements"]()
    found = [file for file in SQL.resolve().glob("*/*.sql") if file.parent.name != "reports"]
    assert sorted(found) == sorted(expected)
    stale = [file for file in found if file.read_text("utf-8") != expected[file]]
    assert not stale, "run python sql/generate.py"


@pytest.fixture
def report(warehouse):
    warehouse.put(orders(), "events")
    views = list((SQL / warehouse.dialect.name).glob("*.sql"))
    for view in views:
        warehouse.execute(view.read_text("utf-8"))
    yield lambda name: warehouse.query((SQL / "reports" / f"{name}.sql").read_text("utf-8"))
    for view in views:
        warehouse.execute(f"DROP VIEW {view.stem}")
    warehouse.execute("DROP TABLE events")


def measured(**options):
    # A table breaks ties by activity, and a file by its order of rows.
    return rconsql.measure(orders(), ORDER_RULES, order="timestamp,activity", **options).to_pylist()


@ON_THE_QUICK_ENGINES
def test_regions_roll_up_to_the_whole_log(report):
    found = {(row.pop("kind"), row.pop("name")): row for row in report("roll_up")}
    whole = measured(measures="support,confidence")
    assert_same(
        [found.pop((row["kind"], row["name"])) for row in whole],
        [{"support": r["support"], "confidence": r["confidence"], "cases": 400} for r in whole],
    )
    assert not found
    regions = [row for row in measured(by="region") if row["name"] == "specification"]
    mean = sum(row["confidence"] * row["traces"] for row in regions) / 400
    assert mean != pytest.approx(whole[0]["confidence"], abs=1e-7)


@ON_THE_QUICK_ENGINES
def test_worst_rules(report):
    rules = [row for row in measured() if row["kind"] == "rule"]
    rules.sort(key=lambda row: (row["confidence"], row["name"]))
    expected = [{"name": row["name"], "confidence": row["confidence"]} for row in rules]
    assert_same(report("worst_rules"), expected)


@ON_THE_QUICK_ENGINES
def test_worst_cases(report):
    rows = measured(level="trace", measures="confidence,cells", by="region")
    broken = Counter(row["case_id"] for row in rows if row["kind"] == "rule" and row["p10"])
    cases = [
        {key: row[key] for key in ("case_id", "region", "confidence")}
        | {"broken_rules": broken[row["case_id"]]}
        for row in rows
        if row["name"] == "specification"
    ]
    cases.sort(key=lambda row: (round(row["confidence"], 9), -row["broken_rules"], row["case_id"]))
    found = report("worst_cases")
    # Rounding decides between cases of equal confidence.
    assert [r["confidence"] for r in found] == pytest.approx([r["confidence"] for r in cases[:20]])
    by_id = {row["case_id"]: row for row in cases}
    assert_same(found, [by_id[row["case_id"]] for row in found])


@ON_THE_QUICK_ENGINES
def test_compliance_by_month_is_drift(report):
    measures = "confidence,compliance,trace_fitness"
    drift = rconsql.drift(
        orders(), ORDER_RULES, period="month", measures=measures, order="timestamp,activity"
    )
    expected = [
        {
            "start_month": row["period"],
            "cases": row["traces"],
            "violating_cases": round(row["traces"] * (1 - row["trace_fitness"])),
            "confidence": row["confidence"],
            "compliance": row["compliance"],
        }
        for row in drift.to_pylist()
        if row["name"] == "specification"
    ]
    assert_same(report("compliance_by_month"), expected)
