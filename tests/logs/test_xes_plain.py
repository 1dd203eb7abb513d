"""The array path through XES gives what expat alone gives: the same events or the same error."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_XML_DEPTH
from rconsql.logs import source
from rconsql.logs.formats import xes as xes_reader
from rconsql.logs.formats.xes_plain import read_plain
from rconsql.logs.formats.xml_traces import XmlTraces
from tests.logs.support import ROUNDS, attribute, event, read, trace, xes

ODDITIES = [
    *("<!--", "-->", "<![CDATA[", "]]>", "<?pi ", "?>", "<", ">", "&", '"', "\t", "\f", "\0"),
    *(
        "<event>",
        "</event>",
        "<event/>",
        "<trace>",
        "</trace>",
        "</log>",
        "&#10;",
        "&no;",
        "\uffff",
    ),
    *(f"<!--{event('x') * 4}-->", f"<![CDATA[{event('x') * 4}]]>", "event>", "\r\n"),
    *("<int value='1' key='n'/>", f'<list key="l">{attribute("n", "nested")}</list>'),
    *("'", "<!-- 'a' -->", "<!-- a -- b -->", "<!-->", "!-- a --> <", "<list>", "</list>", "<a/ >"),
    *("<int key='n'/>", "<int key='n' value='1' key='m'/>", "<list key='n' value='1'/>"),
    *("<int key='n' value='1'><int key='m' value='2'/></int>", "<a><b></a></b>", "<a><</a>"),
    *("<string key='&#110;' value='\"\t&#9;>'/>", "<x:int key='n' value='1'/>", "<é/>"),
    *(f"<list>{event('x')}</list>", "<x:event></x:event>", "<x:event></event>", "<event a='1'>"),
    *("</trace><!-- a --><trace>", "</trace><classifier name='c' keys='n'/><trace>"),
    *("<a>" * depth + "<b/>" + "</a>" * depth for depth in (MAX_XML_DEPTH - 3, MAX_XML_DEPTH - 2)),
]

SPELLINGS = {
    "usual": lambda text: text,
    "single quotes": lambda text: text.replace('"', "'"),
    "prefixes": lambda text: re.sub("(</?)(?=[a-z])", r"\1x:", text),
    "value first": lambda text: re.sub('(key="[^"]*") (value="[^"]*")', r"\2 \1", text),
    "end tags": lambda text: re.sub(
        '<([a-z]+)( key="[^"]*" value="[^"]*")/>', r"<\1\2></\1>", text
    ),
    "nested": lambda text: text.replace("<event>", f"<event><list>{attribute('n', 0)}</list>"),
    "comments": lambda text: re.sub("(?=<event>|<trace>)", "<!-- next -->", text),
}

attributes = st.builds(
    attribute,
    st.sampled_from(["n", "N", "m", "concept:name", "a b", ""]),
    st.sampled_from(["1", "2.5", "", " é ", "&amp;lt;", "&quot;&apos;&gt;", "/>", " key="]),
    st.sampled_from(["string", "int", "float", "id", "boolean"]),
)
events = st.builds(
    lambda name, own: event(name, *own), st.sampled_from("ab"), st.lists(attributes, max_size=2)
)
traces = st.builds(
    lambda name, own, steps: trace(name, *own, *steps),
    st.sampled_from(["1", "2", None]),
    st.lists(attributes, max_size=2),
    st.lists(events, max_size=5),
)


@st.composite
def documents(draw):
    text = xes(trace("0", event("first")), *draw(st.lists(traces, min_size=2, max_size=5)))
    for spelling in draw(st.lists(st.sampled_from(list(SPELLINGS)), max_size=2, unique=True)):
        text = SPELLINGS[spelling](text)
    for oddity in draw(st.lists(st.sampled_from(ODDITIES), max_size=2)):
        places = [i + shift for i, mark in enumerate(text) if mark in ">\"'" for shift in (0, 1)]
        place = draw(st.sampled_from(places))
        text = text[:place] + oddity + text[place:]
    return text


def outcome(path, attributes=None):
    try:
        log = read(path, attributes)
    except RconsqlError as error:
        return str(error)
    columns = dict(sorted(log.table.columns.items()))
    return columns, log.rows(*columns), sorted(log.warnings)


def assert_both_ways_agree(path, block_bytes, attributes=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", block_bytes)
        found = outcome(path, attributes)
        patch.setattr(xes_reader, "read_plain", lambda stretch, wants, prefix: None)
        assert found == outcome(path, attributes)


@settings(max_examples=ROUNDS * 2)
@given(text=documents(), block_bytes=st.sampled_from([150, 400, 10_000]))
def test_generated_documents(tmp_path_factory, text, block_bytes):
    path = tmp_path_factory.getbasetemp() / "generated.xes"
    path.write_bytes(text.encode())
    assert_both_ways_agree(path, block_bytes)


@pytest.mark.parametrize("oddity", ODDITIES, ids=lambda oddity: repr(oddity[:12]))
def test_each_oddity_between_events_and_in_a_value(write, oddity):
    for odd in (oddity, event(oddity)):
        text = xes(trace("1", event("a") * 4, odd, event("b") * 4), trace("2", event("c") * 4))
        assert_both_ways_agree(write("log.xes", text), 128, ())


@pytest.mark.parametrize("oddity", ODDITIES, ids=lambda oddity: repr(oddity[:12]))
def test_each_oddity_inside_an_event(write, oddity):
    text = xes(trace("1", event("a"), event("b", oddity), event("c")))
    assert_both_ways_agree(write("log.xes", text), 10_000)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_expat_is_spared_the_events_of_each_spelling(write, monkeypatch, spelling):
    text = xes(*(trace(name, event("a"), event("R&amp;D")) for name in "12"))
    path, added = write("log.xes", SPELLINGS[spelling](text)), []
    assert_both_ways_agree(path, 10_000)
    add_event = XmlTraces.add_event
    monkeypatch.setattr(XmlTraces, "add_event", lambda *given: added.append(add_event(*given)))
    assert read(path).traces == {"1": ["a", "R&D"], "2": ["a", "R&D"]}
    assert len(added) == 1


def test_a_public_log(shared):
    assert_both_ways_agree(shared / "logs/BPIC13_closed_problems.xes.gz", 1 << 20)


def test_plain_text_takes_the_array_path():
    stretch = f"\n{event('R&amp;D')}</trace><trace>{attribute('concept:name', 2)}{event('é')}"
    plain = read_plain(stretch.rstrip().encode(), lambda key: True, "")
    assert plain.trace_numbers.to_pylist() == [0, 1]
    assert [found.values.to_pylist() for found in plain.values] == [["R&D", "é"], ["2"]]
