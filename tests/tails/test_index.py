import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estruin as er
from estruin import tails

OVER_K = [
    tails.hill,
    tails.bias_reduced_hill,
    tails.moment,
    tails.generalized_hill,
    tails.pickands,
    tails.weibull_coefficient,
    tails.mean_excess,
    tails.gpd,
]


def at(table, k):
    return table.set_index("k").loc[k]


@pytest.mark.parametrize(
    ("k", "threshold", "hill", "moment", "mean_excess"),
    [(109, 9.88287, 0.631218, 0.540869, 14.19891), (500, 3.134041, 0.703836, 0.665495, 5.947715)],
)
def test_danish_reference_values(danish, k, threshold, hill, moment, mean_excess):
    assert at(tails.hill(danish), k)["threshold"] == pytest.approx(threshold, rel=1e-6)
    assert at(tails.hill(danish), k)["xi"] == pytest.approx(hill, abs=1e-6)
    assert at(tails.moment(danish), k)["xi"] == pytest.approx(moment, abs=1e-6)
    assert at(tails.mean_excess(danish), k)["mean_excess"] == pytest.approx(mean_excess, rel=1e-6)


@pytest.mark.parametrize("k", [7, 63, 399])
def test_the_running_sums_match_the_definitions(lomax, k):
    x = np.sort(lomax)[::-1]
    logs = np.log(x[:k] / x[k])
    first, second, m = logs.mean(), np.mean(logs**2), (k + 1) // 4
    scores = np.array([x[j] * np.log(x[:j] / x[j]).mean() for j in range(1, k + 2)])
    levels = np.log(np.log((len(x) + 1) / np.arange(1, k + 2)))
    expected = {
        tails.hill: first,
        tails.moment: first + 1 - 0.5 / (1 - first**2 / second),
        tails.generalized_hill: np.log(scores[:k] / scores[k]).mean(),
        tails.pickands: np.log2((x[m - 1] - x[2 * m - 1]) / (x[2 * m - 1] - x[4 * m - 1])),
        tails.weibull_coefficient: first / (levels[:k] - levels[k]).mean(),
        tails.mean_excess: np.mean(x[:k] - x[k]),
    }
    for estimator, value in expected.items():
        assert at(estimator(lomax), k).iloc[1] == pytest.approx(value, rel=1e-10), estimator.__name__


@pytest.mark.parametrize("k", [3, 499, 590])
def test_the_pareto_interval_is_the_exact_gamma_one(lomax, k):
    row = at(tails.hill(lomax, prob=0.95, interval="pareto"), k)
    expected = row["xi"] * k / stats.gamma(k).ppf([0.975, 0.025])
    assert [row["lower"], row["upper"]] == pytest.approx(expected, rel=5e-5)
    assert row["alpha"] == 1 / row["xi"]


@pytest.mark.parametrize(
    ("estimator", "xi"),
    [(tails.moment, 0.5), (tails.moment, -0.3), (tails.generalized_hill, 0.5), (tails.pickands, -0.3)],
)
def test_intervals_are_as_wide_as_the_estimates_scatter(estimator, xi):
    law = er.GeneralizedPareto(xi, 0.5, 1 if xi > 0 else 100)
    rows = np.array([at(estimator(x), 399).iloc[1:4].to_numpy(float) for x in law.rvs((150, 420), seed=2)])
    assert rows[:, 0].mean() == pytest.approx(xi, abs=0.04)
    assert np.mean(rows[:, 2] - rows[:, 1]) / 2 / 1.645 == pytest.approx(rows[:, 0].std(), rel=0.2)


@pytest.mark.parametrize("k", [20, 300])
def test_the_default_interval_spans_that_of_a_regression_of_the_spacings(lomax, k):
    top, j = np.sort(lomax)[::-1], np.arange(1, k + 1)
    spacings = j * np.log(top[:k] / top[1 : k + 1])
    weights = np.linalg.pinv(np.column_stack([np.ones(k), np.sqrt(j)]))[0]
    ends = weights @ spacings + stats.norm.ppf([0.05, 0.95]) * spacings.mean() * np.linalg.norm(weights)
    row, plain = at(tails.hill(lomax), k), at(tails.hill(lomax, interval="pareto"), k)
    expected = [min(max(ends[0], 0), plain["lower"]), max(ends[1], plain["upper"])]
    assert [row["xi"], row["lower"], row["upper"]] == pytest.approx([plain["xi"], *expected])


@pytest.mark.parametrize(("law", "xi"), [(er.Lomax(2, 1), 1 / 2), (er.Burr(2, 1.5, 1), 1 / 3)])
def test_the_default_intervals_cover_where_the_tail_is_not_pure_pareto(law, xi):
    def covers(table, truth):
        return at(table, 300)["lower"] <= truth <= at(table, 300)["upper"]

    covered = [
        (
            covers(tails.hill(x), xi),
            covers(tails.hill(np.minimum(x, law.ppf(0.99)), censored=x > law.ppf(0.99)), xi),
            covers(tails.bias_reduced_hill(x), xi),
            covers(tails.weissman(x, 5e-4), law.ppf(1 - 5e-4)),
        )
        for x in law.rvs((40, 2000), seed=5)
    ]
    assert np.all(np.mean(covered, axis=0) >= 0.8)


def test_the_bias_reduced_hill_removes_most_of_the_bias(ideal):
    # This Burr law has xi = 0.5, rho = −1 and beta = 1.
    amounts = ideal(er.Burr(1, 2, 1), 20_000)
    plain, reduced = at(tails.hill(amounts), 5000), at(tails.bias_reduced_hill(amounts), 5000)
    assert plain["xi"] > 0.57
    assert reduced["xi"] == pytest.approx(0.5, abs=0.025)
    assert reduced["beta"] == pytest.approx(1, abs=0.1)


def test_censoring_is_allowed_for_or_flagged():
    losses, limits = er.GeneralizedPareto(0.5, 0.5, 1).rvs((2, 20_000), seed=3)
    amounts, censored = np.minimum(losses, 2 * limits), losses > 2 * limits
    assert at(tails.hill(amounts, censored=censored), 5000)["xi"] == pytest.approx(0.5, abs=0.03)
    assert at(tails.hill(amounts), 5000)["xi"] < 0.3
    with pytest.warns(er.EstruinWarning, match="as exact"):
        assert at(tails.moment(er.Claims(amounts, censored=censored)), 5000)["flag"] == "censored"


@pytest.mark.parametrize("limit", [np.inf, 12])
def test_the_weibull_coefficient_of_a_weibull_law(ideal, limit):
    losses = ideal(er.Weibull(0.5, 1), 5000)
    claims = er.Claims(np.minimum(losses, limit), censored=losses > limit)
    assert at(tails.weibull_coefficient(claims), 1000)["theta"] == pytest.approx(2, rel=0.01)


def test_weissman_per_claim_and_per_year():
    amounts = (np.arange(1, 10_000) / 10_000) ** -0.5
    per_claim = at(tails.weissman(amounts, 1e-6), 5000)
    assert (per_claim["quantile"], per_claim["per"]) == (pytest.approx(1000, rel=0.01), "claim")
    per_year = at(tails.weissman(amounts, 0.005, per="year", years=100), 5000)
    assert per_year["quantile"] == pytest.approx(np.sqrt(100 / -np.log(0.995)), rel=0.01)
    assert per_year["per"] == "year"
    with pytest.raises(er.InputError, match="years="):
        tails.weissman(amounts, 0.005, per="year")
    with pytest.raises(er.InputError, match=r"0\.005 for the 99\.5% quantile"):
        tails.weissman(amounts, 0.995)


@pytest.mark.parametrize(
    ("name", "law", "slope"),
    [
        ("exponential", er.Exponential(0.25), 4),
        ("pareto", er.GeneralizedPareto(0.7, 0.7, 1), 0.7),
        ("lognormal", er.Lognormal(1, 2), 2),
        ("weibull", er.Weibull(0.4, 3), 2.5),
    ],
)
def test_the_qq_plot_of_the_right_law_is_a_line(name, law, slope):
    table = tails.qq(law.ppf(np.arange(1, 200) / 200), name)
    heights = table["amount"] if name == "exponential" else np.log(table["amount"])
    assert np.diff(heights) / np.diff(table["theoretical"]) == pytest.approx(slope)


@pytest.mark.parametrize("estimator", OVER_K[:6])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_money_unit_changes_no_index(lomax, estimator, unit):
    scaled, plain = (estimator(amounts).iloc[:, 2:5].to_numpy() for amounts in (lomax * unit, lomax))
    assert scaled == pytest.approx(plain, rel=1e-7, abs=1e-9)


@pytest.mark.filterwarnings("ignore::estruin.errors.EstruinWarning")
@pytest.mark.parametrize("estimator", OVER_K)
def test_heaps_and_caps_give_no_nan(lomax, estimator):
    table = estimator(np.minimum(np.ceil(20 * lomax) / 20 + 1, 25))
    assert len(table) > 5
    assert not table.isna().any().any()


def test_a_threshold_inside_a_heap_is_flagged():
    assert list(tails.hill([1, 2, 2, 2, 5, 9])["flag"][1:]) == ["few claims", "tied", "tied", "few claims"]


@pytest.mark.parametrize("estimator", OVER_K)
@pytest.mark.parametrize(
    ("amounts", "message"),
    [
        ([], "at least one amount"),
        ([1, 2, np.nan, 0, -4], "fails for 3 of these 5"),
        ("claims.csv", "read_claims"),
        ([[1, 2], [3, 4]], "flat list"),
        ([7] * 40, "equal|different"),
        ([3], "1 claim"),
    ],
)
def test_bad_amounts_are_refused(estimator, amounts, message):
    with pytest.raises(er.InputError, match=message):
        estimator(amounts)


def test_a_qq_plot_that_a_reporting_threshold_bends_says_so(lomax):
    claims = er.Claims.from_frame(pd.DataFrame({"amount": lomax + 5}), reporting_threshold=5)
    with pytest.warns(er.EstruinWarning, match="bends the lognormal QQ plot"):
        tails.qq(claims, "lognormal")
