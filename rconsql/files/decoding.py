"""From bytes to text, in the same way for logs, specifications, holidays and options.

The encoding is the one that the user names, or else that the first bytes show. Failing both it is
UTF-8, or a guessed code page with a warning.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Protocol

from rconsql.errors import RconsqlError, warn
from rconsql.files import open_input
from rconsql.files.code_pages import guess_code_page
from rconsql.messages import shown

BLOCK_BYTES = 2 << 20
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"'>]*)["']""")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(head: bytes) -> str | None:
    """The code page that an XML declaration names."""
    declared = _DECLARATION.match(head)
    name = declared[1].decode("latin-1") if declared else None
    # Writers declare UTF-16 and write UTF-8, and editors save a file that says UTF-8 as they like.
    return None if name and re.match("(?i)utf[-_]?(8|16|32)", name) else name


class Encoded(Protocol):
    """A file's bytes, and how messages speak of it."""

    @property
    def head(self) -> bytes: ...

    @property
    def encoding_remedy(self) -> str:
        """How the user settles its encoding, as the second half of a sentence."""

    def blocks(self) -> Iterator[bytes]: ...

    def error(self, message: str, place: str | None = None) -> RconsqlError: ...

    def note_guess(self, message: str) -> None: ...


class Decoder:
    def __init__(self, file: Encoded, named: str | None = None) -> None:
        self._file = file
        stated = named or marked_encoding(file.head) or _declared_encoding(file.head)
        self.encoding = stated and self._codec(stated)
        """None while the file does not say, and all that was read of it is ASCII."""

    def blocks(self) -> Iterator[bytes]:
        """The file as valid UTF-8 without a byte-order mark."""
        blocks, number = self._file.blocks(), 0
        if self.encoding is None:
            for block in blocks:
                if not block.isascii():
                    ahead = [block, *islice(blocks, 1)]
                    self.encoding = self._guess(ahead)
                    blocks = chain(ahead, blocks)
                    break
                yield block
                number += 1
        encoding = self.encoding or "utf-8"
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            for block in blocks:
                if not (encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]):
                    block = decoder.decode(block).encode()
                yield block if number else block.removeprefix(codecs.BOM_UTF8)
                number += 1
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise self._refusal(
                f"the text is not valid {encoding.upper()}",
                self._undecodable_line(encoding, number),
            ) from None

    def _refusal(self, cause: str, line: int) -> RconsqlError:
        remedy = self._file.encoding_remedy
        return self._file.error(f"{cause}. {remedy[0].upper()}{remedy[1:]}.", f"line {line}")

    def _codec(self, name: str) -> str:
        try:
            "<".encode(name)  # Refuses codecs that are not for text, such as zlib.
            found = codecs.lookup(name).name
        except (LookupError, ValueError):
            raise self._refusal(f"unknown encoding {shown(name)}", 1) from None
        return "utf-8" if found == "utf-8-sig" else found

    def _guess(self, ahead: list[bytes]) -> str:
        """`ahead` is the first block that is not ASCII, and the next one if there is one."""
        data, is_whole = b"".join(ahead), len(ahead) == 1
        try:
            codecs.getincrementaldecoder("utf-8")().decode(data, final=is_whole)
        except UnicodeDecodeError:
            # A block may end inside a character. A line break or a quote is never part of one.
            cut = data[: max(map(data.rfind, b'\r\n"')) + 1]
            if guess := guess_code_page(data if is_whole or cut.isascii() else cut):
                remedy = self._file.encoding_remedy
                self._file.note_guess(f"the file {guess}. If that is wrong, {remedy}.")
                return guess.encoding
        return "utf-8"  # If that is wrong, decoding fails at the line to mend.

    def _undecodable_line(self, encoding: str, bad_block: int) -> int:
        decoder = codecs.getincrementaldecoder(encoding)()
        line = 1
        for number, block in enumerate(self._file.blocks()):
            step = 1 if number == bad_block else len(block)
            for start in range(0, len(block), step):
                try:
                    line += decoder.decode(block[start : start + step]).count("\n")
                except UnicodeError:
                    return line
        return line


@dataclass(frozen=True)
class _SmallFile:
    path: Path
    data: bytes
    encoding_remedy = "save the file in the encoding UTF-8"

    @property
    def head(self) -> bytes:
        return self.data[:500]

    def blocks(self) -> Iterator[bytes]:
        return (self.data[at : at + BLOCK_BYTES] for at in range(0, len(self.data), BLOCK_BYTES))

    def error(self, message: str, place: str | None = None) -> RconsqlError:
        return RconsqlError(f"{self.path}{', ' + place if place else ''}: {message}")

    def note_guess(self, message: str) -> None:
        warn(f"{self.path}: {message}")


def read_text(path: Path, what: str, most_bytes: int, remedy: str) -> str:
    """A small file as text with plain line ends. `remedy` is for one too large, or binary."""
    try:
        with open_input(path) as stream:
            file = _SmallFile(path, stream.read(most_bytes + 1))
    except FileNotFoundError:
        raise RconsqlError(f"{path}: no such file. Check the path of the {what}.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise RconsqlError(
            f"{path}: cannot read the file ({cause}). Name a {what} that you may read."
        ) from None
    if len(file.data) > most_bytes:
        size = f"{most_bytes // 1_000_000} MB"
        raise file.error(f"larger than {size}, which is the limit for a {what}. {remedy}")
    decoder = Decoder(file)
    if file.data.startswith(_ARCHIVES) or (decoder.encoding is None and b"\0" in file.data):
        line = file.data.count(b"\n", 0, max(file.data.find(b"\0"), 0)) + 1
        raise file.error(
            f"this is binary data (such as a NUL character), not text. {remedy}", f"line {line}"
        )
    # As text, a copy can take four times the memory, so the bytes are tidied first.
    data = b"".join(decoder.blocks()).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a").decode().lstrip("\ufeff")  # DOS ends a file with Ctrl-Z.
