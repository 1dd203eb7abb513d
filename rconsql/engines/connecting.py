"""Picks the engine for what the user gave as `db`."""

import os
import re
from contextlib import AbstractContextManager
from pathlib import Path

from rconsql.compiler.sql.dialects import choose_dialect, find_dialect
from rconsql.engines.engine import Engine
from rconsql.errors import RconsqlError, missing_extra
from rconsql.messages.passwords import note_passwords
from rconsql.options.addresses import ADDRESS, SCHEME, is_address
from rconsql.options.naming import option

_SCHEMES = {"postgresql": "psycopg", "postgres": "psycopg", "sc": "pyspark"}
_CLASSES = {
    *("duckdb.DuckDBPyConnection", "psycopg.Connection", "pyspark.SparkSession"),
    *("sqlalchemy.Engine", "sqlalchemy.Connection", "sqlalchemy.URL"),
}


def refuse_address_as_log(log: object) -> None:
    # A pattern such as user=ann/*.csv names partitioned files.
    if not isinstance(log, str) or re.fullmatch(r"\w+=\S*/\S*", log):
        return
    if is_address(log) and not os.path.exists(log):
        raise RconsqlError(
            "the log is given as an address. Give a file, or a table with the address in "
            f"{option('db')}."
        )


def _kind(db: object) -> str:
    if isinstance(db, str) and ADDRESS.search(db):
        scheme = db.partition(":/")[0] if re.match(SCHEME, db) else "postgresql"
        return _SCHEMES.get(scheme, "sqlalchemy")
    if isinstance(db, str) and is_address(db) and not os.path.exists(db):
        raise RconsqlError(
            f"cannot read the address {db!r} in {option('db')}. Write a URL such as "
            "postgresql://user@host:5432/database, with no spaces or quotes around it."
        )
    if isinstance(db, str | os.PathLike):
        return "duckdb"
    classes = {f"{c.__module__.split('.')[0].lstrip('_')}.{c.__name__}" for c in type(db).__mro__}
    if known := classes & _CLASSES:
        return known.pop().partition(".")[0]
    if callable(getattr(db, "cursor", None)):
        return "dbapi"
    raise RconsqlError(
        f"cannot connect to a {type(db).__name__}. Give {option('db')} a DuckDB file, a URL, a "
        "DB-API connection, an Engine of SQLAlchemy or a Spark session."
    )


def connect(
    db: object, writable: bool = False, memory_limit: str | None = None, dialect: str | None = None
) -> AbstractContextManager[Engine]:
    """A connection that the caller made stays open, and gets its settings back."""
    if isinstance(db, str):
        note_passwords(db, is_db=True)
    kind = _kind(db)
    if dialect is not None:
        find_dialect(dialect)  # The engines of our own ignore it: a --config may hold it for `sql`.
    if kind == "duckdb":
        from rconsql.engines.duckdb_opening import borrow_duckdb, open_duckdb

        if isinstance(db, str | os.PathLike):
            return open_duckdb(Path(db), writable, memory_limit)
        return borrow_duckdb(db, memory_limit)
    if memory_limit is not None:
        raise RconsqlError(
            f"{option('memory_limit')} is for DuckDB. A server has its own settings: drop it."
        )
    if kind == "psycopg":
        try:
            from rconsql.engines.postgres import open_postgres
        except ImportError:
            raise missing_extra("PostgreSQL", "postgres") from None
        return open_postgres(db)
    if kind == "pyspark":
        try:
            from rconsql.engines.spark import open_spark
        except ImportError:
            raise missing_extra("Spark", "spark") from None
        return open_spark(db)
    if kind == "sqlalchemy":
        try:
            from rconsql.engines.sqlalchemy import open_sqlalchemy
        except ImportError:
            raise missing_extra("A URL of this kind", "sqlalchemy") from None
        return open_sqlalchemy(db, dialect)
    from rconsql.engines.dbapi import open_dbapi

    modules = [each.__module__ for each in type(db).__mro__]
    return open_dbapi(db, choose_dialect(dialect, modules))
