"""Amounts, severities, waits and evidence, as literally as their definitions allow."""

import math
from fractions import Fraction

from rconsql.logic import formulas as f
from rconsql.logic.printing import rule_title
from tests.support import naive, naive_audit
from tests.support.examples import close, rules_of
from tests.support.naive_values import value

MEASURES = "counts,amounts,weighted_confidence,waits"
SHOWN = "match.position,match.who,match.case_id,match.timestamp"
_DECIDED = ("satisfied", "violated")


def amount(rule, trace, i):
    return rule.notes.amount and Fraction(value(rule.notes.amount, trace, i, i) or 0)


def _waits(rule, log, verdicts):
    target = rule.body.expand().target
    if not isinstance(target, f.Compound) or target.operator not in ("F", "O"):
        return []
    return sorted(
        min(found)[0]
        for case, trace in log.items()
        for i, verdict in enumerate(verdicts["rule", rule_title(rule)][case])
        if verdict in _DECIDED and (found := naive_audit.matches(target, trace, i))
    )


def figures(subject, members, log, verdicts):
    """Those of a rule or a specification, over these cases."""
    amounts, weights = {_DECIDED: 0, ("violated",): 0}, {_DECIDED: 0, ("violated",): 0}
    for case, trace in log.items():
        for i, verdict in enumerate(verdicts[subject][case]):
            for counted in (each for each in amounts if verdict in each):
                rules = [r for r in members if verdicts["rule", rule_title(r)][case][i] in counted]
                amounts[counted] += max(
                    (amount(r, trace, i) for r in rules if r.notes.amount), default=0
                )
                weights[counted] += Fraction(max(r.notes.severity or 1 for r in rules)) / len(trace)
    has_amount = any(rule.notes.amount for rule in members)
    (activated, violated), (all_weight, violated_weight) = amounts.values(), weights.values()
    waits = _waits(members[0], log, verdicts) if subject[0] == "rule" else []
    ranks = {"median": Fraction(1, 2), "p90": Fraction(9, 10), "max": 1}
    return {
        "activated_amount": float(activated) if has_amount else None,
        "violated_amount": float(violated) if has_amount else None,
        "weighted_confidence": float(1 - violated_weight / all_weight) if all_weight else None,
        "wait_mean": sum(waits) / len(waits) if waits else None,
        **{
            f"wait_{n}": waits[math.ceil(p * len(waits)) - 1] if waits else None
            for n, p in ranks.items()
        },
    }


def assert_figures(rows, text, log, verdicts, cases_of=lambda row: None):
    """`cases_of` gives the cases that a row is about, or None for all."""
    rules = rules_of(text)
    assert {(row["kind"], row["name"]) for row in rows} == verdicts.keys()
    for row in rows:
        kind, name = subject = row["kind"], row["name"]
        members = [
            r
            for r in rules
            if (rule_title(r) == name if kind == "rule" else name in (kind, r.section))
        ]
        cases = {case: log[case] for case in cases_of(row) or log}
        for column, wanted in figures(subject, members, cases, verdicts).items():
            assert close(row[column], wanted), (subject, column, row[column], wanted)


def forbidden_events(formula, truth, trace, i):
    """The places of the events that give the formula this truth at i. Only searches have any."""
    if naive.holds(formula, trace, i, i) != truth:
        return []
    ahead, behind = range(i, len(trace)), range(i + 1)
    match formula, truth:
        case f.Compound("!", (inner,)), _:
            return forbidden_events(inner, not truth, trace, i)
        case f.Compound("->", (left, right)), _:
            return forbidden_events(f.apply("|", f.apply("!", left), right), truth, trace, i)
        case f.Compound("&" | "|", operands), _:
            return [j for each in operands for j in forbidden_events(each, truth, trace, i)]
        case f.AtLeast(_, goal, elsewhere=True), True:
            places, bound = [j for j in range(len(trace)) if j != i], None
        case f.Compound("X", (f.Compound("F" | "U", (*_, goal), None),), None), True:
            places, bound = ahead[1:], None
        case f.Compound("Y", (f.Compound("O" | "S", (*_, goal), None),), None), True:
            places, bound = behind[:-1], None
        case f.Compound("X" | "Y" as step), True:
            return [i + 1 if step == "X" else i - 1]
        case f.Compound("F" | "O" | "U" | "S" as name, (*_, goal), bound), True:
            places = ahead if name in "FU" else behind
        case f.Compound("G" | "H" as name, (kept,), bound), False:
            places, goal = ahead if name == "G" else behind, f.apply("!", kept)
        case _:
            return []
    return [
        j for j in places if naive.within(bound, trace, i, j) and naive.holds(goal, trace, j, i)
    ]


def assert_list(rows, text, log, verdicts, chronological=True):
    """The rows are those of `--level violations --with SHOWN`."""
    rules = {rule_title(rule): rule for rule in rules_of(text)}
    expected = {
        (name, case, i + 1): verdict
        for name in rules
        for case, of_case in verdicts["rule", name].items()
        for i, verdict in enumerate(of_case)
        if verdict in ("violated", "pending")
    }
    assert {(r["name"], r["case_id"], r["position"]): r["verdict"] for r in rows} == expected
    assert len(rows) == len(expected)
    for row in rows:
        rule, trace, i = rules[row["name"]], log[row["case_id"]], row["position"] - 1
        reason, distance, place = naive_audit.miss(rule, trace, i)
        assert row["reason"] == reason and close(row["distance"], distance), (row, reason, distance)
        own = amount(rule, trace, i)
        assert close(row.get("amount"), own if own is None else float(own)), (row, own)
        places = [place]
        if reason is None:
            places = forbidden_events(rule.body.expand().target, False, trace, i) or [None]
            # Where times run backwards, a bound takes the nearest in time, and not by place.
            if chronological or not rule.is_timed:
                places = [min(places, key=lambda j: j is not None and (abs(j - i), j))]
        match = row["match.position"]
        assert (match and match - 1) in places, (row, places)
        event = trace[match - 1] | {"case_id": row["case_id"]} if match else {}
        for name in ("who", "timestamp", "case_id"):
            assert row[f"match.{name}"] == event.get(name), (row, name)
