import numpy as np
import pytest
from scipy import optimize, special, stats

import estruin as er
from estruin import tails
from estruin.tails import goodness, likelihood
from estruin.tails.sample import as_sample

LAWS = {
    "exponential": er.Exponential(0.2),
    "gamma": er.Gamma(2, 0.5),
    "lognormal": er.Lognormal(1, 1.2),
    "weibull": er.Weibull(0.6, 4),
    "lomax": er.Lomax(2, 5),
    "burr": er.Burr(1.5, 2, 4),
    "tempered-pareto": er.TemperedPareto(1.2, 0.05, 2),
    "inverse-gaussian": er.InverseGaussian(4, 3),
    "gig": er.GeneralizedInverseGaussian(-0.8, 6, 0.3),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_truncated_and_censored_fit_recovers_the_law_in_any_unit(ideal, name):
    law = LAWS[name]
    losses = ideal(law, 1000)
    threshold, limit = losses[99:101].mean(), losses[989:991].mean()
    amounts, censored = np.minimum(losses, limit), losses > limit
    fit = tails.fit_law(amounts, name, threshold, censored=censored)
    for parameter, value in fit.parameters.items():
        assert abs(value - getattr(law, parameter)) < 0.05 * fit.standard_errors[parameter] < np.inf
    direct = (
        fit.law.logpdf(losses[100:990]).sum() + 10 * fit.law.logsf(limit) - 900 * fit.law.logsf(threshold)
    )
    assert fit.aic == pytest.approx(2 * len(fit.parameters) - 2 * direct)
    assert fit.p_value > 0.9
    for unit in (1e-6, 1e6):
        scaled = tails.fit_law(amounts * unit, type(law), threshold * unit, censored=censored)
        assert scaled.law.sf(3 * limit * unit) == pytest.approx(fit.law.sf(3 * limit), rel=1e-3)


def test_lognormal_estimates_and_errors_have_their_closed_forms(lomax):
    fit, logs = tails.fit_law(lomax, "lognormal"), np.log(lomax)
    assert list(fit.parameters.values()) == pytest.approx([logs.mean(), logs.std()], rel=1e-5)
    assert list(fit.standard_errors.values()) == pytest.approx(logs.std() / np.sqrt([600, 1200]), rel=1e-4)


def test_the_pareto_fit_is_hill_and_names_both_indices(lomax):
    logs = np.log(lomax[lomax > 6] / 6)
    estimates = tails.fit_law(lomax, "pareto", 6).summary()["estimate"]
    assert estimates["tail index xi"] == pytest.approx(logs.mean(), rel=1e-6)
    assert estimates["tail index alpha = 1/xi"] == pytest.approx(1 / logs.mean(), rel=1e-6)


def test_each_claim_may_have_its_own_truncation():
    rng = np.random.default_rng(6)
    floors = rng.choice([0, 1, 5], 300)
    amounts = floors + rng.exponential(2, 300)
    fit = tails.fit_law(amounts, "exponential", truncation=floors)
    assert fit.parameters["rate"] == pytest.approx(1 / np.mean(amounts - floors), rel=1e-6)
    assert fit.p_value > 0.05
    with pytest.raises(er.InputError, match="could not have been seen"):
        tails.fit_law(amounts, "exponential", truncation=5)


def test_a_gamma_fit_over_seven_orders_of_magnitude_has_finite_errors():
    amounts = np.array([0.5, 2, 9, 400, 7000, 52000, 310000, 2400000])
    with pytest.warns(er.EstruinWarning, match="Only 8"):
        fit = tails.fit_law(amounts, "gamma")
    shape = stats.gamma.fit(amounts, floc=0)[0]
    assert fit.parameters["shape"] == pytest.approx(shape, rel=1e-5)
    error = np.sqrt(shape / (8 * (shape * special.polygamma(1, shape) - 1)))
    assert fit.standard_errors["shape"] == pytest.approx(error, rel=1e-3)
    assert 0 < fit.standard_errors["rate"] < np.inf


def test_a_claim_censored_far_out_keeps_its_term():
    terms = as_sample([1e12], censored=[True]).terms()
    assert terms.log_likelihood(er.Lomax(1.5, 1)) == pytest.approx(-41.4465, abs=1e-4)


def test_the_test_of_fit_allows_for_the_estimation():
    # Stephens' 5% point of the statistic is 0.752 for a fitted normal law, and 2.492 for a known one.
    noise = np.random.default_rng(7).normal(size=500)

    def fit(skew):
        return tails.fit_law(np.exp(noise + skew * noise**2), "lognormal")

    skew = optimize.brentq(lambda skew: fit(skew).statistic - 0.752, 0, 0.2, xtol=1e-4)
    assert fit(skew).p_value == pytest.approx(0.05, abs=0.01)
    assert fit(skew).statistic == pytest.approx(squared_distance(noise + skew * noise**2), rel=0.1)


@pytest.mark.parametrize("x", [0.2, 0.5, 1.2])
def test_large_p_values_follow_the_law_of_a_quadratic_form(x):
    # Each pair of equal weights makes an exponential variable, and a sum of those has a closed form.
    means = np.array([0.6, 0.3, 0.1])
    exact = sum(np.exp(-x / m) / np.prod(1 - means[means != m] / m) for m in means)
    assert goodness._imhof(np.repeat(means / 2, 2), x) == pytest.approx(exact, abs=1e-4)


def squared_distance(values):
    levels = stats.norm.cdf(np.sort(stats.zscore(values)))
    return -len(values) - np.mean((2 * np.arange(len(values)) + 1) * np.log(levels * (1 - levels[::-1])))


def test_the_p_value_is_uniform_under_truncation_and_censoring():
    p_values = [
        tails.fit_law(np.minimum(losses, 20), "weibull", 0.5, censored=losses > 20).p_value
        for losses in LAWS["weibull"].rvs((100, 200), seed=8)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05


def test_the_ranking_puts_the_true_law_first(ideal):
    table = tails.compare_laws(ideal(LAWS["lognormal"], 500))
    assert table["law"][0] == "lognormal"
    assert set(table["law"]) == {*LAWS, "gpd"}
    assert table.set_index("law")["p_value"]["gamma"] < 1e-6


def test_a_fit_at_the_edge_of_its_family_says_so(ideal):
    with pytest.warns(er.EstruinWarning, match="an exponential tail"):
        fit = tails.fit_law(ideal(LAWS["gamma"], 200), "lomax")
    assert fit.standard_errors == {"alpha": np.inf, "scale": np.inf}
    assert not fit.summary().isna().any().any()


def test_an_optimiser_that_fails_says_so(lomax, monkeypatch):
    monkeypatch.setattr(likelihood, "_ITERATIONS", 1)
    with pytest.warns(er.EstruinWarning, match="did not converge"):
        assert not tails.fit_law(lomax, "burr").converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"law": "normal"}, "did you mean 'lognormal'"),
        ({"law": "pareto"}, "positive threshold"),
        ({"law": "gamma", "threshold": -1}, "threshold must be"),
        ({"law": "gamma", "censored": [True]}, "each of the 600 claims"),
    ],
)
def test_bad_requests_are_refused(lomax, arguments, message):
    with pytest.raises(er.InputError, match=message):
        tails.fit_law(lomax, **arguments)
