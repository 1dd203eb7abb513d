"""What all forms of OCEL hold: events, objects and the links between them, as text."""

from dataclasses import dataclass, field

from rconsql.errors import RconsqlError
from rconsql.logs.context import ReadContext, is_too_long
from rconsql.logs.raw_table import PADDING
from rconsql.messages.phrases import shown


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
