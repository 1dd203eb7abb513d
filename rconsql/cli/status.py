"""Standard error: messages, and a progress line while a terminal waits."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from itertools import cycle
from typing import TextIO

import click

from rconsql.messages import progress
from rconsql.messages.passwords import masked
from rconsql.present.table import printable

_QUIET_SECONDS = 0.5


class _ProgressLine:
    def __init__(self) -> None:
        self.progress = progress.Progress()
        self.lock = threading.Lock()
        self._drawn = False

    def erase(self) -> None:
        if self._drawn:
            click.echo("\r\x1b[K", err=True, nl=False)
            self._drawn = False

    def run(self, done: threading.Event) -> None:
        started = time.monotonic()
        for spinner in cycle("|/-\\"):
            if done.wait(0.1):
                return
            elapsed = time.monotonic() - started
            with self.lock:
                if (state := str(self.progress)) and elapsed > _QUIET_SECONDS:
                    line = f"{spinner} {elapsed:.0f} s  {printable(masked(state))}"
                    width = shutil.get_terminal_size().columns - 1
                    click.echo(f"\r\x1b[K{line[:width]}", err=True, nl=False)
                    self._drawn = True


_line = _ProgressLine()


def end_progress() -> None:
    """Take the progress line away until the next stage begins."""
    with _line.lock:
        _line.progress.stage = ""
        _line.erase()


def say(message: str) -> None:
    with _line.lock:
        _line.erase()
        try:
            click.echo(masked(message), err=True)
        except OSError:
            discard(sys.stderr)  # The exit status still tells how it went.


def discard(stream: TextIO) -> None:
    """Give up a stream that takes no more. Python would try it again at exit, and complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def showing_progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()
    token = progress.watched.set(_line.progress)
    # The thread needs our context to know the passwords.
    threading.Thread(target=copy_context().run, args=[_line.run, done], daemon=True).start()
    try:
        yield
    finally:
        done.set()
        end_progress()
        progress.watched.reset(token)


@contextmanager
def tolerating_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        discard(sys.stdout)  # The reader, such as `head`, has all it wants.
