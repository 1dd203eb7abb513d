"""The parts of charts. They need the `report` extra, so check here before importing them."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from rconsql.errors import RconsqlError, missing_extra
from rconsql.files import PathLike, check_target

_LIBRARIES = ("altair", "jinja2", "vl_convert")


def check_file(file: PathLike, what: str, extensions: Sequence[str]) -> None:
    if not isinstance(file, str | os.PathLike):
        raise RconsqlError(f"the output of {what} cannot be {file!r}. Give the path of a file.")
    path = Path(file)
    if path.suffix.lower() not in extensions:
        *others, last = extensions
        raise RconsqlError(
            f"{path}: the extension is not that of {what}. Use {', '.join(others)} or {last}."
        )
    check_target(path)
    check_libraries(what)


def check_libraries(what: str) -> None:
    if not all(find_spec(library) for library in _LIBRARIES):
        raise missing_extra(what, "report")
