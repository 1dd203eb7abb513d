"""Finding a file's encoding."""

import codecs
import re
from collections.abc import Iterable

from rconsql.logs.log_file import LogFile
from rconsql.logs.quoting import shown

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"'>]*)["']""")
_SAMPLE_BYTES = 1 << 15
# What Western words never look like in Windows-1252: a long run of accented letters, as other
# scripts give; a byte that it does not use; a symbol between letters, as Polish gives.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]"
)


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
    if stated := stated_encoding(file):
        return stated
    declared = _DECLARATION.match(file.head)
    encoding = _codec(declared[1].decode("latin-1"), file) if declared else "utf-8"
    # Some writers declare UTF-16 and write UTF-8. The declaration was just read as bytes.
    return "utf-8" if encoding.startswith(("utf-16", "utf-32")) else encoding


def stated_encoding(file: LogFile) -> str | None:
    """The encoding that --encoding names or the file marks."""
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


def guessed_encoding(file: LogFile, blocks: Iterable[bytes]) -> str:
    """For `blocks` that are not all UTF-8: Windows-1252, with a warning, if they make sense in it.

    Other code pages are too much alike to guess.
    """
    cells = dict.fromkeys(re.split(rb'[\r\n\t,;|"]+', b"".join(blocks)))
    words = [cell for cell in cells if not cell.isascii()]
    if any(word.decode(errors="ignore").encode() == word for word in words):
        return "utf-8"  # A mix of encodings: reading it as UTF-8 finds the line to mend.
    sample = b"\n".join(words)
    if not _NOT_WESTERN.search(sample):
        file.request.warn(
            "the file is not UTF-8 and is read as Windows-1252, which gives "
            f"{shown(words[0].decode('cp1252'))}. "
            "If that is wrong, name the encoding with --encoding."
        )
        return "cp1252"

    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample[:_SAMPLE_BYTES]).best()
    raise file.request.error(
        "the file is neither UTF-8 nor Windows-1252 text. Name its encoding with --encoding"
        + (f"; it may be {likeliest.encoding}." if likeliest else ".")
    )
