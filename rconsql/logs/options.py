"""What a user may say about how to read a log."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a command-line flag too: `date_order` is `--date-order`."""

    case: str | None = None
    activity: str | None = None
    timestamp: str | None = None
    order: tuple[str, ...] = ()
    classifier: str | None = None
    """A classifier that the XES file declares, or keys or columns between commas."""
    lifecycle: str | None = None
    """The one lifecycle transition to keep."""
    log_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    """Either "day-first" or "month-first"."""
    timestamp_format: str | None = None
    """A strptime pattern."""
    decimal: str | None = None
    """Either "." or ","."""
    drop_bad_rows: bool = False
