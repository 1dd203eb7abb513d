"""The Declare templates. Each is one record in FAMILIES, and every command reads it from there."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logic.formulas import END, FALSE, START, AtLeast, Bound, Formula, Search, apply

Halves = tuple[Formula, Formula]
"""An activator and a target."""


def _not(f: Formula) -> Formula:
    return apply("!", f)


def _at_least(n: int, a: Formula) -> Formula:
    return apply("F", a) if n == 1 else AtLeast(n, a)


def _at_most(n: int, a: Formula) -> Formula:
    if n == 1:
        return apply("&", _not(apply("X", apply("F", a))), _not(apply("Y", apply("O", a))))
    return _not(AtLeast(n, a, elsewhere=True)) if n else FALSE


class _Kind(NamedTuple):
    target: Callable[[Formula, Formula, Bound | None], Formula]
    weaker: str | None = None
    """The next weaker demand, which is met wherever this one is."""


# What an activating event `own` can demand of an event `other`, within a time bound. "In turn"
# means with no further `own` between the two.
_DEMANDS = {
    "anywhere": _Kind(
        lambda own, other, t: apply("|", apply("F", other, bound=t), apply("O", other, bound=t))
    ),
    "later": _Kind(lambda own, other, t: apply("F", other, bound=t), "anywhere"),
    "later in turn": _Kind(lambda own, other, t: Search(True, _not(own), other, t), "later"),
    "next": _Kind(lambda own, other, t: apply("X", other, bound=t), "later in turn"),
    "earlier": _Kind(lambda own, other, t: apply("O", other, bound=t), "anywhere"),
    "earlier in turn": _Kind(lambda own, other, t: Search(False, _not(own), other, t), "earlier"),
    "previous": _Kind(lambda own, other, t: apply("Y", other, bound=t), "earlier in turn"),
}


class Relation(NamedTuple):
    """What each a demands of b, and each b of a: a key of _DEMANDS, perhaps after "not "."""

    of_a: str | None
    of_b: str | None
    standard: bool = False
    """Whether `discover` mines it by default."""


@dataclass(frozen=True)
class WholeTrace:
    """A template that looks at the trace as a whole."""

    halves: Callable[..., Halves]
    """From the count, and from one parameter or two."""
    _: KW_ONLY
    standard: bool = False
    once: str | None = None
    """If it takes a count, as in AtLeast2: its name for the count 1."""
    symmetric: bool = False
    """Whether its two parameters can change places."""
    implies: tuple[str, ...] = ()
    """Whole-trace templates that `discover` may drop beside it. {n} stands for its count.

    Each must have the same activator, and be violated only where this one is.
    """
    follows_from: str | None = None
    """A template that implies this one, whichever of the parameters it is given."""
    negates: str | None = None
    """A template that holds in just the traces in which this one does not."""


FAMILIES: dict[str, Relation | WholeTrace] = {
    "Init": WholeTrace(lambda n, a: (START, a), standard=True, implies=("AtLeast1",)),
    "End": WholeTrace(
        lambda n, a: (START, apply("F", apply("&", a, END))), standard=True, implies=("AtLeast1",)
    ),
    "AtLeast": WholeTrace(
        lambda n, a: (START, _at_least(n, a)),
        standard=True,
        once="Participation",
        implies=("AtLeast1",),
    ),
    "AtMost": WholeTrace(lambda n, a: (a, _at_most(n, a)), standard=True, once="AtMostOne"),
    "Absence": WholeTrace(
        lambda n, a: (START, _not(apply("F", a))), standard=True, negates="Participation"
    ),
    "RespondedExistence": Relation("anywhere", None, standard=True),
    "Response": Relation("later", None, standard=True),
    "AlternateResponse": Relation("later in turn", None, standard=True),
    "ChainResponse": Relation("next", None, standard=True),
    "Precedence": Relation(None, "earlier", standard=True),
    "AlternatePrecedence": Relation(None, "earlier in turn", standard=True),
    "ChainPrecedence": Relation(None, "previous", standard=True),
    "CoExistence": Relation("anywhere", "anywhere", standard=True),
    "Succession": Relation("later", "earlier", standard=True),
    "AlternateSuccession": Relation("later in turn", "earlier in turn", standard=True),
    "ChainSuccession": Relation("next", "previous", standard=True),
    "NotCoExistence": Relation("not anywhere", "not anywhere", standard=True),
    "NotSuccession": Relation("not later", "not earlier", standard=True),
    "Exactly": WholeTrace(
        lambda n, a: (START, apply("&", _at_least(n, a), _not(_at_least(n + 1, a)))),
        once="ExactlyOne",
        implies=("AtLeast1", "AtLeast{n}"),
    ),
    "Choice": WholeTrace(
        lambda n, a, b: (START, apply("|", apply("F", a), apply("F", b))),
        symmetric=True,
        follows_from="AtLeast1",
    ),
    "ExclusiveChoice": WholeTrace(
        lambda n, a, b: (START, _not(apply("<->", apply("F", a), apply("F", b)))),
        symmetric=True,
        implies=("Choice",),
    ),
    "NotRespondedExistence": Relation("not anywhere", None),
    "NotResponse": Relation("not later", None),
    "NotChainResponse": Relation("not next", None),
    "NotPrecedence": Relation(None, "not earlier"),
    "NotChainPrecedence": Relation(None, "not previous"),
    "NotChainSuccession": Relation("not next", "not previous"),
}

QUALIFIERS = ("Not", "Absence", "Init", "End", "Alternate", "Chain", "Succession", "CoExistence")
"""Words that make a name say more, or say it the other way round. A plain name has few of them."""

RELATIONS = {name: (f.of_a, f.of_b) for name, f in FAMILIES.items() if isinstance(f, Relation)}
WHOLE_TRACE = {name: f for name, f in FAMILIES.items() if isinstance(f, WholeTrace)}
COUNTED = {name: f.once for name, f in WHOLE_TRACE.items() if f.once}


def _negates_or_joins_others(family: Relation | WholeTrace) -> bool:
    if isinstance(family, WholeTrace):
        return family.negates is not None
    demands = [kind for kind in (family.of_a, family.of_b) if kind]
    return len(demands) > 1 or demands[0].startswith("not ")


_LISTED = {COUNTED.get(name, name): family for name, family in FAMILIES.items()}
ALL = tuple(_LISTED)
"""Every template that needs no count."""
STANDARD = tuple(name for name in ALL if _LISTED[name].standard)
"""The templates that Janus mines."""
BASIC = tuple(name for name in STANDARD if not _negates_or_joins_others(_LISTED[name]))
"""The other standard ones follow from these, as Succession does from Response and Precedence."""


@dataclass(frozen=True, slots=True)
class Template:
    """`name` is the alias that the user chose; `family` and `count` say what it means."""

    name: str
    family: str
    count: int = 0

    @property
    def arity(self) -> int:
        if self.family in RELATIONS:
            return 2
        return WHOLE_TRACE[self.family].halves.__code__.co_argcount - 1


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


_NAMED = {
    _fold(name): Template(name, family, 1 if family in COUNTED else 0)
    for name, family in (*zip(ALL, FAMILIES, strict=True), ("Existence", "AtLeast"))
}
_NUMBERED = {name.lower(): name for name in (*COUNTED, "Existence", "Absence")}


@lru_cache(maxsize=1024)
def find_template(name: str) -> Template:
    """The template of this name, whatever its case, spaces, hyphens and underscores."""
    folded = _fold(name)
    if folded in _NAMED:
        return _NAMED[folded]
    numbered = re.fullmatch(r"([a-z]+)([0-9]{1,9})", folded)
    if numbered and numbered[1] in _NUMBERED:
        stem, count = _NUMBERED[numbered[1]], int(numbered[2])
        if stem == "Absence" and count == 1:
            return Template("Absence1", "Absence")
        if stem == "Absence" and count > 1:
            return Template(f"Absence{count}", "AtMost", count - 1)
        if stem == "AtMost" or (stem != "Absence" and count > 0):
            return Template(f"{stem}{count}", "AtLeast" if stem == "Existence" else stem, count)
    known = [template.name for template in _NAMED.values()] + [f"{stem}2" for stem in COUNTED]
    raise RconsqlError(
        f"unknown template {name[:80]!r}.{did_you_mean(folded, known)} "
        "`rconsql templates` lists them all."
    )


def activating_index(family: str) -> int:
    """Which parameter `A.` speaks of: b in the Precedence family, else a."""
    return int(family in RELATIONS and RELATIONS[family][0] is None)


def demand(kind: str, own: Formula, other: Formula, bound: Bound | None) -> Formula:
    target = _DEMANDS[kind.removeprefix("not ")].target(own, other, bound)
    return _not(target) if kind.startswith("not ") else target


@cache
def implied_demands(kind: str) -> frozenset[str]:
    """The demand and all weaker ones. A negation turns the order round."""
    if kind.startswith("not "):
        negated = kind.removeprefix("not ")
        return frozenset(f"not {each}" for each in _DEMANDS if negated in implied_demands(each))
    weaker = _DEMANDS[kind].weaker
    return frozenset([kind]) | implied_demands(weaker) if weaker else frozenset([kind])


def both(first: Halves, second: Halves) -> Halves:
    """One rule for a relation in which a and b each make a demand."""
    activator = apply("|", first[0], second[0])
    return activator, apply("&", activator, apply("->", *first), apply("->", *second))
