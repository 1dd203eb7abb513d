"""BigQuery's language as one more warehouse. Its reference evaluator runs it, not the service."""

from contextlib import contextmanager
from unittest.mock import patch

from rconsql.compiler.sql import dialects
from tests.support.engines.warehouses import Warehouse, new_name, plain


class BigQueryWarehouse(Warehouse):
    """`db` is a connection from zetasql_db.py, whose tables no statement can change."""

    dialect = dialects.BIGQUERY

    def put(self, table, name=None):
        name = name or new_name()
        self.db.put(name, table)
        return name

    def query(self, sql):
        cursor = self.db.cursor()
        cursor.execute(sql)
        names = [entry[0] for entry in cursor.description]
        return plain([dict(zip(names, row, strict=True)) for row in cursor.fetchall()])

    def run(self, command, table, *arguments, **options):
        return super().run(command, table, *arguments, dialect="bigquery", **options)

    @contextmanager
    def in_zone(self, zone):
        with patch.object(self.db, "zone", zone):
            yield
