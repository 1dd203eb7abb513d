"""Conditions that the log cannot meet, since a text, a value or the right type is missing."""

from collections import defaultdict
from collections.abc import Iterator, Set
from typing import NamedTuple

from rconsql.compiler.statements import checks
from rconsql.compiler.statements.checks import Probe, TextOfKind
from rconsql.errors import warn
from rconsql.logic.conditions import (
    Attribute,
    Derived,
    Expression,
    Operation,
    TimePart,
    Value,
    all_of,
    attributes_in,
    is_correlation,
    leaves_in,
    operation,
    passed_on,
    totals_in,
)
from rconsql.logic.printing import condition_text
from rconsql.messages import listing, shown
from rconsql.opening.binding import USES, bind_blindly, fitting_text, misfit
from rconsql.opening.checks.wording import MOST_WARNINGS, nearest, spelled, warn_of_some
from rconsql.opening.log import Log
from rconsql.opening.needs import Needs
from rconsql.options.naming import option

_CONNECTIVES = ("AND", "OR", "NOT")
_TEXT_KINDS = ("text", "other")
# Beyond so many texts for one attribute, a scan with one IN is cheaper than a probe for each.
_MOST_PROBED_TEXTS = 30
_MOST_SEARCHED = 10_000


class _Doubt(NamedTuple):
    """A part of a condition, which is at fault unless each of the probes holds at some event."""

    part: Operation
    place: str
    probes: list[Expression]


def parts_of(condition: Expression) -> Iterator[Operation]:
    """Each comparison and connective, the inner ones first."""
    if isinstance(condition, Operation):
        if condition.operator in _CONNECTIVES:
            for operand in condition.operands:
                yield from parts_of(operand)
        else:
            for total in totals_in(condition):
                yield from parts_of(total.where) if total.where else ()
        yield condition


def _texts(part: Operation) -> Iterator[tuple[str, str]]:
    """(attribute, text) for each text that the part tests an attribute for."""
    if part.operator in ("=", "!=", "IN"):
        left, *rest = part.operands
        for right in rest:
            for one, other in ((left, right), (right, left)):
                if isinstance(other, Value) and isinstance(other.value, str):
                    yield from ((name, other.value) for name in passed_on(one))


def _names(expression: Expression) -> list[str]:
    return list(dict.fromkeys(attribute.name for attribute in attributes_in(expression)))


def _equals(name: str, text: str) -> Expression:
    return operation("=", Attribute(name), Value(text))


def _present(*names: str) -> Expression:
    return all_of([operation("NOT", operation("IS NULL", Attribute(name))) for name in names])


def _known(test: Expression) -> Expression:
    """True where the test is true or false, and not where a missing value leaves it open."""
    return operation("OR", test, operation("NOT", test))


def _needs_its_attributes(expression: Expression) -> bool:
    """Whether one event's missing values leave it unknown. Derived values are not probed."""
    if isinstance(expression, Operation):
        operands = expression.operands
        return expression.operator != "COALESCE" and all(map(_needs_its_attributes, operands))
    return not isinstance(expression, Derived)


def _probes(part: Operation) -> list[Expression]:
    if part.operator in ("OR", "NOT", "IS NULL") or not _names(part):
        return []
    if part.operator == "AND":
        # {x > 1 AND y > 1} is false at some events, but never true if x and y never meet.
        plain = [o for o in part.operands if _needs_its_attributes(o) and not is_correlation(o)]
        return [all_of([_known(each) for each in plain])] if len(plain) > 1 else []
    if not _needs_its_attributes(part):
        times = (leaf.time for leaf in leaves_in(part) if isinstance(leaf, TimePart))
        return [_present(time.name) for time in times if type(time) is Attribute]
    if not is_correlation(part):
        return [_known(part)]
    # The two events are not paired yet, so each side only has to find its values somewhere.
    sides = defaultdict(list)
    for attribute in dict.fromkeys(attributes_in(part)):
        sides[attribute.of_activation].append(attribute.name)
    return [_present(*names) for names in sides.values()]


class ConditionChecks:
    """Asks the survey for `probes`, and words what it finds."""

    def __init__(self, log: Log, needs: Needs) -> None:
        self._log = log
        self._texts: dict[str, dict[str, str]] = defaultdict(dict)
        """For each attribute, the texts that it is tested for and where each first stands."""
        self._doubts: dict[Operation, _Doubt] = {}
        population = log.population
        for condition, place in needs.conditions.items():
            for part in parts_of(condition):
                for name, text in _texts(part):
                    if population.kind(population.attributes[name]) in _TEXT_KINDS:
                        self._texts[name].setdefault(text, place)
                probes = _probes(part)
                if probes and place in (option("where"), option("by")):
                    # These options see a case's first values, which may come from different events.
                    probes = [] if part.operator == "AND" else [_present(n) for n in _names(part)]
                if probes:
                    self._doubts.setdefault(part, _Doubt(part, place, probes))

    @property
    def probes(self) -> list[Expression]:
        probes = [probe for doubt in self._doubts.values() for probe in doubt.probes]
        probes += [_present(name) for part in self._doubts for name in _names(part)]
        for name, texts in self._texts.items():
            probes.append(_present(name))
            if len(texts) <= _MOST_PROBED_TEXTS:
                probes += [_equals(name, text) for text in texts]
        return list(dict.fromkeys(probes))

    def warn(self, met: Set[Probe]) -> None:
        self._warn_of_unknown(met)
        self._warn_of_absent_texts(met)

    def _warn_of_unknown(self, met: Set[Probe]) -> None:
        title, faulty = self._log.title, set()
        messages: dict[frozenset[str], str] = {}
        for part, place, probes in self._doubts.values():
            if met >= set(probes):
                continue
            faulty.add(part)
            if any(inner in faulty for inner in parts_of(part) if inner is not part):
                continue
            names = _names(part)
            empty = [name for name in names if _present(name) not in met]
            if empty:
                cause = f"no event has a value of {listing(empty)}. Name a column that has some"
            elif len(names) > 1:
                cause = (
                    f"no event has usable values of {listing(names)} together. Copy them onto one "
                    "event, or compare two events with a correlation such as {T.x = A.y}"
                )
            else:
                cause = f"no value of {listing(names)} can be used in it. Look at what they hold"
            fate = "has an unknown part" if part.operator == "AND" else "is unknown"
            messages.setdefault(
                frozenset(empty or names),
                f"{place}: {{{condition_text(part)}}} {fate} at every event of {title}, so it "
                f"never holds: {cause}.",
            )
        warn_of_some(messages.values(), len(messages), f"{title} leaves", "conditions unknown")

    def _absent_texts(self, name: str, met: Set[Probe]) -> list[str]:
        log, texts = self._log, list(self._texts[name])
        if _present(name) not in met:
            return []  # The warning that the attribute has no values says it all.
        if len(texts) <= _MOST_PROBED_TEXTS:
            return [text for text in texts if _equals(name, text) not in met]
        held = set(log.fetch(checks.held_values, log.whole(), name, texts)["held"].to_pylist())
        return [text for text in texts if text not in held]

    def _warn_of_absent_texts(self, met: Set[Probe]) -> None:
        log, absent = self._log, {name: self._absent_texts(name, met) for name in self._texts}

        def messages(name: str) -> Iterator[str]:
            worded = absent[name][:MOST_WARNINGS]
            found = log.fetch(checks.common_values, log.whole(), name, worded, _MOST_SEARCHED)
            held = found["held"].to_pylist()
            for text in worded:
                remedy = nearest(text, held) or f" Its commonest values are {listing(held[:5])}."
                yield (
                    f"{self._texts[name][text]}: {name!r} is never {spelled(text)} in {log.title}, "
                    f"so no event matches that value.{remedy}"
                )

        every = (message for name in absent if absent[name] for message in messages(name))
        count = sum(map(len, absent.values()))
        warn_of_some(every, count, f"{log.title} lacks", "of the values named")


def text_probes(log: Log, needs: Needs) -> list[TextOfKind]:
    """What `warn_of_mixed_text` needs to know."""
    _, readings = bind_blindly(log.engine.dialect, log.population.table, needs, log.title)
    tests = dict.fromkeys(fitting_text(log.population, reading) for reading in readings)
    probes = [test._replace(fits=fits) for test in tests for fits in (True, False)]
    ordered = (fitting_text(log.population, each) for each in readings if not each.certain)
    return probes + [test._replace(kind="other") for test in dict.fromkeys(ordered)]


def warn_of_mixed_text(log: Log, probes: list[TextOfKind], met: Set[Probe]) -> None:
    """Warn where only some of a column's values are what a condition takes them for."""
    explained = log.population.table.mixed_columns
    for test in probes:
        if not test.fits or test not in met:
            continue
        if test.kind == "other":
            example = shown(misfit(log, test._replace(fits=False)))
            warn(
                f"{log.title}: {test.column!r} holds text, so values such as {example} are "
                "compared letter by letter. If they are dates or amounts, give the column that "
                f"type. In a file, name its marks for no value with {option('null_values')}."
            )
        elif test._replace(fits=False) in met and test.column not in explained:
            use, fate = USES[test.kind]
            warn(
                f"{log.title}: {test.column!r} is used as {use}, and its values that are not, "
                f"such as {shown(misfit(log, test))}, {fate}. Mend them in the log."
            )
