"""Finding a file's encoding, and reading it as text."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from rconsql.logs.log_file import LogFile
from rconsql.logs.quoting import shown
from rconsql.logs.request import MAX_LINE_BYTES

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"'>]*)["']""")
_LINE_BREAK = re.compile(rb"[\r\n]")
_SAMPLE_BYTES = 1 << 15


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def rough_head(file: LogFile) -> str:
    """The start of the file, decoded well enough to tell formats apart."""
    return file.head.decode(marked_encoding(file.head) or "utf-8", "replace").lstrip("\ufeff")


def xml_encoding(file: LogFile) -> str:
    if stated := _stated_encoding(file):
        return stated
    declared = _DECLARATION.match(file.head)
    encoding = _codec(declared[1].decode("latin-1"), file) if declared else "utf-8"
    # Some writers declare UTF-16 and write UTF-8. The declaration was just read as bytes.
    return "utf-8" if encoding.startswith(("utf-16", "utf-32")) else encoding


def text_encoding(file: LogFile) -> str:
    """The encoding of a file of lines. Text that is not UTF-8 is a guess, and a warning says so."""
    if stated := _stated_encoding(file):
        return stated
    for block in _whole_lines(file.blocks(), file):
        if not block.isascii():
            try:
                block.decode()
            except UnicodeDecodeError:
                return _legacy_encoding(file)
            break
    return "utf-8"


def utf8_blocks(file: LogFile, encoding: str) -> Iterator[bytes]:
    """The file as valid UTF-8 without a byte-order mark."""
    decoder = codecs.getincrementaldecoder(encoding)()
    blocks, is_first, number = file.blocks(), True, 0
    try:
        for number, block in enumerate(blocks):  # noqa: B007
            if not (encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]):
                block = decoder.decode(block).encode()
            yield block.removeprefix(codecs.BOM_UTF8) if is_first else block
            is_first = False
        number += 1
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise file.request.error(
            f"the text is not valid {encoding.upper()}. "
            "Name its encoding with --encoding, such as --encoding windows-1252.",
            f"line {_undecodable_line(file, encoding, number)}",
        ) from None


def line_blocks(file: LogFile, encoding: str) -> Iterator[bytes]:
    """As `utf8_blocks`, each ending with a line."""
    return _whole_lines(utf8_blocks(file, encoding), file)


def lines(file: LogFile, encoding: str) -> Iterator[str]:
    """Each line with its line break."""
    for block in line_blocks(file, encoding):
        yield from io.StringIO(block.decode(), newline="")


def count_lines(block: bytes) -> int:
    return block.count(b"\n") or block.count(b"\r")


def _whole_lines(blocks: Iterable[bytes], file: LogFile) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        first_break = _LINE_BREAK.search(block)
        if len(rest) + (first_break.start() if first_break else len(block)) > MAX_LINE_BYTES:
            raise file.request.error(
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


def _stated_encoding(file: LogFile) -> str | None:
    chosen = file.request.options.encoding
    return marked_encoding(file.head) if chosen is None else _codec(chosen, file)


def _codec(name: str, file: LogFile) -> str:
    try:
        "<".encode(name)  # Refuses codecs that are not for text, such as zlib.
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise file.request.error(
            f"unknown encoding {shown(name)}. Give one such as utf-8 or windows-1252 "
            "with --encoding."
        ) from None
    return "utf-8" if found == "utf-8-sig" else found


def _legacy_encoding(file: LogFile) -> str:
    """Windows-1252 if the text makes sense in it. Other code pages are too alike to guess."""
    from charset_normalizer import from_bytes

    words: dict[bytes, None] = {}
    for block in _whole_lines(file.blocks(), file):
        if not block.isascii():
            cells = dict.fromkeys(re.split(rb'[\r\n\t,;|"]+', block))
            words |= {cell[:200]: None for cell in cells if not cell.isascii()}
        if len(words) > 500:
            break
    if any(word.decode(errors="ignore").encode() == word for word in words):
        return "utf-8"  # A mix of encodings: reading it as UTF-8 finds the line to mend.
    sample = b"\n".join(words)[:_SAMPLE_BYTES]
    example = shown(next(iter(words)).decode("cp1252", "replace"))
    # Words in other scripts are all high bytes. Western words have few in a row.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        file.request.warn(
            f"the file is not UTF-8 and is read as Windows-1252, which gives {example}. "
            "If that is wrong, name the encoding with --encoding."
        )
        return "cp1252"
    likeliest = from_bytes(sample).best()
    raise file.request.error(
        "the file is neither UTF-8 nor Windows-1252 text. Name its encoding with --encoding"
        + (f"; it may be {likeliest.encoding}." if likeliest else ".")
    )


def _undecodable_line(file: LogFile, encoding: str, bad_block: int) -> int:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for number, block in enumerate(file.blocks()):
        step = 1 if number == bad_block else len(block)
        for start in range(0, len(block), step):
            try:
                line += decoder.decode(block[start : start + step]).count("\n")
            except UnicodeError:
                return line
    return line
