"""Decides from a database's catalog whether a result may replace a table."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlglot
from sqlglot import exp
from sqlglot.optimizer.scope import traverse_scope

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.engines.engine import TableName, holds_the_log, is_no_table
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Quoted
from rconsql.options.naming import option

Rows = Callable[[str], list[Sequence[Any]]]

_ANY_SCHEMA = ""


def check_replaceable(dialect: Dialect, rows: Rows, target: TableName, log: TableName) -> None:
    """Follow the log through its views, down to tables that hold their own rows.

    A name whose schema is not known stands for all that have it in any schema, because refusing
    too much is the safe mistake.
    """
    whole_target, whole_log = (_completed(dialect, rows, name) for name in (target, log))
    if _may_be_one(whole_log, whole_target):
        raise holds_the_log(target)
    pending, seen = [whole_log], {whole_log}
    while pending:
        name = pending.pop()
        for schema, is_table, definition in _entries(dialect, rows, name) or [("", False, "")]:
            sources = set() if is_table else _sources(dialect, definition or "")
            if sources is None:
                raise RconsqlError(
                    f"the catalog does not show what {_shown(name)!r} reads, so the log may "
                    f"depend on {_shown(target)!r}. Drop that table yourself, or give "
                    f"{option('into')} another name."
                )
            is_near = dialect.warehouse.views_read_neighbours
            place = (*name[:-2], Quoted(schema) if is_near else _ANY_SCHEMA)
            for source in sources:
                whole = _within(place, source)
                if _may_be_one(whole if is_near else source, whole_target):
                    raise holds_the_log(target)
                if whole not in seen:
                    seen.add(whole)
                    pending.append(whole)
    if not all(is_table for _, is_table, _ in _entries(dialect, rows, whole_target)):
        raise is_no_table(target)


def _shown(name: TableName) -> str:
    return ".".join(filter(None, name))


def _within(place: TableName, name: TableName) -> TableName:
    """The name, with the leading parts that it lacks taken from the place."""
    return (*place[: max(0, len(place) + 1 - len(name))], *name)


def _completed(dialect: Dialect, rows: Rows, name: TableName) -> TableName:
    """The name as the session reads it. It stays short if a search path leads elsewhere."""
    ask = dialect.warehouse.current_place
    if ask is None:
        return name
    [place] = rows(ask)
    whole = _within(tuple(map(Quoted, place)), name) if all(place) else name
    return whole if _entries(dialect, rows, whole) else name


def _may_be_one(first: TableName, second: TableName) -> bool:
    parts = zip(reversed(first), reversed(second), strict=False)
    return all(a.lower() == b.lower() or _ANY_SCHEMA in (a, b) for a, b in parts)


def _entries(dialect: Dialect, rows: Rows, name: TableName) -> list[Sequence[Any]]:
    warehouse = dialect.warehouse
    within = [dialect.render(dialect.identifier(p)) for p in name[: -warehouse.catalog_depth] if p]
    place = ".".join([*within, "INFORMATION_SCHEMA"])
    found = rows(warehouse.catalog.format(place=place, name=dialect.render(q.text(name[-1]))))
    return [entry for entry in found if _may_be_one((entry[0],), name[:-1])]


def _sources(dialect: Dialect, definition: str) -> set[TableName] | None:
    """The tables and views that a view reads. None if it may read others, as through a function."""
    try:
        tree = sqlglot.parse_one(definition, read=dialect.name)
    except sqlglot.errors.SqlglotError:
        return None
    query = tree.expression if isinstance(tree, exp.Create) else tree
    if not isinstance(query, exp.Query) or query.find(exp.TableFromRows):
        return None
    sources = set()
    for scope in traverse_scope(query):
        for source in scope.sources.values():
            if isinstance(source, exp.Table):
                if not isinstance(source.this, exp.Identifier):
                    return None
                sources.add(tuple(part.name for part in source.parts))
    return sources
