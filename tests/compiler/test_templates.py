"""The further templates and the conditions, against verdicts worked out from their meaning."""

from datetime import datetime, timedelta

import pyarrow as pa
import pytest

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from tests.support.examples import as_table, log_of

MARKS = {"satisfied": "+", "violated": "-", "unaffected": "."}


def verdicts(log, rule, **options):
    rows = rconsql.measure(log, rule, "event", **options).to_pylist()
    return "".join(MARKS[row["verdict"]] for row in rows if row["kind"] == "rule")


@pytest.mark.parametrize(
    ("rule", "trace", "expected"),
    [
        ("AtLeast2(a)", "aba", "+.."),
        ("Existence3(a)", "aba", "-.."),
        ("Exactly2(a)", "aba", "+.."),
        ("Exactly2(a)", "aaa", "-.."),
        ("ExactlyOne(a)", "bb", "-."),
        ("AtMost2(a)", "aba", "+.+"),
        ("Absence3(a)", "abaa", "-.--"),
        ("Absence2(a)", "ba", ".+"),
        ("Choice(a, b)", "cb", "+."),
        ("ExclusiveChoice(a, b)", "ab", "-."),
        ("ExclusiveChoice(a, b)", "ca", "+."),
        ("NotRespondedExistence(a, b)", "ba", ".-"),
        ("NotResponse(a, b)", "acba", "-..+"),
        ("NotChainResponse(a, b)", "acab", "+.-."),
        ("NotPrecedence(a, b)", "bacb", "+..-"),
        ("NotChainPrecedence(a, b)", "abcb", ".-.+"),
        ("NotChainSuccession(a, b)", "abba", "--++"),
        ("Response(a, b | c)", "acab" + "a", "+.+.-"),
        # Events are an hour apart.
        ("Response[2h, 3h](a, b)", "aaaab", "-++-."),
        ("AlternateResponse[2h, 2h](a, b)", "acbab", "+..-."),
        ("Existence[0, 1h](a)", "cca", "-.."),
        ("AtMostOne[0, 1h](a)", "aca", "+.."),
    ],
)
def test_template(rule, trace, expected):
    assert verdicts(as_table(log_of(trace)), rule) == expected


def one_case(activities, **attributes):
    times = [datetime(2024, 1, 1) + timedelta(days=n) for n in range(len(activities))]
    fixed = {"case_id": ["c"] * len(times), "activity": list(activities), "timestamp": times}
    return pa.table(fixed | attributes)


@pytest.mark.parametrize(
    ("people", "expected"),
    [("pqpp", "+..."), ("ppqp", "+..."), ("pppq", "-..."), ([None, "q", "q", "q"], "-...")],
)
def test_a_second_person_approves_within_two_days(people, expected):
    rule = "Response[0, 2d](s, a) where {different who}"
    assert verdicts(one_case("saaa", who=list(people)), rule) == expected


def test_in_a_two_way_template_the_first_parameter_is_a():
    log = one_case("ab", amount=[1, 2])
    assert verdicts(log, "Succession(a, b) where {T.amount > A.amount}") == "++"
    assert verdicts(log, "Precedence(a, b) where {T.amount > A.amount}") == ".-"


@pytest.mark.parametrize(
    ("rule", "needs_join"),
    [
        ("Response[1h, 2d](a, b) where {same who}", False),
        ("AlternateResponse[0, 2d](a, b) where {different who AND same unit}", False),
        ("Precedence(a, b) where {T.x > A.x}", False),
        ("ChainResponse[1h, 2h](a, b) where {T.x = A.x + 1 OR same who}", False),
        ("Response[1h, 2d](a, b) where {different who}", True),
        ("Response[0, 2d](a, b) where {T.x > A.x}", True),
        ("a => F (b & F (c & {same who}))", True),
    ],
)
def test_a_join_is_made_only_where_windows_cannot_serve(rule, needs_join):
    assert (" pairs " in rconsql.to_sql(rule, "events")) == needs_join


@pytest.mark.parametrize(
    ("condition", "values", "expected"),
    [
        ("x > 9", ["10", "9", None], "+--"),
        ("x = 112", ["112", "system", "112.0"], "+-+"),
        ("x != 112", ["112", "system", None], "-+-"),
        ("x = '112'", [112, 7, None], "+--"),
        ("x IN (112, 'system')", ["112", "system", "7"], "++-"),
        ("x", ["TRUE", "false", None], "+--"),
        ("x = 'true'", [True, False, None], "+--"),
        ("NOT x", [True, False, None], "-+-"),
        ("x < 'a'", ["B", "b", "é"], "+--"),
        ("x LIKE 'a\\%'", ["a\\b", "a%", "A\\b"], "+--"),
        ("x / 2 = 1.5", [3, 2, 4], "+--"),
        ("x * x > 0", [2**62, 0, 0], "+--"),
        ("timestamp >= '2024-01-02T01:00+01:00'", [0, 0, 0], "-++"),
    ],
)
def test_condition(condition, values, expected):
    assert verdicts(one_case("aaa", x=values), f"a => {{{condition}}}") == expected


def test_numbers_kept_as_text_compare_as_numbers():
    assert verdicts(one_case("ab", x=["9", "10"]), "Response(a, b) where {T.x > A.x}") == "+."


@pytest.mark.parametrize(
    ("condition", "fitting", "fate"),
    [
        ("x > 1", "10", "count as missing"),
        ("x", "true", "count as missing"),
        ("x < '2024-06-01'", "2024-01-30", "are compared as text"),
    ],
)
def test_stray_text_is_pointed_out(condition, fitting, fate):
    with pytest.warns(RconsqlWarning, match=f"such as 'tbd', {fate}"):
        assert verdicts(one_case("aa", x=[fitting, "tbd"]), f"a => {{{condition}}}") == "+-"


@pytest.mark.parametrize(
    ("condition", "values", "message"),
    [
        ("x > 1", ["p", "q"], "line 1: 'x' is used as a number"),
        ("x", ["yes", "no"], "line 1: 'x' is used as true or false"),
        ("x < '2024-06-01'", ["30.01.2024", "tbd"], "'x' is used as a date"),
        ("x > 1", [timedelta(hours=5)] * 2, "x holds neither text nor numbers"),
        ("T.activity > A.x", [1, 2], "'activity' is used as a number"),
        ("x = 'p'", [1, 2], "line 1: in the condition .* 'p' is not a number"),
        ("x > true", [True, False], "have no order"),
        ("timestamp - 1 > 0", [1, 2], "1 is not a time.*with a duration"),
        ("y > 1", [1, 2], "line 1: the log has no attribute 'y'"),
    ],
)
def test_a_condition_that_does_not_fit_the_log_is_refused(condition, values, message):
    with pytest.raises(RconsqlError, match=message):
        rconsql.measure(one_case("aa", x=values), f"a => {{{condition}}}")


def test_nested_bounds_on_a_correlation_need_times_in_order():
    log = one_case("abc", x=[1, 1, 1], seq=[3, 2, 1])
    with pytest.raises(RconsqlError, match="Order them by time"):
        rconsql.measure(log, "a => O (b & O[0, 1d] (c & {same x}))", order="seq")
