"""The four executed engines behind one interface: store a table, run SQL, run a command."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import rconsql
from rconsql.compiler.sql import dialects
from rconsql.engines.engine import Engine

_numbers = count(1)


def new_name(stem="log"):
    return f"{stem}_{next(_numbers)}"


def plain(rows):
    """Rows as dicts, with times in UTC and without a zone."""

    def value(x):
        zoned = isinstance(x, datetime) and x.tzinfo
        return x.astimezone(UTC).replace(tzinfo=None) if zoned else x

    listed = rows.to_pylist() if isinstance(rows, pa.Table) else rows
    return [{name: value(x) for name, x in row.items()} for row in listed]


class Warehouse:
    dialect: dialects.Dialect
    _SET_ZONE = "SET TimeZone = '{}'"

    def __init__(self, db, folder=None):
        self.db, self._folder = db, folder

    def quoted(self, name):
        return self.dialect.render(self.dialect.table([name]))

    def put(self, table, name=None):
        """Store an Arrow table, and return its name."""
        name = name or new_name()
        self._create(self.quoted(name), table)
        return name

    def _parquet(self, table):
        file = Path(self._folder) / f"{new_name('rows')}.parquet"
        pq.write_table(table, file)
        return file

    def run(self, command, table, *arguments, **options):
        return plain(getattr(rconsql, command)(table, *arguments, db=self.db, **options))

    def printed(self, table, spec, level="log", measures=None, by=None, **options):
        """The rows of the SQL that `rconsql sql` prints."""
        sql = rconsql.to_sql(spec, table, self.dialect.name, level, measures, by, **options)
        return self.query(sql)

    def measure(self, *arguments, **options):
        return self.run("measure", *arguments, **options)

    def tables(self):
        listed = self.query("SELECT table_name FROM information_schema.tables")
        return [row["table_name"] for row in listed]

    @contextmanager
    def in_zone(self, zone):
        self.execute(self._SET_ZONE.format(zone))
        try:
            yield
        finally:
            self.execute(self._SET_ZONE.format("UTC"))

    def narrow(self, patch, **limits):
        """Make the engine take fewer columns, so that small specifications are split."""
        narrowed = replace(self.dialect, **limits)
        patch.setitem(dialects.DIALECTS, self.dialect.name, narrowed)
        for engine in Engine.__subclasses__():
            if getattr(engine, "dialect", None) is self.dialect:
                patch.setattr(engine, "dialect", narrowed)


class DuckDBWarehouse(Warehouse):
    dialect = dialects.DUCKDB

    def _create(self, name, table):
        self.db.execute(f"CREATE TABLE {name} AS SELECT * FROM '{self._parquet(table)}'")

    def execute(self, sql):
        self.db.execute(sql)

    def query(self, sql):
        return plain(self.db.sql(sql).to_arrow_table())


class PostgresWarehouse(Warehouse):
    dialect = dialects.POSTGRES
    _SET_ZONE = "ALTER DATABASE postgres SET TimeZone = '{}'"

    def connect(self, **settings):
        import psycopg

        return psycopg.connect(self.db, **{"autocommit": True} | settings)

    def _create(self, name, table):
        types = {"string": "text", "int64": "bigint", "double": "float8", "bool": "boolean"}
        types |= {"timestamp[us]": "timestamp", "timestamp[us, tz=UTC]": "timestamptz"}
        types |= {"float": "real"}
        types |= {
            str(t): f"numeric({t.precision}, {t.scale})"
            for t in filter(pa.types.is_decimal, table.schema.types)
        }
        columns = ", ".join(f"{self.quoted(f.name)} {types[str(f.type)]}" for f in table.schema)
        with self.connect() as connection:
            connection.execute(f"CREATE TABLE {name} ({columns})")
            with connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
                for row in table.to_pylist():
                    copy.write_row(list(row.values()))

    def execute(self, sql):
        with self.connect() as connection:
            connection.execute(sql)

    def query(self, sql):
        from psycopg.rows import dict_row

        with self.connect(row_factory=dict_row) as connection:
            return plain(connection.execute(sql).fetchall())


class SparkWarehouse(Warehouse):
    dialect = dialects.SPARK
    _SET_ZONE = "SET TIME ZONE '{}'"

    def tables(self):
        return [row["tableName"] for row in self.query("SHOW TABLES")]

    def _create(self, name, table):
        self.execute(f"CREATE TABLE {name} AS SELECT * FROM parquet.`{self._parquet(table)}`")

    def execute(self, sql):
        self.db.sql(sql).collect()

    def query(self, sql):
        return plain(self.db.sql(sql).toArrow())


class ClickHouseWarehouse(Warehouse):
    """`db` is chdb's DB-API connection."""

    dialect = dialects.CLICKHOUSE
    _SET_ZONE = "SET session_timezone = '{}'"

    def tables(self):
        return [row["name"] for row in self.query("SHOW TABLES")]

    def _create(self, name, table):
        self.execute(
            f"CREATE TABLE {name} ENGINE = MergeTree ORDER BY tuple() "
            f"AS SELECT * FROM file('{self._parquet(table)}')"
        )

    def execute(self, sql):
        self.db.query(sql)

    def query(self, sql):
        return plain(pa.ipc.open_file(self.db.query(sql, "Arrow").bytes()).read_all())
