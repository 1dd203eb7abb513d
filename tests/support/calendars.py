"""Logs whose events crowd around the changes of the clocks, and calendars to read them in."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa

CHANGES = {
    "Europe/Rome": ["2024-03-31 01:00", "2024-10-27 01:00"],
    # Half an hour off. Until 2010 its clocks went back over midnight.
    "America/St_Johns": ["2006-04-02 03:31", "2006-10-29 02:31"],
    # Its clocks change by half an hour.
    "Australia/Lord_Howe": ["2024-04-06 15:00", "2024-10-05 15:30"],
    "America/New_York": ["1969-04-27 07:00", "1969-10-26 06:00", "1970-01-01 00:00"],
    "Asia/Kolkata": ["2024-01-31 18:30", "2024-02-29 18:30"],
    "UTC": ["1969-12-31 00:00", "1970-02-28 00:00"],
}
"""For each zone, times in UTC at which something turns."""

WEEKS = [
    "Mon-Fri 09:00-17:00",
    "Mon-Sun 00:00-24:00",
    "Sat-Tue 00:00-02:30 03:00-12:00 22:00-24:00, Fri 09:00-13:00",
]


def times_around(zone, count, seed=1):
    """Rising times in UTC, some minutes, hours or days from a change."""
    chance = random.Random(seed)
    return sorted(
        datetime.fromisoformat(chance.choice(CHANGES[zone]))
        + timedelta(minutes=chance.randint(-9, 9) * chance.choice([10, 10, 150, 2000]))
        for _ in range(count)
    )


def log_around(calendar, cases=25):
    """Each event has the options of its `calendar`, for the naive evaluator."""
    chance, zone = random.Random(2), calendar["timezone"]
    return {
        f"c{case:02}": [
            {"activity": chance.choice("aabbc"), "timestamp": time, "x": 1, "calendar": calendar}
            for time in times_around(zone, chance.randint(1, 8), seed=case)
        ]
        for case in range(cases)
    }


def holidays_around(zone, folder):
    """A file with the day of each change but the first, and some days near each."""
    days = [datetime.fromisoformat(change).date() for change in CHANGES[zone]]
    near = [day + timedelta(days=off) for day in days for off in (-9, -3, -2, 1, 2, 5, 8)]
    file = folder / "holidays.txt"
    file.write_text("".join(f"{day}\n" for day in days[1:] + near))
    return file


def as_local(time, zone):
    return time.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).replace(tzinfo=None)


def is_repeated(time, zone):
    local = as_local(time, zone).replace(tzinfo=ZoneInfo(zone))
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def pairs_table(pairs, zone=None):
    """A case with an a and a b for each pair of times: as instants, or on the zone's wall clock."""
    times = [as_local(time, zone) if zone else time for pair in pairs for time in pair]
    return pa.table(
        {
            "case_id": [f"c{number:03}" for number in range(len(pairs)) for _ in "ab"],
            "activity": ["a", "b"] * len(pairs),
            "timestamp": pa.array(times, pa.timestamp("us", None if zone else "UTC")),
        }
    )
