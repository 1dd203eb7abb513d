"""Every picture of the project decodes. A text replacement across all files can damage one."""

import struct
import zlib
from xml.etree import ElementTree

import pytest

from tests.conftest import ROOT

CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}


def decode_png(data):
    assert data[:8] == b"\x89PNG\r\n\x1a\n"
    chunks, start = {}, 8
    while start < len(data):
        end = start + 8 + int.from_bytes(data[start : start + 4], "big")
        kind = data[start + 4 : start + 8]
        assert zlib.crc32(data[start + 4 : end]).to_bytes(4, "big") == data[end : end + 4], kind
        chunks[kind] = chunks.get(kind, b"") + data[start + 8 : end]
        start = end + 4
    assert kind == b"IEND"
    width, height, depth, colour = struct.unpack(">IIBB", chunks[b"IHDR"][:10])
    # Each row starts with a byte that names one of five filters.
    row = 1 + (width * depth * CHANNELS[colour] + 7) // 8
    pixels = zlib.decompress(chunks[b"IDAT"])
    assert len(pixels) == height * row
    assert max(pixels[::row]) < 5


DECODERS = {".png": decode_png, ".svg": ElementTree.fromstring}
PICTURES = [
    path
    for folder in ROOT.iterdir()
    if not folder.name.startswith(".")
    for path in (folder, *folder.rglob("*"))
    if path.suffix.lower() in (*DECODERS, ".jpg", ".jpeg", ".gif", ".webp")
]


@pytest.mark.parametrize("path", PICTURES, ids=lambda path: path.name)
def test_a_picture_decodes(path):
    DECODERS[path.suffix.lower()](path.read_bytes())


def test_a_damaged_picture_is_found():
    data = (ROOT / "docs" / "report.png").read_bytes()
    assert ROOT / "docs" / "report.png" in PICTURES
    with pytest.raises(AssertionError, match="IDAT"):
        decode_png(data[:5000] + b"abc" + data[5000:])
