"""The keyword arguments that every function with a log takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypedDict

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logic.conditions import Expression, is_correlation
from rconsql.logs.options import ReadOptions

Names = str | Sequence[str] | None


class FileOptions(TypedDict, total=False):
    """How to read the log, but for the case column. Each is a flag too: see docs/logs.md."""

    activity: str | None
    timestamp: str | None
    order: Names
    classifier: str | None
    lifecycle: str | None
    log_format: str | None
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    date_order: str | None
    timestamp_format: str | None
    decimal: str | None
    drop_bad_rows: bool
    memory_limit: str | None


class LoadOptions(FileOptions, total=False):
    case: str | None


class SourceOptions(FileOptions, total=False):
    db: object
    """A DuckDB file, a postgresql:// or sc:// URL, or a connection or Spark session."""
    where: str | None
    """A condition on attributes that selects cases."""


class LogOptions(SourceOptions, total=False):
    case: str | None


def check_keywords(options: Mapping[str, Any], allowed: Iterable[str]) -> None:
    for key in options.keys() - set(allowed):
        raise RconsqlError(
            f"unknown argument {key!r}.{did_you_mean(key, allowed)} docs/python.md lists them."
        )


def listed(names: Names) -> tuple[str, ...]:
    """The names, given as a sequence or between commas."""
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(",") if name.strip())
    return tuple(names or ())


def read_options(options: Mapping[str, Any]) -> ReadOptions:
    given = {
        field.name: options[field.name] for field in fields(ReadOptions) if field.name in options
    }
    given["order"] = listed(options.get("order"))
    return ReadOptions(**given)


def check_choice(flag: str, value: object, choices: Iterable[str]) -> None:
    if value not in list(choices):
        raise RconsqlError(f"{flag} cannot be {value!r}. Choose one of {', '.join(choices)}.")


def check_share(flag: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, int | float) and 0 <= value <= 1):
        raise RconsqlError(f"{flag} cannot be {value!r}. Give a share from 0 to 1, such as 0.95.")


def check_count(flag: str, value: int | None) -> None:
    if value is not None and not (isinstance(value, int) and 0 < value < 2**31):
        raise RconsqlError(f"{flag} cannot be {value!r}. Give a whole number from 1.")


def reaches(value: float | None, threshold: float) -> bool:
    """Thresholds are inclusive, and rounding in the last digits must not decide."""
    return value is not None and value >= threshold - 1e-13


def is_conjunction(spec_target: str) -> bool:
    check_choice("--spec-target", spec_target, ("conjunction", "implication"))
    return spec_target == "conjunction"


def grouping(by: Names) -> tuple[str, ...]:
    return tuple(dict.fromkeys((by,) if isinstance(by, str) else by or ()))


def selection(where: str | None) -> Expression | None:
    if where is None:
        return None
    from rconsql.logic.parsing import parse_condition

    condition = parse_condition(where, "--where")
    if is_correlation(condition):
        raise RconsqlError(
            "--where looks at one case, so it has no activating event. Drop A., same and different."
        )
    return condition
