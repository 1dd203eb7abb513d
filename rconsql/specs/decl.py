"""Reads the .decl files of RuM and Declare4Py."""

import re
from collections.abc import Iterable
from decimal import Decimal

from rconsql.errors import RconsqlError, errors_at, warn
from rconsql.logic import conditions
from rconsql.logic.conditions import Expression
from rconsql.logic.depth import check_depth
from rconsql.logic.durations import LONGEST_BOUND, MICROSECONDS
from rconsql.logic.formulas import Bound, Condition, Formula, apply
from rconsql.logic.rules import Constraint, Rule, Specification, check_rule_count, specification
from rconsql.logic.splitting import check_line, numbered_lines
from rconsql.logic.templates import RELATIONS, Template, activating_index, find_template
from rconsql.specs.translation import USUAL_NAMES, EventNames, parameter

_CONSTRAINT = re.compile(r"([\w\s-]+)\[(.*?)\]\s*+(?:\|(.*)|#.*)?")
# In `A.x > 1 || A.y > 2` the bars mean `or`. In `|A.x > 1 ||0,5,d` they enclose an empty field.
_FIELD = re.compile(r"\|\s*+((?:[^|]++(?:\|\|(?=\s*+[(!A-Za-z]))?)*+)")

_KEYWORD = re.compile(r"\s*(activity|bind)\s", re.IGNORECASE)
# A declaration such as `cost: integer between 0 and 9`. A mistyped or named rule must not fit.
_DOMAIN = re.compile(r"(?!.*(?:=>|\]\s*+\||\|\s*+[ATB]\.))[^\[|:]+:(?![\w\s-]+(?:\[|\([^)]*,))")
# What the name of an attribute is unlikely to have: an arrow, or a list in brackets.
_FORMULA = re.compile(r"->|[{}]|\([^(),]*+,")
_BEFORE_BRACKET = re.compile(r"(?:^|[:,;.)])([\w\s-]++)[(\[{]")
_WORDS_IN_A_TEMPLATE = 4

_TAKES_COUNT = re.compile(r"(?i)existence|absence|exactly|at[\s_-]?(least|most)")
_EVENT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")

_AMOUNT = r"([0-9]+(?:\.[0-9]+)?)\s*,\s*"
_TIME = re.compile(rf"{_AMOUNT}{_AMOUNT}([smhdSMHD])")


def read(text: str, source: str) -> Specification:
    lines = numbered_lines(text, source)
    check_rule_count(sum("[" in line and not _KEYWORD.match(line) for _, line in lines), source)
    declared = _Declarations(line for _, line in lines)
    rules = []
    for number, line in lines:
        if not declared.includes(line):
            place = f"{source}, line {number}"
            rules.append(Rule(read_constraint(line, place, declared.activities), place=place))
    return specification(rules, source)


def read_constraint(line: str, place: str, activities: set[str]) -> Constraint:
    check_line(line, place)
    with errors_at(place):
        match = _CONSTRAINT.fullmatch(line)
        if match is None:
            raise RconsqlError(
                f"{line.strip()[:80]!r} is neither a declaration nor a constraint. "
                "Write a constraint as Response[a, b] |activation |correlation |time, "
                "start a comment with #, and name an attribute on a `bind` line."
            )
        fields = match[3] or ""
        template, names, events = _read_head(match[1].strip(), match[2], fields, activities)
        plain = Constraint(template, tuple(parameter([name]) for name in names))
    return with_fields(plain, _FIELD.findall(f"|{fields}"), place, events)


class _Declarations:
    """Tells the declarations of a file from its constraints, so that no rule is skipped."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.activities: set[str] = set()
        self._keys: set[str] = set()
        for line in lines:
            if keyword := _KEYWORD.match(line):
                rest = line[keyword.end() :].strip()
                if keyword[1].lower() == "activity":
                    self.activities.add(rest)
                else:
                    self._keys |= _items(_at_colon(rest)[1])

    def includes(self, line: str) -> bool:
        if _KEYWORD.match(line):
            return True
        if not _DOMAIN.match(line):
            return False
        keys = _at_colon(line)[0]
        return _items(keys) <= self._keys or not self._looks_like_a_rule(line, keys)

    def _looks_like_a_rule(self, line: str, keys: str) -> bool:
        """Such lines are `Init(a): checked`, `first: Init(a)` and `Response: a, b`."""
        if _FORMULA.search(keys) or any(map(_is_template, _BEFORE_BRACKET.findall(line))):
            return True
        if self.activities.intersection(re.findall(r"\w\(([^()]*)\)", keys)):
            return True
        for gap in list(re.finditer(r"(?<=\w)[\s:]+", line[:100]))[:_WORDS_IN_A_TEMPLATE]:
            if _is_template(line[: gap.start()]):
                first = re.split("[,:]", line[gap.end() :], maxsplit=1)[0].strip()
                if "," in keys or first in self.activities:
                    return True
        return False


def _at_colon(text: str) -> tuple[str, str]:
    """The two sides of a declaration. The colon in `org:group` does not separate them."""
    left, _, right = text.partition(": " if ": " in text else ":")
    return left, right


def _items(text: str) -> set[str]:
    return {item.strip() for item in text.split(",")}


def _is_template(name: str) -> bool:
    try:
        find_template(name)
    except RconsqlError:
        return False
    return True


def _read_head(
    name: str, parameters: str, fields: str, declared: set[str]
) -> tuple[Template, list[str], EventNames]:
    """The template, the activities and the events' names of a head such as `Response[a A, b T]`."""
    activity, comma, count = (part.strip() for part in parameters.rpartition(","))
    is_counted = comma and re.fullmatch("[0-9]{1,9}", count) and _TAKES_COUNT.fullmatch(name)
    if is_counted and parameters.strip() not in declared:
        if name.lower() == "absence":
            warn(
                "Absence[a, N] is read as AbsenceN[a]: fewer than N times. "
                "Write AbsenceN[a] to confirm it, or AtMostN[a] to allow N times."
            )
        name, parameters = name + count, activity
    template = find_template(name)
    parts = _split(parameters, template.arity, declared)
    if len(parts) != template.arity:
        raise RconsqlError(
            f"{template.name} takes {('one activity', 'two activities')[template.arity - 1]}, "
            f"not {len(parts)}. Declare a name that holds a comma on an `activity` line."
        )
    if any(re.match(r"[^\[]*\].*\[", part) and part not in declared for part in parts):
        raise RconsqlError("the line has several constraints. Put each on a line of its own.")
    activities, given = zip(*(_activity_and_event(part, declared) for part in parts), strict=True)
    # "Send invoice" is no activity `Send`, unless a condition speaks of `invoice.amount`.
    is_used = any(event and re.search(rf"(?i)(?<![\w.]){event}\.\w", fields) for event in given)
    if not any(given) or not (is_used or set(given) <= {"", "A", "T", "B"}):
        return template, parts, USUAL_NAMES
    return template, list(activities), _event_names(template, [each.upper() for each in given])


def _split(text: str, arity: int, declared: set[str]) -> list[str]:
    """Split at the commas, except those inside the names of declared activities."""

    def is_declared(part: str) -> bool:
        return _activity_and_event(part, declared)[0] in declared

    parts = text.split(",")
    if arity == 1 and is_declared(text.strip()):
        return [text.strip()]
    if arity == 2 and 2 < len(parts) < 100:
        cuts = (
            [",".join(parts[:cut]).strip(), ",".join(parts[cut:]).strip()]
            for cut in range(1, len(parts))
        )
        fitting = [names for names in cuts if all(map(is_declared, names))]
        if len(fitting) == 1:
            return fitting[0]
    return [part.strip() for part in parts]


def _activity_and_event(part: str, declared: set[str]) -> tuple[str, str]:
    """`a A` is the activity `a`, whose event is called A, if only `a` is declared."""
    if part not in declared:
        activity, _, event = part.replace("\t", " ").rpartition(" ")
        if activity.strip() in declared and _EVENT_NAME.fullmatch(event):
            return activity.strip(), event
    return part, ""


def _event_names(template: Template, given: list[str]) -> EventNames:
    """The given names, and the usual ones that they leave free."""
    if len(set(given)) < len(given):
        raise RconsqlError(f"both parameters are called {given[0]}. Call them A and T.")
    own = given[activating_index(template.family)]
    activating = (USUAL_NAMES.activating - set(given) | {own}) - {""}
    target = (USUAL_NAMES.target | set(given)) - activating - {""}
    return EventNames(activating, target, are_given=True)


def with_fields(
    plain: Constraint, fields: list[str], place: str, events: EventNames = USUAL_NAMES
) -> Constraint:
    """Put the activation, correlation and time fields of a constraint where they belong."""
    fields = [field.strip() for field in fields]
    if not any(fields):
        return plain
    from rconsql.specs.decl_conditions import parse_field  # Most models need no parser.

    family, parameters, correlations = plain.template.family, list(plain.parameters), []
    # One parameter has no correlation field, and a choice may leave it out.
    is_time_second = family not in RELATIONS and _TIME.fullmatch([*fields, ""][1])
    if (plain.template.arity == 1 or is_time_second) and not any(fields[2:]):
        fields.insert(1, "")
    activation, correlation, time, *extra = [*fields, "", ""]
    if any(extra):
        raise RconsqlError(
            f"{place}: too many bars. The fields are |activation |correlation |time; "
            "inside one, write `or` for a choice."
        )
    if activation:
        test = parse_field(activation, "activation", place, events)
        own = Condition(_on_own_event(test, place))
        # In a choice, a single condition applies to both activities.
        is_shared = family not in RELATIONS and not correlation and not events.are_given
        for index in range(len(parameters)) if is_shared else [activating_index(family)]:
            parameters[index] = apply("&", parameters[index], own)
    if correlation:
        parts = conditions.conjuncts(parse_field(correlation, "correlation", place, events))
        correlations = [part for part in parts if conditions.is_correlation(part)]
        if plain.template.arity == 1 or (correlations and family not in RELATIONS):
            remedy = "Test T. alone in" if plain.template.arity == 2 else "Empty"
            raise RconsqlError(
                f"{place}: {plain.template.name} has no target event to correlate with. "
                f"{remedy} the correlation field."
            )
        target = 1 - activating_index(family)
        parameters[target] = _narrowed(parameters[target], parts)
    combined = conditions.all_of(correlations) if correlations else None
    bound = _bound(time, place) if time else None
    constraint = Constraint(plain.template, tuple(parameters), bound, combined)
    check_depth(constraint, place)
    return constraint


def _on_own_event(activation: Expression, place: str) -> Expression:
    if not all(attribute.of_activation for attribute in conditions.attributes_in(activation)):
        raise RconsqlError(
            f"{place}: the activation condition speaks of the target event. "
            "Move what has T., B., same or different to the correlation field, after the next "
            "bar. In the Precedence family the second parameter activates. Quote a value such as "
            '"B.Sc".'
        )
    return conditions.with_events_swapped(activation)


def _narrowed(target: Formula, parts: list[Expression]) -> Formula:
    own = [part for part in parts if not conditions.is_correlation(part)]
    return apply("&", target, Condition(conditions.all_of(own))) if own else target


def _bound(time: str, place: str) -> Bound:
    match = _TIME.fullmatch(time)
    if match is None:
        raise RconsqlError(
            f"{place}: cannot read the time {time[:80]!r}. "
            "Write min,max,unit with the unit s, m, h or d, as in 0,90,m."
        )
    low, high = (Decimal(amount) * MICROSECONDS[match[3].lower()] for amount in match.group(1, 2))
    if high < low:
        raise RconsqlError(f"{place}: the time ends before it starts. Put the shorter one first.")
    if low > LONGEST_BOUND:
        raise RconsqlError(f"{place}: the time is over 10,000 years. Write a shorter one.")
    # No two events are that far apart, so a longer time means no upper bound.
    return Bound(round(low), None if high > LONGEST_BOUND else round(high))
