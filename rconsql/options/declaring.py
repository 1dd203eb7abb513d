"""Declaring options, and checking their values before any work is done."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.options.naming import flag_of, option

Names = str | Iterable[str] | None


class Range(NamedTuple):
    least: float
    most: float
    refusal: str
    """What follows the option's name in the error, with {} for the value."""


COUNT = Range(1, 2**31 - 1, "cannot be {}. Give a whole number from 1.")
SHARE = Range(0, 1, "cannot be {}. Give a share from 0 to 1, such as 0.95.")
_ANY_NUMBER = Range(-float("inf"), float("inf"), "cannot be {}. Give a number of its type.")


@dataclass(frozen=True)
class Option:
    """What the type does not say about an option."""

    description: str
    """It names another option as in `$closed_by`."""
    metavar: str | None = None
    """What stands for the value in `--help`."""
    _: KW_ONLY
    within: Range = _ANY_NUMBER
    group: str = "Options"
    """Its heading in `--help`."""
    name: str | None = None
    """What users call it, if that is not the name of its field."""
    short_flag: str | None = None
    is_argument: bool = False
    """Whether the command line takes it by its place, as LOG, and not by a flag."""
    repeats: bool = False
    """Whether the flag may be given several times."""
    commas: bool = False
    """Whether the text "a,b" stands for the list of a and b."""
    checked: bool = True
    """False where the code that uses the value takes more than the type says, and checks it."""
    watched: bool = True
    """Whether --incremental refuses to refresh a table that was made with another value."""


class Parameter(NamedTuple):
    """An option with its field, its type and its default."""

    field: str
    type: Any
    option: Option
    default: Any

    @property
    def name(self) -> str:
        return self.option.name or self.field

    @property
    def flag(self) -> str:
        return flag_of(self.name, self.default)

    @property
    def is_required(self) -> bool:
        return self.default is MISSING

    @property
    def value_types(self) -> tuple[Any, ...]:
        """The alternatives of its type, but for None."""
        is_union = get_origin(self.type) in (Union, UnionType)
        members = get_args(self.type) if is_union else (self.type,)
        return tuple(member for member in members if member is not NoneType)

    @property
    def choices(self) -> tuple[str, ...]:
        literals = (each for each in self.value_types if get_origin(each) is Literal)
        return tuple(choice for literal in literals for choice in get_args(literal))

    def checked(self, value: Any, place: str | None = None) -> Any:
        """The value, with a collection of names as a tuple. `place` stands for it in an error."""
        types, within = self.value_types, self.option.within
        if not self.option.checked or (value is None and NoneType in get_args(self.type)):
            return value
        if Iterable[str] in types:
            return self._names(value, place)
        if self.choices and not (isinstance(value, str) and value in self.choices):
            choices = ", ".join(map(repr, self.choices))
            raise self._refusal(f"cannot be {value!r}. Choose one of {choices}.", place)
        if types in ((int,), (float,)):
            is_number = isinstance(value, Integral if types == (int,) else Real)
            if not (is_number and within.least <= value <= within.most):
                raise self._refusal(within.refusal.format(repr(value)), place)
            return types[0](value)
        if types == (str,) and not isinstance(value, str):
            kind = type(value).__name__
            raise self._refusal(f"cannot be of the type {kind}. Give it text.", place)
        return value

    def _names(self, value: Any, place: str | None) -> Any:
        if isinstance(value, str):
            return listed(value) if self.option.commas else value
        if isinstance(value, Mapping) and Mapping[str, str] in self.value_types:
            return value
        items = tuple(value) if isinstance(value, Iterable) else (value,)
        if not all(isinstance(item, str) for item in items):
            raise self._refusal("holds more than text. Give text, or a list of it.", place)
        return tuple(map(str, items))

    def _refusal(self, cause: str, place: str | None) -> RconsqlError:
        return RconsqlError(f"{place or option(self.field)} {cause}")


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Frozen:
    def __init_subclass__(cls) -> None:
        # A generated repr would show the password in --db.
        dataclass(frozen=True, kw_only=True, repr=False)(cls)


class Options(_Frozen):
    """Each subclass is a frozen dataclass. A field that has no `Option` is not offered to users."""

    positional: ClassVar[tuple[str, ...]] = ()
    """The fields that Python may give without their names, in order."""


Some = TypeVar("Some", bound=Options)


def parameters_of(options: type[Options]) -> dict[str, Parameter]:
    """By the names that users know: the positional ones, the class's own, then inherited ones."""
    by_field = {each.name: each for each in fields(options)}
    inherited = (name for cls in options.__mro__ for name in vars(cls).get("__annotations__", ()))
    found = {}
    for name in (*options.positional, *inherited):
        if (field := by_field.get(name)) and get_origin(field.type) is Annotated:
            value_type, declared = get_args(field.type)
            parameter = Parameter(name, value_type, declared, field.default)
            found[parameter.name] = parameter
    return found


def parse(options: type[Some], given: Mapping[str, Any]) -> Some:
    """The one way from what a user gave, in a shell or in Python, to checked options."""
    parameters = parameters_of(options)
    for name in given:
        if name not in parameters:
            raise RconsqlError(
                f"unknown argument {name!r}.{did_you_mean(name, parameters)} "
                "help() on the function lists them."
            )
    return options(**{parameters[n].field: parameters[n].checked(given[n]) for n in given})


def texts(given: Names) -> tuple[str, ...]:
    """None, one text or a collection of texts, as a tuple."""
    if given is None:
        return ()
    return (given,) if isinstance(given, str) else tuple(given)


def listed(given: Names) -> tuple[str, ...]:
    """As `texts`, but one text is split at its commas."""
    if isinstance(given, str):
        return tuple(item.strip() for item in given.split(",") if item.strip())
    return texts(given)
