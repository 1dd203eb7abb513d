"""Whatever users call their activities, rules and columns stays text on every engine."""

import json

import pytest

from tests.support.engines.common import ENGINES, on
from tests.support.examples import as_table, assert_agrees, log_of
from tests.support.strategies import counting

NASTY = [
    "it's",
    'say "hi"',
    "`tick`",
    "back\\slash",
    "ends with \\",
    "\\'; --",
    "\\n",
    "two\nlines",
    "café",
    "cafe",
    "Cafe",
    "cafe ",
    "審査 🙂",
    "select",
    "NULL",
    "${x}",
    "${spark.master}",
    "\\${x}",
    "{{ x }}",
    "{% x %}",
    "{#",
    "{x:String}",
    "%s",
    "100%",
    ":x ? $1 $$",
    "*/",
    "/* ;,~@#!=",
]


def quoted(name):
    return json.dumps(name, ensure_ascii=False)


def nasty_rules(templates=("Response",)):
    pairs = list(zip(map(quoted, NASTY), map(quoted, NASTY[1:] + NASTY[:1]), strict=True))
    rules = [f"{template}({a}, {b})" for template in templates for a, b in pairs]
    return "\n".join([*rules, *(f"{a}: {b} => {{who = 'p''\\'}}" for a, b in pairs[:6])])


def nasty_log():
    log = log_of(NASTY, NASTY[::-1], NASTY[::2], NASTY[1::3])
    for event in log["c0"]:
        event["who"] = "p'\\"
    return log


@on(*ENGINES)
@pytest.mark.parametrize(
    ("strategy", "packed"),
    [("direct", False), ("tables", False), ("tables", True)],
    ids=["direct", "as values", "packed"],
)
def test_activities_and_rule_names(warehouse, strategy, packed):
    text, log = (
        nasty_rules(["Response", *["NotResponse", "NotPrecedence", "Precedence"] * packed]),
        nasty_log(),
    )
    # The printed SQL has the names in its comments too.
    run = warehouse.measure if packed else warehouse.printed
    with counting(strategy):
        assert_agrees(run(warehouse.put(as_table(log)), text, "log", "cells"), text, log, "log")


@on(*ENGINES)
@pytest.mark.parametrize(
    "names",
    [
        ['it\'s "q" `t`', "back\\slash\\", "Größe é", "select", "${x} {{ x }}", "%s */ a.b"],
        ["activity", "case_id", "code", "timestamp", "pos", "trace_id"],
    ],
    ids=["special characters", "our own names"],
)
def test_column_names(warehouse, names):
    log = log_of("abb", "ba", "ab")
    for number, trace in enumerate(log.values()):
        for event in trace:
            event.update(x=number, who="p")
    case, activity, timestamp, seq, x, who = names
    name = warehouse.put(as_table(log).rename_columns(names))
    text = "r: a & {%s > 0} => F[0, 1h] b"
    options = {"case": case, "activity": activity, "timestamp": timestamp, "order": [seq]}
    rows = warehouse.measure(name, text % quoted(x), "log", "cells", [who], **options)
    assert [row.pop(who) for row in rows] == ["p", "p"]
    assert_agrees(rows, text % "x", log, "log")


@on("postgres", "clickhouse")
def test_columns_that_differ_only_in_case(warehouse):
    """DuckDB and Spark cannot hold such a table."""
    table = as_table(log_of("ab")).drop_columns(["x"])
    table = table.append_column("x", [[1, 1]]).append_column("X", [[1, 2]])
    rows = warehouse.measure(warehouse.put(table), "true => {x = 1}\ntrue => {X = 1}")
    assert [row["confidence"] for row in rows] == [0.5, 1, 0.5]


@on("duckdb", "postgres", "clickhouse")
def test_table_names(warehouse):
    """Spark's own catalog takes letters, digits and underscores only."""
    log = log_of("ab", "a")
    warehouse.put(as_table(log), 'Select "é".%s')
    rows = warehouse.measure('"Select ""é"".%s"', "a => F b", "log", "cells")
    assert_agrees(rows, "a => F b", log, "log")
