import csv
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rconsql
from tests.logs.support import HEADER, event, read, refusal, trace, xes

DATASETS = Path(__file__).parents[2] / "datasets"
ORDERS, RULES = DATASETS / "orders.csv", DATASETS / "orders.rcon"


@pytest.fixture
def folder(tmp_path):
    """Write files below one folder: text as it is, and a dict of columns as Parquet."""

    def write_files(files):
        for name, content in files.items():
            (path := tmp_path / "log" / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, dict):
                pq.write_table(pa.table(content), path)
            else:
                path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "log"

    return write_files


def assert_measures_as_the_example(log):
    found, expected = (rconsql.measure(each, RULES, by="region") for each in (log, ORDERS))
    assert found.to_pylist() == [pytest.approx(row, nan_ok=True) for row in expected.to_pylist()]


@pytest.mark.filterwarnings("error")
def test_the_example_as_a_lake(tmp_path):
    duckdb.connect().execute(
        f"COPY (SELECT *, month(timestamp) AS month FROM '{ORDERS}') "
        f"TO '{tmp_path}' (FORMAT parquet, PARTITION_BY (region, month))"
    )
    for name in ("_SUCCESS", ".part.crc", "SHA256SUMS", "README.md"):
        (tmp_path / name).write_text("x")
    assert_measures_as_the_example(tmp_path)
    log = read(tmp_path, ["month"])
    assert log.kind("month") == "number"
    assert log.connection.execute("FROM duckdb_tables() WHERE temporary").fetchall() == []


@pytest.mark.filterwarnings("error")
def test_the_example_as_twelve_exports(tmp_path):
    header, *rows = csv.reader(ORDERS.read_text().splitlines())
    for month in range(1, 13):
        with (tmp_path / f"{month}.csv").open("w", newline="") as file:
            own = [row for row in rows if int(row[2][5:7]) == month]
            csv.writer(file, delimiter=",;"[month % 2]).writerows([header, *own])
    assert_measures_as_the_example(tmp_path / "*.csv")


def test_layouts_may_differ(folder):
    files = {
        "1.csv": "case_id,activity,timestamp,cost\n7,a,01/02/2024 10:00,1.5\n",
        "2.csv": "COST;Task;Case ID;Date;Time;note\n1.250,5;é;7;30/03/2024;9:00;x\n".encode(
            "utf-16"
        ),
        "3.csv": HEADER + "8,c,02/04/2024 10:00\n",
        "4.csv": HEADER,
    }
    log = read(folder(files), ["cost", "note", "source_file"])
    assert log.rows("case_id", "activity", "timestamp", "cost", "note", "source_file") == [
        ("7", "a", datetime(2024, 2, 1, 10), 1.5, None, "1.csv"),
        ("7", "é", datetime(2024, 3, 30, 9), 1250.5, "x", "2.csv"),
        ("8", "c", datetime(2024, 4, 2, 10), None, None, "3.csv"),
    ]
    assert log.warns("have no 'cost'") and log.warns("no events in 1 file, such as '4.csv'")


def test_the_schema_of_a_lake_may_change(folder):
    noon = datetime(2024, 1, 1, 12)
    files = {
        "activity=a%2Fb/k=1/0": {"case": [1], "time": [noon], "n": [1]},
        "activity=c/k=__HIVE_DEFAULT_PARTITION__/0": {
            "N": [0.5],
            "CaseId": ["1"],
            "timestamp": [noon.replace(hour=13, tzinfo=UTC)],
        },
    }
    assert read(folder(files)).rows("case_id", "activity", "timestamp", "n", "k") == [
        ("1", "a/b", noon, 1, 1),
        ("1", "c", noon.replace(hour=13), 0.5, None),
    ]


def test_a_path_does_not_hide_the_columns_of_a_file(folder):
    noon = datetime(2024, 1, 1, 12)
    columns = {"case": [1], "activity": ["a"], "start_time": [noon], "source_file": ["own"]}
    log = read(folder({"date=2024-01-01/a.pq": columns}))
    assert log.rows("timestamp", "source_file", "source_file_2") == [
        (noon, "date=2024-01-01/a.pq", "own")
    ]
    assert log.warns("is called 'source_file_2'")


def test_order_is_natural_and_a_list_keeps_its_own(folder):
    names = ["[x]/2.csv", "[x]/10.csv", "[x]/a[1].csv"]
    root = folder({name: f"case,activity\n1,{name[4]}\n" for name in names})
    assert read(root).traces == read(root / "[x]/*.csv").traces == {"1": ["2", "1", "a"]}
    assert read(root / "**/*.csv").traces == {"1": ["2", "1", "a"]}
    assert read(root / names[2]).traces == {"1": ["a"]}
    assert read([root / names[2], root]).traces == {"1": ["a", "2", "1"]}


def test_traces_of_different_files_stay_apart(folder):
    log = read(folder({f"{name}.xes": xes(trace("1", event(name))) for name in "abc"}))
    assert log.traces == {"1": ["a"], "1#b.xes": ["b"], "1#c.xes": ["c"]}
    assert len(log.warnings) == 1


def test_tables_with_their_own_case_numbers(folder):
    root = folder({f"{name}.csv": f"id,activity\n1,{name}\n" for name in "ab"})
    assert read(root, ["source_file"], case="id").warns("--case 'source_file,id'")
    apart = read(root, ["source_file"], case="source_file,id")
    assert (apart.traces, apart.warnings) == ({"1": ["a"], "1#b.csv": ["b"]}, [])


def test_cases_that_start_anew_in_each_file_are_pointed_out(folder):
    def cases(activity):
        return "case,activity\n" + "".join(f"{n},{activity}\n" for n in range(9))

    assert not read(folder({"1.csv": cases("Open"), "2.csv": cases("Close")})).warnings
    assert read(folder({"2.csv": cases("Open")})).warns("--case 'source_file,case'")


def test_events_in_two_files_are_pointed_out(folder):
    row = "1,a,2024-01-01\n"
    assert not read(folder({"a.csv": HEADER + row * 2, "b.csv": HEADER + "2" + row})).warnings
    assert read(folder({"c.csv": HEADER + row})).warns("'a.csv' and 'c.csv' in case '1'")


def test_a_warning_comes_once(folder):
    files = {f"{n}.csv": "case,activity,x\n" + f"{n},a\n" * n for n in (1, 2, 3)}
    [warning] = read(folder(files)).warnings
    assert "1.csv" in warning and "2 more files" in warning


SOUND = HEADER + "1,a,2024-01-01\n"
TABLE = {"case": [1], "activity": ["a"]}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"_SUCCESS": ""}, "log: the folder holds no log file"),
        ({"a.csv": SOUND, "b.xes": xes()}, "'a.csv' is csv, 'b.xes' is xes"),
        ({"a.csv": SOUND, "b.csv": "x,y\n1,2\n"}, "b.csv: no case column"),
        ({"a.csv": SOUND, "b.csv": "case,activity\n1,a\n"}, "b.csv: the file has no column like"),
        ({"a.csv": SOUND, "b.csv": SOUND + "1,a,soon\n"}, "'b.csv', line 3: the event has"),
        ({"a.pq": TABLE, "b.pq": b"PAR1 cut"}, "b.pq: the file is truncated"),
        ({"a.pq": TABLE, "b.pq": {"case": [1, None], "activity": ["a"] * 2}}, "'b.pq', row 2"),
        ({"a.pq": TABLE, "_delta_log/0.json": "{}"}, "Delta Lake"),
        ({"data/a.pq": TABLE, "metadata/v1.metadata.json": "{}"}, "Iceberg"),
    ],
)
def test_refusals_name_the_file(folder, files, message):
    assert message in refusal(folder(files))


def test_a_pattern_without_a_match(tmp_path):
    assert "*.csv: no such file, and none matches" in refusal(tmp_path / "*.csv")


def test_no_output_becomes_an_input(folder):
    root = folder({"a.csv": SOUND})
    for log in (root, root / "*.json", root / "**", [root]):
        with pytest.raises(rconsql.RconsqlError, match="would be read as a part of the log"):
            rconsql.discover(log, output=root / "rules.json")
    assert rconsql.load([root / "*.csv"], root / "log.duckdb")["events"].to_pylist() == [1]
    assert read(root).warns("left out 'log.duckdb'")


def one_event(case):
    return f"{HEADER}{case},a,2024-01-01\n"


def test_no_file_with_events_is_passed_over_in_silence(folder):
    read_names = ["permit.csv", "licence.csv", "README.csv", "License/jan.csv", "_2023/jan.csv"]
    named = [".old/jan.csv", "_temporary/0/part.csv", "LICENCE.txt"]
    clutter = ["._permit.csv", "_SUCCESS", "README.md", "LICENSE", ".git/config", ".gitignore"]
    root = folder({name: one_event(name) for name in [*read_names, *named, *clutter]})
    log = read(root)
    assert sorted(log.traces) == sorted(read_names)
    [warning] = log.warnings
    assert f"left out {', '.join(map(repr, named))}, as hidden" in warning
    assert sorted(read(root / "**/*.csv").traces) == sorted(read_names)
    for pattern, found in [
        ("li*.csv", "licence.csv"),
        (".o*/*", ".old/jan.csv"),
        ("LIC*", named[2]),
    ]:
        assert list(read(root / pattern).traces) == [found]


def test_a_pattern_ends_where_links_lead_in_a_circle(folder):
    root = folder({"a/1.csv": one_event(1), "2.csv": one_event(2)})
    for link in ("here", "a/up", "again"):
        (root / link).symlink_to(root)
    for log in (root, root / "**/*.csv", root / "**/**/*.csv"):
        assert sorted(read(log).values("source_file")) == ["2.csv", "a/1.csv"]


def test_a_link_into_a_delta_table_is_refused_as_the_table_is(folder, tmp_path):
    root = folder({"year=2024/a.parquet": TABLE, "_delta_log/0.json": "{}"})
    (tmp_path / "partition").symlink_to(root / "year=2024")
    (tmp_path / "links").mkdir()
    (tmp_path / "links/a.parquet").symlink_to(root / "year=2024/a.parquet")
    assert "Delta Lake" in refusal(tmp_path / "partition")
    assert "Delta Lake" in refusal(tmp_path / "links")


def test_ids_that_a_spreadsheet_rounded_are_pointed_out(write):
    assert read(write("log.csv", one_event("1.20001E+11"))).warns("rounded case ids")


def dated(*times):
    return HEADER + "".join(f"{time},a,{time}\n" for time in times)


@pytest.mark.parametrize(
    ("settled", "open_"),
    [
        ("25.06.2023 08:00", "06/07/2023 08:00"),
        ("25/06/2023 08:00", "06/07/2023 08:00 AM"),
        ("25/06/2023 08:00", "6/7/2023 8:00"),
        ("25/06/2023", "06/07/23"),
    ],
)
def test_a_date_settles_only_those_that_are_spelled_like_it(folder, settled, open_):
    root = folder({"a.csv": dated(settled), "b.csv": dated(open_)})
    assert "of 'b.csv' can have the day or the month first" in refusal(root)
    days = read(root, date_order="month-first").values("timestamp")
    assert [(day.month, day.day) for day in days] == [(6, 7), (6, 25)]


def test_each_file_has_its_own_order_of_dates_or_says_whose_it_takes(folder):
    files = {"a.csv": dated("25/06/2023", "01/02/2023"), "b.csv": dated("03/04/2023")}
    log = read(folder(files))
    assert [day.month for day in log.values("timestamp")] == [2, 4, 6]
    assert log.warns("'03/04/2023' in 'b.csv' are read as day-first, since 'a.csv' has")
    log = read(folder({"b.csv": dated("03/04/2023", "12/31/2023")}))
    assert [day.month for day in log.values("timestamp")] == [2, 3, 6, 12] and not log.warnings


def test_spellings_within_one_file_settle_nothing_for_each_other(write):
    assert "--date-order" in refusal(write("log.csv", dated("25.06.2023", "06/07/2023")))
    due = write("due.csv", "case,activity,timestamp,due\n1,a,25.06.2023,06/07/2023\n")
    assert "column 'due'" in refusal(due, ["due"])


def costs(delimiter, *values):
    rows = [["case", "activity", "timestamp", "cost"], *([v, "a", "2024-01-01", v] for v in values)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def test_each_file_has_its_own_decimal_mark_or_says_whose_it_takes(folder):
    root = folder({"a.csv": costs(";", "3.400"), "b.csv": costs(",", "7.25")})
    assert "a.csv: in the column 'cost', '3.400' can have" in refusal(root, ["cost"])
    assert read(root, ["cost"], decimal=",").values("cost") == [3400, 7.25]
    assert read(root).values("cost") == ["3.400", "7.25"] and read(root).warns("stays text")
    log = read(folder({"c.csv": costs(";", "0,5")}), ["cost"])
    assert log.values("cost") == [3400, 7.25, 0.5] and log.warns("get the decimal mark ','")


@pytest.mark.parametrize(
    ("one", "other", "warning"),
    [
        (
            "case,activity,start_time,end_time",
            "case,activity,start_time",
            "timestamp is 'end_time'",
        ),
        ("case,activity,Completion Time", "case,activity,StartTimestamp", "with --timestamp"),
        ("case,activity,time", "case,activity_id,time", "with --activity"),
        ("case_id,activity,time,case_number", "case_number,activity,time", "with --case"),
        ("case,activity,time", "Case ID,Task,Complete Timestamp", None),
    ],
)
def test_columns_that_mean_different_things_are_pointed_out(folder, one, other, warning):
    def file(header, case):
        return f"{header}\n{case},a" + ",2024-01-01 10:00" * (header.count(",") - 1) + "\n"

    log = read(folder({"a.csv": file(one, 1), "b.csv": file(other, 2)}))
    assert log.warns(warning) if warning else not log.warnings


@pytest.mark.parametrize(
    ("one", "other"),
    [
        *(("52", "52.0"), ("0052", "52"), ("ab-1", "AB-1"), ("4500", "4.500"), ("a1-f", "{A1-F}")),
        *(("200000", "2e+05"), ("052", '="052"')),
    ],
)
def test_an_id_in_two_spellings_is_pointed_out(folder, write, one, other):
    log = read(folder({"a.csv": one_event(one), "b.csv": one_event(other)}))
    assert len(log.traces) == 2 and log.warns("differ only in their spelling")
    alone = read(write("log.csv", one_event(one) + one_event(other)))
    assert alone.warns("differ only in their spelling") == (other in ("52.0", "2e+05", '="052"'))


def test_a_writer_s_unfinished_part_is_named(folder):
    log = read(folder({"a.csv": one_event("1"), "_temporary/part-00000": one_event("2")}))
    assert list(log.traces) == ["1"] and log.warns("left out '_temporary/part-00000'")
