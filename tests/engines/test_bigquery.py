"""Each command on BigQuery's reference evaluator. `make bigquery` runs the whole suite there."""

from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

import rconsql
from tests.commands.report.test_on_engines import sections
from tests.engines.test_values import assert_holds, events
from tests.support.engines.commands import RULES, each_command, mixed_log
from tests.support.engines.common import assert_same, on
from tests.support.engines.warehouses import plain
from tests.support.examples import as_table, log_of
from tests.support.strategies import counting

pytestmark = on("bigquery")


@each_command
def test_a_command_gives_what_it_gives_on_a_frame(warehouse, command, log, rules, options):
    expected = plain(getattr(rconsql, command)(log(), rules, **options))
    assert_same(warehouse.run(command, warehouse.put(log()), rules, **options), expected)


@pytest.mark.parametrize("level", ["log", "trace"])
def test_counting_by_tables(warehouse, level):
    options = {"order": "timestamp,seq", "measures": "cells,trace_confidence", "level": level}
    expected = plain(rconsql.measure(mixed_log(), RULES, **options))
    with counting("tables", folded=True):
        assert_same(warehouse.measure(warehouse.put(mixed_log()), RULES, **options), expected)


def test_the_report(warehouse, tmp_path):
    name, rules, order = warehouse.put(mixed_log()), "Response[0, 3h](a, b)", "timestamp,seq"
    rconsql.report(mixed_log(), rules, tmp_path / "frame.html", order=order)
    rconsql.report(
        name, rules, tmp_path / "table.html", db=warehouse.db, dialect="bigquery", order=order
    )
    expected, found = sections(tmp_path / "frame.html"), sections(tmp_path / "table.html")
    for part in ("headline", "deadlines", "rules", "cases"):
        assert found[part] == expected[part], part


def test_a_week_starts_on_monday(warehouse):
    log = log_of("a", "a")
    log["c0"][0]["timestamp"], log["c1"][0]["timestamp"] = (
        datetime(2024, 6, 2),
        datetime(2024, 6, 3),
    )
    rows = warehouse.run("drift", warehouse.put(as_table(log)), "a => F b", period="week")
    assert [row["period"] for row in rows] == [date(2024, 5, 27), date(2024, 6, 3)]


@pytest.mark.parametrize("way", ["measure", "printed"])
def test_doubles_group_cases_and_correlate_events(warehouse, way):
    table = mixed_log()
    table = table.append_column("rate", pa.array([x and x / 4 for x in table["x"].to_pylist()]))
    rules = "Response(a, b) where {same rate}\nPrecedence(a, c) where {different rate}\n"
    rules += "true => {COUNT(DISTINCT rate) < 2}"
    options = {"by": "rate", "order": "timestamp,seq"}
    found = getattr(warehouse, way)(warehouse.put(table), rules, **options)
    assert_same(found, plain(rconsql.measure(table, rules, **options)))


def test_a_product_keeps_more_than_nine_places(warehouse):
    table = events(price=pa.array([Decimal("0.00001"), Decimal(0)], pa.decimal128(9, 5)))
    assert_holds(warehouse.measure, warehouse.put(table), {"{price * 0.00001 > 0}": "10"})


def test_a_name_stays_a_name(warehouse):
    name, table = "it's `a` \\", mixed_log()
    table = table.append_column(name, table["who"])
    found = warehouse.measure(warehouse.put(table), "a => F b", by=[name], order="seq")
    assert_same(found, plain(rconsql.measure(table, "a => F b", by=[name], order="seq")))
