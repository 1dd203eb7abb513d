"""The files and the countries of --holidays."""

import gzip
import random
import warnings
from datetime import date, datetime, timedelta

import pytest

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from rconsql.logic.rule_files import parse_specification
from rconsql.opening.holidays import read_holidays
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from tests.conftest import SEED
from tests.logs.support import save_workbook
from tests.opening.test_calendars import distance
from tests.support.calendars import pairs_table

BREAK = tuple(date(2023, 7, day) for day in (17, 18, 19))


def ics(*events):
    zone = "BEGIN:VTIMEZONE\nBEGIN:STANDARD\nDTSTART:19701025T030000\nEND:STANDARD\nEND:VTIMEZONE\n"
    body = "".join(f"BEGIN:VEVENT\nSUMMARY:Shut\n{event}\nEND:VEVENT\n" for event in events)
    return f"BEGIN:VCALENDAR\n{zone}{body}END:VCALENDAR\n".replace("\n", "\r\n")


@pytest.fixture
def read(tmp_path):
    def read_file(content):
        data = content.encode() if isinstance(content, str) else content
        (file := tmp_path / "holidays.csv").write_bytes(data)
        return read_holidays(file, range(2000, 2030))

    return read_file


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "2023-07-17\n2023-07-18\n2023-07-19",
        '\ufeffDate;Name\r\n"2023-07-17";2nd day\r\n\r\n2023/7/18 00:00:00;A\r\n;\r\n20230719;',
        "# Days off\n2023-07-17 # half\n2023-07-18\n2023-07-19\n2023-07-19\n".encode("utf-16"),
        gzip.compress(b"2023-07-17 to 2023-07-19 Summer break", mtime=0),
        "17.07.2023-19.07.2023",
        "2023-07-17 - 17 juillet\n2023-07-18 Fair, day two, 00:00-24:00\n2023-07-19 Fair",
        ",ds,holiday,local name\n0,2023-07-17,Fair,Messe\n1,2023-07-18,B,B\n2,2023-07-19,C,C",
        "Days off 2023/2024, as of 2023-01-05\n\nName,From,To\nBreak,17/07/2023,19/07/2023\n",
        'date,name\n2023-07-17,"Fair\n\n""Big"" day"\n2023-07-18,"B,"\n2023-07-19,"C\nD"\n',
        '2023-07-17 The 12" fair\n2023-07-18,"Never closed\n2023-07-19,C',
        "start_date,end_date\n2023-07-17,2023-07-18\n2023-07-19,\n",
        "Closed in 2023\nFair\t7/17/2023\nWorkers' Day\t7/18/2023\nHalf term\t7/19/2023 12:00 AM\n",
        '19-Jul-2023\nMonday, 17 July 2023 - 2nd Fair Day\n"Jul 18th, 2023" (Non-working day)\n',
        "year,date,weekday,name\n2023,2023-07-17,Mon,Fair\n,2023-07-18,Tue,B\n,2023-07-19,Wed,",
        "day,is_holiday\n2023-07-16,no\n2023-07-17,yes\n2023-07-18,Yes\n2023-07-19,yes\n",
        ics("DTSTART;VALUE=DATE:20230717\nDTEND;VALUE=DATE:2023\n 0720"),
        ics(
            "DTSTART:20230717\nBEGIN:VALARM\nDURATION:PT5M\nEND:VALARM",
            'DTSTART;TZID="A:b":20230718T000000\nDURATION:P2D\nRRULE:FREQ=YEARLY;COUNT=1',
            "DTSTART:20230801\nSTATUS:CANCELLED",
        ),
    ],
)
def test_ways_to_list_the_same_days(read, content):
    assert read(content).dates == BREAK


def test_a_workbook(tmp_path):
    rows = [["Our holidays"], ["Name", "Date"], *(["Break, part", day] for day in BREAK)]
    assert read_holidays(save_workbook(tmp_path / "h.xlsx", days=rows), range(1)).dates == BREAK


def test_an_event_of_every_year(read):
    found = read(ics("DTSTART:20200229\nRRULE:FREQ=YEARLY;BYMONTH=2;UNTIL=20270101T000000Z"))
    assert found.dates == (date(2020, 2, 29), date(2024, 2, 29))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2024-01-02\n02/01/2024", "line 2: '02/01/2024' can have the day or the month first"),
        ("2024-02-30", "line 1: .* is not in the calendar"),
        ("2024-01-02, 2024-01-03", "has several dates"),
        ("date,observed\n2024-01-06,2024-01-08", "line 2: .* has several dates"),
        ('date,name\n2024-04-29,"Day off,\nfor 2024-04-27"', "line 2: .* has several dates"),
        ("date\n", "has no dates"),
        ("2024-01-02\nEaster", "line 2: 'Easter' has no date"),
        ("24.12. Christmas Eve\n2024-12-25", "line 1: .* may belong to it"),
        ("Printed on 2024-01-05\n2024-12-25\n2024-12-26", "line 1: .* may be a title"),
        ("2024-12-31 12:00-18:00", "part of a day"),
        ("2024-12-31 New Year's Eve (afternoon)", "part of a day"),
        ("date,half_day\n2024-12-25,0\n2024-12-31,1", "line 3: .* part of a day"),
        ("2024-12-31 Saint-Sylvestre (après-midi)", "part of a day"),
        (ics("DTSTART:20241231\nSUMMARY:Half day"), "part of a day"),
        ("date,holiday\n2024-04-30,\n2024-05-01,May Day", "line 2: .* has no 'holiday'"),
        ("2024-08-05 Closed (until 16.08.2024)", "has several dates"),
        ("2024-12-30T23:00:00Z", "part of a day"),
        ("2024-08-05 - 16 Works holiday", "range without its full ends"),
        ("2024-08-05 until Friday", "range without its full ends"),
        ("5.-16.08.2024", "range without its full ends"),
        ("2024-08-05,1\n2024-08-06,0", "may not be one day off"),
        ("date,kind\n2024-08-05,Holiday\n2024-08-10,Working day", "line 3: .* may not be one day"),
        ("2024-08-05 to 2024-08-01", "runs backwards"),
        ("2024-08-05 to 2042-08-16", "limit of 100 days"),
        ("date,open\n2024-08-05,1\n2024-08-05,0", "contradicts"),
        (
            ics("DTSTART:20241224T130000"),
            "line 7: the event 'Shut' .* not the start of a local day",
        ),
        (ics("DTSTART:20241128\nRRULE:FREQ=YEARLY;BYDAY=4TH;BYMONTH=11"), "it repeats by"),
        (ics("DTSTART:20241224")[:-20], "truncated"),
        (b"PK\x03\x04", "truncated, damaged"),
        (b"PAR1\0\0", "not text"),
        ("date,name,days\n2024-01-01,New Year,1\n2024-08-05,Summer,10", "has 10 in 'days'"),
        ("Date,WorkingHours\n2024-12-23,8\n2024-12-25,0", "has 8 in 'WorkingHours'"),
    ],
)
def test_what_may_mean_something_else_is_refused(read, content, message):
    with pytest.raises(RconsqlError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,name,land\n2024-01-01,New Year,all\n2024-01-06,Epiphany,BY", "has in 'land'"),
        ("2024-04-29 Day off (moved from 04/27/2024)", "the date in brackets"),
        ("25/12/24", "is read as 2024-12-25"),
        (ics("DTSTART:20240214\nDESCRIPTION:Observance"), "1 observance such as 'Shut'"),
        ("from,to\n" + "".join(f"2024-0{n}-01,2024-0{n}-02\n" for n in "156"), "first day back"),
    ],
)
def test_what_is_skipped_or_guessed_is_said(read, content, message):
    with pytest.warns(RconsqlWarning, match=message):
        read(content)


def test_a_calendar_that_flags_its_working_days(tmp_path):
    rng = random.Random(SEED)
    days = [date(2023, 12, 1) + timedelta(days=n) for n in range(60)]
    worked = {day: rng.random() < 0.6 for day in days}
    lines = "".join(f"{day},{int(flag)}\n" for day, flag in worked.items())
    (file := tmp_path / "calendar.csv").write_text("date,is_business_day\n" + lines)
    spans = [sorted(rng.sample(days, 2)) for _ in range(40)]
    log = pairs_table(
        [tuple(datetime(d.year, d.month, d.day, 11) for d in s) for s in spans], "UTC"
    )

    def distances(unit):
        rows = rconsql.measure(log, f"a => F[9000 {unit}, inf] b", "violations", holidays=file)
        return sorted(row["distance"] for row in rows.to_pylist() if row["kind"] == "rule")

    def between(first, last):
        return sum(worked[day] for day in days if first < day < last)

    assert distances("workdays") == sorted(between(a, b) + worked[b] for a, b in spans)
    assert distances("workhours") == sorted(
        6 * worked[a] + 8 * between(a, b) + 2 * worked[b] for a, b in spans
    )


def test_a_country_knows_its_working_weekends():
    # In 2023, China worked on Sunday 25 June, after three days off.
    assert distance("2023-06-21 10:00", "2023-06-26 10:00", "workdays", holidays="CN") == 2
    assert distance("2023-06-21 10:00", "2023-06-25 11:00", "workhours", holidays="CN") == 9


def test_a_country_says_what_its_code_leaves_open():
    def sql(**options):
        return rconsql.to_sql("a => F[0, 2 workdays] b", "events", **options)

    with pytest.warns(RconsqlWarning, match="lacks .* as in holidays='GB-ENG'"):
        sql(holidays="GB")
    with pytest.warns(RconsqlWarning, match="weekend in SA is Friday and Saturday"):
        sql(holidays="SA")
    with warnings.catch_warnings(action="error"):
        sql(holidays="GB-SCT")
        sql(holidays="SA", work_week="Sun-Thu 8-16")
        rconsql.to_sql("a => F[0, 2 days] b", "events", holidays="GB")


def test_only_the_years_of_the_log_reach_the_sql():
    days = [date(1950, 1, 1) + timedelta(days=7 * n + 1) for n in range(8_000)]
    log = pairs_table([(datetime(2024, 3, 1), datetime(2024, 3, 12))], "UTC")
    rules = parse_specification("a => F[0, 2 workdays] b", "rules")
    with open_log(LogOptions(log=log, holidays=days), rules) as opened:
        assert {day.year for day in opened.population.calendar.exceptions} == {2023, 2024, 2025}
    assert distance("2024-03-01", "2024-03-12", "workdays", holidays=days) == 5
