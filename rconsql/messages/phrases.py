"""Wording that messages, tables and pages share."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def shown(value: object, most: int = 60) -> str:
    """A value as one short line."""
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "...")


def first_line(error: BaseException) -> str:
    """What a library's error says, without the SQL or the advice that it appends."""
    line = str(error).strip().partition("\n")[0][:200].rstrip(".")
    return "".join(character if character.isprintable() else "?" for character in line)
