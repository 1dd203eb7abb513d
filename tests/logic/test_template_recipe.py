"""A template that is added as docs/contributing.md says works in every command."""

import csv
import os
import shutil
import subprocess
import sys
from io import StringIO
from itertools import permutations

import pytest

from tests.conftest import ROOT

LAST_RECORD = '    "NotChainSuccession": Relation("not next", "not previous"),\n'
NEW_RECORDS = """\
    "NotAlternateResponse": Relation("not later in turn", None),
    "Frame": WholeTrace(
        lambda n, a, b: (START, apply("&", a, apply("F", apply("&", b, END)))), implies=("Init",)
    ),
"""
MEANINGS = {
    "NotAlternateResponse": "{0} => !X (!{0} U {1})",
    "Frame": "start => {0} & F ({1} & end)",
}
TRACES = ["abc", "abac", "abc", "aacb", "cba", "cbca", "ac"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Has a log, and a copy of the package with the two templates."""
    folder = tmp_path_factory.mktemp("recipe")
    shutil.copytree(ROOT / "rconsql", folder / "rconsql")
    source = folder / "rconsql" / "logic" / "templates.py"
    assert LAST_RECORD in source.read_text()
    source.write_text(source.read_text().replace(LAST_RECORD, LAST_RECORD + NEW_RECORDS))
    events = [
        f"{case},{activity},2024-01-01 0{hour}:00:00\n"
        for case, trace in enumerate(TRACES)
        for hour, activity in enumerate(trace)
    ]
    (folder / "log.csv").write_text("".join(["case_id,activity,timestamp\n", *events]))
    return folder


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "rconsql", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def measured(folder, rules):
    """The measures of each rule, in order."""
    (folder / "rules.rcon").write_text("\n".join(rules))
    names = ["support", "confidence", "recall", "trace_confidence"]
    options = "--measures", ",".join(names), "--format", "csv"
    rows = csv.DictReader(StringIO(run(folder, "measure", "log.csv", "rules.rcon", *options)))
    return [{name: row[name] for name in names} for row in rows if row["kind"] == "rule"]


def discovered(folder, *options):
    run(folder, "discover", "log.csv", *options, "-o", "found.rcon")
    lines = (folder / "found.rcon").read_text().splitlines()
    return [rule for line in lines if (rule := line.partition("#")[0].strip())]


@pytest.fixture(scope="module")
def expected(folder):
    """The measures of each new rule, from the formula that it stands for."""
    formulas = {
        f"{name}({a}, {b})": meaning.format(a, b)
        for name, meaning in MEANINGS.items()
        for a, b in permutations("abc", 2)
    }
    return dict(zip(formulas, measured(folder, formulas.values()), strict=True))


def test_measure_gives_what_the_formulas_give(folder, expected):
    assert measured(folder, expected) == list(expected.values())


def test_discover_finds_them_beside_the_screened_templates(folder, expected):
    options = "--templates", "all", "--min-trace-confidence", "0.25", "--no-prune"
    found = discovered(folder, *options)
    passing = {rule for rule, row in expected.items() if float(row["trace_confidence"]) >= 0.25}
    assert {rule.partition("(")[0] for rule in passing} == set(MEANINGS)
    assert set(found) & set(expected) == passing != set(expected)
    assert "Response(a, c)" in found


def test_discover_drops_what_they_imply_and_no_more(folder):
    templates = "Init,Frame,NotAlternateResponse,NotChainResponse"
    options = "--templates", templates, "--activities", "a,c", "--min-trace-confidence", "0"
    assert set(discovered(folder, *options)) == {
        f"{name}({a}, {b})" for name in MEANINGS for a, b in ("ac", "ca")
    }


@pytest.mark.parametrize("suffix", [".decl", ".json"])
def test_convert_writes_and_reads_them(folder, suffix):
    rules = "NotAlternateResponse(a, b)\nFrame(b, a)\n"
    (folder / "new.rcon").write_text(rules)
    run(folder, "convert", "new.rcon", f"new{suffix}")
    run(folder, "convert", f"new{suffix}", "back.rcon")
    assert (folder / "back.rcon").read_text() == rules


def test_templates_lists_them(folder):
    listed = " ".join(run(folder, "templates").split())
    for name, meaning in MEANINGS.items():
        assert f"{name}(a, b) {meaning.format('a', 'b')}" in listed
