"""`--fail-under` and `--fail-rule-under`: the confidence that a run requires."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

from rconsql.analysis.measures import reaches
from rconsql.errors import RconsqlError, ThresholdError, did_you_mean, warn
from rconsql.logic.printing import rule_title
from rconsql.logic.rules import WHOLE, Rule
from rconsql.messages import counted, shown
from rconsql.options.naming import option

RuleThresholds = float | str | Iterable[float | str] | Mapping[str, float] | None
_Subject = tuple[str, str]
"""The `kind` and `name` of a row."""


class Gates(NamedTuple):
    whole: float | None
    each_rule: float | None
    named: Mapping[_Subject, float]
    """These take the place of `each_rule`, so that a rule known to be weak can have its own."""

    @classmethod
    def of(cls, whole: float | None, given: RuleThresholds, rules: Sequence[Rule]) -> "Gates":
        each_rule = None
        named: dict[_Subject, float] = {}
        for name, threshold in _entries(given):
            if name is None:
                each_rule = threshold
            else:
                named |= dict.fromkeys(_subjects_named(name, rules), threshold)
        return cls(whole, each_rule, named)

    @property
    def look_at_rules(self) -> bool:
        return self.each_rule is not None or bool(self.named)

    def __bool__(self) -> bool:
        return self.whole is not None or self.look_at_rules

    def require(self, rows: Sequence[Mapping[str, Any]], result: Any) -> None:
        """Raise unless the rows of the ungrouped log level pass. The whole is the first."""
        confidence, sentences = rows[0]["confidence"], []
        failed: dict[str, float | None] = {}
        if self.whole is not None and not reaches(confidence, self.whole):
            found = (
                "undefined, as no rule is activated" if confidence is None else f"{confidence:.7g}"
            )
            failed[WHOLE] = confidence
            sentences.append(
                f"the {WHOLE}'s confidence is {found}; at least {self.whole:g} is required."
            )
        if below := self._below(rows):
            failed |= {row["name"]: row["confidence"] for row, _ in below}
            listed = "; ".join(_shortfall(row, threshold) for row, threshold in below)
            sentences.append(f"{option('fail_rule_under')} is not met: {listed}.")
        if sentences:
            raise ThresholdError(" ".join(sentences), confidence, result, failed)

    def _below(self, rows: Sequence[Mapping[str, Any]]) -> list[tuple[Mapping[str, Any], float]]:
        below, idle = [], []
        for row in rows:
            threshold = self.named.get((row["kind"], row["name"]))
            if threshold is None and row["kind"] == "rule" and self.each_rule is not None:
                # A day without refunds breaks no rule on refunds.
                if row["confidence"] is None:
                    idle.append(row["name"])
                    continue
                threshold = self.each_rule
            if threshold is not None and not reaches(row["confidence"], threshold):
                below.append((row, threshold))
        if idle:
            names = ", ".join(map(shown, idle[:3])) + (", ..." if len(idle) > 3 else "")
            warn(
                f"{option('fail_rule_under')} passes {counted(len(idle), 'rule')} without any "
                f"activation: {names}. To require activations of a rule, give it a threshold by "
                "its name."
            )
        return below


def _shortfall(row: Mapping[str, Any], threshold: float) -> str:
    name = repr(row["name"] if row["kind"] == "rule" else f"[{row['name']}]")
    if row["confidence"] is None:
        return f"{name} is never activated"
    return f"{name} has the confidence {row['confidence']:.7g}, below {threshold:g}"


def _entries(given: RuleThresholds) -> list[tuple[str | None, float]]:
    """Each threshold with its name, if it has one."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [(str(name), _share(value, f"{name}={value}")) for name, value in given.items()]
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    entries: list[tuple[str | None, float]] = []
    for item in items:
        if isinstance(item, str) and "=" in item:
            name, _, number = item.rpartition("=")  # The name may be `a => b`.
            entries.append((name, _share(number, item)))
        else:
            entries.append((None, _share(item, item)))
    return entries


def _share(value: object, entry: object) -> float:
    if isinstance(value, str | Real) and not isinstance(value, bool):
        with suppress(ValueError):
            if 0 <= float(value) <= 1:
                return float(value)
    raise RconsqlError(
        f"{option('fail_rule_under')} cannot be {shown(entry)}. Give a share from 0 to 1, such as "
        "0.95, or a name and a share, such as 'four_eyes=0.95'."
    )


def _subjects_named(name: str, rules: Sequence[Rule]) -> list[_Subject]:
    """A sub-specification goes by its name, with or without the brackets."""
    known: dict[str, list[_Subject]] = {}
    for section in {WHOLE, *(rule.section for rule in rules if rule.section is not None)}:
        for spelling in (section, f"[{section}]"):
            known.setdefault(spelling, []).append(("specification", section))
    for title in map(rule_title, rules):
        known.setdefault(title, []).append(("rule", title))
    if found := known.get(name) or known.get(name.strip()):
        return found
    raise RconsqlError(
        f"{option('fail_rule_under')}: no rule or sub-specification is named "
        f"{shown(name)}.{did_you_mean(name, known)} Give a name as the result shows it."
    )
