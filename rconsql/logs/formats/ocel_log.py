"""What all forms of OCEL hold: events, objects and their links, and the cases that they make."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from rconsql.errors import RconsqlError
from rconsql.logs.columns.layout import ROW, plan_layout
from rconsql.logs.columns.roles import CASE_PREFIX, matching_types, no_links, no_such_type
from rconsql.logs.context import ReadContext, is_too_long
from rconsql.logs.formats import arrays
from rconsql.logs.raw_table import PADDING, Content, RawColumn, RawTable
from rconsql.logs.values import times
from rconsql.messages import counted, shown

_CASE, _ACTIVITY, _TIME, _EVENT = "ocel:oid", "ocel:activity", "ocel:timestamp", "ocel:eid"


@dataclass(slots=True)
class Event:
    activity: str | None
    time: str | None
    values: dict[str, str | None] = field(default_factory=dict)
    objects: list[str | None] = field(default_factory=list)


@dataclass(slots=True)
class Object:
    type: str
    history: dict[str, list[tuple[str | None, str | None]]] = field(default_factory=dict)
    """For each attribute, pairs of a time and the value from then on. No time means always."""

    def set(self, name: str, time: str | None, value: str | None) -> None:
        # The standard's own examples write the beginning of time as 0.
        self.history.setdefault(name, []).append((None if time == "0" else time, value))


class ObjectLog:
    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.events: dict[str, Event] = {}
        self.objects: dict[str, Object] = {}
        self._latest_id = ""

    def add_event(self, name: object, activity: object, time: object) -> Event:
        key = self.required(name, f"event number {len(self.events) + 1} has no id")
        self._latest_id = key
        if key in self.events:
            raise self.context.error(f"two events have the id {shown(key)}. Give each its own.")
        return self.events.setdefault(key, Event(self.text(activity), self.text(time)))

    def add_object(self, name: object, object_type: object) -> Object:
        key = self.required(name, f"object number {len(self.objects) + 1} has no id")
        self._latest_id = key
        kind = self.required(object_type, f"the object {shown(key)} has no type")
        found = self.objects.setdefault(key, Object(kind))
        if found.type != kind:
            raise self.context.error(
                f"objects of the types {shown(found.type)} and {shown(kind)} have the id "
                f"{shown(key)}. Give each its own."
            )
        return found

    def attribute_name(self, value: object) -> str:
        """For the event or object that was added last."""
        if (name := self.text(value)) is None:
            raise self._lacking(f"an attribute of {shown(self._latest_id)} has no name")
        return name

    def _lacking(self, lack: str) -> RconsqlError:
        return self.context.error(f"{lack}. Mend the file or export it again.")

    def required(self, value: object, lack: str) -> str:
        if (text := self.text(value)) is None:
            raise self._lacking(lack)
        return text

    def text(self, value: object) -> str | None:
        """A plain value as text. Lists and the like are left out."""
        if isinstance(value, str):
            if is_too_long(value):
                raise self.context.value_too_long(None)
            return value.strip().strip(PADDING) or None
        if isinstance(value, bool):
            return str(value).lower()
        return str(value) if isinstance(value, int | float) else None


class _Link(NamedTuple):
    event_id: str
    event: Event
    case_id: str
    case: Object


def flatten(log: ObjectLog) -> RawTable:
    """The objects of one type as cases: a row for each event and each such object of it."""
    context, options = log.context, log.context.options
    if not log.events:
        raise context.empty()
    links = _links(log, _case_type(log))
    own: dict[str, Sequence[str | None]] = {
        _CASE: [link.case_id for link in links],
        _ACTIVITY: [link.event.activity for link in links],
        _TIME: [link.event.time for link in links],
        _EVENT: [link.event_id for link in links],
    }
    of_events = sorted({name for link in links for name in link.event.values} - own.keys())
    of_cases: dict[str, str] = {}
    for key in sorted({name for link in links for name in link.case.history}):
        name = key
        while name in own or name in of_events or name in of_cases:
            name = CASE_PREFIX + name
        of_cases[name] = key
    header = [*own, *of_events, *of_cases]
    context.check_width(len(header))
    completed = replace(
        options,
        case=_CASE,
        activity=options.activity or _ACTIVITY,
        timestamp=options.timestamp or _TIME,
    )
    layout = plan_layout(header, context, completed)
    values, columns = [], {}
    for number, name in enumerate(layout.needed):
        texts: Sequence[str | None]
        if name in of_cases:
            texts = list(_values_at_events(context, links, of_cases[name]))
        else:
            texts = own.get(name) or [link.event.values.get(name) for link in links]
        values.append(arrays.shared_texts(texts))
        content: Content = "as typed" if name in own else "anything"
        columns[name] = RawColumn(f"c{number}", content=content, is_of_case=name in of_cases)
    relation = arrays.register(context, values, arrays.counting(len(links)))
    event_ids = own[_EVENT]
    return RawTable(
        relation,
        layout,
        columns,
        lambda row: f"event {shown(event_ids[row - 1])}",
        decimal=".",
        repeats_values=True,
    )


def _case_type(log: ObjectLog) -> str:
    chosen = log.context.options.case
    types = {found.type for found in log.objects.values()}
    if not types:
        raise log.context.error("the log has no objects, so it has no cases. Check the export.")
    if len(alike := matching_types(chosen, types)) != 1:
        raise no_such_type(log.context, chosen, types)
    return alike[0]


def _links(log: ObjectLog, case_type: str) -> list[_Link]:
    links = []
    unknown: dict[str, None] = {}
    for event_id, event in log.events.items():
        for name in dict.fromkeys(event.objects):  # Two qualifiers are still one link.
            if name is None or name not in log.objects:
                unknown[name or ""] = None
            elif log.objects[name].type == case_type:
                links.append(_Link(event_id, event, name, log.objects[name]))
    if not links:
        raise no_links(log.context, case_type)
    if unknown:
        log.context.warn(
            f"left out the links to {counted(len(unknown), 'object')} that the log does not "
            f"list, such as {shown(next(iter(unknown)))}. Check the export."
        )
    cases = sum(found.type == case_type for found in log.objects.values())
    if idle := cases - len({link.case_id for link in links}):
        log.context.warn(f"left out {counted(idle, 'object')} without events.")
    return links


def _values_at_events(
    context: ReadContext, links: Sequence[_Link], key: str
) -> Iterator[str | None]:
    """The value of each link's object at its event. A change at the same instant counts."""
    histories = {link.case_id: link.case.history.get(key, []) for link in links}
    changes = {time for history in histories.values() for time, _ in history if time}
    event_times = {link.event.time for link in links if link.event.time and changes}
    instants = _instants(context, sorted(changes | event_times))
    if unreadable := sorted(changes - instants.keys()):
        raise context.error(
            f"the attribute {shown(key)} changes at the unreadable time {shown(unreadable[0])}. "
            "Write it as 2024-12-30T13:02:03Z."
        )
    timelines = {
        case: sorted(
            ((instants.get(time or "", -inf), value) for time, value in history),
            key=lambda change: change[0],
        )
        for case, history in histories.items()
    }
    for link in links:
        timeline, now = timelines[link.case_id], instants.get(link.event.time or "", -inf)
        past = bisect_right(timeline, now, key=lambda change: change[0])
        yield timeline[past - 1][1] if past else None


def _instants(context: ReadContext, texts: Sequence[str]) -> dict[str, float]:
    """Microseconds since 1970 for those of `texts` that are times, read as timestamps are."""
    if not texts:
        return {}
    with ExitStack() as cleanup:
        quiet = replace(context, cleanup=cleanup, warnings={})
        relation = arrays.register(quiet, [arrays.texts(texts)], arrays.counting(len(texts)))
        found = times.text_times(quiet, relation, "c0", _TIME)
        instant, _ = times.settle_zone(quiet, relation, "timestamp", found)
        rows = context.rows(f"SELECT {ROW}, epoch_us({instant}) FROM {relation}")
    return {texts[row - 1]: moment for row, moment in rows if moment is not None}
