"""Stage 1: from a path to the log's bytes or text, however it was packed and encoded.

>>> packed = gzip.compress("case,activity\\n1,Prüfen\\n".encode("utf-16"))
>>> example.show_text("log.csv.gz", packed)
case,activity
1,Prüfen
"""

import glob
import gzip
import io
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.errors import RconsqlError
from rconsql.files import open_input
from rconsql.files.decoding import BLOCK_BYTES, Decoder, marked_encoding
from rconsql.files.sets import extension_of, is_aside, is_clutter
from rconsql.limits import MAX_EXPANSION, MAX_LINE_BYTES, MAX_UNCHECKED_BYTES
from rconsql.logs.context import ReadContext
from rconsql.messages import first_line, listing, shown
from rconsql.options.naming import option

_HEAD_BYTES = 1 << 16
_LINE_BREAK = re.compile(rb"[\r\n]")


class LogFile:
    """A file that can be read as often as needed. Every failure to read it is our own error."""

    def __init__(self, path: Path, context: ReadContext, extensions: Collection[str] = ()) -> None:
        """`extensions` tell the log from the other files in a zip archive."""
        self.path = path
        self.context = context
        self.encoding_remedy = (
            f"name its encoding with {option('encoding')}, such as "
            f"{option('encoding', 'windows-1252')}"
        )
        try:
            mode = path.stat().st_mode
        except (FileNotFoundError, NotADirectoryError, ValueError):
            raise context.error("no such file. Check the path.") from None
        except OSError as error:
            raise context.error(f"cannot open the file ({error.strerror}).") from None
        if not stat.S_ISREG(mode):
            raise context.error("this is a pipe or a device. Save the log as a file first.")
        self.is_gzipped = False
        self._member: zipfile.ZipInfo | None = None
        self._member = self._find_member(extensions)
        with self.open() as stream:
            self.is_gzipped = stream.read(2) == b"\x1f\x8b"
        with self.open() as stream:
            self.head = stream.read(_HEAD_BYTES)
        self.is_all_head = len(self.head) < _HEAD_BYTES

    @property
    def extension(self) -> str:
        return extension_of(self._member.filename if self._member else self.path.name)

    @property
    def is_packed(self) -> bool:
        return self.is_gzipped or self._member is not None

    @property
    def rough_head(self) -> str:
        """The start of the file, decoded well enough to tell formats apart."""
        return self.head.decode(marked_encoding(self.head) or "utf-8", "replace").lstrip("\ufeff")

    def error(self, message: str, place: str | None = None) -> RconsqlError:
        return self.context.error(message, place)

    def note_guess(self, message: str) -> None:
        self.context.warn(message)
        self.context.guessed_encodings[self.context.source] = message

    def _find_member(self, extensions: Collection[str]) -> zipfile.ZipInfo | None:
        with self.open() as stream:
            if stream.read(4) not in (b"PK\3\4", b"PK\5\6"):
                return None
            try:
                archive = zipfile.ZipFile(stream)
            except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
                if self.extension in extensions:
                    return None  # The reader of workbooks has better advice.
                raise self._damaged("zip archive", error) from None
            member = _find_log(archive, extensions, self.context)
            unpacked = sum(each.file_size for each in ([member] if member else archive.infolist()))
            _check_expansion(self.path, unpacked, self.path.stat().st_size, self.context)
            return member

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        packing = "gzip file" if self.is_gzipped else "zip archive"
        try:
            with ExitStack() as stack:
                stream: IO[bytes]
                stream = packed = stack.enter_context(open_input(self.path))
                if self._member:
                    stream = stack.enter_context(zipfile.ZipFile(packed).open(self._member))
                if self.is_gzipped:
                    unpacked = cast(IO[bytes], stack.enter_context(gzip.open(stream)))

                    def check(size: int) -> None:
                        _check_expansion(self.path, size, packed.tell(), self.context)

                    stream = BufferedReader(_Unpacking(unpacked, check))
                yield stream
        except EOFError:
            raise self.error(f"the {packing} is truncated. Download or export it again.") from None
        except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
            if not self.is_packed:
                raise  # It comes from the reader of workbooks, which has its own advice.
            raise self._damaged(packing, error) from None
        except OSError as error:
            raise self.error(f"cannot read the file ({error.strerror}).") from None

    def _damaged(self, packing: str, error: Exception) -> RconsqlError:
        return self.error(
            f"the {packing} is damaged ({first_line(error)}). Download or export it again."
        )

    def blocks(self) -> Iterator[bytes]:
        with self.open() as stream:
            while block := stream.read(BLOCK_BYTES):
                yield block

    def sql_path(self) -> str | None:
        """A literal by which DuckDB reads this file as it is and no other, if there is one."""
        path = str(self.path.absolute())
        if self.is_packed or not path.isprintable():
            return None
        literal = sql_text(glob.escape(path))
        (matches,) = self.context.row(f"SELECT list(file) FROM glob({literal})")
        return literal if [Path(match) for match in matches or ()] == [Path(path)] else None


def _check_expansion(file: Path, unpacked: int, packed: int, context: ReadContext) -> None:
    """The limit is for the whole log, since many small files could otherwise each reach it."""
    context.unpacked[file] = max(unpacked, context.unpacked.get(file, 0))
    if unpacked <= MAX_EXPANSION * packed:
        return
    context.overblown.add(file)
    if sum(context.unpacked[each] for each in context.overblown) > MAX_UNCHECKED_BYTES:
        context.refuse_past_limit(
            f"the log unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is a real log, unpack it first, or save a workbook as CSV."
        )


class _Unpacking(io.RawIOBase):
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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(n.lower().startswith("xl/") or n == "content.xml" for n in archive.namelist())


def _find_log(
    archive: zipfile.ZipFile, extensions: Collection[str], context: ReadContext
) -> zipfile.ZipInfo | None:
    """The one log in the archive. None if the archive is a workbook, which is a log itself."""
    members = archive.infolist()
    if is_workbook(archive):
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


class TextFile(Decoder):
    def __init__(self, file: LogFile) -> None:
        super().__init__(file, file.context.options.encoding)
        self.file = file

    def line_blocks(self) -> Iterator[bytes]:
        """As `blocks`, each ending with a line."""
        rest = b""
        for block in self.blocks():
            first_break = _LINE_BREAK.search(block)
            if len(rest) + (first_break.start() if first_break else len(block)) > MAX_LINE_BYTES:
                raise self.file.context.error(
                    f"the line that starts {shown(rest[:30].decode(errors='replace'))} is longer "
                    f"than the limit of {MAX_LINE_BYTES:,} bytes. Shorten or remove it."
                )
            # A carriage return at the very end may be half of a line break.
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            if end:
                yield rest + block[:end]
                rest = b""
            rest += block[end:]
        if rest:
            yield rest

    def lines(self) -> Iterator[str]:
        """Each line with its line break."""
        for block in self.line_blocks():
            yield from io.StringIO(block.decode(), newline="")

    def line_at(self, offset: int) -> int:
        """The line of the byte at `offset` in `blocks`."""
        line = 1
        for block in self.blocks():
            line += block.count(b"\n", 0, offset) or block.count(b"\r", 0, offset)
            if (offset := offset - len(block)) <= 0:
                break
        return line
