"""Times and distances as people read them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.time_zones import rules_of
from rconsql.opening.log import Log
from rconsql.opening.options import JudgingOptions
from rconsql.opening.time_options import open_cases_of, zone_of
from rconsql.present.table import Row

_MICROSECONDS = {"d": 86_400e6, "h": 3_600e6, "m": 60e6, "s": 1e6, "ms": 1e3, "us": 1}


@dataclass(frozen=True)
class Times:
    """The zone and the as-of time."""

    options: JudgingOptions
    log: Log | None = None
    """If the command has it at hand, it tells which time `now` or the last event is."""

    @cached_property
    def zone(self) -> tzinfo:
        return rules_of(zone_of(self.options)) if self.options.timezone else UTC

    def zone_note(self, rows: Sequence[Row]) -> str:
        has_times = any(isinstance(value, datetime) for row in rows for value in row.values())
        return f"Times are in {self.zone}. " if has_times and self.zone is not UTC else ""

    def as_of_text(self) -> str:
        """Empty if every case is closed."""
        as_of = self._as_of()
        if not isinstance(as_of, int):
            return {None: "", "now": "now", "last event": "the log's last event"}[as_of]
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=as_of)
        with suppress(OverflowError):  # A zone can push the time beyond the year 9999.
            time = time.astimezone(self.zone)
        return f"{time:%Y-%m-%d %H:%M:%S} {time.tzinfo}"

    def _as_of(self) -> int | str | None:
        if self.log is not None:
            open_cases = self.log.population.open_cases
        else:
            open_cases = open_cases_of(self.options, Calendar(zone_of(self.options)))
        return None if open_cases is None else open_cases.as_of


def distance_text(distance: float, clock: str) -> str:
    """Such as `5d 10m` or `8.25 workhours`. A near miss is never rounded to the bound itself."""
    if clock != "time":
        digits = next((d for d in range(2, 12) if not round(distance, d).is_integer()), 0)
        number = f"{round(distance, digits):.15g}"
        return f"{number} {clock.removesuffix('s') if number == '1' else clock}"
    parts, rest = [], round(distance * 1e6)
    for unit, size in _MICROSECONDS.items():
        amount, rest = divmod(rest, int(size))
        if amount > 0:
            parts.append(f"{amount}{unit}")
    return " ".join(parts[:2]) or "0s"
