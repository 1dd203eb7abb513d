"""Counts, reasons and open cases on the public logs."""

import warnings
from collections import Counter
from datetime import date, datetime

import pyarrow as pa
import pytest

import rconsql

ANTIBIOTICS = '"ER Sepsis Triage" => F[0, 1h] "IV Antibiotics"'


def test_sepsis_has_two_confidences_and_two_reasons(shared):
    log = shared / "logs" / "Sepsis.xes.gz"
    row = rconsql.measure(log, ANTIBIOTICS, measures="counts,confidence,event_confidence")
    row = row.to_pylist()[-1]
    assert (row["activations"], row["activations"] - row["violations"]) == (1049, 342)
    assert (row["confidence"], row["event_confidence"]) == pytest.approx((0.257, 0.326), abs=5e-4)
    reasons = rconsql.measure(log, ANTIBIOTICS, "violations")["reason"].to_pylist()
    assert Counter(reasons) == {"late": 481, "missing": 226}


def test_fines_that_still_had_time_in_2006_are_pending(shared):
    row = rconsql.measure(
        shared / "logs" / "RTFMP.xes.gz",
        '"Create Fine" => F[0, 90d] ("Send Fine" | Payment)',
        measures="counts",
        as_of="2006-01-01",
        closed_by='Payment | "Send for Credit Collection"',
    ).to_pylist()[-1]
    satisfied = row["activations"] - row["violations"]
    assert (row["traces"], satisfied, row["violations"], row["pending"]) == (
        74_877,
        49_820,
        22_856,
        2_201,
    )


@pytest.mark.parametrize("deadline", ["10 workdays", "80 workhours"])
def test_time_left_reaches_back_over_weekends_and_holidays(deadline):
    """From Monday 2 December, ten working days end on Monday 23, as a week of them is off."""
    holidays = [date(2024, 12, day) for day in range(9, 14)]

    def measure(last_day):
        times = [datetime(2024, 6, 3), datetime(2024, 12, 2, 12), datetime(2024, 12, last_day, 11)]
        log = pa.table(
            {"case_id": ["0", "1", "2"], "activity": ["b", "a", "b"], "timestamp": times}
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rconsql.measure(log, f"a => F[0, {deadline}] b", holidays=holidays)
        return [each for each in caught if "still had time" in str(each.message)]

    assert measure(23)
    assert not measure(24)
