"""A specification file as text, whatever its encoding and line ends."""

import re
from pathlib import Path

from rconsql.errors import RconsqlError, warn
from rconsql.limits import MAX_SPEC_BYTES
from rconsql.text_marks import declared_encoding, marked_encoding

_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_CODE_PAGES_OF_ASIA = ("cp932", "gb18030", "cp949", "cp950")
_SAMPLE_BYTES = 20_000
_SYMBOL_IN_WORD = re.compile(r"[A-Za-z][\xa1-\xb3\xb5-\xbf][a-z]")


def read_text(path: Path) -> str:
    data = _read_bytes(path)
    encoding = marked_encoding(data) or declared_encoding(data[:500])
    if data.startswith(_ARCHIVES) or (encoding is None and b"\0" in data):
        line = data.count(b"\n", 0, max(data.find(b"\0"), 0)) + 1
        raise RconsqlError(
            f"{path}, line {line}: this is binary data (such as a NUL character), not text. "
            "Name the log first and the specification second; unpack a compressed specification."
        )
    if encoding in (None, "utf-8"):
        data = data.replace(b"\r\n", b"\n")  # As text, a copy can take four times the memory.
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        guessed = _decode_legacy(data, error.start, path) if encoding is None else None
        if guessed is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise RconsqlError(
                f"{path}, line {line}: the text is not valid {encoding or 'utf-8'}. "
                "Save the file as UTF-8."
            ) from None
        text = guessed
    except (LookupError, UnicodeError):
        raise RconsqlError(
            f"{path}, line 1: unknown encoding {encoding!r}. Save the file as UTF-8."
        ) from None
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SPEC_BYTES + 1)
    except FileNotFoundError:
        raise RconsqlError(f"{path}: no such file. Check the path of the specification.") from None
    except (OSError, ValueError) as error:
        raise RconsqlError(
            f"{path}: cannot read the file ({getattr(error, 'strerror', None) or error}). "
            "Name a specification file that you may read."
        ) from None
    if len(data) > MAX_SPEC_BYTES:
        raise RconsqlError(
            f"{path}: larger than {MAX_SPEC_BYTES // 1_000_000} MB, which is the limit for a "
            "specification. Split it; if it is the log, name it first."
        )
    return data


def _is_damaged_utf8(sample: bytes) -> bool:
    """Text in a code page is valid UTF-8 only here and there, by accident."""
    foreign = [character for character in sample.decode(errors="replace") if character > "\x7f"]
    return 2 * foreign.count("\ufffd") <= len(foreign)


def _likely_code_pages(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    # The library weighs the language only in a sample of some length.
    repeated = b" ".join([sample] * (1 + 200 // len(sample)))
    matches = from_bytes(repeated, cp_isolation=[*_CODE_PAGES, *_CODE_PAGES_OF_ASIA])
    ranked = [name for match in matches for name in match.could_be_from_charset]
    # A few scattered accents fit most code pages, and the Western one is then the likeliest.
    is_scattered = not re.search(rb"[\x80-\xff]{3}", sample)
    ranked.insert(0 if is_scattered else len(ranked), "cp1252")
    return sorted(
        ranked, key=lambda name: bool(_SYMBOL_IN_WORD.search(sample.decode(name, "replace")))
    )


def _decode_legacy(data: bytes, first_foreign_byte: int, path: Path) -> str | None:
    if _is_damaged_utf8(data[max(first_foreign_byte - _SAMPLE_BYTES, 0) :][: 2 * _SAMPLE_BYTES]):
        return None
    start = data.rfind(b"\n", 0, first_foreign_byte) + 1
    start = max(start, first_foreign_byte - 100)
    # Template names and punctuation say nothing about the language: judge the other words alone.
    words = re.split(rb"""[\r\n"',;()<>]""", data[start : start + _SAMPLE_BYTES])
    sample = b" ".join(word for word in words if not word.isascii())
    for encoding in _likely_code_pages(sample):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        example = sample.decode(encoding, "replace").strip()[:40]
        warn(
            f"{path} is not UTF-8, and was read as {encoding}, which gives {example!r}. "
            "If that is wrong, save the file as UTF-8."
        )
        return text
    return None
