"""Tells whoever listens what the long work is busy with. The command line listens."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def announce(stage: str) -> None:
    if (listen := listener.get()) is not None:
        listen(stage)
