"""What the long work is busy with, and how far it is. The command line watches."""

from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Part = TypeVar("Part")


class Progress:
    """Reads as "Measuring 9 rules, part 2 of 5, 40%". Empty between stages."""

    stage = ""
    part = ""
    percent = ""
    """How far the running statement is. Nobody knows how long the later ones will take."""

    def __str__(self) -> str:
        return self.stage and ", ".join(filter(None, (self.stage, self.part, self.percent)))


watched: ContextVar[Progress | None] = ContextVar("watched", default=None)


def announce(stage: str) -> None:
    if progress := watched.get():
        progress.stage = stage


def announce_percent(percent: float | None) -> None:
    if progress := watched.get():
        progress.percent = "" if percent is None else f"{int(percent)}%"


def announced_parts(parts: Sequence[Part]) -> Iterator[Part]:
    progress = watched.get() or Progress()
    try:
        for number, part in enumerate(parts, 1):
            progress.part = f"part {number:,} of {len(parts):,}"
            yield part
    finally:
        progress.part = ""
