"""--incremental with --into: a refreshed table equals a new one, or stays as it was."""

import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import duckdb
import pytest

import rconsql
from rconsql import RconsqlError, RconsqlWarning, ThresholdError
from rconsql.commands.measure.incremental import statement
from rconsql.commands.measure.incremental.refresh import Refresh
from tests.support.engines.common import RCONSQL, on
from tests.support.engines.refreshing import RULES, START, bag, events, random_events
from tests.support.engines.warehouses import DuckDBWarehouse, new_name

pytestmark = pytest.mark.filterwarnings("ignore::rconsql.RconsqlWarning")
on_both = on("duckdb", "postgres")


@pytest.fixture
def warehouse(request):
    """Other tests share the database, and expect none of our tables in it."""
    warehouse = request.getfixturevalue(f"{request.param}_warehouse")
    yield warehouse
    for table in warehouse.tables():
        if table.endswith("_rconsql_state"):
            warehouse.execute(f"DROP TABLE {table}")


class Job:
    """A log in the warehouse, and a table that is refreshed from it."""

    def __init__(self, warehouse, first, rules="Response(a, b)", **options):
        self.warehouse, self.rules = warehouse, rules
        self.log, self.table = warehouse.put(first), new_name("refreshed")
        self.options = {"level": "violations"} | options

    def load(self, rows):
        self.warehouse.execute(f"INSERT INTO {self.log} SELECT * FROM {self.warehouse.put(rows)}")

    def run(self, **options):
        options = {"into": self.table, "incremental": "loaded"} | self.options | options
        [written] = self.warehouse.measure(self.log, self.rules, **options)
        return written.get("refreshed_cases")

    def rows(self, suffix=""):
        return bag(self.warehouse.query(f"SELECT * FROM {self.table}{suffix}"))

    def cases(self):
        return sorted(dict(row)["case_id"] for row in self.rows().elements())

    def assert_is_new(self, **options):
        self.run(into=f"{self.table}_new", incremental=None, replace=True, **options)
        assert self.rows() == self.rows("_new")


def two_waiting(warehouse, **options):
    job = Job(warehouse, events(("x", "a", 0, 1, 1), ("y", "a", 1, 1, 1)), **options)
    assert job.run() == 2
    return job


@on_both
@pytest.mark.parametrize(
    ("options", "hours"),
    [
        ({"level": "trace", "where": "SUM(amount) < 14", "by": "amount"}, None),
        ({"closed_by": "z", "with_": "amount"}, None),
        ({"closed_after": "3 days", "timezone": "Europe/Rome"}, [60, 95, 170, 110, 400]),
        (
            {"level": "trace", "measures": "counts,amounts", "closed_by": "z & O b"},
            [150, 90, 91, 140, 230],
        ),
    ],
)
def test_a_refreshed_table_equals_a_new_one(warehouse, options, hours):
    paused = "@amount SUM(amount WITHIN 2d)\nwith_pauses: a => F[0, 20h paused c until b] z"
    job = Job(warehouse, random_events(0, 100), RULES + paused, **options)
    for night in range(5):
        clock = {"as_of": START + timedelta(hours=hours[night])} if hours else {}
        job.run(**clock)
        job.assert_is_new(**clock)
        assert job.rows()
        job.load(random_events(night + 1, 6))


@on_both
def test_only_changed_cases_are_measured_and_a_mended_one_loses_its_rows(warehouse):
    job = two_waiting(warehouse)
    assert job.run() == 0
    warehouse.execute(f"UPDATE {job.log} SET activity = 'c' WHERE case_id = 'y'")
    job.load(events(("x", "b", 2, 1, 2)))
    assert (job.run(), job.cases()) == (1, ["y"])
    warehouse.execute(f"UPDATE {job.log} SET loaded = 3 WHERE case_id = 'y'")
    assert (job.run(), job.cases()) == (1, [])


@on_both
def test_rows_with_an_old_load_time_or_none_and_deleted_rows_are_seen(warehouse):
    job = two_waiting(warehouse)
    for hour, loaded in enumerate((1, 0, None), start=2):
        job.load(events(("x", "a", hour, 1, loaded)))
        assert (job.run(), job.cases().count("x")) == (1, hour)
    warehouse.execute(f"DELETE FROM {job.log} WHERE case_id = 'x'")
    assert (job.run(), job.cases()) == (1, ["y"])


@on_both
def test_where_may_lose_its_last_case(warehouse):
    job = two_waiting(warehouse, where="COUNT(*) = 1")
    job.load(events(("x", "a", 2, 1, 2), ("y", "a", 2, 1, 2)))
    assert (job.run(), job.cases()) == (2, [])


@on_both
def test_the_clock_changes_only_open_cases_whose_deadline_passes(warehouse):
    log = events(
        *(("due", "a", 0, 1, 1), ("not due", "a", 20, 1, 1), ("unseen", "a", 40, 1, 1)),
        *(("closed", "a", 0, 1, 1), ("closed", "z", 0.5, 1, 1)),
    )
    job = Job(warehouse, log, "a => F[0, 24h] b", closed_by="z | y")
    for hour, cases in ((21, 3), (24, 0), (25, 1), (40, 1), (25, 1), (24, 1)):
        assert job.run(as_of=START + timedelta(hours=hour)) == cases
        job.assert_is_new(as_of=START + timedelta(hours=hour))


@on_both
def test_a_late_event_does_not_hide_that_the_clock_went_back(warehouse):
    job = Job(warehouse, events(("x", "a", 0, 1, 1), ("x", "b", 9, 1, 1)))
    job.run(as_of=START + timedelta(hours=10))
    job.load(events(("x", "c", 1, 1, 1)))
    assert (job.run(as_of=START + timedelta(hours=5)), job.cases()) == (1, ["x"])


@on("postgres")
def test_a_row_that_is_loaded_during_a_run_is_measured_by_the_next(warehouse, monkeypatch):
    job, update = two_waiting(warehouse), Refresh._update

    def update_then_load(*arguments):
        update(*arguments)
        job.load(events(("x", "b", 5, 1, 2)))

    job.load(events(("x", "a", 2, 1, 2)))
    with monkeypatch.context() as patch:
        patch.setattr(Refresh, "_update", update_then_load)
        assert (job.run(), job.cases()) == (1, ["x", "x", "y"])
    assert (job.run(), job.cases()) == (1, ["y"])


@on("postgres")
def test_runs_at_once_take_turns(warehouse):
    job = two_waiting(warehouse)
    job.load(events(("new", "a", 2, 1, 2)))
    with warnings.catch_warnings(), ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(lambda _: job.run(), range(3))) == [0, 0, 1]
    job.assert_is_new()


def test_of_two_runs_at_once_duckdb_refuses_one(tmp_path):
    with duckdb.connect() as first, first.cursor() as second:
        job = two_waiting(DuckDBWarehouse(first, tmp_path))
        job.load(events(("new", "a", 2, 1, 2)))
        first.execute("BEGIN")
        job.run()
        job.warehouse = DuckDBWarehouse(second, tmp_path)
        with pytest.raises(RconsqlError, match=r"(?i)conflict"):
            job.run()
        first.execute("COMMIT")
        job.assert_is_new()


@on_both
@pytest.mark.parametrize("replace", [False, True])
def test_a_run_that_fails_at_its_end_changes_nothing(warehouse, monkeypatch, replace):
    job, updating = two_waiting(warehouse), statement.updating_state
    job.load(events(("x", "b", 2, 1, 2)))
    before = job.rows(), job.rows("_rconsql_state"), sorted(warehouse.tables())
    with monkeypatch.context() as patch, pytest.raises(RconsqlError):
        patch.setattr(statement, "updating_state", lambda *a: [*updating(*a), "SELECT nothing"])
        job.run(replace=replace)
    assert (job.rows(), job.rows("_rconsql_state"), sorted(warehouse.tables())) == before
    assert (job.run(), job.cases()) == (1, ["y"])


_KILLED = """
import os, signal, sys, rconsql
from rconsql.commands.measure.incremental import statement
statement.updating_state = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
log, table, db = sys.argv[1:]
rconsql.measure(log, "Response(a, b)", "violations", db=db, into=table, incremental="loaded")
"""


def kill_midway(job, db):
    done = subprocess.run([sys.executable, "-c", _KILLED, job.log, job.table, db], timeout=300)
    assert done.returncode == -9


@on("postgres")
def test_killed_midway_the_old_table_stands(warehouse):
    job = two_waiting(warehouse)
    job.load(events(("x", "b", 2, 1, 2)))
    kill_midway(job, warehouse.db)
    assert job.cases() == ["x", "y"]
    assert (job.run(), job.cases()) == (1, ["y"])


def test_killed_midway_a_duckdb_file_stands_and_the_command_goes_on(tmp_path):
    file = tmp_path / "shop.duckdb"
    with duckdb.connect(file) as connection:
        job = two_waiting(DuckDBWarehouse(connection, tmp_path))
        job.load(events(("x", "b", 2, 1, 2)))
    kill_midway(job, file)
    with duckdb.connect(file) as job.warehouse.db:
        assert job.cases() == ["x", "y"]
    flags = ["--db", file, "--level", "violations", "--into", job.table, "--incremental", "loaded"]
    said = subprocess.check_output([*RCONSQL, "measure", job.log, job.rules, *flags], text=True)
    assert said == f"Refreshed 1 case in {job.table}, which has 1 row.\n"


@on("duckdb")
@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"level": "trace"}, "`level`"),
        ({"where": "amount > 0"}, "`where`"),
        ({"by": "amount"}, "`by`"),
        ({"with_": "amount"}, "`with_`"),
        ({"as_of": "now"}, "whether cases may be open"),
        ({"closed_by": "z"}, "`closed_by`"),
        ({"closed_after": "1d"}, "`closed_after`"),
        ({"timezone": "Europe/Rome"}, "`timezone`"),
        ({"holidays": [date(2024, 4, 1)]}, "`holidays`"),
        ({"work_week": "Mon-Sat 09:00-17:00"}, "`work_week`"),
        ({"order": ["timestamp", "amount"]}, "the log's columns"),
        ({"incremental": "amount"}, "`incremental`"),
    ],
)
def test_a_changed_option_is_named(warehouse, options, named):
    with pytest.raises(RconsqlError, match=f"What changed: .*{named}.* replace=True"):
        two_waiting(warehouse).run(**options)


def retype(job, column, sql_type):
    job.warehouse.execute(f'ALTER TABLE {job.log} ALTER "{column}" TYPE {sql_type}')


@on_both
@pytest.mark.parametrize(
    ("column", "before", "after"),
    [
        ("timestamp", "TIMESTAMP", "TIMESTAMPTZ"),
        ("timestamp", "DATE", "TIMESTAMP"),
        ("loaded", "DATE", "TIMESTAMP"),
        ("amount", "NUMERIC(9, 0)", "NUMERIC(9, 2)"),
    ],
)
def test_a_new_type_of_a_column_that_is_read_needs_replace(warehouse, column, before, after):
    job = Job(warehouse, events(("x", "a", 0, 1, 1)), level="trace", by="amount")
    warehouse.execute(f'ALTER TABLE {job.log} ALTER loaded TYPE TIMESTAMP USING "timestamp"')
    retype(job, column, before)
    job.run()
    retype(job, column, after)
    with pytest.raises(RconsqlError, match=r"What changed: the log's columns\. Add replace"):
        job.run()
    assert (job.run(replace=True), job.run()) == (1, 0)


@on_both
def test_longer_text_and_a_column_that_is_not_read_change_nothing(warehouse):
    job = two_waiting(warehouse)
    retype(job, "case_id", "VARCHAR(80)")
    retype(job, "amount", "DOUBLE PRECISION")
    assert job.run() == 0


def test_a_log_that_is_loaded_anew_with_zones_needs_replace(tmp_path):
    log, file = tmp_path / "log.csv", tmp_path / "shop.duckdb"
    options = {"db": file, "into": "result", "incremental": "batch", "timezone": "Asia/Tokyo"}
    log.write_text("case_id,activity,timestamp,batch\n1,a,2024-05-03T20:00:00,1\n")
    rconsql.load(log, file)
    rconsql.measure("events", "a => F[0, 1 workdays] b", "trace", **options)
    log.write_text(log.read_text().replace(":00,", ":00Z,"))
    rconsql.load(log, file, replace=True)
    with pytest.raises(RconsqlError, match="What changed: the log's columns"):
        rconsql.measure("events", "a => F[0, 1 workdays] b", "trace", **options)


def forget_types(job):
    """Make the tables' comments as the releases before this one wrote them."""
    asking = {
        "duckdb": f"SELECT comment FROM duckdb_tables() WHERE table_name = '{job.table}'",
        "postgres": f"SELECT obj_description('{job.table}'::regclass) AS comment",
    }
    [row] = job.warehouse.query(asking[job.warehouse.dialect.name])
    older = re.sub(r', "types": "\w+"', "", row["comment"]).replace("'", "''")
    for table in (job.table, f"{job.table}_rconsql_state"):
        job.warehouse.execute(f"COMMENT ON TABLE {table} IS '{older}'")


@on_both
def test_a_table_that_does_not_know_its_types_is_compared_with_a_new_one_once(warehouse):
    # From 01:00 on Monday in UTC, the working day in Tokyo is under way.
    log = events(*(("x", "a", 1, 1, 1), ("x", "b", 4, 1, 1)), ("y", "a", 1, 1, 1))
    options = {"level": "trace", "timezone": "Asia/Tokyo"}
    job = Job(warehouse, log, "a => F[0, 1 workhours] b", **options)
    job.run()
    forget_types(job)
    retype(job, "timestamp", "TIMESTAMPTZ USING \"timestamp\" AT TIME ZONE 'UTC'")
    assert (job.run(), job.run()) == (1, 0)
    job.assert_is_new()
    retype(job, "timestamp", "TIMESTAMP")
    with pytest.raises(RconsqlError, match="What changed: the log's columns"):
        job.run()


@on_both
def test_an_older_table_whose_own_columns_would_change_needs_replace(warehouse):
    job = two_waiting(warehouse, with_="amount")
    warehouse.execute(f"ALTER TABLE {job.log} ADD due DATE DEFAULT '2024-05-01'")
    job.run(with_="due", replace=True)
    forget_types(job)
    retype(job, "due", "TIMESTAMP")
    with pytest.raises(RconsqlError, match="What changed: the log's columns"):
        job.run(with_="due")


@on_both
def test_a_log_that_is_suddenly_empty_takes_no_row_away(warehouse):
    job = two_waiting(warehouse)
    warehouse.execute(f"DELETE FROM {job.log}")
    for options in ({}, {"no_checks": True}, {"replace": True}):
        with pytest.raises(RconsqlError, match="the log has no events"):
            job.run(**options)
        assert job.cases() == ["x", "y"]


@on_both
def test_other_rules_or_another_log_need_replace(warehouse):
    job = two_waiting(warehouse)
    job.rules = "# A comment changes nothing.\nResponse(a,b)"
    assert job.run() == 0
    job.rules, job.log = "Response(b, a)", warehouse.put(events(("z", "b", 0, 1, 1)))
    with pytest.raises(RconsqlError, match="What changed: the log; the rules"):
        job.run()
    assert job.cases() == ["x", "y"]
    assert (job.run(replace=True), job.run(), job.cases()) == (1, 0, ["z"])


@on_both
def test_a_plain_replace_leaves_no_state(warehouse):
    job = two_waiting(warehouse)
    job.run(incremental=None, replace=True)
    assert f"{job.table}_rconsql_state" not in warehouse.tables()
    with pytest.raises(RconsqlError, match="did not make it"):
        job.run()


@on_both
def test_a_table_or_state_that_was_dropped_or_is_foreign(warehouse):
    job = two_waiting(warehouse)
    state = f"{job.table}_rconsql_state"
    warehouse.execute(f"DROP TABLE {job.table}")
    assert job.run() == 2
    warehouse.execute(f"DROP TABLE {state}; CREATE TABLE {state} AS SELECT 1 AS mine")
    with pytest.raises(RconsqlError, match="is gone or belongs to another table"):
        job.run()
    with pytest.raises(RconsqlError, match="another table has that name"):
        job.run(replace=True)
    warehouse.execute(f"COMMENT ON TABLE {job.table} IS 'rconsql incremental result, format 2: '")
    with pytest.raises(RconsqlError, match="a later rconsql"):
        job.run()
    assert warehouse.query(f"SELECT * FROM {state}") == [{"mine": 1}]


@on("duckdb")
def test_format_1_stays_as_it_is(warehouse):
    """If this fails, the tables that users have stored would all ask for --replace."""
    job = Job(warehouse, events(), RULES, closed_by="z", where="amount > 0")
    job.log = warehouse.put(events(("x", "a", 0, 1, 7)), "format_1")
    job.run()
    assert warehouse.query(f"FROM {job.table}_rconsql_state") == [
        {
            "case_id": "x",
            "events": 1,
            "last_loaded": 7,
            "last_event": 1711324800000000,
            "running_deadlines": 2,
            "stamp": "format 1, settings 825c8052d7836088",
        }
    ]


@on_both
def test_gates_judge_the_whole_log(warehouse):
    job = two_waiting(warehouse)
    job.load(events(("x", "b", 2, 1, 2)))
    with pytest.raises(ThresholdError):
        job.run(fail_under=0.9)
    assert job.cases() == ["y"]


@on("duckdb")
def test_later_checks_warn_of_changed_cases_and_not_of_what_they_lack(warehouse):
    job = Job(warehouse, events(("x", "a", 0, 1, 1), ("x", "b", 0, 1, 1)), closed_by="b")
    job.run()
    job.load(events(("y", "a", 1, 1, 2)))
    with warnings.catch_warnings(action="error", category=RconsqlWarning):
        job.run()
    job.load(events(("y", "c", 1, 1, 3)))
    with pytest.warns(RconsqlWarning, match=r"\(changed cases\): 2 events share their timestamp"):
        job.run()
    job.load(events((None, "a", 1, 1, 4)))
    with pytest.raises(RconsqlError, match="no case_id"):
        job.run()


def test_a_loaded_table_keeps_its_order_in_another_schema(tmp_path):
    file = tmp_path / "shop.duckdb"
    rconsql.load(events(("x", "b", 0, 1, 1), ("x", "a", 0, 1, 1)), file, "raw.events")
    with duckdb.connect(file) as connection:
        job = Job(DuckDBWarehouse(connection, tmp_path), events(), "a => F[0, 1h] b")
        job.log, job.table = "raw.events", "raw.Result"
        job.run()
        connection.execute("UPDATE raw.events SET loaded = 2")
        assert (job.run(into="RAW.result"), job.cases()) == (1, ["x"])


def test_a_connection_that_is_locked_in_a_zone(tmp_path):
    with duckdb.connect() as connection:
        job = Job(DuckDBWarehouse(connection, tmp_path), events(("x", "a", 0, 1, 1)), as_of="now")
        connection.execute(
            f"ALTER TABLE {job.log} ALTER timestamp TYPE TIMESTAMPTZ;"
            "SET TimeZone = 'Asia/Tokyo'; SET lock_configuration = true"
        )
        job.run()
        job.load(events(("y", "a", 2, 1, 2)))
        assert (job.run(), job.cases()) == (1, ["x", "y"])


@on("duckdb")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": "log"}, "level='trace'"),
        ({"into": None}, "Name it with `into`"),
        ({"incremental": "loded"}, "Did you mean 'loaded'"),
        ({"incremental": "activity"}, "neither times nor numbers"),
    ],
)
def test_wrong_options(warehouse, options, message):
    with pytest.raises(RconsqlError, match=message):
        Job(warehouse, events(("x", "a", 0, 1, 1))).run(**options)


@on("spark")
def test_an_engine_without_transactions_points_to_dbt(warehouse):
    job = Job(warehouse, events(("x", "a", 0, 1, 1)))
    with pytest.raises(RconsqlError, match="rconsql sql --dbt --incremental"):
        job.run()
    assert job.table not in warehouse.tables()
