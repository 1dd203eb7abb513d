"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rconsql.errors import RconsqlError

PathLike = str | os.PathLike[str]


def check_folder(target: PathLike) -> None:
    """Refuse, before the long work, a file that has no folder to go in."""
    folder = Path(target).parent
    if not os.path.isdir(folder):
        raise RconsqlError(f"{target}: the folder {folder} does not exist. Make it first.")


@contextmanager
def replacing(target: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `target` only if the block succeeds."""
    path = Path(target)
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # A device or a pipe, such as /dev/stdout, cannot be replaced.
            return
        final = path.resolve()
        scratch = final.with_name(f".{final.stem}.{os.getpid()}.tmp{final.suffix}")
        scratch.touch()
        try:
            if final.is_file():
                scratch.chmod(final.stat().st_mode)  # A private file stays private.
            yield scratch
            scratch.replace(final)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise RconsqlError(
            f"{path}: cannot write the file ({error.strerror or error}). "
            "Choose a file in an existing folder that you may write to."
        ) from None


def write_text(target: PathLike, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
