"""The bytes of a log file, whether gzipped or not."""

import glob
import gzip
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.logs.request import Request
from rconsql.phrases import first_line

BLOCK_BYTES = 2 << 20
_HEAD_BYTES = 1 << 16


class LogFile:
    """A file that can be read as often as needed. Every failure to read it is our own error."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path = path
        self.request = request
        try:
            mode = path.stat().st_mode
        except (FileNotFoundError, NotADirectoryError, ValueError):
            raise request.error("no such file. Check the path.") from None
        except OSError as error:
            raise request.error(f"cannot open the file ({error.strerror}).") from None
        if stat.S_ISDIR(mode):
            raise request.error("this is a folder. Name the log file in it.")
        if not stat.S_ISREG(mode):
            raise request.error("this is a pipe or a device. Save the log as a file first.")
        self.is_gzipped = False
        with self.open() as stream:
            self.is_gzipped = stream.read(2) == b"\x1f\x8b"
        with self.open() as stream:
            self.head = stream.read(_HEAD_BYTES)
        self.is_all_head = len(self.head) < _HEAD_BYTES

    @property
    def extension(self) -> str:
        name = self.path.name.lower().removesuffix(".gz")
        return Path(name).suffix

    @contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        try:
            with gzip.open(self.path) if self.is_gzipped else self.path.open("rb") as stream:
                yield stream
        except EOFError:
            raise self.request.error(
                "the gzip file is truncated. Download or export it again."
            ) from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self.request.error(
                f"the gzip file is damaged ({first_line(error)}). Download or export it again."
            ) from None
        except OSError as error:
            raise self.request.error(f"cannot read the file ({error.strerror}).") from None

    def blocks(self) -> Iterator[bytes]:
        with self.open() as stream:
            while block := stream.read(BLOCK_BYTES):
                yield block

    def sql_path(self) -> str | None:
        """A literal by which DuckDB reads this file as it is and no other, if there is one."""
        path = str(self.path.absolute())
        if self.is_gzipped or not path.isprintable():
            return None
        literal = sql_text(glob.escape(path))
        (matches,) = self.request.row(f"SELECT list(file) FROM glob({literal})")
        return literal if [Path(match) for match in matches or ()] == [Path(path)] else None
