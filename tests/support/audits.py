"""Checks of open cases, counts and violations, for any way to measure a log."""

from datetime import timedelta

from hypothesis import strategies as st

from rconsql.logic.printing import rule_title
from tests.support import naive, naive_audit
from tests.support.examples import close, rules_of

COUNTS = "counts,confidence,event_confidence"
CLOSINGS = [None, "d", "c & {x > 0}", "b & Y a", "a & F[0, 1h] (b & {same who})"]


def audit_of(as_of, closed_by=None, hours=None):
    """The naive evaluator's settings, and the same as options."""
    formula = closed_by and rules_of(closed_by)[0].body.target
    audit = naive_audit.Audit(as_of, formula, None if hours is None else timedelta(hours=hours))
    closed_after = None if hours is None else f"{hours}h"
    return audit, {"as_of": as_of.isoformat(), "closed_by": closed_by, "closed_after": closed_after}


def together(log):
    """The log with all cases starting within hours, so that one time cuts through many."""
    start = min(trace[0]["timestamp"] for trace in log.values())
    return {
        case: [
            event
            | {
                "timestamp": event["timestamp"]
                - trace[0]["timestamp"]
                + start
                + timedelta(hours=number % 3)
            }
            for event in trace
        ]
        for number, (case, trace) in enumerate(log.items())
    }


@st.composite
def audits(draw, log):
    times = sorted(event["timestamp"] for trace in log.values() for event in trace)
    as_of = draw(st.sampled_from(times)) + timedelta(minutes=draw(st.sampled_from([0, 0, 30, 60])))
    return audit_of(
        as_of, draw(st.sampled_from(CLOSINGS)), draw(st.sampled_from([None, None, 1, 4]))
    )


def verdicts_by_subject(rows):
    """{(kind, name): {case: [verdict]}}, from rows at event level."""
    found = {}
    for row in sorted(rows, key=lambda row: row["position"]):
        cases = found.setdefault((row["kind"], row["name"]), {})
        cases.setdefault(row["case_id"], []).append(row["verdict"])
    return found


def assert_open_verdicts(found, text, full_log, audit, exact=False):
    """The compiler may know more than Kleene's logic does, such as that `F (a & b)` never holds.

    What it calls violated must then still be so in the full log.
    """
    rules, log = rules_of(text), audit.cut(full_log)
    for rule in rules:
        assert found["rule", rule_title(rule)].keys() == log.keys()
        for case, trace in log.items():
            verdicts, expected = found["rule", rule_title(rule)][case], audit.verdicts(rule, trace)
            in_the_end = naive_audit.closed_verdicts(rule, full_log[case])
            for at, (verdict, wanted) in enumerate(zip(verdicts, expected, strict=True)):
                place = rule_title(rule), case, at
                knows_more = (verdict, wanted) == ("violated", "pending") and not exact
                assert verdict == wanted or knows_more, (place, verdict, wanted)
                if verdict == "violated" and not audit.is_closed(trace):
                    assert in_the_end[at] == "violated", place
    for (kind, name), cases in found.items():
        members = [r for r in rules if kind == "specification" and name in (kind, r.section)]
        for case, verdicts in cases.items() if members else ():
            of_rules = zip(*(found["rule", rule_title(r)][case] for r in members), strict=True)
            assert verdicts == list(map(naive_audit.joint_verdict, of_rules)), (name, case)


def assert_counts(rows, verdicts, key=None, group_of=lambda case, at: None):
    """The rows count these verdicts. `group_of` gives an event's value of the column `key`."""
    expected = {}
    for subject, cases in verdicts.items():
        groups = {}
        for case, trace in cases.items():
            for at, verdict in enumerate(trace):
                events = groups.setdefault(group_of(case, at), {}).setdefault(case, [])
                events.append((verdict, len(trace)))
        for value, traces in groups.items():
            counts = naive_audit.counts(list(traces.values())) | {"traces": len(traces)}
            if key in (None, "case_id") or counts["activations"] or counts["pending"]:
                expected[*subject, value] = counts
    found = {(row["kind"], row["name"], row.get(key)): row for row in rows}
    assert len(found) == len(rows) and found.keys() == expected.keys()
    for place, row in found.items():
        for column in row.keys() - {"kind", "name", key}:
            wanted = expected[place][column]
            assert type(row[column]) is type(wanted) and close(row[column], wanted), (place, column)


def assert_cells(rows, text, log, verdicts):
    """A pending event is in p00, and all others are where they would be in a closed case."""
    closed = naive.labels(rules_of(text), log)
    assert len(rows) == len(closed)
    for row in rows:
        subject = row["kind"], row["name"]
        traces = [
            [
                (False, False) if v == "pending" else label
                for label, v in zip(labels, verdicts[subject][case], strict=True)
            ]
            for case, labels in closed[subject].items()
        ]
        expected = naive.measures(traces)
        for column in row.keys() & expected.keys():
            assert close(row[column], expected[column]), (subject, column)


def assert_violations(rows, text, log, verdicts=None):
    def verdicts_of(rule, trace):
        if verdicts is None:
            return naive_audit.closed_verdicts(rule, trace)
        return verdicts["rule", rule_title(rule)][next(c for c in log if log[c] is trace)]

    shown = ("activity", "timestamp", "verdict", "reason", "distance")
    found = {(r["name"], r["case_id"], r["position"]): tuple(r[c] for c in shown) for r in rows}
    assert len(found) == len(rows)
    assert found == naive_audit.violations(rules_of(text), log, verdicts_of)
    for row in rows:
        assert row["who"] == log[row["case_id"]][row["position"] - 1]["who"]
