"""The pass that all checks of single events share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rconsql.compiler.statements import checks
from rconsql.compiler.statements.checks import Probe
from rconsql.opening.log import Log

# PostgreSQL takes 1,664 columns in a statement, and ClickHouse 256 kB of text.
_MOST_PROBES = 250


class Period(NamedTuple):
    """Some events, with the first and the last of their times in microseconds since 1970."""

    first: int
    last: int
    events: int

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Period | None":
        """From a row with the columns of `time_checks.period_columns`. None without any time."""
        if not row.get("timed"):
            return None
        return cls(int(row["earliest"]), int(row["latest"]), row["timed"])


@dataclass(frozen=True)
class Survey:
    activities: dict[str, int]
    """The number of events of each."""
    nameless: int
    """Rows without a case or an activity. The other fields leave them out."""
    unordered: int
    """Events that lack a value in a column that orders them."""
    met: set[Probe]
    """The probes that are true at some event."""
    periods: list[Period]
    """That of each activity with times."""


def take_survey(log: Log, probes: Sequence[Probe]) -> Survey:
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
