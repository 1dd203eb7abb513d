"""Users' names and values in DuckDB's SQL and in messages."""


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql_text(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def shown(value: object, most: int = 60) -> str:
    """A value as one short line."""
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "...")


def first_line(error: BaseException) -> str:
    """What a library's error says, without the SQL or the advice that it appends."""
    line = str(error).strip().partition("\n")[0][:200].rstrip(".")
    return "".join(character if character.isprintable() else "?" for character in line)
