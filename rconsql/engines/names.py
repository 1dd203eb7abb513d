"""Table names as users type them."""

import re

from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Quoted
from rconsql.messages.passwords import may_hold_password
from rconsql.options.addresses import misplaced_address

_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`][^.]*'


def parse_table_name(text: str) -> tuple[str, ...]:
    """The parts of `table`, `schema.table` or `catalog.schema.table`, each perhaps quoted."""
    if may_hold_password(text):
        raise misplaced_address(text)
    if "\0" in text or not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", text):
        raise RconsqlError(
            f"{text!r} is not a table name. Write table, schema.table or "
            "catalog.schema.table, with double quotes around a part that holds a dot."
        )
    return tuple(
        Quoted(part[1:-1].replace(part[0] * 2, part[0])) if part[0] in '"`' else part
        for part in re.findall(_PART, text)
    )
