"""A message names an option as its reader would give it.

In a message                        In a shell               In Python
option("into")                      --into                   `into`
option("replace")                   --replace                replace=True
option("date_order", "day-first")   --date-order day-first   date_order='day-first'
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Reader(NamedTuple):
    """Who reads the messages of the command that is running."""

    is_python: bool
    options: Mapping[str, tuple[str, object]]
    """By its field, each option's name and default."""


_QUOTES = ("'", '"')
_SHELL = Reader(False, {})
_reader: ContextVar[Reader] = ContextVar("reader", default=_SHELL)


@contextmanager
def addressing(reader: Reader) -> Iterator[None]:
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)


def flag_of(name: str, default: object = None) -> str:
    """`date_order` is `--date-order`, `with_` is `--with`, and `prune` is `--no-prune`."""
    return ("--no-" if default is True else "--") + name.removesuffix("_").replace("_", "-")


def option(field: str, value: str | None = None) -> str:
    """`value` is as a shell takes it. An option of another command is always a flag."""
    reader = _reader.get()
    name, default = reader.options.get(field, (field, None))
    if not (reader.is_python and field in reader.options):
        return " ".join(filter(None, (flag_of(name, default), value)))
    if isinstance(default, bool):
        return f"{name}={not default}"
    if value is None:
        return f"`{name}`"
    return f"{name}={value if value.startswith(_QUOTES) else repr(value)}"


def with_options(text: str) -> str:
    """For text that is written before its reader is known.

    `$into` is `option("into")`, and `$level=trace` is `option("level", "trace")`.
    """
    return re.sub(r"\$(\w+)(?:=(\w+))?", lambda found: option(found[1], found[2]), text)
