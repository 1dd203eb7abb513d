"""What can differ between SQL engines, and how a statement is spelled for one.

A snippet is SQL in its own dialect, with `_1`, `_2` and so on for its operands. It is parsed and
printed in that one dialect, so nothing rests on sqlglot's translation between dialects.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import sqlglot
from sqlglot import exp

from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.readable import laid_out
from rconsql.compiler.sql.tree import Operand, Sql
from rconsql.compiler.sql.warehouse import Warehouse
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Quoted

BITS = 62
"""How many flags fit a signed 64-bit integer, with room to spare."""

_DOLLAR_IN_NAME = "$\0{"
_BACKTICK_IN_NAME = "\ud800"  # No valid text holds half a pair, and sqlglot leaves it alone.


@cache
def _parsed(snippet: str, dialect: str) -> Sql:
    return sqlglot.parse_one(snippet, read=dialect)


def _folded(name: str) -> str:
    """The name as Snowflake stores it: in upper case, unless it is written in quotes."""
    if quoted := re.fullmatch(r'"([^"]+)"', name):
        return quoted[1]
    return name.upper() if name.isascii() and name.isidentifier() and name.islower() else name


def _respell_huge_integers(tree: Sql, spelling: str) -> None:
    """Beyond the 38 digits of a decimal, they become doubles."""
    for literal in tree.find_all(exp.Literal):
        digits = literal.name.lstrip("-")
        if not literal.is_string and digits.isdigit() and int(digits) >= 2**63:
            literal.set("this", (spelling if len(digits) <= 38 else "{}e0").format(literal.name))


def _end_patterns_strictly(tree: Sql) -> None:
    for match in tree.find_all(exp.RegexpLike):
        if match.expression.name.endswith("$"):
            match.set("expression", q.text(match.expression.name[:-1] + r"\z"))


@dataclass(frozen=True, repr=False)
class Dialect:
    name: str
    """Its name for users and for sqlglot."""
    title: str
    warehouse: Warehouse = field(compare=False)
    microseconds: str
    """A time as whole microseconds since 1970."""
    lacks_zone: str
    """Whether the type of a time has no zone. Its `microseconds` are then those of a wall clock."""
    to_wall_clock: str
    """What the wall clock shows in the zone _2 at the instant _1, both in microseconds."""
    from_wall_clock: str
    """The other way round."""
    date_of_day: str
    """The date _1 days after 1970-01-01."""
    quotient: str
    """Division of non-negative integers, rounded down."""
    split: str
    """The array of the parts of text _1 between separators _2."""
    other_names: tuple[str, ...] = ()
    from_seconds: str = "to_timestamp"
    """The name of the function that makes a time of seconds since 1970, for advice in messages."""
    unnest: str = "SELECT UNNEST(_1), GENERATE_SUBSCRIPTS(_1, 1) FROM _0"
    """Each element of the array _1 of the table _0, and its place from 1."""
    zips_arrays: bool = False
    """Whether `unnest` takes further arrays beside the first. Otherwise `element` reads them."""
    element: str = "_1[_2]"
    """Element _2, from 1, of the array _1."""
    has_untyped_arrays: bool = False
    collect: str = "ARRAY_AGG(_1 ORDER BY _2)"
    """The values _1 of a group as an array, in the order of the keys _2. No value holds _3."""
    collect_by_tuple: str | None = None
    """In place of `collect`: the keys _1, then the value _2, which is field number _3."""
    collect_by_number: str | None = None
    """A faster `collect` of values _1 below 2**24, by microseconds _2 and then by row number _3."""
    uncollect: str | None = None
    """The array again, where `collect` has to give the text _1 with the separators _2."""
    uncollect_integers: str | None = None
    """The same, with integers for elements."""
    part: str = "SPLIT_PART(_1, _2, _3)"
    """Part _3, from 1, of text _1 between separators _2."""
    bit: str = "CAST(POWER(CAST(2 AS DOUBLE PRECISION), _1) AS BIGINT)"
    """The integer with bit _1 alone. Doubles hold powers of two exactly."""
    bit_and: str = "(_1 & _2)"
    bit_or: str = "BIT_OR"
    """The name of the aggregate."""
    count_if: str | None = None
    """The name of an aggregate that counts where a test holds, faster than one over a CASE."""
    bit_count: str = "BIT_COUNT(_1)"
    bytewise: str = "_1"
    """Text that sorts by its UTF-8 bytes."""
    plain_text: str = "CAST(_1 AS STRING)"
    """Any value as text that compares by its bytes, whatever its type and collation."""
    partition_key: str | None = None
    """A value of any type as a key of PARTITION BY, where a double cannot be one."""
    lower: str = "LOWER(_1)"
    """Text in lower case, beyond ASCII too."""
    digest: str = "MD5(_1)"
    """The MD5 of a text's UTF-8 bytes, in hexadecimal digits."""
    without_nan: str = "CASE WHEN NOT ISNAN(_1) THEN _1 END"
    any_decimal: str | None = None
    """A number as a decimal of unlimited length, where the engine has such a type."""
    decimal: str = "DECIMAL({digits}, {places})"
    """A type that holds so many digits, of which so many places are behind the point."""
    huge_integer: str | None = None
    """How to write the integer {}, where one beyond 64 bits is an error otherwise."""
    fewest_decimal_digits: int = 1
    """Decimals are widened to this before arithmetic."""
    least_id: str = "MIN(_1)"
    """One of a group's case ids, whatever their type."""
    first_by: str = "MIN_BY(_1, _2)"
    """An aggregate: the value _1 of the row with the least _2. A NULL is never the least."""
    orders_any_type: bool = True
    """Whether MIN and MAX take truths and ids such as uuid too."""
    infinity: str = "Infinity"
    like_escapes_backslash: bool = False
    has_java_patterns: bool = False
    """Whether the $ of a pattern also matches before a closing line break."""
    folds_to_upper_case: bool = False
    names_take_dots: bool = True
    """Whether a column of a table or view can be called match.timestamp."""
    escapes_names: bool = False
    """Whether a quoted name takes a backslash before a backtick, which sqlglot would double."""
    names_windows: bool = True
    materializes_steps: bool = False
    """Whether a step that is read twice can say MATERIALIZED or NOT MATERIALIZED."""
    hyphenates_names: bool = False
    """Whether `OVER later - pos` would be read as the name later-pos."""
    has_bit_windows: bool = False
    """Whether `bit_or` takes a window frame."""
    has_slow_running_windows: bool = False
    """Whether they cost far more than a window over the whole partition."""
    looks_ahead: bool = False
    """Whether a frame up to UNBOUNDED FOLLOWING is quick, so that one sort serves both ways."""
    first_in_frame: str | None = None
    """The name of an aggregate that gives a frame's first value that is not NULL, and is quick."""
    latest_in_frame: str | None = None
    """The same for the value whose row is greatest in a second argument."""
    varies_frames: bool = False
    """Whether a column can give a frame's size."""
    places_nulls: bool = True
    """Whether NULLS LAST is allowed in every aggregate and window."""
    has_sort_settings: bool = False
    """Whether a session can change the direction of a sort, and where it puts NULLs."""
    substitutes_variables: bool = False
    """Whether ${x} is replaced before parsing, even inside a string."""
    terminator: str = ";"
    """What ends a printed statement."""
    trace_level_factor: int = 1
    """Multiplies `choices.MOST_DIRECT_RULES` where the result has a row for each trace."""
    max_labels: int = 1000
    """Label columns in one step; PostgreSQL takes 1,664 entries in a select list."""
    max_tests: int = 1500
    """How many tests one step may count, each as an element of an array."""
    max_joins: int = 20
    """Of pairs of events, side by side. Each reads the step before it twice."""
    max_frame_offset: int | None = None
    max_columns: int | None = None
    max_depth: int | None = None
    """The longest run of steps of which each reads the one before."""
    max_nodes: int | None = None
    """The most nodes in sqlglot's tree of the statement."""
    max_log_reads: int | None = None
    """For an engine that plans a step anew wherever it is used."""
    max_inlined_steps: int | None = None
    """For such an engine too: each step counts as often as it is used."""
    max_comparisons: int | None = None
    """In one expression, for an engine that compiles each to one method of Java."""
    max_name_bytes: int | None = None
    max_name_characters: int | None = None
    max_statement_bytes: int | None = None
    max_view_bytes: int | None = None
    advice_for_many_rules: str | None = None
    """For whoever runs the printed statement."""

    @property
    def limits_shape(self) -> bool:
        of_steps = self.max_columns, self.max_depth, self.max_log_reads, self.max_inlined_steps
        return any((*of_steps, self.max_nodes, self.max_comparisons))

    def fill(self, snippet: str, *operands: Operand | Sequence[Sql]) -> Sql:
        """The snippet with its operands in place. A list of them is spliced in."""
        holder = exp.Paren(this=_parsed(snippet, self.name).copy())
        for slot in [c for c in holder.find_all(exp.Column) if c.name[1:].isdigit()]:
            operand = operands[int(slot.name[1:]) - 1]
            if isinstance(operand, list):
                wrapper = slot.find_ancestor(exp.Ordered, exp.PropertyEQ) or slot
                wrapper.replace(operand)
            else:
                assert isinstance(operand, Operand)
                in_operator = isinstance(slot.parent, exp.Binary)
                slot.replace(q.tight(operand) if in_operator else q.sql(operand))
        filled: Sql = holder.this
        return filled

    def unnested(self, source: str, arrays: Sequence[str]) -> exp.Select:
        """A row for each place of the arrays: an element of each, and then the place."""
        first, *further = map(q.column, arrays)
        query = self.fill(self.unnest, first)
        assert isinstance(query, exp.Select)
        next(t for t in query.find_all(exp.Table) if t.name == "_0").set("this", q.name(source))
        element, place = query.expressions
        if not self.zips_arrays:
            others = [self.fill(self.element, array, place) for array in further]
        elif joins := query.args.get("joins"):
            others = [q.column(f"item_{number}") for number in range(2, len(arrays) + 1)]
            joins[0].expressions.extend(map(q.named, further, (each.name for each in others)))
        else:
            others = [self.fill(self.unnest, array).expressions[0] for array in further]
        query.set("expressions", [element, *others, place])
        return query

    def counted(self, test: Sql) -> Sql:
        """An aggregate: the number of rows where the test holds."""
        if self.count_if is None or isinstance(test, exp.Boolean):
            return q.count_if(test)
        return q.call(self.count_if, test)

    def text_at(self, texts: Sequence[Sql], place: Operand) -> Sql:
        text = self.fill(self.element, q.parenthesized(q.array(texts)), place)
        return q.cast(text, "TEXT") if self.has_untyped_arrays else text

    def collected(self, value: Sql, keys: Sequence[Operand], separator: Sql) -> Sql:
        if self.collect_by_tuple is None:
            return self.fill(self.collect, value, list(map(self.nulls_last, keys)), separator)
        fields = [field for key in keys for field in (q.flag(q.is_null(key)), q.sql(key))]
        return self.fill(self.collect_by_tuple, fields, value, len(fields) + 1)

    def _sorted(self, key: Operand, descending: bool, nulls_first: bool) -> Sql:
        ordered = exp.Ordered(this=q.sql(key), desc=descending or None, nulls_first=nulls_first)
        if self.has_sort_settings:
            # sqlglot leaves out what it takes for the default, but prints any closing clause.
            ordered.set("desc", descending)
            ordered.set("with_fill", None if nulls_first else exp.Var(this="NULLS LAST"))
        return ordered

    def nulls_last(self, key: Operand, descending: bool = False) -> Sql:
        return self._sorted(key, descending, nulls_first=False)

    def ordered(self, key: Operand, descending: bool = False) -> Sql:
        """A sort key that leaves NULLs where the engine puts them."""
        if self.has_sort_settings:
            return self.nulls_last(key, descending)
        nulls = sqlglot.Dialect.get_or_raise(self.name).NULL_ORDERING
        first = nulls == ("nulls_are_large" if descending else "nulls_are_small")
        return self._sorted(key, descending, first)

    def infinite(self, sign: int = 1) -> Sql:
        return q.double(q.text(f"-{self.infinity}" if sign < 0 else self.infinity))

    def identifier(self, name: str) -> exp.Identifier:
        """A name that a user chose, or will see in a result."""
        for length, limit, unit in (
            (len(name.encode()), self.max_name_bytes, "bytes"),
            (len(name), self.max_name_characters, "characters"),
        ):
            if limit and length > limit:
                raise RconsqlError(
                    f"{self.title} takes {limit} {unit} in a name, and {name!r} is longer. "
                    "Use a shorter name."
                )
        if self.folds_to_upper_case and not isinstance(name, Quoted):
            name = _folded(name)
        if self.escapes_names:
            name = name.replace("`", _BACKTICK_IN_NAME)
        if self.substitutes_variables:
            name = name.replace("${", _DOLLAR_IN_NAME)
        return exp.Identifier(this=name, quoted=True)

    def table(self, parts: Sequence[str], alias: str | None = None) -> exp.Table:
        names = dict(
            zip(("this", "db", "catalog"), map(self.identifier, parts[::-1]), strict=False)
        )
        return exp.Table(**names, alias=exp.TableAlias(this=q.name(alias)) if alias else None)

    def _sort_nulls_by_flags(self, tree: Sql) -> None:
        for order in list(tree.find_all(exp.Order)):
            keys = []
            for key in order.expressions:
                usual = self.ordered(key.this, bool(key.args.get("desc")))
                if key.args["nulls_first"] != usual.args["nulls_first"]:
                    keys.append(self.ordered(q.is_null(key.this)))
                keys.append(usual)
            order.set("expressions", keys)

    def render(self, tree: Sql, pretty: bool = False) -> str:
        if self.huge_integer:
            _respell_huge_integers(tree, self.huge_integer)
        if self.has_java_patterns:
            _end_patterns_strictly(tree)
        if not self.places_nulls:
            self._sort_nulls_by_flags(tree)
        text = (
            laid_out(tree, self.name) if pretty else tree.sql(self.name, copy=False, comments=False)
        )
        if self.substitutes_variables:
            # A name takes no backslash, so a variable without a value keeps $ and { apart.
            text = text.replace("${", "$\\{").replace(_DOLLAR_IN_NAME, "$${nothing}{")
        return text.replace(_BACKTICK_IN_NAME, "\\`") if self.escapes_names else text
