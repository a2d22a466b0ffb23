"""Each limit theorem is approached by the exact values, and has the mass that it should."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

import estruin as er

INCOME = er.CompoundPoisson(0.5, er.Exponential(2))
CRAMER = {
    "gamma": er.RiskProcess(2.6, er.CompoundPoisson(1, er.Gamma(2, 1))),
    "gtsc": er.RiskProcess.gtsc(q=1, d=0.5, c=1, alpha=1, rho=0.5),
    "income": er.RiskProcess(1.2, er.GammaProcess(2, 2), er.Brownian(0.4), INCOME),
}
TEMPERED = er.CompoundPoisson(1, er.TemperedPareto(3, 0.05, 1))
EQUIVALENT = {
    "tempered": er.RiskProcess(1, TEMPERED),
    "perturbed": er.RiskProcess(1, TEMPERED, er.Brownian(1), INCOME),
}
POSITIONS = ["overshoot", "undershoot", "undershoot_from_maximum"]


def assert_approaches(exact, limit, within):
    """Along rising capitals, the relative gap shrinks and ends within the bound."""
    gaps = np.abs(np.asarray(exact) / limit - 1).reshape(len(exact), -1).max(axis=1)
    assert np.all(np.diff(gaps) < 1e-5), gaps
    assert gaps[-1] < within, gaps


@pytest.mark.parametrize("process", CRAMER.values(), ids=CRAMER)
def test_the_cramer_limits(process):
    u, x, limit = np.array([1.0, 10, 300]), [0.2, 2.0], process.asymptotic
    assert process.regime == "cramer"
    assert_approaches(process.ruin_probability(u), limit.ruin_probability(u), 1e-4)
    assert np.all(process.ruin_probability(u) < limit.lundberg_bound(u))
    assert process.creeping_probability(300) == pytest.approx(limit.creeping_probability(300), rel=1e-4)
    for name in POSITIONS:
        exact, law = getattr(process, name), getattr(limit, name)(300)
        assert_approaches(exact(u).sf(x), law.sf(x), 1e-4)
        assert law.sf(0) + limit.creeping_probability(300) == pytest.approx(1, rel=1e-7)
    assert process.overshoot(300).moment(2) == pytest.approx(limit.overshoot(300).moment(2), rel=1e-4)


def test_the_cramer_time_of_ruin():
    process, u, levels = CRAMER["gamma"], np.array([20.0, 200, 2000]), [0.1, 0.5, 0.9]
    assert_approaches(
        process.ruin_time(u, rtol=1e-3).ppf(levels), process.asymptotic.ruin_time(u).ppf(levels), 0.005
    )


@pytest.mark.parametrize("process", EQUIVALENT.values(), ids=EQUIVALENT)
def test_the_convolution_equivalent_limits(process):
    u, x, limit = np.array([300.0, 1500, 7500]), [1.0, 20.0], process.asymptotic
    assert process.regime == "convolution-equivalent"
    assert limit.decay_rate == 0.05
    assert_approaches(process.ruin_probability(u), limit.ruin_probability(u), 0.005)
    assert process.creeping_probability(7500, rtol=1e-3) == pytest.approx(
        limit.creeping_probability(7500), rel=0.01
    )
    for name in POSITIONS:
        assert_approaches(getattr(process, name)(u, rtol=1e-3).sf(x), getattr(limit, name)(u).sf(x), 0.01)
    assert limit.overshoot(1).sf(0) + limit.creeping_probability(1) == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("process", EQUIVALENT.values(), ids=EQUIVALENT)
def test_park_and_mallers_moments(process):
    u, limit = np.array([750.0, 7500]), process.asymptotic
    exact, law = process.overshoot(u, rtol=1e-3), limit.overshoot(u)
    assert_approaches(exact.moment([1, 2]), law.moment([1, 2]), 0.02)
    assert_approaches(exact.mgf(0.02), law.mgf(0.02), 0.01)
    for name in POSITIONS[1:]:
        exact, law = getattr(process, name)(u, rtol=1e-3), getattr(limit, name)(u)
        assert np.all(law.mean() == np.inf)
        assert_approaches(exact.moment(2), law.leading_moment(2), 0.01)
        assert_approaches(exact.mgf(0.02), law.leading_mgf(0.02), 0.02)


def test_the_mass_at_infinity():
    """β₂ = κ(−α)/q, and κ(−α) is the premium less the integral of exp(α x) times the claims' tail."""
    mean = integrate.quad(lambda x: np.exp(-0.05 * x) / (1 + x) ** 3, 0, np.inf)[0]
    escape, limit = (1 - 0.5) / (1 - mean), EQUIVALENT["tempered"].asymptotic
    for name in POSITIONS[1:]:
        law = getattr(limit, name)(10)
        assert law.sf([1e12, np.inf]) == pytest.approx(escape, rel=1e-7)
        assert law.ppf(1 - escape + 1e-3) == np.inf
    assert limit.maximum_before_ruin(10).sf(np.inf) == pytest.approx(1 - escape, rel=1e-7)


@pytest.mark.parametrize("law", [er.Gamma(2, 1), er.Weibull(1.5, 1), er.InverseGaussian(1, 2)])
@pytest.mark.parametrize("premium", [0.5, 2.5])
def test_proper_limits_stay_at_nothing_however_far_out(law, premium):
    limit = er.RiskProcess(premium, er.CompoundPoisson(1, law)).asymptotic
    for name in POSITIONS:
        assert np.all(getattr(limit, name)(10).sf(10.0 ** np.arange(6, 40, 3)) == 0)


def test_the_largest_loss_before_ruin():
    process, u, y = EQUIVALENT["tempered"], np.array([300.0, 1500, 7500]), 2.0
    exact = [process.undershoot_from_maximum(capital).sf(capital - y) for capital in u]
    assert_approaches(exact, process.asymptotic.maximum_before_ruin(u).cdf(y), 0.005)


def test_the_local_time_at_ruin():
    """Ruin by the local time t is ruin of a ladder that is not killed, at a mean rate q."""
    law, profit = EQUIVALENT["tempered"].asymptotic.local_time(10), 1 - TEMPERED.severity.mean()
    # Killing the ladder a little faster is what a higher premium does, and the constant is 1/κ(−α)².
    assert law.mgf(-0.3) == pytest.approx((profit + 0.3) / profit * (0.5 / 0.8) ** 2, rel=1e-6)


def test_the_convolution_equivalent_time_of_ruin():
    process, u, t = EQUIVALENT["tempered"], np.array([300.0, 1500, 7500]), [5.0, 60.0]
    assert_approaches(process.ruin_time(u, rtol=1e-3).cdf(t), process.asymptotic.ruin_time(u).cdf(t), 0.01)


@pytest.mark.parametrize(
    "process",
    [
        er.RiskProcess(1, er.CompoundPoisson(1, er.Lomax(2.5, 1)), er.Brownian(1)),
        er.RiskProcess(1, er.CompoundPoisson(1, er.Lomax(2.5, 1)), income=INCOME),
        er.RiskProcess(2, er.GammaProcess(1, 1), er.Stable(1.6, 0.5)),
        er.RiskProcess(2.5, er.CompoundPoisson(1, er.Lognormal(-1.62, 1.8))),
    ],
    ids=["brownian", "income", "stable", "lognormal"],
)
def test_the_subexponential_limits(process):
    u, limit = np.array([1e2, 1e4, 1e6]), process.asymptotic
    assert (process.regime, limit.decay_rate) == ("subexponential", 0)
    assert_approaches(process.ruin_probability(u), limit.ruin_probability(u), 1e-3)
    assert_approaches(process.overshoot(u).ppf(0.7), limit.overshoot(u).ppf(0.7), 1e-3)
    assert limit.undershoot(10).sf(1e9) == 1


def test_the_subexponential_limit_within_a_horizon():
    process, u = er.RiskProcess(1, er.CompoundPoisson(1, er.Lomax(2.5, 1))), np.array([1e2, 1e3, 1e4])
    assert_approaches(process.ruin_probability(u, u), process.asymptotic.ruin_probability(u, u), 0.005)


@pytest.mark.parametrize("alpha", [0.8, 1.5, 3])
def test_the_limit_within_a_horizon_for_heavy_tails_with_no_profit(alpha):
    process = er.RiskProcess(0.3, er.CompoundPoisson(1, er.Lomax(alpha, 1)))
    u = np.array([1e2, 1e4, 1e6]) ** (1 / alpha)
    assert_approaches(process.ruin_probability(u, 2), process.asymptotic.ruin_probability(u, 2), 0.1)


def test_a_limit_that_says_nothing_of_a_horizon_warns():
    with pytest.warns(er.EstruinWarning, match="beyond every horizon"):
        er.RiskProcess(1, er.CompoundPoisson(1, er.Exponential(1))).asymptotic.ruin_probability(5, 1)


def test_the_limit_of_the_deficit_where_ruin_is_certain():
    process = er.RiskProcess(1.5, er.CompoundPoisson(1, er.Gamma(2, 1)))
    assert process.regime == "certain-ruin"
    for name in POSITIONS:
        exact, limit = getattr(process, name)([0.5, 2, 100]), getattr(process.asymptotic, name)(100)
        assert_approaches(exact.sf([0.3, 3]), limit.sf([0.3, 3]), 1e-5)


def boundary(rho):
    """Griffin, Maller and van Schaik's (7.15) is 0 at this alpha."""
    return optimize.brentq(lambda a: 1 - 0.5 * a + special.gamma(-rho) * a**rho, 1e-9, 2, xtol=1e-16)


@pytest.mark.parametrize("rho", [0.3, 0.5, 0.8])
def test_the_limits_pass_through_the_gtsc_boundary(rho):
    process = er.RiskProcess.gtsc(1, 0.5, 1, boundary(rho) * np.array([1 - 1e-7, 1, 1 + 1e-7]), rho)
    assert process.regime.tolist() == ["convolution-equivalent", "boundary", "cramer"]
    for name in POSITIONS:
        found = getattr(process.asymptotic, name)(10).sf([0.5, 20])
        assert found == pytest.approx(np.tile(found[1], (3, 1)), rel=1e-5)


def test_ruin_on_the_boundary_follows_ericksons_theorem():
    process, u = er.RiskProcess.gtsc(1, 0.5, 1, boundary(0.5), 0.5), np.array([50.0, 500, 5000])
    assert_approaches(process.ruin_probability(u), process.asymptotic.ruin_probability(u), 0.02)


def test_the_gtsc_regimes():
    assert boundary(0.5) == pytest.approx(0.07381, abs=5e-6)
    process = er.RiskProcess.gtsc(1, 0.5, 1, alpha=[0.07, 0.1, 0.01, 0.01, 0], rho=[0.5, 0.5, 0, -1, 0.5])
    assert process.regime.tolist() == [
        "convolution-equivalent",
        "cramer",
        "cramer",
        "cramer",
        "subexponential",
    ]


def test_the_capital_from_which_the_limit_is_accurate():
    """For Gamma(2, 1) claims and the premium 5, ψ has two terms, and the limit is the first."""
    slow, fast = np.sort(np.roots([5, -9, 3]))
    ratio = (0.4 * slow - 0.12) / (0.4 * fast - 0.12)
    errors = np.array([0.5, 0.05, 1e-3])
    true = np.maximum(np.log(ratio * (1 + errors) / errors) / (fast - slow), 0)
    limit = er.RiskProcess(5, er.CompoundPoisson(1, er.Gamma(2, 1))).asymptotic
    assert limit.accurate_from(errors) == pytest.approx(true, rel=2e-3)


def test_the_capital_of_the_limit_theorem():
    process = er.RiskProcess([0.5, 1.5], er.CompoundPoisson(1, er.Lomax(2, 1)))
    assert process.asymptotic.required_capital(0.01) == pytest.approx([np.inf, 199])
