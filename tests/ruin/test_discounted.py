"""The discounted results, against partial fractions and against the laws at ruin."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import estruin as er


def erlang_scale(premium, rate, shape, sigma, q):
    """W and its derivatives for Gamma(shape, 1) claims, from the roots of a polynomial."""
    s = Polynomial([0, 1])
    top = (1 + s) ** shape
    bottom = ((premium * s + sigma**2 / 2 * s**2 - rate - q) * top + rate).trim()
    roots = bottom.roots()
    return lambda x, k=0: (
        (np.exp(np.multiply.outer(x, roots)) @ (roots**k * top(roots) / bottom.deriv()(roots))).real
    )


def erlang(premium, rate, shape, sigma):
    return er.RiskProcess(premium, er.CompoundPoisson(rate, er.Gamma(shape, 1)), er.Brownian(sigma))


@pytest.mark.parametrize(
    ("premium", "sigma", "q"), [(2.5, 0, 0.05), (2.5, 0.7, 0.3), (1.5, 0, 0.01), (1.5, 1, 0)]
)
def test_the_scale_function_and_the_dividends(premium, sigma, q):
    process, scale, x = (
        erlang(premium, 1, 2, sigma),
        erlang_scale(premium, 1, 2, sigma, q),
        np.array([0.01, 3, 80]),
    )
    assert process.scale_function(x, q) == pytest.approx(scale(x), rel=1e-5)
    assert process.scale_function([-1, 0], q) == pytest.approx([0, 0 if sigma else 1 / premium])
    for barrier in 0.0, 5.0:
        exact = scale(np.minimum(x, barrier)) / scale(barrier, 1) + np.maximum(x - barrier, 0)
        assert process.dividends(x, barrier, q) == pytest.approx(exact, rel=1e-5)


def test_the_optimal_barrier_is_the_lower_of_two_minima():
    sigmas, x = [0, 1.4, 2], np.linspace(0, 15, 150_001)
    best = [x[erlang_scale(21.4, 10, 2, sigma, 0.1)(x, 1).argmin()] for sigma in sigmas]
    assert best[0] == 0 < best[1] < 1 < 10 < best[2]
    assert erlang(21.4, 10, 2, sigmas).optimal_barrier(0.1) == pytest.approx(best, abs=1e-4)


def test_the_optimal_barrier_may_be_a_claims_size():
    process = er.RiskProcess(3, er.CompoundPoisson(1, er.Empirical([1])))
    barrier, others = process.optimal_barrier(0.5), np.linspace(0.05, 4.05, 41)
    assert barrier == 1
    assert np.all(process.dividends(0, others, 0.5) < process.dividends(0, barrier, 0.5))


@pytest.mark.parametrize("premium", [0.8, 1.2])
def test_penalties_with_exponential_claims(premium):
    """The deficit is exponential, and independent of the time."""
    process, u, q = er.RiskProcess(premium, er.CompoundPoisson(1, er.Exponential(1))), np.array([0, 4]), 0.05
    root = -min(np.roots([premium, premium - 1 - q, -q]))
    plain = (1 - root) * np.exp(-root * u)
    assert process.gerber_shiu(u, q) == pytest.approx(plain, rel=1e-5)
    for penalty, mean in [
        (lambda x, y: y**2 - 3, -1),
        (lambda x, y: np.exp(y / 2), 2),
        (lambda x, y: 1 if 1 < y < 2 else 0, math.exp(-1) - math.exp(-2)),
    ]:
        assert process.gerber_shiu(4, q, penalty) == pytest.approx(mean * plain[1], rel=1e-5)
    assert process.gerber_shiu(0, q, lambda x, y: y) == pytest.approx(plain[0], rel=1e-5)


def test_with_no_discount_a_penalty_is_a_law_at_ruin():
    law = er.Mixture([er.Empirical([0.5, 2]), er.Lomax(3, 2)], [1, 1])
    process = er.RiskProcess(1.6, er.CompoundPoisson(1, law), er.Brownian(0.4))
    ruin = process.ruin_probability(3)
    assert process.gerber_shiu(3, 0, lambda x, y: 1) == pytest.approx(ruin, rel=1e-5)
    assert process.gerber_shiu(3, 0, lambda x, y: x > 1) == pytest.approx(
        ruin * process.undershoot(3).sf(1), rel=2e-5
    )
    assert process.gerber_shiu(3, 0, lambda x, y: y**3) == np.inf


def test_bad_arguments_are_refused_by_name():
    process = erlang(3, 1, 2, 0)
    for ask, words in [
        (lambda: process.gerber_shiu(1, -0.1), "discount"),
        (lambda: process.optimal_barrier(0), "discount must be positive"),
        (lambda: process.gerber_shiu(1, 0.1, 5), "penalty must be a function"),
        (lambda: process.gerber_shiu(1, 0.1, lambda x: x), "penalty must give a number"),
    ]:
        with pytest.raises(er.InputError, match=words):
            ask()
