"""Trino's own grammar takes every statement. That proves syntax only: no Trino runs here."""

from contextlib import closing
from datetime import date, datetime

import duckdb
import pytest
import sqlglot
from antlr4 import CommonTokenStream, InputStream, PredictionMode
from sqlglot import exp
from trino_query_parser import TrinoSyntaxError
from trino_query_parser.error import TrinoErrorListener
from trino_query_parser.SqlBaseLexer import SqlBaseLexer
from trino_query_parser.SqlBaseParser import SqlBaseParser

import rconsql
from tests.support.calendars import pairs_table
from tests.support.engines.commands import RULES, each_command, mixed_log
from tests.support.strategies import counting

pytestmark = pytest.mark.xdist_group("trino")  # The parser learns from each statement.


def parse(sql):
    """As Trino does: by the quick mode first, and by the thorough one if that fails."""
    for mode in (PredictionMode.SLL, PredictionMode.LL):
        parser = SqlBaseParser(CommonTokenStream(SqlBaseLexer(InputStream(sql.upper()))))
        parser.removeErrorListeners()
        parser.addErrorListener(TrinoErrorListener())
        parser._interp.predictionMode = mode
        try:
            return parser.singleStatement()
        except TrinoSyntaxError:
            if mode == PredictionMode.LL:
                raise
    return None


class ParsingConnection:
    """Parses each statement. DuckDB answers a translation of it, so that the command goes on."""

    def __init__(self, log):
        self.parsed, self._duckdb = [], duckdb.connect()
        self._duckdb.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL integer_division = true")
        self._duckdb.from_arrow(log).create("events")
        for macro in _TRINO_S_FUNCTIONS:
            self._duckdb.execute(f"CREATE MACRO {macro}")

    def cursor(self):
        return _Cursor(self, self._duckdb.cursor())

    def close(self):
        self._duckdb.close()


_TRINO_S_FUNCTIONS = (
    "current_timezone() AS 'UTC'",
    "bit_count(n, width) AS system.main.bit_count(n)",
    "from_unixtime_nanos(n) AS make_timestamptz(n // 1000)",
    "at_timezone(t, zone) AS timezone(zone, t)",
    "with_timezone(t, zone) AS timezone(zone, t)",
)


class _Cursor:
    def __init__(self, connection, cursor):
        self._connection, self._cursor = connection, cursor

    def execute(self, sql):
        self._connection.parsed.append(parse(sql))
        sql = sql.replace("'%with time zone'", "'%WITH TIME ZONE'")  # As DuckDB names its types.
        tree = sqlglot.parse_one(sql, "trino")
        for later in reversed(list(tree.find_all(exp.DateAdd))):  # DuckDB would give a timestamp.
            later.replace(exp.cast(later, "DATE"))
        self._cursor.execute(tree.sql("duckdb"))

    def __getattr__(self, name):
        return getattr(self._cursor, name)


def run(command, log, *arguments, **options):
    with closing(ParsingConnection(log)) as connection:
        result = getattr(rconsql, command)(
            "events", *arguments, db=connection, dialect="trino", **options
        )
    assert len(connection.parsed) > 3
    return result


@each_command
def test_the_statements_of_a_command(command, log, rules, options):
    assert run(command, log(), rules, **options).num_rows


def test_the_statements_of_a_report(tmp_path):
    run("report", mixed_log(), "Response[0, 3h](a, b)", tmp_path / "report.html")


def test_a_period_is_not_cut_in_the_zone_of_the_values():
    """DuckDB's session stands in for the zone that each of Trino's values has."""
    log = pairs_table([[datetime(2024, 3, 31, 23)] * 2])
    with closing(ParsingConnection(log)) as connection:
        connection._duckdb.execute("SET GLOBAL TimeZone = 'Asia/Tokyo'")
        rows = rconsql.drift("events", "a => F b", period="month", db=connection, dialect="trino")
    assert rows["period"].to_pylist() == [date(2024, 3, 1)]


def test_counting_by_tables_into_a_table():
    with counting("tables", folded=True):
        assert run("measure", mixed_log(), RULES, measures="trace_confidence", into="m").num_rows


@pytest.mark.parametrize("options", [{}, {"view": "v", "level": "trace", "as_of": "now"}], ids=str)
def test_a_printed_statement_goes_to_a_driver_as_it_is(options):
    sql = rconsql.to_sql("Response(a, b)", "shop.events", "trino", **options)
    parse(sql)
    with pytest.raises(TrinoSyntaxError):
        parse(f"{sql};")
