"""Checks of single rows: their survey, rows that cannot be events, and missing or stray values."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from rconsql.compiler.events.time_zones import EPOCH
from rconsql.compiler.statements import checks
from rconsql.compiler.statements.checks import Probe
from rconsql.errors import RconsqlError, warn
from rconsql.logic.durations import MICROSECONDS
from rconsql.messages import counted
from rconsql.opening.log import Log
from rconsql.options.naming import option

# PostgreSQL takes 1,664 columns in a statement, and ClickHouse 256 kB of text.
_MOST_PROBES = 250

_DAY = MICROSECONDS["d"]
_LEAST_GAP = 300 * _DAY
"""A log may be silent for a season. A mistyped year is off by about a year or more."""
_SURE_GAP = 9 * 365 * _DAY
_USUAL_TIMES = range(365 * _DAY, (date(2099, 1, 1) - EPOCH.date()).days * _DAY)
"""Placeholders such as 1970-01-01 and 2099-12-31 lie outside, and may be most of a log's times."""
_STRAY_SHARE = 0.01
_STRAY_SHARE_AT_AS_OF = 0.25
"""A stray time that becomes the as-of time affects every open case, so we warn more readily."""


class Period(NamedTuple):
    """Some events, with the first and the last of their times in microseconds since 1970."""

    first: int
    last: int
    events: int

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Period | None":
        """From a row of a check that has `earliest`, `latest` and `timed`. None without times."""
        if not row.get("timed"):
            return None
        return cls(int(row["earliest"]), int(row["latest"]), row["timed"])


class Survey(NamedTuple):
    activities: dict[str, int]
    """The number of events of each activity."""
    nameless: int
    """Rows without a case or an activity. The other fields leave them out."""
    unordered: int
    """Events that lack a value in a column that orders them."""
    met: set[Probe]
    """The probes that are true at some event."""
    periods: list[Period]
    """The period of each activity that has times."""


def take_survey(log: Log, probes: Sequence[Probe]) -> Survey:
    """The one pass that all checks of single events share."""
    met: set[Probe] = set()
    for start in range(0, max(len(probes), 1), _MOST_PROBES):
        batch = probes[start : start + _MOST_PROBES]
        rows = log.fetch(checks.survey, log.whole(), batch).to_pylist()
        named = [row for row in rows if row["surveyed"] is not None and row["events"]]
        met.update(p for at, p in enumerate(batch) if any(row[f"met_{at}"] for row in named))
    activities = {row["surveyed"]: row["events"] for row in named}
    nameless = sum(row["all_rows"] for row in rows) - sum(activities.values())
    periods = list(filter(None, map(Period.of, named)))
    return Survey(activities, nameless, sum(row["unordered"] for row in named), met, periods)


def _nameless_text(log: Log, rows: int) -> str:
    table = log.population.table
    return f"{log.title}: {rows:,} rows have no {table.case} or no {table.activity}"


def refuse_bad_rows(log: Log, has_events: bool, nameless: int, drop_bad_rows: bool) -> None:
    if not has_events:
        raise RconsqlError(f"{log.title}: the log has no events. Name a table that has some.")
    if nameless and not drop_bad_rows:
        raise RconsqlError(
            f"{_nameless_text(log, nameless)}. Mend them, or leave them out with "
            f"{option('drop_bad_rows')}."
        )


def refuse_bad_table(log: Log, drop_bad_rows: bool) -> None:
    """As `refuse_bad_rows`, without a survey."""
    has_events = log.fetch(checks.any_event, log.whole()).num_rows > 0
    nameless = 0
    if not drop_bad_rows:
        nameless = log.fetch(checks.nameless_rows, log.population.table)[0][0].as_py()
    refuse_bad_rows(log, has_events, nameless, drop_bad_rows)


def warn_of_gaps(log: Log, survey: Survey) -> None:
    """Warn of values that are missing, or that a placeholder stands in for."""
    if survey.nameless:
        warn(f"{_nameless_text(log, survey.nameless)}, and are left out.")
    if survey.unordered and log.is_table:  # For a file, the reader has warned already.
        order = ", ".join(log.population.table.order)
        warn(
            f"{log.title}: {survey.unordered:,} events have no {order}, and come last in their "
            f"case. Fill them in, or name other columns with {option('order')}."
        )
    _warn_of_stray_times(log, survey)


def refuse_empty_selection(log: Log) -> None:
    if log.population.where and not log.fetch(checks.any_event, log.ungrouped()).num_rows:
        raise RconsqlError(
            f"{log.title}: no case meets {option('where')}. Widen it, and mind that a case's "
            "value of an attribute is its first one."
        )


def _warn_of_stray_times(log: Log, survey: Survey) -> None:
    """Such times lie far from all others, as the placeholder 9999-12-31 or a mistyped year does."""
    if not survey.periods or not _may_have_strays(survey.periods):
        return
    rows = log.fetch(checks.times_by_year, log.population.table).to_pylist()
    years = sorted(filter(None, map(Period.of, rows)))
    open_cases = log.population.open_cases
    as_of = open_cases.as_of if open_cases and isinstance(open_cases.as_of, int) else None
    if as_of is not None:
        # The day allows for the time zone, which these times ignore.
        years = [year for year in years if year.first <= as_of + _DAY] or years
    ends_at_as_of = as_of is not None and abs(as_of - years[-1].last) <= _DAY
    main = _main_years(years, _STRAY_SHARE_AT_AS_OF if ends_at_as_of else _STRAY_SHARE)
    early, late = years[: main.start], years[main.stop :]
    first, last = years[main][0].first, years[main][-1].last

    found = [_far_from(early, "before the others start", first, early[0].first)] if early else []
    effect = "Such a time counts as real, for the order of events and for deadlines"
    remedy = f"Mend the times in the log, since {option('as_of')} leaves out only later events"
    if late:
        found.append(_far_from(late, "after the others end", last, late[-1].last))
        # In a zone east of UTC, the next date may start before the last event.
        after = _date(last + _DAY * (1 if log.population.calendar.zone == "UTC" else 2))
        remedy = f"Leave out the late events with {option('as_of', str(after))}, or mend the times"
        if ends_at_as_of:
            effect = "The last one is the as-of time, so every deadline has run out"
    if found:
        warn(
            f"{log.title} has {', and '.join(found)}. That looks like a placeholder or a mistyped "
            f"year. {effect}. {remedy}."
        )


def _is_gap(silence: int, extent: int) -> bool:
    """Whether a time without events is long, compared with the `extent` of the log beside it."""
    return silence >= _SURE_GAP or silence > max(extent, _LEAST_GAP)


def _may_have_strays(activities: Sequence[Period]) -> bool:
    """In a sound log, the activities all start near its start, and end near its end."""
    firsts, lasts = sorted(p.first for p in activities), sorted(p.last for p in activities)
    return (
        lasts[-1] - firsts[0] >= _SURE_GAP
        or any(_is_gap(later - time, time - firsts[0]) for time, later in pairwise(lasts))
        or any(_is_gap(time - earlier, lasts[-1] - time) for earlier, time in pairwise(firsts))
    )


def _main_years(years: Sequence[Period], late_share: float) -> slice:
    """The busiest year, and its neighbours up to the gaps with only stray times beyond them."""
    events = sum(year.events for year in years)

    def trust(year: Period) -> tuple[bool, bool, int]:
        return year.first in _USUAL_TIMES, year.first < year.last, year.events

    def are_stray(beyond: Sequence[Period], silence: int, share: float) -> bool:
        if not _is_gap(silence, years[end].last - years[start].first):
            return False
        is_placeholder = any(year.first == year.last and year.events > 2 for year in beyond)
        are_few = sum(year.events for year in beyond) <= share * events
        return silence >= _SURE_GAP or is_placeholder or are_few

    start = end = years.index(max(years, key=trust))
    while True:
        early, late = years[:start], years[end + 1 :]
        if early and not are_stray(early, years[start].first - early[-1].last, _STRAY_SHARE):
            start -= 1
        elif late and not are_stray(late, late[0].first - years[end].last, late_share):
            end += 1
        else:
            return slice(start, end + 1)


def _date(time: int) -> str:
    try:
        return str(EPOCH.date() + timedelta(days=time // _DAY))
    except OverflowError:
        return "a date after the year 9999" if time > 0 else "a date before the year 1"


def _far_from(strays: Sequence[Period], side: str, main_time: int, furthest: int) -> str:
    events = counted(sum(year.events for year in strays), "event")
    return f"{events} long {side} on {_date(main_time)}, as far as {_date(furthest)}"
