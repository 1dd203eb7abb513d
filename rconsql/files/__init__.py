"""Opening the files that a command reads, and writing files whole or not at all.

Every input is announced with `note_input`, and every output with `check_target`. Whichever of the
two comes second refuses a file that is both, so no command needs a list of its own inputs.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from rconsql.errors import RconsqlError

PathLike = str | os.PathLike[str]


@dataclass
class _Ledger:
    """The files of one command, each under its `_identity`."""

    inputs: set[object] = field(default_factory=set)
    targets: dict[object, Path] = field(default_factory=dict)


_ledger: ContextVar[_Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """The block is one command. A block within it belongs to the same command."""
    token = _ledger.set(_current_ledger())
    try:
        yield
    finally:
        _ledger.reset(token)


def _current_ledger() -> _Ledger:
    return _ledger.get() or _Ledger()


def _identity(path: PathLike) -> object:
    """The same for all names of a file: its links, and its spellings where case does not count."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return os.path.abspath(path)
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)


def _overwritten(target: PathLike) -> RconsqlError:
    return RconsqlError(f"{target} is an input of this command. Write to another file.")


def note_input(path: PathLike) -> None:
    """For a file that a library opens by its name. Others go through `open_input`."""
    ledger, identity = _current_ledger(), _identity(path)
    if identity in ledger.targets:
        raise _overwritten(ledger.targets[identity])
    ledger.inputs.add(identity)


def open_input(path: Path) -> BinaryIO:
    note_input(path)
    return path.open("rb")


def check_target(target: PathLike) -> None:
    """Announce an output before the long work, so that a slip shows at once."""
    ledger, identity = _current_ledger(), _identity(target)
    if identity in ledger.inputs:
        raise _overwritten(target)
    if not os.path.isdir(folder := Path(target).parent):
        raise RconsqlError(f"{target}: the folder {folder} does not exist. Make it first.")
    ledger.targets[identity] = Path(target)


def targets() -> list[Path]:
    """The outputs that have been announced, whether or not they exist yet."""
    return list(_current_ledger().targets.values())


class AlreadyCreatedError(RconsqlError):
    """Another process made the file while we were filling ours."""


def replacing(target: PathLike) -> AbstractContextManager[Path]:
    """Yield a scratch path that takes the place of `target` only if the block succeeds."""
    return _through_scratch(Path(target), os.replace)


def creating(target: PathLike) -> AbstractContextManager[Path]:
    """As `replacing`, but a file that has appeared meanwhile stays: AlreadyCreatedError."""
    return _through_scratch(Path(target), _claim)


def _claim(scratch: Path, final: Path) -> None:
    try:
        try:
            os.link(scratch, final)  # Unlike a rename, this fails if the name is taken.
        except OSError:
            final.touch(exist_ok=False)  # Some file systems have no links.
            scratch.replace(final)
    except FileExistsError:
        raise AlreadyCreatedError(f"{final} was just made by another program. Try again.") from None


@contextmanager
def _through_scratch(path: Path, publish: Callable[[Path, Path], None]) -> Iterator[Path]:
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # A device or a pipe, such as /dev/stdout, cannot be replaced.
            return
        if _identity(path) in _current_ledger().inputs:
            raise _overwritten(path)
        final = path.resolve()
        scratch = final.with_name(f".rconsql-{os.urandom(8).hex()}.tmp{final.suffix}")
        scratch.touch(exist_ok=False)
        try:
            if final.is_file():
                scratch.chmod(final.stat().st_mode)  # A private file stays private.
            yield scratch
            publish(scratch, final)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise RconsqlError(
            f"{path}: cannot write the file ({error.strerror or error}). "
            "Choose a file in an existing folder that you may write to, on a disk with room."
        ) from None


def write_text(target: PathLike, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
