"""A table whose case column lists objects, as OCEL does: a row for each event and object."""

import json
import re
from ast import literal_eval
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.limits import MAX_IDS_IN_RANGES
from rconsql.logs.columns.layout import ROW
from rconsql.logs.columns.roles import TYPE_PREFIX, is_object_column, no_links
from rconsql.logs.columns.time_shapes import MISSING
from rconsql.logs.context import ReadContext, drop_remedy
from rconsql.logs.raw_table import PADDING, RawColumn, RawTable
from rconsql.messages import counted, shown
from rconsql.options.naming import option

# A file that is queried in place may be too large for one more scan.
_SEARCHED_ROWS = 100_000
_OPENING = r"(?:(?:(?:frozenset|set|array)\()?[\[{(]|(?:c|list)\()"
_EMPTY = r"(?:(?:set|frozenset)\(\)|(?:character|integer|numeric)\(0\))"
_SURE_LIST = rf"^{_OPENING}(?:\s*['\"]|.*,|\s*\d+\s+\d).*[\]}})]$|^(?:\[\]|set\(\))$"
"""Only quotes or several members tell a list from an id in brackets, such as a GUID."""
_LIKELY_LIST = rf"{_SURE_LIST}|^\[|^\{{[}}'\"]|^{_EMPTY}$"
_BRACKETED = re.compile(rf"(?s){_EMPTY}|{_OPENING}(.*)")
_CLOSING = re.compile(r"[\]})](?:, dtype=[^()]{1,30})?\)?$")
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
# NumPy writes np.str_('a') in a list, and only spaces between the members of an array. R may name
# them, as in c(first = "a").
_MEMBER = re.compile(
    rf"""(?s)[\s,;]*+(?:[\w.]+ = )?(?:np\.\w+\(({_QUOTED}|[\d.]+)\)|u?({_QUOTED})"""
    r"""|([^\s,;'"\[\]{}][^,;"\[\]{}]*+)|$)"""
)
_R_RANGE = re.compile(r"(\d{1,15}):(\d{1,15})")
_SEPARATOR = r"\s*[,;|/]\s*"

Cell = str | list[str | None] | None


def one_case_a_row(context: ReadContext, raw: RawTable) -> RawTable:
    """`raw` itself, unless its case column lists objects."""
    name = raw.layout.roles.case
    if raw.in_file_order or raw.repeats_values:
        return raw
    is_declared = _is_declared(context, raw)
    example = _list_in(context, raw, is_declared)
    if example is None:
        return _without_blanks(context, raw) if is_declared else raw
    column = raw.columns[name]
    cell = column.sql if column.sql_type == "VARCHAR" else f"{column.sql}::VARCHAR[]"
    cells = context.rows(f"SELECT {ROW}, {cell} FROM {raw.relation} ORDER BY 1")
    if not is_declared:
        lists = f"the case column {name!r} holds lists, such as {shown(example)}."
        setting = option("case", repr(TYPE_PREFIX + name))
        # Lists of one length are likely keys of several parts, and an id may only look like a list.
        members = [_members(cell) for _, cell in cells if cell is not None]
        sizes = {len(each or ()) for each in members}
        if None in members or (len(sizes) == 1 and min(sizes) > 1):
            context.warn(
                f"{lists} Each list is one id. To make each member a case, give {setting}."
            )
            return raw
        context.warn(f"{lists} Each member is a case, as in OCEL. Confirm that with {setting}.")
    return _flattened(context, raw, cells)


def has_object_column(context: ReadContext, raw: RawTable) -> bool:
    """Whether `one_case_a_row` may have work to do."""
    return _is_declared(context, raw) or _list_in(context, raw, False) is not None


def _is_declared(context: ReadContext, raw: RawTable) -> bool:
    """Whether the header or the user says that the case column holds objects."""
    return is_object_column(raw.layout.roles.case) or is_object_column(context.options.case)


def _list_in(context: ReadContext, raw: RawTable, is_declared: bool) -> str | None:
    """A list from the case column. Ids that are only joined by a mark get a warning."""
    name = raw.layout.roles.case
    column = raw.columns[name]
    limit = f"LIMIT {_SEARCHED_ROWS}" if raw.stays_in_file and not is_declared else ""
    searched = f"(FROM {raw.relation} {limit})"
    first = partial(context.first_value, searched, f"{column.sql}::VARCHAR")
    if column.sql_type.endswith("]"):
        return first("true")
    if column.sql_type != "VARCHAR":
        return None
    # Plain searches are several times faster than patterns, and clear most logs.
    if first(" OR ".join(f"contains(v, '{mark}')" for mark in "[{(,;|/")) is None:
        return None
    pattern = _LIKELY_LIST if is_declared else _SURE_LIST
    if example := first(f"regexp_matches(trim(v), {sql_text('(?s)' + pattern)})"):
        return example
    if context.options.no_checks:
        return None
    enough = "bool_or" if is_declared else "bool_and"
    if joined := context.row(
        f"WITH ids AS (SELECT DISTINCT {column.sql} AS id FROM {searched}) SELECT id FROM ("
        f"SELECT id, unnest(regexp_split_to_array(id, '{_SEPARATOR}')) AS part FROM ids) "
        f"GROUP BY id HAVING count(*) > 1 AND {enough}(part IN (FROM ids)) ORDER BY id LIMIT 1"
    ):
        context.warn(
            f"{shown(joined[0])} in the case column {name!r} is read as one id, though it seems "
            "to join others. To put an event in several cases, write a list such as ['a', 'b']."
        )
    return None


def _without_blanks(context: ReadContext, raw: RawTable) -> RawTable:
    """Events without an object of the type are in no case."""
    case = raw.columns[raw.layout.roles.case].sql
    relation = f"(FROM {raw.relation} WHERE lower(trim({case}::VARCHAR)) NOT IN ('', 'nan'))"
    if not context.has_row(relation):
        raise no_links(context, raw.layout.roles.case)
    return replace(raw, relation=relation)


def _flattened(context: ReadContext, raw: RawTable, cells: Sequence[tuple[int, Cell]]) -> RawTable:
    from rconsql.logs.formats import arrays

    name = raw.layout.roles.case
    rows: list[int] = []
    objects: list[str] = []
    unreadable = []
    ranges = _ranges_of_r(context, cells)
    for row, cell in cells:
        if (members := list(map(str, ranges[row])) if row in ranges else _members(cell)) is None:
            unreadable.append((row, cell))
        for member in dict.fromkeys(members or ()):  # Two links to one object are one.
            rows.append(row)
            objects.append(member)
    if unreadable:
        row, cell = unreadable[0]
        fault = f"{shown(cell)} in {name!r} is no whole list of ids such as ['a', 'b']"
        if not context.options.drop_bad_rows:
            raise context.error(f"{fault}. {drop_remedy()}", raw.place(row))
        context.warn(f"dropped {counted(len(unreadable), 'row')}; at {raw.place(row)}, {fault}.")
    if not rows:
        raise no_links(context, name)
    columns = [arrays.texts(objects), arrays.integers(rows)]
    links = arrays.register(context, columns, arrays.counting(len(rows)), "rconsql_links")
    case = raw.columns[name].sql
    return replace(
        raw,
        relation=(
            f"(SELECT events.* REPLACE (links.c0 AS {case}, links.{ROW} AS {ROW}) "
            f"FROM {links} AS links JOIN {raw.relation} AS events ON events.{ROW} = links.c1)"
        ),
        columns={**raw.columns, name: RawColumn(case, content="as typed")},
        place=lambda row: raw.place(rows[row - 1]),
        stays_in_file=False,
        repeats_values=True,
    )


def _ranges_of_r(context: ReadContext, cells: Sequence[tuple[int, Cell]]) -> dict[int, range]:
    """By row. R writes c(7, 8, 9) as 7:9, which in any other log is one id."""
    if not any(isinstance(cell, str) and cell.startswith("c(") for _, cell in cells):
        return {}
    ranges = {}
    for row, cell in cells:
        if found := _R_RANGE.fullmatch(str(cell)):
            first, last = sorted(map(int, found.groups()))
            ranges[row] = range(first, last + 1)
    context.ids_in_ranges[context.source] = sum(map(len, ranges.values()))
    if sum(context.ids_in_ranges.values()) > MAX_IDS_IN_RANGES:
        context.refuse_past_limit(
            f"ranges such as 7:9 stand for more than the limit of {MAX_IDS_IN_RANGES:,} ids. "
            "Write the lists out in full."
        )
    return ranges


def _members(cell: Cell) -> list[str] | None:
    """The ids in a cell. None if it starts as a list and is not one."""
    if not isinstance(cell, str):
        return [text for member in cell or () if (text := (member or "").strip(PADDING))]
    text = cell.strip(PADDING)
    if not (bracketed := _BRACKETED.fullmatch(text)):
        return [] if text.lower() in MISSING else [text]
    if bracketed[1] is None:
        return []
    if not (closing := _CLOSING.search(bracketed[1])):
        return None
    inside, members, start = bracketed[1][: closing.start()], [], 0
    if "".join(numbers := inside.split()).isdecimal():
        return numbers
    no_values = ("NA", "NULL") if text.startswith("c(") else ("None", "null", "NULL", "nan")
    while start < len(inside):
        if not (found := _MEMBER.match(inside, start)):
            return None
        written, start = (found[found.lastindex] if found.lastindex else "").strip(), found.end()
        if written.startswith("..."):  # NumPy and pandas shorten a long list in this way.
            return None
        members.append(None if written in no_values else _unquoted(written))
    return _members(members)


def _unquoted(written: str) -> str:
    if not written.startswith(("'", '"')):
        return written
    if "\\" in written:
        # JSON comes first, because only it joins the two escapes that spell an emoji.
        for decode in (json.loads, literal_eval):
            with suppress(ValueError, SyntaxError):
                return str(decode(written)).encode().decode()
    return written[1:-1]
