"""Totals, such as `SUM(paid)`, as further columns of the events.

Later stages read a total as they read an attribute. Every window here covers a whole case or
grows from its start, so all are linear after a sort.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from sqlglot import exp

from rconsql.compiler.events import numbers
from rconsql.compiler.events.conditions import ConditionWriter, TypedValue, as_number, size_of
from rconsql.compiler.events.event_table import CASE_ID
from rconsql.compiler.events.reading import Events
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, extend
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.logic.conditions import Total
from rconsql.logic.printing import condition_text

_EVENT_NUMBER = Column("event_number", "BIGINT")
_SO_FAR = "so_far"


def add_totals(chain: Chain, events: Events, totals: Iterable[Total], running: bool) -> Events:
    """The events with these totals up to each event or, if not `running`, of its whole case."""
    distinct = sorted({replace(each, of_activation=False) for each in totals}, key=condition_text)
    if not distinct:
        return events
    events = _numbered(chain, events)
    layers = Layers(chain)
    writer = ConditionWriter(chain.dialect, events.value, events.population.calendar)
    columns, types = dict(events.attributes), dict(events.total_types)
    for total in distinct:
        term, windows = writer.term(total), _Windows(chain, layers, total, running)
        value = windows.column("term_{}", Layered(term.value))
        results = {total: windows.aggregate(total.function, value, term.total)}
        if term.size is not None:
            size = windows.column("term_size_{}", Layered(term.size))
            function = "MAX" if total.function == "MIN" else total.function
            results[size_of(total)] = windows.aggregate(function, size)
        for leaf, result in results.items():
            pattern, meaning = "total_{}" if running else "whole_{}", condition_text(total)
            if leaf is not total:
                pattern, meaning = f"{pattern}_size", f"bounds the rounding in {meaning}"
            named = windows.column(pattern, result, meaning)
            columns[leaf.name], types[leaf.name] = Column(named.sql.name, "AS GIVEN"), term.total
    purpose = "what has happened in the case so far" if running else "totals of each whole case"
    step = layers.stack(events.step, "running_totals" if running else "case_totals", purpose)
    return replace(events, step=step, attributes=columns, total_types=types)


def _numbered(chain: Chain, events: Events) -> Events:
    """The events with one order for all later steps.

    Two sorts might each put equal rows another way round, and a total would then step backwards.
    """
    if _EVENT_NUMBER in events.step:
        return events
    number = q.over(q.call("ROW_NUMBER"), [CASE_ID], events.ordered(chain.dialect))
    numbered = extend(events.step, [_EVENT_NUMBER.define(number)])
    step = chain.add("ordered_events", "one order for totals and positions", numbered)
    return replace(events, step=step, order=(_EVENT_NUMBER,))


class _Windows:
    """Writes the columns that lead up to one total."""

    def __init__(self, chain: Chain, layers: Layers, total: Total, running: bool) -> None:
        self._dialect, self._layers = chain.dialect, layers
        self._total, self._running = total, running

    def column(self, pattern: str, value: Layered, meaning: str | None = None) -> Layered:
        about = partial(condition_text, self._total)
        naming = Naming(pattern, "AS GIVEN", about, partial(str, meaning) if meaning else None)
        return self._layers.column((pattern, value.sql), naming, lambda: value)

    def aggregate(self, function: str, term: Layered, total: TypedValue | None = None) -> Layered:
        """Without the type of the `total`, the terms are numbers that need not add up exactly."""
        if function in ("FIRST", "LAST"):
            return self._at_one_end("MIN" if function == "FIRST" else "MAX", term)
        if function == "COUNT":
            counted = self._first_occurrences(term) if self._total.distinct else term
            return derived(q.bigint(self._over("COUNT", counted)), counted)
        if function in ("MIN", "MAX"):
            if total and total.kind == "text":
                return self._extreme_text(function, term)
            return derived(self._over(function, term), term)
        parts = [term]
        if total and total.error and not self._dialect.any_decimal:
            coarse = self.column("coarse_{}", derived(numbers.coarse_part(term.sql), term))
            parts = [coarse, derived(q.op(term.sql, "-", coarse.sql), coarse)]
        added = q.fold("+", [self._over("SUM", part) for part in parts])
        if function == "SUM":
            return derived(q.call("COALESCE", added, 0), *parts)
        count = self._over("COUNT", parts[-1])
        return derived(q.op(added, "/", q.call("NULLIF", count, 0)), *parts)

    def _over(self, function: str, value: Layered) -> Sql:
        """An aggregate for the layer just above the value, which alone knows the window's name."""
        aggregate = q.call(function, value.sql)
        if not self._running:
            return q.over(aggregate, [CASE_ID])
        order, frame = [self._dialect.ordered(_EVENT_NUMBER)], q.frame_before("ROWS", 0)
        if not self._dialect.names_windows:
            return q.over(aggregate, [CASE_ID], order, frame)
        self._layers.name_window(
            value.level + 1, _SO_FAR, partial(q.over, None, [CASE_ID], order, frame)
        )
        return exp.Window(this=aggregate, alias=q.name(_SO_FAR))

    def _at_one_end(self, extreme: str, term: Layered) -> Layered:
        """The first or last term. IGNORE NULLS would be shorter, but is quadratic on DuckDB.

        Each event finds the number of its source, and those with one source copy its term.
        """
        numbered = derived(q.case((q.is_present(term.sql), _EVENT_NUMBER)), term)
        source = self.column("source_of_{}", derived(self._over(extreme, numbered), term))
        source_first = [self._dialect.ordered(q.flag(q.op(_EVENT_NUMBER, "!=", source.sql)))]
        copied = q.over(q.call("FIRST_VALUE", term.sql), [CASE_ID, source.sql], source_first)
        return derived(copied, source)

    def _first_occurrences(self, term: Layered) -> Layered:
        """The term where it is new in its case. Few engines have a window of COUNT(DISTINCT)."""
        by_value = [self._dialect.ordered(term.sql)]
        in_order = [*by_value, self._dialect.ordered(_EVENT_NUMBER)]
        rank = q.over(q.call("RANK"), [CASE_ID], by_value)
        is_first = q.op(q.over(q.call("ROW_NUMBER"), [CASE_ID], in_order), "=", rank)
        return self.column("new_{}", derived(q.case((is_first, term.sql)), term))

    def _extreme_text(self, function: str, term: Layered) -> Layered:
        """Logs often keep numbers as text, so '10' is above '9'. Words count only without them."""
        number = self.column("number_in_{}", derived(as_number(term.sql), term))
        is_record = q.op(number.sql, "=", self._over(function, number))
        record = self.column("record_{}", derived(q.case((is_record, term.sql)), number))
        of_numbers = self._at_one_end("MAX", record)
        of_words = self._over(function, derived(term.sql, of_numbers))
        return derived(q.call("COALESCE", of_numbers.sql, of_words), of_numbers)
