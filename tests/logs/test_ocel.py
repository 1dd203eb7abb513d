import duckdb
import pytest

import rconsql
from rconsql.logs.options import ReadOptions
from rconsql.logs.reading import read_log
from tests.logs.ocel_samples import (
    EVENTS,
    OBJECTS,
    as_json,
    as_old_json,
    as_old_sqlite,
    as_old_xml,
    as_xml,
    ocel_sample,
)
from tests.logs.support import read, refusal


@pytest.mark.parametrize(
    "name", ["a.jsonocel", "a.json.gz", "a.xmlocel", "a.xml", "a.sqlite", "a #?.sqlite.gz"]
)
def test_each_form_gives_an_event_once_with_the_values_that_held(write, tmp_path, name):
    log = read(write(name, ocel_sample(name, tmp_path)), case="order")
    assert log.rows("case_id", "activity", "clerk", "Cost") == [
        ("o1", "Place", "Zoë", 5),
        ("o1", "Change", "Al", 7),
        ("o2", "Change", "Al", None),
        ("o1", "Pay", "Bo", 7),
        ("o2", "Pay", "Bo", 9),
    ]
    assert not log.warnings


def test_version_1(write):
    log = read(write("a.json", as_old_json()), case="Item")
    assert log.rows("case_id", "activity", "clerk", "Cost") == [("i1", "Place", "Zoë", 5)]


@pytest.mark.parametrize("kind", ["Order", "ocel:type:Item"])
@pytest.mark.parametrize(
    "form", ["xml", "xml with prefixed keys", "xml with long globals", "sqlite"]
)
def test_the_forms_of_version_1_agree(write, tmp_path, form, kind):
    types = '<list key="object-types">' + " " * 70_000 + "</list>"
    content = {
        "xml": as_old_xml(),
        "xml with prefixed keys": as_old_xml(prefix="ocel:"),
        "xml with long globals": as_old_xml(of_log=types),
        "sqlite": as_old_sqlite(tmp_path / "made.db"),
    }[form]
    log, expected = (read(write("a.dat", each), case=kind) for each in (content, as_old_json()))
    assert log.table.columns == expected.table.columns
    assert log.rows(*log.table.columns) == expected.rows(*log.table.columns)
    assert not log.warnings


@pytest.mark.parametrize("content", [as_json(), as_xml(), as_old_xml()], ids=["json", "xml", "old"])
def test_a_code_page_is_guessed_as_for_tables(write, content):
    text = content.decode().replace("Zoë", "Jürgen Müller").replace("Pay", "Zahlung prüfen")
    log = read(write("a.dat", text, "windows-1252"), case="Order")
    assert (log.values("clerk")[0], log.values("activity")[-1]) == (
        "Jürgen Müller",
        "Zahlung prüfen",
    )
    assert log.warns("--encoding")


LONG = "long " * 8_000
ITEMS = [f"i{number}" for number in range(1_000)]
REPEATING = {
    "clerk": ([(name, "Item", []) for name in ITEMS], [("e", "Pack", "2024-05-01", LONG, ITEMS)]),
    "activity": ([(name, "Item", []) for name in ITEMS], [("e", LONG, "2024-05-01", "Al", ITEMS)]),
    "ocel:eid": ([(name, "Item", []) for name in ITEMS], [(LONG, "Pack", "2024-05-01", "", ITEMS)]),
    "Note": (
        [("i", "Item", [("Note", "0", LONG)])],
        [(name, "Pack", "2024-05-01", "Al", ["i"]) for name in ITEMS],
    ),
}


@pytest.mark.parametrize("name", REPEATING)
def test_a_long_value_in_many_rows_is_held_once(write, name):
    connection = duckdb.connect()
    path = write("a.json", as_json(*REPEATING[name]))
    table = read_log(connection, path, ReadOptions(case="Item"), None)
    [(held,)] = connection.execute("SELECT sum(memory_usage_bytes) FROM duckdb_memory()").fetchall()
    assert held < len(LONG) * len(ITEMS) / 4
    assert table.columns[name] == "text"
    query = f'SELECT count(*) FROM rconsql_events WHERE "{name}" = ?'
    assert connection.execute(query, [LONG.strip()]).fetchall() == [(len(ITEMS),)]


@pytest.mark.parametrize("as_folder", [False, True])
def test_rules_compare_long_values_as_text_within_little_memory(write, as_folder):
    objects, events = REPEATING["clerk"]
    later = [
        ("f", "Ship", "2024-05-02", LONG, ITEMS[:300]),
        ("g", "Ship", "2024-05-02", "Al", ITEMS),
    ]
    path = write("a.json", as_json(objects, events + later))
    if as_folder:
        write("a.json", as_json(objects, events))
        path = write("b.json", as_json(objects, later)).parent
    rule = "{clerk > 'k'} & Pack => F (Ship & {same clerk})"
    [found, _] = rconsql.measure(path, rule, case="Item", memory_limit="60MB").to_pylist()
    assert found["confidence"] == pytest.approx((300 / 3) / (300 / 3 + 700 / 2))


@pytest.mark.parametrize(("kind", "cases", "events"), [("Invoice", 3, 9), ("Purchase Order", 2, 5)])
def test_the_forms_of_the_standards_example_agree(shared, kind, cases, events):
    found = []
    for form in ("jsonocel", "xmlocel", "sqlite"):
        # The JSON has UTC times, and the others have German times without a zone.
        log = read(shared / f"logs/ocel/ocel20_example.{form}", case=kind)
        names = [name for name in log.table.columns if name != "timestamp"]
        times = log.values("timestamp")
        found.append((names, log.rows(*names), [time - times[0] for time in times]))
        assert (len(log.traces), len(times)) == (cases, events)
    assert found[0] == found[1] == found[2]


def test_the_message_lists_the_types(write):
    path = write("a.json", as_json())
    assert "--case the type whose objects are the cases: 'Item', 'Order'" in refusal(path)
    assert "no object has the type 'Ordre'" in refusal(path, case="Ordre")


def test_an_attribute_of_both_event_and_object_has_two_names(write):
    objects = [("o1", "Order", [("clerk", "0", "owner")]), ("o9", "Order", [])]
    log = read(write("a.json", as_json(objects, EVENTS[:1])), case="Order")
    assert log.rows("clerk", "case:clerk") == [("Zoë", "owner")]
    assert log.warns("1 object without events") and log.warns("does not list, such as 'i1'")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_json()[:-9], "truncated"),
        (as_json(events=EVENTS * 2), "two events have the id 'e1'"),
        (as_json([*OBJECTS, ("o1", "Item", [])]), "have the id 'o1'"),
        (as_json().replace(b"2024-05-04", b"soon"), "changes at the unreadable time"),
        (as_json().replace(b"2024-05-05", b"soon"), "event 'e3': the event has the unreadable"),
        (as_json().replace(b'"clerk"', b"null"), "an attribute of 'e1' has no name"),
        (as_old_xml().replace(b'key="Cost"', b""), "an attribute of 'o1' has no name"),
        (b'{"events": [1], "objects": []}', "where OCEL has an object"),
        (b'<!DOCTYPE log [<!ENTITY a "b">]>' + as_xml(), "DOCTYPE"),
        (b"<log><events>" + b"<a>" * 300, "nested deeper"),
        (
            b'<log><events><event><string key="id"/></event></events></log>',
            "event number 1 has no id",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(write, content, message):
    assert message in refusal(write("a.dat", content), case="Order")
