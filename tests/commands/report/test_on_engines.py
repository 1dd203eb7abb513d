"""A report on a table says what the one on the file says."""

import re

import rconsql
from tests.support.engines.common import on, random_log
from tests.support.examples import as_table

RULES = "Response[0, 3h](a, b)\nPrecedence(a, c)\nd => {x > 0}"


def sections(file):
    return dict(re.findall(r'<section id="(\w+)"(.*?)</section>', file.read_text("utf-8"), re.S))


@on("duckdb", "postgres")
def test_the_report_equals_that_of_the_file(warehouse, tmp_path):
    table, options = as_table(random_log()).sort_by("case_id"), {"order": "timestamp,seq"}
    rconsql.report(table, RULES, tmp_path / "file.html", **options)
    rconsql.report(warehouse.put(table), RULES, tmp_path / "table.html", db=warehouse.db, **options)
    expected, found = sections(tmp_path / "file.html"), sections(tmp_path / "table.html")
    for part in ("headline", "changes", "causes", "deadlines", "rules", "cases"):
        assert found[part] == expected[part], part
