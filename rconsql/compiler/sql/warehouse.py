"""The part of a dialect that only a DB-API connection needs. engines/dbapi.py reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

_STANDARD_CATALOG = (
    "SELECT t.table_schema, t.table_type IN ('BASE TABLE', 'MANAGED', 'EXTERNAL'), "
    "v.view_definition FROM {place}.TABLES AS t LEFT JOIN {place}.VIEWS AS v "
    "ON t.table_schema = v.table_schema AND t.table_name = v.table_name "
    "WHERE LOWER(t.table_name) = LOWER({name})"
)


class Setting(NamedTuple):
    """A setting of the session that our statements need."""

    read: str
    write: str
    value: str


@dataclass(frozen=True, repr=False)
class Warehouse:
    drivers: tuple[str, ...]
    """How the modules of its drivers begin, and what SQLAlchemy calls it."""
    package: str
    """What teaches SQLAlchemy its URLs."""
    settings: tuple[Setting, ...] = ()
    zone: str | None = None
    """Asks for the zone in which the driver gives instants, if that is not UTC."""
    in_utc: str | None = None
    """The instant {} in UTC, for a driver that would send it as a wall clock's time."""
    exists: str | None = None
    """Has a row if a table exists, where a query that fails would end the transaction."""
    describe: str | None = None
    """Asks for the names and types of a query's columns."""
    type_name: str = "TYPEOF({})"
    """The type of one value, where there is no `describe`."""
    tables: str = "SHOW TABLES"
    create: tuple[str, ...] = ("CREATE TABLE {table} AS {rows}",)
    """Makes a table whole or not at all. `new` is a free name beside it."""
    replace: str | None = "CREATE OR REPLACE TABLE {table} AS {rows}"
    """Swaps a table in one step. None if nothing does."""
    catalog: str = _STANDARD_CATALOG
    """For all that have a name: its schema, whether it holds its own rows, and a view's query."""
    current_place: str | None = "SELECT current_catalog, current_schema"
    """Asks for the parts that the session puts before a short name."""
    views_read_neighbours: bool = False
    """Whether a short name in a view is in the view's schema, rather than in its maker's."""
    catalog_depth: int = 2
    """How many closing parts of a table's name lie within one INFORMATION_SCHEMA."""
    type_codes: Mapping[int, str] = field(default_factory=dict)
    """The standard leaves type codes to the driver. Most give a name, but some give numbers."""
    type_names: Mapping[str, str] = field(default_factory=dict)
    """The standard name of each type whose own name means something else in standard SQL."""
    vague_types: tuple[str, ...] = ()
    """Type codes that stand for several types, so that the engine must be asked."""
    integers_are_decimals: bool = False
    """Whether all whole numbers have one type, of up to 38 digits."""
