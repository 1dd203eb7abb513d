"""Finding a file's encoding."""

import codecs
import re
from collections.abc import Iterable

from rconsql.logs.log_file import LogFile
from rconsql.phrases import shown
from rconsql.text_marks import declared_encoding, marked_encoding

_SAMPLE_BYTES = 1 << 15
# What Western words never look like in Windows-1252: a long run of accented letters, as other
# scripts give; a byte that it does not use; a symbol between letters, as Polish gives.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]"
)


def rough_head(file: LogFile) -> str:
    """The start of the file, decoded well enough to tell formats apart."""
    return file.head.decode(marked_encoding(file.head) or "utf-8", "replace").lstrip("\ufeff")


def xml_encoding(file: LogFile) -> str:
    if stated := stated_encoding(file):
        return stated
    declared = declared_encoding(file.head)
    return "utf-8" if declared is None else _codec(declared, file)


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
