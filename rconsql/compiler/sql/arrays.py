"""From arrays to rows, and constant data in a statement: as a table, or as nested CASEs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from math import ceil
from typing import NamedTuple

from sqlglot import exp

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, Step, select
from rconsql.compiler.sql.tree import Column, Operand, Sql

# Above this, constant rows travel as one string: every engine plans thousands of VALUES slowly.
_MOST_VALUES_ROWS = 60

_LINES, _LINE = Column("all_lines", "ARRAY"), Column("line", "TEXT")
_LINE_NUMBER = Column("line_number", "INT")

_MOST_BRANCHES = 6


def unnest(
    chain: Chain,
    source: Step,
    kept: Sequence[Column],
    arrays: Mapping[Column, Column],
    place: Column,
) -> Query:
    """A row for each `place`, from 1, of some arrays of one length.

    `arrays` says which array each new column is an element of.
    """
    dialect = chain.dialect
    rows = dialect.unnested(source.name, [array.name for array in arrays.values()])
    elements = [
        column.define(q.cast(value, column.type) if dialect.has_untyped_arrays else value)
        for column, value in zip((*arrays, place), rows.expressions, strict=True)
    ]
    query = select(source, [*kept, elements[-1], *elements[:-1]])
    for clause in ("joins", "laterals"):
        query.tree.set(clause, rows.args.get(clause))
    return query


def separators(texts: Iterable[str]) -> Iterator[str]:
    """Characters that none of the texts has. None is special in the patterns of Spark."""
    used = set("".join(texts))
    candidates = (c for some in (";,~@#!=", map(chr, count(0x2460))) for c in some)
    return (candidate for candidate in candidates if candidate not in used)


def constants(
    chain: Chain,
    name: str,
    purpose: str,
    columns: Sequence[Column],
    rows: Sequence[Sequence[str | int]],
) -> Step:
    """A step that holds these rows."""
    if len(rows) > _MOST_VALUES_ROWS:
        return _from_text(chain, name, purpose, columns, rows)
    tuples = [
        exp.Tuple(expressions=[q.text(v) if isinstance(v, str) else q.sql(v) for v in row])
        for row in rows
    ]
    alias = exp.TableAlias(this=q.name("v"), columns=[q.name(each.name) for each in columns])
    return chain.add(name, purpose, select(exp.Values(expressions=tuples, alias=alias), columns))


def _from_text(
    chain: Chain,
    name: str,
    purpose: str,
    columns: Sequence[Column],
    rows: Sequence[Sequence[str | int]],
) -> Step:
    dialect = chain.dialect
    places = [at for at, column in enumerate(columns) if column.type == "TEXT"]
    unused = separators(str(row[at]) for at in places for row in rows)
    between_rows, between_fields = next(unused), next(unused)
    layout = between_fields.join(["%s"] * len(columns))
    text = between_rows.join([layout % tuple(row) for row in rows])
    lines = _LINES.define(dialect.fill(dialect.split, q.text(text), q.text(between_rows)))
    step = chain.add(f"{name}_text", purpose, select(None, [lines]))
    each_line = unnest(chain, step, [], {_LINE: _LINES}, _LINE_NUMBER)
    step = chain.add(f"{name}_lines", "one row a line of that text", each_line)
    fields = []
    for number, column in enumerate(columns, start=1):
        field = dialect.fill(dialect.part, _LINE, q.text(between_fields), number)
        fields.append(column.define(field if column.type == "TEXT" else q.cast(field, column.type)))
    return chain.add(name, "and one column a field", select(step, fields))


class Threshold(NamedTuple):
    start: int
    value: Operand
    """It holds from `start` up to the next threshold."""
    comment: str | None = None


def look_up(key: Operand, first: Operand, thresholds: Sequence[Threshold]) -> Sql:
    """The value of the last threshold that the key has reached, or else `first`.

    The thresholds rise. Nested CASEs need no join, and about 10 comparisons for 200 thresholds.
    """
    if not thresholds:
        return q.sql(first)
    size, branches = ceil(len(thresholds) / _MOST_BRANCHES), []
    for at in reversed(range(0, len(thresholds), size)):
        (start, value, comment), *later = thresholds[at : at + size]
        limit = q.explained(q.sql(start), comment) if comment else start
        branches.append((q.op(key, ">=", limit), look_up(key, value, later)))
    return q.case(*branches, otherwise=first)
