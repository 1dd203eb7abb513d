"""The counts of each rule in each block of consecutive cases, as arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rconsql.commands.changes.points import Numbers
from rconsql.commands.changes.statement import block_counts, case_counts
from rconsql.compiler.counting.tables.numbering import EVERY_EVENT
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.statements.windows import Runs
from rconsql.opening.local_times import in_local_time
from rconsql.opening.log import Log

_MOST_BLOCKS, _FEWEST_BLOCKS = 300, 60
_MOST_COUNTS = 600_000
"""Rules times blocks, beyond which blocks grow. A longer log has larger blocks, and no more."""


class Census(NamedTuple):
    cases: int
    events: int
    recent: int
    """The cases that began so late that they may not have had the time to end."""
    overlap: int
    """So many cases begin, on average, while one runs its usual course."""

    def ramp(self, block_size: int) -> int:
        """The blocks that a change may take to set in, as it reaches running cases only in part."""
        return 1 + min(self.overlap, self.cases // 10) // block_size

    def are_mostly_recent(self, start: int, end: int) -> bool:
        """Whether that is so of the cases between these two places in the order."""
        return self.recent > 0 and (start + min(end, self.cases)) / 2 >= self.cases - self.recent


@dataclass(frozen=True)
class Blocks:
    """The arrays have a row for each block and a column for each subject.

    A subject's measure is 1 - failures / trials, and the unit of both is about one case.
    """

    trials: Numbers
    failures: Numbers
    first_times: pa.Array
    """When the earliest case of each block starts."""


def take_census(log: Log) -> Census:
    open_cases, end = log.population.open_cases, None
    if log.population.table.timestamp is not None and log.span is not None:
        end = log.span.last
        if open_cases and isinstance(open_cases.as_of, int):
            end = min(end, open_cases.as_of)
    [row] = log.fetch(case_counts, log.ungrouped(), end).to_pylist()
    return Census(*(int(row[name] or 0) for name in Census._fields))


def block_size(cases: int, rules: int) -> int:
    blocks = min(_MOST_BLOCKS, max(_FEWEST_BLOCKS, _MOST_COUNTS // rules))
    return max(1, -(-cases // blocks))


def count_blocks(log: Log, request: Request, runs: Runs, measure: str, census: Census) -> Blocks:
    chain = Chain(log.engine.dialect)
    query, parts = block_counts(chain, request, runs, measure)
    rows = log.engine.fetch(chain.render(query))
    block, formula = rows["block"].to_numpy() - 1, rows["formula"].to_numpy()
    numbers = np.array(parts)
    amounts = np.zeros((block.max() + 1, max(numbers.max(), EVERY_EVENT) + 1), np.int64)
    amounts[block, formula] = rows["amount"].to_numpy()
    activated, failures, unmet = (amounts[:, each] for each in numbers.T)
    trials = (activated - unmet + failures).astype(float)

    # The events of one case are not independent, so a rule has no more trials than there are cases.
    units = census.cases if measure == "trace_confidence" else census.events
    unit = amounts[:, EVERY_EVENT].sum(dtype=float) / units
    scale = 1 / np.maximum(unit, trials.sum(axis=0) / census.cases)

    a_row = np.zeros(len(amounts), np.int64)
    a_row[block] = np.arange(len(block))
    times = in_local_time(rows.select(["first_time"]).take(a_row), log.population)
    return Blocks(trials * scale, failures * scale, times[0].combine_chunks())
