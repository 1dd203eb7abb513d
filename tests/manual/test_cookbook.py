"""Each rule of the cookbook is kept by the one case under it, and broken by the other."""

import csv
import re
import runpy
import shutil

import pytest

import rconsql
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "cookbook.md").read_text()
RECIPES = re.findall(r"^```rcon\n(.*)\n# Keeps it: +(.*)\n# Breaks it: +(.*)\n```", PAGE, re.M)


def events(case_id, text):
    for minute, event in enumerate(text.split("; ")):
        activity, *details = event.split()
        time = next((each for each in details if "=" not in each), f"2025-01-01T09:{minute:02}")
        attributes = dict(each.split("=") for each in details if "=" in each)
        yield {"case_id": case_id, "activity": activity, "timestamp": time, **attributes}


def test_no_recipe_is_left_out():
    assert len(RECIPES) == PAGE.count("```rcon") == 26


@pytest.mark.parametrize(("rule", "keeping", "breaking"), RECIPES, ids=[r[0] for r in RECIPES])
def test_a_recipe(rule, keeping, breaking, tmp_path):
    rows = [*events("keeps", keeping), *events("breaks", breaking)]
    with (tmp_path / "log.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    result = rconsql.measure(tmp_path / "log.csv", rule, "trace", "counts", no_checks=True)
    cases = {row["case_id"]: row for row in result.to_pylist() if row["kind"] == "rule"}
    assert cases["keeps"]["activations"] > 0
    assert (cases["keeps"]["violations"], cases["breaks"]["violations"]) == (0, 1)


def test_the_example_logs_are_what_their_script_writes(tmp_path):
    runpy.run_path(shutil.copy(ROOT / "datasets" / "make_orders.py", tmp_path), run_name="__main__")
    for name in ("orders.csv", "live_orders.csv"):
        assert (tmp_path / name).read_bytes() == (ROOT / "datasets" / name).read_bytes()


@pytest.mark.filterwarnings("error::rconsql.RconsqlWarning")
def test_the_live_example_has_open_cases_and_gets_no_warning():
    log, rules, config = (ROOT / "datasets" / f"live_orders.{e}" for e in ("csv", "rcon", "toml"))
    whole, *rest = rconsql.measure(log, rules, measures="counts", config=config).to_pylist()
    assert whole["pending"] > 0
    assert all(0 < row["violations"] < row["activations"] / 2 for row in rest)
