"""Figures that plain loops over the public logs give, for time as a value and for amounts."""

from collections import Counter

import pytest

import rconsql
from tests.opening.test_checks import said

DECIDED = "(A_APPROVED | A_DECLINED | A_CANCELLED)"
STARTED = "activity = 'W_Valideren aanvraag' AND lifecycle:transition = 'START'"
ON_BPIC12 = {
    "A_APPROVED => {WORKING(timestamp)}": (2_246, 278),
    "A_APPROVED => {WEEKDAY(timestamp) <= 5}": (2_246, 17),
    "\"W_Valideren aanvraag\" & {lifecycle:transition = 'COMPLETE'} => "
    f"{{timestamp - LAST(timestamp WHERE {STARTED}) <= 1h}}": (7_895, 226),
    f"A_SUBMITTED => F[0, 7d paused O_SENT until O_SENT_BACK] {DECIDED}": (13_087, 1_664),
    f"A_SUBMITTED => F[0, 7d] {DECIDED}": (13_087, 5_396),
    "Response[0, 14d](O_SENT, O_SENT_BACK) where {same OCCURRENCE()}": (7_030, 4_405),
    "Response[0, 14d](O_SENT, O_SENT_BACK)": (7_030, 3_540),
}
ON_RTFMP = """
## A fine is sent within 90 days.
@amount FIRST(amount)
@severity 3
sent_in_time: "Send Fine" => O[0, 90 days] "Create Fine"

@amount LAST(amount) + SUM(expense) - SUM(paymentAmount)
end & O Payment => {SUM(paymentAmount) >= LAST(amount) + SUM(expense)}

Payment => {COUNT(* WHERE activity = 'Payment' WITHIN 30d) <= 1}
"""
LACTIC_ACID = '"ER Sepsis Triage" => F[0, 3h] LacticAcid'


def test_times_pauses_and_pairs(shared):
    log, rules = shared / "logs" / "BPIC12.xes.gz", list(ON_BPIC12)
    _, *rows = rconsql.measure(
        log, rules, measures="counts", timezone="Europe/Amsterdam"
    ).to_pylist()
    assert {row["name"]: (row["activations"], row["violations"]) for row in rows} == ON_BPIC12


def test_amounts_and_recent_totals(shared):
    log = shared / "logs" / "RTFMP.xes.gz"
    result = rconsql.measure(log, ON_RTFMP, measures="counts,amounts", timezone="Europe/Rome")
    _, sent, paid, recent = result.to_pylist()
    assert (sent["violations"], sent["violated_amount"]) == (49_772, 2_116_211.72)
    assert paid["violated_amount"] == 435_706
    assert (recent["activations"], recent["violations"]) == (77_601, 1_090)
    assert recent["violated_amount"] is None


def test_waits(shared):
    log, rule = shared / "logs" / "Sepsis.xes.gz", '"ER Sepsis Triage" => F "IV Antibiotics"'
    _, row = rconsql.measure(log, rule, measures="waits,counts").to_pylist()
    assert row["activations"] - row["violations"] == 823
    assert row["wait_mean"] == pytest.approx(6_684.85, abs=0.005)
    assert (row["wait_median"], row["wait_p90"], row["wait_max"]) == (5_523, 14_202, 96_508)


def test_tests_that_came_before_the_triage(shared):
    log = shared / "logs" / "Sepsis.xes.gz"
    [warning] = said(rconsql.measure, log, LACTIC_ACID)
    assert "missing at 310 activations" in warning and "at 120 of those one came before" in warning
    assert "add | O[0, 3h] LacticAcid" in warning
    rows = rconsql.measure(log, f"{LACTIC_ACID} | O[0, 3h] LacticAcid", "violations").to_pylist()
    assert len(rows) == 207
    assert Counter(row["reason"] for row in rows) == {"missing": 310 - 120, "late": 17}
    assert all((row["distance"] or 0) > 3 * 3600 for row in rows if row["reason"] == "late")
