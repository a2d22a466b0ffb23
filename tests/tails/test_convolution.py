import numpy as np
import pytest
from scipy import integrate, optimize, stats

import estruin as er
from estruin import tails


def test_the_inverse_gaussian_has_its_closed_forms():
    amounts = er.InverseGaussian(2, 3).rvs(500, seed=1)
    result = tails.fit_convolution_equivalent(amounts, "inverse-gaussian", 0, years=10)
    mu = amounts.mean()
    shape = 1 / np.mean(1 / amounts - 1 / mu)
    decay, delta = shape / (2 * mu**2), np.exp(shape / mu)
    expected = [decay, 1.5, delta, 50 * (delta - 1) / decay]
    assert list(result.summary()["estimate"]) == pytest.approx(expected, rel=1e-4)
    assert (result.tail_class, result.per) == ("S(alpha)", "year")

    def loglik(mu, shape):
        return stats.invgauss.logpdf(amounts, mu / shape, scale=shape).sum()

    # At each end of a profile interval, the best law with that value trails by half a chi-square quantile.
    for interval, shape_of in (
        (result.decay, lambda m, decay: 2 * decay * m**2),
        (result.delta, lambda m, delta: m * np.log(delta)),
    ):
        for end in interval[1:]:
            best = optimize.minimize_scalar(lambda m, f=shape_of, e=end: -loglik(m, f(m, e)), bounds=(1, 4))
            assert 2 * (loglik(mu, shape) + best.fun) == pytest.approx(stats.chi2(1).ppf(0.9), abs=0.01)


@pytest.mark.parametrize(
    ("law", "decay", "power"),
    [(er.TemperedPareto(2, 0.2, 1), 0.2, 2), (er.GeneralizedInverseGaussian(-1.5, 4, 0.4), 0.2, 2.5)],
)
def test_delta_joins_the_observed_body_to_the_fitted_tail(ideal, law, decay, power):
    amounts = ideal(law, 2000)
    threshold = amounts[599:601].mean()
    result = tails.fit_convolution_equivalent(amounts, type(law), threshold)
    assert result.decay.lower < decay < result.decay.upper
    assert result.power.lower < power < result.power.upper
    fitted, alpha = result.fit.law, result.decay.estimate
    tail = integrate.quad(lambda x: np.exp(alpha * x + fitted.logpdf(x)), threshold, np.inf)[0]
    delta = np.exp(alpha * amounts[:600]).sum() / 2000 + 0.7 * tail / fitted.sf(threshold)
    assert result.delta.estimate == pytest.approx(delta, rel=1e-4)
    assert (result.premium.estimate, result.per) == (pytest.approx((delta - 1) / alpha, rel=1e-4), "claim")


def test_a_power_under_one_has_no_end_to_its_cramer_case(ideal):
    result = tails.fit_convolution_equivalent(ideal(er.TemperedPareto(0.4, 0.3, 0.1), 2000), threshold=0)
    assert result.tail_class == "L(alpha) only"
    assert result.delta == result.premium == (np.inf, np.inf, np.inf)


def test_a_pareto_tail_has_no_decay():
    amounts = np.append(er.Lomax(1.5, 1).rvs(500, seed=2), 1e4)
    result = tails.fit_convolution_equivalent(amounts, threshold=0)
    assert (result.tail_class, result.decay.estimate, result.decay.lower) == ("subexponential", 0, 0)
    assert "no Cramér case" in result.conclusion


def test_other_laws_are_refused(lomax):
    with pytest.raises(er.InputError, match="fit_law fits 'gamma'"):
        tails.fit_convolution_equivalent(lomax, "gamma")


def test_the_tempering_statistic_is_the_likelihood_ratio():
    amounts = er.TemperedPareto(1, 0.05, 1).rvs(600, seed=3)
    test = tails.tempering_test(amounts, 0.5, replicates=39)
    tempered, plain = (tails.fit_law(amounts, law, 0.5).loglik for law in ("tempered-pareto", "lomax"))
    assert test.statistics["tempered"] ** 2 == pytest.approx(2 * (tempered - plain), abs=1e-3)
    assert test.p_values["tempered"] == 1 / 40


def test_the_tempering_test_holds_its_size_without_a_variance():
    samples = er.Lomax(1.2, 1).rvs((40, 150), seed=4)
    tests = [tails.tempering_test(x, 0, replicates=19, seed=seed) for seed, x in enumerate(samples)]
    p_values = np.array([test.p_values["tempered"] for test in tests])
    assert stats.binomtest(int(np.sum(p_values <= 0.1)), 40, 0.1).pvalue > 0.05
