"""From an open log to its change points, each with the rules that moved most."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rconsql.analysis.candidate_rules import activities_of, most_frequent_activities, one_of_each
from rconsql.commands.changes.blocks import Blocks, block_size, count_blocks, take_census
from rconsql.commands.changes.points import Point, Series, change_points, count_tests
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.statements.windows import Runs
from rconsql.logic.candidates import candidates, patterns
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import Rule, without_sections
from rconsql.logic.templates import BASIC
from rconsql.messages.progress import announce
from rconsql.opening.log import Log
from rconsql.opening.missing_times import orders_by_start
from rconsql.present.output import with_facts
from rconsql.present.table import Row

MOST_RULES = 5
"""So many are named at each change."""
_MOST_CONSIDERED = 1_000
MOST_ACTIVITIES = 60


def changes_of(
    log: Log,
    rules: Sequence[Rule] | None = None,
    *,
    by_start: bool = True,
    measure: str = "confidence",
    alpha: float = DEFAULT_ALPHA,
) -> pa.Table:
    """The result of `changes`. Without `rules`, the standard ones are watched."""
    by_start, census = orders_by_start(log, by_start), take_census(log)
    about: Row = {"measure": measure, "alpha": alpha}
    population, is_standard = log.ungrouped(), rules is None
    if rules is None:
        rules, chosen = standard_rules(log)
        about |= {"activities": chosen, "activities_left_out": len(log.activities) - chosen}
    else:
        rules = without_sections(rules)
    size = block_size(census.cases, len(rules))
    runs = Runs(size, size, by_start)
    announce(f"Following {len(rules):,} rules through the log")
    request = Request(rules, population, rows=Rows(specifications=False))
    blocks = count_blocks(log, request, runs, measure, census)
    series, series_of = distinct_series(blocks)

    rows, named = [], {}
    for number, point in enumerate(change_points(series, alpha, census.ramp(size)), start=1):
        moves = _moves(point, blocks, series_of, alpha)
        if is_standard:
            moves = _told_once(moves, rules)
        for at in list(moves)[:MOST_RULES]:
            name = rule_title(rules[at])
            named[name] = at
            place = {
                "change": number,
                "traces_before": point.cut * size,
                "timestamp": blocks.first_times[point.cut],
                "cut_short": census.are_mostly_recent(point.cut * size, point.stretch.end * size),
            }
            rows.append({"kind": "rule", "name": name, **place, **moves[at]})
    about |= {
        "traces": census.cases,
        "trace_order": "start" if runs.by_start else "log",
        "block_size": size,
        "ramp": census.ramp(size) * size,
        "rules": len(rules),
        "distinct_rules": series.count,
        "tests": count_tests(series),
        "series": {name: _by_block(blocks, at) for name, at in named.items()},
    }
    return with_facts(pa.Table.from_pylist(rows, _schema(blocks.first_times.type)), about)


def standard_rules(log: Log) -> tuple[list[Rule], int]:
    """The rules, and the number of activities that they are made of."""
    chosen = most_frequent_activities(log, MOST_ACTIVITIES)
    # The other templates cannot move unless one of these does, and would add to the tests that
    # must be corrected for.
    return candidates(patterns(BASIC), chosen), len(chosen)


def clearest_first(rows: Iterable[Row]) -> list[list[Row]]:
    """The rows of each change. A data frame may lack the columns that rank them."""
    changes = groupby(sorted(rows, key=itemgetter("change")), itemgetter("change"))
    found = (list(of_one) for _, of_one in changes)
    return sorted(found, key=lambda of: (bool(of[0].get("cut_short")), of[0].get("p_value", 0)))


def in_log_order(changes: Iterable[list[Row]]) -> list[list[Row]]:
    return sorted(changes, key=lambda of_one: of_one[0]["change"])


def distinct_series(blocks: Blocks) -> tuple[Series, NDArray[np.int64]]:
    """The series worth a test, and the number of each rule's series, or -1.

    A rule that always holds, or never, cannot move. Rules with equal or opposite counts are
    one test.
    """
    trials, failures = blocks.trials.T, blocks.failures.T
    failed, held = failures.sum(axis=1), (trials - failures).sum(axis=1)
    series_of = np.full(len(trials), -1)
    firsts: dict[bytes, tuple[int, np.int64]] = {}
    for at in np.flatnonzero((failed > 0) & (held > 0)):
        rarer = failures[at] if failed[at] <= held[at] else trials[at] - failures[at]
        counts = np.concatenate([trials[at], rarer]).astype(np.float32).tobytes()
        series_of[at], _ = firsts.setdefault(counts, (len(firsts), at))
    kept = [at for _, at in firsts.values()]
    return Series(blocks.trials[:, kept], blocks.failures[:, kept]), series_of


def _moves(
    point: Point, blocks: Blocks, series_of: NDArray[np.int64], alpha: float
) -> dict[int, Row]:
    """By the rule's index, the significant ones from the strongest down."""
    evidence = np.append(point.evidence, 0)[series_of]
    sides = [slice(*side) for side in point.stretch.cut_at(point.cut)]
    moves = {}
    for at in np.argsort(-evidence.round(6), kind="stable")[:_MOST_CONSIDERED]:
        if series_of[at] < 0 or (p_value := point.p_value(series_of[at])) > alpha:
            break
        before, after = (
            1 - blocks.failures[side, at].sum() / blocks.trials[side, at].sum() for side in sides
        )
        moves[int(at)] = {"p_value": p_value, "before": before, "after": after}
    return moves


def _told_once(moves: dict[int, Row], rules: Sequence[Rule]) -> dict[int, Row]:
    """Of rules that make the same move to two digits, or its opposite, the plainest stays.

    Of those left on the same activities, the strongest does.
    """

    def step(move: Row) -> tuple[float, ...]:
        ends = move["before"], move["after"]
        return tuple(round(end if ends[0] < ends[1] else 1 - end, 2) for end in ends)

    indices = list(moves)
    kept = one_of_each([rules[at] for at in indices], list(map(step, moves.values())))
    strongest: dict[frozenset[str], int] = {}
    for at in kept:
        strongest.setdefault(activities_of(rules[indices[at]]), indices[at])
    return {at: moves[at] for at in strongest.values()}


def _by_block(blocks: Blocks, at: int) -> list[float | None]:
    counts = zip(blocks.trials[:, at].tolist(), blocks.failures[:, at].tolist(), strict=True)
    return [round(1 - failures / trials, 4) if trials else None for trials, failures in counts]


def _schema(time: pa.DataType) -> pa.Schema:
    columns = {
        "kind": pa.string(),
        "name": pa.string(),
        "change": pa.int64(),
        "traces_before": pa.int64(),
        "timestamp": time,
        "p_value": pa.float64(),
        "before": pa.float64(),
        "after": pa.float64(),
        "cut_short": pa.bool_(),
    }
    return pa.schema(columns)
