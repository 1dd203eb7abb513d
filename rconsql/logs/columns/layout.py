"""Which of a log's columns the event table needs, and what it calls them."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from rconsql.compiler.events.event_table import EventTable
from rconsql.errors import RconsqlError
from rconsql.logs.columns.roles import (
    COMPLETIONS,
    STARTS,
    VAGUE_LIFECYCLE_HEADERS,
    ColumnRoles,
    bare,
    case_column,
    date_and_clock,
    find_attribute,
    find_roles,
    is_usual,
    named_column,
    usual_column,
)
from rconsql.logs.columns.time_shapes import Sample, TimeColumns
from rconsql.logs.context import ReadContext
from rconsql.logs.options import ReadOptions
from rconsql.messages import listing
from rconsql.options.naming import option

ROW = "rconsql_row"
"""The column that numbers the rows in the order of the log."""
FILE = "rconsql_file"
"""Among many files, the column with the index of a row's file."""
RESERVED = ("case_id", "activity", "timestamp", "position", ROW)

Scanned = TypeVar("Scanned")
Wanted = Callable[[str], bool]


@dataclass(frozen=True)
class Layout:
    """All fields but the values of `names` use the log's own column names."""

    header: Sequence[str]
    roles: ColumnRoles
    activity_parts: tuple[str, ...]
    """The activity column, or the classifier's columns."""
    lifecycle: str | None
    times: TimeColumns
    names: Mapping[str, str]
    """The event table's name for each column that it takes."""
    mentioned: Collection[str]
    """The columns that the user's rules and options name."""
    lacks_a_name: bool
    """Whether the user named an attribute that is none of the columns."""

    @property
    def needed(self) -> list[str]:
        helpers = filter(None, [self.lifecycle, self.roles.date])
        return list(dict.fromkeys([*self.names, *self.activity_parts, *helpers]))


def plan_layout(
    header: Sequence[str],
    context: ReadContext,
    options: ReadOptions,
    sample: Sample | None = None,
    classifier: Sequence[str] = (),
) -> Layout:
    """`options` are the user's, completed by what the format itself settles.

    Without a `sample` of the values, no column is the timestamp unless `options` name it.
    """
    source = context.source
    options = replace(options, case=case_column(header, context, options.case))
    if options.classifier is not None and not classifier:
        classifier = options.classifier.split(",")
    parts = tuple(named_column(key, header, option("classifier"), source) for key in classifier)
    if parts:
        options = replace(options, activity=parts[0])
    date, clock = date_and_clock(options.timestamp or "", header, source) or (None, None)
    options = replace(options, timestamp=clock or options.timestamp)
    roles = replace(find_roles(header, options, source, sample is not None), date=date)
    times = TimeColumns(header, roles, context, sample or (lambda column: ()))
    roles = times.settled_roles()
    fixed = {roles.case: "case_id"}
    if len(parts) < 2:
        fixed.setdefault(roles.activity, "activity")
    if roles.timestamp is not None:
        fixed.setdefault(roles.timestamp, "timestamp")
    names = distinct_names(header, fixed)

    all_columns = EventTable(
        name=(),
        timestamp=None if roles.timestamp is None else "timestamp",
        columns=dict.fromkeys(["activity", *names.values()], "other"),
        aliases=names,
    )
    # A name that is none of the columns gives None.
    meant = {find_attribute(name, all_columns) for name in context.attributes or ()}
    mentioned = {column for column in header if names[column] in meant or column in roles.order}
    for column in header:
        was_renamed = column not in fixed and names[column] != column
        is_stored_apart = context.attributes is None and column in RESERVED
        if was_renamed and (column in meant or is_stored_apart):
            context.warn(
                f"{column!r} means the event table's own column. "
                f"The log's attribute of that name is called {names[column]!r}."
            )
    if context.attributes is not None and None not in meant:
        # The transitions are kept for the check that no activity is counted twice.
        kept = {*fixed, *mentioned, *(column for column in header if is_usual("lifecycle", column))}
        names = {key: name for key, name in names.items() if key in kept}
    lifecycle = None if options.lifecycle is None else _lifecycle_column(header, context, sample)
    parts = parts or (roles.activity,)
    return Layout(header, roles, parts, lifecycle, times, names, mentioned, None in meant)


def scan_needed(
    context: ReadContext, scan: Callable[[Wanted], Scanned], plan: Callable[[Scanned], Layout]
) -> tuple[Scanned, Layout]:
    """For formats without a header. If a needed key is missing, all are scanned, to list them."""
    if context.attributes is not None:
        scanned = scan(_may_need(context))
        with suppress(RconsqlError):
            if not (layout := plan(scanned)).lacks_a_name:
                return scanned, layout
    scanned = scan(lambda key: True)
    return scanned, plan(scanned)


def _may_need(context: ReadContext) -> Wanted:
    """Whether a key could be one that `plan_layout` asks for."""
    options = context.options
    chosen = [options.case, options.activity, options.timestamp, *options.ordering]
    chosen += f"{options.classifier or ''},{options.timestamp or ''}".split(",")
    stems = {_stem(name) for name in [*(context.attributes or ()), *chosen] if name}
    return cache(lambda key: _stem(key) in stems or is_usual("lifecycle", key))


def _stem(name: str) -> str:
    """A name without what may be added to tell it from another: `case:Cost_2` gives `cost`."""
    return re.sub(r"[\d_]", "", name.strip().casefold().replace("case:", ""))


def distinct_names(header: Sequence[str], fixed: Mapping[str, str]) -> dict[str, str]:
    """DuckDB ignores letter case in names, so a clash is settled with a number: `Activity_2`."""
    names = dict(fixed)
    taken = set(RESERVED)
    written = {column.casefold() for column in header}
    for column in sorted(set(header) - set(fixed)):
        plain = name = column.replace("\0", " ") or "unnamed"
        number = 1
        while name.casefold() in taken or (name != column and name.casefold() in written):
            number += 1
            name = f"{plain}_{number}"
        taken.add(name.casefold())
        names[column] = name
    return {column: names[column] for column in [*fixed, *header]}


def _lifecycle_column(header: Sequence[str], context: ReadContext, sample: Sample | None) -> str:
    column = usual_column("lifecycle", header, context.source)
    if column is None:
        raise context.error(
            f"{option('lifecycle')} needs a 'lifecycle:transition' column, but there are only "
            f"{listing(header)}. Leave the option out."
        )
    if sample is None or bare(column) not in VAGUE_LIFECYCLE_HEADERS:
        return column

    def fit(name: str) -> tuple[bool, int]:
        values = [value.strip().lower() for value in sample(name)]
        transitions = sum(value in (*STARTS, *COMPLETIONS) for value in values)
        return (context.options.lifecycle or "").strip().lower() in values, transitions

    return max([column, *(name for name in header if is_usual("lifecycle", name))], key=fit)
