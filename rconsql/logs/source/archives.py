"""Finding the log in a zip archive, and refusing a packed file that expands beyond reason."""

import io
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rconsql.files.sets import extension_of, is_aside, is_clutter
from rconsql.limits import MAX_EXPANSION, MAX_UNCHECKED_BYTES
from rconsql.logs.columns.roles import listing
from rconsql.logs.context import ReadContext


def check_expansion(file: Path, unpacked: int, packed: int, context: ReadContext) -> None:
    """The allowance is for the whole log, or many small files could each use it up."""
    all_unpacked, all_packed = context.expansion.add(file, unpacked, packed)
    if all_unpacked > max(MAX_UNCHECKED_BYTES, MAX_EXPANSION * all_packed):
        context.refuse_past_limit(
            f"the log unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is a real log, unpack it first, or save a workbook as CSV."
        )


class Unpacking(io.RawIOBase):
    """An unpacked stream that checks its expansion as it is read: gzip does not say it ahead."""

    def __init__(self, stream: IO[bytes], check: Callable[[int], None]) -> None:
        self._stream, self._check = stream, check

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._check(self._stream.tell())
        buffer[: len(data)] = data
        return len(data)


def find_log(
    archive: zipfile.ZipFile, extensions: Collection[str], context: ReadContext
) -> zipfile.ZipInfo | None:
    """The one log in the archive. None if the archive is a workbook, which is a log itself."""
    members = archive.infolist()
    if any(m.filename.lower().startswith("xl/") or m.filename == "content.xml" for m in members):
        return None
    files = [m for m in members if not m.filename.endswith("/") and not _is_clutter(m.filename)]
    shown = [m for m in files if not any(map(is_aside, PurePosixPath(m.filename).parts))]
    logs = [m for m in shown if extension_of(m.filename) in extensions] or shown
    if not logs:
        raise context.error("the zip archive holds no log. Check the export.")
    if len(logs) > 1:
        raise context.error(
            f"the zip archive holds several files: {listing([m.filename for m in logs])}. "
            "Unpack it, and name the log."
        )
    [log] = logs
    if others := [m.filename for m in files if m is not log]:
        context.warn(
            f"read {log.filename!r} from the zip archive, and left out {listing(others, 3)}. "
            "If those hold events too, unpack it and name the folder."
        )
    is_locked = log.flag_bits & 1
    if is_locked or log.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = "locked with a password" if is_locked else "packed by a method other than Deflate"
        raise context.error(f"the zip archive is {cause}. Unpack it first.")
    return log


def _is_clutter(path: str) -> bool:
    *folders, name = path.split("/")
    return is_clutter(name, is_folder=False) or any(is_clutter(f, is_folder=True) for f in folders)
