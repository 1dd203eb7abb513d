"""The recipe for an option: one new field of `measure`, in a copy of the package."""

import ast

import pytest

import rconsql
from tests.support.source import ScratchCopy

IMPORTS = "from typing import Annotated\nfrom rconsql.options.declaring import COUNT, Option\n"
FIELD = """
    most_tries: Annotated[int, Option("How often to try $into.", "N", within=COUNT)] = 3
"""
REFUSAL = "cannot be 0. Give a whole number from 1."


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = ScratchCopy(tmp_path_factory.mktemp("option"))
    file = copy.package / "commands" / "measure" / "options.py"
    text = file.read_text()
    [options] = [n for n in ast.parse(text).body if getattr(n, "name", "") == "MeasureOptions"]
    lines = text.splitlines(keepends=True)
    lines.insert(options.end_lineno, FIELD)
    file.write_text(IMPORTS + "".join(lines))
    (copy.folder / "log.csv").write_text("case_id,activity,timestamp\n1,a,2024-01-01 10:00:00\n")
    (copy.folder / "none.toml").write_text("most-tries = 0\n")
    (copy.folder / "five.toml").write_text("[measure]\nmost_tries = 5\n")
    return copy


def test_the_flag_has_its_help_and_its_range(copy):
    _, shown = copy.shell("measure", "--help")
    assert "--most-tries N How often to try --into. By default 3." in shown
    refused = copy.shell("measure", "log.csv", "Init(a)", "--most-tries", 0)
    assert refused == (2, f"Error: --most-tries {REFUSAL}")


def test_the_keyword_has_its_docstring_its_range_and_its_key(copy):
    parameter, docstring, rows, by_keyword, by_file = copy.python(
        "inspect.signature(rconsql.measure).parameters['most_tries']",
        "rconsql.measure.__doc__",
        "rconsql.measure('log.csv', 'Init(a)', most_tries=5).num_rows",
        "rconsql.measure('log.csv', 'Init(a)', most_tries=0)",
        "rconsql.measure('log.csv', 'Init(a)', config='none.toml')",
    )
    assert (parameter, rows) == ("most_tries: int = 3", "2")
    assert "\nmost_tries : int, default 3\n    How often to try `into`.\n" in docstring
    assert by_keyword == f"`most_tries` {REFUSAL}"
    assert by_file == f"none.toml: 'most-tries' {REFUSAL}"


def test_incremental_watches_it_and_an_older_table_stays_valid(copy):
    database = copy.folder / "log.duckdb"
    rconsql.load(copy.folder / "log.csv", database)
    options = {"db": str(database), "level": "trace", "into": "kept", "incremental": "timestamp"}
    rconsql.measure("events", "Init(a)", **options)  # This package has no such option.

    def refresh(**more):
        return f"rconsql.measure('events', 'Init(a)', **{options | more})['refreshed_cases'][0]"

    found = copy.python(
        refresh(),
        refresh(most_tries=3),
        refresh(most_tries=5),
        refresh(most_tries=5, replace=True),
        refresh(config="five.toml"),
        refresh(),
    )
    outcomes = [text.split("What changed: ")[-1].partition(".")[0] for text in found]
    assert outcomes == ["0", "0", "`most_tries`", "1", "0", "`most_tries`"]
    flags = [f"--{name}={value}" for name, value in options.items()]
    status, said = copy.shell("measure", "events", "Init(a)", *flags, "--most-tries=4")
    assert status == 2 and "What changed: --most-tries." in said
