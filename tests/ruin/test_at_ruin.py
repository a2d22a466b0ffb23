"""The exact laws given ruin, and the decomposition of the largest loss."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

import estruin as er
from estruin.ruin.exact.law import LawSurvival
from estruin.ruin.predictive import Predictive

PREMIUM, ROOT = 1.25, 0.2
EXPONENTIAL = er.RiskProcess(PREMIUM, er.CompoundPoisson(1, er.Exponential(1)))


def ruin(u):
    return np.exp(-ROOT * u) / PREMIUM


def undershoot_density(x, u):
    """Dickson's (1992) formula."""
    reached = ruin(u - x) - ruin(u) if x < u else 1 - ruin(u)
    return np.exp(-x) * reached / (PREMIUM - 1) / ruin(u)


def integral(function, *edges):
    return sum(integrate.quad(function, *span)[0] for span in pairwise(edges))


@pytest.mark.parametrize("premium", [0.7, 1.0, 1.25])
def test_the_deficit_of_exponential_claims_is_exponential(premium):
    law = er.RiskProcess(premium, er.CompoundPoisson(1, er.Exponential(1))).overshoot(6)
    assert law.sf([-1, 0, 0.5, 30]) == pytest.approx(np.exp([0, 0, -0.5, -30]), rel=1e-5, abs=0)
    assert law.cdf(0.5) == pytest.approx(1 - np.exp(-0.5), rel=2e-5)
    assert law.ppf([0, 0.5, 0.99, 1]) == pytest.approx([0, np.log(2), np.log(100), np.inf], rel=1e-5)
    assert law.moment([0, 1, 2.5]) == pytest.approx(special.gamma([1, 2, 3.5]), rel=1e-5)
    assert law.mgf([-2, 0.5, 1]) == pytest.approx([1 / 3, 2, np.inf], rel=1e-5)


@pytest.mark.parametrize("capital", [0.0, 4.0])
def test_the_surplus_before_ruin(capital):
    law = EXPONENTIAL.undershoot(capital)
    for x in (0.3, 3.0, 9.0):
        true = integral(lambda y: undershoot_density(y, capital), x, max(x, capital), 80)
        assert law.sf(x) == pytest.approx(true, rel=1e-5)
    true = integral(lambda y: y * undershoot_density(y, capital), 0, capital, 80)
    assert law.mean() == pytest.approx(true, rel=1e-5)
    true = integral(lambda y: np.exp(0.4 * y) * undershoot_density(y, capital), 0, capital, 80)
    assert law.mgf(0.4) == pytest.approx(true, rel=1e-5)


def test_the_lowest_surplus_before_ruin():
    """It is exponential at the rate 1 − ν₀, cut off at the capital."""
    law, y = EXPONENTIAL.undershoot_from_maximum(4), np.array([0.5, 3.99])
    assert law.sf(y) == pytest.approx(np.exp(-0.8 * y), rel=1e-5)
    assert law.sf(4) == 0
    assert law.ppf([0.5, 0.99]) == pytest.approx([np.log(2) / 0.8, 4], rel=1e-5)
    assert law.mean() == pytest.approx(-np.expm1(-3.2) / 0.8, rel=1e-5)


def test_creeping():
    """exp(−ν × surplus) is a martingale at both roots ν, which fixes the two ways to ruin."""
    roots, u = np.roots([0.5, -2, 0.5]), np.array([0.01, 1, 25])
    creeps, jumps = np.linalg.solve(np.column_stack([[1, 1], 1 / (1 - roots)]), np.exp(-np.outer(roots, u)))
    process = er.RiskProcess(1.5, er.CompoundPoisson(1, er.Exponential(1)), er.Brownian(1))
    assert process.ruin_probability(u) == pytest.approx(creeps + jumps, rel=1e-5)
    assert process.creeping_probability(u) == pytest.approx(creeps / (creeps + jumps), rel=1e-5)
    assert process.overshoot(u).mean() == pytest.approx(jumps / (creeps + jumps), rel=1e-5)
    assert process.creeping_probability(0) == 1
    assert EXPONENTIAL.creeping_probability(3) == 0


def test_the_time_of_ruin(independent):
    law, u = EXPONENTIAL.ruin_time(5), 5
    for t in (0.1, 20, 300):
        assert law.cdf(t) == pytest.approx(
            independent.exponential_claims_within(u, t, PREMIUM) / ruin(u), rel=1e-4
        )
    assert independent.exponential_claims_within(u, law.ppf(0.5), PREMIUM) / ruin(u) == pytest.approx(
        0.5, rel=1e-4
    )

    def discounted(delta):
        gap = PREMIUM - 1 - delta
        root = (gap + mpmath.sqrt(gap**2 + 4 * PREMIUM * delta)) / (2 * PREMIUM)
        return (1 - root) * mpmath.exp(-root * u) / ruin(u)

    assert law.mgf(-0.05) == pytest.approx(float(discounted(0.05)), rel=1e-4)
    assert law.moment([1, 2]) == pytest.approx(
        [abs(float(mpmath.diff(discounted, 0, k))) for k in (1, 2)], rel=1e-4
    )


def test_the_mean_time_with_a_loss_is_walds():
    process = er.RiskProcess(0.6, er.CompoundPoisson(1, er.Exponential(1)))
    assert process.ruin_time(7).mean() == pytest.approx((7 + 1) / 0.4, rel=1e-4)


def test_moments_exist_as_park_and_maller_say():
    """Claims with the tail index 3 leave a deficit, a surplus before ruin and a time with the index 2."""
    process = er.RiskProcess(1, er.CompoundPoisson(1, er.Lomax(3, 1)))
    for law in (process.overshoot(5), process.undershoot(5), process.ruin_time(5)):
        assert law.moment(2) == np.inf
        assert 0 < law.mean() < np.inf
    assert process.overshoot(5).mgf(1e-3) == np.inf
    assert 0 < process.undershoot_from_maximum(5).moment(7) < 5**7
    # With no capital the deficit has the integrated tail, which is Lomax(2, 1).
    assert process.overshoot(0).moment(1.9) == pytest.approx(
        special.gamma(2.9) * special.gamma(0.1), rel=1e-5
    )


def test_the_mean_deficit_follows_from_the_ruin_probability():
    """Lin and Willmot (2000): ψ(u) E deficit = the integral of ψ beyond u, less ψ(u) E X²/(2 × profit)."""
    process = er.RiskProcess(1.3, er.CompoundPoisson(1, er.Gamma(0.5, 0.5)))
    x, weights = np.polynomial.legendre.leggauss(200)
    beyond = 100 * weights @ process.ruin_probability(104 + 100 * x, rtol=1e-8)
    true = beyond / process.ruin_probability(4, rtol=1e-8) - 3 / (2 * 0.3)
    assert process.overshoot(4).mean() == pytest.approx(true, rel=1e-5)


def test_the_deficit_closes_the_martingale():
    """ψ(u) E exp(ν₀ × deficit) = exp(−ν₀ u), here with jumps without number and income."""
    income = er.CompoundPoisson(0.5, er.Exponential(2))
    process = er.RiskProcess(1.2, er.GammaProcess(2, 2), er.Brownian(0.4), income)
    root = process.asymptotic.decay_rate
    assert -1.2 * root - 2 * np.log1p(-root / 2) + 0.08 * root**2 - 0.5 * root / (2 + root) == pytest.approx(
        0, abs=1e-9
    )
    assert process.ruin_probability(3) * process.overshoot(3).mgf(root) == pytest.approx(
        np.exp(-3 * root), rel=2e-5
    )


def test_the_decomposition():
    process = er.RiskProcess(2, er.CompoundPoisson(1, er.Lomax(3, 2)), er.Brownian(1))
    parts = process.decomposition
    assert parts.rho == pytest.approx(0.5)
    assert parts.epochs.pmf([0, 1, 2]) == pytest.approx([0.5, 0.25, 0.125])
    assert parts.claim_height.sf([0, 6]) == pytest.approx([1, 1 / 16])
    assert parts.claim_height.mean() == pytest.approx(2, rel=1e-7)
    assert parts.perturbation_height.sf(0.5) == pytest.approx(np.exp(-2))
    assert parts.joint(0.5, 2, 4) == pytest.approx(0.5 * -np.expm1(-2) / 16)


def test_a_stable_perturbation_gives_mittag_lefflers_law():
    parts = er.RiskProcess(2, er.GammaProcess(1, 1), er.Stable(1.5, 0.7)).decomposition
    x = np.array([0.01, 1, 500])
    assert parts.perturbation_height.sf(x) == pytest.approx(
        special.erfcx(2 / 0.7**1.5 * np.sqrt(x)), rel=1e-5
    )
    assert parts.perturbation_height.mean() == np.inf


def test_the_parts_of_the_decomposition_add_up_to_ruin():
    process = er.RiskProcess(2, er.CompoundPoisson(1, er.Gamma(2, 2)), er.Brownian(1))
    parts, s = process.decomposition, 0.3
    claim, rest = parts.claim_height.mgf(-s), parts.perturbation_height.mgf(-s)
    exponent = 2 * s + s**2 / 2 + (2 / (2 + s)) ** 2 - 1
    assert (1 - parts.rho) * rest / (1 - parts.rho * claim * rest) == pytest.approx(s / exponent, rel=1e-5)


def test_a_law_of_no_weight_does_not_spoil_a_predictive_quantile():
    """From this capital the lighter tail's ruin is too rare for its law to have any digits."""
    law = er.TemperedPareto(2.5, [0.0, 0.57], 1)
    both = er.RiskProcess(3, er.CompoundPoisson(1, law))
    found = (
        Predictive([LawSurvival(both.overshoot(1000))], np.array([1, 1e-240])).quantiles(np.log([0.5])).item()
    )
    alone = er.RiskProcess(3, er.CompoundPoisson(1, er.Lomax(2.5, 1))).overshoot(1000).ppf(0.5)
    assert found == pytest.approx(alone, rel=1e-4)
