"""New columns that build on one another, stacked in as few steps as that allows.

A SELECT cannot read its own new columns. So for `F O a`, "an a came earlier" is a column of the
first layer, and "a later event has that" is one of the second.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, Words, extend
from rconsql.compiler.sql.tree import Definition, Sql, SqlType


class Layered(NamedTuple):
    """An expression over the columns of the first `level` layers."""

    sql: Sql
    level: int = 0


def derived(sql: Sql, *inputs: Layered) -> Layered:
    return Layered(sql, max((each.level for each in inputs), default=0))


class Naming(NamedTuple):
    """How a new column is called and explained. See `Chain.new_column`."""

    pattern: str
    type: SqlType
    about: Words
    meaning: Words | None = None


class Layers:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._known: dict[Hashable, Layered] = {}
        self._definitions: dict[int, list[Definition]] = defaultdict(list)
        self._windows: dict[int, dict[str, exp.Window]] = defaultdict(dict)
        self.after_first_layer: Callable[[Step], Step] = lambda step: step
        """Adds steps whose columns count as those of the first layer."""

    def column(self, key: Hashable, naming: Naming, define: Callable[[], Layered]) -> Layered:
        """The column so named for `key`. The first call defines it, a layer above its inputs."""
        key = naming.pattern, key
        if key not in self._known:
            value, chain = define(), self._chain
            column = chain.new_column(naming.pattern, naming.type, naming.about)
            comment = chain.comment(naming.meaning) if naming.meaning else None
            self._definitions[value.level + 1].append(column.define(value.sql, comment))
            self._known[key] = Layered(q.sql(column), value.level + 1)
        return self._known[key]

    def in_first_layer(self, definition: Definition) -> None:
        """Add a column whose name is fixed, unless it is there."""
        if definition.column not in self._known:
            self._definitions[1].append(definition)
            self._known[definition.column] = Layered(q.sql(definition.column), 1)

    def name_window(self, level: int, name: str, define: Callable[[], exp.Window]) -> None:
        """Let the columns of a layer say `OVER name`."""
        if name not in self._windows[level]:
            self._windows[level][name] = define()
            self._windows[level][name].set("this", q.name(name))

    def stack(self, source: Step, name: str, purpose: str) -> Step:
        """Add the layers to the chain, on top of `source`."""
        for level in sorted({1, *self._definitions}):
            if definitions := self._definitions[level]:
                layer = extend(source, definitions)
                layer.tree.set("windows", list(self._windows[level].values()) or None)
                source = self._chain.add(name, purpose, layer)
                purpose = "the same, where it builds on the step before"
            if level == 1:
                source = self.after_first_layer(source)
        return source
