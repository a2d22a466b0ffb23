import numpy as np
import pytest
from scipy import optimize, special, stats

import estruin as er
from estruin import tails


@pytest.mark.parametrize(
    ("law", "rejected"),
    [
        (er.Exponential(1), set()),
        (er.Weibull(0.5, 1), {"frechet"}),
        (er.Lomax(1.5, 1), {"frechet", "frechet-strict"}),
        (er.GeneralizedPareto(-0.4, 1), {"endpoint", "endpoint-strict"}),
    ],
)
def test_the_domain_tests_reject_what_they_should(ideal, law, rejected):
    p_values = tails.domain_test(ideal(law, 2000), 0).p_values
    assert {name for name, p in p_values.items() if p < 0.05} == rejected


def test_the_classical_domain_test_is_uniform_for_exponential_excesses():
    samples = er.Exponential(1).rvs((80, 60), seed=1)
    assert (
        stats.kstest([tails.domain_test(x, 0).p_values["frechet"] for x in samples], "uniform").pvalue > 0.05
    )


def test_the_finite_mean_statistic_is_the_likelihood_ratio_at_xi_of_one(lomax):
    free = -stats.genpareto.nnlf(stats.genpareto.fit(lomax, floc=0), lomax)
    held = -optimize.minimize_scalar(lambda s: stats.genpareto.nnlf((1, 0, s), lomax), bounds=(0.1, 9)).fun
    statistics = tails.finite_mean_test(lomax, 0).statistics
    assert statistics["finite-mean"] == pytest.approx(np.sqrt(2 * (free - held)), rel=1e-5)


@pytest.mark.parametrize(
    ("alpha", "rejected"), [(2, ["finite-mean"]), (1, []), (0.6, ["infinite-mean"])], ids=str
)
def test_the_finite_mean_test_on_either_side(ideal, alpha, rejected):
    table = tails.finite_mean_test(ideal(er.Lomax(alpha, 1), 2000)).summary()
    assert list(table["test"][table["p_value"] < 0.05]) == rejected


def test_the_weibull_form_extrapolates_the_mean_excess(ideal):
    result = tails.auxiliary_function(ideal(er.Weibull(0.5, 1), 1000), 0.01)
    u = np.array([10, 1e3, 1e5])
    table = result(u)
    assert (result.form, result.growth) == ("weibull", "grows")
    assert list(table["a"]) == pytest.approx(2 * np.sqrt(u) + 2, rel=0.02)
    assert list(table["extrapolated"]) == [False, True, True]
    assert result.weibull_coefficient.lower < 2 < result.weibull_coefficient.upper
    assert result(1e15, "gamma")["a"][0] == pytest.approx(1 / result.fits["gamma"].parameters["rate"])
    with pytest.raises(er.InputError, match="cannot be under"):
        result(0.001)


def test_the_lognormal_form(ideal):
    result = tails.auxiliary_function(ideal(er.Lognormal(0, 1.5), 1000), 0)
    z = np.log(500) / 1.5
    expected = np.exp(1.5**2 / 2) * special.ndtr(1.5 - z) / special.ndtr(-z) - 500
    row = result(500).iloc[0]
    assert (row["form"], row["a"]) == ("lognormal", pytest.approx(expected, rel=0.01))
    assert row["lower"] < expected < row["upper"]


def test_a_gamma_tail_levels_off_at_one_over_its_rate(ideal):
    result = tails.auxiliary_function(ideal(er.Gamma(0.5, 0.25), 1000), 0)
    assert (result.growth, result.form) == ("levels off", "gamma")
    assert result.limit.estimate == pytest.approx(4, rel=0.01)
    assert result(1e6)["a"][0] == pytest.approx(4, rel=0.01)


def test_a_tempered_tail_levels_off_at_one_over_its_decay(ideal):
    result = tails.auxiliary_function(ideal(er.TemperedPareto(1, 0.1, 1), 1000), 0)
    assert (result.growth, result.form) == ("levels off", "tempered-pareto")
    assert result.limit.lower < 10 < result.limit.upper
    assert result(1e5)["a"][0] == pytest.approx(10, rel=0.03)
