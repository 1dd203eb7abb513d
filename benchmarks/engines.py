"""The same logs, measured where they live on PostgreSQL and on local Spark.

Both servers run on this machine. The time is that of the client's whole process.
"""

import re
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import psycopg

import rconsql
from benchmarks.data import CONFIDENCE, spec
from benchmarks.timing import compare, print_table
from datasets.servers import connect_url, postgres_server, spark_session

# Table, log, copies, and the rules to measure it with.
TABLES = [
    ("sepsis", "Sepsis", 1, ["sepsis_95", "sepsis_all"]),
    ("bpic12_40", "BPIC12", 40, ["bpic12_95"]),
]
HEADERS = ["Engine", "Table and rules", "Time", "With `--no-checks`", "Share of the checks"]


def _timed(engine, url):
    client = Path(sys.executable).with_name("rconsql")  # This one has the drivers.
    for table, _, _, specifications in TABLES:
        for rules in specifications:
            options = ["--db", url, "--order", "position", "--format", "csv"]
            command = [client, "measure", table, spec(rules), *options]
            checked, unchecked = compare(command, [*command, "--no-checks"], runs=3)
            checked.expect_confidence(CONFIDENCE[rules])
            share = f"{1 - unchecked.seconds / checked.seconds:.0%}"
            yield engine, f"{table}, {rules}", checked.cells[0], unchecked.cells[0], share


def _statement(dialect):
    return rconsql.to_sql(spec("bpic12_95"), "bpic12_40", dialect, order="position").rstrip(";\n")


def _operators(engine, plan, pattern):
    counts = Counter(re.findall(pattern, plan))
    listed = ", ".join(f"{n} {name}" for name, n in counts.items())
    return engine, "its plan for bpic12_40", listed, "", ""


def copy_into_postgres(connection, data, parquet, table):
    text, rows = data.folder / "copy.csv", duckdb.read_parquet(str(parquet))
    rows.write_csv(str(text), header=False)
    columns = (f'"{name}" {kind}' for name, kind in zip(rows.columns, rows.types, strict=True))
    connection.execute(f"CREATE UNLOGGED TABLE {table} ({', '.join(columns)})")
    copying = f"COPY {table} FROM STDIN (FORMAT csv)"
    with connection.cursor().copy(copying) as copy, text.open("rb") as source:
        while block := source.read(1 << 20):
            copy.write(block)
    connection.execute(f"VACUUM ANALYZE {table}")


def _postgres(data):
    with (
        TemporaryDirectory() as folder,
        postgres_server(folder) as url,
        psycopg.connect(url, autocommit=True) as connection,
    ):
        for table, log, copies, _ in TABLES:
            copy_into_postgres(connection, data, data.repeated(log, copies), table)
        yield from _timed("PostgreSQL", url)
        lines = connection.execute(f"EXPLAIN {_statement('postgres')}").fetchall()
        plan = "\n".join(line for (line,) in lines)
        yield _operators("PostgreSQL", plan, r"(Seq Scan|Sort|WindowAgg|Nested Loop)(?= on| +\()")


def _spark(data):
    settings = {"spark.driver.memory": "8g", "spark.sql.shuffle.partitions": "8"}
    with TemporaryDirectory() as folder, spark_session(folder, **settings) as session:
        for table, log, copies, _ in TABLES:
            session.read.parquet(str(data.repeated(log, copies))).write.saveAsTable(table)
        yield from _timed("Spark", connect_url(session))
        [(plan,)] = session.sql(f"EXPLAIN {_statement('spark')}").collect()
        yield _operators("Spark", plan, r"- (FileScan|Exchange|Sort|Window) ")


def run_postgres(data):
    print_table("PostgreSQL", HEADERS, _postgres(data))


def run_spark(data):
    print_table("Spark", HEADERS, _spark(data))
