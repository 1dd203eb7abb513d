"""The benchmarks' inputs, made once a run in a scratch folder."""

import gzip
import random
import re
import shutil
from pathlib import Path

import duckdb

import rconsql
from benchmarks.timing import ROOT
from rconsql.logic.candidates import candidates, patterns
from rconsql.logic.printing import rule_title

SHARED = ROOT.parent / "shared"
YARDSTICKS = SHARED / "yardsticks"
CONFIDENCE = {
    "sepsis_all": 0.0,
    "sepsis_95": 0.8615058,
    "bpic12_95": 0.9731524,
    "rtfmp_95": 0.9543171,
    "bpic15_95": 0.9467899,
}
ACTIVITIES = 24
TRACE_LENGTH = 20


def spec(name):
    return SHARED / "specs" / f"{name}.json"


class Data:
    def __init__(self, folder):
        self.folder = Path(folder)

    def _made(self, name, make):
        path = self.folder / name
        if not path.exists():
            make(path)
        return path

    def _parquet(self, name, query):
        def make(path):
            with duckdb.connect(config={"temp_directory": str(self.folder)}) as connection:
                connection.execute("SET enable_progress_bar = false")
                connection.execute(f"COPY ({query}) TO '{path}'")

        return self._made(f"{name}.parquet", make)

    def xes(self, log):
        def unzip(path):
            with gzip.open(SHARED / "logs" / f"{log}.xes.gz") as source, path.open("wb") as target:
                shutil.copyfileobj(source, target)

        return self._made(f"{log}.xes", unzip)

    def repeated(self, log, times):
        """Copies of the log, each a week after the last, with all rows in time order."""

        def export(path):
            rconsql.load(self.xes(log), path.with_suffix(".duckdb"))
            with duckdb.connect(path.with_suffix(".duckdb")) as connection:
                connection.execute(f"COPY events TO '{path}'")

        return self._parquet(
            f"{log}_{times}",
            "SELECT case_id || '-' || copy AS case_id, activity, "
            "timestamp + to_days(7 * copy::INT) AS timestamp, position "
            f"FROM '{self._made(f'{log}.parquet', export)}', range({times}) AS copies(copy) "
            "ORDER BY 3, position",
        )

    def random_log(self, events, length=TRACE_LENGTH):
        """Traces of random activities. With 24 ** 20 to choose from, no two are equal."""
        return self._parquet(
            f"random_{events}_{length}",
            f"SELECT 'c' || n // {length} AS case_id, 'a' || hash(n) % {ACTIVITIES} AS activity, "
            "TIMESTAMP '2024-01-01' + to_minutes(n) AS timestamp, "
            f"'r' || hash(n, 1) % 5 AS resource FROM range({events}) AS events(n)",
        )

    def yardstick_log(self, table, scale=1):
        """`random_log` or `orders` of shared/yardsticks/logs.sql, with `scale` times the cases."""
        script = re.sub(r"--.*", "", (YARDSTICKS / "logs.sql").read_text())
        [query] = re.findall(rf"CREATE TABLE {table} AS\s+([^;]+);", script)
        query = re.sub(
            r"range\((\d+)\)", lambda size: f"range({round(int(size[1]) * scale)})", query
        )
        return self._parquet(f"{table}_{scale}", query.replace("'datasets/", f"'{ROOT}/datasets/"))

    def many_orders(self, rounds):
        """The yardsticks' `orders`, again in each round, with numbers for the cases' names."""
        numbered = self._parquet(
            "numbered_orders",
            "SELECT * REPLACE (dense_rank() OVER (ORDER BY case_id) AS case_id) "
            f"FROM '{self.yardstick_log('orders')}' ORDER BY timestamp",
        )
        return self._parquet(
            f"orders_in_{rounds}_rounds",
            f"SELECT * EXCLUDE (round) REPLACE (case_id * {rounds} + round AS case_id, "
            "timestamp + to_days(round::INT) AS timestamp) "
            f"FROM '{numbered}', range({rounds}) AS rounds(round)",
        )

    def random_rules(self, count):
        """A sample of the standard rules over the random logs' activities."""
        every_rule = candidates(patterns("standard"), [f"a{n}" for n in range(ACTIVITIES)])
        text = "\n".join(map(rule_title, random.Random(1).sample(every_rule, count)))
        return self._made(f"random_{count}.rcon", lambda path: path.write_text(text))
