"""Numbers with currencies, and signs as accountants write them."""

import duckdb
import pytest

import rconsql
from tests.logs.support import read, refusal


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["3.400,50", "400,50-", "7,00+", "", "NA"], [3400.5, -400.5, 7, None, None]),
        (["-   3.50", "3.50 -", ".50-", "\u20133.50"], [-3.5, -3.5, -0.5, -3.5]),
        (["$3,400.00", "($70.25)", "$ (1.00)", "-$5", "$-6", "8"], [3400, -70.25, -1, -5, -6, 8]),
        (["(70.25)", "3,400"], [-70.25, 3400]),
        (["3.400,00\u00a0€", "EUR 12,50", "-2 €", "9,- €"], [3400, 12.5, -2, 9]),
        (["CHF 3'400.00", "CHF 12.\u2013"], [3400, 12]),
        (["3 400,00 kr", "5,50 kr."], [3400, 5.5]),
        (["12,34,567.50", "₹1,00,000", "Rs.500"], [1234567.5, 100000, 500]),
        (["$ -", "$ 4.00"], [0, 4]),
    ],
)
def test_amounts_are_numbers(with_values, written, expected):
    log = read(with_values(*written), ["x"])
    assert (log.values("x"), log.warnings) == (expected, [])


@pytest.mark.parametrize(
    "written",
    [["(020)", "(030)"], ["A 12", "B 7"], ["12-", "open"], ["1-2", "3"], ["-(5.00)"], ["$", "€"]],
)
def test_codes_stay_text(with_values, written):
    assert read(with_values(*written), ["x"]).values("x") == written


@pytest.mark.parametrize(
    ("written", "expected", "warning"),
    [
        (["70.00 CR", "30.00 DR", "5.00"], [-70, 30, 5], "with CR are read as negative"),
        (["30.00 Dr", "5.00"], [-30, 5], "with DR are read as negative"),
        (["(7)", "12"], [-7, 12], "'(7)' could be a code"),
        (["CAD 12"], [12], "'CAD 12' could be a code"),
        (["(7.00)", "-"], [-7, 0], "--null-values -"),
        (["$5.00", "€6.00"], ["$5.00", "€6.00"], "mixes the currencies '$', '€'"),
        (["15%", "7.5%"], ["15%", "7.5%"], "'15%' is not a plain number"),
        (["7,00-", "8,00-", "open"], ["7,00-", "8,00-", "open"], "'open' is not a plain number"),
    ],
)
def test_a_guess_is_never_silent(with_values, written, expected, warning):
    log = read(with_values(*written), ["x"])
    assert log.values("x") == expected
    assert len(log.warnings) == 1 and log.warns(warning)


@pytest.mark.parametrize(("written", "delimiter"), [("3.400-", ";"), ("3.400 €", ",")])
def test_an_ambiguous_amount_needs_the_option(with_values, written, delimiter):
    path = with_values(written, delimiter=delimiter)
    assert "--decimal" in refusal(path, ["x"])
    assert abs(read(path, ["x"], decimal=",").values("x")[0]) == 3400


def test_an_amount_settles_the_mark_of_another_column(write):
    path = write("log.csv", "case;activity;x;y\n1;a;3.400;12,50-\n")
    assert read(path, ["x"]).values("x") == [3400]


def test_each_file_settles_the_mark_of_its_amounts(write, tmp_path):
    write("1.csv", "case;activity;x\n1;a;3.400- kr.\n1;a;0,50 kr.\n")
    write("2.csv", 'case,activity,x\n2,a,"(1,000.25)"\n')
    assert read(tmp_path, ["x"]).values("x") == [-3400, 0.5, -1000.25]
    write("3.csv", "x;case;activity\n3.400-;3;a\n")
    assert "3.csv: in the column 'x', '3.400-' can have" in refusal(tmp_path, ["x"])


def test_a_rule_gets_the_number_or_the_text_that_it_asks_for(with_values):
    path = with_values("$5.00", "($2.00)", "($3.00)")

    def first_row(rule, **options):
        return rconsql.measure(path, rule, **options).to_pylist()[0]

    assert first_row("end => {SUM(x) = 0}")["confidence"] == 1
    assert first_row("a => {x = '$5.00'}")["confidence"] == pytest.approx(1 / 3)
    assert first_row("a => {x LIKE '(%'}")["confidence"] == pytest.approx(2 / 3)
    assert first_row("a => a", by="x")["x"] == "$5.00"


def test_a_table_says_that_its_amounts_are_text():
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE t AS SELECT 1 AS case_id, 'a' AS activity, DATE '2024-01-01' + n AS time, x "
        "FROM (VALUES (1, '7.00'), (2, '7.00-')) AS v(n, x)"
    )
    with pytest.warns(rconsql.RconsqlWarning, match="such as '7.00-', count as missing"):
        rconsql.measure("t", "end => {SUM(x) = 0}", db=connection)
