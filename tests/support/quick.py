"""What keeps `make quick` quick: fewer random examples, and a mark on the costliest tests."""

import time
from collections import Counter
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import is_hypothesis_test, settings

SLOW_LIST = Path(__file__).parents[1] / "slow.txt"
_HEADER = "# The tests that `make quick` leaves out for their cost. `make slow-list` writes this.\n"

# Two cores get through so many seconds of processor time, and their start, in about 75 s.
_BUDGET_SECONDS = 110
# The tests that give most for their time come first. Each case of a test has the worth 1.
_WORTH_OF_A_TEST, _WORTH_OF_A_RANDOM_TEST = 4, 20

_seconds, _worth = Counter(), Counter()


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
    if name not in _worth:
        is_random = is_hypothesis_test(item.function)
        _worth[name] = _WORTH_OF_A_RANDOM_TEST if is_random else _WORTH_OF_A_TEST
    try:
        return (yield)
    finally:
        _worth[name] += 1
        _seconds[name] += time.process_time() - start


def pytest_sessionfinish(session, exitstatus):
    if session.config.option.list_slow and exitstatus == pytest.ExitCode.OK:
        names = sorted(_seconds, key=lambda name: _seconds[name] / _worth[name])
        so_far = zip(names, accumulate(map(_seconds.get, names)), strict=True)
        slow = sorted(name for name, seconds in so_far if seconds > _BUDGET_SECONDS)
        SLOW_LIST.write_text(_HEADER + "".join(f"{name}\n" for name in slow))
