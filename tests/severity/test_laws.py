"""Every law against SciPy, against mpmath far out, and against its own definition."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import estruin as er
from estruin._support.arrays import take

PEERS = [
    (er.Exponential(0.5), stats.expon(scale=2)),
    (er.Gamma(0.5, 0.5), stats.gamma(0.5, scale=2)),
    (er.Gamma(30, 10), stats.gamma(30, scale=0.1)),
    (er.Lognormal(-1.62, 1.8), stats.lognorm(1.8, scale=np.exp(-1.62))),
    (er.Weibull(0.5, 0.5), stats.weibull_min(0.5, scale=0.5)),
    (er.Weibull(3, 2), stats.weibull_min(3, scale=2)),
    (er.Lomax(2.5, 3), stats.lomax(2.5, scale=3)),
    (er.GeneralizedPareto(0.3, 2, 1), stats.genpareto(0.3, 1, 2)),
    (er.GeneralizedPareto(-0.4, 2), stats.genpareto(-0.4, 0, 2)),
    (er.Burr(1.5, 1.5, 2), stats.burr12(1.5, 1.5, scale=2)),
    (er.TemperedPareto(2.5, 0, 3), stats.lomax(2.5, scale=3)),
    (er.TemperedPareto(0, 2, 3), stats.expon(scale=0.5)),
    (er.InverseGaussian(2, 0.6), stats.invgauss(2 / 0.6, scale=0.6)),
    (er.GeneralizedInverseGaussian(-0.5, 0.6, 0.15), stats.invgauss(2 / 0.6, scale=0.6)),
    (er.GeneralizedInverseGaussian(1.5, 0, 3), stats.gamma(1.5, scale=2 / 3)),
    (er.GeneralizedInverseGaussian(-2.5, 3, 0), stats.invgamma(2.5, scale=1.5)),
]
CONTINUOUS = [law for law, _ in PEERS] + [
    er.TemperedPareto(3, 0.1, 2),
    er.TemperedPareto(1, 0.5, 2),
    er.TemperedPareto(0.4, 1e-3, 2),
    er.GeneralizedInverseGaussian(-2.5, 3, 0.2),
    er.GeneralizedInverseGaussian(0, 0.01, 0.02),
    er.Mixture([er.Exponential(1), er.Lomax(2.5, 30)], [0.95, 0.05]),
    er.Spliced(er.Lognormal(0, 1), er.GeneralizedPareto(0.3, 2, 3), 3, 0.1),
    er.Spliced(er.Lomax(0.7, 1), er.Lognormal(-20, 4), 3, 0.2),
]
LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.999, 1 - 1e-7])


@pytest.mark.parametrize(("law", "peer"), PEERS, ids=[repr(law) for law, _ in PEERS])
def test_agrees_with_scipy(law, peer):
    x = peer.ppf(LEVELS)
    for method in ("pdf", "logpdf", "cdf", "sf", "logsf"):
        np.testing.assert_allclose(getattr(law, method)(x), getattr(peer, method)(x), rtol=1e-8)
    np.testing.assert_allclose(law.ppf(LEVELS), x, rtol=1e-7)
    assert law.mean() == pytest.approx(peer.mean(), rel=1e-11)


def integral(function, start, law):
    points = np.unique(
        np.concatenate([[start], np.maximum(start, law.ppf(1 - 0.1 ** np.arange(1, 16))), [3]])
    )
    points = points[points >= start]
    pieces = zip(points, [*points[1:], 1e4 * points[-1]], strict=True)
    return sum(integrate.quad(function, a, b, epsabs=1e-16, epsrel=1e-10, limit=200)[0] for a, b in pieces)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("law", CONTINUOUS[1::3] + CONTINUOUS[16:], ids=repr)
def test_density_survival_and_stop_loss_are_integrals_of_each_other(law):
    x = law.ppf(0.6)
    assert integral(law.pdf, x, law) == pytest.approx(0.4, rel=1e-8)
    assert integral(law.sf, x, law) == pytest.approx(law.stop_loss(x), rel=1e-7)


@pytest.mark.parametrize("law", CONTINUOUS, ids=repr)
def test_stop_loss_falls_at_the_rate_of_the_survival_function(law):
    x = law.ppf([0.05, 0.4, 0.7, 0.95, 1 - 1e-5])
    slope = (law.stop_loss(x * (1 - 1e-5)) - law.stop_loss(x * (1 + 1e-5))) / (2e-5 * x)
    np.testing.assert_allclose(slope, law.sf(x), rtol=1e-5)


@pytest.mark.parametrize("law", CONTINUOUS, ids=repr)
def test_outside_the_support(law):
    assert (law.pdf(-1), law.sf(-1), law.cdf(-1), law.sf(0), law.cdf(0)) == (0, 1, 0, 1, 0)
    assert (law.pdf(np.inf), law.sf(np.inf), law.stop_loss(np.inf)) == (0, 0, 0)
    assert law.stop_loss(-2) == pytest.approx(law.mean() + 2)
    extremes = np.array([0, 1e-300, 1e-30, 1e30, 1e100])
    assert not np.isnan([law.logpdf(extremes), law.logsf(extremes), law.stop_loss(extremes)]).any()


@pytest.mark.parametrize("law", CONTINUOUS, ids=repr)
def test_samples_follow_the_law(law):
    sample = law.rvs(2000, seed=3)
    assert stats.kstest(sample, law.cdf).pvalue > 1e-3
    np.testing.assert_array_equal(sample, law.rvs(2000, seed=3))


def gig_density(x):
    return x**-3.5 * mp.exp(-(3 / x + x / 5) / 2) * 15**1.25 / (2 * mp.besselk(2.5, mp.sqrt(0.6)))


FAR = [
    (er.Gamma(0.5, 2), lambda x: mp.sqrt(2 / (mp.pi * x)) * mp.exp(-2 * x), 2000, 1),
    (er.Lognormal(0, 0.5), lambda x: mp.npdf(mp.log(x), 0, 0.5) / x, 1e12, 1e10),
    (er.Weibull(0.5, 1), lambda x: mp.exp(-mp.sqrt(x)) / (2 * mp.sqrt(x)), 1e7, 1e4),
    (er.Burr(2, 3, 1), lambda x: 6 * x**2 / (1 + x**3) ** 3, 1e70, 1e70),
    (er.TemperedPareto(3, 1, 1), lambda x: (3 / (1 + x) + 1) * mp.exp(-x) / (1 + x) ** 3, 5000, 1),
    (er.InverseGaussian(1, 2), lambda x: mp.exp(-((x - 1) ** 2) / x) / mp.sqrt(mp.pi * x**3), 1e6, 1),
    (er.InverseGaussian(1, 2), lambda x: mp.exp(-((x - 1) ** 2) / x) / mp.sqrt(mp.pi * x**3), 53, 1),
    (er.GeneralizedInverseGaussian(-2.5, 3, 0.2), gig_density, 1e5, 10),
]


@pytest.mark.parametrize(("law", "density", "x", "width"), FAR, ids=[repr(case[0]) for case in FAR])
def test_far_tail_against_high_precision(law, density, x, width):
    with mp.workdps(30):
        x, cuts = mp.mpf(x), [0, 1, 10, 100, mp.inf]
        sf = mp.quad(lambda y: density(x + width * y) / density(x), cuts) * density(x) * width
        excess = mp.quad(lambda y: y * density(x + width * y) / density(x), cuts) * density(x) * width**2
    assert law.logsf(float(x)) == pytest.approx(float(mp.log(sf)), abs=1e-9)
    with np.errstate(all="ignore"):
        assert law._log_stop_loss(np.array(float(x))) == pytest.approx(float(mp.log(excess)), abs=1e-9)


@pytest.mark.parametrize("xi", [0, 1e-16, -1e-16, 1e-12, -1e-12])
def test_generalized_pareto_is_continuous_at_zero(xi):
    law = er.GeneralizedPareto(xi, 1)
    assert [law.sf(2), law.pdf(2), law.stop_loss(2)] == pytest.approx([0.1353352832] * 3, rel=1e-9)
    assert law.ppf(1 - np.exp(-2)) == pytest.approx(2)


def test_censored_term_far_out():
    assert er.Lomax(1.5, 1).logsf(1e12) == pytest.approx(-41.4465, abs=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        er.Lomax(1, 1),
        er.GeneralizedPareto(1, 1),
        er.Burr(0.5, 2, 1),
        er.TemperedPareto(0.9, 0, 1),
        er.GeneralizedInverseGaussian(-1, 1, 0),
        er.Mixture([er.Exponential(1), er.Lomax(0.5, 1)], [0.9, 0.1]),
    ],
    ids=repr,
)
def test_infinite_mean(law):
    assert law.mean() == law.stop_loss(10) == np.inf


def test_a_component_of_no_weight_changes_nothing():
    assert er.Mixture([er.Exponential(2), er.Lomax(0.5, 1)], [1, 0]).mean() == pytest.approx(0.5)


def test_empirical_by_hand():
    law = er.Empirical([7, 1, 2, 2], [1, 3, 2, 4])
    np.testing.assert_allclose(law.sf([0, 1, 1.5, 2, 7]), [1, 0.7, 0.7, 0.1, 0])
    np.testing.assert_allclose(law.pdf([1, 1.5, 2]), [0.3, 0, 0.6])
    np.testing.assert_allclose(law.stop_loss([0, 1.5, 2, 6, 8]), [2.2, 0.85, 0.5, 0.1, 0])
    np.testing.assert_array_equal(law.ppf([0, 0.3, 0.31, 0.9, 0.91, 1]), [1, 1, 2, 2, 7, 7])


def test_a_claim_at_the_threshold_belongs_to_the_body():
    law = er.Spliced(er.Empirical([1, 3]), er.Exponential(1), 3, 0.2)
    np.testing.assert_allclose(law.sf([1, 2.9, 3, 4]), [0.6, 0.6, 0.2, 0.2 / np.e])
    assert law.mean() == pytest.approx(0.8 * 2 + 0.2 * 4)
    np.testing.assert_allclose(law.ppf([0.2, 0.7, 0.9]), [1, 3, 3 + np.log(2)])


def test_an_array_of_laws_is_its_laws_one_by_one():
    generator = np.random.default_rng(0)
    values, weights = generator.uniform(0.1, 4, (3, 5)), generator.dirichlet(np.ones(5), (2, 1))
    xi, share = np.array([-0.2, 0, 0.4]), np.array([[0.1], [0.3]])

    def build(values, weights, xi, share):
        spliced = er.Spliced(er.Empirical(values, weights), er.GeneralizedPareto(xi, 2, 4), 4, share)
        return er.Mixture([spliced, er.GeneralizedInverseGaussian(xi, 1, 2)], [0.7, 0.3])

    laws, x = build(values, weights, xi, share), np.array([[0.2, 0.5], [0.8, 0.99]])
    assert laws.rvs(4, seed=1).shape == (2, 3, 4)
    for method in ("sf", "pdf", "ppf", "stop_loss"):
        together = getattr(laws, method)(x)
        assert together.shape == (2, 3, 2, 2)
        for i, j in [(0, 0), (1, 1), (0, 2)]:
            alone = build(values[j], weights[i, 0], xi[j], share[i, 0])
            np.testing.assert_allclose(together[i, j], getattr(alone, method)(x), rtol=1e-10)
    np.testing.assert_allclose(take(laws, [5, 1]).sf(1.0), laws.sf(1.0).ravel()[[5, 1]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: er.Lomax(-1, 1), "Lomax's alpha must be positive"),
        (lambda: er.Lognormal(np.nan, 1), "Lognormal's mu must be a finite number; got nan"),
        (lambda: er.Gamma([1, 2], [1, 2, 3]), r"do not broadcast: shape \(2,\), rate \(3,\)"),
        (lambda: er.Weibull("heavy", 1), "Weibull's shape must be a number"),
        (lambda: er.TemperedPareto(0, 0, 1), "cannot both be 0"),
        (lambda: er.GeneralizedInverseGaussian(1, 1, 0), "b > 0 unless d < 0"),
        (lambda: er.Empirical([]), "empty"),
        (lambda: er.Empirical([1, 2], [1]), "one entry for each of the 2 values"),
        (lambda: er.Mixture([er.Exponential(1), 3], [1, 1]), "must be a claim law"),
        (lambda: er.Spliced(er.Empirical([5]), er.Exponential(1), 3, 0.1), "body has no mass"),
        (lambda: er.Spliced(er.Exponential(1), er.Empirical([2]), 3, 0.1), "tail has no mass"),
        (lambda: er.Exponential(1).ppf(1.5), "q must be between 0 and 1"),
    ],
)
def test_bad_parameters_are_refused_by_name(build, message):
    with pytest.raises(er.InputError, match=message):
        build()


@pytest.mark.parametrize("xi", [-1.5, -0.2, 0, 0.6, 1, 1.7])
@pytest.mark.parametrize(("start", "end"), [(0, 1), (0.5, 2.5), (2.2, 2.2001), (2.1, 900), (50, 60), (3, 3)])
def test_a_layer_is_the_integral_of_the_survival_function(xi, start, end):
    tail = er.GeneralizedPareto(xi, 1.5, 2)
    for law in (tail, er.Spliced(er.Gamma(2, 1), tail, 2, 0.2)):
        kinks = [x for x in (2, 3, 9.5) if start < x < end]
        true = integrate.quad(law.sf, start, end, points=kinks, epsabs=0, limit=200)[0]
        with np.errstate(all="ignore"):
            assert law._layer(np.array(float(start)), np.array(float(end))) == pytest.approx(
                true, rel=1e-8, abs=0
            )
