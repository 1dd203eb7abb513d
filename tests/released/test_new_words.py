"""Words that the language took up later are still the names that they were in a released file."""

import pyarrow as pa
import pytest

import rconsql

WORDS = ["paused", "until", "WITHIN", "within", "hour", "HOUR", "DATE", "WORKING", "OCCURRENCE"]
RULES = """
## This was a comment.
NAME: NAME => F[0, 1h] NAME & !F (b & {same NAME})
in_template: Response[0, 1h](NAME, b) where {T.NAME > A.NAME}
bounded: NAME U[0, 1h] b => {NAME - 1 >= 1}
in_total: b => {SUM(NAME WHERE NAME > 1) >= 2 AND COUNT(DISTINCT NAME) = 2}
## So was this.
"""


def counts(name):
    log = {
        "case_id": [1, 1, 2, 2],
        "activity": [name, "b"] * 2,
        "timestamp": ["2024-01-01 10:00", "2024-01-01 10:30"] * 2,
        name: [1, 2, 1, 1],
    }
    rules = RULES.replace("NAME", name)
    columns = {"timestamp": "timestamp", "no_checks": True}
    rows = rconsql.measure(pa.table(log), rules, measures="counts", **columns).to_pylist()
    return [(row["activations"], row["violations"]) for row in rows if row["kind"] == "rule"]


@pytest.mark.parametrize("word", ["plain", *WORDS])
def test_an_activity_an_attribute_and_a_rule_may_be_called_so(word):
    assert counts(word) == [(2, 1), (2, 1), (4, 3), (2, 1)]
