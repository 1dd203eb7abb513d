"""The file formats of specifications. A new one is a module and a row of FORMATS."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from rconsql.errors import RconsqlError
from rconsql.files import PathLike, write_text
from rconsql.limits import MAX_SPEC_BYTES
from rconsql.logic.rules import Specification

_SNIFFED_CHARACTERS = 1_000_000


class SpecFormat(NamedTuple):
    """`reader` and `writer` name modules of this package, which are imported only when used."""

    extension: str
    signature: str
    """A pattern that gives the format away in a file with another extension."""
    reader: str
    writer: str | None = None

    def read(self, text: str, source: str) -> Specification:
        rules: Specification = import_module(f"{__package__}.{self.reader}").read(text, source)
        return rules

    def write(self, specification: Specification) -> str:
        text: str = import_module(f"{__package__}.{self.writer}").write(specification)
        return text


RCON = SpecFormat(".rcon", "", "rcon", "rcon")

# In the order in which their signatures are tried. Any text may be .rcon.
FORMATS = (
    SpecFormat(".json", r'\A\s*(\[\s*)?\{\s*"[^"]*"\s*:', "janus_json", "janus_json"),
    SpecFormat(".xml", r"\A\s*<", "declare_maps"),
    SpecFormat(".csv", r"(?im)^[^#(\[\n]*[;,\t][ '\"]{0,4}(activation|implying)\b", "minerful_csv"),
    SpecFormat(".decl", r"(?m)^[\w \t-]+\[[^\]\n]*\][ \t]*(\||$)", "decl", "decl_writing"),
    RCON,
)


def by_extension(path: Path) -> SpecFormat | None:
    return next((each for each in FORMATS if each.extension == path.suffix.lower()), None)


def by_content(text: str) -> SpecFormat:
    head = text[:_SNIFFED_CHARACTERS]
    return next(each for each in FORMATS if re.search(each.signature, head))


def check_writable(path: PathLike) -> None:
    """Refuse an extension that names no format we write, before the work that fills the file."""
    _format_for(path)


def write_specification(specification: Specification, path: PathLike) -> None:
    text = _format_for(path).write(specification)
    if len(text.encode()) > MAX_SPEC_BYTES:
        raise RconsqlError(
            f"{path}: the file would pass {MAX_SPEC_BYTES // 1_000_000} MB, which is the limit "
            "for reading it again. Split the specification."
        )
    write_text(path, text)


def _format_for(path: PathLike) -> SpecFormat:
    chosen = by_extension(Path(str(path)))
    if chosen is None or chosen.writer is None:
        writable = ", ".join(sorted(each.extension for each in FORMATS if each.writer))
        raise RconsqlError(
            f"{path}: the extension names no format that rconsql writes rules in. "
            f"End the name in one of {writable}."
        )
    return chosen
