"""What is looked at before a log is measured: the warnings, the refusals and their cost."""

import re
import warnings
from datetime import datetime, timedelta

import pyarrow as pa
import pytest

import rconsql
from rconsql import RconsqlError
from rconsql.opening.log import Log
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from tests.conftest import ROOT
from tests.support.engines.common import CONNECTED, ENGINES, ORDER_RULES, on
from tests.support.engines.warehouses import new_name

RULE = "Response(a, b)"


def events(cases, activities, **attributes):
    times = [datetime(2024, 1, 1) + timedelta(hours=n) for n in range(len(cases))]
    columns = {"case_id": list(cases), "activity": list(activities), "timestamp": times}
    return pa.table(columns | attributes)


STAFF = events(
    "1122",
    "abab",
    role=["EMPLOYEE", "MANAGER", "EMPLOYEE", "EMPLOYEE"],
    shop=["North", None, None, "South"],
    due=[5, None, 7, None],
    paid=[None, 5, None, 6],
    unused=pa.nulls(4, pa.string()),
)


def said(run, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(*arguments, **options)
    return [str(each.message) for each in caught if each.category is rconsql.RconsqlWarning]


@pytest.fixture
def statements(monkeypatch):
    """The names of the checks that have been run."""
    names, fetch = [], Log.fetch

    def noting(log, build, *arguments, **keywords):
        if build.__module__.endswith("checks"):
            names.append(build.__name__)
        return fetch(log, build, *arguments, **keywords)

    monkeypatch.setattr(Log, "fetch", noting)
    return names


def test_the_clean_example_draws_no_warning():
    log = ROOT / "datasets" / "orders.csv"
    assert not said(rconsql.measure, log, ORDER_RULES, by="region", where="amount > 500")


@pytest.mark.parametrize(
    ("other", "shown"),
    [
        ("Café\u00a0bill", r"'Café\xa0bill'"),
        ("Café  bill", "'Café  bill'"),
        ("CAFÉ BILL", "'CAFÉ BILL'"),
        ("Cafe\u0301 bill", r"'Cafe\u0301 bill'"),
        ("Café bill\u200b", r"'Café bill\u200b'"),
    ],
)
def test_activities_that_look_alike(other, shown):
    log = events("1234", ["Café bill", "Café bill", other, "Cafe bill"])
    [message] = said(rconsql.measure, log, 'Init("Café bill")')
    assert f"'Café bill' (2 events) and {shown} (1 event) differ only in" in message


@pytest.mark.parametrize(
    "condition",
    [
        "role = 'Employee'",
        "'Employee' != role",
        "role IN ('MANAGER', 'Employee')",
        "NOT (due > 1 AND role = 'Employee')",
        "same role AND A.role = 'Employee'",
    ],
)
def test_a_text_that_the_column_never_holds(condition):
    [message] = said(rconsql.measure, STAFF, f"a => F {{{condition}}}\nb => {{{condition}}}")
    assert re.search("'role' is never 'Employee'.*Did you mean 'EMPLOYEE'", message)


def test_a_misspelt_text_in_where_is_named_before_the_refusal():
    with (
        pytest.warns(rconsql.RconsqlWarning, match="`where`: 'shop' .*Did you mean 'North'"),
        pytest.raises(RconsqlError, match="no case meets `where`"),
    ):
        rconsql.measure(STAFF, RULE, where="shop = 'Nort'")


def test_many_absent_texts_are_counted():
    texts = ", ".join(f"'x{n}'" for n in range(400))
    messages = said(rconsql.measure, STAFF, f"a => {{role IN ('MANAGER', {texts})}}")
    assert "commonest values are 'EMPLOYEE', 'MANAGER'" in messages[0]
    assert messages[5:] == ["the log lacks 395 more of the values named."]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("b => {paid >= due}", "'paid', 'due' together"),
        ("b => {paid > 5 AND due > 5}", "'paid', 'due' together"),
        ("b => {NOT paid >= due OR paid > 1}", "'paid', 'due' together"),
        ("b => {paid >= due AND paid > 1}", "'paid', 'due' together"),
        ("a => {unused = 'x'}\nb => {unused != 'y'}", "a value of 'unused'"),
        ("Response(a, b) where {different unused}", "a value of 'unused'"),
        ("a => {due / 0 > 1}", "no value of 'due'"),
    ],
)
def test_a_condition_that_is_never_known(rule, cause):
    [message] = said(rconsql.measure, STAFF, rule)
    assert "at every event" in message and cause in message


def test_conditions_that_can_be_decided_draw_no_warning():
    rules = "Response(a, b) where {T.paid >= A.due}\na => {unused IS NULL AND due > 100}"
    rules += "".join(f"\na => {{due > {n} OR paid > {n}}}" for n in range(150))
    assert not said(rconsql.measure, STAFF, rules, by="shop", where="paid >= due")


def test_a_column_that_changes_within_cases():
    [message] = said(rconsql.measure, STAFF, RULE, by="role", where="role != 'MANAGER'")
    assert re.search("'role' changes within 1 case, .*first value for `by` and `where`", message)


@on(*ENGINES)
def test_each_check_on_each_engine(warehouse):
    tied = STAFF.slice(3).set_column(1, "activity", pa.array(["B"]))
    name = warehouse.put(pa.concat_tables([STAFF, tied]))
    rules = "a => {role = 'Employee'}\nb => {paid >= due}\na => F {T.paid = A.due + 1}"
    messages = said(warehouse.run, "measure", name, rules, by=["role", "shop"])
    expected = ["is unknown", "mean 'EMPLOYEE'", "'B' (1 event)", "'role' changes", "2 events sh"]
    assert len(messages) == len(expected)
    assert all(part in message for part, message in zip(expected, messages, strict=True))


@on("duckdb", "postgres")
def test_a_sound_table_costs_two_scans_and_is_known_to_have_no_ties(warehouse, statements):
    name = warehouse.put(STAFF)
    assert not said(warehouse.measure, name, "a => {role = 'MANAGER' AND due > 1}", by="shop")
    assert statements == ["survey", "within_cases"]
    tied = warehouse.put(pa.concat_tables([STAFF, STAFF.slice(3)]))
    for table, has_ties in ((name, False), (tied, True)):
        with open_log(LogOptions(log=table, db=warehouse.db)) as log:
            assert log.population.table.has_ties == has_ties


@on(*ENGINES)
@pytest.mark.parametrize(
    ("steps", "tied", "scans"),
    [([0, 61, 62, 124, 10**12], 0, 1), ([1, 1, 3, 70, 70], 4, 2), ([-2, -1, 0, 2**62, 5], 0, 2)],
)
def test_ties_among_numbers_are_counted_only_if_a_screen_suspects_some(
    warehouse, statements, steps, tied, scans
):
    name = warehouse.put(events("111112", "ababab", step=[*steps, steps[0]]))
    messages = said(warehouse.run, "measure", name, RULE, order="step")
    assert [f"{tied} events share their step" in each for each in messages] == [True] * bool(tied)
    assert statements.count("within_cases") == scans


@on("duckdb", "postgres")
def test_no_checks_skips_the_warnings_and_keeps_results_and_errors(warehouse, statements):
    name = warehouse.put(pa.concat_tables([STAFF, STAFF.slice(3)]))
    question = (name, "a => {role = 'Employee'} | F c", "log", None, "role")
    assert not said(warehouse.measure, *question, no_checks=True)
    assert statements == ["any_event", "nameless_rows"]
    assert warehouse.measure(*question, no_checks=True) == warehouse.measure(*question)
    for table, options, error in [
        (STAFF.slice(0, 0), {}, "has no events"),
        (events(["1", None], "ab"), {}, "1 rows have no case_id"),
        (events("12", ["a", None]), {}, "1 rows have no case_id"),
        (STAFF, {"where": "due > 100"}, "no case meets `where`"),
    ]:
        for no_checks in (False, True):
            with pytest.raises(RconsqlError, match=error):
                warehouse.measure(warehouse.put(table), RULE, no_checks=no_checks, **options)


@on(*ENGINES)
def test_text_used_as_a_number_is_part_of_the_survey(warehouse, statements):
    name = warehouse.put(events("1122", "abab", fee=["1", "free", "3", None], note=list("wxyz")))
    [message] = said(warehouse.run, "measure", name, "a => {fee > 2}")
    assert "'fee' is used as a number" in message and "such as 'free'" in message
    assert statements == ["any_text", "survey", "least_text", "within_cases"]
    assert not said(warehouse.run, "measure", name, "a => {fee > 2}", no_checks=True)
    with pytest.raises(RconsqlError, match="holds text such as 'w'"):
        warehouse.run("measure", name, "a => {note > 2}", no_checks=True)


@on("duckdb")
def test_the_checks_see_values_as_the_measures_do(warehouse):
    """Letter case counts under any collation, and NaN is no value."""
    name = new_name()
    warehouse.execute(
        f"CREATE TABLE {name} (case_id INT, activity TEXT COLLATE NOCASE, step INT, "
        f"role TEXT COLLATE NOCASE, y DOUBLE); INSERT INTO {name} VALUES "
        "(1, 'ship', 1, 'BOSS', 'NaN'), (1, 'Ship', 2, 'BOSS', NULL)"
    )
    messages = said(warehouse.measure, name, "ship => {role = 'boss'} | {y > 1}", order="step")
    expected = ["a value of 'y'", "mean 'BOSS'", "differ only in"]
    assert all(part in message for part, message in zip(expected, messages, strict=True))


def test_no_checks_on_a_file_runs_none(statements):
    assert not said(rconsql.measure, STAFF, "c => {paid > due}", by="role", no_checks=True)
    assert not statements
    assert rconsql.discover(STAFF, "Init", no_checks=True) == rconsql.discover(STAFF, "Init")


@on(*CONNECTED)
@pytest.mark.parametrize(("scale", "unit"), [(1, "seconds"), (1000, "milliseconds")])
def test_the_advice_for_epoch_integers_works(warehouse, scale, unit):
    epochs = pa.array([(1_700_000_000 + n * 3600) * scale for n in range(4)])
    name = warehouse.put(events("1122", "abab").set_column(2, "timestamp", epochs))
    with pytest.raises(RconsqlError, match=f"`period` .*are {unit} since 1970"):
        warehouse.run("drift", name, RULE, period="day")
    with pytest.raises(RconsqlError, match=f"time bound .*are {unit} since 1970") as caught:
        warehouse.measure(name, "a => F[1h, 1h] b")
    view, advice = new_name("timed"), str(caught.value)
    warehouse.execute(advice[advice.index("CREATE VIEW") :].replace("timed_events", view))
    assert warehouse.measure(view, "a => F[1h, 1h] b", timestamp="event_time")[0]["confidence"] == 1


def test_a_case_with_too_many_pairs_to_join():
    size = 20_000
    log = events(["long"] * size + ["short"] * 2, "ab" * (size // 2 + 1), x=range(size + 2))
    joined, refusal = "Response(a, b) where {T.x - A.x = 1}", "'long' .* {:,} such pairs.*`where`"
    with pytest.raises(RconsqlError, match=refusal.format(size**2 // 2)):
        rconsql.measure(log, joined)
    with pytest.raises(RconsqlError, match=refusal.format(size**2 // 4)):
        rconsql.measure(log, joined, measures="confidence")
    for no_checks in (False, True):
        with pytest.raises(RconsqlError, match=refusal.format(size**2 // 2)):
            rconsql.measure(log, "a => F (b & F (b & {T.x > A.x}))", no_checks=no_checks)
    with pytest.raises(RconsqlError, match=refusal.format(size**2)):
        rconsql.discover(log, "Response(?p, ?q) where {T.x = A.x + 1}")
    backwards = log.append_column("step", pa.array(range(0, -size - 2, -1)))
    with pytest.raises(RconsqlError, match=f"{refusal.format(size**2 // 2)}.*`order`"):
        rconsql.measure(backwards, "a => F[0, 1h] b", order="step")

    assert rconsql.measure(log, joined, where="case_id != 'long'")["confidence"][0].as_py() == 1
    assert rconsql.explain(log, joined, "short").num_rows == 2
    keyed = rconsql.measure(log, "Response(a, b) where {T.x = A.x + 1}")
    assert keyed["confidence"][0].as_py() == 1
    with pytest.raises(RconsqlError, match=refusal.format(size**2 // 2)):
        rconsql.measure(log, "Response(a, b) where {T.x * 0 = A.x * 0}")
    windowed = rconsql.measure(log, "Response[0, 1h](a, b)\nResponse(a, b) where {T.x > A.x}")
    assert windowed["confidence"][0].as_py() == 1
