"""The compiler's stages have examples, and the rows that the manual shows are those it gives."""

import doctest
import re
from importlib import import_module

from tests.conftest import ROOT

STAGES = ["planning", "events", "traces", "labels", "counting", "measures"]


def test_each_stage_opens_with_an_example():
    for stage in STAGES:
        assert ">>> example.show_" in import_module(f"rconsql.compiler.{stage}").__doc__


def test_the_walk_through_the_stages():
    page = (ROOT / "docs" / "architecture.md").read_text()
    blocks = "\n".join(re.findall(r"^```pycon\n(.*?)^```", page, re.M | re.S))
    walk = doctest.DocTestParser().get_doctest(blocks, {}, "architecture.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(walk)
    assert attempted > len(STAGES) and not failed
