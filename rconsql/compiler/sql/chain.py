"""A statement as a chain of named steps, and the SELECTs that lead from one step to the next."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Concatenate, NamedTuple, ParamSpec

from sqlglot import exp

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.capacity import checked_text
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.readable import Names, comment_text, drop_unused_columns, identifier_part
from rconsql.compiler.sql.tree import Column, Definition, Operand, Sql, SqlType

Item = Column | Definition | exp.Alias
"""In a select list: a column to keep, a new one, or one of the result under the user's name."""

Words = Callable[[], str]
"""Text for people. It is worded only when needed, as thousands of rules would take seconds."""

Keeper = Callable[[str], tuple[str, ...]]
"""Gives the name of a temporary table with a query's rows. It runs each query only once."""


@dataclass(frozen=True)
class Step:
    """A named subquery of a WITH clause."""

    name: str
    columns: tuple[Column, ...]
    keys: tuple[Column, ...]
    """The columns that say what a row is about. Later stages carry them along."""

    def __contains__(self, column: Column) -> bool:
        return column in self.columns

    def __getitem__(self, column: Column) -> Sql:
        """The column with the step's name before it, for a join whose two sides both have it."""
        return q.column(column.name, self.name)

    def keyed(self, keys: Iterable[Column]) -> "Step":
        return replace(self, keys=tuple(keys))

    def keys_without(self, *columns: Column) -> tuple[Column, ...]:
        return tuple(key for key in self.keys if key not in columns)


class Join(NamedTuple):
    step: Step
    on: Sql | None = None
    """None pairs each row with every row of the step."""
    side: str | None = None


def join_on(column: Column, left: Step, right: Step) -> Join:
    return Join(right, q.op(left[column], "=", right[column]))


@dataclass(frozen=True)
class Query:
    """A SELECT that has no name yet. `Chain.add` makes a step of it."""

    tree: exp.Query
    columns: tuple[Column, ...]
    keys: tuple[Column, ...]
    sources: tuple[Step, ...]


def _spelled(item: Item) -> Sql:
    if isinstance(item, Definition):
        return q.named(item.value, item.column.name, item.comment)
    return q.sql(item)


def _column_of(item: Item) -> Column:
    if isinstance(item, exp.Alias):
        return Column(item.alias, "AS GIVEN")
    return item.column if isinstance(item, Definition) else item


def _qualified(tree: exp.Select, items: Sequence[Item], sources: Sequence[Step]) -> exp.Select:
    """The SELECT, with the step's name before each column that could be taken for another.

    In `SUM(events) AS events, MAX(events)`, ClickHouse would read the second as the new column.
    """
    new = {_column_of(item).name.lower() for item in items if not isinstance(item, Column)}
    owners: dict[str, str] = {}
    doubtful = set()
    for source in sources:
        for column in source.columns:
            if column.name in owners or column.name in new:
                doubtful.add(column.name)
            owners.setdefault(column.name, source.name)
    if not doubtful:
        return tree
    tree = tree.copy()  # Its parts may stand in other steps too.
    for found in list(tree.find_all(exp.Column)):
        if found.name in doubtful and not found.table:
            found.set("table", q.name(owners[found.name]))
            if found.parent is tree:
                found.replace(q.named(found.copy(), found.name))
    return tree


def select(
    source: Step | exp.Expr | None,
    items: Iterable[Item],
    *joins: Join,
    where: Sql | None = None,
    group_by: Iterable[Operand] = (),
    order_by: Sequence[Sql] = (),
    limit: int | None = None,
    keep_all: bool = False,
) -> Query:
    """The items from a step or the user's table. Its keys are those it groups by, or keeps."""
    items, group_by = list(items), list(group_by)
    sources = [step for step in (source, *(j.step for j in joins)) if isinstance(step, Step)]
    columns, listed = tuple(map(_column_of, items)), [_spelled(item) for item in items]
    if keep_all:
        columns = (*sources[0].columns, *columns)
        listed.insert(0, q.everything(sources[0].name if joins else None))
    if sources:
        offered = {column for step in sources for column in step.columns}
        missing = [item for item in items if isinstance(item, Column) and item not in offered]
        assert not missing, f"{sources[0].name} has no {missing}"
    tree = q.select(
        listed,
        q.table(source.name) if isinstance(source, Step) else source,
        *(q.join(q.table(join.step.name), join.on, join.side) for join in joins),
        where=where,
        group_by=group_by,
        order_by=order_by,
        limit=limit,
    )
    offered_keys = group_by or (sources[0].keys if sources else ())
    keys = tuple(key for key in offered_keys if isinstance(key, Column) and key in columns)
    return Query(_qualified(tree, items, sources), columns, keys, tuple(sources))


def extend(
    source: Step, items: Iterable[Item] = (), *joins: Join, where: Sql | None = None
) -> Query:
    """All of the step's columns, and these too."""
    return select(source, items, *joins, where=where, keep_all=True)


def group(
    source: Step,
    keys: Iterable[Column],
    items: Iterable[Item],
    *joins: Join,
    where: Sql | None = None,
) -> Query:
    """A row for each value of the keys, with these aggregates."""
    keys = list(dict.fromkeys(keys))
    return select(source, [*keys, *items], *joins, where=where, group_by=keys)


def union_all(queries: Sequence[Query]) -> Query:
    first, tree = queries[0], queries[0].tree
    for query in queries[1:]:
        assert query.columns == first.columns
        tree = exp.Union(this=tree, expression=query.tree, distinct=False)
    return replace(first, tree=tree, sources=tuple(s for each in queries for s in each.sources))


class Chain:
    def __init__(
        self, dialect: Dialect, readable: bool = False, keeper: Keeper | None = None
    ) -> None:
        self.dialect, self._keeper = dialect, keeper
        self.readable = readable
        """Whether the SQL is for people, and so has layout, comments and telling names."""
        self.may_store_steps = True
        """Whether the engine may store a step that is read twice. Filters stop at such a one."""
        self.steps: list[Step] = []
        self._queries: dict[str, tuple[str, Query]] = {}
        self._step_names, self._column_names = Names(), Names()
        self._stored: dict[str, bool] = {}
        self._attributes: set[str] = set()
        """The columns that hold values of the user's attributes."""

    @property
    def stores_steps(self) -> bool:
        """Whether `store` is sure to be obeyed."""
        return self.may_store_steps and self.dialect.materializes_steps

    def table(self, parts: tuple[str, ...]) -> exp.Table:
        """The user's table, as `e`. No later step gets its name, as that would hide it."""
        self._step_names.reserve(parts[-1])
        return self.dialect.table(parts, "e")

    def new_column(self, pattern: str, sql_type: SqlType, about: Words) -> Column:
        """A column named after what it is about: "later_{}" and "Pay" give `later_pay`."""
        part = identifier_part(about()) if self.readable else "x"
        column = Column(self._column_names.unique(pattern.format(part)), sql_type)
        if sql_type == "AS GIVEN":
            self._attributes.add(column.name)
        return column

    def comment(self, words: Words) -> str | None:
        return comment_text(words()) if self.readable else None

    def add(self, name: str, purpose: str, query: Query) -> Step:
        if any(column.name == name for column in query.columns):
            name += "_rows"  # BigQuery would take the column's name for the whole row.
        step = Step(self._step_names.unique(name), query.columns, query.keys)
        self.steps.append(step)
        self._queries[step.name] = purpose, query
        return step

    def store(self, step: Step, trimmed: bool = True) -> None:
        """Ask the engine to work the step out once for all its readers.

        It may then compute all its columns. Finding the unused ones takes long in a huge statement.
        """
        self._stored[step.name] = trimmed

    def keep(self, step: Step, columns: Iterable[Column]) -> Step:
        """A step with these columns. With a keeper, all statements that have it share its rows."""
        if self._keeper is None:
            return step
        columns = list(columns)
        table = self._keeper(self.render(select(step, columns)))
        rows = select(self.table(table), columns)
        return self.add(f"kept_{step.name}", "from an earlier statement", rows).keyed(step.keys)

    def finish(self, result: Query) -> exp.Select:
        """The result, after the steps that it reads. Any others are left out."""
        reads = Counter(source.name for source in result.sources)
        needed = []
        for name, (purpose, query) in reversed(self._queries.items()):
            if reads[name]:
                # A step that is not stored passes each of its readers on to its sources.
                is_stored = self.may_store_steps and not (reads[name] > 1 and self._is_scan(query))
                for source in query.sources:
                    reads[source.name] += 1 if is_stored else reads[name]
                # `keep` finishes a part of the chain, whose other readers may need more columns.
                tree = query.tree.copy() if self._keeper else query.tree
                step = exp.CTE(this=tree, alias=exp.TableAlias(this=q.name(name)))
                step.comments = [purpose]
                is_told = not is_stored or name in self._stored
                if reads[name] > 1 and is_told and self.dialect.materializes_steps:
                    step.set("materialized", is_stored)
                needed.append(step)
        assert isinstance(result.tree, exp.Select)
        if self.readable or any(reads[name] > 1 and trim for name, trim in self._stored.items()):
            drop_unused_columns(result.tree, needed)
        result.tree.set("with_", exp.With(expressions=needed[::-1]) if needed else None)
        if self.dialect.partition_key:
            self._partition_by_no_double(result.tree, self.dialect.partition_key)
        return result.tree

    def _is_scan(self, query: Query) -> bool:
        """Whether it only passes a table's rows on. Reading those anew is quicker than a copy."""
        tree = query.tree
        if not isinstance(tree, exp.Select) or tree.args.get("group") or tree.args.get("limit"):
            return False
        if tree.find(exp.Window) or any(
            j.args.get("on") and not j.side for j in tree.args.get("joins", ())
        ):
            return False
        return not query.sources or self._is_scan(self._queries[query.sources[0].name][1])

    def _partition_by_no_double(self, tree: exp.Select, snippet: str) -> None:
        """Any attribute may be a double. Case ids stay as they are, so that filters pass them."""
        for window in list(tree.find_all(exp.Window)):
            keys = [
                self.dialect.fill(snippet, key)
                if isinstance(key, exp.Column) and key.name in self._attributes
                else key
                for key in window.args.get("partition_by") or ()
            ]
            window.set("partition_by", keys)

    def render(self, result: Query) -> str:
        """The text of the statement, unless its engine would refuse it."""
        return checked_text(self.dialect, self.finish(result), pretty=self.readable)


Arguments = ParamSpec("Arguments")


def statement(
    dialect: Dialect,
    build: Callable[Concatenate[Chain, Arguments], Query],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> str:
    """The text, for an engine, of the query that `build` makes."""
    chain = Chain(dialect)
    return chain.render(build(chain, *arguments, **keywords))
