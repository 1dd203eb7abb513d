"""A query as a chain of named steps, which a person can read from top to bottom."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Concatenate, ParamSpec

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.dialect import Dialect
from rconsql.compiler.sqltree import Operand

# Above this, constant rows travel as one string: every engine plans thousands of VALUES slowly.
_MOST_VALUES_ROWS = 60
_LONGEST_COMMENT = 300


def _separators() -> Iterator[str]:
    """Characters that mean nothing in a regular expression, which Spark's SPLIT takes."""
    yield from ";,~@#!="
    yield from map(chr, count(0x2460))


class Chain:
    def __init__(self, dialect: Dialect, readable: bool = False) -> None:
        self.dialect = dialect
        self.readable = readable
        """Whether the SQL is for people, and so laid out and commented."""
        self._steps: list[exp.CTE] = []

    def comment(self, words: str) -> str:
        """The words, unable to end the comment or to act on a terminal."""
        if len(words) > _LONGEST_COMMENT:
            words = words[:_LONGEST_COMMENT] + "..."
        shown = "".join(character if character.isprintable() else " " for character in words)
        return shown.replace("*/", "* /").replace("/*", "/ *")

    def add(self, name: str, purpose: str, query: exp.Query) -> str:
        """Append a step and return its name. The number keeps it apart from the user's tables."""
        step = f"s{len(self._steps) + 1}_{name}"
        cte = exp.CTE(this=query, alias=exp.TableAlias(this=q.name(step)))
        cte.comments = [purpose]
        self._steps.append(cte)
        return step

    def unnest(self, name: str, purpose: str, source: str, kept: Sequence[str] = ()) -> str:
        """A step with a row (kept..., item, place) for each element of the source's `items`."""
        return self.add(name, purpose, self.dialect.unnested(source, kept))

    def constants(
        self, name: str, purpose: str, columns: Sequence[str], rows: Sequence[Sequence[str | int]]
    ) -> str:
        """A step that holds these rows."""
        if len(rows) > _MOST_VALUES_ROWS:
            return self._packed(name, purpose, columns, rows)
        tuples = [
            exp.Tuple(expressions=[q.text(v) if isinstance(v, str) else q.sql(v) for v in row])
            for row in rows
        ]
        alias = exp.TableAlias(this=q.name("v"), columns=[q.name(each) for each in columns])
        return self.add(
            name, purpose, q.select(columns, exp.Values(expressions=tuples, alias=alias))
        )

    def _packed(
        self, name: str, purpose: str, columns: Sequence[str], rows: Sequence[Sequence[str | int]]
    ) -> str:
        dialect = self.dialect
        is_text = [isinstance(value, str) for value in rows[0]]
        used = set("".join(str(row[at]) for at, t in enumerate(is_text) if t for row in rows))
        unused = (separator for separator in _separators() if separator not in used)
        between_rows, between_fields = next(unused), next(unused)
        layout = between_fields.join(["%s"] * len(columns))
        packed = between_rows.join([layout % tuple(row) for row in rows])
        items = dialect.fill(dialect.split, q.text(packed), q.text(between_rows))
        step = self.add(f"{name}_text", purpose, q.select([q.named(items, "items")]))
        step = self.unnest(f"{name}_lines", "one row a line of that text", step)
        fields: list[Operand] = []
        for at, column in enumerate(columns):
            field = dialect.fill(dialect.part, "item", q.text(between_fields), at + 1)
            fields.append(q.named(field if is_text[at] else q.cast(field, "INT"), column))
        return self.add(name, "and one column a field", q.select(fields, step))

    def finish(self, query: exp.Select) -> exp.Select:
        """The query, after all the steps."""
        query.set("with_", exp.With(expressions=self._steps))
        return query

    def render(self, query: exp.Select) -> str:
        return self.dialect.render(self.finish(query), pretty=self.readable)


Arguments = ParamSpec("Arguments")


def statement(
    dialect: Dialect,
    build: Callable[Concatenate[Chain, Arguments], exp.Select],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> str:
    """The text, for an engine, of the query that `build` makes."""
    chain = Chain(dialect)
    return chain.render(build(chain, *arguments, **keywords))
