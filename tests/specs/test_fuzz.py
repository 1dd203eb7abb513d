"""Damaged files end in rules or in our own error. Set FUZZ_ROUNDS for a longer run."""

import os
import random
from contextlib import suppress
from operator import attrgetter

import pytest

from rconsql.errors import RconsqlError
from rconsql.logic.parsing import parse_condition, parse_pattern
from rconsql.specs.formats import write_specification
from rconsql.specs.reading import read_specification
from tests.conftest import SEED
from tests.specs.conftest import SAMPLES

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
FRAGMENTS = [
    *(bytes([byte]) for byte in b"\0\r\n\t \"'\\|,;:#?&!<>=()[]{}.-0\xff\xc3"),
    *(b"null", b"1e999", b"9" * 5000, b"\\ud800", b"&e;", b"\xef\xbb\xbf", b"\xe2\x80\xa8"),
    *(b" not ", b" and ", b" is ", b" U ", b"A.", b"T.", b"same ", b"inf", b"[]", b"(" * 3000),
]


def mutated(data, chance):
    for _ in range(chance.choice([1, 1, 2, 4])):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 0, 1, 1, 5, 40, len(data)])
        other = chance.randrange(len(data) + 1)
        middle = chance.choice([b"", chance.choice(FRAGMENTS), data[other : other + 20]])
        data = data[:start] + middle + data[end:]
    return data


@pytest.mark.filterwarnings("ignore::rconsql.errors.RconsqlWarning")
@pytest.mark.parametrize("sample", SAMPLES, ids=attrgetter("suffix"))
def test_files(tmp_path, sample):
    chance = random.Random(f"{sample.name} {SEED}")
    for _ in range(ROUNDS):
        path = tmp_path / f"model{chance.choice([sample.suffix, sample.suffix, '.txt'])}"
        path.write_bytes(mutated(sample.read_bytes(), chance))
        try:
            rules = read_specification(path)
        except RconsqlError as error:
            assert str(error).startswith(str(path))
            continue
        write_specification(rules, tmp_path / "copy.rcon")
        assert read_specification(tmp_path / "copy.rcon") == rules
        with suppress(RconsqlError):
            write_specification(rules, tmp_path / f"copy{chance.choice(['.json', '.decl'])}")


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_pattern, b'Response[0, 1h]("a b" | c, ?x) where {same y}'),
        (parse_condition, b"x * 2 BETWEEN 1 AND 5 OR \"y z\" NOT IN ('a', DATE '2024-01-31')"),
    ],
    ids=["pattern", "condition"],
)
def test_option_values(parse, text):
    chance = random.Random(f"{text} {SEED}")
    for _ in range(ROUNDS):
        try:
            parse(os.fsdecode(mutated(text, chance)), "--option")
        except RconsqlError as error:
            assert str(error).startswith("--option")
