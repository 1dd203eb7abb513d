"""What the compiler's choices cost: direct counting, a deadline, and one case of a view."""

import random
from tempfile import TemporaryDirectory
from unittest.mock import patch

import duckdb
import psycopg

import rconsql
from benchmarks.data import spec
from benchmarks.engines import copy_into_postgres
from benchmarks.timing import compare, duration, measure_command, print_table, stopwatch
from datasets.servers import postgres_server
from rconsql.compiler import choices

COPIES = 20
"""Of BPIC12, which makes 5.2 M events."""
VIEW_RULES = """Response(O_SENT, O_SENT_BACK)
Precedence(A_ACCEPTED, O_SENT)
A_SUBMITTED => F[0, 30d] A_ACCEPTED"""


def _best_of(runs, work):
    times = []
    for _ in range(runs):
        elapsed = stopwatch()
        work()
        times.append(elapsed())
    return min(times)


def _as_rcon(data):
    path = data.folder / "bpic12_95.rcon"
    rconsql.convert(spec("bpic12_95"), path)
    return path


def _direct_or_tables(data):
    logs = {
        "BPIC12": (data.repeated("BPIC12", 1), _as_rcon(data)),
        "200,000 events, all traces different": (data.random_log(200_000), data.random_rules(500)),
    }
    for title, (log, rules) in logs.items():
        for count in (5, 10, 20, 30, 50, 100):
            text = "\n".join(random.Random(1).sample(rules.read_text().splitlines(), count))
            times = []
            for most in (count, 0):
                with patch.object(choices, "MOST_DIRECT_RULES", most):
                    times.append(_best_of(3, lambda: rconsql.measure(log, text, no_checks=True)))  # noqa: B023
            yield title, count, *map(duration, times)


def _deadline(data):
    log, plain, timed = data.repeated("BPIC12", COPIES), _as_rcon(data), data.folder / "timed.rcon"
    timed.write_text(plain.read_text() + "O_SENT => F[0, 10d] O_SENT_BACK\n")
    before, after = compare(measure_command(log, plain), measure_command(log, timed), runs=3)
    yield before.cells[0], after.cells[0], f"{after.seconds / before.seconds:.2f}"


def _drill_down(dialect, execute):
    for level in ("trace", "event"):
        execute(rconsql.to_sql(VIEW_RULES, "events", dialect, level, view=level + "s_view"))
        query = f"SELECT count(*), max(name) FROM {level}s_view"
        every = _best_of(1, lambda: execute(query))  # noqa: B023
        one = _best_of(3, lambda: execute(f"{query} WHERE case_id = '173688-7'"))  # noqa: B023
        yield dialect, level, duration(every), duration(one), f"{every / one:,.0f}"


def _views(data):
    log = data.repeated("BPIC12", COPIES)
    with duckdb.connect() as connection:
        connection.execute(f"SET enable_progress_bar = false; CREATE TABLE events AS FROM '{log}'")
        yield from _drill_down("duckdb", connection.execute)
    with (
        TemporaryDirectory() as folder,
        postgres_server(folder) as url,
        psycopg.connect(url, autocommit=True) as connection,
    ):
        copy_into_postgres(connection, data, log, "events")
        connection.execute("CREATE INDEX ON events (case_id)")
        yield from _drill_down("postgres", connection.execute)


def run(data):
    print_table(
        "Direct or by tables", ["Log", "Rules", "Direct", "Tables"], _direct_or_tables(data)
    )
    print_table("5.2 M events, bpic12_95", ["Alone", "With a deadline", "Ratio"], _deadline(data))
    headers = ["Engine", "View", "All cases", "One case", "Times faster"]
    print_table("5.2 M events, one case of a view", headers, _views(data))
