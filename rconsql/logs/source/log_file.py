"""The bytes of a log file, whether plain, gzipped or in a zip archive."""

import glob
import gzip
import os
import stat
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import IO, cast

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.errors import RconsqlError
from rconsql.files import open_input
from rconsql.files.decoding import BLOCK_BYTES, marked_encoding
from rconsql.files.sets import extension_of
from rconsql.logs.context import ReadContext
from rconsql.logs.source.archives import Unpacking, check_expansion, find_log
from rconsql.messages.phrases import first_line
from rconsql.options.naming import option

_HEAD_BYTES = 1 << 16


def open_source(log: object, context: ReadContext, extensions: Collection[str]) -> object:
    """A LogFile for a path. A frame needs no opening, and is returned as it is."""
    if isinstance(log, str | os.PathLike):
        return LogFile(Path(os.fsdecode(log)), context, extensions)
    return log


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
            member = find_log(archive, extensions, self.context)
            unpacked = sum(each.file_size for each in ([member] if member else archive.infolist()))
            check_expansion(self.path, unpacked, self.path.stat().st_size, self.context)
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
                        check_expansion(self.path, size, packed.tell(), self.context)

                    stream = BufferedReader(Unpacking(unpacked, check))
                yield stream
        except EOFError:
            raise self.context.error(
                f"the {packing} is truncated. Download or export it again."
            ) from None
        except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
            if not self.is_packed:
                raise  # It comes from the reader of workbooks, which has its own advice.
            raise self._damaged(packing, error) from None
        except OSError as error:
            raise self.context.error(f"cannot read the file ({error.strerror}).") from None

    def _damaged(self, packing: str, error: Exception) -> RconsqlError:
        return self.context.error(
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
