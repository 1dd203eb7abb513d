"""Open cases, counts and the list of violations, on random rules and logs."""

from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql.logic.printing import rule_title
from rconsql.logic.templates import ALL, RELATIONS, find_template
from tests.support.audits import (
    COUNTS,
    assert_cells,
    assert_counts,
    assert_open_verdicts,
    assert_violations,
    audit_of,
    audits,
    together,
    verdicts_by_subject,
)
from tests.support.engines.common import random_log
from tests.support.engines.warehouses import plain
from tests.support.examples import (
    BOUNDS,
    LINKS,
    START,
    as_table,
    log_of,
    logs,
    rules_of,
    specifications,
)
from tests.support.strategies import STRATEGIES, counting

RULES = specifications(timed=True, linked=True) | specifications(most=8)
LIVE_LOGS = logs().map(together)


def measure(log, text, level, measures=None, **options):
    options = {"order": "seq", "no_checks": True} | options
    return plain(rconsql.measure(as_table(log), text, level, measures, **options))


def verdicts_of(log, text, **options):
    return verdicts_by_subject(measure(log, text, "event", **options))


@settings(max_examples=50)
@given(RULES, LIVE_LOGS, st.sampled_from(STRATEGIES), st.data())
def test_what_is_violated_now_stays_violated_and_the_rest_is_pending(text, log, strategy, data):
    audit, options = data.draw(audits(log))
    with counting(strategy):
        assert_open_verdicts(verdicts_of(log, text, **options), text, log, audit)


@pytest.mark.parametrize("hours", [1, 4])
def test_every_template_is_pending_just_where_the_definition_says(hours):
    log = together(random_log())
    start = min(trace[0]["timestamp"] for trace in log.values())
    audit, options = audit_of(start + timedelta(hours=hours), "d")
    lines = [
        f"{name}({', '.join('ab'[: find_template(name).arity])})" for name in (*ALL, "Exactly2")
    ]
    lines += [f"{name}{bound}(a, b)" for name in RELATIONS for bound in ("[0, 1h]", "[1h, 3h]")]
    text = "\n".join(lines)
    found = verdicts_of(log, text, **options)
    assert "pending" in {v for cases in found.values() for trace in cases.values() for v in trace}
    assert_open_verdicts(found, text, log, audit, exact=True)


def test_a_deadline_from_the_start_of_a_case_runs_out_too():
    for hours, verdict in ((2, "pending"), (3, "violated")):
        as_of = (START + timedelta(hours=hours)).isoformat()
        found = verdicts_of(log_of("aa"), "r: Existence[0, 2h](b)", as_of=as_of)
        assert found["rule", "r"]["c0"][0] == verdict


@settings(max_examples=16)
@given(RULES, LIVE_LOGS, st.sampled_from(STRATEGIES), st.booleans(), st.data())
def test_every_level_counts_the_same_verdicts(text, full_log, strategy, folded, data):
    audit, options = data.draw(audits(full_log))
    log, options = audit.cut(full_log), data.draw(st.sampled_from([options, options, {}]))
    log = log if options else full_log
    with counting(strategy, folded):
        verdicts = verdicts_of(full_log, text, **options)

        def rows(level, measures=COUNTS, **more):
            return measure(full_log, text, level, measures, **options, **more)

        assert_counts(rows("log"), verdicts)
        assert_counts(rows("trace"), verdicts, "case_id", lambda case, at: case)
        assert_counts(rows("log", by_event="who"), verdicts, "who", lambda c, at: log[c][at]["who"])
        assert_cells(rows("log", "cells,trace_confidence"), text, log, verdicts)
        assert_violations(rows("violations", None, with_="who"), text, log, verdicts)


@pytest.mark.parametrize("chronological", [True, False])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_reason_and_distance_of_each_kind_of_deadline(strategy, chronological):
    correlations = ["", *(f" where {{{each}}}" for each in LINKS)]
    lines = [
        f"{('Response', 'Precedence')[(n + m) % 2]}{bound}(a, a | b){correlation}"
        for n, correlation in enumerate(correlations)
        for m, bound in enumerate(BOUNDS[1::2])
    ]
    lines += [f"a => {operator}{bound} b" for operator in "FO" for bound in BOUNDS]
    log, text = random_log(chronological), "\n".join(lines)
    with counting(strategy):
        rows = measure(log, text, "violations", with_="who")
    assert {row["reason"] for row in rows} == {"late", "early", "missing"}
    assert_violations(rows, text, log)


@settings(max_examples=6)
@given(RULES, LIVE_LOGS, st.data())
def test_a_rule_s_gain_in_open_cases_is_what_dropping_it_gains(text, log, data):
    _, options = data.draw(audits(log))
    lines = list(dict.fromkeys(rule_title(rule) for rule in rules_of(text)))
    rows = rconsql.explain(as_table(log), lines, order="seq", **options).to_pylist()
    for row in (row for row in rows if row["kind"] == "rule" and len(lines) > 1):
        others = [line for line in lines if line != row["name"]]
        without = measure(log, others, "log", "confidence", **options)[0]["confidence"]
        gain = None if None in (without, rows[0]["confidence"]) else without - rows[0]["confidence"]
        assert row["gain"] == pytest.approx(gain, abs=1e-12)
