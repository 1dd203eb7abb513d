"""The settings of the caller's DuckDB connection change no result."""

import duckdb
import pytest

import rconsql
from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb import DuckDB

RULES = "a => F[0, 1h] b\na => {timestamp >= TIMESTAMP '2024-02-01 00:00:00'}"
EVENTS = """CREATE TABLE events AS FROM (VALUES
  ('x', 'a', TIMESTAMPTZ '2024-01-31 23:30:00+00'), ('x', 'b', '2024-02-01 00:10:00+00'),
  ('y', 'a', '2024-02-01 01:00:00+00'), ('z', 'a', '2024-02-02 01:00:00+00')
) AS t(case_id, activity, timestamp)"""


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "America/Lima"])
def test_a_locked_configuration(zone):
    def results():
        months = rconsql.drift("events", RULES, period="month", rules=True, db=db)
        rconsql.measure("events", RULES, into="results", replace=True, db=db)
        return months.drop_columns("first_timestamp"), db.sql("FROM results").fetchall()

    with duckdb.connect() as db:
        db.execute(EVENTS)
        expected = results()
        db.execute(f"SET TimeZone = '{zone}'; SET lock_configuration = true")
        assert results() == expected
        with pytest.raises(rconsql.RconsqlError, match="is the log"):
            rconsql.measure("events", RULES, into="events", replace=True, db=db)
        with pytest.raises(rconsql.RconsqlError, match="Leave out memory_limit"):
            rconsql.measure("events", RULES, memory_limit="1GB", db=db)
        assert db.sql("SHOW TABLES").fetchall() == [("events",), ("results",)]


def test_slices_come_in_the_order_of_the_log_whatever_the_default_order():
    with duckdb.connect() as db:
        db.execute(f"{EVENTS}; SET default_order = 'DESC'; SET default_null_order = 'NULLS_FIRST'")
        slices = DuckDB(db, "DuckDB").slices(EventTable(("events",)), events=1)
        cases = [db.sql(f"SELECT min(case_id) FROM {part.name[0]}").fetchall() for part in slices]
        assert cases == [[("x",)], [("y",)], [("z",)]]
        first = DuckDB(db, "DuckDB").slices(EventTable(("events",)), events=3)
        part = next(first).name[0]
        assert sorted(db.sql(f"SELECT case_id FROM {part}").fetchall()) == [("x",), ("x",), ("y",)]
