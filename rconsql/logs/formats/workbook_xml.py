"""What a workbook's XML says of a sheet beyond its values, which are all that calamine tells.

Parsing every cell in Python would take several times as long as reading the workbook. So patterns
search for the few cells that matter.
"""

import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from html import unescape
from itertools import count
from typing import Literal

Flaw = Literal["formula", "error"]
"""A formula without a stored result, or an error such as #REF!."""

_BLOCK_BYTES = 1 << 20
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_ATTRIBUTE = r"""\s+(?:\w+:)?(\w+)\s*=\s*("[^"<]*"|'[^'<]*')"""
_ROW = re.compile(rb"<row\b[^<>]*?\sr=.(\d{1,9})")
_CELL = re.compile(rb"<c\b[^<>]*?\sr=.([A-Z]{1,3})(\d{1,9})")
_IS_TEXT = re.compile(rb"<c\b[^<>]*?\st=.[^n]")
_IS_TEXT_RESULT = re.compile(rb"<c\b[^<>]*?\st=.str")
_FORMULA = rb"<f\b[^<>]*+>(?:[^<]*+</f>)?+\s*+"
_ODS_SIGNS = {
    "merged cells, whose value is read in their first row only. Unmerge them": (
        rb'number-rows-spanned="(?!1")'
    ),
    "hidden or filtered rows, which are read too. Delete those that should not count": (
        rb'<table:table-row [^<>]*table:visibility="(?:collapse|filter)'
    ),
    "cells with errors such as #REF!. Mend them": rb':value-type="error"',
}

# Quoted text, an escaped character, padding, a colour or condition, or one character.
_FORMAT_TOKEN = re.compile(r'(?is)"[^"]*"|[\\_*].|\[[^\][]*\]|general|.')
_DIGITS = ("0", "#", "?", "general")


class NumberFormat:
    """A cell's format, which may make a number look like another, or like a code."""

    def __init__(self, code: str) -> None:
        self.code = code
        tokens = _FORMAT_TOKEN.findall(code[:255])  # Excel allows no more.
        # The first section is that of positive numbers.
        tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
        has_condition = any(re.match(r"\[[<>=]", token) for token in tokens)
        self._tokens = [
            token.lower() if token.lower() in _DIGITS else token
            for token in tokens
            if not token.startswith(("_", "*", "["))
        ]
        bare = "".join("#" if t == "general" else t for t in self._tokens if t[0] not in '"\\')
        is_number = bool(re.search("[0#?]", bare)) and not re.search("(?i)[ymdhs]", bare)
        has_text = any(_literal(token).strip() for token in self._tokens if token not in _DIGITS)
        is_scaled = "%" in bare or bool(re.search(r"[0#?],+(?![0#?,])", bare))
        is_whole = is_number and not re.search("[.,%]|[eE][+-]|[?]/", bare)
        looks_like_code = is_whole and (has_text or bare.count("0") > 1)
        self.can_show = looks_like_code and not has_condition
        self.disguises = looks_like_code or (is_number and is_scaled)
        """Rounding, grouping and a currency leave a number recognisable, so they do not count."""

    def shown(self, stored: str) -> str | None:
        """A whole number as the sheet shows it. None where that is not known."""
        if not (self.can_show and stored.isdecimal()):
            return None
        first = next(place for place, token in enumerate(self._tokens) if token in _DIGITS)
        digits, text = stored, ""
        for place, token in reversed(list(enumerate(self._tokens))):
            if token in _DIGITS:
                # The first placeholder takes all digits that are left.
                taken, digits = (digits, "") if place == first else (digits[-1:], digits[:-1])
                text = (taken or ("0" if token == "0" else "")) + text
            else:
                text = _literal(token) + text
        return text.strip()


def _literal(token: str) -> str:
    return token[1:-1] if token.startswith('"') else token.removeprefix("\\")


@dataclass
class SheetNotes:
    """Rows count from 1, and columns from 0."""

    formats: dict[int, dict[int, NumberFormat]] = field(default_factory=dict)
    """By row and column, for the numbers that look unlike their values."""
    flaws: dict[int, dict[int, Flaw]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    counts_from_1904: bool = False
    unplaced: list[str] = field(default_factory=list)
    """What was found in an .ods sheet, whose cells are not located, each with its remedy."""


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((code - 64) * 26**place for place, code in enumerate(letters[::-1]))


def column_letters(column: int) -> str:
    """0 is A."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def sheet_notes(archive: zipfile.ZipFile, sheet: str, columns: Collection[int]) -> SheetNotes:
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in parts:
        return SheetNotes(unplaced=_signs_in_ods(archive, parts["content.xml"], sheet))

    def text_of(part: str) -> str:
        return archive.read(parts[part]).decode(errors="replace") if part in parts else ""

    book, links = text_of("xl/workbook.xml"), text_of("xl/_rels/workbook.xml.rels")
    ids = {tag.get("name"): tag.get("id") for tag in _tags(book, "sheet")}
    targets = {tag.get("Id"): tag.get("Target", "") for tag in _tags(links, "Relationship")}
    part = "xl/" + targets.get(ids.get(sheet), "").lower().lstrip("/").removeprefix("xl/")
    notes = SheetNotes(counts_from_1904=_is_set(book, "date1904"))
    if part in parts:
        formats = _formats_by_style(text_of("xl/styles.xml"))
        search = _Search(notes, columns, formats, _is_set(book, "fullCalcOnLoad"))
        for block in _sheet_blocks(archive, parts[part]):
            search.note(block)
    return notes


def _tags(xml: str, name: str) -> Iterator[dict[str, str]]:
    for tag in re.finditer(rf"<(?:\w+:)?{name}\b(?:{_ATTRIBUTE})*", xml):
        yield {key: unescape(value[1:-1]) for key, value in re.findall(_ATTRIBUTE, tag[0])}


def _is_set(xml: str, flag: str) -> bool:
    return bool(re.search(f"{flag}=.(1|true)", xml))


def _formats_by_style(styles: str) -> dict[bytes, NumberFormat]:
    codes = {tag.get("numFmtId", ""): tag.get("formatCode", "") for tag in _tags(styles, "numFmt")}
    formats = {key: NumberFormat(code) for key, code in (_BUILT_IN_FORMATS | codes).items()}
    # Only the styles between <cellXfs> and </cellXfs> are those of cells.
    of_cells = styles.partition("cellXfs")[2].partition("cellXfs")[0]
    used = (formats.get(tag.get("numFmtId", "")) for tag in _tags(of_cells, "xf"))
    return {b"%d" % style: each for style, each in enumerate(used) if each and each.disguises}


def _blocks(archive: zipfile.ZipFile, part: str, row_end: bytes) -> Iterator[bytes]:
    """The part in pieces that end with a row."""
    pieces: list[bytes] = []
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            rows, end, rest = block.rpartition(row_end)
            if end:
                yield b"".join([*pieces, rows, end])
                pieces = []
            pieces.append(rest)
    yield b"".join(pieces)


def _sheet_blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The sheet's XML as Excel spells it. Others prefix the tags, or omit the cells' places."""
    with archive.open(part) as stream:
        root = re.search(rb"<(\w+:)worksheet", stream.read(2_000))
    prefix, row, columns = root[1] if root else b"", 0, count()

    def with_place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, columns
        if tag[1] == b"row":
            placed = _ROW.match(tag[0])
            row, columns = int(placed[1]) if placed else row + 1, count()
            return tag[0] if placed else b'<row r="%d"%b' % (row, tag[2])
        if placed := _CELL.match(tag[0]):
            columns = count(column_number(placed[1]))
            return tag[0]
        return b'<c r="%b%d"%b' % (column_letters(next(columns)).encode(), row, tag[2])

    lacks_places = False
    for block in _blocks(archive, part, b"</%brow>" % prefix):
        if prefix:
            block = block.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        lacks_places = lacks_places or bool(re.search(rb"<c(?! r=)(?=[\s>/])(?![^<>]*\sr=)", block))
        yield re.sub(rb"<(row|c)\b([^<>]*)", with_place, block) if lacks_places else block


class _Search:
    def __init__(
        self,
        notes: SheetNotes,
        columns: Collection[int],
        formats: dict[bytes, NumberFormat],
        awaits_calculation: bool,
    ) -> None:
        self.notes, self.formats = notes, formats
        self.columns = {column_letters(column).encode(): column for column in columns}
        # Some libraries store 0 for every formula, and ask Excel to calculate on opening.
        placeholder = rb"|<v>0</v>" if awaits_calculation else b""
        self.no_result = re.compile(_FORMULA + rb"(?:</c>|(<v\s*/>|<v></v>)" + placeholder + b")")

    def note(self, block: bytes) -> None:
        notes = self.notes
        for hit in re.finditer(rb"hidden=.(?:1|true)", block):
            if row := _ROW.match(block, block.rfind(b"<", 0, hit.start())):
                notes.hidden_rows.add(int(row[1]))
        for _, _, number, column in self._cells(block, re.compile(rb""" t=["']e["']""")):
            notes.flaws.setdefault(number, {})[column] = "error"
        for hit, start, number, column in self._cells(block, self.no_result):
            if not (hit[1] and _IS_TEXT_RESULT.match(block, start)):  # The result is "".
                notes.flaws.setdefault(number, {})[column] = "formula"
        if self.formats:
            styles = re.compile(rb""" s=["'](%b)["']""" % b"|".join(self.formats))
            for hit, start, number, column in self._cells(block, styles):
                if not _IS_TEXT.match(block, start):
                    notes.formats.setdefault(number, {})[column] = self.formats[hit[1]]

    def _cells(
        self, block: bytes, pattern: re.Pattern[bytes]
    ) -> Iterator[tuple[re.Match[bytes], int, int, int]]:
        """For each hit in a wanted cell: the hit, where its cell starts, the row and the column."""
        for hit in pattern.finditer(block):
            start = block.rfind(b"<", 0, hit.start())
            if (cell := _CELL.match(block, start)) and cell[1] in self.columns:
                yield hit, start, int(cell[2]), self.columns[cell[1]]


def _signs_in_ods(archive: zipfile.ZipFile, part: str, sheet: str) -> list[str]:
    found: set[str] = set()
    current = None
    for block in _blocks(archive, part, b"</table:table-row>"):
        for number, piece in enumerate(block.split(b"<table:table ")):
            if number and (name := re.match(rb'[^<>]*table:name="([^"]*)', piece)):
                current = unescape(name[1].decode(errors="replace"))
            if current == sheet:
                found.update(sign for sign, mark in _ODS_SIGNS.items() if re.search(mark, piece))
    return sorted(found)
