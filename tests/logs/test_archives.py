"""Logs that are packed, or saved under another name."""

import gzip
import io
import random
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_EXPANSION, MAX_PACKED_TEXT_BYTES, MAX_UNCHECKED_BYTES
from rconsql.logs import source
from tests.logs.support import event, read, refusal, save_workbook, trace, xes

TRACES = {"1": ["a", "b"]}
XES = xes(trace("1", event("a"), event("b")))
CSV = "case,activity\n1,a\n1,b\n"
JSON_LINES = '{"case": 1, "activity": "a"}\n{"case": 1, "activity": "b"}\n'
TOO_MUCH = f"{MAX_EXPANSION} times its size, which is the limit"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    "members",
    [
        {"log.xes": XES},
        {"export": XES},
        {"log.txt": "ab\n"},
        {"data/": "", "data/log.csv": CSV, "__MACOSX/data/._log.csv": "x", ".DS_Store": "x"},
        {"README.txt": "Notes", "DATA.xml": "<data/>", "log.xes.gz": gzip.compress(XES.encode())},
    ],
    ids=lambda members: " ".join(members),
)
def test_a_zip_that_holds_one_log(write, members):
    assert read(write("log.zip", zipped(members))).traces == TRACES


def test_binary_logs_in_a_zip(write, tmp_path):
    pq.write_table(pa.table({"case": ["1", "1"], "activity": ["a", "b"]}), tmp_path / "log.parquet")
    save_workbook(tmp_path / "log.xlsx", Log=[["case", "activity"], [1, "a"], [1, "b"]])
    for name in ("log.parquet", "log.xlsx"):
        archive = zipped({name: (tmp_path / name).read_bytes()})
        assert read(write("log.zip", archive)).traces == TRACES


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (zipped({"may.csv": CSV, "june.csv": CSV}), "june.csv"),
        (zipped({}), "holds no log"),
        (zipped({"log.csv": CSV})[:-30], "zip archive is damaged"),
        (zipped({"log.csv": CSV}, zipfile.ZIP_BZIP2), "Unpack it first"),
    ],
    ids=["two", "none", "truncated", "bzip2"],
)
def test_other_zips_are_refused(write, data, words):
    assert words in refusal(write("log.zip", data))


def test_a_damaged_zip_is_read_right_or_refused(write):
    rng, whole = random.Random(1), zipped({"log.xes": XES})
    for _ in range(100):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            traces = read(write("log.zip", bytes(data))).traces
        except RconsqlError:
            continue
        assert traces == TRACES


@pytest.mark.parametrize(
    ("name", "text"), [("log.xes.txt", XES), ("log.csv", XES), ("log.jsonl.txt", JSON_LINES)]
)
def test_the_content_outranks_the_extension(write, name, text):
    assert read(write(name, text)).traces == TRACES


@pytest.mark.parametrize(
    ("name", "start", "filler"),
    [
        ("log.xes", b"<log>", b"    "),
        ("log.csv", CSV.encode(), b"\n\n\n\n"),
        ("log.txt", b"", b"abc\n"),
        ("log.parquet", b"PAR1", b"\0\0\0\0"),
    ],
)
def test_the_limit_on_expansion(tmp_path, name, start, filler):
    content = start + filler * (MAX_UNCHECKED_BYTES // 4 + 1)
    packed = gzip.compress(content, 6)
    files = {
        f"{name}.gz": packed,
        "log.zip": zipped({name: content}),
        "both.zip": zipped({f"{name}.gz": packed}),
        "log.xlsx": zipped({"xl/workbook.xml": content}),
    }
    for file, data in files.items():
        (tmp_path / file).write_bytes(data)
        assert TOO_MUCH in refusal(tmp_path / file), file


def test_the_size_of_a_packed_text_log(write):
    path = write("log.txt.gz", ("ab" * 49 + "c\n") * (MAX_PACKED_TEXT_BYTES // 100 + 1))
    assert "50,000,000 bytes, which is the limit" in refusal(path)


def test_the_allowance_is_for_the_whole_log_and_can_be_lifted(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_UNCHECKED_BYTES", 1_000_000)
    for number in range(3):
        padded = f"case,activity,timestamp\n{number},a,2024-01-01\n" + "\n" * 700_000
        (tmp_path / f"{number}.csv.gz").write_bytes(gzip.compress(padded.encode()))
    assert read(tmp_path / "0.csv.gz").traces == {"0": ["a"]}
    assert "300 times" in (message := refusal(tmp_path)) and "--no-limits" in message
    assert len(read(tmp_path, no_limits=True).traces) == 3


def test_an_archive_names_what_it_leaves_out(tmp_path):
    def packed(*names):
        with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
            for name in names:
                archive.writestr(name, "case,activity\n1,a\n")
        return tmp_path / "log.zip"

    assert "'permit.csv', 'licence.csv'" in refusal(packed("permit.csv", "licence.csv"))
    assert read(packed("jan.csv", "feb.log", "README.md")).warns("left out 'feb.log'.")


def test_a_small_log_may_expand_further(write):
    text = XES.replace("</log>", " " * 500_000 + "</log>")
    archive = zipped({"log.xes": text})
    assert len(text) > MAX_EXPANSION * len(archive)
    assert read(write("log.zip", archive)).traces == TRACES
