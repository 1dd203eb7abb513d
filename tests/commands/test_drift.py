import math
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from tests.support import naive
from tests.support.examples import as_table, assert_agrees, log_of, logs, specifications


def windows_of(result):
    found = {}
    for row in result.to_pylist():
        facts = row.pop("window"), row.pop("first_timestamp"), row.pop("period", None)
        found.setdefault(facts, []).append(row)
    return found


def start(trace):
    return trace[0]["timestamp"]


@settings(max_examples=25)
@given(
    specifications(timed=True, linked=True) | specifications(),
    logs(most=10),
    st.integers(1, 5),
    st.integers(1, 5),
    st.sampled_from(["start", "log"]),
)
def test_each_window_equals_measuring_its_cases(text, log, size, step, order):
    options = {"measures": "cells,trace_confidence", "rules": True, "order": "seq"}
    found = windows_of(rconsql.drift(as_table(log), text, size, step, trace_order=order, **options))
    cases = list(log) if order == "log" else sorted(log, key=lambda case: start(log[case]))
    expected = []
    for first in range(0, len(cases), step):
        expected.append({case: log[case] for case in cases[first : first + size]})
        if first + size >= len(cases):
            break
    assert list(found) == [
        (n, min(map(start, w.values())), None) for n, w in enumerate(expected, 1)
    ]
    for rows, window in zip(found.values(), expected, strict=True):
        assert_agrees(rows, text, window, "log")


@settings(max_examples=10)
@given(specifications(), logs(most=10))
def test_each_month_equals_measuring_the_cases_that_start_in_it(text, log):
    found = windows_of(rconsql.drift(as_table(log), text, period="month", rules=True, order="seq"))
    months = {case: date(start(trace).year, start(trace).month, 1) for case, trace in log.items()}
    assert [(n, month) for n, _, month in found] == list(enumerate(sorted(set(months.values())), 1))
    for (_, _, month), rows in found.items():
        assert_agrees(rows, text, {c: log[c] for c in log if months[c] == month}, "log")


def test_groups_have_windows_of_their_own():
    log = log_of("ab", "a", "a", "ab")
    for case, who in zip(log, "pqpq", strict=True):
        log[case][0]["who"] = who
    rows = rconsql.drift(as_table(log), "a => F b", 1, by="who").to_pylist()
    assert [(r["who"], r["window"], r["confidence"]) for r in rows] == [
        ("p", 1, 1),
        ("p", 2, 0),
        ("q", 1, 0),
        ("q", 2, 1),
    ]


LOG = as_table(log_of("ab", "aba", "a", "abb", "ba", "abab"))


def test_normalisation():
    options = {"measures": "confidence,sebag_schoenauer,loevinger,added_value"}
    plain = rconsql.drift(LOG, "a => F b", 1, rules=True, **options).to_pylist()
    normal = rconsql.drift(LOG, "a => F b", 1, rules=True, normalize=True, **options).to_pylist()
    ranges = {"confidence": (0, 0.5), "sebag_schoenauer": (0, 1), "loevinger": (-1, 0.5)}
    assert any(row["sebag_schoenauer"] == math.inf for row in plain)
    for before, after in zip(plain, normal, strict=True):
        for name, (low, high) in (ranges | {"added_value": (-0.5, 0.5)}).items():
            x = before[name]
            squeezed = x and (math.copysign(1, x) if math.isinf(x) else x / (1 + abs(x)))
            assert after[name] == (
                x if x is None else pytest.approx((squeezed - low) / (high - low))
            )


def test_summary_ranks_by_coefficient_of_variation():
    windows = rconsql.drift(LOG, "a => F b", 2, measures="all")
    summary = rconsql.drift(LOG, "a => F b", 2, summary=True).to_pylist()
    ranked = [row["coefficient_of_variation"] for row in summary]
    known = [value for value in ranked if value is not None]
    assert ranked[: len(known)] == sorted(known, reverse=True)
    for row in summary:
        expected = naive.summary(windows[row["measure"]].to_pylist())
        for name in ("mean", "standard_deviation", "variance", "minimum", "maximum"):
            assert row[name] == pytest.approx(expected[name])
        if row["coefficient_of_variation"]:
            ratio = expected["standard_deviation"] / abs(expected["mean"])
            assert row["coefficient_of_variation"] == pytest.approx(ratio, abs=1e-12)


def test_without_timestamps_windows_follow_the_log_and_periods_are_refused():
    untimed = LOG.drop_columns("timestamp")
    with pytest.warns(RconsqlWarning, match="no timestamps"):
        assert rconsql.drift(untimed, "a => F b", 4)["traces"].to_pylist() == [4, 2]
    with pytest.raises(RconsqlError, match="`period` needs timestamps"):
        rconsql.drift(untimed, "a => F b", period="month")


@pytest.mark.parametrize(
    "options",
    [{}, {"window": 0}, {"window": 2, "period": "month"}, {"period": "decade"}, {"step": 2}],
)
def test_an_unclear_way_to_cut_the_log_is_refused(options):
    with pytest.raises(RconsqlError, match=r"window|`period`"):
        rconsql.drift(LOG, "a => F b", **options)
