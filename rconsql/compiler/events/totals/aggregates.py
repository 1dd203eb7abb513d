"""One total, from its terms. Every window covers a whole case or only grows, so all are linear."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from rconsql.compiler.events import numbers
from rconsql.compiler.events.conditions import Term, TypedValue, as_number
from rconsql.compiler.events.event_table import ACTIVITY, POSITION
from rconsql.compiler.events.windows import Reach, Windows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Operand, Sql
from rconsql.logic.conditions import OCCURRENCE, Total
from rconsql.logic.printing import condition_text


class TotalLayers(NamedTuple):
    """Where the columns of some totals go."""

    dialect: Dialect
    terms: Layers
    """These need no window. They come first, so that the sort that numbers the events has them."""
    totals: Layers
    windows: Windows
    pattern: str
    """The name of a total's column."""


class Frame(NamedTuple):
    """The events that a total takes in."""

    partition: Sequence[Operand]
    over: Callable[[str, Layered], Layered]
    """An aggregate of them, by its name."""


def column_of(value: Layered) -> Column:
    return Column(value.sql.name, "AS GIVEN")


class Aggregates:
    def __init__(self, layers: TotalLayers, total: Total, frame: Frame) -> None:
        self.total, self._frame = total, frame
        self._dialect, self._layers, self._windows = layers.dialect, layers, layers.windows

    def value(self, term: Term) -> Column:
        """The column of the total."""
        if self.total.function == OCCURRENCE:
            alike = Reach(forward=False, same=(ACTIVITY,), with_own=True)
            count = self._windows.over("COUNT", Layered(term.value), alike)
            result = derived(q.bigint(count.sql), count)
        else:
            value = self._plain("term_{}", term.value)
            result = self._aggregate(self.total.function, value, term.total)
        return column_of(self._column(self._layers.pattern, result, condition_text(self.total)))

    def size(self, size: Sql) -> Column:
        """The column with the size of what went into it. See `numbers.Rounded`."""
        function = "MAX" if self.total.function == "MIN" else self.total.function
        result = self._aggregate(function, self._plain("term_size_{}", size), None)
        meaning = f"bounds the rounding in {condition_text(self.total)}"
        return column_of(self._column(f"{self._layers.pattern}_size", result, meaning))

    def _naming(self, pattern: str, meaning: str | None = None) -> Naming:
        about = partial(condition_text, self.total)
        return Naming(pattern, "AS GIVEN", about, partial(str, meaning) if meaning else None)

    def _column(self, pattern: str, value: Layered, meaning: str | None = None) -> Layered:
        return self._layers.totals.column(value.sql, self._naming(pattern, meaning), lambda: value)

    def _plain(self, pattern: str, value: Sql, reads_term: bool = False) -> Layered:
        layered = Layered(value, level=int(reads_term))
        return Layered(self._layers.terms.column(value, self._naming(pattern), lambda: layered).sql)

    def _aggregate(self, function: str, term: Layered, total: TypedValue | None) -> Layered:
        """Without the type of the `total`, the terms are sizes, which need not add up exactly."""
        if function in ("MIN", "MAX") and total and total.kind == "text":
            return self._extreme_text(function, term)
        if function in ("MIN", "MAX", "FIRST", "LAST"):
            return self._picked(function, term, self._frame)
        if function == "COUNT":
            count = self._distinct(term) if self.total.distinct else self._added("COUNT", term)
            return derived(q.bigint(count.sql), count)
        parts = [term]
        if total and total.error and not self._dialect.any_decimal:
            coarse = self._plain("coarse_{}", numbers.coarse_part(term.sql), reads_term=True)
            parts = [coarse, Layered(q.op(term.sql, "-", coarse.sql))]
        sums = [self._added("SUM", part, is_size=total is None) for part in parts]
        added = q.fold("+", [each.sql for each in sums])
        if function == "SUM":
            return derived(q.call("COALESCE", added, 0), *sums)
        count = self._added("COUNT", term)
        return derived(q.op(added, "/", q.call("NULLIF", count.sql, 0)), count, *sums)

    def _added(self, function: str, term: Layered, is_size: bool = False) -> Layered:
        """The SUM or the COUNT."""
        return self._frame.over(function, term)

    def _picked(self, function: str, term: Layered, frame: Frame) -> Layered:
        """The MIN, MAX, FIRST or LAST. IGNORE NULLS would be shorter, but is quadratic on DuckDB.

        So each event finds the position of its source, and those with one source copy its term.
        """
        if function in ("MIN", "MAX"):
            return frame.over(function, term)
        position = self._windows.value(POSITION)
        numbered = derived(q.case((q.is_present(term.sql), POSITION)), term, position)
        extreme = frame.over("MIN" if function == "FIRST" else "MAX", numbered)
        source = self._column("source_of_{}", extreme)
        source_first = [self._dialect.ordered(q.flag(q.op(POSITION, "!=", source.sql)))]
        partition = [*frame.partition, source.sql]
        return derived(q.over(q.call("FIRST_VALUE", term.sql), partition, source_first), source)

    def _distinct(self, term: Layered) -> Layered:
        """Counts the terms that are new in their case. Few engines have COUNT(DISTINCT) OVER."""
        position, partition = self._windows.value(POSITION), self._frame.partition
        by_value = [self._dialect.ordered(term.sql)]
        in_order = [*by_value, self._dialect.ordered(POSITION)]
        rank = q.over(q.call("RANK"), partition, by_value)
        is_first = q.op(q.over(q.call("ROW_NUMBER"), partition, in_order), "=", rank)
        new = self._column("new_{}", derived(q.case((is_first, term.sql)), term, position))
        return self._frame.over("COUNT", new)

    def _extreme_text(self, function: str, term: Layered) -> Layered:
        """Logs often keep numbers as text, so '10' is above '9'. Words count only without them."""
        number = self._plain("number_in_{}", as_number(term.sql), reads_term=True)
        extreme = self._frame.over(function, number)
        is_record = q.op(number.sql, "=", extreme.sql)
        record = self._column("record_{}", derived(q.case((is_record, term.sql)), extreme))
        of_numbers = self._picked("LAST", record, self._frame)
        of_words = self._frame.over(function, derived(term.sql, of_numbers))
        return derived(q.call("COALESCE", of_numbers.sql, of_words.sql), of_words)
