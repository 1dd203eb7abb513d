"""`python -m benchmarks [PART...]` prints each part's figures as a Markdown table."""

import sys
from tempfile import TemporaryDirectory

from benchmarks import (
    against_pm4py,
    audit,
    by_hand,
    engines,
    growth,
    peers,
    refresh,
    responsiveness,
    scale,
    statistics_causes,
    statistics_changes,
    statistics_intervals,
    strategies,
    yardsticks,
)
from benchmarks.data import SHARED, Data

PARTS = {
    "by_hand": by_hand.run_duckdb,
    "by_hand_running": by_hand.run_running,
    "by_hand_postgres": by_hand.run_postgres,
    "by_hand_spark": by_hand.run_spark,
    "peers": peers.run,
    "yardsticks": yardsticks.run,
    "pm4py": against_pm4py.run,
    "audit": audit.run,
    "refresh": refresh.run,
    "statistics_intervals": statistics_intervals.run,
    "statistics_causes": statistics_causes.run,
    "statistics_changes": statistics_changes.run,
    "growth": growth.run,
    "strategies": strategies.run,
    "postgres": engines.run_postgres,
    "spark": engines.run_spark,
    "scale_duckdb": scale.run_duckdb,
    "scale_spark": scale.run_spark,
    "responsiveness": responsiveness.run,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"No part {unknown.pop()!r}. Choose among {', '.join(PARTS)}.")
    if not SHARED.is_dir():
        sys.exit("The public logs are not in ../shared. See datasets/README.md.")
    with TemporaryDirectory(prefix="rconsql-benchmark-") as folder:
        data = Data(folder)
        for part in chosen:
            PARTS[part](data)
