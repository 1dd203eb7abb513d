import re
import subprocess
import sys
from operator import attrgetter

import pyarrow
import pytest

from rconsql.errors import RconsqlError, RconsqlWarning
from rconsql.limits import MAX_SPEC_BYTES
from rconsql.specs.reading import read_specification
from tests.specs.conftest import SAMPLES, sample

each_sample = pytest.mark.parametrize("path", SAMPLES, ids=attrgetter("suffix"))


def test_every_kind_of_argument(tmp_path):
    lines = ["Init(a)", "a => F b"]
    path = tmp_path / "rules (1).rcon"
    path.write_text("\n".join(lines))
    table = pyarrow.table({"kind": ["specification", "rule", "rule"], "name": ["all", *lines]})
    expected = read_specification(path)
    assert len(expected.rules) == 2
    for spec in (expected, str(path), "\n".join(lines), lines, tuple(lines), table):
        assert read_specification(spec) == expected


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("missing.rcon", "no such file"),
        ("missing (1).json", "no such file"),
        ("missing", "no such file"),
        (".", "cannot read the file"),
        ("a\0b", "cannot read the file"),
        ("", "has no rules"),
        ([], "has no rules"),
        (["Init(a)", "Init("], "line 2"),
        (["Init(a)", 1], "type int"),
        (None, "not a specification"),
        (pyarrow.table({"rule": ["Init(a)"]}), "columns kind and name"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_arguments(spec, words):
    with pytest.raises(RconsqlError, match=words):
        read_specification(spec)


@each_sample
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, path, encoding, newline):
    data = sample(path.suffix).replace("\n", newline).encode(encoding)
    assert read(path.suffix, data) == read_specification(path)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Prüfung der Größe", "cp1252"),
        ("Créée à 5 €", "cp1252"),
        ("Проверка заказа и отправка счета клиенту", "cp1251"),
        ("Złożenie zamówienia", "cp1250"),
        ("检查订单并发送发票", "gb18030"),
    ],
)
def test_a_legacy_code_page_is_read_with_a_warning(read, name, encoding):
    with pytest.warns(RconsqlWarning, match=encoding):
        assert read(".rcon", f'Init("{name}")'.encode(encoding)).activities() == [name]


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(refusal):
    assert "line 2: the text is not valid" in refusal(".rcon", "Init(Größe)\n#".encode() + b"\xff")


def test_xml_is_read_in_the_encoding_that_it_declares(read, refusal):
    latin = sample(".xml").replace("UTF-8", "ISO-8859-1").encode("latin-1")
    assert read(".xml", latin) == read(".xml", sample(".xml"))
    assert "unknown encoding" in refusal(".xml", sample(".xml").replace("UTF-8", "hex"))


@each_sample
def test_the_content_decides_for_another_extension(read, path):
    assert read(".txt", sample(path.suffix)) == read_specification(path)
    assert read(path.suffix.upper(), sample(path.suffix)) == read_specification(path)


@pytest.mark.parametrize(
    "text", ['{"a b" > 1} => F a', "[s]\nF[0, 1h] a", "activity => F b", "a => b # x, activation"]
)
def test_rule_text_is_not_taken_for_another_format(read, text):
    assert read(".txt", text) == read(".rcon", text)


@each_sample
def test_empty_and_binary_files(refusal, path):
    refusal(path.suffix, "")
    assert "binary" in refusal(path.suffix, b"\x1f\x8b\x08\0\0\0")


def test_the_limit_on_file_size(tmp_path):
    path = tmp_path / "huge.rcon"
    with path.open("wb") as file:
        file.truncate(MAX_SPEC_BYTES + 1)
    with pytest.raises(RconsqlError, match="which is the limit"):
        read_specification(path)


def test_json_needs_no_heavy_library():
    [path] = [path for path in SAMPLES if path.suffix == ".json"]
    script = (
        "import sys; from rconsql.specs.reading import read_specification as read; "
        "read(sys.argv[1]); print({'lark', 'pyarrow', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path]).strip() == b"set()"


CONSTRAINT_MARKS = {
    ".json": r'"parameters"',
    ".csv": r"(?m)^'\w+\(",
    ".xml": r"</constraint>",
    ".decl": r"(?m)^.*\[",
}


def test_no_constraint_of_a_public_model_is_dropped(shared):
    paths = list((shared / "specs").iterdir())
    assert {path.suffix for path in paths} == set(CONSTRAINT_MARKS)
    for path in paths:
        expected = len(re.findall(CONSTRAINT_MARKS[path.suffix], path.read_text()))
        assert len(read_specification(path).rules) == expected, path.name


def test_minerful_json_and_csv_give_the_same_rules(shared):
    json, csv = (read_specification(shared / f"specs/minerful_uni.{e}") for e in ("json", "csv"))
    assert set(json.rules) == set(csv.rules)
