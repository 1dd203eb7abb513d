"""Wording that messages, tables and pages share. Beside it are the progress line and passwords."""

from collections.abc import Collection

VERSION = "0.1.0"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def shown(value: object, most: int = 60) -> str:
    """A value as one short line."""
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "...")


def listing(names: Collection[str], most: int = 40) -> str:
    quoted = ", ".join(repr(name[:60]) for name in list(names)[:most])
    return f"{quoted} and {len(names) - most} more" if len(names) > most else quoted or "none"


def first_line(error: BaseException) -> str:
    """What a library's error says, without the SQL or the advice that it appends."""
    line = str(error).strip().partition("\n")[0][:200].rstrip(".")
    return "".join(character if character.isprintable() else "?" for character in line)
