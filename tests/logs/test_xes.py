from datetime import datetime

import pytest

import rconsql
from tests.logs.support import attribute, event, read, refusal, trace, xes

MXML = """<?xml version="1.0" encoding="UTF-8"?>
<WorkflowLog><Data><Attribute name="app">x</Attribute></Data>
<Process id="p"><ProcessInstance id="007">
  <Data><Attribute name="region">north</Attribute></Data>
  <AuditTrailEntry>
    <Data><Attribute name="cost">10</Attribute><Attribute name="concept:name">no</Attribute></Data>
    <WorkflowModelElement> R&amp;D </WorkflowModelElement><EventType>start</EventType>
    <Timestamp>2020-01-01T10:00:00.000+01:00</Timestamp><Originator>Clerk</Originator>
  </AuditTrailEntry>
  <AuditTrailEntry>
    <WorkflowModelElement><![CDATA[<b>]]></WorkflowModelElement><EventType>complete</EventType>
    <Timestamp>2020-01-01T11:00:00.000+01:00</Timestamp>
  </AuditTrailEntry>
</ProcessInstance><ProcessInstance id="empty"/></Process></WorkflowLog>
"""


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-8", "UTF-16", "windows-1252"])
def test_xml_is_read_as_xml(write, encoding):
    text = f"""<?xml version='1.0' encoding='{encoding}'?>
    <x:log xmlns:x="http://www.xes-standard.org/"><!-- <trace><event></event></trace> -->
      <x:trace><x:string value='NA' key='concept:name'/>
        <x:event><x:string value="R&amp;D" key="concept:name"></x:string></x:event>
        <![CDATA[<event><string key="concept:name" value="no"/></event>]]>
        <x:event ><x:string key = 'concept:name' value='café &#x20AC;\n"b">'/></x:event>
      </x:trace></x:log>"""
    assert read(write("log.xes.gz", text, encoding)).traces == {"NA": ["R&D", 'café € "b">']}


def test_undeclared_legacy_text_names_the_option(write):
    path = write("log.xes", xes(trace("1", event("café"))), "latin-1")
    guessed = read(path)
    assert guessed.traces == {"1": ["café"]} and guessed.warns("name its encoding with --encoding")
    assert "line 3: the text is not valid UTF-8. Name its" in refusal(path, encoding="utf-8")
    assert read(path, encoding="latin-1").traces == {"1": ["café"]}


def test_nested_keys_globals_and_metadata_override_nothing(write):
    wrong = attribute("concept:name", "wrong")
    nested = (
        f'<list key="items"><values>{wrong}</values></list><container key="c">{wrong}</container>'
        f'<int key="cost" value="1">{wrong}{attribute("cost", 2, "int")}</int>'
    )
    text = xes(
        f'<global scope="event">{wrong}{attribute("cost", 0, "int")}</global>{wrong}',
        f"<trace>{nested.replace('cost', 'size')}{attribute('concept:name', '1')}",
        f"<event>{nested}{attribute('concept:name', 'a')}</event>{event('b')}</trace>",
    )
    log = read(write("log.xes", text))
    assert log.rows("case_id", "activity", "cost") == [("1", "a", 1), ("1", "b", None)]


def test_values_have_their_declared_types(write):
    first = [("n", 1, "int"), ("mix", 1, "int"), ("odd", 1, "int"), ("ok", "true", "boolean")]
    second = [("mix", 2.5, "float"), ("odd", "x"), ("code", "12"), ("nan", "NaN", "float")]
    text = xes(
        trace(
            "1",
            attribute("due", "2020-01-01T01:00:00+01:00", "date"),
            event("a", *(attribute(*one) for one in first)),
            event("b", *(attribute(*one) for one in second)),
            attribute("n", 9, "int"),
        )
    )
    due = datetime(2020, 1, 1)
    log = read(write("log.xes", text))
    assert log.rows("n", "case:n", "mix", "odd", "ok", "code", "nan", "due", "case:due") == [
        (1, 9, 1.0, "1", True, None, None, due, due),
        (None, 9, 2.5, "x", None, "12", None, due, due),
    ]
    assert log.kind("nan") == "number"


def test_a_value_against_its_declared_type_makes_text(write):
    log = read(write("log.xes", xes(trace("1", event("a", attribute("n", "few", "int"))))))
    assert log.values("n") == ["few"]
    assert log.warns("declared type")


def test_traces_with_one_name_or_none_stay_apart(write):
    names = ["A", "A", None, None, "A#2", ""]
    text = xes(*(trace(name, event(f"a{index}")) for index, name in enumerate(names)))
    log = read(write("log.xes", text))
    assert list(log.traces.values()) == [[f"a{index}"] for index in range(6)]
    assert (log.traces["A"], log.traces["A#2"]) == (["a0"], ["a4"])


def test_empty_traces_are_counted(write):
    log = read(write("log.xes", xes("<trace/>", trace("1", event("a")), trace("2"))))
    assert log.traces == {"1": ["a"]}
    assert log.warns("2 empty traces")


def test_the_file_gives_the_order_and_times_that_disagree_are_reported(write):
    late, early = event("a", time="2020-01-02"), event("b", time="2020-01-01")
    path = write("log.xes", xes(trace("1", late), trace("2", early), trace("3", late, early)))
    log = read(path)
    assert (log.table.order, log.traces["3"]) == ((), ["a", "b"])
    assert log.warns("in 1 trace, first in '3'")
    by_time = read(path, order=("timestamp",))
    assert (by_time.traces["3"], by_time.warnings) == (["b", "a"], [])


def test_classifiers_and_lifecycle(write):
    def step(transition):
        return event("a", attribute("lifecycle:transition", transition), attribute("my team", "x"))

    path = write(
        "log.xes",
        xes(
            '<classifier name="Full" keys="concept:name lifecycle:transition"/>',
            '<classifier name="Team" keys="\'my team\' concept:name"/>',
            trace("1", step("start"), step("COMPLETE")),
        ),
    )
    assert read(path, ()).traces == {"1": ["a", "a"]}
    assert read(path, (), lifecycle="Complete").traces == {"1": ["a"]}
    assert read(path, (), classifier="full").traces == {"1": ["a+start", "a+COMPLETE"]}
    assert read(path, (), classifier="Team").traces == {"1": ["x+a", "x+a"]}
    assert read(path, (), classifier="lifecycle:transition,my team").traces["1"][0] == "start+x"
    assert read(path, ["concept:name"], classifier="Full").values("concept:name") == ["a", "a"]
    assert read(path, (), activity="my team", case="lifecycle:transition").traces == {
        "start": ["x"],
        "COMPLETE": ["x"],
    }
    assert "'Full', 'Team'" in refusal(path, (), classifier="Other")


@pytest.mark.parametrize(
    ("bad", "cause"),
    [("<event></event>\n", "no activity"), (event("b", time="noon"), "unreadable time 'noon'")],
)
def test_a_bad_event_is_refused_with_its_line_or_dropped(write, bad, cause):
    good = event("a", time="2020-01-01")
    path = write("log.xes", xes(trace("1", good * 40_000, bad, good)))
    assert "line 40003: " in refusal(path)
    assert cause in refusal(path)
    assert len(read(path, drop_bad_rows=True).traces["1"]) == 40_001


WHOLE = xes(trace("1", event("a"), event("b"), event("c")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WHOLE[:-7], "line 7: the file is truncated"),
        (WHOLE[:100], "truncated"),
        (WHOLE.replace('"b"', '"R&D"'), "line 4: the file is not well-formed"),
        (WHOLE.replace("</trace>", "</trac>"), "line 6: the file is not well-formed"),
        (WHOLE + WHOLE, "not well-formed"),
        ("<!doctype html><html><p>Not found", "HTML page"),
        ("case,activity\n1,a\n", "line 1: the file is not well-formed"),
        ("<pnml/>", "root element is 'pnml'"),
        ("", "empty"),
        (xes(trace("1")), "empty"),
        (WHOLE.replace("concept:name", "name"), "--activity"),
        (xes(trace("1", trace("2", event("a")))), "does not allow"),
    ],
)
def test_a_broken_file_is_refused(write, content, cause):
    assert cause in refusal(write("log.xes", content))


def test_the_content_tells_the_format_of_an_xml_file(write):
    assert read(write("log.xml", "\n" + WHOLE)).traces == {"1": ["a", "b", "c"]}
    assert list(read(write("log.xml", MXML)).traces) == ["007"]


def test_mxml(write):
    path = write("log.mxml.gz", MXML)
    log = read(path)
    assert log.rows("case_id", "activity", "timestamp", "org:resource", "cost", "region") == [
        ("007", "R&D", datetime(2020, 1, 1, 9), "Clerk", 10, "north"),
        ("007", "<b>", datetime(2020, 1, 1, 10), None, None, "north"),
    ]
    assert log.warns("1 empty trace")
    assert read(path, (), lifecycle="complete").traces == {"007": ["<b>"]}
    assert "truncated" in refusal(write("log.mxml", MXML[:-30]))
    assert "line 10: the event has no activity" in refusal(
        write("log.mxml", MXML.replace("<![CDATA[<b>]]>", ""))
    )


def test_traces_that_share_the_case_attribute_are_one_case(write):
    buyers = [("1", "Eve", "a"), ("2", "Max", "b"), ("3", "Eve", "c")]
    traces = [trace(name, attribute("buyer", buyer), event(does)) for name, buyer, does in buyers]
    log = read(write("log.xes", xes(*traces)), (), case="buyer")
    assert (log.traces, log.warnings) == ({"Eve": ["a", "c"], "Max": ["b"]}, [])


def test_a_log_with_events_but_no_traces_says_so(write):
    assert "outside any trace" in refusal(write("log.xes", xes(event("a"), event("b"))))


@pytest.mark.parametrize("key", ["note", "concept:name"])
def test_a_long_value_of_a_trace_is_held_once(write, key):
    long = "x" * 200_000
    path = write("log.xes", xes(trace(None, attribute(key, long), event("a") * 1_000)))
    rule = f"a => {{{'note' if key == 'note' else 'case_id'} LIKE 'xx%'}}"
    result = rconsql.measure(path, rule, measures="activations,violations", memory_limit="60MB")
    assert (result["activations"][0].as_py(), result["violations"][0].as_py()) == (1_000, 0)
