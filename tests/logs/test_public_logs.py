import csv
import subprocess
import sys

import pytest

from tests.logs.support import event, read, save_workbook, trace, xes


@pytest.fixture(scope="module")
def sepsis(shared):
    return read(shared / "logs/Sepsis.xes.gz", ["Age", "CRP"])


def test_sepsis(sepsis):
    assert (len(sepsis.traces), len(sepsis.values("activity"))) == (1050, 15214)
    assert "NA" in sepsis.traces
    assert (sepsis.kind("Age"), sepsis.kind("CRP")) == ("number", "number")


def test_sepsis_as_a_european_spreadsheet_saves_it(sepsis, tmp_path):
    path = tmp_path / "sepsis.csv"
    with path.open("w", encoding="cp1252", newline="") as stream:
        writer = csv.writer(stream, delimiter=";")
        writer.writerow(["Case ID", "Activity", "Complete Timestamp", "CRP µg"])
        for case, activity, time, crp in sepsis.rows("case_id", "activity", "timestamp", "CRP"):
            value = "" if crp is None else str(crp).replace(".", ",")
            writer.writerow([case, activity, time.strftime("%d/%m/%Y %H:%M:%S"), value])
    log = read(path)
    assert log.traces == sepsis.traces
    assert set(log.rows("case_id", "timestamp", "CRP µg")) == set(
        sepsis.rows("case_id", "timestamp", "CRP")
    )


def test_sepsis_as_a_workbook(sepsis, tmp_path):
    rows = [("Case ID", "Activity", "Timestamp"), *sepsis.rows("case_id", "activity", "timestamp")]
    log = read(save_workbook(tmp_path / "sepsis.xlsx", Sepsis=rows))
    assert log.traces == sepsis.traces
    assert set(log.rows("case_id", "activity", "timestamp")) == set(rows[1:])


def test_bpic12_with_and_without_its_lifecycle(shared):
    path = shared / "logs/BPIC12.xes.gz"
    assert len(set(read(path, ()).values("activity"))) == 24
    assert len(set(read(path, (), classifier="Activity classifier").values("activity"))) == 36


@pytest.mark.parametrize(
    ("name", "content", "unused"),
    [
        ("log.xes", xes(trace("1", event("a") * 3)), "pandas"),
        ("log.txt", "abc", "pandas"),
        ("log.csv", "case,activity\n1,a\n", "pyarrow"),
    ],
    ids=["xes", "text", "csv"],
)
def test_reading_imports_no_more_than_it_needs(write, name, content, unused):
    script = (
        "import sys, duckdb\n"
        "from rconsql.logs.reading import ReadOptions, read_log\n"
        "read_log(duckdb.connect(), sys.argv[1], ReadOptions(), None)\n"
        "print(*sys.modules)"
    )
    imported = subprocess.check_output([sys.executable, "-c", script, write(name, content)])
    assert unused not in imported.decode().split()
