"""A log's cases in random orders, in which any change that `changes` finds is a false alarm."""

import numpy as np

from rconsql.commands.changes.blocks import Blocks, block_size, count_blocks, take_census
from rconsql.commands.changes.finding import distinct_series, standard_rules
from rconsql.commands.changes.points import change_points
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.statements.windows import Runs
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions

MEASURES = ("confidence", "event_confidence", "trace_confidence")


def alarms(log, measure, shuffles, alpha=0.05):
    """In how many random orders of the cases a change is found. Each case is counted once."""
    with open_log(LogOptions(log=log)) as opened:
        census, rules = take_census(opened), standard_rules(opened)[0]
        request = Request(rules, opened.population, rows=Rows(specifications=False))
        cases = count_blocks(opened, request, Runs(1, 1, by_start=True), measure, census)
    starts = np.arange(0, census.cases, block_size(census.cases, len(rules)))
    rng, found = np.random.default_rng(1), 0
    for _ in range(shuffles):
        order = rng.permutation(census.cases)
        sums = [np.add.reduceat(each[order], starts) for each in (cases.trials, cases.failures)]
        series, _ = distinct_series(Blocks(*sums, cases.first_times))
        found += bool(change_points(series, alpha))
    return found
