"""What keeps `make quick` quick: fewer random examples, and a mark on the costliest tests."""

import time
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import is_hypothesis_test, settings

SLOW_LIST = Path(__file__).parents[1] / "slow.txt"
_HEADER = "# The tests that `make quick` leaves out for their cost. `make slow-list` writes this.\n"

# A test is slow if it takes more seconds of processor time than these allow together.
_SECONDS_A_TEST = 0.3
_SECONDS_A_CASE = 0.07
_SECONDS_A_RANDOM_TEST = 1.0

_seconds_left = defaultdict(lambda: _SECONDS_A_TEST)


def pytest_addoption(parser):
    parser.addoption("--few-examples", action="store_true", help="a tenth of the random examples")
    parser.addoption("--list-slow", action="store_true", help="write tests/slow.txt; not with -n")


def _name(item):
    return f"{item.parent.nodeid}::{item.originalname}"


def _with_few_examples(test):
    """A profile would not do, since a test's own number of examples overrides it."""
    own = test._hypothesis_internal_use_settings
    # The first example is always the simplest one, so it takes two to try anything.
    fewer = max(own.max_examples // 10, 2)
    test._hypothesis_internal_use_settings = settings(own, max_examples=fewer)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    slow = set(SLOW_LIST.read_text().splitlines())
    for item in items:
        if _name(item) in slow:
            item.add_marker("slow")
    if config.option.few_examples:
        for test in filter(is_hypothesis_test, {item.function for item in items}):
            _with_few_examples(test)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    name, start = _name(item), time.process_time()
    if name not in _seconds_left and is_hypothesis_test(item.function):
        _seconds_left[name] += _SECONDS_A_RANDOM_TEST
    try:
        return (yield)
    finally:
        _seconds_left[name] += _SECONDS_A_CASE - (time.process_time() - start)


def pytest_sessionfinish(session, exitstatus):
    if session.config.option.list_slow and exitstatus == pytest.ExitCode.OK:
        slow = sorted(name for name, seconds in _seconds_left.items() if seconds < 0)
        SLOW_LIST.write_text(_HEADER + "".join(f"{name}\n" for name in slow))
