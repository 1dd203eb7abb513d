"""Whether 03/04/2024 has the day or the month first.

One date such as 30/12/2024 settles that for the dates that are spelled like it, and for no others:
a folder may hold 14.03.2024 from Berlin beside 03/04/2024 from Boston.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rconsql.logs.context import AmbiguousValueError, ReadContext
from rconsql.messages import shown
from rconsql.options.naming import option


class Dates(NamedTuple):
    """The dates of one column in one file that have the same mark between their numbers."""

    file: int
    mark: str
    has_am_or_pm: bool
    has_short_years: bool
    is_padded: bool | None
    """Whether March is 03. None if no number is below 10."""
    day_first: str | None
    month_first: str | None
    either: str | None
    """These three are examples of dates that fit only one order, or that read in two ways."""

    @property
    def own_order(self) -> str | None:
        if bool(self.day_first) == bool(self.month_first):
            return None
        return "day-first" if self.day_first else "month-first"

    def is_spelled_like(self, other: "Dates") -> bool:
        if self.mark != other.mark:
            return False
        return self.file == other.file or (
            (self.has_am_or_pm, self.has_short_years) == (other.has_am_or_pm, other.has_short_years)
            and {self.is_padded, other.is_padded} != {True, False}
        )


def settle_orders(
    context: ReadContext, column: str, groups: Sequence[Dates], of_timestamp: Sequence[Dates]
) -> dict[Dates, str]:
    """The order of each group for which it matters."""
    chosen = context.options.date_order
    groups = [each for each in groups if each.day_first or each.month_first or each.either]
    if chosen and all(each.own_order not in (None, chosen) for each in groups):
        return dict.fromkeys(groups, chosen)  # The option is wrong, which the bad rows will show.
    witnesses = [each for each in (*groups, *of_timestamp) if each.own_order]
    return {each: each.own_order or _order(context, column, each, witnesses) for each in groups}


def _order(context: ReadContext, column: str, dates: Dates, witnesses: Sequence[Dates]) -> str:
    """For dates that do not settle their own order. `witnesses` are dates that settle theirs."""
    chosen = context.options.date_order
    names = context.file_names
    either = " or ".join(option("date_order", order) for order in ("day-first", "month-first"))
    place = f"the column {column!r}" + (f" of {names[dates.file]!r}" if names else "")
    if dates.day_first and dates.month_first:
        if chosen:
            return chosen
        raise AmbiguousValueError(
            f"{context.source}: in {place}, {shown(dates.day_first)} has the day first and "
            f"{shown(dates.month_first)} the month. Mend the file, or choose with "
            f"{option('date_order')}."
        )
    alike = {each.own_order or "": each for each in witnesses if each.is_spelled_like(dates)}
    for each in witnesses:
        if (each.file, each.mark) == (dates.file, dates.mark):
            return each.own_order or ""
    if chosen:
        return chosen
    if len(alike) != 1:
        raise AmbiguousValueError(
            f"{context.source}: every date like {shown(dates.either)} in {place} "
            f"can have the day or the month first. Say which with {either}."
        )
    [(order, witness)] = alike.items()
    context.warn(
        f"dates such as {shown(dates.either)} in {names[dates.file]!r} are read as {order}, since "
        f"{names[witness.file]!r} has {shown(witness.day_first or witness.month_first)}. "
        f"Confirm or correct that with {either}.",
        topic="borrowed date order",
    )
    return order
