"""Amounts, waits, descriptions and parts of times, through the commands that show them."""

import warnings
from datetime import datetime, timedelta
from functools import partial

import duckdb
import pyarrow as pa
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from pyarrow import parquet

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from rconsql.cli.main import cli

DESCRIPTION = "=<b>Paid</b> */ in {{ time }}."
RULES = f"## {DESCRIPTION}\n@amount FIRST(price)\npaid: bill => F[0, 2h] pay"


def log_of(*cases):
    """Each case starts a day after the last. An event is an activity, its hour and its price."""
    rows = [
        (n, activity, datetime(2024, 1, 1) + timedelta(days=n, hours=hour), price, f"u{n % 2}")
        for n, case in enumerate(cases)
        for activity, hour, price in case
    ]
    names = ["case_id", "activity", "at", "price", "user"]
    return pa.table(dict(zip(names, zip(*rows, strict=True), strict=True)))


LOG = log_of(
    [("bill", 9, 10.5), ("pay", 10, None)],
    [("bill", 9, 200), ("pay", 12, None)],
    [("bill", 20, 3000), ("pay", 25, None)],
    [("bill", 9, 40_000), ("note", 20, None)],
)


def of_rules(table, *columns):
    return [tuple(row[c] for c in columns) for row in table.to_pylist() if row["kind"] == "rule"]


def measure(rules, *arguments, log=LOG, **options):
    return rconsql.measure(log, rules, *arguments, timestamp="at", **options)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parquet.write_table(LOG, "log.parquet")
    (tmp_path / "rules.rcon").write_text(RULES)

    def run(command, *more):
        arguments = [command, "log.parquet", "rules.rcon", "--timestamp", "at", *more]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def test_the_default_measures_have_amounts_only_where_rules_do():
    rules = "@amount 1\n@severity 2\nbill => F pay\nbill => F note"
    usual = measure("bill => F pay").schema.names
    added = ["activated_amount", "violated_amount", "weighted_confidence"]
    assert [name for name in measure(rules).schema.names if name not in usual] == added
    assert of_rules(measure(rules, amount="price"), "violated_amount") == [(1,), (3210.5,)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"by": "user"}, [(3000, 3), (40_200, 3)]),
        ({"by_event": "user"}, [(3000, 3), (40_200, 3)]),
        ({"where": "LAST(timestamp) - FIRST(timestamp) < 4h"}, [(200, 2)]),
        ({"by": "evening = {HOUR(FIRST(timestamp)) > 17}"}, [(40_200, 2), (3000, 5)]),
    ],
)
def test_groups_have_their_own_amounts_and_waits(options, expected):
    result = measure(RULES, measures="amounts,waits", **options)
    found = of_rules(result, "violated_amount", "wait_mean")
    assert found == [(amount, hours * 3600) for amount, hours in expected]


def test_windows_have_their_own_amounts_and_waits():
    drift = partial(rconsql.drift, LOG, RULES, timestamp="at", window=2, rules=True)
    found = of_rules(drift(measures="amounts,waits"), "violated_amount", "wait_max")
    assert found == [(200, 3 * 3600), (43_000, 5 * 3600)]
    assert of_rules(drift(step=1), "violated_amount") == [(200,), (3200,), (43_000,)]
    with pytest.raises(RconsqlError, match=r"waits do not. Drop `step`"):
        drift(step=1, measures="waits")
    with pytest.raises(RconsqlError, match="Add rules=True"):
        drift(rules=False, measures="waits")


def test_statistics_over_traces_take_amounts():
    result = measure(RULES, "stats", "violated_amount")
    assert of_rules(result, "minimum", "maximum", "mean") == [(0, 40_000, 10_800)]


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        (["measure"], "43,200.00"),
        (["measure", "--level", "violations"], "43,200.00"),
        (["explain"], "0.2500"),
    ],
)
def test_the_terminal_has_the_description_and_the_amount(run, arguments, figure):
    shown = run(*arguments)
    assert DESCRIPTION in shown and figure in shown


def test_the_terminal_gives_waits_their_unit(run):
    assert ["paid", "3h", "3h", "5h", "5h"] in [
        line.split() for line in run("measure", "--measures", "waits").splitlines()
    ]


def test_explain_has_the_amount_of_each_rule(run):
    rows = rconsql.explain(LOG, f"{RULES}\nbill => X pay", timestamp="at", cases=1).to_pylist()
    assert [(row["kind"], row["violated_amount"]) for row in rows] == [
        ("specification", 43_200),
        ("rule", 43_200),
        ("rule", None),
        ("case", None),
    ]
    assert "43,200.00" in run("explain")


def test_the_report_has_them_as_text(run, tmp_path):
    run("report", "-o", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "=&lt;b&gt;Paid&lt;/b&gt; */ in {{ time }}." in page and "<b>Paid" not in page
    assert "43,200" in page


def test_the_workbook_has_them(run):
    run("measure", "--level", "violations", "--with", "match.timestamp", "-o", "list.xlsx")
    header, *rows = load_workbook("list.xlsx").active.values
    first = dict(zip(header, rows[0], strict=True))
    assert (len(rows), first["description"], first["amount"]) == (3, DESCRIPTION, 200)
    assert first["match.timestamp"] == datetime(2024, 1, 2, 12)
    run("measure", "--level", "violations", "--sample", "2", "--seed", "4", "-o", "some.xlsx")
    assert list(load_workbook("some.xlsx")["About"].values) == [
        ("A sample of up to 2 rows of each rule, by the seed 4.",),
        ("Times are in UTC.",),
    ]


def test_printed_sql_has_them_and_knows_the_time_by_its_use():
    rules = f"{RULES}\nbill => {{HOUR(timestamp) < 17}}"
    sql = rconsql.to_sql(rules, "events", timestamp="at", measures="violations,amounts")
    assert "Paid</b>" in sql
    found = of_rules(
        duckdb.from_arrow(LOG).query("events", sql).to_arrow_table(),
        "violations",
        "violated_amount",
    )
    assert found == [(3, 43_200), (1, None)]
    with pytest.warns(RconsqlWarning, match="takes it to have a column called timestamp"):
        rconsql.to_sql("bill => {timestamp IS NULL}", "events", timestamp="at")


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ("bill => {timestamp > 5}", {}, r"line 1: in the condition \{timestamp > 5\}, 5 is not a"),
        ("bill => {timestamp - at <= 4}", {}, "line 1: .* 4 has no unit.* as in 4h"),
        ("bill => {timestamp - at <= price}", {}, r"price has no unit.* hours \* 1h"),
        ("bill => {HOUR(price) = 1}", {}, r"line 1: .*HOUR\(price\)\}, price holds numbers"),
        ("bill => {user - at <= 1h}", {}, "line 1: beside a duration, user holds text"),
        ("@amount timestamp\nbill => F pay", {}, "line 1: .*timestamp holds times"),
        ("@amount prize\nbill => F pay", {}, "line 1: .*Did you mean 'price'"),
        ("bill => F pay", {"measures": "amounts"}, "no rule has one"),
        ("bill => F pay", {"where": "SUM(price WITHIN 1h) > 1"}, "looks at a whole case"),
        ("bill => F pay", {"sample": 5}, "draws from the list of violations"),
        ("bill => F pay", {"level": "violations", "seed": 5}, "Add `sample`"),
        ("@amount 1\nx: bill => F pay\n@amount 2\nx: bill => F pay", {}, "line 4"),
    ],
)
def test_a_mistake_gets_one_clear_error(rules, options, message):
    with pytest.raises(RconsqlError, match=message):
        measure(rules, **options)


DUE = LOG.append_column("due", LOG["at"].cast(pa.date32()))
ZONED = LOG.set_column(2, "at", LOG["at"].cast(pa.timestamp("us", "+01:00")))
EARLY = log_of([("pay", 8, 1), ("bill", 9, 1)], [("bill", 9, 1), ("pay", 10, 1), ("note", 99, 1)])


@pytest.mark.parametrize(
    ("rules", "log", "message"),
    [
        ("bill => F[0, 2h] pay", EARLY, r"at 1 of those one came before.* add \| O\[0, 2h\] pay"),
        ("@amount price\npay => O bill", LOG, "line 1: price is missing at 3 of the 3 events"),
        ("bill => F[0, 2h paused bill until pay] note", LOG, "at the end of 1 of the 4 cases"),
        ("bill => {HOUR(due) < 9}", DUE, "line 1: due holds only dates, so HOUR sees midnight"),
        ("pay => {timestamp <= LAST(due)}", DUE, r"To compare dates, write DATE\(timestamp\)"),
        ("pay => {due < timestamp}", DUE, r"To compare dates, write DATE\(timestamp\)"),
        ("bill => {WORKING(timestamp)}", ZONED, "WORKING reads the clock of UTC"),
        ("bill => {WEEKDAY(timestamp) < 6}", ZONED, "WEEKDAY reads the clock of UTC"),
        ("pay => {timestamp <= due + 2d}", DUE, "due holds only dates.* use the unit days"),
        ("@amount LAST(price WITHIN 0s)\npay => O bill", LOG, r"there. Write COALESCE\(x, 0\)"),
        ("bill => {timestamp LIKE '% 09:%'}", LOG, "Ask for HOUR"),
    ],
)
def test_what_could_mislead_gets_a_warning(rules, log, message):
    with pytest.warns(RconsqlWarning, match=message):
        measure(rules, log=log)


def test_a_column_called_timestamp_stays_that_column():
    with duckdb.connect() as db:
        db.register("events", LOG.append_column("timestamp", LOG["price"]))
        with pytest.warns(RconsqlWarning, match="If you mean the event's time, write 'at'"):
            result = measure("bill => {timestamp > 500}", "log", "violations", log="events", db=db)
    assert of_rules(result, "violations") == [(2,)]


def test_a_sound_rule_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        assert of_rules(measure(RULES), "violated_amount") == [(43_200,)]
        measure("pay => {DATE(timestamp) <= due AND timestamp >= due AND WORKING(at)}", log=DUE)
        measure("pay => {timestamp <= due + 2 days AND WEEKDAY(due) < 6}", log=DUE)
        measure("bill => {WORKING(timestamp)}", log=ZONED, timezone="UTC")
        measure("bill => {HOUR(at) < 9}", log=LOG.set_column(2, "at", LOG["at"].cast(pa.string())))
        measure("bill => F[0, 2h paused bill until pay | note] true")


def test_recent_totals_refuse_too_many_pairs(monkeypatch):
    monkeypatch.setattr("rconsql.opening.checks.joins.MAX_JOINED_ROWS", 1)
    backwards = log_of([("bill", 9, 1), ("pay", 8, 1)]).append_column("n", pa.array([1, 2]))
    rule = "pay => {SUM(price WITHIN 1h) = 1}"
    with pytest.raises(RconsqlError, match=r"joins pairs of events.*order the events by time"):
        measure(rule, log=backwards, order="n")
    assert of_rules(measure(rule, log=backwards), "confidence") == [(1,)]


@pytest.mark.parametrize("extension", ["decl", "json"])
def test_convert_keeps_notes_or_says_that_it_cannot(extension, tmp_path):
    rules = "## Why.\n@amount FIRST(price)\n@severity 2\nResponse(bill, pay)\n"
    rconsql.convert(rules, tmp_path / "kept.rcon")
    assert (tmp_path / "kept.rcon").read_text() == rules
    with pytest.warns(RconsqlWarning, match=r"cannot say descriptions .* amounts .* severities"):
        rconsql.convert(rules, tmp_path / f"lost.{extension}")
    for rule in ("Response[0, 1h paused c](a, b)", "Response(a, b) where {HOUR(T.t) < 5}"):
        with pytest.raises(RconsqlError, match="cannot"):
            rconsql.convert(rule, tmp_path / f"refused.{extension}")
