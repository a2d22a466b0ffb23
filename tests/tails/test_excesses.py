import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin import tails

DANISH = [
    (5, 254, 0.63154, 0.11164, 3.80912, 0.46386),
    (10, 109, 0.49699, 0.13628, 6.97545, 1.11349),
    (20, 36, 0.68415, 0.27507, 9.63513, 2.89762),
]


@pytest.mark.parametrize(("threshold", "k", "xi", "xi_se", "scale", "scale_se"), DANISH)
def test_danish_reference_fits(danish, threshold, k, xi, xi_se, scale, scale_se):
    expected = pytest.approx([k, xi, xi_se, scale, scale_se], rel=2e-4)
    assert list(tails.gpd(danish, threshold).loc[0, ["k", "xi", "xi_se", "scale", "scale_se"]]) == expected
    fit = tails.fit_law(danish, "gpd", threshold)
    values, errors = fit.parameters, fit.standard_errors
    assert [fit.k, values["xi"], errors["xi"], values["scale"], errors["scale"]] == expected


@pytest.mark.parametrize("xi", [-0.4, 0, 0.5, 1, 2.5])
def test_the_censored_likelihood_fit_agrees_with_scipy(xi):
    losses = er.GeneralizedPareto(xi, 2).rvs(300, seed=4)
    limit = np.quantile(losses, 0.95)
    amounts, censored = np.minimum(losses, limit), losses > limit
    data = stats.CensoredData.right_censored(amounts, censored)
    shape, _, scale = stats.genpareto.fit(data, xi, floc=0, scale=2)
    row = tails.gpd(amounts, 0, censored=censored).iloc[0]
    assert [row["xi"], row["scale"]] == pytest.approx([shape, scale], abs=5e-4)


def test_weighted_moments_match_their_definition(lomax):
    y = np.sort(lomax[lomax > 2] - 2)
    a0, a1 = y.mean(), np.mean(y * np.arange(len(y))[::-1] / (len(y) - 1))
    row = tails.gpd(lomax, 2, method="pwm").iloc[0]
    assert [row["xi"], row["scale"]] == pytest.approx([2 - a0 / (a0 - 2 * a1), 2 * a0 * a1 / (a0 - 2 * a1)])


@pytest.mark.parametrize("method", ["ml", "pwm"])
def test_errors_match_the_scatter_of_the_estimates(method):
    samples = er.GeneralizedPareto(0.1, 1, 1).rvs((200, 400), seed=5)
    names = ["xi", "scale", "modified_scale", "xi_se", "scale_se", "modified_scale_upper"]
    rows = np.array([tails.gpd(x, 1, method=method)[names].to_numpy()[0] for x in samples])
    rows[:, 5] = (rows[:, 5] - rows[:, 2]) / 1.645
    assert rows[:, 3:].mean(axis=0) == pytest.approx(rows[:, :3].std(axis=0), rel=0.15)


def test_claims_equal_to_the_threshold_are_not_exceedances(lomax):
    tied = np.append(lomax, [5.0] * 30)
    assert tails.gpd(tied, 5).equals(tails.gpd(lomax, 5))
    assert tails.fit_law(tied, "gpd", 5).loglik == tails.fit_law(lomax, "gpd", 5).loglik > -np.inf


@pytest.mark.parametrize(("threshold", "found"), [(7, "1 exceedance"), (8, "0 exceedances"), (100, "0 exc")])
@pytest.mark.parametrize(
    "function",
    [
        tails.gpd,
        tails.domain_test,
        tails.finite_mean_test,
        tails.tempering_test,
        tails.auxiliary_function,
        tails.compare_laws,
        tails.diagnose,
        tails.fit_convolution_equivalent,
    ],
)
def test_too_few_exceedances_are_counted(function, threshold, found):
    with pytest.raises(er.InputError, match=f"leaves {found}"):
        function([1, 2, 3, 5, 8], threshold=threshold)


def test_a_pile_at_the_largest_value_looks_capped(lomax):
    with pytest.warns(er.EstruinWarning, match="capped by a policy limit"):
        tails.gpd(np.minimum(lomax, 15), 5)
    declared = tails.gpd(np.minimum(lomax, 15), 2, censored=lomax > 15).iloc[0]
    assert declared["lower"] < 0.5 < declared["upper"]


def test_a_fit_without_standard_errors_is_flagged(ideal):
    row = tails.gpd(ideal(er.GeneralizedPareto(-0.8, 1), 200), 0).iloc[0]
    assert (row["xi_se"], row["alpha"], row["flag"]) == (np.inf, np.inf, "no interval")
