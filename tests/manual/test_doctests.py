"""Runs every example in the package's docstrings."""

import doctest
import gzip
import re
from contextlib import ExitStack
from importlib import import_module

import pytest

from tests.compiler import example
from tests.conftest import ROOT
from tests.logs.support import connect
from tests.logs.test_stage_examples import Example

EXAMPLES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): len(found)
    for file in sorted((ROOT / "rconsql").rglob("*.py"))
    if (found := re.findall(r"^ *>>> ", file.read_text(encoding="utf-8"), re.M))
}
"""How many each module has. Counting them shows any that doctest overlooks."""


@pytest.mark.parametrize("module", EXAMPLES)
def test_the_examples_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with connect() as connection, ExitStack() as cleanup:
        names = {"example": example}
        if module.startswith("rconsql.logs"):
            names = {"example": Example(connection, cleanup), "gzip": gzip}
        failed, attempted = doctest.testmod(import_module(module), extraglobs=names, verbose=False)
    assert (failed, attempted) == (0, EXAMPLES[module])
