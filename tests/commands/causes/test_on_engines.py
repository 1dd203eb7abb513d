"""`causes` gives on every executed engine what it gives on a frame."""

import numpy as np
import pyarrow as pa
import pytest

import rconsql
from datasets.synthetic.planted import RULE, is_planted, log_with, planted_log
from tests.support.engines.common import CONNECTED, ENGINES, assert_same, on
from tests.support.strategies import STRATEGIES, counting


@on(*ENGINES)
def test_a_planted_pair(warehouse):
    log = planted_log(1, 400, 0.95).select(
        ["case_id", "activity", "timestamp", "site", "depot", "amount", "reference"]
    )
    log = log.set_column(5, "amount", pa.array(log["amount"].to_numpy().astype(np.int64)))
    found = warehouse.run("causes", warehouse.put(log), RULE)
    assert is_planted(found[0]["condition"])
    assert_same(found, rconsql.causes(log, RULE).to_pylist())


@on(*(engine for engine in CONNECTED if engine != "spark"))
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_kind_of_value_in_open_cases(warehouse, strategy):
    random = np.random.default_rng(3)
    rush, no_clerk = random.random((2, 1500)) < 0.25
    rate, price, user = random.random(1500), random.integers(90, size=1500), np.arange(1500) % 9
    columns = {
        "rush": rush,
        "clerk": pa.array(np.full(1500, "Ann"), mask=no_clerk),
        "rate": rate,
        "price": price.astype(str),
        "user": user,
    }
    risky = rush | no_clerk | (rate > 0.8) | (price <= 10) | (user == 4)
    log = log_with(columns, random.random(1500) < np.where(risky, 0.8, 0.05))
    rule, options = "order => F[0, 1d] ship", {"closed_by": "ship", "where": "user != 0"}
    with counting(strategy):
        found = warehouse.run("causes", warehouse.put(log), rule, **options)
    assert {row["condition"].split()[0] for row in found} == set(columns)
    assert_same(found, rconsql.causes(log, rule, **options).to_pylist())
