"""Which column a header, an option or a name in a rule means."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from rconsql.compiler.events.event_table import EventTable
from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logs.context import NoSuchCasesError, ReadContext
from rconsql.logs.options import ReadOptions, role_options
from rconsql.messages import listing, shown
from rconsql.options.naming import option

CASE_PREFIX = "case:"
TYPE_PREFIX = "ocel:type:"
"""In OCEL as a table, the column `ocel:type:item` lists each event's objects of the type `item`."""
TIE_BREAKER = "_sorting"  # Celonis orders the events of one instant by this column.

VAGUE_LIFECYCLE_HEADERS = ("eventtype", "activitystatus", "eventstatus", "status", "state", "phase")
"""Such a column may hold anything, so its values must show that they are transitions."""
STARTS = ("start", "started", "begin", "running", "schedule", "assign", "suspend", "resume")
COMPLETIONS = ("complete", "completed", "end", "ended", "finish", "finished", "done", "success")

# These are spelled as `bare` makes them. Where a log has several, the earliest here wins.
USUAL_HEADERS = {
    "case": (
        *("caseid", "caseconceptname", "case", "traceid", "trace", "processinstanceid"),
        *("casekey", "casenumber"),
    ),
    "activity": (
        *("activity", "conceptname", "activityname", "eventname", "event", "task"),
        *("activityen", "activityde", "taskname", "activityid", "activitycode"),
        *("ocelactivity", "eventactivity"),
    ),
    "timestamp": (
        *("timestamp", "timetimestamp", "completetimestamp", "completetime", "endtimestamp"),
        *("endtime", "eventtimestamp", "eventtime", "datetime", "time", "date", "starttimestamp"),
        *("starttime", "completiontimestamp", "completiontime", "completiondate", "timestampend"),
        *("timestampstart", "oceltimestamp"),
    ),
    "lifecycle": (
        *("lifecycletransition", "lifecycle", "transition", "lifecyclestate", "lifecycleid"),
        *("registrationtype", *VAGUE_LIFECYCLE_HEADERS),
    ),
}


@dataclass(frozen=True)
class ColumnRoles:
    """The columns that make a table an event log."""

    case: str
    activity: str
    timestamp: str | None
    order: tuple[str, ...]
    date: str | None = None
    """The column of dates, where the timestamp column holds only the time of day."""


def find_roles(
    columns: Sequence[str], options: ReadOptions, source: str, guess_timestamp: bool = True
) -> ColumnRoles:
    """The roles of `columns`, by the options or else by the usual headers."""
    case = _required("case", options, columns, source)
    activity = _required("activity", options, columns, source)
    timestamp = None
    if options.timestamp is not None:
        if date_and_clock(options.timestamp, columns, source):
            raise RconsqlError(
                f"{source}: {option('timestamp')} joins two columns only in a file or frame. "
                "Join them in a view, or order the events with "
                f"{option('order', repr(options.timestamp))}."
            )
        timestamp = named_column(options.timestamp, columns, option("timestamp"), source)
    elif guess_timestamp:
        others = [column for column in columns if column not in (case, activity)]
        timestamp = usual_column("timestamp", others, source)
    if case == activity or timestamp in (case, activity):
        raise RconsqlError(
            f"{source}: the column {case if case in (activity, timestamp) else activity!r} "
            f"cannot have two roles. Name different columns with {role_options()}."
        )
    fixed = {"case_id": case, "activity": activity, "timestamp": timestamp}
    order = tuple(
        (name not in columns and fixed.get(name))
        or named_column(name, columns, option("order"), source)
        for name in options.ordering
    )
    if not order and timestamp is not None:
        order = (timestamp, *(column for column in columns if _same(column, TIE_BREAKER)))
    return ColumnRoles(case, activity, timestamp, order)


def date_and_clock(name: str, columns: Sequence[str], source: str) -> tuple[str, str] | None:
    """The two columns of `--timestamp DATE,TIME`. A column's own name may hold a comma."""
    if name.count(",") != 1 or any(_same(column, name.strip()) for column in columns):
        return None
    date, clock = (
        named_column(part, columns, option("timestamp"), source) for part in name.split(",")
    )
    return date, clock


def find_attribute(name: str, table: EventTable) -> str | None:
    """The column of `table` that a user's `name` means."""
    if table.columns is None:
        return (table.aliases or {}).get(name, name)
    standard = {
        "case:concept:name": table.case,
        "concept:name": table.activity,
        "time:timestamp": table.timestamp,
    }
    meanings = {key: column for key, column in standard.items() if column is not None}
    meanings |= table.aliases or {}
    meanings |= {column: column for column in table.columns}
    prefixed = name.casefold().startswith(CASE_PREFIX)
    spellings = (name, name[len(CASE_PREFIX) :] if prefixed else CASE_PREFIX + name)
    for spelling in spellings:
        if spelling in meanings:
            return meanings[spelling]
    for spelling in spellings:
        found = {column for key, column in meanings.items() if _same(key, spelling)}
        # `load` stores an attribute whose name clashes with one of its own columns as name_2.
        if found and f"{spelling}_2" in table.columns:
            return f"{spelling}_2"
        if found:
            return found.pop() if len(found) == 1 else None
    return {"timestamp": table.timestamp, "activity": table.activity}.get(name)


def named_column(name: str, columns: Sequence[str], flag: str, source: str) -> str:
    """The column that the option `flag` names."""
    if name in columns:
        return name
    alike = [column for column in columns if _same(column, name.strip())]
    if len(alike) == 1:
        return alike[0]
    raise RconsqlError(
        f"{source}: no column {name!r} for {flag}.{did_you_mean(name, columns)} "
        f"The columns are {listing(columns)}."
    )


def usual_column(role: str, columns: Sequence[str], source: str) -> str | None:
    """The column with a usual header for `role`."""
    for header in USUAL_HEADERS[role]:
        found = [column for column in columns if bare(column) == header]
        default = "case_id" if role == "case" else role
        if len(found) == 1 or found.count(default) == 1:
            return found[0] if len(found) == 1 else default
        if found:
            remedy = "Rename one." if role == "lifecycle" else f"Choose one with {option(role)}."
            raise RconsqlError(f"{source}: each of {listing(found)} could be the {role}. {remedy}")
    return None


def is_usual(role: str, header: str) -> bool:
    return bare(header) in USUAL_HEADERS[role]


def count_roles(cells: Sequence[str], options: ReadOptions) -> int:
    """How many of case, activity and timestamp the cells name, which marks a header row."""
    names = {bare(cell) for cell in cells}
    chosen = {"case": options.case, "activity": options.activity, "timestamp": options.timestamp}
    return sum(
        not names.isdisjoint(USUAL_HEADERS[role] if name is None else [bare(name)])
        for role, name in chosen.items()
    )


def _required(role: str, options: ReadOptions, columns: Sequence[str], source: str) -> str:
    chosen, flag = getattr(options, role), option(role)
    if chosen is not None:
        return named_column(chosen, columns, flag, source)
    if (column := usual_column(role, columns, source)) is None:
        raise RconsqlError(
            f"{source}: no {role} column among {listing(columns)}. "
            f"Name the columns with {role_options()}."
        )
    return column


def is_object_column(name: str | None) -> bool:
    return name is not None and name.strip().casefold().startswith(TYPE_PREFIX)


def type_name(name: str) -> str:
    """The object type that a header or --case names, with the prefix or without."""
    return name.strip()[len(TYPE_PREFIX) :].strip() if is_object_column(name) else name.strip()


def matching_types(chosen: str | None, names: Collection[str]) -> list[str]:
    """The names that equal `chosen`, or else those that do but for letter case and the prefix."""
    if chosen is None:
        return []
    wanted = type_name(chosen)
    return (
        [name for name in names if name == chosen]
        or [name for name in names if name.casefold() == chosen.strip().casefold()]
        or [name for name in names if type_name(name) == wanted]
        or [name for name in names if type_name(name).casefold() == wanted.casefold()]
    )


def may_list_objects(key: str, chosen: str | None) -> bool:
    """For a format that keeps only some keys: whether `case_column` may ask for this one."""
    return is_object_column(key) or is_usual("case", key) or bool(matching_types(chosen, [key]))


def case_column(header: Sequence[str], context: ReadContext, chosen: str | None) -> str | None:
    """The column that --case means, where it names an object type. Otherwise `chosen` itself."""
    if alike := matching_types(chosen, header):
        return alike[0] if len(alike) == 1 else chosen
    types = [type_name(name) for name in header if is_object_column(name)]
    if types and (chosen is not None or not any(is_usual("case", name) for name in header)):
        raise no_such_type(context, chosen, types)
    return chosen


def no_links(context: ReadContext, case_type: str) -> RconsqlError:
    return NoSuchCasesError(
        f"{context.source}: no event has an object of the type {shown(type_name(case_type))}. "
        f"Give {option('case')} another type."
    )


def no_such_type(context: ReadContext, chosen: str | None, types: Collection[str]) -> RconsqlError:
    cause = "this is an object-centric log."
    if chosen is not None:
        cause = f"no object has the type {chosen!r}.{did_you_mean(chosen, list(types))}"
    return (RconsqlError if chosen is None else NoSuchCasesError)(
        f"{context.source}: {cause} Give {option('case')} the type whose objects are the cases: "
        f"{listing(sorted(types))}."
    )


def bare(header: str) -> str:
    """A header without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()
