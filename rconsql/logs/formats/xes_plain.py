"""Reading a stretch of XES with array operations, if it is as plain as most writers make it.

The stretch starts just after one event and ends with another. It is split at each `<`. Each
distinct piece is proved to be one well-formed tag, and a pattern proves that the tags nest
properly. If either fails, the whole stretch is left to expat, so nothing is accepted or read here
that expat would refuse or read otherwise. Arrow releases the GIL, so stretches run in parallel.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from rconsql.limits import MAX_VALUE_BYTES, MAX_XML_DEPTH
from rconsql.logs.formats import arrays
from rconsql.logs.formats.xml_parser import local_name
from rconsql.logs.raw_table import Content

CONTENTS: dict[str, Content] = {
    "string": "as typed",
    "id": "as typed",
    "date": "time",
    "int": "integer",
    "float": "float",
    "boolean": "boolean",
}
_COMMENT = "!--"

# In the order in which to replace them: `&amp;lt;` is `&lt;`.
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}
_SPACE = r"[ \t\r\n]"
_NAME = "[A-Za-z_][A-Za-z0-9_.-]*"
_CHARACTER = r'[^"&\x00-\x1f\x{fffe}\x{ffff}]'
_USUAL = (
    rf"^(?:(?:{_NAME}:)?(?:{'|'.join(CONTENTS)}){_SPACE}+key=\"{_CHARACTER}*\"{_SPACE}+"
    rf"value=\"(?:{_CHARACTER}|{'|'.join(_ENTITIES)})*\"{_SPACE}*/>"
    rf"|/?(?:{_NAME}:)?{_NAME}{_SPACE}*>)?{_SPACE}*$"
)
# This only proves where a comment or a start tag ends. Expat judges what is in it.
_ONE_TAG = rf"""(?s)^(?:!--.*--|[^!?/>"'](?:[^>"']|"[^"]*"|'[^']*')*)>{_SPACE}*$"""
_WRITTEN_NAME = re.compile("[^ \t\r\n>]*")
_NO_PLACE, _NO_TEXT = pa.nulls(1, pa.int64())[0], pa.nulls(1, pa.large_string())[0]

# pm4py writes an absent value of any type as a float with this value.
NAN_SPELLINGS = ("nan", "NaN", "NAN")

# Each piece becomes one byte, the index of its kind here: <event><string/></event> is 1, 7, 2.
# A regular expression over those bytes can then check the nesting.
_KINDS = ["", "event", "/event", "trace", "/trace", _COMMENT, "other", *CONTENTS]
_INNER = r"[\x05-\x0c]"
_NESTING = rf"^\x00(?:(?:{_INNER}|\x04\x05*\x03)*\x01{_INNER}*\x02)+$"
_FIRST_INNER, _MISPLACED = _KINDS.index(_COMMENT), len(_KINDS)
# The log, a trace, an event and the innermost element take four levels.
_MOST_NESTED = MAX_XML_DEPTH - 4

# One running sum counts two things. <trace> adds 2**32, and <event> and </event> add 1 each,
# so the high half is the trace's number, and the low half is odd inside an event.
_TRACE_STEP = 1 << 32
_STEPS = arrays.integers([0, 1, 1, _TRACE_STEP, *(0 for _ in _KINDS[4:])])
_ZERO, _ONE, _THREE, _HALF = arrays.integers([0, 1, 3, 32])
_EVENT_TAGS = arrays.integer(_TRACE_STEP - 1)
_EVENT_CODE = _ONE.cast(pa.uint8())
_FLOAT_CODE = arrays.integer(_KINDS.index("float")).cast(pa.uint8())
_NANS = arrays.texts(NAN_SPELLINGS)
_MOST_KEYS = 300


@dataclass(frozen=True)
class KeyValues:
    key: str
    is_of_event: bool
    owners: pa.Array
    """Events count from 1 within the stretch. Trace 0 is the one that is open at its start."""
    values: pa.Array
    contents: set[Content]


@dataclass(frozen=True)
class PlainStretch:
    trace_numbers: pa.Array
    """The trace of each event."""
    values: list[KeyValues]


def read_plain(stretch: bytes, wants: Callable[[str], bool], prefix: str) -> PlainStretch | None:
    """`prefix` is the namespace prefix of traces and events, such as `xes:`. Most have none."""
    if not stretch.endswith(f"</{prefix}event>".encode()):
        return None
    pieces = pc.dictionary_encode(pc.split_pattern(arrays.one_blob(stretch), "<").values)
    if pc.max(pc.binary_length(pieces.dictionary)).as_py() > MAX_VALUE_BYTES:
        return None
    try:
        tags = _take_apart(pieces.dictionary.cast(pa.large_string()), b"&" in stretch)
    except pa.ArrowInvalid:  # The stretch starts within a character.
        return None
    if tags is None:
        return None
    forms, keys = pc.dictionary_encode(tags.forms), pc.dictionary_encode(tags.keys)
    form_codes = [_code(form, prefix) for form in forms.dictionary.to_pylist()]
    if _MISPLACED in form_codes:
        return None
    sequence = _without_nested(pieces.indices, forms, form_codes)
    if sequence is None:
        return None
    tag_codes = arrays.integers(form_codes).cast(pa.uint8()).take(forms.indices)
    codes = tag_codes.take(sequence)
    spelled = arrays.one_blob(codes.buffers()[1].slice(0, len(codes)))
    if not pc.match_substring_regex(spelled, _NESTING)[0].as_py():
        return None

    wanted = [(index, key) for index, key in enumerate(keys.dictionary.to_pylist()) if wants(key)]
    if len(wanted) > _MOST_KEYS:  # Each key takes a pass over the stretch.
        return None
    sums = pc.cumulative_sum(_STEPS.take(codes))
    found = []
    for index, key in wanted:
        has_key = pc.equal(keys.indices, arrays.integer(index))
        places = pc.indices_nonzero(has_key.take(sequence))
        found += _by_owner(key, sums.take(places), sequence.take(places), tags.values, tag_codes)
    at_events = sums.filter(pc.equal(codes, _EVENT_CODE))
    return PlainStretch(pc.shift_right(at_events, _HALF), found)


def _code(form: str, prefix: str) -> int:
    if form in ("", _COMMENT):
        return _KINDS.index(form)
    name = local_name(form.strip("/"))
    if name in ("event", "trace"):
        kinds = {prefix + name: name, f"/{prefix}{name}": f"/{name}"}
        return _KINDS.index(kinds[form]) if form in kinds else _MISPLACED
    return _KINDS.index(name if name in CONTENTS else "other")


def _without_nested(
    sequence: pa.Array, forms: pa.DictionaryArray, form_codes: list[int]
) -> pa.Array | None:
    """The sequence of tags, with only the first of <list><int/></list>: the rest is never read.

    None if such elements do not close properly, or hold an event or a trace.
    """
    written = forms.dictionary.to_pylist()
    is_inner = [code >= _FIRST_INNER for code in form_codes]
    form_steps = [
        (-1 if form[0] == "/" else 1) if inner and form != _COMMENT and form[-1] != "/" else 0
        for form, inner in zip(written, is_inner, strict=True)
    ]
    if not any(form_steps):
        return sequence
    form_numbers = forms.indices.take(sequence)
    steps = arrays.integers(form_steps).take(form_numbers)
    opened: list[str] = []
    for number in form_numbers.filter(steps.cast(pa.bool_())).to_pylist():
        if form_steps[number] > 0 and len(opened) < _MOST_NESTED:
            opened.append(written[number])
        elif not opened or written[number] != f"/{opened.pop()}":
            return None
    is_outermost = pc.equal(pc.subtract(pc.cumulative_sum(steps), steps), _ZERO)
    may_be_nested = arrays.integers(is_inner).cast(pa.bool_()).take(form_numbers)
    if not pc.all(pc.or_(is_outermost, may_be_nested)).as_py():
        return None
    return sequence.filter(is_outermost)


def _by_owner(
    key: str, sums: pa.Array, tags: pa.Array, values: pa.Array, tag_codes: pa.Array
) -> list[KeyValues]:
    """Separate the occurrences of one key into those of events and those of traces."""
    event_tags = pc.bit_wise_and(sums, _EVENT_TAGS)
    is_in_event = pc.equal(pc.bit_wise_and(event_tags, _ONE), _ONE)
    found = []
    for is_of_event, chosen in ((True, is_in_event), (False, pc.invert(is_in_event))):
        if len(own_tags := tags.filter(chosen)):
            if pc.any(pc.equal(tag_codes.take(own_tags), _FLOAT_CODE)).as_py():
                is_float = pc.equal(tag_codes.take(tags), _FLOAT_CODE)
                is_nan = pc.and_(is_float, pc.is_in(values.take(tags), value_set=_NANS))
                chosen = pc.and_not(chosen, is_nan)
                own_tags = tags.filter(chosen)
            if is_of_event:
                owners = pc.add(pc.shift_right(event_tags.filter(chosen), _ONE), _ONE)
            else:
                owners = pc.shift_right(sums.filter(chosen), _HALF)
            codes = pc.unique(tag_codes.take(own_tags)).to_pylist()
            contents = {CONTENTS[_KINDS[code]] for code in codes}
            found.append(KeyValues(key, is_of_event, owners, values.take(own_tags), contents))
    return found


class _Tags(NamedTuple):
    forms: pa.Array
    """`x` for <x>, `/x` for </x>, `x/` for <x/>, _COMMENT, or nothing for mere white space."""
    keys: pa.Array
    """Null unless the tag gives a value of one of the CONTENTS."""
    values: pa.Array


def _take_apart(tags: pa.Array, has_entities: bool) -> _Tags | None:
    """None unless each is one well-formed tag or comment.

    A tag comes without its `<`, and with the white space after it. Array operations split those in
    the usual spelling. Expat reads the others, each only once, however often the stretch has it.
    """
    is_usual = pc.match_substring_regex(tags, _USUAL)
    if pc.all(is_usual).as_py():
        return _split(tags, has_entities)
    is_unusual = pc.invert(is_usual)
    parsed = _parsed(tags.filter(is_unusual))
    if parsed is None:
        return None
    split = _split(tags.filter(is_usual), has_entities)
    # A stable sort gives the order of the two parts, and sorting that undoes it.
    places = pc.sort_indices(pc.sort_indices(is_unusual))
    return _Tags(*(pa.concat_arrays(pair).take(places) for pair in zip(split, parsed, strict=True)))


def _split(tags: pa.Array, has_entities: bool) -> _Tags:
    """Split at its quotes, `string key="k" value="v"/>` has five parts, and other tags have one."""
    split = pc.split_pattern(tags, '"')
    parts, starts = split.values, split.offsets[:-1].cast(pa.int64())
    heads = pc.dictionary_encode(parts.take(starts))
    forms = [
        _WRITTEN_NAME.findall(head)[0] + ("/" if head.endswith("=") else "")
        for head in heads.dictionary.to_pylist()
    ]
    starts = pc.if_else(pc.greater(pc.list_value_length(split), _ONE), starts, _NO_PLACE)
    keys, values = parts.take(pc.add(starts, _ONE)), parts.take(pc.add(starts, _THREE))
    if has_entities:
        for entity, character in _ENTITIES.items():
            values = pc.replace_substring(values, entity, character)
    return _Tags(arrays.texts(forms).take(heads.indices), keys, values)


def _parsed(tags: pa.Array) -> _Tags | None:
    if not pc.all(pc.match_substring_regex(tags, _ONE_TAG)).as_py():
        return None
    written = pc.ascii_rtrim_whitespace(tags).to_pylist()
    # Expat gets the tags side by side, so <list key='a'> becomes <list key='a'/>.
    closed = (tag if tag.endswith("/>") or tag[0] == "!" else f"{tag[:-1]}/>" for tag in written)
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate("utf-8")
    parser.Parse("<tags>")
    parser.StartElementHandler = lambda name, attributes: found.append((name, attributes))
    parser.CommentHandler = lambda text: found.append((_COMMENT, {}))
    try:
        parser.Parse(f"<{'<'.join(closed)}</tags>", True)
    except expat.ExpatError:
        return None
    forms, gives_value, keys, values = [], [], [], []
    for tag, (name, attributes) in zip(written, found, strict=True):
        key, value = attributes.get("key"), attributes.get("value")
        forms.append(f"{name}/" if tag.endswith("/>") else name)
        gives_value.append(key is not None and value is not None and local_name(name) in CONTENTS)
        keys.append(key or "")
        values.append(value or "")
    given = pc.if_else(arrays.integers(gives_value).cast(pa.bool_()), arrays.texts(keys), _NO_TEXT)
    return _Tags(arrays.texts(forms), given, arrays.texts(values))
