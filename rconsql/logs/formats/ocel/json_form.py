"""OCEL 2.0 and 1.0 in JSON."""

import json
from typing import Any

from rconsql.logs.formats.ocel.object_log import ObjectLog
from rconsql.logs.source.log_file import LogFile
from rconsql.logs.source.text_file import TextFile
from rconsql.options.naming import option


def read_json(file: LogFile, log: ObjectLog) -> None:
    context = file.context
    text = b"".join(TextFile(file).blocks()).decode()
    try:
        # Numbers stay as they are written: an object may be called 1e5.
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=lambda _: None)
        if "\\ud" in text or "\\uD" in text:
            json.dumps(document, ensure_ascii=False).encode()  # Half a surrogate pair is no text.
    except json.JSONDecodeError as error:
        raise context.error(
            f"the file is truncated or is not JSON ({error.msg}). Export it again.",
            f"line {error.lineno}",
        ) from None
    except (RecursionError, UnicodeError):
        raise context.error(
            "the JSON is nested too deeply, or has half a surrogate pair. Export it again."
        ) from None
    del text
    if isinstance(document, dict) and {"events", "objects"} <= document.keys():
        _read_version_2(document, log)
    elif isinstance(document, dict) and {"ocel:events", "ocel:objects"} <= document.keys():
        _read_version_1(document, log)
    else:
        raise context.error(
            "an OCEL file has both 'events' and 'objects', and this one has not. If it is a log "
            f"in another format, name that with {option('log_format')}."
        )


def _read_version_2(document: dict[str, Any], log: ObjectLog) -> None:
    for entry in _entries(document, "objects", log):
        found = log.add_object(entry.get("id"), entry.get("type"))
        for each in _entries(entry, "attributes", log):
            name = log.attribute_name(each.get("name"))
            found.set(name, log.text(each.get("time")), log.text(each.get("value")))
    for entry in _entries(document, "events", log):
        event = log.add_event(entry.get("id"), entry.get("type"), entry.get("time"))
        for each in _entries(entry, "attributes", log):
            event.values[log.attribute_name(each.get("name"))] = log.text(each.get("value"))
        links = _entries(entry, "relationships", log)
        event.objects = [log.text(link.get("objectId")) for link in links]


def _read_version_1(document: dict[str, Any], log: ObjectLog) -> None:
    objects = _member(document, "ocel:objects", dict, log)
    for name in objects:
        entry = _member(objects, name, dict, log)
        found = log.add_object(name, entry.get("ocel:type"))
        for key, value in _member(entry, "ocel:ovmap", dict, log).items():
            found.set(key, None, log.text(value))
    events = _member(document, "ocel:events", dict, log)
    for name in events:
        entry = _member(events, name, dict, log)
        event = log.add_event(name, entry.get("ocel:activity"), entry.get("ocel:timestamp"))
        values = _member(entry, "ocel:vmap", dict, log)
        event.values = {key: log.text(value) for key, value in values.items()}
        event.objects = [log.text(link) for link in _member(entry, "ocel:omap", list, log)]


def _entries(parent: dict[str, Any], key: str, log: ObjectLog) -> list[dict[str, Any]]:
    return [_member({key: entry}, key, dict, log) for entry in _member(parent, key, list, log)]


def _member(parent: dict[str, Any], key: str, kind: type, log: ObjectLog) -> Any:
    """The list or object under `key`, which is empty if there is none."""
    value = parent.get(key) or kind()
    if not isinstance(value, kind):
        wanted = "a list" if kind is list else "an object"
        raise log.context.error(
            f"{key[:60]!r} holds another value where OCEL has {wanted}. Export the log again."
        )
    return value
