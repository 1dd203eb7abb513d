import random
from math import comb

import pytest
from click.testing import CliRunner

import rconsql
from datasets.synthetic import resampling
from rconsql.analysis.significance import q_values
from rconsql.cli.main import cli

ORDERS = ("datasets/orders.csv", "datasets/orders.rcon")
RULE = "a => X b"


def compared(*groups, spec=RULE, **options):
    result = rconsql.compare(resampling.log_of(groups), spec, by="sample", **options)
    return [row for row in result.to_pylist() if row["kind"] == "rule"]


def traces(**copies):
    return [list(trace) for trace, count in copies.items() for _ in range(count)]


def said(*arguments):
    result = CliRunner().invoke(cli, ["compare", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


@pytest.mark.parametrize("measure", resampling.RATIOS)
def test_whole_cases_get_fishers_mid_p(measure):
    few, many = compared(traces(ac=3, ab=2), traces(ac=7, ab=88), measure=measure)
    chances = [comb(10, k) * comb(90, 5 - k) / comb(100, 5) for k in (3, 4, 5)]
    assert few["p_value"] == pytest.approx(2 * sum(chances) - chances[0])
    assert many["p_value"] == pytest.approx(few["p_value"])
    assert (few["traces"], few["value"], few["rest"]) == (5, 0.4, pytest.approx(88 / 95))


@pytest.mark.parametrize("measure", resampling.RATIOS)
def test_a_single_case_is_one_piece_of_evidence_however_long(measure):
    # Chance puts the only violating case among these 10 of 100 one time in ten.
    small, _ = compared([*traces(ab=9), ["a"] * 200], traces(ab=90), measure=measure)
    assert small["p_value"] > 0.05


def test_a_group_without_activations_is_not_tested():
    rows = compared(traces(ab=5), traces(ac=5), traces(b=5))
    assert [row["q_value"] is None for row in rows] == [False, False, True]


def test_q_values_are_benjamini_and_hochbergs():
    assert q_values([0.04, 0.001, 0.03, 0.9]) == pytest.approx([0.16 / 3, 0.004, 0.16 / 3, 0.9])
    result = rconsql.compare(*ORDERS, by="region")
    assert result["q_value"].to_pylist() == q_values(result["p_value"].to_pylist())
    assert result.schema.metadata[b"tests"] == b"39"


def test_values_are_those_of_measure_with_open_cases_and_named_groups():
    options = {"by": ["value = {amount > 900}", "region"], "as_of": "2025-06-01"}
    result, measured = rconsql.compare(*ORDERS, **options), rconsql.measure(*ORDERS, **options)
    assert result.column_names[:5] == ["kind", "name", "by_value", "region", "traces"]
    found = {tuple(row.values())[:4]: row["value"] for row in result.to_pylist()}
    expected = {tuple(row.values())[:4]: row["confidence"] for row in measured.to_pylist()}
    assert found == pytest.approx(expected)


def test_without_a_specification_no_rule_repeats_another():
    names = [row["name"] for row in compared(traces(ab=30, a=5), traces(ab=5, a=30), spec=None)]
    assert "Participation(b)" in names
    assert not {"Absence(b)", "Participation(a)", "ChainResponse(a, b)"} & set(names)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs groups"),
        ({"by": "region", "where": "region = 'West'"}, "nothing to compare"),
        ({"by": "region", "activities": "Shipp"}, "no activity 'Shipp'"),
    ],
)
def test_what_cannot_be_compared_is_refused(options, message):
    with pytest.raises(rconsql.RconsqlError, match=message):
        rconsql.compare(ORDERS[0], **options)


def test_the_terminal_leads_with_the_finding_or_its_absence(tmp_path):
    text = said(*ORDERS, "--by", "region", "--alpha", 0.1)
    assert "has the confidence 0.8532 where region is West" in text.split(" name ")[0]
    assert "corrected for 39 tests" in text
    config = tmp_path / "options.toml"
    config.write_text('measure = "trace_confidence"\n[compare]\nalpha = 1e-9\nby = "region"')
    text = said(*ORDERS, "--config", config)
    assert text.startswith("No group differs") and "Tested: trace_confidence" in text
    text = said(ORDERS[0], "--by", "region", "--templates", "Init")
    assert text.startswith("No rule can be tested")


def test_rare_violations_in_tiny_groups_raise_no_more_alarms_than_promised():
    rng = random.Random(1)
    population = [
        ["a", "b" if rng.random() > 0.01 else "c"] * rng.randint(1, 9) for _ in range(999)
    ]
    usual, rare, _ = resampling.false_alarms(population, RULE, 4, 1000, runs=2)
    assert 0 < usual < 0.06 and rare < 0.003


def test_sepsis_by_age(shared):
    log, rules = shared / "logs" / "Sepsis.xes.gz", resampling.janus_rules(shared)
    result = rconsql.compare(log, rules, measure="trace_confidence", **resampling.BY_AGE)
    young = {r["name"]: r for r in result.to_pylist() if r["kind"] == "rule" and not r["old"]}
    row = young['Participation("Admission NC")']
    assert (row["traces"], round(row["value"], 3), round(row["rest"], 3)) == (76, 0.421, 0.795)
    assert sum(row["q_value"] <= 0.05 for row in young.values()) == 44


@pytest.fixture(scope="module")
def bpic12(shared):
    return resampling.traces_of(shared / "logs" / "BPIC12.xes.gz")


@pytest.mark.parametrize("size", [100, 500])
def test_intervals_cover_the_truth_of_bpic12(bpic12, size):
    shares = resampling.coverage(bpic12, resampling.RULES, size, samples=100)
    assert all(0.92 <= share <= 0.98 for share in shares.values()), shares


def test_random_groups_of_bpic12_differ_by_chance_only(bpic12):
    usual, _, alarms = resampling.false_alarms(bpic12, resampling.RULES, 100, 50, runs=4)
    assert 0.03 <= usual <= 0.07 and alarms <= 1
