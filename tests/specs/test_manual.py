"""The examples and tables of the manual say what the readers do."""

import re

import pytest

from rconsql.logic.parsing import parse_pattern
from rconsql.logic.printing import body_text
from rconsql.logic.templates import ALL
from tests.conftest import ROOT

LANGUAGE, MODELS = (
    (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("language.md", "models.md")
)
EXAMPLES = re.findall(r"```(\w+)\n(.*?)```", LANGUAGE + MODELS, re.DOTALL)


@pytest.mark.parametrize(("extension", "text"), EXAMPLES, ids=[kind for kind, _ in EXAMPLES])
def test_examples_are_read(read, extension, text):
    assert read(f".{extension}", text).rules


def test_the_decl_example_is_the_rcon_below_it(read):
    (_, decl), (_, rcon) = EXAMPLES[-2:]
    assert read(".decl", decl) == read(".rcon", rcon)


@pytest.mark.parametrize("template", [name for name in ALL if name != "ExactlyOne"])
def test_the_tables_say_what_a_template_stands_for(template):
    row = re.search(rf"(?m)^\| `({template}\(.*?\))`.*? \| (.*) \|$", LANGUAGE)
    cells = re.findall(r"`(.*?)`", row[2].replace("\\|", "|"))
    stated = (
        cells[0] if len(cells) == 1 else "a | b => (a | b) & (a -> {}) & (b -> {})".format(*cells)
    )
    assert body_text(parse_pattern(row[1], "").body.expand()) == stated
