"""The printed SQL: its limits, and what can be checked of the dialects that no test executes."""

from dataclasses import replace

import pyarrow as pa
import pytest
import sqlglot
from sqlglot import exp

import rconsql
from rconsql import RconsqlError
from rconsql.compiler.sql import dialects
from rconsql.compiler.sql.chain import extend, select, statement
from rconsql.compiler.sql.tree import Column
from tests.engines.test_names import NASTY, nasty_rules
from tests.support.engines.common import on
from tests.support.examples import KEYS, as_table, log_of

UNEXECUTED = ["snowflake", "bigquery", "trino"]
"""Those whose own engine runs in no test."""
TIMED = "Response[1h, 3h](a, b) where {different who}\nc => F[0, 1h] {x > 0}"


def responses(number, template="Response"):
    return "\n".join(f"{template}(a{n}, a{n + 1})" for n in range(number))


def long_named(number):
    return "\n".join(f"{'r' * 1000}{n}: a => b" for n in range(number))


@pytest.mark.parametrize("dialect", UNEXECUTED)
@pytest.mark.parametrize("level", KEYS)
def test_sqlglot_prints_every_part_and_reads_it_back(dialect, level, caplog):
    for text in (TIMED, responses(61)):
        sql = rconsql.to_sql(text, "shop.events", dialect, level, "lift,zhang,trace_support", "who")
        assert isinstance(sqlglot.parse_one(sql, read=dialect), exp.Select)
    assert not caplog.records


@pytest.mark.parametrize("dialect", UNEXECUTED)
def test_names_are_escaped_by_the_rules_of_the_dialect(dialect):
    tree = sqlglot.parse_one(rconsql.to_sql(nasty_rules(), "events", dialect), read=dialect)
    assert set(NASTY) <= {literal.this for literal in tree.find_all(exp.Literal)}


@on("duckdb", "spark")
def test_a_pattern_ends_where_the_text_does(warehouse):
    """In Java, $ also matches before a closing line break."""
    table = pa.table({"case_id": ["c", "d"], "activity": ["a", "a"], "x": ["12", "12\n"]})
    name, options = warehouse.put(table.append_column("seq", [[1, 2]])), {"no_checks": True}
    rows = warehouse.measure(name, "a => {x > 5}", measures="confidence", order="seq", **options)
    assert [row["confidence"] for row in rows] == [0.5, 0.5]


def test_no_array_is_too_long_for_trino():
    tree = sqlglot.parse_one(rconsql.to_sql(responses(150), "events", "trino"), read="trino")
    lengths = [len(array.expressions) for array in tree.find_all(exp.Array)]
    assert max(lengths) <= 254 < sum(lengths)


def test_snowflake_names_are_folded_as_snowflake_folds_them():
    sql = rconsql.to_sql("a => {Amount > 1}", "shop.events", "snowflake")
    assert all(name in sql for name in ('"SHOP"."EVENTS"', 'e."CASE_ID"', 'e."Amount"'))


def test_a_quoted_snowflake_table_or_attribute_stays_as_typed():
    sql = rconsql.to_sql('a => {"amount" > x}', 'shop."events"', "snowflake", view='"v"')
    assert all(name in sql for name in ('VIEW "v"', '"SHOP"."events"', 'e."amount"', 'e."X"'))


def test_a_quoted_snowflake_column_stays_as_typed():
    sql = rconsql.to_sql("a => b", "events", "snowflake", by='"region"', case='"case_id"')
    assert all(name in sql for name in ('e."case_id"', 'e."region"', 'e."ACTIVITY"'))


@pytest.mark.parametrize(("dialect", "most"), [("snowflake", 255), ("bigquery", 300)])
def test_a_name_is_counted_in_characters(dialect, most):
    assert "é" * most in rconsql.to_sql("a => b", "events", dialect, by="é" * most)
    with pytest.raises(RconsqlError, match=f"{most} characters.*shorter"):
        rconsql.to_sql("a => b", "events", dialect, by="é" * (most + 1))


def test_a_dbt_model_is_not_sorted():
    def last_line(**options):
        return rconsql.to_sql("a => b", "events", "bigquery", **options).rpartition("\nFROM")[2]

    assert "ORDER BY" in last_line() and "ORDER BY" not in last_line(dbt=True)


def test_many_rules_go_to_trino_in_expressions_that_it_can_compile(monkeypatch):
    assert rconsql.to_sql(responses(700), "events", "trino")
    monkeypatch.setitem(dialects.DIALECTS, "trino", replace(dialects.TRINO, max_labels=1000))
    with pytest.raises(RconsqlError, match="comparisons in one expression"):
        rconsql.to_sql(responses(700), "events", "trino")


def test_a_step_counts_for_bigquery_each_time_that_it_is_read(monkeypatch):
    monkeypatch.setitem(dialects.DIALECTS, "bigquery", replace(dialects.BIGQUERY, max_tests=1))
    assert rconsql.to_sql(responses(5), "events", "bigquery")
    with pytest.raises(RconsqlError, match=r"subqueries, and BigQuery takes 1,000\. Measure fewer"):
        rconsql.to_sql(responses(120), "events", "bigquery")


def test_a_statement_that_is_to_run_is_checked_too():
    def deep(chain):
        step = chain.add("step", "", select(None, [Column("n", "INT").define(1)]))
        for _ in range(60):
            step = chain.add("step", "", extend(step))
        return extend(step)

    assert statement(dialects.SPARK, deep)
    with pytest.raises(RconsqlError, match="62 nested steps, and Spark takes 50"):
        statement(dialects.find_dialect("databricks"), deep)
    with pytest.raises(RconsqlError, match="bytes long, and Trino takes 99"):
        statement(replace(dialects.TRINO, max_statement_bytes=99), deep)


@pytest.mark.parametrize(
    ("dialect", "text", "options", "message"),
    [
        ("clickhouse", long_named(300), {}, "bytes long.*fewer rules"),
        ("bigquery", long_named(300), {"view": "v"}, "view would be.*256,000"),
        ("trino", long_named(1100), {}, "bytes long.*1,000,000"),
        (
            "postgres",
            "a => " + " & ".join(f"F {{x = {n}}}" for n in range(1700)),
            {},
            "1,664. Split",
        ),
        ("postgres", "a => b", {"by": "é" * 32}, "63 bytes.*shorter"),
        ("bigquery", "a => " + "X " * 100 + "b", {}, "nested steps.*100. Nest fewer"),
        (
            "trino",
            "a => {" + " OR ".join(f"x > {n}" for n in range(601)) + "}",
            {},
            "comparisons in one expression.*600. Write a long list",
        ),
        ("oracle", "a => b", {}, "unknown dialect.*duckdb, postgres"),
        ("duckdb", "a => b", {"dbt": True, "view": "v"}, "takes no `view`"),
    ],
    ids=["text", "view", "trino text", "columns", "name", "depth", "method", "dialect", "dbt view"],
)
def test_refusals(dialect, text, options, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.to_sql(text, "events", dialect, **options)


def test_too_many_reads_of_the_log_are_refused(monkeypatch):
    monkeypatch.setitem(dialects.DIALECTS, "trino", replace(dialects.TRINO, max_tests=2))
    assert rconsql.to_sql(responses(5), "events", "trino")
    with pytest.raises(RconsqlError, match=r"reads of the log, and Trino takes 50\. Measure fewer"):
        rconsql.to_sql(responses(60), "events", "trino")


@on("clickhouse")
def test_clickhouse_is_refused_from_the_depth_at_which_it_fails(warehouse, monkeypatch):
    name = warehouse.put(as_table(log_of("ab")))

    def nested(depth):
        return rconsql.to_sql("a => " + "X " * depth + "b", name, "clickhouse")

    depth = 100
    while True:
        try:
            deepest = nested(depth)
            break
        except RconsqlError as error:
            assert "Nest fewer" in str(error)
            depth -= 1
    assert [row["confidence"] for row in warehouse.query(deepest)] == [0, 0]
    warehouse.narrow(monkeypatch, max_depth=None)
    with pytest.raises(Exception, match="TOO_DEEP_SUBQUERIES"):
        warehouse.query(nested(depth + 1))


@on("clickhouse")
def test_clickhouse_is_refused_a_syntax_tree_that_it_would_not_take(warehouse, monkeypatch):
    name, text = (
        warehouse.put(as_table(log_of("ab"))),
        "a => {" + " OR ".join(f"x = {n % 10} + x * {n}" for n in range(5000)) + "}",
    )
    with pytest.raises(RconsqlError, match=r"syntax elements.*fewer rules"):
        rconsql.to_sql(text, name, "clickhouse")
    warehouse.narrow(monkeypatch, max_nodes=None, max_statement_bytes=None)
    warehouse.execute("SET max_query_size = 10000000")
    try:
        with pytest.raises(Exception, match="TOO_BIG_AST"):
            warehouse.printed(name, text)
    finally:
        warehouse.execute("SET max_query_size = DEFAULT")
