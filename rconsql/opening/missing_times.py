"""A log without times: what can do without them, and an error that says how to get them."""

from rconsql.compiler.sql import tree as q
from rconsql.compiler.statements import checks
from rconsql.errors import RconsqlError, warn
from rconsql.opening.binding import no_times
from rconsql.opening.log import Log
from rconsql.options.naming import option

_PER_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
# From 1973 to 2286, which is narrow enough to tell the units apart.
_LIKELY_SECONDS = (10**8, 10**10)
_ROWS_READ = 100


def _unit(values: list[float | None]) -> str | None:
    """The unit in which most of the values are times of our era."""
    low, high = _LIKELY_SECONDS
    present = [value for value in values if value is not None]
    for unit, scale in _PER_SECOND.items():
        if 2 * sum(low <= value / scale < high for value in present) > len(present):
            return unit
    return None


def _epoch_column(log: Log) -> tuple[str, str] | None:
    """The column that most likely counts from 1970, and its unit."""
    table = log.population.table
    ranked = dict.fromkeys([*table.order, *(table.columns or {})])
    numbers = [c for c in ranked if log.population.kind(c) == "number" and c != table.case]
    if not numbers:
        return None
    sample = log.fetch(checks.first_rows, table, numbers, _ROWS_READ)
    for column, values in zip(numbers, sample.columns, strict=True):
        if unit := _unit(values.to_pylist()):
            return column, unit
    # The `position` that `load` writes is no time, but a user's own ordering column may be.
    is_theirs = table.row_number is None and numbers[0] in table.order
    return (numbers[0], "seconds") if is_theirs else None


def _no_times_in_file(log: Log, what: str) -> RconsqlError:
    """A file's column of numbers orders its events, and only the user knows what they count."""
    table = log.population.table
    if not table.order or log.population.kind(table.order[0]) != "number":
        return no_times(what, log.title)
    column = next(
        (own for own, ours in (table.aliases or {}).items() if ours == table.order[0]),
        table.order[0],
    )
    return RconsqlError(
        f"{what} needs timestamps, and in {log.title} the column {column!r} holds numbers. If "
        "they are a spreadsheet's serial numbers such as 45352.37, give "
        f"{option('timestamp', repr(column))} {option('timestamp_format', 'excel')}. Otherwise "
        f"name a column of times with {option('timestamp')}."
    )


def no_times_in(log: Log, what: str) -> RconsqlError:
    """The error for `what`, which needs times, in a log without them."""
    if not log.is_table:
        return _no_times_in_file(log, what)
    found = _epoch_column(log)
    if found is None:
        return no_times(what, log.title)
    (column, unit), dialect = found, log.engine.dialect
    seconds = dialect.render(q.sql(dialect.identifier(column)))
    if unit != "seconds":
        seconds += f" / {_PER_SECOND[unit]}.0"
    time = f"{dialect.from_seconds}({seconds})"
    return RconsqlError(
        f"{what} needs timestamps, and in {log.title} the column {column!r} holds numbers. If "
        f"they are {unit} since 1970 (Unix epoch), read them as times in a view, and measure that "
        f"with {option('timestamp', 'event_time')}: CREATE VIEW timed_events AS SELECT *, {time} "
        f"AS event_time FROM {log.engine.quoted(log.population.table.name)}"
    )


def orders_by_start(log: Log, wanted: bool) -> bool:
    """Whether cases go by their start time, as far as the log allows what is `wanted`."""
    table = log.population.table
    if not wanted and table.row_number is None:
        raise RconsqlError(
            f"{log.title} is a table, which has no row order. Drop {option('trace_order', 'log')}."
        )
    if wanted and table.timestamp is None:
        if table.row_number is None:
            raise no_times_in(log, "ordering cases by their start")
        warn(f"{log.title} has no timestamps, so its cases keep the order of the log.")
        return False
    return wanted
