"""P-values, and their correction for the number of tests."""

from collections.abc import Sequence
from math import erfc, sqrt


def normal_tail(z: float) -> float:
    """The chance that a standard normal value exceeds z. A two-sided p-value is twice that."""
    return erfc(z / sqrt(2)) / 2


def q_values(p_values: Sequence[float], tests: int | None = None) -> list[float]:
    """Benjamini and Hochberg's correction, in the order given.

    Of the findings with a q-value up to 0.05, at most 5% are expected to be chance. `tests` is the
    number of all tests, if only the best of them are given.
    """
    tests = max(tests or 0, len(p_values))
    ranked = sorted(range(len(p_values)), key=p_values.__getitem__)
    corrected, least = [1.0] * len(p_values), 1.0
    for rank in range(len(ranked), 0, -1):
        index = ranked[rank - 1]
        corrected[index] = least = min(least, p_values[index] * tests / rank)
    return corrected
