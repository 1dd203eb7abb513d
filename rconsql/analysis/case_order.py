"""The order in which a log's cases can be followed."""

from rconsql.errors import RconsqlError, warn
from rconsql.opening.log import Log
from rconsql.opening.missing_times import no_times_in
from rconsql.options.naming import option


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
