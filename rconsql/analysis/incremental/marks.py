"""The comment that says with which settings a table was made, and that a state is its own."""

import json
from collections.abc import Iterable
from uuid import uuid4

from rconsql.analysis.incremental.settings import COLUMNS, Settings
from rconsql.compiler.sql import tree as q
from rconsql.compiler.statements.incremental import FORMAT
from rconsql.engines.engine import Engine, TableName
from rconsql.engines.refreshing import MARK, Transaction, state_of
from rconsql.errors import RconsqlError

_OUR_FORMAT = f"{MARK}{FORMAT}: "
_ANEW = "Add --replace to measure all cases anew, or give --into another name."


def write_marks(
    engine: Engine, transaction: Transaction, target: TableName, settings: Settings, types: str
) -> None:
    # The id pairs the two tables, even if others with their names are renamed or restored.
    mark = _OUR_FORMAT + json.dumps({"id": uuid4().hex, "settings": dict(settings), "types": types})
    text = engine.dialect.render(q.text(mark))
    for table in (target, state_of(target)):
        transaction.execute(f"COMMENT ON TABLE {engine.quoted(table)} IS {text}")


def check_marks(
    transaction: Transaction, target: TableName, settings: Settings, types: str
) -> bool:
    """Refuse a table that a refresh with these settings and types of columns would leave wrong.

    Returns whether the table knows its types. One from an older release does not.
    """
    name, mark = ".".join(target), transaction.mark(target)
    if mark is None:
        raise RconsqlError(f"the table {name} exists, and --incremental did not make it. {_ANEW}")
    if not mark.startswith(_OUR_FORMAT):
        raise RconsqlError(f"the table {name} has the format of a later rconsql. {_ANEW}")
    if transaction.mark(state_of(target)) != mark:
        raise RconsqlError(
            f"the state of {name}, in {'.'.join(state_of(target))}, is gone or belongs to another "
            f"table. {_ANEW}"
        )
    stored = json.loads(mark.removeprefix(_OUR_FORMAT))
    changed = [
        setting
        for setting, digest in settings.items()
        if stored["settings"].get(setting) != digest
        or (setting == COLUMNS and stored.get("types", types) != types)
    ]
    if changed:
        raise made_otherwise(target, changed)
    return "types" in stored


def made_otherwise(target: TableName, changed: Iterable[str]) -> RconsqlError:
    return RconsqlError(
        f"the table {'.'.join(target)} was made with other settings. "
        f"What changed: {'; '.join(changed)}. {_ANEW}"
    )
