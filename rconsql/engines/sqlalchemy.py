"""SQLAlchemy's URLs, engines and connections. It only connects: statements go to its driver."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import sqlalchemy
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.dialects import choose_dialect, dialect_of
from rconsql.engines.dbapi import DbApi, open_dbapi
from rconsql.engines.engine import Engine
from rconsql.engines.failures import driver_failure
from rconsql.errors import RconsqlError
from rconsql.files import note_input
from rconsql.messages.passwords import masked_in_pieces
from rconsql.options.naming import option

_CHECK_ADDRESS = "Check that the server runs, and the host, port, database, user and password."
_EMBEDDED = ("duckdb", "sqlite", "chdb")
# As in :memory:, md:shop and s3://bucket/shop.duckdb. One letter would be a drive of Windows.
_NO_FILE = re.compile(r":|\w{2,}:")


def _url(db: Any) -> sqlalchemy.URL:
    if not isinstance(db, str | sqlalchemy.URL):
        url: sqlalchemy.URL = db.engine.url
        return url
    # The words on a URL that cannot be parsed may quote any piece of the password.
    with suppress(ArgumentError, ValueError):
        return sqlalchemy.make_url(db)
    raise RconsqlError(
        f"cannot read the URL in {option('db')}. Write "
        "dialect://user:password@host:port/database, and percent-encode the password."
    )


def _refuse_missing_file(url: sqlalchemy.URL, address: str) -> None:
    """The driver of an embedded database would make an empty one."""
    backend = url.get_backend_name()
    path = re.sub(r"^(file|duckdb|ducklake|sqlite):", "", url.database or "")
    if not path or url.host or _NO_FILE.match(path) or url.query.get("mode") == "memory":
        return
    is_file = backend in _EMBEDDED or (dialect_of(backend) is None and re.search(r"[./\\]", path))
    if is_file and os.path.exists(os.path.expanduser(path)):
        note_input(os.path.expanduser(path))
    elif is_file:
        raise RconsqlError(
            f"{masked_in_pieces(path, address)}: no such database file. Check the path in "
            f"{option('db')}: a relative one follows {backend}:///, and an absolute one has a "
            "fourth slash."
        )


def _with_installed_driver(url: sqlalchemy.URL) -> sqlalchemy.URL:
    """ClickHouse's own package takes the same URL as clickhouse-sqlalchemy, by another name."""
    if url.drivername in ("clickhouse", "clickhouse+http"):
        try:
            url.get_dialect()
        except NoSuchModuleError:
            # If protocol=https were lost, the password would travel in the clear.
            query = {"interface" if k == "protocol" else k: v for k, v in url.query.items()}
            return url.set(drivername="clickhousedb", query=query)
    return url


def _package_for(url: sqlalchemy.URL, dialect: Dialect) -> str:
    if url.drivername in ("clickhouse+native", "clickhouse+asynch"):
        return "clickhouse-sqlalchemy"
    return dialect.warehouse.package


@contextmanager
def open_sqlalchemy(db: Any, named_dialect: str | None) -> Iterator[Engine]:
    url = _url(db)
    address = db if isinstance(db, str) else url.render_as_string(hide_password=False)
    if not isinstance(db, sqlalchemy.Connection):
        _refuse_missing_file(url, address)
    dialect = choose_dialect(named_dialect, [url.get_backend_name()])
    with ExitStack() as stack:
        problem = None
        try:
            if isinstance(db, str | sqlalchemy.URL):
                db = sqlalchemy.create_engine(_with_installed_driver(url))
                stack.callback(db.dispose)
            if isinstance(db, sqlalchemy.Engine):
                db = stack.enter_context(db.connect())
            connection = db.connection.dbapi_connection
        except (NoSuchModuleError, ImportError) as error:
            package = getattr(error, "name", None) or _package_for(url, dialect)
            problem = RconsqlError(
                f"{url.drivername}:// needs a driver that is not installed. Check the URL's "
                f"start, or install it: pip install {package.partition('.')[0]}"
            )
        except Exception as error:  # Drivers share no class of errors.
            cause = getattr(error, "orig", None) or error
            problem = driver_failure(dialect.title, cause, address, _CHECK_ADDRESS)
        if problem:
            raise problem  # Outside the handler, so that the driver's error is not attached to it.
        is_idle = not db.in_transaction()
        if db.dialect.driver == "psycopg":
            from rconsql.engines.postgres import open_postgres

            if not is_idle:  # The driver begins the caller's transaction only with a statement.
                DbApi(connection, dialect, address).rows("SELECT 1")
            yield stack.enter_context(open_postgres(connection))
        else:
            yield stack.enter_context(open_dbapi(connection, dialect, address, is_idle))
