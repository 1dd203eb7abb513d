"""Open cases, counts and the list of violations, as literally as their definitions allow."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

from rconsql.logic import formulas as f
from rconsql.logic.printing import rule_title
from tests.support import naive


def every(values):
    """Kleene's logic, with None for unknown."""
    values = list(values)
    return False if False in values else None if None in values else True


def some(values):
    return negated(every(map(negated, values)))


def negated(value):
    return None if value is None else not value


def holds_so_far(formula, trace, i, anchor, as_of):
    """Its truth in an open case."""

    def at(operand, j):
        return holds_so_far(operand, trace, j, anchor, as_of)

    def has_time(bound):
        if bound is None or bound.high is None:
            return True
        then = {"timestamp": as_of, "calendar": trace[i].get("calendar")}
        return naive.within(f.Bound(0, bound.high, bound.clock), [*trace, then], i, len(trace))

    def until(hold, goal, path, bound, forward):
        ways = [
            every([naive.within(bound, trace, i, j), at(goal, j)] + [at(hold, k) for k in path[:n]])
            for n, j in enumerate(path)
        ]
        if forward and has_time(bound):
            ways.append(every([None, *(at(hold, k) for k in path)]))
        return some(ways)

    ahead, behind = range(i, len(trace)), range(i, -1, -1)
    match formula:
        case f.Constant("end"):
            return None if len(ahead) == 1 else False
        case f.Search(forward, hold, goal, bound):
            return until(hold, goal, (ahead if forward else behind)[1:], bound, forward)
        case f.AtLeast(count, operand, elsewhere):
            places = [j for j in range(len(trace)) if j != i] if elsewhere else ahead
            return True if [at(operand, j) for j in places].count(True) >= count else None
    if not isinstance(formula, f.Compound):
        return naive.holds(formula, trace, i, anchor)

    name, bound, a, b = formula.operator, formula.bound, formula.operands[0], formula.operands[-1]
    forward = name not in ("Y", "WY", "O", "H", "S")
    path, not_a, not_b = ahead if forward else behind, f.apply("!", a), f.apply("!", b)
    match name:
        case "!":
            return negated(at(a, i))
        case "&" | "|":
            return (every if name == "&" else some)(at(each, i) for each in formula.operands)
        case "->":
            return some([negated(at(a, i)), at(b, i)])
        case "<->":
            return None if None in (at(a, i), at(b, i)) else at(a, i) == at(b, i)
        case "X" | "Y":
            return until(f.FALSE, a, path[1:], bound, forward)
        case "WX" | "WY":
            return negated(until(f.FALSE, not_a, path[1:], None, forward))
        case "F" | "O":
            return until(f.TRUE, a, path, bound, forward)
        case "G" | "H":
            return negated(until(f.TRUE, not_a, path, bound, forward))
        case "U" | "S":
            return until(a, b, path, bound, forward)
        case "W":
            return some([until(a, b, path, None, True), at(f.apply("G", a), i)])
        case "R":
            return negated(until(not_a, not_b, path, None, True))
    raise AssertionError(name)


@dataclass
class Audit:
    as_of: datetime
    closed_by: f.Formula | None = None
    closed_after: timedelta | None = None

    def cut(self, log):
        so_far = {
            case: [e for e in trace if (e["timestamp"] or self.as_of) <= self.as_of]
            for case, trace in log.items()
        }
        return {case: trace for case, trace in so_far.items() if trace}

    def is_closed(self, trace):
        times = (event["timestamp"] for event in trace)
        idle = self.as_of - max(filter(None, times), default=self.as_of)
        if self.closed_after is not None and idle > self.closed_after:
            return True
        places = range(len(trace)) if self.closed_by else ()
        return any(naive.holds(self.closed_by, trace, i, i) for i in places)

    def verdicts(self, rule, trace):
        body, verdicts = rule.body.expand(), closed_verdicts(rule, trace)
        violation = f.apply("&", body.activator, f.apply("!", body.target))
        return [
            "pending"
            if verdict == "violated"
            and not self.is_closed(trace)
            and not holds_so_far(violation, trace, i, i, self.as_of)
            else verdict
            for i, verdict in enumerate(verdicts)
        ]


def _verdict(activator, target):
    return ("violated", "satisfied")[target] if activator else "unaffected"


def closed_verdicts(rule, trace):
    return [_verdict(*label) for label in naive.rule_labels(rule, trace)]


def joint_verdict(verdicts):
    ranked = ("violated", "pending", "satisfied", "unaffected")
    return min(verdicts, key=ranked.index)


def verdicts_by_subject(rules, log):
    """{(kind, name): {case: [verdict]}}, where all cases are closed."""
    return {
        subject: {case: [_verdict(*label) for label in labels] for case, labels in cases.items()}
        for subject, cases in naive.labels(rules, log).items()
    }


def counts(traces):
    """The counts and both confidences, from lists of (verdict, the length of its trace)."""
    events, weights = Counter(), Counter()
    for verdict, length in (event for trace in traces for event in trace):
        events[verdict] += 1
        weights[verdict] += Fraction(1, length)

    def confidence(of):
        decided = of["satisfied"] + of["violated"]
        return float(of["satisfied"] / decided) if decided else None

    def traces_with(*verdicts):
        return sum(any(verdict in verdicts for verdict, _ in trace) for trace in traces)

    return {
        "activations": events["satisfied"] + events["violated"],
        "violations": events["violated"],
        "pending": events["pending"],
        "activated_traces": traces_with("satisfied", "violated"),
        "violated_traces": traces_with("violated"),
        "confidence": confidence(weights),
        "event_confidence": confidence(events),
    }


def matches(search, trace, i):
    """(distance in the bound's unit, steps, place) of each match of an F or O, in time or not."""
    bound = search.bound or f.Bound(0, None)
    places = range(i, len(trace)) if search.operator == "F" else range(i + 1)
    return [
        (apart / bound.unit, abs(j - i), j)
        for j in places
        if (apart := naive.distance(bound.clock, trace, i, j)) is not None
        if naive.holds(search.operands[0], trace, j, i)
    ]


def miss(rule, trace, i):
    """(reason, distance, the place of the match) at a violating event."""
    searches = f.eventualities(rule.body.expand().target)
    if not searches or not (bound := searches[0].bound):
        return None, None, None
    found = [each for search in searches for each in matches(search, trace, i)]
    late = [each for each in found if each[0] > bound.low / bound.unit]
    if not found:
        return "missing", None, None
    distance, _, place = min(late or found, key=lambda m: (m[0], m[2] > i, m[1]))
    return "late" if late else "early", distance, place


def violations(rules, log, verdicts_of=closed_verdicts):
    """{(rule, case, position): (activity, timestamp, verdict, reason, distance)}"""
    return {
        (rule_title(rule), case, i + 1): (
            *(trace[i]["activity"], trace[i]["timestamp"], verdict),
            *miss(rule, trace, i)[:2],
        )
        for rule in rules
        for case, trace in log.items()
        for i, verdict in enumerate(verdicts_of(rule, trace))
        if verdict in ("violated", "pending")
    }
