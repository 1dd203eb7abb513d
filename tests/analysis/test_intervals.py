import random
from math import sqrt

import duckdb
import pyarrow as pa
import pytest

import rconsql
from rconsql.compiler import choices

RATIOS = ("confidence", "event_confidence", "trace_confidence")
ENDS = [f"{ratio}_{end}" for ratio in RATIOS for end in ("low", "high")]
RULE = "a => X b"


def log_of(traces):
    rows = [
        {"case_id": f"{case:04}", "activity": activity, "who": "xy"[at % 2], "site": case % 2}
        for case, trace in enumerate(traces)
        for at, activity in enumerate(trace)
    ]
    return pa.Table.from_pylist(rows)


def random_traces(count):
    rng = random.Random(1)
    return ["".join(rng.choices("abb", k=rng.randint(1, 6))) for _ in range(count)]


def by_hand(traces, counts_at=lambda at: True):
    """The six ends, from one pair of numbers for each case."""
    ends = []
    for ratio in RATIOS:
        pairs = []
        for trace in traces:
            met = [
                t[1:2] == "b"
                for at in range(len(trace))
                if (t := trace[at:])[0] == "a" and counts_at(at)
            ]
            weight = 1 / len(trace) if ratio == "confidence" else 1
            pair = weight * sum(met), weight * len(met)
            pairs.append((bool(met) and all(met), bool(met)) if ratio == RATIOS[2] else pair)
        total = sum(x for _, x in pairs)
        p, z = sum(y for y, _ in pairs) / total, 1.959963984540054
        n = p * (1 - p) * total**2 / sum((y - p * x) ** 2 for y, x in pairs)
        centre, reach = p + z * z / (2 * n), z * sqrt(p * (1 - p) / n + z * z / (4 * n * n))
        ends += [(centre + sign * reach) / (1 + z * z / n) for sign in (-1, 1)]
    return pytest.approx(ends, rel=1e-9)


def ends_in(result, names=ENDS):
    return [[row[name] for name in names] for row in result.to_pylist() if row["kind"] == "rule"]


@pytest.fixture(params=[50, 0], ids=["direct", "tables"])
def _each_way(request, monkeypatch):
    monkeypatch.setattr(choices, "MOST_DIRECT_RULES", request.param)


@pytest.mark.usefixtures("_each_way")
def test_groups_and_sliding_windows_have_the_intervals_of_their_cases():
    traces = random_traces(100)
    log = log_of(traces)
    groups = rconsql.measure(log, RULE, measures=ENDS, by="site")
    assert ends_in(groups) == [by_hand(traces[::2]), by_hand(traces[1::2])]
    windows = rconsql.drift(log, RULE, 60, 20, measures=ENDS, rules=True, trace_order="log")
    assert ends_in(windows) == [by_hand(traces[at : at + 60]) for at in (0, 20, 40)]


@pytest.mark.usefixtures("_each_way")
def test_cases_stay_the_units_where_events_are_grouped():
    traces = random_traces(100)
    result = rconsql.measure(log_of(traces), RULE, measures=ENDS[:4], by_event="who")
    expected = by_hand(traces, lambda at: at % 2 == 0).expected[:4]
    assert ends_in(result, ENDS[:4])[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("traces", "low", "high"),
    [
        (["ab"] * 81 + ["aa"] * 182, 0.2553, 0.3662),  # Newcombe's examples of Wilson's interval.
        (["aa"] * 20, 0, 0.1611),
        (["ababab"] * 20, 1 - 0.1611, 1),
        (["b"], None, None),
    ],
)
def test_published_intervals(traces, low, high):
    result = rconsql.measure(log_of(traces), RULE, measures=ENDS)
    assert ends_in(result, ENDS[4:]) == [pytest.approx([low, high], abs=5e-5)]
    if len(set(traces)) == 1:
        assert ends_in(result) == [pytest.approx([low, high] * 3, abs=5e-5)]


def test_tables_and_direct_counting_agree_on_open_cases(monkeypatch):
    rules = ["Response(a, b)", "ChainResponse(a, b)", "Succession(a, b)", "true => F b", "c => a"]
    events = log_of(random_traces(100))
    options = {"measures": ENDS, "closed_by": "b & Y b", "by": "site"}
    directly = rconsql.measure(events, rules, **options)
    monkeypatch.setattr(choices, "MOST_DIRECT_RULES", 0)
    assert rconsql.measure(events, rules, **options) == directly


def test_three_equal_cases_are_no_certainty():
    [[low, high]] = ends_in(rconsql.measure(log_of(["aab"] * 3), RULE, measures=ENDS), ENDS[:2])
    assert low < 0.25 < 0.75 < high


def test_alpha_and_measure_reach_printed_sql():
    events = log_of(random_traces(50))
    events = events.append_column("seq", pa.array(range(len(events))))
    options = {"measure": "trace_confidence", "alpha": 0.01, "order": "seq"}
    [printed, _] = duckdb.sql(
        rconsql.to_sql(RULE, "events", measures=ENDS[:2], **options)
    ).fetchall()
    [wide] = ends_in(rconsql.measure(events, RULE, measures=ENDS, alpha=0.01), ENDS[4:])
    [usual] = ends_in(rconsql.measure(events, RULE, measures=ENDS), ENDS[4:])
    assert list(printed[2:4]) == pytest.approx(wide)
    assert wide[0] < usual[0] < usual[1] < wide[1]


def test_a_users_own_measure_keeps_the_name():
    result = rconsql.measure(log_of(["ab"]), RULE, measures="confidence_low = c - 0.25")
    assert ends_in(result, ["confidence_low"]) == [[0.75]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": "trace"}, "a single case has none"),
        ({"level": "stats"}, "a single case has none"),
        ({"alpha": 0.95}, "For 95% intervals, give 0.05"),
        ({"alpha": 0}, "For 95% intervals, give 0.05"),
        ({"by_event": "who", "measure": "trace_confidence"}, "groups activations only"),
    ],
)
def test_what_has_no_interval_is_refused(options, message):
    with pytest.raises(rconsql.RconsqlError, match=message):
        rconsql.measure(log_of(["ab"]), RULE, measures="confidence_low", **options)


@pytest.mark.parametrize("measures", [None, "confidence,confidence_low"])
def test_a_measure_that_could_be_misread_is_warned_of(measures):
    with pytest.warns(rconsql.RconsqlWarning, match="confidence_low and confidence_high"):
        rconsql.measure(log_of(["ab"]), RULE, measures=measures, measure="trace_confidence")
