"""Times in conditions, pauses, and the notes above a rule, as text."""

from decimal import Decimal

import pytest

from rconsql import RconsqlError
from rconsql.logic.parsing import parse_amount
from rconsql.logic.printing import specification_text
from rconsql.logic.rule_files import parse_specification
from tests.support.random_times import random_rules


def parsed(text):
    return parse_specification(text, "here")


def said(rule):
    return rule.notes.description, rule.notes.amount, rule.notes.severity


@pytest.mark.parametrize("seed", range(10))
def test_printing_round_trips(seed):
    first = parsed(f"## A text, with # and @ in it.\n{random_rules(seed, 20)}")
    again = parsed(specification_text(first))
    assert again.rules == first.rules
    assert list(map(said, again.rules)) == list(map(said, first.rules))


def test_notes_belong_to_the_next_rule_alone():
    text = """
        ## Not this, which is about the part.
        [part]
        ### Nor this.
        ## Two
        # A comment.
        ##   lines.
        @Amount x * 2  # Euros.

        @severity 0.5  # Minor.
        a => F b ## A comment too.
        a => F c
    """
    first, second = map(said, parsed(text).rules)
    assert first == ("Two lines.", parse_amount("x * 2", "here"), Decimal("0.5"))
    assert second == (None, None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a => {SUM(x WITHIN 7) > 1}", "line 1, column 20: .*unit"),
        ("a => {timestamp - due <= 4 + 1h}", "line 1, column 23: 4 has no unit"),
        ("a => {timestamp <= 4h}", "line 1, column 17: timestamp is no duration"),
        ("a => {t - u <= 1h + 1 workday}", "line 1, column 13: .*different clocks"),
        ("a => {HOUR(4h) = 1}", "line 1, column 7: HOUR takes a time"),
        ("a => {HOUR(t, u) = 1}", r"Write HOUR\(timestamp\)"),
        ("a => {OCCURRENCE(x) = 1}", "nothing between the brackets"),
        ("a => {ABS(x WITHIN 1h) = 1}", "ABS takes no WITHIN"),
        ("a => F[0, 1h paused F c] b", "line 1, column 14: a pause cannot look ahead, as F does"),
        ("a => F[0, 1h paused c until end] b", "cannot look ahead, as end does"),
        ("a => F[0, 1h paused O c] b", "looks at one event, so it takes no O"),
        ("a => F[0, 1h paused {same x}] b", "takes no A., same or different"),
        ("a => F[0, 1h] paused c b", "a pause stands inside its bound"),
        ("a => F[0, 4 hours] b", r"Did you mean 4h\?"),
        ("a => {COUNT(*) WITHIN 7d > 1}", "WITHIN stands last"),
        ("a => {COUNT(* WITHIN 7d WHERE x) > 1}", "WITHIN stands last"),
        ("a => WORKING(timestamp)", "A function goes in braces"),
        ("a => F b\n@amount x", "line 2: @amount stands before no rule"),
        ("@severity 2\n[part]\na => F b", "line 1: @severity stands before no rule"),
        ("@amount x\n@amount y\na => F b", "line 2: the next rule has an @amount already"),
        ("@amuont x\na => F b", "line 1: a rule has no @amuont. Did you mean '@amount'"),
        ("@amount x +\na => F b", "line 1, column 1"),
        ("@amount 4h\na => F b", "line 1.*4h is a duration"),
        *((f"@severity {n}\na => F b", "line 1: a severity is") for n in (0, -1, "high", "1e9")),
    ],
)
def test_a_mistake_gets_one_clear_error(text, message):
    with pytest.raises(RconsqlError, match=message):
        parsed(text)
