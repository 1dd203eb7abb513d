"""The examples in the README and the manual run, and what the manual states is so."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rconsql import limits
from rconsql.compiler.measures import arithmetic
from rconsql.compiler.measures.catalogue import PROBABILISTIC
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("*/README.md")), *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]


def examples(page):
    return re.findall(r"^```(sh|console|python)\n(.*?)^```", page.read_text(), re.M | re.S)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_examples(page, tmp_path, request):
    folder = tmp_path / "project"
    for needed in ("datasets", "sql"):
        shutil.copytree(ROOT / needed, folder / needed)
    if any("../shared" in code for _, code in examples(page)):
        (tmp_path / "shared").symlink_to(request.getfixturevalue("shared"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        environment = os.environ | {"PATH": path, "COLUMNS": "80"}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)
        return done

    for language, code in examples(page):
        if language == "python":
            run(sys.executable, "-c", code)
        elif language == "sh":
            run("bash", "-eo", "pipefail", "-c", code)
        else:
            command, _, output = code.removeprefix("$ ").partition("\n")
            done = run("bash", "-eo", "pipefail", "-c", command)
            if output.startswith("Warning: "):  # The page wraps it, as a terminal would.
                assert (done.stderr + done.stdout).split() == output.split()
            else:
                assert done.stdout == output


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "code", page.read_text())
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("## Docs")[2]
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in table] == []


def test_the_manual_has_each_measure_as_it_is_computed():
    page = (ROOT / "docs" / "measures.md").read_text()
    for measure in PROBABILISTIC:
        row = f"| `{measure.name}` | `{measure.formula}` | {measure.low:g} to {measure.high:g} |"
        assert row in page


LIMIT_ROWS = {
    "MAX_RULES": "Rules",
    "MAX_FORMULA_DEPTH": "Nesting of a formula",
    "MAX_RULE_LENGTH": "Characters in a rule's line",
    "MAX_SPEC_BYTES": "File size",
    "MAX_SPEC_LINES": "Lines of a",
    "MAX_JSON_MARKS": "Commas and opening brackets",
    "MAX_KEY_PARTS": "Parts of a key",
    "MAX_SIDE_FILE_LINES": "A file of holidays",
    "MAX_CLOSED_DAYS": "One range",
    "MAX_VALUE_BYTES": "One value",
    "MAX_LINE_BYTES": "One line",
    "MAX_COLUMNS": "Columns",
    "MAX_SHEET_CELLS": "The span",
    "MAX_EXPANSION": "Expansion",
    "MAX_UNCHECKED_BYTES": "Unpacked size",
    "MAX_PACKED_TEXT_BYTES": "A gzipped or zipped text log",
    "MAX_IDS_IN_RANGES": "Ids that R's ranges",
    "MAX_SEVERITY": "A severity",
    "MAX_XML_DEPTH": "Nesting of XML",
    "MAX_CANDIDATES": "Candidate rules",
    "MAX_JOINED_ROWS": "Pairs of events in one case",
    "_LONGEST_FORMULA": "The formula of a measure",
}


def test_the_manual_has_each_limit_in_its_own_row_and_no_other():
    page = (ROOT / "docs" / "limits.md").read_text()
    rows = re.findall(r"^\| (.*?) \| (\d+(?:[,.]\d+)*)", page, re.M)
    values = {key: value for key, value in vars(limits).items() if key.startswith("MAX_")}
    values["_LONGEST_FORMULA"] = arithmetic._LONGEST_FORMULA
    assert values.keys() == LIMIT_ROWS.keys()
    assert len(rows) == len(values)
    for key, start in LIMIT_ROWS.items():
        stated = [number for subject, number in rows if subject.startswith(start)]
        assert stated == [f"{values[key]:,}"], key
