"""One small object-centric log, in each form."""

import json
import sqlite3
from contextlib import closing

# An id, a type, and changes of the form (attribute, time, value).
OBJECTS = [
    (
        "o1",
        "Order",
        [("Cost", "1970-01-01T00:00:00Z", 5), ("Cost", "2024-05-02T12:00:00+02:00", 7)],
    ),
    ("o2", "Order", [("Cost", "2024-05-04T00:00:00Z", 9)]),
    ("i1", "Item", []),
]
# An id, an activity, a time, a clerk, and the linked objects.
EVENTS = [
    ("e1", "Place", "2024-05-01T10:00:00Z", "Zoë", ["o1", "i1", "o1"]),
    ("e3", "Pay", "2024-05-05T10:00:00Z", "Bo", ["o1", "o2"]),
    ("e2", "Change", "2024-05-02T10:00:00Z", "Al", ["o1", "o2"]),
]


def as_json(objects=OBJECTS, events=EVENTS):
    document = {
        "objectTypes": [],
        "objects": [
            {
                "id": name,
                "type": kind,
                "attributes": [{"name": k, "time": t, "value": v} for k, t, v in changes],
            }
            for name, kind, changes in objects
        ],
        "events": [
            {
                "id": name,
                "type": activity,
                "time": time,
                "attributes": [{"name": "clerk", "value": clerk}],
                "relationships": [{"objectId": link, "qualifier": ""} for link in links],
            }
            for name, activity, time, clerk, links in events
        ],
    }
    return json.dumps(document, ensure_ascii=False).encode()


def as_old_json():
    objects = {name: {"ocel:type": kind, "ocel:ovmap": {"Cost": 5}} for name, kind, _ in OBJECTS}
    events = {
        name: {
            "ocel:activity": activity,
            "ocel:timestamp": time,
            "ocel:vmap": {"clerk": clerk},
            "ocel:omap": links,
        }
        for name, activity, time, clerk, links in EVENTS
    }
    return json.dumps({"ocel:events": events, "ocel:objects": objects}).encode()


def as_xml():
    lines = ["<log><object-types/><objects>"]
    for name, kind, changes in OBJECTS:
        lines.append(f'<object id="{name}" type="{kind}"><attributes>')
        lines += [f'<attribute name="{k}" time="{t}">{v}</attribute>' for k, t, v in changes]
        lines.append("</attributes></object>")
    lines.append("</objects><events>")
    for name, activity, time, clerk, links in EVENTS:
        lines.append(f'<event id="{name}" type="{activity}" time="{time}">')
        lines.append(
            f'<attributes><attribute name="clerk">{clerk}</attribute></attributes><objects>'
        )
        lines += [f'<relationship object-id="{link}" qualifier=""/>' for link in links]
        lines.append("</objects></event>")
    return "\n".join([*lines, "</events></log>"]).encode()


def as_old_xml(prefix="", of_log=""):
    def keyed(key, value, tag="string"):
        return f'<{tag} key="{prefix}{key}" value="{value}"/>'

    lines = [f'<log><global scope="log">{of_log}</global><events>']
    for name, activity, time, clerk, links in EVENTS:
        lines += ["<event>", keyed("timestamp", time, "date"), keyed("activity", activity)]
        lines += [f'<list key="{prefix}omap">', *(keyed("object-id", link) for link in links)]
        lines.append(f'</list><list key="{prefix}vmap"><string key="clerk" value="{clerk}"/>')
        lines += ["</list>", keyed("id", name), "</event>"]
    lines.append("</events><objects>")
    for name, kind, _ in OBJECTS:
        lines += ["<object>", keyed("id", name), keyed("type", kind)]
        lines.append(f'<list key="{prefix}ovmap"><int key="Cost" value="5"/></list></object>')
    return "\n".join([*lines, "</objects></log>"]).encode()


def as_old_sqlite(path):
    tables = {
        'EVENTS("ocel:eid", "ocel:activity", "ocel:timestamp", clerk)': [row[:4] for row in EVENTS],
        'OBJECTS("ocel:oid", "ocel:type", Cost, Unset)': [(*row[:2], 5, None) for row in OBJECTS],
        'RELATIONS("ocel:eid", "ocel:oid")': [(row[0], link) for row in EVENTS for link in row[4]],
    }
    return _saved(tables, path)


def as_sqlite(path):
    tables = {
        "object(ocel_id, ocel_type)": [row[:2] for row in OBJECTS],
        "event(ocel_id PRIMARY KEY, ocel_type)": [row[:2] for row in EVENTS],
        "object_map_type(ocel_type, ocel_type_map)": [("Order", "Order")],
        "event_map_type(ocel_type, ocel_type_map)": [(row[1], row[1]) for row in EVENTS],
        "event_object(ocel_event_id, ocel_object_id)": [
            (row[0], link) for row in EVENTS for link in row[4]
        ],
        "object_Order(ocel_id, ocel_time, ocel_changed_field, Cost INTEGER)": [
            (name, time, None if time < "2000" else key, value)
            for name, _, changes in OBJECTS
            for key, time, value in changes
        ],
    }
    for name, activity, time, clerk, _ in EVENTS:
        tables[f"event_{activity}(ocel_id, ocel_time, clerk)"] = [(name, time, clerk)]
    return _saved(tables, path)


def _saved(tables, path):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.executescript("PRAGMA page_size = 512; PRAGMA synchronous = OFF")
        for table, rows in tables.items():
            connection.execute(f"CREATE TABLE {table}")
            marks = ", ".join("?" * len(rows[0]))
            connection.executemany(f"INSERT INTO {table.partition('(')[0]} VALUES ({marks})", rows)
    return path.read_bytes()


def ocel_sample(name, folder):
    if "old" in name:
        return as_old_sqlite(folder / "made.db") if "sqlite" in name else as_old_xml()
    if "sqlite" in name:
        return as_sqlite(folder / "made.db")
    return as_xml() if "xml" in name else as_json()
