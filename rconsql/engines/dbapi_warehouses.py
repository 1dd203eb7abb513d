"""What differs between the databases behind a DB-API connection, beyond their dialect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.dialects import find_dialect
from rconsql.errors import RconsqlError
from rconsql.options.naming import option


class Setting(NamedTuple):
    """A setting of the session that our statements need."""

    read: str
    write: str
    value: str


_STANDARD_CATALOG = (
    "SELECT t.table_schema, t.table_type IN ('BASE TABLE', 'MANAGED', 'EXTERNAL'), "
    "v.view_definition FROM {place}.TABLES AS t LEFT JOIN {place}.VIEWS AS v "
    "ON t.table_schema = v.table_schema AND t.table_name = v.table_name "
    "WHERE LOWER(t.table_name) = LOWER({name})"
)
_UTC = Setting("SELECT current_timezone()", "SET TIME ZONE {}", "UTC")


@dataclass(frozen=True)
class Warehouse:
    drivers: tuple[str, ...]
    """How the modules of its drivers begin, and what SQLAlchemy calls it."""
    package: str
    """What teaches SQLAlchemy its URLs."""
    settings: tuple[Setting, ...] = ()
    zone: str | None = None
    """Asks for the zone in which the driver gives instants, if that is not UTC."""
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


_MERGE_TREE = "ENGINE = MergeTree ORDER BY tuple()"

WAREHOUSES = {
    "duckdb": Warehouse(
        ("duckdb",),
        "duckdb-engine",
        settings=(Setting("SELECT current_setting('TimeZone')", "SET TimeZone = {}", "UTC"),),
        replace=None,
    ),
    "postgres": Warehouse(
        ("postgres", "psycopg", "pg8000", "adbc_driver_postgresql"),
        "psycopg",
        # postgres.py says why.
        settings=tuple(
            Setting(f"SELECT current_setting('{name}')", f"SET {name} = {{}}", value)
            for name, value in (
                ("TimeZone", "UTC"),
                ("enable_nestloop", "off"),
                ("jit", "off"),
                ("extra_float_digits", "1"),
                ("standard_conforming_strings", "on"),
            )
        ),
        type_name="CAST(PG_TYPEOF({}) AS TEXT)",
        exists="SELECT 1 WHERE to_regclass({}) IS NOT NULL",
        tables="SELECT table_name FROM information_schema.tables "
        "WHERE table_schema NOT IN ('pg_catalog', 'information_schema')",
        replace=None,
    ),
    "spark": Warehouse(
        ("databricks",),
        "databricks-sqlalchemy",
        settings=(_UTC,),
        describe="DESCRIBE QUERY {}",
        current_place="SELECT current_catalog(), current_schema()",
    ),
    "clickhouse": Warehouse(
        ("clickhouse", "chdb"),
        "clickhouse-connect",
        zone="SELECT timezone()",
        describe="DESCRIBE ({})",
        # A plain CREATE shows the table while it fills, and may leave it half full.
        create=(f"CREATE TABLE {{new}} {_MERGE_TREE} AS {{rows}}", "RENAME TABLE {new} TO {table}"),
        replace=f"CREATE OR REPLACE TABLE {{table}} {_MERGE_TREE} AS {{rows}}",
        # Its INFORMATION_SCHEMA takes a Distributed table for one that holds its own rows.
        catalog="SELECT database, match(engine, '(MergeTree|Log|Memory)$'), "
        "if(engine = 'View', as_select, '') FROM system.tables "
        "WHERE lowerUTF8(name) = lowerUTF8({name})",
        current_place="SELECT currentDatabase()",
    ),
    "snowflake": Warehouse(
        ("snowflake", "fakesnow"),
        "snowflake-sqlalchemy",
        replace="CREATE OR REPLACE TABLE {table} COPY GRANTS AS {rows}",
        type_name="SYSTEM$TYPEOF({})",
        current_place="SELECT CURRENT_DATABASE(), CURRENT_SCHEMA()",
        views_read_neighbours=True,
    ),
    "bigquery": Warehouse(
        ("bigquery", "google.cloud.bigquery"),
        "sqlalchemy-bigquery",
        tables="SELECT table_name FROM INFORMATION_SCHEMA.TABLES",
        current_place=None,
        catalog_depth=1,
    ),
    "trino": Warehouse(("trino",), "trino", settings=(_UTC,)),
}


def dialect_of(driver: str) -> str | None:
    """The dialect of a driver's module, or of a URL's scheme."""
    return next(
        (name for name, each in WAREHOUSES.items() if driver.startswith(each.drivers)), None
    )


def choose_dialect(named: str | None, drivers: Sequence[str]) -> Dialect:
    name = named or next(filter(None, map(dialect_of, drivers)), None)
    if name is None:
        raise RconsqlError(
            f"cannot tell which SQL {drivers[0]!r} speaks. If it is one of "
            f"{', '.join(WAREHOUSES)}, name that with {option('dialect')}. Otherwise measure an "
            "export."
        )
    return find_dialect(name)
