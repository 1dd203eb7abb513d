"""The errors and the warning that rconsql raises."""

import errno
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rconsql.messages import passwords

OUR_FAULT = "This is a fault in rconsql, not in your input. Please report it, with the command."
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""How a write fails on a full disk, over a quota, or over the limit of `ulimit -f`."""


class RconsqlError(Exception):
    """Bad input. The message names the place, the cause and the remedy."""


class ThresholdError(RconsqlError):
    """A confidence is below `fail_under` or `fail_rule_under`.

    `confidence` is that of the whole specification, `result` holds what was measured, and `failed`
    has the confidence of each rule or specification that fell short, by its name.
    """

    def __init__(
        self,
        message: str,
        confidence: float | None = None,
        result: Any = None,
        failed: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(message)
        self.confidence, self.result, self.failed = confidence, result, dict(failed or {})


class RconsqlWarning(UserWarning):
    """The result stands, but something in the input deserves a look."""


# The packages whose frames can lie between a user's call and a warning.
_NOT_THE_CALLER = ("rconsql", "contextlib", "functools")


def warn(message: str) -> None:
    """The warning points at the line that called rconsql."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        level, frame = level + 1, frame.f_back
    warnings.warn(passwords.masked(message), RconsqlWarning, stacklevel=level)


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Puts the place before the message of an error from code that does not know it."""
    try:
        yield
    except RconsqlError as error:
        raise RconsqlError(f"{place}: {error}") from None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name; empty if none is."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold()[:200], by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def missing_extra(purpose: str, extra: str) -> RconsqlError:
    return RconsqlError(
        f"{purpose} needs the '{extra}' extra. Install rconsql with it: "
        f"pip install '.[{extra}]' in a clone of the project."
    )
