import pyarrow as pa
import pytest
from hypothesis import given, settings

import rconsql
from rconsql import RconsqlError
from rconsql.logic.printing import rule_title
from tests.support import naive
from tests.support.examples import as_table, log_of, logs, rules_of, specifications


def confidence(rules, log):
    if not rules or not log:
        return None
    whole = naive.labels(rules, log)["specification", "specification"]
    return naive.measures(list(whole.values()))["confidence"]


def gain(after, before):
    return None if None in (after, before) else pytest.approx(after - before, abs=1e-12)


@settings(max_examples=30)
@given(specifications(timed=True, linked=True) | specifications(most=8), logs())
def test_a_gain_equals_measuring_again_without_the_rule_or_case(text, log):
    rules = rules_of(text)
    whole, *rows = rconsql.explain(as_table(log), text, cases=99, order="seq").to_pylist()
    before = confidence(rules, log)
    assert whole["confidence"] == pytest.approx(before)
    assert {row["name"]: row["gain"] for row in rows if row["kind"] == "rule"} == {
        name: gain(confidence([r for r in rules if rule_title(r) != name], log), before)
        for name in map(rule_title, rules)
    }
    assert {row["name"]: row["gain"] for row in rows if row["kind"] == "case"} == {
        case: gain(confidence(rules, {c: log[c] for c in log if c != case}), before)
        for case in log
        if confidence(rules, {case: log[case]}) not in (None, 1)
    }
    for kind in ("rule", "case"):
        gains = [row["gain"] for row in rows if row["kind"] == kind and row["gain"] is not None]
        assert gains == pytest.approx(sorted(gains, reverse=True), abs=1e-14)


def test_gains_on_sepsis_equal_measuring_again(shared):
    log = shared / "logs" / "Sepsis.xes.gz"
    whole, *rows = rconsql.explain(log, shared / "specs" / "sepsis_95.json").to_pylist()
    names = [row["name"] for row in rows if row["kind"] == "rule"]
    for row in (rows[0], rows[2], rows[200]):
        again = rconsql.measure(
            log, [name for name in names if name != row["name"]], measures="confidence"
        )
        assert row["gain"] == gain(again["confidence"][0].as_py(), whole["confidence"])


def test_one_case_event_by_event():
    log = as_table(log_of("ab", "bca"))
    rows = rconsql.explain(log, "r: a => F b\n[part]\nInit(a)\nNotResponse(b, c)", "c1").to_pylist()
    assert [(r["position"], r["activity"], r["verdict"], r["violated"]) for r in rows] == [
        (1, "b", "violated", ["Init(a)", "NotResponse(b, c)"]),
        (2, "c", "unaffected", []),
        (3, "a", "violated", ["r"]),
    ]


def test_rules_that_can_never_be_activated():
    log = as_table(log_of("ab"))
    assert rconsql.explain(log, "a & b => F a")["gain"].to_pylist() == [None, None]
    assert (
        rconsql.measure(log, "false => a", measures="trace_fitness")["trace_fitness"][0].as_py()
        == 1
    )


def test_an_unknown_case_is_refused():
    with pytest.raises(RconsqlError, match="has no case 'c9'"):
        rconsql.explain(as_table(log_of("ab")), "Init(a)", "c9")


@pytest.mark.parametrize(
    ("columns", "options"),
    [("k activity", {}), ("case activity", {"case_column": "k"}), ("CaseId Case_ID activity", {})],
)
def test_advice_on_the_column_of_cases_names_the_option_of_explain(columns, options):
    log = pa.table({name: ["a"] for name in columns.split()})
    with pytest.raises(rconsql.RconsqlError, match="`case_column`"):
        rconsql.explain(log, "Init(a)", **options)
