"""The conditions on one attribute: each common value, and round thresholds of a number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from itertools import pairwise
from math import isfinite, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rconsql.commands.causes.attributes import FEWEST_CASES, Bucket, Profile
from rconsql.compiler.events.numbers import HUGE
from rconsql.logic.conditions import Attribute, Expression, Scalar, Value, operation

MOST_TEXTS = 200
MOST_RANGES = 40
_NEARBY_STEPS = (-8, -1, 1, 8)
_MOST_NEGATED = 8
_MISSING = "IS NULL"


@dataclass(frozen=True)
class Split:
    """Sorts the cases into levels by one attribute.

    With the thresholds 10 and 20, level 1 is up to 10, level 2 up to 20, and level 3 above.
    With two values, they are levels 1 and 2, and level 3 is any other. Level 0 is no value.
    """

    attribute: str
    marks: tuple[Scalar, ...]
    is_ordered: bool
    has_missing: bool
    """Whether having no value is a condition worth testing."""

    @property
    def levels(self) -> list[Expression]:
        """From level 1 on. The first that holds counts."""
        operator = "<=" if self.is_ordered else "="
        marked = [Atom(self, operator, at).expression for at in range(len(self.marks))]
        return [*marked, operation("NOT", Atom(self, _MISSING).expression)]

    @cached_property
    def atoms(self) -> list["Atom"]:
        operators = [">", "<="] if self.is_ordered else ["="]
        # Of two values, "not the one" is the other. Of many, it says next to nothing.
        is_few = not self.is_ordered and 2 < len(self.marks) <= _MOST_NEGATED
        if is_few and isinstance(self.marks[0], str):
            operators.append("!=")
        atoms = [Atom(self, each, at) for each in operators for at in range(len(self.marks))]
        return atoms + ([Atom(self, _MISSING)] if self.has_missing else [])

    @cached_property
    def members(self) -> NDArray[np.float64]:
        """A row for each atom and a column for each level, with 1 where the atom holds."""
        place = np.arange(-1, len(self.marks) + 1)
        rows = []
        for _, operator, at in self.atoms:
            holds = {">": place > at, "<=": place <= at, "=": place == at, "!=": place != at}
            rows.append(place < 0 if operator == _MISSING else holds[operator] & (place >= 0))
        return np.array(rows, dtype=float)


class Atom(NamedTuple):
    """A condition on one attribute."""

    split: Split
    operator: str
    mark: int = 0

    @property
    def expression(self) -> Expression:
        values = [] if self.operator == _MISSING else [Value(self.split.marks[self.mark])]
        return operation(self.operator, Attribute(self.split.attribute), *values)

    @property
    def idea(self) -> tuple[str, int]:
        """What it shares with the atoms that differ from it only by their threshold."""
        return self.operator, 0 if self.split.is_ordered else self.mark

    def nearby(self) -> list["Atom"]:
        """The same with a few lower and higher thresholds."""
        if not self.split.is_ordered or self.operator == _MISSING:
            return []
        marks = (self.mark + step for step in _NEARBY_STEPS)
        return [self._replace(mark=at) for at in marks if 0 <= at < len(self.split.marks)]


def splits_of(profile: Profile) -> list[Split]:
    """A number can have two, because it may be an amount or a code."""
    name, buckets = profile.name, profile.buckets
    has_missing = any(each.cases >= FEWEST_CASES for each in profile.missing)
    common = [each for each in buckets if each.values == 1 and each.cases >= FEWEST_CASES]
    values: list[Scalar]
    if profile.has_texts:
        # A line break or a control character could not be pasted into --where.
        values = [each.text for each in common if each.text is not None and each.text.isprintable()]
        if profile.kind == "number":
            values = [_code(each) for each in map(str, values) if isfinite(float(each))]
    elif profile.kind == "boolean":
        values = [bool(each.lowest) for each in common]
    else:
        numbers = dict.fromkeys(each.lowest for each in common)
        values = [_plain(each) for each in numbers if abs(each) < HUGE]
        if len(buckets) > 2:
            ordered = Split(name, tuple(dict.fromkeys(_thresholds(buckets))), True, has_missing)
            codes = Split(name, tuple(values), False, False)
            return [split for split in (ordered, codes) if split.marks]
    return [Split(name, tuple(values), False, has_missing)] if values or has_missing else []


def _thresholds(buckets: Sequence[Bucket]) -> Iterator[int | float]:
    """About one for each bucket. People set limits at round numbers, so those are preferred."""
    for below, above in pairwise(buckets):
        end = above.lowest if 1 in (below.values, above.values) else above.highest
        if isfinite(end) and abs(below.highest) < HUGE:
            yield roundest(below.highest, end)


def roundest(start: float, end: float) -> int | float:
    """The number with the fewest digits from `start` up to, but without, `end`.

    >>> roundest(688.2, 713.9), roundest(0.231, 0.26), roundest(-3, 4)
    (700, 0.25, 0)
    """
    low, high = Decimal(repr(start)), Decimal(repr(end))
    for power in range(max(low.adjusted(), high.adjusted()) + 1, low.adjusted() - 17, -1):
        for step in (Decimal(10) ** power, Decimal(10) ** power / 2):
            if (number := (low / step).to_integral_value(ROUND_CEILING) * step) < high:
                return _plain(float(number))
    return _plain(start)


def _code(text: str) -> int | float:
    """An integer keeps all its digits. Engines spell other numbers in their own ways."""
    return int(text) if text.lstrip("-").isdigit() else _plain(float(text))


def _plain(number: float) -> int | float:
    return int(number) if float(number).is_integer() else number


def promise(profile: Profile) -> float:
    """How much more its buckets differ in their violations than chance would have them."""
    buckets = [*profile.buckets, *profile.missing]
    share = sum(each.failing for each in buckets) / sum(each.cases for each in buckets)
    squares = sum((each.failing - share * each.cases) ** 2 / each.cases for each in buckets)
    return (squares / (share * (1 - share)) - len(buckets) + 1) / sqrt(len(buckets))
