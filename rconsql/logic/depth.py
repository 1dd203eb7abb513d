"""The limit on how deeply a rule may nest."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_FORMULA_DEPTH
from rconsql.logic.conditions import Derived, Operation
from rconsql.logic.formulas import Compound, Condition, pause_formulas
from rconsql.logic.rules import Constraint, Reactive

_FRAMES = 40 * MAX_FORMULA_DEPTH
_lock = threading.Lock()
_limits_found: list[int] = []
"""The recursion limit that each running block found. The first is the program's own."""


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Walking a formula takes several frames a level, more than Python allows by default.

    All threads share one limit, so the last block to end puts it back.
    """
    with _lock:
        _limits_found.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_limits_found[-1], _FRAMES))
    try:
        yield
    finally:
        with _lock:
            found = _limits_found.pop()
            # Any other limit was set by the program, and stays.
            if not _limits_found and sys.getrecursionlimit() == _FRAMES:
                sys.setrecursionlimit(found)


def too_deep(place: str) -> RconsqlError:
    return RconsqlError(
        f"{place}: the rule nests deeper than {MAX_FORMULA_DEPTH} levels, which is the limit. "
        "Split it into several."
    )


def _children(node: object) -> tuple[object, ...]:
    match node:
        case Compound():
            return (*node.operands, *pause_formulas(node.bound))
        case Operation():
            return node.operands
        case Derived():
            return tuple(node.parts)
        case Condition():
            return (node.expression,)
        case Reactive():
            return (node.activator, node.target)
        case Constraint():
            return (*node.parameters, node.correlation, *pause_formulas(node.bound))
    return ()


def check_depth(root: Reactive | Constraint | Condition, place: str) -> None:
    level = list(_children(root))
    for _ in range(MAX_FORMULA_DEPTH + 1):
        level = [child for node in level for child in _children(node)]
        if not level:
            return
    raise too_deep(place)
