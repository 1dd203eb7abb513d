"""Which rules deserve the room in a chart: those that many cases speak for, not one."""

from itertools import pairwise
from math import log, sqrt
from statistics import median

from rconsql.present.charts.series import finite
from rconsql.present.table import Row

ENDS = ("confidence_low", "confidence_high")
SHARES = ("confidence", "event_confidence", "trace_confidence")
_Z = 1.96


def _trials(row: Row) -> float | None:
    """How many independent cases the row's confidence rests on, if any column tells."""
    share = finite(row.get("confidence"))
    ends = [end for name in ENDS if (end := finite(row.get(name))) is not None]
    if share is not None and (ends := [end for end in ends if abs(end - share) > 1e-9]):
        # Wilson's interval, solved for its number of trials.
        return _Z**2 * ends[0] * (1 - ends[0]) / (share - ends[0]) ** 2
    counts = (finite(row.get(name)) for name in ("activated_traces", "activations"))
    return next((count for count in counts if count is not None), None)


def best_case(row: Row, measure: str) -> float | None:
    """The most that a share may well be, given how few cases it rests on. None if nothing tells.

    So 0 of 1 gives 0.79, and ranks after 300 of 600, which gives 0.54.
    """
    share, trials = row[measure], _trials(row)
    if trials is None and share and row.get("support") and measure == "confidence":
        trials = row["support"] / share * row["traces"]  # At least so many cases activate it.
    if not trials:
        return None
    spread = _Z * sqrt(max(0, share * (1 - share)) / trials + (_Z / trials / 2) ** 2)
    return float((share + _Z**2 / trials / 2 + spread) / (1 + _Z**2 / trials))


def _surprise(shares: list[float], trials: list[float]) -> float:
    """The likelihood ratio of a share for each window to one for all, less what chance gives."""
    if not sum(trials):
        return 0
    mean = sum(share * n for share, n in zip(shares, trials, strict=True)) / sum(trials)
    ratio = sum(
        2 * n * seen * log(seen / expected)
        for share, n in zip(shares, trials, strict=True)
        for seen, expected in ((share, mean), (1 - share, 1 - mean))
        if seen > 0 and expected > 0
    )
    return max(0, ratio - (len(shares) - 1))


def _persistence(values: list[float | None], traces: list[int]) -> tuple[float, float]:
    """How far the values stray for two windows in a row against how much they jump, and then
    how far they stray at all. A rule with few cases jumps as far as it strays."""
    usual = median([value for value in values if value is not None] or [0])
    gaps = [0 if value is None else value - usual for value in values]
    padded = [0, *gaps, 0]
    lasting = sum(median(padded[at : at + 3]) ** 2 for at in range(len(gaps)))
    jumps = sum((after - before) ** 2 for before, after in pairwise(gaps))
    jumps += sum(1 / max(1, cases) ** 2 for cases in traces)  # What one case a window could do.
    return lasting / jumps, sum(gap**2 for gap in gaps)


def movement(rows: list[Row], measure: str) -> tuple[float, float]:
    """How surely the measure moves between these windows. It only serves to rank rules."""
    values = [finite(row[measure]) for row in rows]
    defined = [row for row, value in zip(rows, values, strict=True) if value is not None]
    trials = [n for row in defined if (n := _trials(row)) is not None]
    if measure in SHARES and defined and len(trials) == len(defined):
        return _surprise([row[measure] for row in defined], trials), 0
    return _persistence(values, [row["traces"] for row in rows])
