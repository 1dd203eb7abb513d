import os
import shutil
import socket
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pytest

from datasets import servers
from tests.conftest import ROOT, require
from tests.support.engines import warehouses

# Small logs gain nothing from generated code, clever plans or Java's optimising compiler.
_QUICK_SPARK = {
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.driver.defaultJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
}


@pytest.fixture(scope="session")
def duckdb_warehouse(tmp_path_factory):
    with duckdb.connect() as connection:
        yield warehouses.DuckDBWarehouse(connection, tmp_path_factory.mktemp("duckdb"))


@pytest.fixture(scope="session")
def postgres_warehouse():
    with TemporaryDirectory() as folder, servers.postgres_server(folder) as url:
        yield warehouses.PostgresWarehouse(url)


@pytest.fixture(scope="session")
def spark_warehouse():
    require(shutil.which("java") or os.environ.get("JAVA_HOME"), "Spark needs Java 17")
    with TemporaryDirectory() as folder, servers.spark_session(folder, **_QUICK_SPARK) as session:
        yield warehouses.SparkWarehouse(session, folder)


@pytest.fixture(scope="session")
def clickhouse_warehouse():
    from chdb import dbapi

    with TemporaryDirectory() as folder, closing(dbapi.connect(f"{folder}/tables")) as connection:
        yield warehouses.ClickHouseWarehouse(connection, folder)


@pytest.fixture(scope="session")
def bigquery_warehouse():
    from tests.support.engines import bigquery, zetasql_db

    with closing(zetasql_db.Connection()) as connection:
        yield bigquery.BigQueryWarehouse(connection)


@pytest.fixture
def warehouse(request):
    """The engine that `common.on` names."""
    return request.getfixturevalue(f"{request.param}_warehouse")


@pytest.fixture(scope="session")
def clients():
    """The programs of an environment with dbt-duckdb and DuckDB 1.x."""
    folder = Path(os.environ.get("RCONSQL_CLIENTS", ROOT / ".venv-clients")).absolute() / "bin"
    require((folder / "dbt").exists(), "RCONSQL_CLIENTS names no environment with dbt-duckdb")
    return folder


@pytest.fixture
def closed_port():
    """A port that is ours, and refuses connections."""
    with socket.socket() as holder:
        holder.bind((servers.LOOPBACK, 0))
        yield holder.getsockname()[1]
