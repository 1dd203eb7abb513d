"""Which attributes are searched, and why the others are left out."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from rconsql.opening.binding import column_named
from rconsql.opening.log import Log
from rconsql.options.naming import option

FEWEST_CASES = 5
"""A condition that fewer cases meet, or fail to meet, is not tested."""
_MOST_ATTRIBUTES = 100
_MOST_LATE_SHARE = 0.1
"""Real logs have a few cases with their events out of order, which should cost no attribute."""
_NAME_OF_A_CODE = re.compile(r"(?i:(^|[\W_])(id|key|no|nr|code|resource|user))$|[a-z]I[dD]$")

LATE = "first set after the activation"
_UNIQUE = "an id or free text"
_CONSTANT = "nearly all cases start with one value"
_BY_KIND = {"time": "holds times", "other": "holds neither text nor numbers"}


class Bucket(NamedTuple):
    """A row of the statement `profiles`: the cases with one value, or with a range of values."""

    number: int
    values: int
    text: str | None
    lowest: float
    highest: float
    cases: int
    failing: int
    late: int


class Profile(NamedTuple):
    name: str
    kind: str | None
    buckets: list[Bucket]
    """The buckets of the cases that have a value."""
    missing: list[Bucket]
    """The bucket of the cases without a value, if there are any."""

    @property
    def has_texts(self) -> bool:
        """Otherwise its buckets are ranges of numbers, whatever the column's `kind`."""
        return any(each.text is not None for each in self.buckets)


def columns_to_search(log: Log, named: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The columns, and the reason for each that its type rules out."""
    table = log.population.table
    kinds = table.columns or {}
    roles = (table.case, table.activity, table.timestamp, *table.order)
    columns = [column_named(name, table, option("attributes"), log.title) for name in named]
    columns = columns or [column for column in kinds if column not in roles]
    left_out = {c: _BY_KIND[kinds[c]] for c in columns if kinds[c] in _BY_KIND}
    left_out |= {c: "holds very long texts" for c in columns if c in table.held_once}
    usable = [column for column in dict.fromkeys(columns) if column not in left_out]
    left_out |= dict.fromkeys(usable[_MOST_ATTRIBUTES:], f"beyond the first {_MOST_ATTRIBUTES}")
    return usable[:_MOST_ATTRIBUTES], left_out


def codes_among(log: Log, columns: Sequence[str]) -> list[str]:
    """The columns whose names say that their numbers have no order, as `customer_id` does."""
    named = filter(_NAME_OF_A_CODE.search, columns)
    return [column for column in named if log.population.kind(column) != "boolean"]


def read_profiles(log: Log, columns: Sequence[str], rows: pa.Table) -> list[Profile]:
    """One for each column, and a last one in which all cases are missing."""
    profiles = [Profile(name, log.population.kind(name), [], []) for name in (*columns, "")]
    for attribute, *fields in zip(*(column.to_pylist() for column in rows.columns), strict=True):
        bucket, profile = Bucket(*fields), profiles[int(attribute) - 1]
        (profile.buckets if bucket.number else profile.missing).append(bucket)
    return profiles


def reason_to_leave_out(profile: Profile, is_named: bool) -> str | None:
    """An attribute that the user has named is searched wherever that is possible."""
    buckets, everything = profile.buckets, [*profile.buckets, *profile.missing]
    if not is_named and _is_late(buckets):
        return LATE
    is_rare = all(each.cases < FEWEST_CASES or each.values > 1 for each in buckets)
    if profile.has_texts and is_rare and len(buckets) >= FEWEST_CASES:
        return _UNIQUE
    if not profile.has_texts and not is_named and _is_numbering(buckets):
        return _UNIQUE
    commonest = max((each.cases for each in everything if each.values == 1), default=0)
    return _CONSTANT if sum(each.cases for each in everything) - commonest < FEWEST_CASES else None


def _is_late(buckets: Sequence[Bucket]) -> bool:
    """Whether its values often come late, or one of them mostly does, as 'reminded' might."""
    if any(each.late >= FEWEST_CASES and 2 * each.late > each.cases for each in buckets):
        return True
    return sum(b.late for b in buckets) > _MOST_LATE_SHARE * sum(b.cases for b in buckets)


def _is_numbering(buckets: Sequence[Bucket]) -> bool:
    """Whether it numbers the cases. A threshold on it would only tell old cases from new ones."""
    cases, values = sum(each.cases for each in buckets), sum(each.values for each in buckets)
    if cases < FEWEST_CASES or not all(float(each.highest).is_integer() for each in buckets):
        return False
    # Amounts that lie so close together would have repeated about this often by chance.
    repeats = cases**2 / (2 * (buckets[-1].highest - buckets[0].lowest + 1))
    return values == cases and repeats > 10
