"""Marks each test with what it needs, as in `pytest -m postgres`, and keeps those marks true.

The marks follow from the names that a test, its fixtures and their helpers use. Where that is not
enough, write the mark by hand. A test that starts a process or an engine without its mark fails.
"""

import inspect
import sys
from functools import cache
from types import CodeType, ModuleType

import pytest

ENGINES = {"postgres", "spark", "clickhouse", "bigquery", "snowflake", "trino", "dbt"}
"""All but DuckDB, whose mark a test has if it has none of these."""
WITH_PROCESSES = {"postgres", "spark", "snowflake", "dbt", "browser", "subprocess"}

# The fixtures, helpers and packages that call for a mark.
_SIGNS = {f"{engine}_warehouse": engine for engine in ENGINES} | {
    "postgres_server": "postgres",
    "spark_session": "spark",
    "chdb": "clickhouse",
    "trino_query_parser": "trino",
    "dbt_build": "dbt",
    "playwright": "browser",
    "subprocess": "subprocess",
    "multiprocessing": "subprocess",
    "nbclient": "subprocess",
}
_PROCESS_STARTS = {"subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn"}

_may_start_processes = True


def marks_of(item):
    return {mark.name for mark in item.iter_markers()}


def _names_in(code):
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _package(value):
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return str(name).partition(".")[0]


def _body(function):
    """The function as it was written, without its decorators."""
    if hasattr(function, "hypothesis"):
        function = function.hypothesis.inner_test
    return inspect.unwrap(function)


@cache
def _uses(function):
    """The names and packages that one function uses, and the tests' own helpers among them."""
    names, scope = _names_in(function.__code__), function.__globals__
    values = [scope[name] for name in names if name in scope]
    for value in values:  # The list grows by the members of our modules and classes.
        if _package(value) == "tests" and isinstance(value, ModuleType | type):
            members = vars(value).items()
            is_class = isinstance(value, type)
            values += [v for name, v in members if callable(v) and (is_class or name in names)]
    helpers = [_body(v) for v in values if callable(v) and _package(v) == "tests"]
    return {name.partition(".")[0] for name in names} | set(map(_package, values)), helpers


@cache
def _needs(function):
    """The marks that a function calls for, by itself or through any helper."""
    reached, marks = [_body(function)], set()
    for each in reached:  # The list grows as helpers turn up.
        if inspect.isfunction(each):
            names, helpers = _uses(each)
            marks.update(_SIGNS[name] for name in names & _SIGNS.keys())
            reached += [helper for helper in helpers if helper not in reached]
    return marks


def _derived_marks(item):
    definitions = item._fixtureinfo.name2fixturedefs.values()
    functions = [item.function, *(each.func for several in definitions for each in several)]
    # The fixture `warehouse` asks for its engine only when it runs.
    warehouse = item.callspec.params.get("warehouse") if hasattr(item, "callspec") else None
    fixtures = {*item.fixturenames, f"{warehouse}_warehouse"}
    marks = {_SIGNS[name] for name in fixtures & _SIGNS.keys()}
    marks = marks.union(*(_needs(each) for each in functions if _package(each) == "tests"))
    return marks if ENGINES & (marks | marks_of(item)) else {*marks, "duckdb"}


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_collection_modifyitems(items):
    """As a wrapper, this runs before anything selects by marks."""
    for item in items:
        for mark in sorted(_derived_marks(item) - marks_of(item)):
            item.add_marker(mark)
    return (yield)


def _refuse_unmarked_process(event, _arguments):
    if event in _PROCESS_STARTS and not _may_start_processes:
        pytest.fail("This test starts a process. Mark it with @pytest.mark.subprocess.")


sys.addaudithook(_refuse_unmarked_process)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    global _may_start_processes
    _may_start_processes = bool(marks_of(item) & WITH_PROCESSES)
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown():
    """The last test also stops the servers of all others."""
    global _may_start_processes
    _may_start_processes = True
    return (yield)


@pytest.fixture(autouse=True)
def _refuse_unmarked_engine(request):
    """An engine that an earlier test started needs no new process, so its fixture is the sign."""
    yield
    used = {_SIGNS[name] for name in request.fixturenames if name in _SIGNS}
    for mark in used - marks_of(request.node):
        pytest.fail(f"This test uses {mark}. Mark it with @pytest.mark.{mark}.")
