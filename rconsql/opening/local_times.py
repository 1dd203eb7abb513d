"""Gives the times in a result the zone of --timezone, so that all who show them show local time.

Arrow's own functions for zones are not used: they read only the system's files, which may be old,
and know no summer time after 2037.
"""

import re
from contextlib import suppress
from typing import TypeVar

import pyarrow as pa

from rconsql.compiler.events.population import Population
from rconsql.compiler.events.time_zones import (
    SECONDS_A_DAY,
    change_near,
    packaged_zone_names,
    rules_for_results,
)

Rows = TypeVar("Rows", pa.Table, pa.RecordBatch)

_PREFIXES = r"^(by_|with_)?(match[._])?"
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def in_local_time(rows: Rows, population: Population) -> Rows:
    zone, table, attributes = population.calendar.zone, population.table, population.attributes
    if zone == "UTC":
        return rows
    rules_for_results(zone)
    for at, field in enumerate(rows.schema):
        if not pa.types.is_timestamp(field.type):
            continue
        # A column has the prefix by_ or with_ where its name would clash with another.
        name = field.name if field.name in attributes else re.sub(_PREFIXES, "", field.name)
        times = rows.column(at)
        if not field.type.tz and attributes.get(name, table.timestamp) not in table.utc_columns:
            times = _instants(times, zone)
        rows = rows.set_column(at, field.name, times.cast(pa.timestamp(field.type.unit, zone)))
    return rows


def for_arrow_to_write(times: pa.Array) -> pa.Array:
    """The times, as text if Arrow would show another wall clock than ours."""
    import pyarrow.compute as pc

    unit, zone = times.type.unit, times.type.tz
    if zone not in packaged_zone_names() or zone == "UTC":
        return times
    ticks, scale = times.cast(pa.int64()), _TICKS_A_SECOND[unit]
    seconds = pc.divide(ticks, scale)
    at, before, after = _nearby_changes(seconds, zone)
    offsets = pc.if_else(pc.greater_equal(seconds, at), after, before)
    wall = pc.add(ticks, pc.multiply(offsets, scale)).cast(pa.timestamp(unit))
    with suppress(pa.ArrowInvalid):  # The system may lack the zone.
        if pc.local_timestamp(times).equals(wall):
            return times
    distinct = pc.dictionary_encode(offsets)
    endings = [
        f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02}{abs(offset) // 60 % 60:02}"
        for offset in distinct.dictionary.to_pylist()
    ]
    ending = pa.array(endings, pa.string()).take(distinct.indices)
    return pc.binary_join_element_wise(wall.cast(pa.string()), ending, "")


def _instants(local_times: pa.Array, zone: str) -> pa.Array:
    """As in SQL, a repeated local time means its second pass, and a skipped one the change."""
    import pyarrow.compute as pc

    ticks, scale = local_times.cast(pa.int64()), _TICKS_A_SECOND[local_times.type.unit]
    seconds = pc.divide(ticks, scale)
    at, before, after = _nearby_changes(seconds, zone)
    is_past = pc.greater_equal(seconds, pc.add(at, pc.min_element_wise(before, after)))
    is_skipped = pc.and_(is_past, pc.less(seconds, pc.add(at, after)))
    instants = pc.subtract(ticks, pc.multiply(pc.if_else(is_past, after, before), scale))
    return pc.if_else(is_skipped, pc.multiply(at, scale), instants)


def _nearby_changes(seconds: pa.Array, zone: str) -> list[pa.Array]:
    """Each field of the ClockChange near each of the times. Python sees each day only once."""
    import pyarrow.compute as pc

    days = pc.divide(seconds, SECONDS_A_DAY)
    distinct = pc.unique(days).drop_null()
    changes = [change_near(zone, day * SECONDS_A_DAY) for day in distinct.to_pylist()]
    places = pc.index_in(days, distinct)
    return [pa.array([c[field] for c in changes], pa.int64()).take(places) for field in range(3)]
