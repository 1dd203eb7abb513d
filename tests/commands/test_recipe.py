"""The recipe for a command: one new folder, in a copy of the package."""

import pytest

from tests.support.source import ScratchCopy

INIT = """
from rconsql.commands import Command

COMMANDS = [
    Command(
        __name__, "activities", "List a log's activities.", "Measure", "List those of LOG.",
        prints="table",
    ),
]
"""
FUNCTION = '''
from typing import Annotated

import pyarrow as pa

from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import COUNT, Option
from rconsql.present.output import Output


class ActivitiesOptions(LogOptions):
    positional = ("log",)

    first: Annotated[int | None, Option("List only so many.", "N", within=COUNT)] = None


def activities(options: ActivitiesOptions, output: Output) -> pa.Table:
    """The activities of a log."""
    with open_log(options) as log:
        result = pa.table({"activity": sorted(log.activities)[: options.first]})
    return output.show(result, lambda rows, page: " and ".join(row["activity"] for row in rows))
'''


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = ScratchCopy(tmp_path_factory.mktemp("command"))
    folder = copy.package / "commands" / "activities"
    folder.mkdir()
    (folder / "__init__.py").write_text(INIT)
    (folder / "function.py").write_text(FUNCTION)
    (copy.folder / "log.txt").write_text("abc\n")
    (copy.folder / "team.toml").write_text("timezone = 'UTC'\n[activities]\nfirst = 2\n")
    return copy


def test_it_stands_last_under_its_heading(copy):
    _, shown = copy.shell("--help")
    assert "activities List a log's activities. Find where and when:" in shown
    _, shown = copy.shell("activities", "--help")
    assert "[OPTIONS] LOG List those of LOG." in shown and "--first N List only so many." in shown


def test_it_runs_in_the_shell(copy):
    assert copy.shell("activities", "log.txt") == (0, "a and b and c")
    configured = copy.shell("activities", "log.txt", "--config=team.toml", "--format=csv")
    assert configured == (0, 'activity "a" "b"')


def test_it_is_a_function(copy):
    assert copy.python(
        "'activities' in rconsql.__all__",
        "rconsql.activities.__doc__.splitlines()[0]",
        "rconsql.activities('log.txt', first=1)['activity'].to_pylist()",
        "rconsql.activities('log.txt', config='team.toml')['activity'].to_pylist()",
        "rconsql.measure('log.txt', 'Init(a)', config='team.toml').num_rows",
    ) == ["True", "The activities of a log.", "['a']", "['a', 'b']", "2"]
