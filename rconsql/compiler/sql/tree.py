"""Our typed columns, and short constructors for sqlglot trees.

sqlglot's own builders copy their operands and parse strings, which takes seconds for thousands of
rules. These do neither, so a subtree may have several parents and must not be changed once built.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Literal, NamedTuple

from sqlglot import exp

SqlType = Literal[
    "BOOLEAN", "INT", "BIGINT", "DECIMAL(38, 0)", "DOUBLE", "TEXT", "DATE", "ARRAY", "AS GIVEN"
]
"""AS GIVEN is whatever type the user's table has for the value."""

Sql = exp.Expr

_OPERATORS: dict[str, tuple[type[exp.Expr], int]] = {
    "OR": (exp.Or, 1),
    "AND": (exp.And, 2),
    "=": (exp.EQ, 4),
    "!=": (exp.NEQ, 4),
    "<": (exp.LT, 4),
    "<=": (exp.LTE, 4),
    ">": (exp.GT, 4),
    ">=": (exp.GTE, 4),
    "LIKE": (exp.Like, 4),
    "+": (exp.Add, 5),
    "-": (exp.Sub, 5),
    "*": (exp.Mul, 6),
    "/": (exp.Div, 6),
    "%": (exp.Mod, 6),
}
_RANKS = dict(_OPERATORS.values()) | {exp.Not: 3, exp.Is: 4, exp.In: 4, exp.Between: 4}
_RANKS |= {exp.IntDiv: 6, exp.Collate: 4}
_OPPOSITES: dict[type[exp.Expr], type[exp.Expr]] = {
    exp.EQ: exp.NEQ,
    exp.NEQ: exp.EQ,
    exp.LTE: exp.GT,
    exp.GT: exp.LTE,
    exp.LT: exp.GTE,
    exp.GTE: exp.LT,
}
_TIGHTEST = 9
# Engines parse a flat chain into a tree as deep as it is long.
_LONGEST_CHAIN = 50


@dataclass(frozen=True)
class Column:
    """A column of one of our own steps. Its name needs no quotes on any engine."""

    name: str
    type: SqlType

    def define(self, value: "Operand", comment: str | None = None) -> "Definition":
        """`value AS name`, for a select list."""
        return Definition(self, value, comment)

    def prefixed(self, prefix: str) -> "Column":
        return Column(f"{prefix}_{self.name}", self.type)


Operand = exp.Expr | Column | int | float


class Definition(NamedTuple):
    column: Column
    value: Operand
    comment: str | None = None


def name(identifier: str) -> exp.Identifier:
    return exp.Identifier(this=identifier, quoted=False)


def column(identifier: str, table: str | None = None) -> Sql:
    """One of our own columns. These names need no quotes on any engine."""
    return exp.Column(this=name(identifier), table=name(table) if table else None)


def text(value: str) -> Sql:
    return exp.Literal(this=value, is_string=True)


def number(spelling: str) -> Sql:
    return exp.Literal(this=spelling, is_string=False)


def null() -> Sql:
    return exp.Null()


def truth(value: bool) -> Sql:
    return exp.Boolean(this=value)


def sql(operand: Operand) -> Sql:
    if isinstance(operand, Column):
        return column(operand.name)
    if isinstance(operand, int | float):
        return number(repr(operand))
    return operand


def parenthesized(operand: Operand) -> Sql:
    """As a call without a name, because sqlglot gives even the shortest Paren three lines."""
    return call("", operand)


def tight(operand: Operand, rank: int = _TIGHTEST) -> Sql:
    """The operand, in parentheses if it binds more loosely than `rank`."""
    tree = sql(operand)
    return parenthesized(tree) if _RANKS.get(type(tree), _TIGHTEST) < rank else tree


def op(left: Operand, operator: str, right: Operand) -> Sql:
    kind, rank = _OPERATORS[operator]
    # a - b - c needs no parentheses, but (a = b) = c does.
    left_rank = rank + 1 if rank == _OPERATORS["="][1] else rank
    tree = kind(this=tight(left, left_rank), expression=tight(right, rank + 1))
    if kind is exp.Div:
        tree.set("typed", True)  # Or sqlglot adds casts of its own.
    return tree


def fold(operator: str, operands: Sequence[Operand]) -> Sql:
    """The operands joined by an associative operator."""
    while len(operands) > _LONGEST_CHAIN:
        operands = [
            parenthesized(fold(operator, operands[at : at + _LONGEST_CHAIN]))
            for at in range(0, len(operands), _LONGEST_CHAIN)
        ]
    if operator == "OR" and len(operands) > 1:
        # SQL needs no parentheses in `a AND b OR c`, but its readers do.
        operands = [parenthesized(each) if isinstance(each, exp.And) else each for each in operands]
    tree = sql(operands[0])
    for operand in operands[1:]:
        tree = op(tree, operator, operand)
    return tree


def and_(*operands: Operand) -> Sql:
    return fold("AND", operands)


def or_(*operands: Operand) -> Sql:
    return fold("OR", [each for each in operands if not _is_false(each)] or operands[:1])


def not_(operand: Operand) -> Sql:
    tree = sql(operand)
    if isinstance(tree, exp.Is):
        return exp.Is(this=tree.this, expression=exp.Null(), negate=not tree.args.get("negate"))
    opposite = _OPPOSITES.get(type(tree))
    if opposite is None:
        return exp.Not(this=tight(tree))
    return opposite(this=tree.this, expression=tree.expression)


def is_null(operand: Operand) -> Sql:
    return exp.Is(this=tight(operand), expression=exp.Null())


def is_present(operand: Operand) -> Sql:
    return not_(is_null(operand))


def is_in(operand: Operand, members: Sequence[Operand]) -> Sql:
    if len(members) == 1:
        return op(operand, "=", members[0])
    return exp.In(this=tight(operand), expressions=[sql(member) for member in members])


def call(function: str, *arguments: Operand) -> Sql:
    """A function under exactly this name: sqlglot leaves it alone in every dialect."""
    return exp.Anonymous(this=function, expressions=[sql(argument) for argument in arguments])


def count_rows() -> Sql:
    return call("COUNT", exp.Star())


def case(*branches: tuple[Operand, Operand], otherwise: Operand | None = None) -> Sql:
    return exp.Case(
        ifs=[exp.If(this=sql(test), true=sql(value)) for test, value in branches],
        default=None if otherwise is None else sql(otherwise),
    )


def flag(test: Operand) -> Sql:
    """1 where the test is true; 0 where it is false or unknown."""
    return sql(int(test.this)) if isinstance(test, exp.Boolean) else case((test, 1), otherwise=0)


def or_false(test: Operand) -> Sql:
    """The test, false where a missing value leaves it open."""
    return test if isinstance(test, exp.Is) else call("COALESCE", test, truth(False))


def concatenated(texts: Sequence[Sql]) -> Sql:
    return parenthesized(reduce(lambda a, b: exp.DPipe(this=a, expression=tight(b)), texts))


def first_present(values: Sequence[Sql]) -> Sql:
    return values[0] if len(values) == 1 else call("COALESCE", *values)


def _is_true(test: Operand) -> bool:
    return isinstance(test, exp.Boolean) and test.this


def _is_false(test: Operand) -> bool:
    return isinstance(test, exp.Boolean) and not test.this


def count_if(test: Operand) -> Sql:
    if _is_false(test):
        return sql(0)
    return count_rows() if _is_true(test) else call("COUNT", case((test, 1)))


def sum_if(test: Operand, amount: Operand) -> Sql:
    return call("SUM", amount if _is_true(test) else case((test, amount), otherwise=0))


@cache
def _data_type(spelling: str) -> exp.DataType:
    return exp.DataType.build(spelling)


def cast(operand: Operand, data_type: str) -> Sql:
    return exp.Cast(this=sql(operand), to=_data_type(data_type).copy())


def double(operand: Operand) -> Sql:
    return cast(operand, "DOUBLE")


def bigint(operand: Operand) -> Sql:
    return cast(operand, "BIGINT")


def array(items: Iterable[Operand]) -> Sql:
    return exp.Array(expressions=[sql(item) for item in items])


def named(operand: Operand, alias: str | exp.Identifier, comment: str | None = None) -> exp.Alias:
    tree = exp.Alias(this=sql(operand), alias=name(alias) if isinstance(alias, str) else alias)
    if comment:
        tree.comments = [comment]
    return tree


def over(
    function: Sql | None,
    partition: Iterable[Operand] = (),
    order: Sequence[Sql] = (),
    frame: exp.WindowSpec | None = None,
) -> exp.Window:
    return exp.Window(
        this=function,
        partition_by=[sql(key) for key in partition],
        order=exp.Order(expressions=list(order)) if order else None,
        spec=frame,
    )


def frame_before(kind: str, distance: int) -> exp.WindowSpec:
    """From the partition's start up to `distance` before this row, in ROWS or in RANGE.

    A frame that only grows is linear on every engine; one up to UNBOUNDED FOLLOWING is not.
    """
    return exp.WindowSpec(
        kind=kind,
        start="UNBOUNDED",
        start_side="PRECEDING",
        end=sql(distance) if distance else "CURRENT ROW",
        end_side="PRECEDING" if distance else None,
    )


def frame_after(steps: int) -> exp.WindowSpec:
    """From so many rows after this one to the partition's end."""
    return exp.WindowSpec(
        kind="ROWS",
        start=sql(steps) if steps else "CURRENT ROW",
        start_side="FOLLOWING" if steps else None,
        end="UNBOUNDED",
        end_side="FOLLOWING",
    )


def frame_of_steps(steps: Operand, forward: bool) -> exp.WindowSpec:
    """So many rows ahead or behind, without the current one."""
    near, far = sql(1), sql(steps)
    side, start, end = ("FOLLOWING", near, far) if forward else ("PRECEDING", far, near)
    return exp.WindowSpec(kind="ROWS", start=start, start_side=side, end=end, end_side=side)


def frame_of_rows(earlier: Operand) -> exp.WindowSpec:
    """So many rows behind, and the current one."""
    return exp.WindowSpec(
        kind="ROWS", start=sql(earlier), start_side="PRECEDING", end="CURRENT ROW"
    )


def table(identifier: str, alias: str | None = None) -> Sql:
    table_alias = exp.TableAlias(this=name(alias)) if alias else None
    return exp.Table(this=name(identifier), alias=table_alias)


def join(source: Sql, on: Sql | None = None, side: str | None = None) -> exp.Join:
    return exp.Join(this=source, on=on, side=side, kind=None if on else "CROSS")


def everything(source: str | None = None) -> Sql:
    return exp.Column(this=exp.Star(), table=name(source)) if source else exp.Star()


def explained(tree: Sql, comment: str) -> Sql:
    """A tree that was just built, with a comment behind it."""
    tree.comments = [comment]
    return tree


def where(test: Sql) -> exp.Where:
    return exp.Where(this=test)


def select(
    columns: Iterable[Operand],
    source: Sql | None = None,
    *joins: exp.Join,
    where: Sql | None = None,
    group_by: Iterable[Operand] = (),
    order_by: Sequence[Sql] = (),
    limit: int | None = None,
) -> exp.Select:
    query = exp.Select(expressions=[sql(each) for each in columns])
    if source is not None:
        query.from_(source, copy=False)
    if joins:
        query.set("joins", list(joins))
    if where is not None:
        query.set("where", exp.Where(this=where))
    if keys := [sql(key) for key in group_by]:
        query.set("group", exp.Group(expressions=keys))
    if order_by:
        query.set("order", exp.Order(expressions=list(order_by)))
    if limit is not None:
        query.set("limit", exp.Limit(expression=sql(limit)))
    return query
