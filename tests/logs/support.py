"""Reading a log as the commands do, and looking at the result."""

import os
import warnings
from dataclasses import dataclass

import duckdb
import openpyxl
import pytest

from rconsql.compiler.events.event_table import EventTable
from rconsql.engines.duckdb_syntax import sql_name
from rconsql.errors import RconsqlError, RconsqlWarning
from rconsql.logs.columns.roles import find_attribute
from rconsql.logs.options import ReadOptions
from rconsql.logs.reading import read_log
from rconsql.options.declaring import parse

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "25"))
HEADER = "case_id,activity,timestamp\n"

_database = duckdb.connect(
    config={"autoinstall_known_extensions": False, "autoload_known_extensions": False}
)


@dataclass
class Log:
    connection: duckdb.DuckDBPyConnection
    table: EventTable
    warnings: list[str]
    """All but the one that every table without times gets, which sets `says_row_order`."""
    says_row_order: bool

    def rows(self, *names):
        """The named columns, with the events in the order that the table prescribes."""
        select = ", ".join(sql_name(find_attribute(name, self.table)) for name in names)
        order = ", ".join(map(sql_name, [*self.table.order, self.table.row_number]))
        query = f"SELECT {select} FROM rconsql_events ORDER BY {order}"
        return self.connection.execute(query).fetchall()

    def values(self, name):
        return [value for (value,) in self.rows(name)]

    def kind(self, name):
        return self.table.columns[find_attribute(name, self.table)]

    @property
    def traces(self):
        traces = {}
        for case, activity in self.rows("case_id", "activity"):
            traces.setdefault(case, []).append(activity)
        return traces

    def warns(self, text):
        return any(text in warning for warning in self.warnings)


def connect():
    """A session with temporary tables of its own."""
    connection = _database.cursor()
    connection.execute("SET TimeZone = 'UTC'")
    return connection


def read(log, attributes=None, **options):
    connection = connect()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RconsqlWarning)
        table = read_log(connection, log, parse(ReadOptions, options), attributes)
    said = [str(warning.message) for warning in caught]
    others = [text for text in said if "no column is known to hold times" not in text]
    return Log(connection, table, others, others != said)


def refusal(log, attributes=None, **options):
    """The one-line message with which reading fails."""
    with pytest.raises(RconsqlError) as caught:
        read(log, attributes, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def attribute(key, value, kind="string"):
    return f'<{kind} key="{key}" value="{value}"/>'


def event(name, *attributes, time=None):
    timed = [attribute("time:timestamp", time, "date")] if time else []
    return f"<event>{''.join([attribute('concept:name', name), *timed, *attributes])}</event>\n"


def trace(name, *content):
    named = "" if name is None else attribute("concept:name", name)
    return f"<trace>{named}\n{''.join(content)}</trace>\n"


def xes(*content):
    return f"<log>\n{''.join(content)}</log>\n"


def save_workbook(path, **sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path
