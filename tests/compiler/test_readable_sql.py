"""The SQL of a specification that a person wrote is fit for a code review."""

import difflib
import json
import re

import duckdb
import pytest
import sqlglot
from sqlglot import exp

import rconsql
from tests.conftest import ROOT
from tests.support.examples import KEYS, as_table, assert_agrees, log_of

ORDERS = (ROOT / "datasets" / "orders.rcon").read_text()
SPECIFICATIONS = {
    "one rule": "Response(a, b)",
    "condition": "a & {x > 1} => O b",
    "join": "Response(a, b) where {T.x = A.x + 1}",
    "orders": ORDERS,
}


def printed(text, level="log"):
    return rconsql.to_sql(text, "events", "postgres", level)


def tree_of(text, level="log"):
    return sqlglot.parse_one(printed(text, level), "postgres")


def rows_of(text, log, table="events", level="log"):
    with duckdb.connect() as connection:
        connection.from_arrow(as_table(log)).create(table)
        sql = rconsql.to_sql(text, table, "duckdb", level, "cells")
        return connection.sql(sql).to_arrow_table().to_pylist()


@pytest.mark.parametrize(("name", "most"), [("one rule", 100), ("orders", 300)])
def test_the_statement_is_short(name, most):
    lines = printed(SPECIFICATIONS[name]).splitlines()
    assert len(lines) <= most
    assert all(len(re.findall(r" AS [a-z\"]", line)) <= 1 for line in lines), "one column a line"


@pytest.mark.parametrize(
    "rule",
    [
        "Response(Approve, Ship)",
        "Precedence(Pack, Label)",
        'AlternateSuccession("Check stock", Ship)',
        "ChainResponse(Approve, Pack)",
        "End(Archive)",
        "quick: Approve => F[0, 1d] Ship",
        "rush: Ship & {priority = 'high'} => O Pack",
        "Response(Approve, Ship) where {same resource}",
    ],
)
def test_one_more_rule_at_the_top_changes_few_lines(rule):
    before, after = (printed(text).splitlines() for text in (ORDERS, f"{rule}\n{ORDERS}"))
    edits = difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    changed = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    assert 0 < changed <= 25


@pytest.mark.parametrize("level", KEYS)
@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_nothing_is_unused_or_compared_with_itself(name, level):
    tree = tree_of(SPECIFICATIONS[name], level)
    steps = list(tree.ctes)
    tree.set("with_", None)
    for at, step in enumerate(steps):
        later = [*steps[at + 1 :], tree]
        assert step.alias in {table.name for each in later for table in each.find_all(exp.Table)}
        read = {column.name for each in later for column in each.find_all(exp.Column)}
        assert set(step.this.named_selects) - {"*"} <= read, step.alias
    for query in (*steps, tree):
        for comparison in query.find_all(exp.EQ, exp.NEQ):
            assert comparison.left != comparison.right


def test_the_comments_of_a_rule_name_its_correlation():
    lines = printed(ORDERS).splitlines()
    [activator] = [line for line in lines if "AS four_eyes_activator" in line]
    [target] = [line for line in lines if "AS four_eyes_target" in line]
    [label] = [line for line in lines if "AS " + re.search(r"time_to\w+", target)[0] in line]
    assert "different resource" in activator.partition("/*")[2]
    assert "another resource" in label.partition("/*")[2]


def test_awkward_names_give_safe_and_distinct_columns_and_comments():
    names = ["a b", "a_b", "A B", "a b 2", "1", "審査", "承認", "*/ x /*", "one\n-- two", "\x1b[2J"]
    names += ["select", "specification", "x" * 80 + "1", "x" * 80 + "2"]
    quoted = [json.dumps(name, ensure_ascii=False) for name in names]
    pairs = zip(quoted, quoted[1:] + quoted[:1], strict=True)
    text = "\n".join(f"{a}: {b} => F {a}" for a, b in pairs)
    text = text.replace('"specification":', '"Specification!":')

    tree = tree_of(text)
    [verdicts] = [step.this for step in tree.ctes if step.alias == "verdicts"]
    assert sum("_activator" in name for name in verdicts.named_selects) == len(names)
    for step in tree.ctes:
        columns = [name for name in step.this.named_selects if name != "*"]
        assert len(set(columns)) == len(columns)
        assert all(re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name) for name in columns)
    comments = [comment for node in tree.walk() for comment in node.comments or ()]
    assert len(comments) > len(names) and all(map(str.isprintable, comments))

    log = log_of(names, names[::-1], names[::2])
    assert_agrees(rows_of(text, log), text, log, "log")


@pytest.mark.parametrize("level", ["log", "trace"])
def test_a_table_may_be_called_like_a_step(level):
    text, log = "Response(a, b)\nb => O a", log_of("aba", "b")
    steps = [step.alias for step in tree_of(text, level).ctes]
    for table in (*steps, steps[0].upper()):
        assert_agrees(rows_of(text, log, table, level), text, log, level)
