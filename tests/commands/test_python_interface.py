"""The functions explain themselves, and leave the interpreter as they found it."""

import inspect
import pydoc
import subprocess
import sys
from pkgutil import iter_modules
from types import SimpleNamespace
from typing import Annotated, Literal, get_args

import pyarrow as pa
import pytest
from click.testing import CliRunner

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from rconsql.cli.commands import ShellCommand
from rconsql.cli.main import cli
from rconsql.commands import Command
from rconsql.commands.functions import python_function
from rconsql.commands.measure.options import MeasureOptions
from rconsql.compiler.sql.dialects import DIALECTS, find_dialect
from rconsql.compiler.statements.levels import LEVELS
from rconsql.logs.formats.detection import FORMATS
from rconsql.options.declaring import Option, Options, parameters_of
from tests.conftest import ROOT

LOG = pa.table({"case_id": ["1", "1"], "activity": ["a", "b"]})
FUNCTIONS = [name for name in rconsql.__all__ if name.islower()]


def python(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_shows_and_describes_every_option(name):
    function = getattr(rconsql, name)
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert "**" not in text and " --" not in text.replace("-----", "")
    for each in inspect.signature(function).parameters.values():
        assert each.annotation not in (object, each.empty)
        described = text.partition(f"\n    {each.name} : ")[2].splitlines()[1]
        assert described.startswith(" " * 8) and described.strip()


def test_the_declared_choices_are_those_that_exist():
    declared = parameters_of(MeasureOptions)
    assert set(declared["level"].choices) == set(LEVELS)
    assert set(declared["log_format"].choices) == set(FORMATS)
    dialects = get_args(inspect.signature(rconsql.to_sql).parameters["dialect"].annotation)
    assert {find_dialect(name).name for name in dialects} == set(DIALECTS)


def test_a_type_checker_sees_the_options_and_their_choices(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import rconsql\n"
        "rconsql.measure('log.csv', 'Init(a)', 'trace', date_order='day-first', by=['x'])\n"
        "rconsql.measure('log.csv', 'Init(a)', 'traces')\n"
        "rconsql.drift('log.csv', 'Init(a)', date_order='day')\n"
        "rconsql.report('log.csv', 'Init(a)', 'page.html', shet='x')\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", program]
    found = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout.splitlines()
    assert [line.split(":")[1] for line in found if ": error:" in line] == ["3", "4", "5"]


def test_one_declaration_gives_the_flag_the_help_and_the_check(monkeypatch):
    class Shared(Options):
        work_week: Annotated[
            Literal["short", "long"] | None, Option("The days of work.", "WEEK")
        ] = None

    def plan(options: Shared, output) -> None:
        """Plan the work."""
        got.append(options)

    got = []
    monkeypatch.setitem(sys.modules, "planning.function", SimpleNamespace(plan=plan))
    command = ShellCommand(Command("planning", "plan", "Plan.", "Measure", "Plan the work."))
    assert "The days of work. One of short or long." in CliRunner().invoke(command, "--help").output
    assert CliRunner().invoke(command, "--work-week long").exit_code == 0
    assert got == [Shared(work_week="long")]
    function = python_function(plan)
    assert "work_week : Literal['short', 'long'] | None" in function.__doc__
    with pytest.raises(RconsqlError, match="`work_week` cannot be 'none'"):
        function(work_week="none")


def test_an_error_names_the_keyword_in_python_and_the_flag_in_the_shell():
    with pytest.raises(RconsqlError, match=r"^`fail_under` cannot be 2"):
        rconsql.measure(LOG, "Init(a)", fail_under=2)
    for command, flag in (("measure log.csv", "--fail-under"), ("discover", "--min-support")):
        output = CliRunner().invoke(cli, f"{command} x {flag} 2").output
        assert f"Error: {flag} cannot be 2" in output


@pytest.mark.parametrize(
    ("name", "arguments", "missing"),
    [
        ("to_sql", ["Init(a)"], "1 required positional argument: 'table'"),
        ("measure", [], "2 required positional arguments: 'log' and 'spec'"),
        ("report", [], "3 required positional arguments: 'log', 'spec', and 'output'"),
    ],
)
def test_a_missing_argument_is_told_as_python_tells_it(name, arguments, missing):
    with pytest.raises(TypeError) as caught:
        getattr(rconsql, name)(*arguments)
    assert str(caught.value) == f"{name}() missing {missing}"


def test_the_users_own_text_stays(tmp_path):
    with pytest.raises(RconsqlError, match=r"sales --by region\.csv"):
        rconsql.measure(tmp_path / "sales --by region.csv", "Init(a)")
    with pytest.warns(RconsqlWarning, match="run --where x"):
        rconsql.measure(LOG, 'Init("run --where x")')


def test_a_warning_names_the_keyword_and_points_at_the_callers_line(tmp_path):
    log = tmp_path / "log.csv"
    log.write_bytes("case,activity\n1,Prüfung\n".encode("cp1252"))
    with pytest.warns(RconsqlWarning) as caught:
        line = inspect.currentframe().f_lineno + 1
        rconsql.measure(log, "Init(absent)")
    assert len(caught) > 1 and "with `encoding`, such as encoding='windows-1252'" in str(
        caught[0].message
    )
    assert {(each.filename, each.lineno) for each in caught} == {(__file__, line)}


def test_calls_leave_no_recursion_limit_or_filter_behind():
    python(
        """
import sys, warnings
from concurrent.futures import ThreadPoolExecutor
import pyarrow as pa, rconsql

log = pa.table({"case_id": ["1", "1"], "activity": ["a", "b"]})
measure = rconsql.measure
def ours():
    return [each for each in warnings.filters if "Arrow" in str(each) or "rconsql" in str(each)]
def call(depth):
    try:
        return measure(log, "a => " + "!(b | " * depth + "a" + ")" * depth).num_rows
    except rconsql.RconsqlError:
        return None
sys.setrecursionlimit(400)
with ThreadPoolExecutor(4) as pool:
    assert list(pool.map(call, [1, 120, 500, 2, 120, 1])) == [2, 2, None, 2, 2, 2]
assert sys.getrecursionlimit() == 400 and not ours()
"""
    )


def test_no_function_has_the_name_of_a_module():
    assert not {module.name for module in iter_modules(rconsql.__path__)} & set(FUNCTIONS)
