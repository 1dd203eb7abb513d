"""Which columns tell the time, and that row order is never taken silently in their place."""

import json
from datetime import date, datetime, time

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rconsql
from rconsql.errors import RconsqlError
from rconsql.logs.columns.roles import find_roles
from rconsql.logs.options import ReadOptions
from tests.logs.support import read, refusal, save_workbook

IN_ORDER = {"7": ["early", "late"]}


@pytest.fixture(params=["csv", "jsonl", "parquet", "frame"])
def late_first(request, write, tmp_path):
    """A log whose later event stands first. Each column is given as (late, early)."""

    def make(columns):
        table = pa.table({"case": ["7", "7"], "activity": ["late", "early"], **columns})
        rows = table.to_pylist()
        if request.param == "csv":
            lines = [table.column_names, *(row.values() for row in rows)]
            return write("log.csv", "".join(";".join(map(str, line)) + "\n" for line in lines))
        if request.param == "jsonl":
            return write("log.jsonl", "\n".join(json.dumps(row, default=str) for row in rows))
        if request.param == "parquet":
            pq.write_table(table, tmp_path / "log.parquet")
            return tmp_path / "log.parquet"
        return table

    return make


@pytest.mark.parametrize(
    ("values", "early"),
    [
        ((1700000060, 1700000000), "2023-11-14 22:13:20"),
        ((1700000060000, 1700000000500), "2023-11-14 22:13:20.5"),
        (("21/Mar/21 1:00 PM", "03/Mar/21 9:30 AM"), "2021-03-03 09:30"),
        (("2/17/23 10:00", "2/17/23 9:00"), "2023-02-17 09:00"),
        (("March 10, 2021", "March 9, 2021"), "2021-03-09"),
        (("20210310080000", "20210309080000"), "2021-03-09 08:00"),
    ],
)
def test_a_column_of_times_is_named_and_then_read(late_first, values, early):
    log = late_first({"seen": values})
    assert read(log, ()).warns("--timestamp 'seen'")
    named = read(log, (), timestamp="seen")
    assert named.traces == IN_ORDER
    assert named.values("timestamp")[0] == datetime.fromisoformat(early)


@pytest.mark.parametrize(
    "values",
    [
        ("Tue Mar 09 10:00:00 CET 2021", "Tue Mar 09 09:00:00 CET 2021"),
        ("10 août 2021", "9 août 2021"),
        ("10:00", "9:00"),
        ("01022024", "15012024"),
    ],
)
def test_times_that_need_an_option_are_named_too(late_first, values):
    assert read(late_first({"seen": values}), ()).warns("'seen'")


def test_other_columns_are_not_taken_for_times(late_first):
    columns = {"version": ("1.2.10", "1.2.9"), "cost": (120, 45000), "note": ("box 1 20", "a")}
    assert read(late_first(columns), ()).warnings == []


@pytest.mark.parametrize(
    "names",
    [("Date", "End Time"), ("Event Date", "Event Time"), ("ERDAT", "ERZET"), ("Fecha", "Hora")],
)
@pytest.mark.parametrize(
    "values",
    [
        (("17.02.2023", "17.02.2023"), ("10:00", "9:30")),
        (("2023-02-18", "2023-02-17"), ("1:00 AM", "9:30 AM")),
        ((20230217, 20230217), (100000, 93000)),
        ((date(2023, 2, 17),) * 2, (time(10), time(9, 30))),
        ((datetime(2023, 2, 17),) * 2, (time(10), time(9, 30))),
    ],
)
def test_a_date_and_a_clock_are_joined(late_first, names, values):
    log = read(late_first(dict(zip(names, values, strict=True))), ())
    assert (log.traces, log.warnings) == (IN_ORDER, [])
    assert log.values("timestamp")[0] == datetime(2023, 2, 17, 9, 30)


def test_the_cells_of_a_workbook_are_joined(tmp_path):
    day = date(2023, 2, 17)
    rows = [["case", "activity", "Datum", "Zeit"], [7, "late", day, time(10)]]
    path = save_workbook(tmp_path / "log.xlsx", log=[*rows, [7, "early", day, time(9)]])
    assert read(path, ()).traces == IN_ORDER


def test_any_two_columns_are_joined_on_request(late_first):
    days = {"due": ("2023-01-01", "2023-05-05"), "on": ("2023-02-17",) * 2}
    log = late_first({**days, "at": ("10:00", "9:30")})
    assert read(log, ()).warns("order of the rows")
    assert read(log, (), timestamp="on,at").traces == IN_ORDER
    assert "no column 'ta'" in refusal(log, (), timestamp="on,ta")
    assert read(log, (), timestamp="on").warns("--timestamp 'on,at'")


def test_a_pair_with_unlike_names_is_joined_with_a_warning(late_first):
    log = read(late_first({"on": ("2023-02-17",) * 2, "at": ("10:00", "9:30")}), ())
    assert log.traces == IN_ORDER
    assert log.warns("--timestamp 'on,at'")


def test_a_duration_is_not_joined_to_the_date(late_first):
    log = read(late_first({"Date": ("2023-02-18", "2023-02-17"), "Duration": ("0:10", "9:30")}), ())
    assert log.values("timestamp")[0] == datetime(2023, 2, 17)
    assert log.warnings == []


def test_a_database_table_cannot_join_two_columns():
    with pytest.raises(RconsqlError, match="--order 'on,at'"):
        find_roles(["case", "activity", "on", "at"], ReadOptions(timestamp="on,at"), "events")


@pytest.mark.parametrize(
    "columns",
    [
        {"on": ("01.03.2023", "17.02.2023"), "at": ("8:00", "9:00")},
        {"on": ("17.2.23", "17.2.23"), "at": ("10:00", "9:00")},
        {"at": ("1:00 PM", "12:30 PM")},
        {"time": ("10:00:00", "9:00:00")},
    ],
)
def test_order_sorts_dates_and_clocks_as_such(late_first, columns):
    assert read(late_first(columns), (), order=tuple(columns)).traces == IN_ORDER


def test_order_says_when_times_sort_as_text(late_first):
    log = late_first({"on": ("10 août 2021", "9 août 2021")})
    assert read(log, (), order=("on",)).warns("sorts as text")


@pytest.mark.parametrize("name", ["time", "timestamp"])
def test_step_numbers_order_the_events(late_first, name):
    log = read(late_first({name: (10, 9)}), ())
    assert (log.traces, log.table.timestamp, log.warnings) == (IN_ORDER, None, [])


def test_step_numbers_do_not_hide_a_column_of_times(late_first):
    log = late_first({"time": (1, 2), "on": ("2023-02-18", "2023-02-17")})
    assert read(log, ()).warns("--timestamp 'on'")


def test_dates_that_are_digits_do_not_sort_as_numbers(late_first):
    assert "--timestamp-format" in refusal(late_first({"date": ("01022024", "15012024")}), ())


@pytest.mark.parametrize(
    "header", ["Case ID,Activity ID,Completion Time", "_CASE_KEY,ACTIVITY_EN,EVENTTIME"]
)
def test_more_usual_headers(write, header):
    log = read(write("log.csv", f"{header}\n7,late,2023-02-18\n7,early,2023-02-17\n"), ())
    assert (log.traces, log.warnings) == (IN_ORDER, [])


def test_the_sorting_column_of_celonis_breaks_ties(late_first):
    log = late_first({"EVENTTIME": ("2023-02-17 10:00",) * 2, "_SORTING": (10, 9)})
    assert read(log, ()).traces == IN_ORDER


def test_the_sorting_column_may_have_gaps(write):
    rows = "case,activity,eventtime,_sorting\n7,late,2023-02-18,1\n7,early,2023-02-17,\n"
    assert read(write("log.csv", rows), ()).traces == IN_ORDER


def test_a_count_of_days_and_a_clock_get_an_option_that_sorts_by_both(late_first):
    log = late_first({"Date": (45000, 45000), "Uhrzeit": ("10:00", "9:00")})
    assert read(log, ()).warns("--order 'Date,Uhrzeit'")
    assert read(log, (), order=("Date", "Uhrzeit")).traces == IN_ORDER


def test_compact_times_without_seconds_give_the_order(write):
    text = "case,activity,timestamp_end\n1,b,20230105T1130\n1,a,20230105T0915\n"
    log = read(write("log.csv", text))
    assert log.rows("activity", "timestamp")[0] == ("a", datetime(2023, 1, 5, 9, 15))


def test_a_table_without_times_says_that_it_takes_the_order_of_its_rows(write):
    path = write("log.csv", "case,activity,STAMP\n1,b,59:01.2\n1,a,07:30.0\n")
    assert read(path).says_row_order and not read(path, order="STAMP").says_row_order


def test_serial_numbers_of_a_spreadsheet_name_their_option(write):
    rows = "\n1,b,44927.75\n1,a,44927.25\n"
    assert read(write("log.csv", "case,activity,Made" + rows)).warns(
        "--timestamp 'Made' --timestamp-format excel"
    )
    path = write("log.csv", "case,activity,timestamp" + rows)
    with pytest.raises(
        rconsql.RconsqlError, match="timestamp='timestamp' timestamp_format='excel'"
    ):
        rconsql.measure(path, "a => F[0, 12h] b")
    found = rconsql.measure(path, "a => F[12h, 12h] b", timestamp_format="excel")
    assert found["confidence"][0].as_py() == 1


def test_a_count_from_1970_that_gives_an_unlikely_year_is_pointed_out(write):
    assert read(write("log.csv", "case,activity,time\n1,a,2023110508\n")).warns("the log in 2034")
    assert not read(write("log.csv", "case,activity,time\n1,a,1699171200\n")).warnings


def test_a_clock_of_sap_may_have_lost_its_leading_zeros(late_first):
    log = read(late_first({"UDATE": ("20230217",) * 2, "UTIME": ("100500", "1512")}), ())
    assert log.values("timestamp")[0] == datetime(2023, 2, 17, 0, 15, 12)
    hours_and_minutes = late_first({"UDATE": ("20230217",) * 2, "UTIME": ("1005", "0912")})
    assert "unreadable time" in refusal(hours_and_minutes, (), timestamp="UDATE,UTIME")


def test_a_number_among_spelled_clocks_is_not_taken_for_one_of_sap(write):
    rows = "".join(f"7,a,2023-02-17,{clock}\n" for clock in ("9:00", "9:15", "930"))
    assert "unreadable time" in refusal(write("log.csv", "case,activity,date,time\n" + rows), ())
