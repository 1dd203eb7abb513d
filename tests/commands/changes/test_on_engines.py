"""`changes` finds the same points on every executed engine."""

import pytest

import rconsql
from tests.support.engines.common import ENGINES, assert_same, on
from tests.support.engines.warehouses import plain
from tests.support.examples import as_table, log_of

LOG = as_table(log_of(*["abc", "axabc", "abac"] * 60, *["ac", "axac", "abac"] * 60))


def assert_as_from_a_file(warehouse, *rules, **options):
    expected = plain(rconsql.changes(LOG, *rules, **options))
    assert {row["traces_before"] for row in expected} == {180}
    assert_same(warehouse.run("changes", warehouse.put(LOG), *rules, **options), expected)


@on(*ENGINES)
def test_the_changes_of_a_rule(warehouse):
    assert_as_from_a_file(warehouse, "Response(a, b)")


@pytest.mark.parametrize("options", [{"measure": "trace_confidence"}, {"closed_by": "c"}], ids=str)
@on(*(engine for engine in ENGINES if engine != "spark"))
def test_the_changes_of_the_standard_rules(warehouse, options):
    assert_as_from_a_file(warehouse, **options)
