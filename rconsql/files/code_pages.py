"""Guessing the code page of a log or a specification that is not UTF-8.

A few activity names are too little for statistics, so spelling decides. The same bytes are
"Płatność" in cp1250 and "P³atnoœæ" in cp1252, and only the first is spelled in one alphabet.
"""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from rconsql.messages import shown

_WESTERN = (
    *("äöüß", "àâçéèêëîïôùûœ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "àçèéíïòóú"),
    *("åæøé", "åäöé", "áéíóúýðþæö", "äöõüšž"),
)
_CENTRAL = (
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž"),
    *("áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß"),
)
_CYRILLIC = ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґў", "абвгдђежзијклљмнњопрстћуфхцчџшѓќѕ")
_HEBREW = "".join(map(chr, range(0x5D0, 0x5F5)))
# For each code page, the letters beyond ASCII of each of its languages. The commoner come first.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp1251": _CYRILLIC,
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊ",),
    "cp1255": (_HEBREW,),
    "cp1256": ("".join(map(chr, range(0x621, 0x64B))) + "پچژکگ",),
    "iso8859-2": _CENTRAL,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
    "cp866": _CYRILLIC,
    "cp862": (_HEBREW,),
}
# East Asian code pages keep their everyday characters together, in these ranges of two bytes.
_EVERYDAY = {
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_CELL = re.compile(rb'[^\r\n\t,;"()<>]+')
_PUNCTUATION = re.compile("[\xa0\xad\xb4·«»¿¡®™°€…\u2013\u2014\u2018\u2019“”„\u200e\u200f]")
# Turkish and Hungarian in cp1252 have Icelandic and Portuguese letters, but in the wrong places.
_MISPLACED = re.compile(r"\Bþ|ý.{,20}ý|õ(?!e).{,20}[áéíóú]|[áéíóú].{,20}õ(?!e)")
# Five Hebrew letters have a form that only ends a word.
_FINAL_WITHIN_WORD = re.compile(r"[\u05da\u05dd\u05df\u05e3\u05e5]\w")
_SYMBOLS = "£¥§©±²³µºª¼½¾\xd7•†‡‰¶¤"
_UNDECODABLE = (-1, -1, -1)
_SAMPLE_CELLS = 300
_CELL_BYTES = 200


class Guess(NamedTuple):
    encoding: str
    example: str

    def __str__(self) -> str:
        is_windows = self.encoding.startswith("cp125")
        name = f"Windows-{self.encoding[2:]} ({self.encoding})" if is_windows else self.encoding
        return f"is not UTF-8 and is read as {name}, which gives {shown(self.example)}"


def guess_code_page(data: bytes) -> Guess | None:
    """None if `data` is partly UTF-8, or has bytes that no code page gives a meaning."""
    cells = [cell for cell in dict.fromkeys(_CELL.findall(data)) if not cell.isascii()]
    sample = [_from_first_foreign_word(cell) for cell in cells[:_SAMPLE_CELLS]]
    fits = {page: _fit(sample, page) for page in (*_ALPHABETS, *_EVERYDAY)}
    best = max(fits.values())
    if best[0] >= 0.5:
        page = _break_tie([page for page, fit in fits.items() if fit == best], sample)
    elif fits[page := "cp1252"] == _UNDECODABLE:  # Mere symbols are likeliest in the commonest.
        return None
    # Text in a code page is valid UTF-8 only by accident, and then it still makes sense.
    read = b"".join(sample).decode(errors="replace")
    if best[1] < 1 and len(re.findall("[^\0-\x7f\ufffd]", read)) > read.count("\ufffd"):
        return None
    utf8 = (cell for cell in cells if cell.decode(errors="ignore").encode() == cell)
    if any(_fit([cell], page)[1] < 1 for cell in islice(utf8, _SAMPLE_CELLS)):
        return None
    return Guess(page, sample[0].decode(page, "replace").strip())


def _from_first_foreign_word(cell: bytes) -> bytes:
    """A long cell is cut to a few whole words."""
    if len(cell) <= _CELL_BYTES:
        return cell
    words = cell.split()
    first = next(index for index, word in enumerate(words) if not word.isascii())
    return b" ".join(words[first : first + 10])[: 10 * _CELL_BYTES]


def _fit(cells: list[bytes], page: str) -> tuple[float, float, float]:
    """The shares of the words that fit a mix of the page's languages, any one, and the best one."""
    try:
        text = b"\n".join(cells).decode(page)
    except UnicodeDecodeError:
        return _UNDECODABLE
    if page in _EVERYDAY:
        share = _everyday_share(text, page)
        return share, share, share
    words = {word.decode(page) for word in _WORD.findall(b"\n".join(cells)) if not word.isascii()}
    alphabets = [set(letters + letters.upper()) for letters in _ALPHABETS[page]]
    verdicts = [[_is_spelled_in(word, letters) for letters in alphabets] for word in words]
    by_language = map(sum, zip(*verdicts, strict=True))
    mix = set().union(*alphabets)
    mixed = sum(_is_spelled_in(word, mix) for word in words)
    return mixed / len(words), sum(map(any, verdicts)) / len(words), max(by_language) / len(words)


def _is_spelled_in(word: str, alphabet: set[str]) -> bool:
    if len(parts := _PUNCTUATION.split(word)) > 1:
        is_plain = len(parts) <= 3 and not re.search(r"[a-z][«»¿¡®™°€„][a-z]", word)
        return is_plain and all(_is_spelled_in(part, alphabet) for part in parts)
    foreign = [character for character in word if not character.isascii()]
    if not foreign or (len(word) <= 3 and len(foreign) == 1 and foreign[0] in _SYMBOLS):
        return True
    if (
        not alphabet.issuperset(foreign)
        or _MISPLACED.search(word)
        or _FINAL_WITHIN_WORD.search(word)
    ):
        return False
    # A capital does not follow a small letter, unless both are ASCII, as in "großOrderId".
    for left, right in pairwise(word):
        if left.islower() and right.isupper() and not right.isascii():
            return False
    is_latin = min(foreign) < "\u0250"
    # Accented letters stand among plain ones. Other scripts do not mix with them.
    return len(foreign) < max(len(word), 3) if is_latin else len(foreign) == len(word)


def _everyday_share(text: str, page: str) -> float:
    """One character beside a small Latin letter is an accent that was misread."""
    runs = re.findall(r"([a-z]?)([^\0-\x7f]+)([a-z]?)", text)
    fitting = [
        # These code pages also have a few accented letters of their own.
        (character.isalpha() and character < "\u0250")
        or (
            (len(run) > 1 or not (before or after))
            and bool(re.fullmatch(_EVERYDAY[page], character.encode(page, "replace")))
        )
        for before, run, after in runs
        for character in run
    ]
    # One rare character in twenty is usual.
    return min(1, sum(fitting) / len(fitting) / 0.95)


def _break_tie(pages: list[str], cells: list[bytes]) -> str:
    """Whole scripts, such as Greek and Cyrillic, differ in how often each letter comes."""
    sample = b" ".join(cells)
    is_latin = pages[0] in _ALPHABETS and min(_ALPHABETS[pages[0]][0]) < "\u0250"
    if not is_latin and "cp1255" in pages:
        return "cp1255"  # In another script it would have no capital, and end its words oddly.
    if len(pages) > 1 and not is_latin and pages[0] not in _EVERYDAY:
        from charset_normalizer import from_bytes

        # The library weighs the language only in a sample of some length.
        repeated = b" ".join([sample] * (1 + 200 // len(sample)))
        matches = from_bytes(repeated, cp_isolation=pages)
        return next((match.encoding for match in matches if match.encoding in pages), pages[0])
    return pages[0]
