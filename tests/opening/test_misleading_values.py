"""Values that can be measured, but hardly mean what a rule takes them for, draw a warning."""

import json
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest
from click.testing import CliRunner

import rconsql
from rconsql.cli.main import cli
from rconsql.opening.checks.attributes import SAMPLED_ROWS
from tests.conftest import ROOT
from tests.logs.support import attribute, event, trace, xes
from tests.opening.test_checks import events, said, statements  # noqa: F401
from tests.support.engines.common import ENGINES, on
from tests.support.engines.warehouses import new_name

BILLS = events(
    "111223",
    ["Bill", "Pay", "Pay", "Bill", "Pay", "Bill"],
    price=[80, 80, 80, 30, 30, 9],
    paid=[None, 40, 40, None, 30, None],
    pieces=[1, 2, 1, 3, 1, 1],
    rebate=[0, 0, 0, 0, 0, 0],
    shop=list("xxxyyz"),
)
PAID_UP = "end => {SUM(paid) >= SUM(price)}"


@pytest.mark.parametrize(
    ("total", "remedy"),
    [
        ("SUM(price)", "LAST(price)"),
        ("SUM(price * 1.2)", "LAST(price * 1.2)"),
        ("SUM(pieces - price)", "LAST(price)"),
        ("SUM(price WHERE activity = 'Pay')", "LAST(price)"),
        ("COUNT(shop)", "COUNT(*)"),
    ],
)
def test_a_total_that_repeats_a_value_of_the_case(total, remedy):
    rules = f"end => {{{total} > 1}}\nPay => {{{total} < 99}}"
    [message] = said(rconsql.measure, BILLS, rules)
    assert f"line 1: {total} takes" in message and f"Write {remedy} " in message
    assert not said(rconsql.measure, BILLS, rules, no_checks=True)


def test_totals_that_are_right_for_a_value_of_the_case():
    totals = ["SUM(paid)", "SUM(pieces)", "SUM(rebate)", "SUM(price * pieces)", "SUM(1)"]
    totals += ["SUM(price WHERE activity = 'Bill')", "AVG(price)", "LAST(price)", "MAX(price)"]
    totals += ["COUNT(*)", "COUNT(paid)", "COUNT(shop WHERE activity = 'Pay')"]
    assert not said(rconsql.measure, BILLS, [f"end => {{{total} > 1}}" for total in totals])


def test_a_total_that_chooses_cases():
    [message] = said(rconsql.measure, BILLS, "Init(Bill)", where="SUM(price) > 50")
    assert message.startswith("`where`: SUM(price) takes 'price'") and "in 2 cases" in message


def ocel_of_one_bill():
    link = [{"objectId": "b", "qualifier": ""}]
    price = {"name": "price", "time": "2023-01-01T00:00:00Z", "value": 80}
    bill, pay = (
        {"id": name, "type": name, "time": f"2023-01-0{day}T10:00:00Z", "relationships": link}
        for name, day in (("Bill", 2), ("Pay", 3))
    )
    return {
        "objectTypes": [{"name": "bill", "attributes": [{"name": "price", "type": "integer"}]}],
        "eventTypes": [],
        "objects": [{"id": "b", "type": "bill", "attributes": [price]}],
        "events": [bill, pay | {"attributes": [{"name": "paid", "value": 80}]}],
    }


@pytest.mark.parametrize("name", ["log.json", "log.xes", "log.csv"])
def test_each_format_s_attributes_of_the_case(tmp_path, name):
    bill = event("Bill", time="2023-01-02T10:00:00Z")
    pay = event("Pay", attribute("paid", 80, "int"), time="2023-01-03T10:00:00Z")
    texts = {
        "log.json": json.dumps(ocel_of_one_bill()),
        "log.xes": xes(trace("b", attribute("price", 80, "int"), bill, pay)),
        # The header says whose it is, though the value was corrected.
        "log.csv": "case,activity,timestamp,case:price,paid\n"
        "b,Bill,2023-01-02,80,\nb,Pay,2023-01-03,75,75\n",
    }
    (tmp_path / name).write_text(texts[name])
    options = {"case": "bill"} if name == "log.json" else {}
    [message] = said(rconsql.measure, tmp_path / name, PAID_UP, **options)
    assert "SUM(price) takes 'price' again at each event" in message


def signed(cases, submitters, approvers, filers=None):
    """Each case has Submit, Approve and File, and the signers of each take turns."""
    steps = {"Submit": submitters, "Approve": approvers, "File": filers or submitters}
    rows = [(str(n), step, by[n % len(by)]) for n in range(cases) for step, by in steps.items()]
    ids, activities, signers = zip(*rows, strict=True)
    return events(ids, activities, signer=list(signers))


FOUR_EYES = "Submit => F (Approve & {different signer})"


@pytest.mark.parametrize(
    ("log", "rule", "found"),
    [
        (
            signed(2, ["CLERK"], ["CLERK"], ["BOT"]),
            FOUR_EYES,
            "2 values in the log: 'CLERK', 'BOT'",
        ),
        (signed(9, ["CLERK"], ["CLERK", "BOT"]), FOUR_EYES, "only 2 values"),
        (signed(9, ["CLERK"], ["BOSS"], ["BOT", "CLERK"]), FOUR_EYES, "only 3 values"),
        (signed(1, ["ANY"], ["ANY"]), FOUR_EYES, "only 1 value in the log: 'ANY'"),
        (signed(9, [7], [7], [8]), "Response(Submit, File) where {same signer}", "only 2 values"),
        (signed(9, ["CLERK"], ["BOT"]), "File => {COUNT(DISTINCT signer) > 2}", "only 2 values"),
        (signed(9, "abcdefg", "abcdefg"), FOUR_EYES, "has one value in each case"),
    ],
    ids=["roles", "mixed roles", "three roles", "one", "same", "distinct", "of the case"],
)
def test_a_compared_attribute_with_few_values(log, rule, found):
    [message] = said(rconsql.measure, log, [rule, "File => O {T.signer != A.signer}"])
    assert "'signer' has" in message and found in message and "Name a column" in message
    assert not said(rconsql.measure, log, rule, no_checks=True)


@pytest.mark.parametrize(
    ("log", "rule"),
    [
        (signed(2, ["ann"], ["ann", "bob"]), FOUR_EYES),
        (signed(30, ["ann", "bob", "cy"], ["bob", "cy"]), FOUR_EYES),
        (signed(9, "abcdefg", "abcdefg"), "Response(Submit, File) where {same signer}"),
        (signed(9, [True], [True, False]), FOUR_EYES),
        (signed(9, ["CLERK"], ["BOT"]), "Submit => F {different activity AND signer = 'BOT'}"),
    ],
    ids=["two people", "three people", "one owner", "truths", "activities"],
)
def test_comparisons_that_can_tell_events_apart(log, rule):
    assert not said(rconsql.measure, log, rule)


def test_the_first_rows_clear_a_sound_log_but_convict_none(statements):  # noqa: F811
    log = signed(SAMPLED_ROWS, "abcdefg", "gfe")
    log = log.append_column("paid", pa.array(range(log.num_rows)))
    rules = [FOUR_EYES, "end => {SUM(paid) > 1}"]
    assert not said(rconsql.measure, log, rules)
    assert statements == ["survey", "repeated_values", "values_by_activity", "repeated_values"]
    alike = [0] * 2 * SAMPLED_ROWS
    later = range(len(alike), log.num_rows)
    log = log.set_column(3, "signer", pa.array([*alike, *later]))
    log = log.set_column(4, "paid", pa.array([*(n + 1 for n in alike), *later]))
    assert not said(rconsql.measure, log, rules)


def tickets(*closing_times, sound=3):
    """Tickets of June 2023 that close within the hour, and one more for each closing time."""
    opened = [datetime(2023, 6, 1) + timedelta(hours=n) for n in range(sound + len(closing_times))]
    closed = [*closing_times, *(time + timedelta(minutes=5) for time in opened[-sound:])]
    rows = [
        {"case_id": str(n), "activity": activity, "timestamp": time}
        for n, pair in enumerate(zip(opened, closed, strict=True))
        for activity, time in zip(("Raise", "Solve"), pair, strict=True)
    ]
    return pa.Table.from_pylist(rows)


DEADLINE = "Raise => F[0, 3d] Solve"


@pytest.mark.parametrize(
    "day", ["9999-12-31", "4712-12-31", "2099-12-31", "2203-06-02", "2032-06-02", "2024-06-02"]
)
def test_a_stray_time_that_becomes_the_as_of_time(day):
    log = tickets(datetime.fromisoformat(day))
    [message] = said(rconsql.measure, log, DEADLINE, closed_by="Solve")
    assert f"1 event long after the others end on 2023-06-01, as far as {day}" in message
    assert "is the as-of time" in message and "as_of='2023-06-02'" in message
    assert not said(rconsql.measure, log, DEADLINE, closed_by="Solve", no_checks=True)
    assert not said(rconsql.measure, log, DEADLINE, closed_by="Solve", as_of="2023-06-02")


@pytest.mark.parametrize(
    ("times", "sound", "found"),
    [
        ([datetime(1900, 1, 1)], 3, "1 event long before the others start on 2023-06-01"),
        ([datetime(1970, 1, 1), datetime(1, 1, 1)], 3, "2 events long before"),
        ([datetime(2021, 6, 1)], 60, "as far as 2021-06-01"),
        ([datetime(9999, 12, 31)] * 9, 1, "9 events long after"),
        ([datetime(2029, 12, 31)] * 4, 2, "4 events long after"),
        ([datetime(1899, 12, 30), datetime(2999, 1, 1)], 3, "1899-12-30, and 1 event long after"),
    ],
)
def test_stray_times_that_decide_verdicts_in_closed_cases(times, sound, found):
    [message] = said(rconsql.measure, tickets(*times, sound=sound), "Response(Raise, Solve)")
    assert found in message and "as_of" in message and "is the as-of time" not in message


def test_long_and_slow_logs_have_no_stray_times():
    late = tickets(datetime(2024, 8, 1), sound=1)
    decades = tickets(*(datetime(year, 3, 1) for year in range(2024, 2060)))
    for log in (late, decades):
        assert not said(rconsql.measure, log, "Response(Raise, Solve)")
    assert not said(rconsql.measure, decades, DEADLINE, closed_by="Solve")


def test_the_survey_alone_clears_a_log_of_some_years(statements):  # noqa: F811
    times = [datetime(2018, 1, 1) + timedelta(days=30 * n) for n in range(70)]
    log = events(range(70), "ab" * 35).set_column(2, "timestamp", pa.array(times))
    assert not said(rconsql.measure, log, "Response(a, b)")
    assert statements == ["survey"]


@on("duckdb", "postgres")
@pytest.mark.parametrize(("word", "found"), [("infinity", "after"), ("-infinity", "before")])
def test_an_endless_time(warehouse, word, found):
    name = warehouse.put(tickets())
    warehouse.execute(f"INSERT INTO {name} VALUES ('x', 'Solve', '{word}')")
    [message] = said(warehouse.measure, name, "Response(Raise, Solve)")
    assert f"as far as a date {found} the year" in message


@on("duckdb")
def test_a_placeholder_that_arrives_between_two_refreshes(warehouse):
    name = warehouse.put(tickets().append_column("batch", pa.array([1] * 6)))
    options = {"closed_by": "Solve", "into": new_name("results"), "incremental": "batch"}
    try:
        assert not said(warehouse.measure, name, DEADLINE, "trace", **options)
        warehouse.execute(f"INSERT INTO {name} VALUES ('0', 'Solve', '9999-12-31', 2)")
        [message] = said(warehouse.measure, name, DEADLINE, "trace", **options)
    finally:
        warehouse.execute(f"DROP TABLE IF EXISTS {options['into']}_rconsql_state")
    assert "9999-12-31" in message and "is the as-of time" in message


@on(*dict.fromkeys((*ENGINES, "bigquery")))
def test_each_warning_on_each_engine(warehouse):
    times = [time.replace(tzinfo=UTC) for time in BILLS["timestamp"].to_pylist()]
    times[-1] = datetime(2099, 12, 31, tzinfo=UTC)
    log = BILLS.set_column(2, "timestamp", pa.array(times))
    log = log.append_column("signer", pa.array(["CLERK"] * 6))
    rules = [PAID_UP, "Bill => F (Pay & {different signer})"]
    messages = said(warehouse.run, "measure", warehouse.put(log), rules)
    expected = ["as far as 2099-12-31", "SUM(price) takes", "only 1 value"]
    assert all(part in message for part, message in zip(expected, messages, strict=True))


@on(*dict.fromkeys((*ENGINES, "bigquery")))
def test_a_start_and_a_completion_on_each_engine(warehouse):
    times = [datetime(2024, 1, day, tzinfo=UTC) for day in (1, 2)]
    columns = {"case_id": ["1", "1"], "activity": ["Pay", "Pay"], "timestamp": times}
    log = warehouse.put(pa.table(columns | {"status": [" Start", "COMPLETE"]}))
    [message] = said(warehouse.run, "measure", log, "AtMostOne(Pay)")
    assert "one run of 'Pay'" in message and "'COMPLETE'" in message


@on(*dict.fromkeys((*ENGINES, "bigquery")))
def test_dates_that_are_ordered_as_words_on_each_engine(warehouse):
    columns = {"case_id": ["1"], "activity": ["Pay"], "timestamp": [datetime(2024, 1, 1)]}
    log = warehouse.put(pa.table(columns | {"done": ["15.03.2023 09:00"], "due": ["soon"]}))
    [message] = said(warehouse.run, "measure", log, "Pay => {done <= due}")
    assert "'15.03.2023 09:00' are compared letter by letter" in message


def test_the_help_of_as_of_says_that_cases_are_closed_without_it():
    shown = " ".join(CliRunner().invoke(cli, ["measure", "--help"]).output.split())
    assert "Without it all cases are closed" in shown.partition("--as-of TIME")[2][:200]
    log = tickets().slice(0, 5)
    counts = [
        rconsql.measure(log, DEADLINE, measures="counts", **options).to_pylist()[0]
        for options in ({}, {"closed_by": "Solve"})
    ]
    assert [(row["violations"], row["pending"]) for row in counts] == [(1, 0), (0, 1)]


def test_the_manual_s_formula_lets_a_case_be_reopened():
    formula = "Close & end"
    assert f"--closed-by '{formula}'" in (ROOT / "docs" / "audit.md").read_text()
    log = events("11122", ["Open", "Close", "Open", "Open", "Close"])

    def verdicts(closed_by):
        rows = rconsql.measure(log, "Response(Open, Close)", "violations", closed_by=closed_by)
        return [(row["case_id"], row["verdict"]) for row in rows.to_pylist()]

    assert verdicts("Close") == [("1", "violated")]
    assert verdicts(formula) == [("1", "pending")]
