import json
from math import comb, inf

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import rconsql
from datasets.synthetic.planted import RULE, is_planted, log_with, planted_log, random_cases
from rconsql.commands.causes.evidence import fisher_tail
from rconsql.commands.causes.finding import Searched
from rconsql.commands.causes.splits import roundest
from tests.cli.test_commands import ORDERS, folder, run  # noqa: F401


def conditions(log, spec=RULE, **options):
    return rconsql.causes(log, spec, **options)["condition"].to_pylist()


def two_kinds(**more):
    """Of 100 cases in the north 60 fail, and of 200 in the south 20."""
    fails = np.repeat([True, False, True, False], [60, 40, 20, 180])
    return log_with({"region": np.repeat(["north", "south"], [100, 200]), **more}, fails)


@pytest.mark.parametrize(
    ("seed", "cases", "share", "limit"),
    [(3, 600, 0.9, 700), (2, 1000, 0.7, 700), (3, 3000, 0.4, 500), (4, 20_000, 0.6, 637)],
)
def test_a_planted_pair_stands_alone_without_its_proxy(seed, cases, share, limit):
    result = rconsql.causes(planted_log(seed, cases, share, limit), RULE)
    [found] = result["condition"].to_pylist()
    assert is_planted(found, limit)
    searched = Searched.of(result)
    assert "depot" in searched.attributes
    assert searched.left_out == {
        "due": "holds times",
        **dict.fromkeys(["invoice", "reference", "remark"], "an id or free text"),
    }


def test_a_proxy_that_wins_by_chance_has_the_cause_as_its_rival():
    [(proxy, rival)] = Searched.of(rconsql.causes(planted_log(1, 600, 0.9), RULE)).rivals.items()
    assert proxy.startswith("depot") and is_planted(rival)
    assert not Searched.of(rconsql.causes(planted_log(1, 3000, 0.9), RULE)).rivals


@pytest.mark.parametrize("seed", [5, 6])
def test_a_pair_is_found_whose_halves_say_nothing_alone(seed):
    log = planted_log(seed, 1500, 0.6, masked=True)
    assert conditions(log, attributes="site") == conditions(log, attributes="amount") == []
    assert is_planted(conditions(log)[0])


@pytest.mark.parametrize(("seed", "cases"), [(7, 200), (8, 1000), (9, 4000)])
def test_shuffled_data_gives_nothing(seed, cases):
    result = rconsql.causes(planted_log(seed, cases, 0.7, shuffled=True), RULE)
    assert result.num_rows == 0
    assert Searched.of(result).tests > 10_000


def test_two_separate_causes_get_adjusted_odds_ratios():
    # The odds are 1/9, times 3 for a rush and 6 by ship. Rush orders mostly go by ship.
    cells = {(0, 0): (400, 3600), (1, 0): (250, 750), (0, 1): (400, 600), (1, 1): (2000, 1000)}
    rows = [(*k, at < bad) for k, (bad, good) in cells.items() for at in range(bad + good)]
    rush, by_ship, fails = np.array(rows, dtype=bool).T
    found = rconsql.causes(log_with({"rush": rush, "by_ship": by_ship}, fails), RULE).to_pylist()
    assert [(row["condition"], round(row["odds_ratio"], 5)) for row in found] == [
        ("by_ship = true", 6),
        ("rush = true", 3),
    ]


def test_the_figures_of_one_condition():
    result = rconsql.causes(two_kinds(), RULE)
    exact = sum(comb(80, n) * comb(220, 100 - n) for n in range(60, 81)) / comb(300, 100)
    assert fisher_tail(100, 60, 300, 80) == pytest.approx(exact, rel=1e-9, abs=0)
    assert result.to_pylist() == [
        {
            "kind": "specification",
            "name": "specification",
            "condition": "region = 'north'",
            "traces": 100,
            "violated_share": 0.6,
            "rest_share": 0.1,
            "odds_ratio": pytest.approx(13.5),
            "q_value": pytest.approx(2 * exact, rel=1e-9, abs=0),
            "violated_traces": 60,
        }
    ]
    assert result.schema.metadata[b"tests"] == b"2"


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("org:unit", ["O'Neil {x} #1", "b"], "org:unit = 'O''Neil {x} #1'"),
        ('the "end"', [None, "b"], '"the ""end""" IS NULL'),
        ("and", [True, False], '"and" = true'),
        ("zip", ["007", "7", "8"], "zip = '007'"),
        ("rate", [-0.25, 0.5, 1.5], "rate <= 0"),
        ("as_text", ["1500", "20", "3"], "as_text > 1000"),
        ("customer_id", [2**60 + 1, 2**60, 5], f"customer_id = {2**60 + 1}"),
    ],
)
def test_a_condition_selects_its_cases_in_where(name, values, expected):
    column = [values[0]] * 40 + [values[1 + n % (len(values) - 1)] for n in range(160)]
    fails = np.array([n < 40 or n % 21 == 0 for n in range(200)])
    log = log_with({name: column}, fails)
    [row] = rconsql.causes(log, RULE).to_pylist()
    assert (row["condition"], row["traces"], row["odds_ratio"]) == (expected, 40, inf)
    chosen = rconsql.measure(log, RULE, measures="counts", where=expected).to_pylist()[0]
    assert (chosen["traces"], chosen["violated_traces"]) == (40, 40)


def test_one_of_many_numbered_customers_is_found():
    customer = np.arange(3000) % 150
    fails = (customer == 77) | (np.arange(3000) % 31 == 0)
    assert conditions(log_with({"customer_id": customer}, fails)) == ["customer_id = 77"]


def test_an_attribute_set_after_the_activation_is_searched_only_when_named():
    log = two_kinds()
    log = log.append_column("fee", pc.if_else(pc.equal(log["activity"], "remind"), "due", None))
    result = rconsql.causes(log, RULE)
    assert result["condition"].to_pylist() == ["region = 'north'"]
    assert Searched.of(result).left_out == {"fee": "first set after the activation"}
    assert conditions(log, attributes="fee,region") == ["fee = 'due'"]
    assert conditions(log, "end => O ship")[0] == "fee = 'due'"


def test_only_chosen_cases_with_a_decided_activation_take_part():
    log = two_kinds(half=np.arange(300) % 2)

    def population(spec=RULE, **options):
        searched = Searched.of(rconsql.causes(log, spec, **options))
        return searched.traces, searched.violated_traces

    assert population(where="half = 1") == (150, 40)
    assert population("order & {region = 'south'} => F ship") == (200, 20)
    assert population(closed_by="ship") == (220, 0)
    # By then cases 0 to 110 have begun, and the last 10 of them still have time.
    assert population("order => F[0, 10h] ship", as_of="2024-01-05 14:30") == (101, 61)


def test_among_many_attributes_the_promising_ones_are_paired_and_all_pairs_count():
    random = np.random.default_rng(1)
    columns = {f"flag_{n}": random.random(800) < 0.5 for n in range(50)}
    fails = random.random(800) < np.where(columns["flag_48"] & columns["flag_49"], 0.7, 0.1)
    result = rconsql.causes(log_with(columns, fails), RULE)
    [found] = result["condition"].to_pylist()
    assert set(found.split(" AND ")) == {"flag_48 = true", "flag_49 = true"}
    searched = Searched.of(result)
    assert (len(searched.unpaired), searched.tests) == (10, 100 + 4 * comb(50, 2))


def test_the_order_of_rows_changes_nothing():
    random = np.random.default_rng(2)
    columns = random_cases(random, 800)
    log = log_with(columns, random.random(800) < columns["amount"] / 1000)
    result = rconsql.causes(log, RULE)
    assert result.num_rows
    assert result.equals(rconsql.causes(log.take(random.permutation(1600)), RULE), True)


def test_thresholds_are_round():
    assert [roundest(*ends) for ends in [(688.2, 713.9), (0.231, 0.26), (-3, 4), (7, 8)]] == [
        700,
        0.25,
        0,
        7,
    ]


def test_a_rule_or_a_part_is_chosen_by_name():
    spec = f"[shipping]\nshipped: {RULE}\n[other]\nInit(order)"
    for rule, kind in (("shipped", "rule"), ("shipping", "specification")):
        [row] = rconsql.causes(two_kinds(), spec, rule).to_pylist()
        assert (row["kind"], row["name"], row["traces"]) == (kind, rule, 100)
    assert conditions(two_kinds(), spec, rule="Init(order)") == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "shiped"}, "no rule 'shiped'.*'shipped'"),
        ({"attributes": "regoin"}, "no attribute 'regoin'.*'region'"),
        ({"alpha": 0.9}, "alpha"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rconsql.RconsqlError, match=message):
        rconsql.causes(two_kinds(), f"shipped: {RULE}", **options)


def test_a_log_without_attributes():
    result = rconsql.causes(two_kinds().drop_columns("region"), RULE)
    assert (result.num_rows, result.schema.field("q_value").type) == (0, pa.float64())
    assert (Searched.of(result).traces, Searched.of(result).tests) == (300, 0)


def test_the_terminal_leads_with_the_finding(folder):  # noqa: F811
    def said(*options):
        done = run("causes", *ORDERS, *options)
        assert not done.stderr
        return " ".join(done.stdout.split())

    text = said()
    assert text.startswith("Where amount > 1100, 37.1% of 105 cases violate the specification")
    assert "associations" in text and "Corrected for 559 tests" in text
    (folder / "options.toml").write_text('[causes]\nrule = "shipped_in_5_days"')
    assert said("--config", "options.toml").startswith("No condition goes with significantly more")
    assert said("--where", "region = 'North'", "--rule", 'Init("Place order")').startswith(
        "Nothing"
    )
    assert json.loads(said("--rule", "shipped_in_5_days", "--format", "json")) == []
