"""OCEL as one table, with a column of object lists for each type."""

import csv
import io
import json

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rconsql
from tests.logs.support import read, refusal, save_workbook

HEADER = ["ocel:eid", "ocel:timestamp", "ocel:activity", "ocel:type:box", "ocel:type:van", "kg"]
ROWS = [
    ["e2", "2024-03-02 08:00", "Load", ["b2", "b1", "b2"], ["v1"], 7],
    ["e1", "2024-03-01 08:00", "Fill", ["b1"], [], 3],
    ["e3", "2024-03-03 08:00", "Fuel", None, ["v1"], 40],
    ["e4", "2024-03-04 08:00", "Öffnen", ["b2"], None, 4],
]
BY_BOX = {"b1": ["Fill", "Load"], "b2": ["Load", "Öffnen"]}
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
SPELLED = [HEADER, *([str(c) if isinstance(c, list) else c for c in row] for row in ROWS)]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_parquet(path, table):
    path.parent.mkdir(exist_ok=True)
    pq.write_table(table, path)
    return path


SOURCES = {
    "csv": lambda write, folder: write("a.csv", as_csv(SPELLED)),
    "tabs in utf-16": lambda write, folder: write("a.txt", as_csv(SPELLED, "\t"), "utf-16"),
    "title": lambda write, folder: write("a.csv.gz", "Boxes\n\n" + as_csv(SPELLED, ";")),
    "excel": lambda write, folder: save_workbook(folder / "a.xlsx", Log=SPELLED),
    "jsonl": lambda write, folder: write("a.jsonl", "\n".join(map(json.dumps, RECORDS))),
    "parquet": lambda write, folder: as_parquet(folder / "a.pq", pa.Table.from_pylist(RECORDS)),
    "lake": lambda write, folder: (
        as_parquet(folder / "x/a.pq", pa.Table.from_pylist(RECORDS)).parent
    ),
    "pandas": lambda write, folder: pd.DataFrame(RECORDS),
    "pandas sets": lambda write, folder: pd.DataFrame(
        [record | {"ocel:type:box": set(record["ocel:type:box"] or ())} for record in RECORDS]
    ),
    "polars": lambda write, folder: pl.DataFrame(RECORDS),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_listed_object_is_a_case(write, tmp_path, source):
    table = SOURCES[source](write, tmp_path)
    for case in ("ocel:type:box", "Box"):
        log = read(table, ["kg"], case=case)
        assert (log.traces, log.values("kg"), log.warnings) == (BY_BOX, [3, 7, 7, 4], [])
    assert "whose objects are the cases: 'box', 'van'" in refusal(table)


@pytest.fixture
def with_cases(write):
    def write_log(*cells, header="ocel:type:box"):
        rows = [(cell, "a", f"2024-03-{day + 13}") for day, cell in enumerate(cells)]
        return write("log.csv", as_csv([(header, "activity", "time"), *rows]))

    return write_log


@pytest.mark.parametrize(
    ("cell", "ids"),
    [
        ('["a, b", "\\u00e9\\ud83d\\ude00", null]', ["a, b", "é😀"]),
        ("""["o'1", 'say "x"', 'a\\\\b']""", ["o'1", 'say "x"', "a\\b"]),
        ("{'a', '007'}", ["a", "007"]),
        ("('a',)", ["a"]),
        ("frozenset({'a'})", ["a"]),
        ("[1, 20]", ["1", "20"]),
        ("[1 20]", ["1", "20"]),
        ("['a' 'b'\n 'c']", ["a", "b", "c"]),
        ("[np.str_('a'), np.int64(5)]", ["a", "5"]),
        ("[box 1, box 2]", ["box 1", "box 2"]),
        ("{a,b}", ["a", "b"]),
        ("{a,NA}", ["a", "NA"]),
        ("a", ["a"]),
        ('c("a", "b")', ["a", "b"]),
        ("list(1, 20)", ["1", "20"]),
        ('c(first = "a", second = "b", NA)', ["a", "b"]),
        *((empty, []) for empty in ("character(0)", "numeric(0)")),
        *((blank, []) for blank in ("", " ", "[]", "[ ]", "set()", "{}", "nan", "['']")),
    ],
)
def test_spellings_of_a_list(with_cases, cell, ids):
    assert list(read(with_cases(cell, "['last']"), case="box").traces) == [*ids, "last"]


@pytest.mark.parametrize("cell", ["['a', 'b", "['a' ... 'z']", "[['a']]"])
def test_a_broken_list_is_a_bad_row(with_cases, cell):
    path = with_cases("['a']", cell)
    assert "line 3: " in refusal(path, case="box")
    log = read(path, case="box", drop_bad_rows=True)
    assert log.traces == {"a": ["a"]} and log.warns("dropped 1 row")


def test_a_bad_event_is_named_by_its_own_line(write):
    rows = [*SPELLED[:2], ["e9", "2024-03-09", "", "['b1']", "", 1]]
    assert "line 3: the event has no activity" in refusal(write("a.csv", as_csv(rows)), case="box")


def test_lists_under_another_header_are_pointed_out(with_cases):
    objects = read(with_cases("['a', 'b']", "", "['b']", header="offer"), case="offer")
    assert objects.traces == {"a": ["a"], "b": ["a", "a"]}
    assert objects.warns("Confirm that with --case 'ocel:type:offer'")
    path = with_cases("('x', 1)", "('x', 2)", header="case")
    keys = read(path)
    assert list(keys.traces) == ["('x', 1)", "('x', 2)"] and keys.warns("Each list is one id")
    members = read(path, case="ocel:type:case")
    assert (list(members.traces), members.warnings) == (["x", "1", "2"], [])
    assert read(with_cases("a|b", "a", "b", header="case")).warns("'a|b' in the case column")


def test_plain_ids_stay_as_they_are(with_cases, write):
    ids = ["{6F9619FF-8B86}", "(draft)", "Roe, Ann", "2024/7", "NA"]
    for header in ("case", "ocel:type:box"):
        log = read(with_cases(*ids, header=header), case=header)
        assert (list(log.traces), log.warnings) == (ids, [])
    by_event = read(write("a.csv", as_csv(SPELLED)), case="ocel:eid")
    assert (list(by_event.traces), by_event.warnings) == (["e1", "e2", "e3", "e4"], [])


def test_a_database_is_not_flattened_and_says_so():
    connection = duckdb.connect()
    connection.from_arrow(pa.Table.from_pylist(RECORDS[:2])).to_table("t")
    with pytest.warns(rconsql.RconsqlWarning, match="make a view with a row for each event"):
        rconsql.measure(
            "t", "Fill => F Load", db=connection, case="ocel:type:box", order="ocel:eid"
        )


def test_the_format_may_be_named(write):
    assert read(write("a.dat", as_csv(SPELLED)), case="box", log_format="ocel").traces == BY_BOX


def test_the_public_shop(shared):
    log = read(shared / "logs/ocel/order_management.csv", (), case="orders")
    assert (len(log.traces), log.warnings) == (2_000, [])


def test_a_range_is_a_list_only_among_the_lists_of_r(with_cases):
    assert list(read(with_cases("7:9", "c(1, 3)"), case="box").traces) == list("78913")
    assert list(read(with_cases("7:9", "[1, 3]"), case="box").traces) == ["7:9", "1", "3"]


def test_the_ranges_of_a_log_have_one_limit_that_can_be_lifted(with_cases, write, monkeypatch):
    assert "--no-limits" in refusal(with_cases("c(1, 3)", "1:999999999999"), case="box")
    path = with_cases("c(1, 3)", "1:12000")
    monkeypatch.setattr("rconsql.logs.formats.object_lists.MAX_IDS_IN_RANGES", 20_000)
    assert len(read(path, case="box").traces) == 12_000
    write("more.csv", path.read_text().replace("2024", "2025"))
    assert "limit of 20,000 ids" in refusal(path.parent, case="box")
    assert len(read(path.parent, case="box", no_limits=True).traces) == 12_000


def test_a_file_without_the_type_is_left_out_of_a_folder(write):
    write("boxes.csv", as_csv(SPELLED))
    folder = write("vans.csv", as_csv([row[:3] + row[4:] for row in SPELLED])).parent
    log = read(folder, case="box")
    assert log.traces == BY_BOX and log.warns("left out 'vans.csv'")
    assert "no object has the type 'ship'" in refusal(folder, case="ship")
