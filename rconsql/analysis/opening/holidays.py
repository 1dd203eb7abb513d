"""The option --holidays: a file with one date a line, or a country."""

import os
import re
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from rconsql.compiler.events.calendar import Holidays
from rconsql.decoding import read_text
from rconsql.errors import RconsqlError, missing_extra
from rconsql.phrases import shown

_COUNTRY = re.compile(r"([A-Za-z]{2,3})(?:-(\w+))?")
# A name may follow the date, and a spreadsheet may add quotes and a time of 00:00.
_LINE = re.compile(
    r"""["']?(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]00:00(?::00(?:\.0+)?)?)?["']?(?:[\s,;#](.*))?"""
)
_ANOTHER_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d")


def read_holidays(source: object, years: range) -> Holidays | None:
    """The dates of a file or a list, or those of a country in these years."""
    if not isinstance(source, str | os.PathLike):
        return _of_list(source)
    name = os.fspath(source)
    if os.path.exists(name) and not os.path.isdir(name):
        return _of_file(name)
    if isinstance(source, str) and _COUNTRY.fullmatch(name):
        return country_holidays(name, years)
    raise RconsqlError(
        f"--holidays {name!r} is neither a file nor a country's code. Give a file with one date a "
        "line, or a code such as NL or DE-BY."
    )


def _of_list(given: object) -> Holidays | None:
    days = list(given) if isinstance(given, Iterable) else [given]
    for day in days:
        if not isinstance(day, date | str):
            raise RconsqlError(f"--holidays cannot take {day!r}. Give dates, a file or a country.")
    return _listing({_date("--holidays", str(day)) for day in days}) if days else None


def _listing(dates: set[date]) -> Holidays:
    return Holidays(tuple(sorted(dates)), range(min(dates).year, max(dates).year + 1))


def _of_file(name: str) -> Holidays:
    lines = enumerate(map(str.strip, _text(name).split("\n")), 1)
    filled = [(n, line) for n, line in lines if line.strip(',;"\t') and not line.startswith("#")]
    has_heading = bool(filled) and not any(map(str.isdigit, filled[0][1]))
    dates = {_date(f"{name}, line {n}", line) for n, line in filled[has_heading:]}
    if not dates:
        raise RconsqlError(f"{name} has no dates. Write one holiday a line, such as 2024-12-25.")
    return _listing(dates)


def _text(name: str) -> str:
    try:
        return read_text(Path(name), "file", 10**7, "")
    except RconsqlError:
        raise RconsqlError(
            f"--holidays {name}: cannot read it as text. Save it as UTF-8 text or CSV, with one "
            "date a line, where you may read it."
        ) from None


def _date(place: str, line: str) -> date:
    match, cause = _LINE.fullmatch(line), "is no date with the year first"
    if match and _ANOTHER_DATE.search(match[4] or ""):
        cause = "has several dates"
    elif match:
        try:
            return date(*map(int, match.groups()[:3]))
        except ValueError:
            cause = "is not in the calendar"
    raise RconsqlError(
        f"{place}: {shown(line)} {cause}. Write one holiday a line, such as 2024-12-25."
    )


def country_holidays(code: str, years: range) -> Holidays:
    """The public holidays of a country such as NL, or of a part of one such as DE-BY."""
    try:
        import holidays
    except ImportError:
        raise missing_extra(f"--holidays {code}, as a country,", "holidays") from None
    country, _, part = code.upper().partition("-")
    try:
        whole = holidays.country_holidays(country)
    except NotImplementedError:
        raise RconsqlError(
            f"--holidays {code!r} is no file and no known country. Give an ISO 3166 code such as "
            "NL or DE-BY, or a file with one date a line."
        ) from None
    parts = {each.upper(): each for each in whole.subdivisions}
    if part and part not in parts:
        others = f"one of its parts: {', '.join(parts)}" if parts else "a file"
        raise RconsqlError(
            f"--holidays {code!r}: {country} has no part {part!r}. Give {country} alone, "
            f"or {others}."
        )
    first = min(max(years.start, whole.start_year), whole.end_year)
    known = range(first, max(min(years[-1], whole.end_year), first) + 1)
    dates = holidays.country_holidays(country, subdiv=parts.get(part), years=known)
    return Holidays(tuple(sorted(dates)), known, code)
