import json
import zipfile

import openpyxl
import pytest

from rconsql.limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_VALUE_BYTES, MAX_XML_DEPTH
from tests.logs.support import attribute, event, read, refusal, save_workbook, trace, xes

WITH_VALUE = {
    "log.xes.gz": lambda value: xes(trace("1", event("a"), event(value), event("a"))),
    "log.csv": lambda value: f"case,activity\n1,a\n1,{value}\n",
    "log.jsonl": lambda value: json.dumps({"case": 1, "activity": value}, ensure_ascii=False),
    "log.mxml": lambda value: (
        "<WorkflowLog><Process><ProcessInstance id='1'><AuditTrailEntry><WorkflowModelElement>"
        f"{value}</WorkflowModelElement></AuditTrailEntry></ProcessInstance></Process></WorkflowLog>"
    ),
}


@pytest.mark.parametrize("name", WITH_VALUE)
def test_the_size_of_one_value(write, name):
    longest = "é" * (MAX_VALUE_BYTES // 2)
    assert longest in read(write(name, WITH_VALUE[name](longest))).values("activity")
    assert "limit of 1,000,000 bytes" in refusal(write(name, WITH_VALUE[name](longest + "x")))
    assert "limit" in refusal(write(name, WITH_VALUE[name]("x" * (MAX_LINE_BYTES + 1))))


@pytest.mark.parametrize("size", [MAX_VALUE_BYTES + 1, 10 * MAX_VALUE_BYTES])
def test_the_size_of_a_workbook_cell(tmp_path, size):
    small = save_workbook(tmp_path / "small.xlsx", Log=[["case", "activity"], [1, "GROW"]])
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(tmp_path / "log.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"GROW", b"x" * size))
    assert "limit of 1,000,000 bytes" in refusal(tmp_path / "log.xlsx")


def test_the_span_of_a_sheet(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1048576"] = "case"
    workbook.save(tmp_path / "log.xlsx")
    assert "limit of 50,000,000 cells" in refusal(tmp_path / "log.xlsx")


def test_xml_nesting(write):
    def nested(depth):
        lists = depth - len(["log", "trace", "event"])
        return write("log.xes", xes(trace("1", event("a", "<list>" * lists, "</list>" * lists))))

    assert read(nested(MAX_XML_DEPTH)).traces == {"1": ["a"]}
    assert f"limit of {MAX_XML_DEPTH}" in refusal(nested(MAX_XML_DEPTH + 1))


def test_the_number_of_columns(write):
    keys = [f"key{number}" for number in range(MAX_COLUMNS + 1)]
    wide = xes(trace("1", event("a", *(attribute(key, 1) for key in keys))))
    assert "limit of 2,000" in refusal(write("log.xes", wide))
    assert "limit of 2,000" in refusal(write("log.csv", f"case,activity,{','.join(keys)}\n"))


@pytest.mark.parametrize("name", ["log.xes", "log.mxml"])
@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE log [<!ENTITY e "x">]>',
        '<!DOCTYPE log [<!ENTITY e SYSTEM "other.txt">]>',
        '<!DOCTYPE log SYSTEM "other.txt">',
    ],
)
def test_entities_are_refused(write, name, doctype):
    write("other.txt", "x")
    assert "entities are refused" in refusal(write(name, doctype + xes(trace("1", event("&e;")))))
