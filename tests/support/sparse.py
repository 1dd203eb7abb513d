"""Rules that see only some events, and logs whose order is hard to keep without the rest."""

from hypothesis import strategies as st

from tests.support import naive_audit
from tests.support.audits import (
    COUNTS,
    assert_counts,
    assert_open_verdicts,
    together,
    verdicts_by_subject,
)
from tests.support.examples import BOUNDS, CONDITIONS, LINKS, as_table, logs, rules_of

_ACTIVITIES = st.sampled_from("abc")
_CONDITIONS = st.sampled_from(CONDITIONS)
_EVENTS = _ACTIVITIES | st.builds("({} & {})".format, _ACTIVITIES, _CONDITIONS) | _CONDITIONS
_ENDS = st.sampled_from(["start", "end", "(a & end)"])
_LINKED = st.builds("({} & {{{}}})".format, _ACTIVITIES, st.sampled_from(LINKS))
_BOUNDS = st.sampled_from(["", "", *BOUNDS])
_SIDES = st.sampled_from("FO")

_GOALS = st.recursive(
    _EVENTS | _LINKED | _LINKED | _ENDS,
    lambda goal: (
        st.builds(
            "({} & {}{}{} {})".format, _EVENTS, st.sampled_from(["", "!"]), _SIDES, _BOUNDS, goal
        )
        | st.builds("({} | {})".format, goal, goal)
    ),
    max_leaves=2,
)
_SEARCHES = (
    st.builds("{}{} {}".format, _SIDES, _BOUNDS, _GOALS)
    | st.builds("(!{} {}{} {})".format, _EVENTS | _LINKED, st.sampled_from("US"), _BOUNDS, _GOALS)
    | st.builds("{}{} !{}".format, st.sampled_from("GH"), _BOUNDS, _GOALS)
    | st.builds("X (!{} U {})".format, _EVENTS, _GOALS)
)
_TARGETS = _SEARCHES | st.builds(
    "{} {} {}".format, _SEARCHES, st.sampled_from(["&", "|", "->", "<->"]), _SEARCHES | _EVENTS
)
_ACTIVATORS = _EVENTS | _ENDS | st.builds("{} & {}".format, _EVENTS, _SEARCHES)
_TEMPLATES = st.builds(
    "{}{}({})".format,
    st.sampled_from(["Init", "End", "Participation", "Absence", "AtMostOne", "Exactly2"]),
    _BOUNDS,
    _EVENTS,
)
RULES = st.builds("{} => {}".format, _ACTIVATORS, _TARGETS) | _TEMPLATES


def table_order(event):
    """As a table without a tie-breaker is ordered. Missing values come last."""
    values = (event[name] for name in ("timestamp", "activity", "who", "x"))
    return [(value is None, value) for value in values]


@st.composite
def tied_logs(draw):
    """Logs in which times tie or are missing, and some rows are equal in every column."""
    log = together(draw(logs()))
    for case, trace in log.items():
        trace = [*trace, *draw(st.lists(st.sampled_from(trace), max_size=2))]
        lost = draw(st.sampled_from([0, 0, 1, 2])) if case != "c0" else 0
        events = [e | {"timestamp": None} if at < lost else e for at, e in enumerate(trace)]
        log[case] = sorted(events, key=table_order)
    return log


def tied_table(log):
    """Backwards, and without `seq`, so that nothing but their values tells two rows apart."""
    table = as_table(log).drop_columns("seq")
    return table.take(list(reversed(range(table.num_rows))))


def last_time(log):
    times = (event["timestamp"] for trace in log.values() for event in trace)
    return max(filter(None, times))


def assert_counts_are_naive(measure, text, log, audit=None, levels=("log", "trace")):
    """`measure(level, measures)` gives rows. A row for each event never leaves any event out.

    In an open case, the compiler may know more than the naive evaluator does. So its verdicts are
    checked first, and are then what the counts must add up.
    """
    if audit:
        verdicts = verdicts_by_subject(measure("event", None))
        assert_open_verdicts(verdicts, text, log, audit)
    else:
        verdicts = naive_audit.verdicts_by_subject(rules_of(text), log)
    for level in levels:
        by_case = ("case_id", lambda case, at: case) if level == "trace" else ()
        assert_counts(measure(level, COUNTS), verdicts, *by_case)
    return verdicts
