"""From whatever the user calls a specification to its rules."""

import os
from pathlib import Path

from rconsql.errors import RconsqlError
from rconsql.logic.rules import Specification


def read_specification(spec: object) -> Specification:
    if isinstance(spec, Specification):
        return spec
    source = "rules"
    if isinstance(spec, list | tuple):
        text = "\n".join(spec)
    elif isinstance(spec, str | os.PathLike) and os.path.isfile(spec):  # noqa: PTH113
        source, text = str(spec), Path(spec).read_text(encoding="utf-8-sig")
    elif isinstance(spec, str) and any(mark in spec for mark in ("=>", "(", "\n")):
        text = spec
    else:
        raise RconsqlError(f"{spec}: no such file. Check the path of the specification.")
    if source.endswith(".json"):
        from rconsql.specs.janus_json import read

        return read(text, source)
    from rconsql.logic.parsing import parse_specification

    return parse_specification(text, source)
