"""The results that the method's authors published, and the figures that go with them."""

import csv
import json
import math
import re
from ast import literal_eval

import pyarrow as pa
import pytest

import rconsql
from rconsql.compiler.measures.catalogue import PROBABILISTIC, choose_measures
from rconsql.specs.reading import read_specification
from tests.conftest import ROOT

STATISTICS = {
    "Mean": "mean",
    "Geometric-Mean": "geometric_mean",
    "Variance": "variance",
    "Population-variance": "population_variance",
    "Standard-Deviation": "standard_deviation",
    "Max": "maximum",
    "Min": "minimum",
}


def published(path, delimiter=";"):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def our_name(constraint):
    return "specification" if constraint == "MODEL" else constraint.replace(",", ", ")


def our_measure(header):
    [measure] = choose_measures(header)
    return measure.name


def agrees(ours, theirs, tolerance=1e-5):
    """Theirs are 32-bit floats."""
    theirs = float(theirs)
    if math.isnan(theirs):
        return ours is None
    return ours is not None and math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=tolerance)


def codes(events):
    """{(case, name): the authors' codes of its events}."""
    found = {}
    for row in events.to_pylist():
        code = 2 * row["activator"] + row["target"]
        found.setdefault((row["case_id"], row["name"]), []).append(code)
    return found


@pytest.fixture(scope="module")
def example(shared):
    return shared / "expected" / "running-example"


def measure_example(example, level):
    return rconsql.measure(example / "log.txt", example / "specification.json", level, "all")


def numbered(rows):
    """The authors' files have three rows a trace, in the order of the log."""
    return [(str(at // 3 + 1), row) for at, row in enumerate(rows)]


def test_running_example_events(example):
    ours = codes(measure_example(example, "event"))
    theirs = {
        (case, our_name(row["Constraint"])): literal_eval(row["Events-Evaluation"])
        for case, row in numbered(published(example / "events.csv"))
    }
    assert ours == theirs


def test_running_example_traces(example):
    ours = {(r["case_id"], r["name"]): r for r in measure_example(example, "trace").to_pylist()}
    rows = numbered(published(example / "trace_measures.csv"))
    assert len(rows) == len(ours) == 135
    for case, row in rows:
        mine = ours[case, our_name(row["Constraint"])]
        for header in list(row)[2:]:
            assert agrees(mine[our_measure(header)], row[header]), (case, mine["name"], header)


def test_running_example_log(example):
    ours = {row["name"]: row for row in measure_example(example, "log").to_pylist()}
    rows = published(example / "log_measures.csv")
    assert len(rows) == len(ours) == 3
    for row in rows:
        headers = list(row)[1:]
        assert [our_measure(header) for header in headers] == [m.name for m in PROBABILISTIC]
        for header in headers:
            assert agrees(ours[our_name(row["Constraint"])][our_measure(header)], row[header])


def test_running_example_statistics(example):
    traces = measure_example(example, "trace").to_pylist()
    ours = {(r["name"], r["measure"]): r for r in measure_example(example, "stats").to_pylist()}
    compared = 0
    for row in published(example / "trace_stats.csv"):
        name, measure = our_name(row["Constraint"]), our_measure(row["Quality-Measure"])
        values = [t[measure] for t in traces if t["name"] == name and t[measure] is not None]
        if not all(map(math.isfinite, values)):
            continue  # The authors count infinity as the largest 32-bit float.
        compared += 1
        assert ours[name, measure]["traces"] == len(values)
        for header, column in STATISTICS.items():
            if column == "geometric_mean" and min(values, default=1) == 0:
                assert ours[name, measure][column] == 0  # Theirs is the logarithm of rounding.
            else:
                assert agrees(ours[name, measure][column], row[header]), (name, measure, header)
    assert compared > 90


def test_template_labels(shared):
    rows = published(shared / "expected" / "template_labels.csv")
    events = [(trace, a) for trace in dict.fromkeys(row["Trace"] for row in rows) for a in trace]
    log = pa.table(list(zip(*events, strict=True)), ["case_id", "activity"])
    rules = list(dict.fromkeys(row["Constraint"] for row in rows))
    ours = codes(rconsql.measure(log, rules, "event"))
    assert len(rules) == 18
    for row in rows:
        assert ours[row["Trace"], our_name(row["Constraint"])] == literal_eval(
            row["Events-Evaluation"]
        ), row


def test_worked_example():
    columns = ["coverage", "prevalence", "support", "confidence", "recall", "specificity", "lift"]
    data = ROOT / "datasets"
    result = rconsql.measure(
        data / "worked_example.txt", data / "worked_example.rcon", "log", columns
    )
    assert {row["name"]: [round(row[c], 4) for c in columns] for row in result.to_pylist()} == {
        "c => O a": [0.2741, 0.7481, 0.2185, 0.7973, 0.2921, 0.2704, 1.0657],
        "d => F e": [0.0975, 0.6864, 0.0827, 0.8481, 0.1205, 0.3311, 1.2355],
        "specification": [0.3716, 0.6506, 0.3012, 0.8106, 0.4630, 0.4440, 1.2459],
    }


def test_rules_that_mostly_hold_make_a_specification_that_mostly_fails():
    files = ROOT / "datasets" / "forbidden.txt", ROOT / "datasets" / "forbidden.rcon"
    assert rconsql.measure(*files)["confidence"].to_pylist() == pytest.approx(
        [1 / 3, 5 / 6, 17 / 18, 17 / 18, 17 / 18, 5 / 6, 5 / 6]
    )
    traces = rconsql.measure(*files, "trace").to_pylist()
    assert [r["confidence"] for r in traces if r["kind"] == "specification"] == [0] * 5 + [0.5] * 10


@pytest.mark.parametrize(
    ("log", "spec", "confidence"),
    [
        ("Sepsis", "sepsis_95", 0.8615058),
        ("BPIC12", "bpic12_95", 0.9731524),
        ("RTFMP", "rtfmp_95", 0.9543171),
        ("BPIC15_1f", "bpic15_95", 0.9467899),
    ],
)
def test_confidence_of_mined_specifications(shared, log, spec, confidence):
    result = rconsql.measure(shared / "logs" / f"{log}.xes.gz", shared / "specs" / f"{spec}.json")
    assert round(result["confidence"][0].as_py(), 7) == confidence


@pytest.fixture(scope="module")
def sepsis(shared):
    return shared / "logs" / "Sepsis.xes.gz"


@pytest.fixture(scope="module")
def sepsis_95(shared):
    return shared / "specs" / "sepsis_95.json"


def test_238_standard_rules_are_activated_and_never_violated(shared, sepsis):
    every_rule = rconsql.measure(sepsis, shared / "specs" / "sepsis_all.json").slice(1)
    perfect = {row["name"] for row in every_rule.to_pylist() if row["confidence"] == 1}
    mined = rconsql.discover(sepsis, min_trace_confidence=1, prune=False)
    assert len(perfect) == 238
    assert set(mined["name"].to_pylist()[1:]) == perfect


def test_discovery_finds_the_rules_that_janus_found(sepsis, sepsis_95, tmp_path):
    rconsql.discover(sepsis, min_trace_confidence=0.95, prune=False, output=tmp_path / "mined.json")

    def constraints(path):
        listed = json.loads(path.read_text())["constraints"]
        return sorted((each["template"], each["parameters"]) for each in listed)

    assert constraints(tmp_path / "mined.json") == constraints(sepsis_95)


def test_pruning_keeps_confidence_and_support(sepsis):
    pruned, whole = rconsql.discover(sepsis), rconsql.discover(sepsis, prune=False)
    assert pruned.num_rows < whole.num_rows / 2
    assert pruned.slice(0, 1) == whole.slice(0, 1)


def test_a_specification_can_be_mined_to_a_confidence(sepsis):
    mined = rconsql.discover(
        sepsis, min_trace_confidence=0.95, min_spec_confidence=0.95, prune=False
    )
    assert mined.num_rows - 1 >= 428
    assert rconsql.measure(sepsis, mined)["confidence"][0].as_py() >= 0.95


@pytest.mark.parametrize(
    "log", ["Sepsis", "BPIC12", "RTFMP", "BPIC13_closed_problems", "BPIC15_1f"]
)
def test_sweep(shared, log):
    ours = {r["threshold"]: r for r in rconsql.sweep(shared / "logs" / f"{log}.xes.gz").to_pylist()}
    rows = [row for row in published(shared / "expected" / "sweep.csv", ",") if row["log"] == log]
    assert len(rows) == 19
    for row in rows:
        mine = ours[float(row["threshold"])]
        assert mine["rules"] == int(row["rules"]), row
        # Their 32-bit sums drift over RTFMP's 150,370 traces.
        assert agrees(mine["confidence"], row["confidence"], 3e-4 if log == "RTFMP" else 1e-5), row


def test_windows(shared, sepsis, sepsis_95):
    ours = rconsql.drift(sepsis, sepsis_95, 50, trace_order="log").to_pylist()
    for mine, row in zip(
        ours, published(shared / "expected" / "sepsis_windows.csv", ","), strict=True
    ):
        assert mine["window"] == int(row["window"])
        assert agrees(mine["confidence"], row["confidence"])


def test_summary_of_windows(sepsis, sepsis_95):
    summary = rconsql.drift(sepsis, sepsis_95, 50, trace_order="log", normalize=True, summary=True)
    [row] = [row for row in summary.to_pylist() if row["measure"] == "confidence"]
    assert summary.num_rows == 37
    assert round(row["mean"], 7) == 0.9249895
    assert round(row["standard_deviation"], 7) == 0.0263896
    assert round(row["variance"], 8) == 0.00069641


def test_minerful_trace_confidence_of_one_way_relations(shared):
    model = shared / "specs" / "minerful_uni.json"
    theirs = json.loads(model.read_text())["constraints"]
    ours = rconsql.measure(shared / "logs" / "uni.xes.gz", model, measures="trace_confidence")
    assert len(read_specification(model).rules) == len(theirs)
    relations = [
        (mine["trace_confidence"], their["tr_confidence"])
        for mine, their in zip(ours.to_pylist()[1:], theirs, strict=True)
        if re.search("Response|Precedence|RespondedExistence", their["template"])
    ]
    assert len(relations) > 30
    assert all(agrees(*pair) for pair in relations)
