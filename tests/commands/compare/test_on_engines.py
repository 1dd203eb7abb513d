"""Intervals and `compare` are the same on every executed engine."""

import pytest

import rconsql
from tests.support.engines.common import ENGINES, assert_same, on, random_log
from tests.support.engines.warehouses import plain
from tests.support.examples import as_table
from tests.support.strategies import counting

RULES = "Response(a, b)\nPrecedence(a, c)\nd => {x > 0}\nnever: e & !e => a"
ENDS = "confidence_low,confidence_high,event_confidence_low,trace_confidence_high"


@pytest.mark.parametrize(
    ("command", "way", "options"),
    [
        ("drift", "direct", {"window": 8, "step": 3, "rules": True, "measures": ENDS}),
        ("compare", "tables", {"by": "who"}),
    ],
    ids=["intervals", "compare"],
)
@on(*ENGINES)
def test_the_result_equals_that_of_the_file(warehouse, command, way, options):
    table, options = as_table(random_log()), options | {"order": "timestamp,seq"}
    expected = plain(getattr(rconsql, command)(table, RULES, **options))
    with counting(way, False):
        assert_same(warehouse.run(command, warehouse.put(table), RULES, **options), expected)
