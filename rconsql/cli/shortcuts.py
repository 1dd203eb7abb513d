"""Shortens the start and the end of our own process. A program that imports rconsql is left alone.

Each trick here must buy about 50 ms on the example. docs/performance.md has the figures.
"""

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rconsql.commands import all_commands

# These can bring in a driver, a chart library or other commands, which may need numpy.
_FLAGS_WITH_NUMPY = {"--db", "--plot", "--config"}


@contextmanager
def quick_start(arguments: Sequence[str]) -> Iterator[None]:
    # Importing and compiling make many objects that live to the end, so seeking cycles is wasted.
    gc.set_threshold(500_000)
    _hide_numpy(arguments)
    status: object = None
    # The first handler to be registered runs last, after those of the libraries.
    atexit.register(lambda: _leave(status))
    try:
        yield
    except SystemExit as ending:
        status = ending.code
        raise


def _leave(status: object) -> None:
    """End the process before the interpreter takes every module apart."""
    if isinstance(status, int):
        with suppress(OSError, ValueError, AttributeError):  # A stream may be closed or missing.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)


def _hide_numpy(arguments: Sequence[str]) -> None:
    """pyarrow imports numpy and pandas wherever they are installed, and works as well without."""
    command = all_commands().get(arguments[0] if arguments else "")
    flags = {argument.partition("=")[0] for argument in arguments}
    if command and not command.needs_numpy and flags.isdisjoint(_FLAGS_WITH_NUMPY):
        # Python takes None here to mean that the module is not installed. Then pandas fails to
        # load, too. It is not hidden in this way, as pyarrow would take the None for the module.
        sys.modules.setdefault("numpy", None)  # type: ignore[arg-type]
