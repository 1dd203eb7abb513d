"""The definitions, evaluated as literally as possible. The SQL is checked against this.

A log is {case id: [event]}, and an event is a dict with its activity, timestamp and attributes.
"""

import math
import statistics
from collections import Counter
from fractions import Fraction
from itertools import pairwise

from rconsql.logic import formulas as f
from rconsql.logic.printing import rule_title
from tests.support.naive_values import time_on, value


def distance(clock, trace, i, j):
    """In the clock's ticks. None if either event has no time."""
    if trace[i].get("timestamp") is None or trace[j].get("timestamp") is None:
        return None
    if not isinstance(clock, f.PausedClock):
        return abs(time_on(clock, trace[i]) - time_on(clock, trace[j]))
    timed = [k for k in range(max(i, j) + 1) if trace[k].get("timestamp") is not None]
    passed, stands = 0, False
    for k, following in pairwise(timed):
        goes_on = clock.until is None or holds(clock.until, trace, k, k)
        stands = holds(clock.since, trace, k, k) or (stands and not goes_on)
        if k >= min(i, j) and not stands:
            then, now = (time_on(clock.plain, trace[n]) for n in (k, following))
            passed += now - then
    return abs(passed)


def within(bound, trace, i, j):
    if bound is None:
        return True
    apart = distance(bound.clock, trace, i, j)
    return apart is not None and bound.low <= apart and (bound.high is None or apart <= bound.high)


def holds(formula, trace, i, anchor):
    def at(operand, j):
        return holds(operand, trace, j, anchor)

    def until(hold, goal, path, bound):
        return any(
            within(bound, trace, i, j) and at(goal, j) and all(at(hold, k) for k in path[:n])
            for n, j in enumerate(path)
        )

    ahead, behind = range(i, len(trace)), range(i, -1, -1)
    match formula:
        case f.Activity(name):
            return trace[i]["activity"] == name
        case f.Constant(name):
            return {"true": True, "false": False, "start": i == 0, "end": len(ahead) == 1}[name]
        case f.Condition(expression):
            return value(expression, trace, i, anchor) is True
        case f.SinceStart(bound):
            return within(bound, trace, 0, i)
        case f.Search(forward, hold, goal, bound):
            return until(hold, goal, (ahead if forward else behind)[1:], bound)
        case f.AtLeast(count, operand, elsewhere):
            places = [j for j in range(len(trace)) if j != i] if elsewhere else ahead
            return sum(at(operand, j) for j in places) >= count

    name, bound, a, b = formula.operator, formula.bound, formula.operands[0], formula.operands[-1]
    path = behind if name in ("Y", "WY", "O", "H", "S") else ahead
    timely = [j for j in path if within(bound, trace, i, j)]
    match name:
        case "!":
            return not at(a, i)
        case "&":
            return all(at(operand, i) for operand in formula.operands)
        case "|":
            return any(at(operand, i) for operand in formula.operands)
        case "->":
            return not at(a, i) or at(b, i)
        case "<->":
            return at(a, i) == at(b, i)
        case "X" | "Y":
            return len(path) > 1 and path[1] in timely and at(a, path[1])
        case "WX" | "WY":
            return len(path) == 1 or at(a, path[1])
        case "F" | "O":
            return any(at(a, j) for j in timely)
        case "G" | "H":
            return all(at(a, j) for j in timely)
        case "U" | "S":
            return until(a, b, path, bound)
        case "W":
            return until(a, b, path, None) or all(at(a, j) for j in path)
        case "R":
            return not until(f.apply("!", a), f.apply("!", b), path, None)
    raise AssertionError(name)


def rule_labels(rule, trace):
    """(activator, target) at each event."""
    body = rule.body.expand()
    return [
        (holds(body.activator, trace, i, i), holds(body.target, trace, i, i))
        for i in range(len(trace))
    ]


def specification_labels(labels_of_rules, spec_target):
    labels = []
    for at_event in zip(*labels_of_rules, strict=True):
        if any(activator for activator, _ in at_event):
            labels.append((True, all(target for activator, target in at_event if activator)))
        else:
            labels.append((False, spec_target == "implication" or all(t for _, t in at_event)))
    return labels


def labels(rules, log, spec_target="conjunction"):
    """{(kind, name): {case: labels}} for the whole, each sub-specification and each rule."""
    labelled = [
        (rule, {case: rule_labels(rule, trace) for case, trace in log.items()}) for rule in rules
    ]
    specifications = {"specification": [by_case for _, by_case in labelled]}
    for rule, by_case in labelled:
        if rule.section:
            specifications.setdefault(rule.section, []).append(by_case)
    return {
        ("specification", name): {
            case: specification_labels([each[case] for each in members], spec_target)
            for case in log
        }
        for name, members in specifications.items()
    } | {("rule", rule_title(rule)): by_case for rule, by_case in labelled}


def divide(a, b):
    return a / b if b else a * math.inf


def ln(x):
    return -math.inf if x == 0 else math.log(x)


def greater(a, b):
    return math.nan if math.isnan(a) or math.isnan(b) else max(a, b)


def measures(traces, n=None):
    """All measures of these traces' labels. Fractions keep 0 and 1 exact; NaN stands for NULL."""
    cells = Counter()
    for trace in traces:
        for label in trace:
            cells[label] += Fraction(1, len(trace) * len(traces))
    p11, p10, p01, p00 = (Fraction(cells[a, t]) for a in (True, False) for t in (True, False))
    pA, qA, pT, qT = p11 + p10, p01 + p00, p11 + p01, p10 + p00
    n = n or len(traces)
    c, lift = divide(p11, pA), divide(p11, pA * pT)
    agree, disagree = p11 * p00, p10 * p01
    s, e = p11 + divide(p00, qA), pA * pT + qA * qT
    activated = sum(any(a for a, _ in trace) for trace in traces)
    violating = sum((True, False) in trace for trace in traces)
    root, ln2 = math.sqrt, math.log(2)
    marginals = [(p11, pA * pT), (p10, pA * qT), (p01, qA * pT), (p00, qA * qT)]
    found = {
        "support": p11,
        "confidence": c,
        "recall": divide(p11, pT),
        "loevinger": 1 - divide(pA * qT, p10),
        "specificity": divide(p00, qA),
        "accuracy": p11 + p00,
        "lift": lift,
        "leverage": c - pA * pT,
        "compliance": 1 - p10,
        "odds_ratio": divide(agree, disagree),
        "gini_index": divide(p11**2 + p10**2, pA) + divide(p01**2 + p00**2, qA) - pT**2 - qT**2,
        "certainty_factor": divide(c - pT, qT),
        "coverage": pA,
        "prevalence": pT,
        "added_value": c - pT,
        "relative_risk": divide(c, divide(p01, qA)),
        "jaccard": divide(p11, p11 + p10 + p01),
        "yule_q": divide(agree - disagree, agree + disagree),
        "yule_y": divide(root(agree) - root(disagree), root(agree) + root(disagree)),
        "klosgen": root(p11) * greater(c - pT, divide(p11, pT) - pA),
        "conviction": divide(pA * qT, p10),
        "interestingness_weighting_dependency": (lift**2 - 1) * p11**2,
        "collective_strength": divide(s, e) * divide(1 - e, 1 - s),
        "laplace_correction": (n * p11 + 1) / (n * pA + 2),
        "j_measure": p11 * ln(divide(c, pT)) + p10 * ln(divide(divide(p10, pA), qT)),
        "one_way_support": c * ln(lift) / ln2,
        "two_way_support": p11 * ln(lift) / ln2,
        "two_way_support_variation": sum(p * ln(divide(p, m)) / ln2 for p, m in marginals),
        "linear_correlation_coefficient": divide(p11 - pA * pT, root(pA * pT * qA * qT)),
        "piatetsky_shapiro": p11 - pA * pT,
        "cosine": divide(p11, root(pA * pT)),
        "information_gain": ln(lift),
        "sebag_schoenauer": divide(p11, p10),
        "least_contradiction": divide(p11 - p10, pT),
        "odd_multiplier": divide(p11 * qT, pT * p10),
        "example_counterexample_rate": 1 - divide(p10, p11),
        "zhang": divide(p11 - pA * pT, max(p11 * qT, pT * p10)),
        "trace_support": divide(activated - violating, len(traces)),
        "trace_confidence": divide(activated - violating, activated),
        "trace_fitness": 1 - violating / len(traces),
        "p11": p11,
        "p10": p10,
        "p01": p01,
        "p00": p00,
    }
    return {name: None if math.isnan(x) else float(x) for name, x in found.items()}


def summary(values):
    finite = [x for x in values if x is not None and math.isfinite(x)]
    several, lowest = len(finite) > 1, min(finite, default=-1)
    return {
        "mean": statistics.fmean(finite) if finite else None,
        "geometric_mean": None if lowest < 0 else lowest and statistics.geometric_mean(finite),
        "variance": statistics.variance(finite) if several else None,
        "population_variance": statistics.pvariance(finite) if finite else None,
        "standard_deviation": statistics.stdev(finite) if several else None,
        "minimum": min(finite, default=None),
        "maximum": max(finite, default=None),
        "traces": len(finite),
    }


def rows(rules, log, level, spec_target="conjunction"):
    """What `measure` should return with measures="all,cells", by each row's identifying values."""
    expected = {}
    for subject, cases in labels(rules, log, spec_target).items():
        if level == "log":
            expected[subject] = measures(list(cases.values())) | {"traces": len(cases)}
        elif level == "event":
            for case, trace in cases.items():
                for i, (activator, target) in enumerate(trace):
                    verdict = ("violated", "satisfied")[target] if activator else "unaffected"
                    expected[*subject, case, i + 1] = {
                        "activity": log[case][i]["activity"],
                        "activator": activator,
                        "target": target,
                        "verdict": verdict,
                    }
        else:
            each = {case: measures([trace], len(trace)) for case, trace in cases.items()}
            if level == "trace":
                expected |= {(*subject, case): values for case, values in each.items()}
            else:
                for name in next(iter(each.values())):
                    expected[*subject, name] = summary([values[name] for values in each.values()])
    return expected
