"""Many files as one raw table, in place of stages 1 and 2. This module joins the parts.

parts     each file, or each set of like Parquet files, as a raw table
matching  which of their columns are one, with one type and one decimal mark
overlap   what it means that files share cases or events

Values get their types afterwards, but each file settles its own decimal mark and order of dates.

>>> example.show_files(a="case,activity\\n7,Order", b="Task;Case ID\\nPay;7")
case_id | activity | source_file
'7' | 'Order' | 'a.csv'
'7' | 'Pay' | 'b.csv'
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from rconsql.files.sets import find_files
from rconsql.logs.columns.layout import FILE, ROW, Layout, distinct_names
from rconsql.logs.columns.roles import is_usual
from rconsql.logs.context import AmbiguousValueError, ReadContext
from rconsql.logs.formats.xml_traces import TRACE_NAME
from rconsql.logs.many import matching, overlap
from rconsql.logs.many.parts import SOURCE_FILE, Member, Part, by_file, members_of, read_parts
from rconsql.logs.raw_table import RawColumn, RawTable
from rconsql.logs.values.attributes import as_text
from rconsql.messages import counted, listing

_TABLE = "rconsql_parts"
Columns = dict[str, RawColumn]


def read_files(context: ReadContext, log: object) -> tuple[RawTable, overlap.FileRows]:
    """`log` is a folder, a pattern or a list of paths."""
    files = find_files(log)
    members = members_of(files)
    if files.left_out:
        context.warn(
            f"left out {listing([files.name_of(path) for path in files.left_out], 3)}, as hidden, "
            "unfinished, notes, or without a log's extension. To choose the files yourself, give "
            "a pattern such as 'orders*.csv'."
        )
    # With --case source_file,ID, and for traces that each file names, no case spans two files.
    first, comma, case = (context.options.case or "").partition(",")
    is_apart = bool(comma) and first.strip().casefold() == SOURCE_FILE
    if is_apart:
        context = replace(context, options=replace(context.options, case=case.strip() or None))
    parts = read_parts(context, members)
    lead = matching.leading_part(parts).raw
    matching.warn_of_unlike_roles(context, parts)
    is_apart |= lead.in_file_order and (
        context.options.case is None or lead.layout.roles.case == TRACE_NAME
    )
    layout, aligned = _align(context, members, parts, lead.layout)
    if is_apart:
        for columns in aligned:
            columns[layout.roles.case] = RawColumn(as_text(columns[layout.roles.case]))
    common = {
        name: matching.common_column(f"c{number}", [own[name] for own in aligned if name in own])
        for number, name in enumerate(layout.needed)
    }
    for name in {name for own in aligned for name in own if own[name].is_of_case} & common.keys():
        common[name] = replace(common[name], is_of_case=True)
    part_of = {index: part for part in parts for index in part.sizes}
    sizes = (
        part_of[each.index].sizes[each.index] if each.index in part_of else 0 for each in members
    )
    starts = list(accumulate(sizes, initial=0))[:-1]

    def place(row: int) -> str:
        index = bisect_right(starts, row) - 1
        return f"{members[index].name!r}, {part_of[index].raw.place(row - starts[index])}"

    selects = [_select(*pair, common, starts) for pair in zip(parts, aligned, strict=True)]
    stays_in_files = not is_apart and all(part.raw.stays_in_file for part in parts)
    repeats = not is_apart and any(part.raw.repeats_values for part in parts)
    in_place = stays_in_files or repeats  # A table would copy each repeated value.
    relation = f"({' UNION ALL '.join(selects)})" if in_place else _stored(context, selects)
    rows = overlap.FileRows([member.name for member in members], starts)
    if is_apart:
        overlap.keep_cases_apart(context, relation, common[layout.roles.case].sql, rows)
    decimal = matching.common_mark(context)
    raw = RawTable(relation, layout, common, place, lead.in_file_order, stays_in_files, decimal)
    return replace(raw, repeats_values=repeats), rows


def _align(
    context: ReadContext, members: Sequence[Member], parts: Sequence[Part], lead: Layout
) -> tuple[Layout, list[Columns]]:
    """The layout of the whole log, and each part's columns by the names that it uses."""
    aligned, mentioned, listed = [], set(), set()
    for part, names in zip(parts, matching.common_names(parts, lead), strict=True):
        for own in (own for own in names if own.casefold() == SOURCE_FILE and own != names[own]):
            context.warn(f"the files' own column {own!r} is called {names[own]!r}.")
        aligned.append(matching.aligned_columns(context, part.raw, names))
        mentioned |= {names[own] for own in part.raw.layout.mentioned if own in names}
        listed |= {names[own] for own in part.raw.layout.names}
    roles = {lead.roles.case, lead.roles.timestamp, *lead.activity_parts}
    for name in sorted(listed - roles):
        _unify_decimals(context, name, parts, aligned, is_mentioned=name in mentioned)
    of_path = _add_path_columns(context, members, aligned)
    named = {name.casefold() for name in context.attributes or ()}
    mentioned |= {name for name in of_path if name.casefold() in named}
    _warn_of_missing(context, parts, aligned, mentioned - set(lead.roles.order))

    lacks_a_name = all(part.raw.layout.lacks_a_name for part in parts)
    fixed = {
        own: name
        for own, name in lead.names.items()
        if name in ("case_id", "activity", "timestamp")
    }
    wants_all = context.attributes is None or lacks_a_name
    transitions = {name for name in listed if is_usual("lifecycle", name)}
    wanted = listed | of_path if wants_all else mentioned | transitions
    header = list(dict.fromkeys(name for own in aligned for name in own if name in wanted))
    context.check_width(len(header))
    layout = replace(
        lead,
        roles=replace(lead.roles, date=None),
        names=distinct_names(header, fixed),
        mentioned=mentioned,
        lacks_a_name=lacks_a_name,
    )
    return layout, aligned


def _unify_decimals(
    context: ReadContext,
    name: str,
    parts: Sequence[Part],
    aligned: Sequence[Columns],
    is_mentioned: bool,
) -> None:
    having = [(part, own) for part, own in zip(parts, aligned, strict=True) if name in own]
    try:
        unified = matching.with_common_mark(context, name, [(p, own[name]) for p, own in having])
    except AmbiguousValueError as ambiguity:
        context.refuse_or_keep_as_text(ambiguity, is_mentioned)
        unified = [replace(own[name], content="as typed") for _, own in having]
    for (_, own), column in zip(having, unified, strict=True):
        own[name] = column


def _add_path_columns(
    context: ReadContext, members: Sequence[Member], aligned: Sequence[Columns]
) -> set[str]:
    """Give each part `source_file` and the partitions that it lacks. Return their names."""
    spellings = {name.casefold(): name for columns in aligned for name in columns}
    values: dict[str, list[str | None]] = {SOURCE_FILE: [each.name for each in members]}
    for member in members:
        for key, value in member.partitions.items():
            name = spellings.setdefault(key.casefold(), key)
            if name not in values:
                values[name] = [None] * len(members)
            values[name][member.index] = value
    for name, texts in values.items():
        column = RawColumn(
            by_file(texts), content="as typed" if name == SOURCE_FILE else "anything"
        )
        for columns in aligned:
            columns.setdefault(name, column)
    return set(values)


def _warn_of_missing(
    context: ReadContext, parts: Sequence[Part], aligned: Sequence[Columns], names: set[str]
) -> None:
    for name in sorted(names):
        if lacking := [part for part, own in zip(parts, aligned, strict=True) if name not in own]:
            files = counted(sum(len(part.sizes) for part in lacking), "file")
            context.warn(
                f"the events of {files}, such as {lacking[0].source!r}, have no {name!r}. "
                "If it has another name there, rename it."
            )


def _select(part: Part, own: Columns, common: Mapping[str, RawColumn], starts: list[int]) -> str:
    cells = "".join(
        f"{matching.converted(own.get(name), column)} AS {column.sql}, "
        for name, column in common.items()
    )
    start = f"{starts}[{FILE} + 1]" if len(part.sizes) > 1 else starts[min(part.sizes)]
    return f"SELECT {cells}{FILE}, {start} + {ROW}::BIGINT AS {ROW} FROM {part.raw.relation}"


def _stored(context: ReadContext, selects: Sequence[str]) -> str:
    execute = context.connection.execute
    context.cleanup.callback(execute, f"DROP TABLE IF EXISTS temp.{_TABLE}")
    execute(f"CREATE OR REPLACE TEMP TABLE {_TABLE} AS {selects[0]}")
    for select in selects[1:]:
        execute(f"INSERT INTO {_TABLE} {select}")
    return _TABLE
