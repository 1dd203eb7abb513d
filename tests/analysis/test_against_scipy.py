"""Each test, correction and interval gives what SciPy gives, where SciPy has the same."""

from math import sqrt
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from scipy import optimize, special, stats

import rconsql
from rconsql.analysis.significance import normal_tail, q_values
from rconsql.commands.causes.evidence import excess, fisher_tail, logistic_fit
from rconsql.commands.changes.points import Series, Stretch, change_points
from rconsql.commands.compare.difference import CaseSums, p_value
from rconsql.present.charts.evidence import best_case
from tests.conftest import SEED

RULE = "a => X b"


def near(expected, rel=1e-8):
    """The default tolerance would take any two tiny p-values for equal."""
    return pytest.approx(expected, rel=rel, abs=0)


def log_of(fails, **columns):
    """A case for each truth, which violates RULE if that is true."""
    cases = np.arange(len(fails))
    steps = (np.full(len(fails), "a"), np.where(fails, "c", "b"))
    return pa.concat_tables(pa.table({"case_id": cases, "activity": s, **columns}) for s in steps)


def outcomes(violated, satisfied):
    return [True] * violated + [False] * satisfied


def whole_cases(violated, satisfied, events=1):
    """Cases of so many events, which all fail or all hold."""
    cases, square = violated + satisfied, events**2
    return CaseSums(
        cases * events, violated * events, cases * square, violated * square, violated * square
    )


def mid_p(table):
    """Twice the smaller tail of Fisher's test, in which the table itself counts half."""
    (a, b), (c, d) = table
    tails = [stats.fisher_exact(table, side).pvalue for side in ("less", "greater")]
    return min(1, 2 * min(tails) - stats.hypergeom.pmf(a, a + b + c + d, a + b, a + c))


def g_test(table):
    return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")


def random_tables(most, count=25):
    random = Random(SEED)
    tables = ([[random.randint(1, most) for _ in "ab"] for _ in "ab"] for _ in range(count))
    return [((a, b), (c, d)) for (a, b), (c, d) in tables if a * d != b * c]


@pytest.mark.parametrize("z", [-3, 0, 0.5, 1.96, 8, 30])
def test_the_normal_tail(z):
    assert normal_tail(z) == near(stats.norm.sf(z))


@pytest.mark.parametrize("events", [1, 7])
@pytest.mark.parametrize("most", [5, 60, 400])
def test_a_difference_in_small_samples_gets_fisher_s_mid_p(most, events):
    for table in [*random_tables(most), ((0, 9), (4, 1)), ((3, 0), (0, 50_000))]:
        assert p_value(*(whole_cases(*row, events) for row in table)) == near(mid_p(table))


@pytest.mark.parametrize("more", [-700, -30, 1, 150, 400, 3_000])
def test_a_difference_in_large_samples_gets_the_chi_squared_test(more):
    table = (12_000 + more, 30_000), (24_000, 60_000)
    found = p_value(*(whole_cases(*row) for row in table))
    assert found == near(stats.chi2_contingency(table, correction=False).pvalue)
    if found > 1e-4:
        assert found == near(mid_p(table), rel=0.03)


def test_q_values():
    random = Random(SEED)
    p_values = [random.random() ** 4 for _ in range(50)] + [0.01, 0.01, 1.0]
    assert q_values(p_values) == near(list(stats.false_discovery_control(p_values)))
    # Tests that are not given count as if they had found nothing.
    with_others = stats.false_discovery_control(p_values + [1.0] * 47)
    assert q_values(p_values, tests=100) == near(list(with_others[:53]))


def test_compare():
    groups = [(30, 170), (45, 140), (2, 60)]
    fails = [fail for group in groups for fail in outcomes(*group)]
    log = log_of(fails, site=np.repeat(["x", "y", "z"], [sum(group) for group in groups]))
    rows = [
        row for row in rconsql.compare(log, RULE, by="site").to_pylist() if row["kind"] == "rule"
    ]
    expected = [mid_p([group, np.sum(groups, axis=0) - group]) for group in groups]
    assert [row["p_value"] for row in rows] == near(expected)
    assert [row["q_value"] for row in rows] == near(list(stats.false_discovery_control(expected)))


@pytest.mark.parametrize("alpha", [0.05, 0.001])
def test_intervals_of_whole_cases_are_wilson_s(alpha):
    groups = [(0, 1), (0, 12), (12, 0), (1, 2), (7, 33), (400, 2_100)]
    fails = [fail for group in groups for fail in outcomes(*group)]
    log = log_of(fails, site=np.repeat(range(len(groups)), [sum(group) for group in groups]))
    ends = [f"{of}confidence_{end}" for of in ("", "event_", "trace_") for end in ("low", "high")]
    rows = rconsql.measure(log, RULE, measures=ends, by="site", alpha=alpha).to_pylist()
    assert len(rows) == 2 * len(groups)
    for row in rows:
        violated, satisfied = groups[row["site"]]
        test = stats.binomtest(satisfied, violated + satisfied)
        expected = [*test.proportion_ci(1 - alpha, "wilson")] * 3
        assert [row[end] for end in ends] == pytest.approx(expected, abs=1e-10)


def test_the_best_case_of_a_chart_is_wilson_s_upper_end():
    expected = stats.binomtest(3, 20).proportion_ci(0.95, "wilson").high
    assert best_case({"confidence": 0.15, "activations": 20}, "confidence") == near(expected, 1e-4)


@pytest.mark.parametrize("most", [8, 300])
def test_the_evidence_for_a_cause(most):
    for table in random_tables(most):
        (a, b), (c, d) = table
        part, whole = np.array([a + b, a], float), np.array([a + b + c + d, a + c], float)
        if a * d < b * c:
            assert excess(part, whole) == 0
        else:
            assert excess(part, whole) == pytest.approx(g_test(table).statistic, abs=1e-8)
            expected = stats.fisher_exact(table, "greater").pvalue
            assert fisher_tail(a + b, a, a + b + c + d, a + c) == near(expected)


def test_the_logistic_fit_is_the_most_likely_one():
    random = np.random.default_rng(SEED)
    holds = np.array([[n >> bit & 1 for bit in range(3)] for n in range(8)], bool)
    cases = random.integers(50, 200, 8)
    failing = random.binomial(cases, special.expit(holds @ [1, -0.5, 0.2] - 1))

    def surprise(weights):
        shares = special.expit(weights[0] + holds @ weights[1:])
        return -stats.binom.logpmf(failing, cases, shares).sum()

    best = optimize.minimize(surprise, np.zeros(4))
    fit = logistic_fit(holds, cases.astype(float), failing.astype(float))
    assert fit.odds_ratios == near(list(np.exp(best.x[1:])), rel=1e-4)
    orders = np.log(special.comb(cases, failing)).sum()
    assert fit.log_likelihood + orders == near(-best.fun, rel=1e-6)


def test_a_single_cause():
    table = (40, 60), (50, 250)
    fails = [*outcomes(*table[0]), *outcomes(*table[1])]
    [row] = rconsql.causes(log_of(fails, site=["x"] * 100 + ["y"] * 300), RULE).to_pylist()
    searched = 2
    assert row["q_value"] == near(searched * stats.fisher_exact(table, "greater").pvalue)
    assert row["odds_ratio"] == near(
        stats.contingency.odds_ratio(table, kind="sample").statistic, 1e-5
    )


def test_a_cause_beside_another_gets_a_one_sided_likelihood_ratio_test():
    """The two go together, so each has less to say beside the other than alone."""
    holds = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    cases, failing = np.array([400, 100, 100, 400]), np.array([40, 25, 25, 200])
    fails = [fail for n, f in zip(cases, failing, strict=True) for fail in outcomes(f, n - f)]
    columns = {name: np.repeat(holds[:, at] == 1, cases) for at, name in enumerate("uv")}
    result = rconsql.causes(log_of(fails, **columns), RULE)
    # The counts fit odds ratios of 3 exactly, so the test is that of v within each value of u.
    cells = np.column_stack([failing, cases - failing])
    statistic = g_test(cells[:2]).statistic + g_test(cells[2:]).statistic
    singles, halves_of_alpha = 4, 2
    expected = stats.norm.sf(sqrt(statistic)) * singles * halves_of_alpha
    assert result["q_value"].to_pylist() == near([expected] * 2, rel=1e-4)
    assert result["odds_ratio"].to_pylist() == near([3, 3], rel=1e-5)


def test_a_change_gets_a_likelihood_ratio_test_times_the_number_of_tests():
    # Blocks that scatter less than chance would have them leave the statistic unscaled.
    trials, failures = np.full((14, 1), 100.0), np.array([[10.0]] * 6 + [[20.0]] * 8)
    series = Series(trials, failures)
    tables = [
        [(side.sum(), (100 - side).sum()) for side in np.split(failures, [cut])]
        for cut in range(1, 14)
    ]
    expected = [g_test(table).statistic for table in tables]
    assert list(series.evidence(Stretch(0, 14))[:, 0]) == near(expected)
    [point] = change_points(series, alpha=0.05)
    assert (point.cut, point.p_value(0)) == (6, near(g_test(tables[5]).pvalue * len(tables)))
