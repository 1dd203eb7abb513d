"""`changes` finds what was planted, and nothing in chance."""

import json
import random
from datetime import timedelta

import pytest
from click.testing import CliRunner

import rconsql
from datasets.synthetic import changing_process, shuffling
from rconsql.cli.main import cli
from rconsql.commands.changes import finding
from tests.conftest import ROOT
from tests.support.examples import START, as_table, log_of

ORDERS = ROOT / "datasets" / "orders.csv", ROOT / "datasets" / "orders.rcon"
RULE = "Response(a, b)"


def table_of(*traces):
    return as_table(log_of(*traces))


def places(result):
    return sorted(set(result["traces_before"].to_pylist()))


def said(*arguments):
    result = CliRunner().invoke(cli, ["changes", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


@pytest.mark.parametrize(
    ("change", "activity"),
    [
        ("moved", "notify"),
        ("skipped", "assess"),
        ("looped", "offer"),
        ("swapped", "price"),
        ("parallel", "price"),
    ],
)
def test_a_small_change_is_found_and_named_despite_noise(change, activity):
    result = rconsql.changes(changing_process.log_of([(300, None), (300, change)], 1, noise=0.1))
    assert places(result) == [pytest.approx(300, abs=30)]
    assert any(activity in name for name in result["name"].to_pylist())


def test_a_more_frequent_branch_is_found_though_it_is_undone():
    log = changing_process.log_of([(1000, None), (1000, "frequent"), (1000, None)], 1)
    assert places(rconsql.changes(log)) == pytest.approx([1000, 2000], abs=100)


@pytest.mark.parametrize("measure", shuffling.MEASURES)
def test_before_and_after_are_what_measure_gives_for_each_side(measure):
    rng = random.Random(1)
    early = rng.choices(["ab", "aab", "axxxab", "x", "aba"], k=100)
    late = rng.choices(["a", "aba", "xxxxaba", "x"], k=100)
    [row] = rconsql.changes(table_of(*early, *late), RULE, measure=measure).to_pylist()
    cut, traces = row["traces_before"], early + late
    assert cut == pytest.approx(100, abs=5)
    assert row["timestamp"].replace(tzinfo=None) == START + timedelta(days=cut)
    for side, part in (("before", traces[:cut]), ("after", traces[cut:])):
        expected = rconsql.measure(table_of(*part), RULE, measures=measure)[measure][0].as_py()
        assert row[side] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("measure", shuffling.MEASURES)
def test_shuffled_cases_seldom_raise_an_alarm(measure):
    log = changing_process.log_of([(100, None), (100, "moved")], 2, noise=0.1)
    assert shuffling.alarms(log, measure, shuffles=20) <= 1


def test_one_case_with_many_violations_is_no_change():
    log = table_of(*["aaaab"] * 199, "a" * 60)
    assert not rconsql.changes(log, RULE, measure="event_confidence")


def test_a_change_that_sets_in_while_cases_overlap_is_one_and_a_spell_is_two():
    def slow(traces):
        log = log_of(*traces)
        for events in log.values():
            events[-1]["timestamp"] += timedelta(days=100)
        return as_table(log)

    ramp = ["ab"] * 460 + ["ab", "ax"] * 40 + ["ax"] * 460
    assert len(places(rconsql.changes(slow(ramp), RULE))) == 1
    assert places(rconsql.changes(table_of(*ramp), RULE)) == pytest.approx([460, 540], abs=4)
    spell = ["ab"] * 460 + ["ax"] * 80 + ["ab"] * 460
    assert places(rconsql.changes(slow(spell), RULE)) == [460, 540]


def live_log():
    """Each b comes 30 days after its a, and the export ends as the last case starts."""
    log, end = log_of(*["ab"] * 200), START + timedelta(days=199)
    for events in log.values():
        events[1]["timestamp"] = events[0]["timestamp"] + timedelta(days=30)
    return as_table({c: [e for e in of if e["timestamp"] <= end] for c, of in log.items()})


def test_unfinished_cases_are_not_passed_off_as_a_change():
    with pytest.warns(rconsql.RconsqlWarning, match="change 1 lies among the latest"):
        [row] = rconsql.changes(live_log(), RULE).to_pylist()
    assert (row["traces_before"], row["cut_short"]) == (170, True)


@pytest.mark.parametrize("measure", shuffling.MEASURES)
def test_pending_events_are_no_trials(measure):
    assert not rconsql.changes(live_log(), RULE, closed_by="b", measure=measure)


def test_the_order_of_the_log_can_take_the_place_of_time():
    log = log_of(*["ab", "a"] * 50)
    by_outcome = as_table(dict(sorted(log.items(), key=lambda case: len(case[1]))))
    assert not rconsql.changes(by_outcome, RULE)
    assert places(rconsql.changes(by_outcome, RULE, trace_order="log")) == [50]


def test_no_rule_stands_beside_one_that_says_the_same():
    result = rconsql.changes(table_of(*["abc"] * 50, *["ac"] * 50))
    about_b = [name for name in result["name"].to_pylist() if "b" in name.partition("(")[2]]
    assert about_b == ["Participation(b)"]


def test_the_metadata_says_what_was_tested_and_has_the_series():
    result = rconsql.changes(table_of(*["ab"] * 20, *["a"] * 20), [RULE, "Init(a)"])
    facts = {key.decode(): text.decode() for key, text in result.schema.metadata.items()}
    assert (facts["rules"], facts["distinct_rules"], facts["block_size"]) == ("2", "1", "1")
    assert int(facts["tests"]) == 39 + 3 * 19 + 7 * 9  # The whole, its halves and its quarters.
    assert json.loads(facts["series"]) == {RULE: [1] * 20 + [0] * 20}


@pytest.mark.parametrize("traces", [["a"], ["ab", "a"], ["ab"] * 30])
def test_a_log_with_nothing_to_find_gives_no_rows(traces):
    assert rconsql.changes(table_of(*traces)).num_rows == 0


@pytest.mark.filterwarnings("error::rconsql.RconsqlWarning")
def test_the_summer_of_the_example_is_found_without_a_warning():
    result = rconsql.changes(*ORDERS)
    assert [time.month for time in result["timestamp"].unique().to_pylist()] == [6, 8]
    assert result.equals(rconsql.changes(*ORDERS), check_metadata=True)


def test_the_terminal_leads_with_the_finding(monkeypatch):
    assert said(*ORDERS).startswith("The process changed twice in 400 cases.")
    assert said(ORDERS[0], 'Init("Place order")').startswith("No change was found in 400 cases")
    monkeypatch.setattr(finding, "MOST_ACTIVITIES", 3)
    assert "on the 3 most frequent of 8 activities" in said(ORDERS[0])


def test_an_empty_result_still_has_its_columns():
    text = said(ORDERS[0], 'Init("Place order")', "--format", "csv").replace('"', "")
    assert text == "kind,name,change,traces_before,timestamp,p_value,before,after,cut_short"
