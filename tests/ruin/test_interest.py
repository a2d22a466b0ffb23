"""Interest on the surplus, against Segerdahl's formula, the usual solver and simulation."""

import numpy as np
import pytest
from scipy import special

import estruin as er

U = np.array([0, 1, 10.0])


def earning(premium, law, interest, rate=1, perturbation=None):
    return er.RiskProcess(premium, er.CompoundPoisson(rate, law), perturbation, interest=interest)


@pytest.mark.parametrize(
    ("premium", "rate", "r", "capitals"),
    [
        (1.1, 1, 0.05, [0, 5, 38]),
        (0.5, 1, 2.0, [0, 3, 15]),
        (0.8, 1, 1e-4, [1800, 2000, 2300]),
        (180, 200, 0.03, [500, 1000]),
    ],
)
def test_exponential_claims_with_interest(premium, rate, r, capitals):
    shape, start = rate / r, premium / r
    exact = special.gammaincc(shape, start + np.array(capitals)) / special.gammaincc(shape + 1, start)
    process = earning(premium, er.Exponential(1), r, rate)
    assert process.ruin_probability(capitals) == pytest.approx(exact, rel=1e-5)
    assert process.required_capital(exact[-1]) == pytest.approx(capitals[-1], rel=1e-5)


def test_no_interest_is_the_usual_answer_and_a_little_is_close_to_it():
    law, horizons = er.Lomax(2.5, 1.5), [[5], [np.inf]]
    usual = earning(1.3, law, None, 1, er.Brownian(0.5)).ruin_probability(U, horizons)
    assert np.array_equal(earning(1.3, law, 0, 1, er.Brownian(0.5)).ruin_probability(U, horizons), usual)
    for found in earning(1.3, law, [0, 1e-9], 1, er.Brownian(0.5)).ruin_probability(U, horizons):
        assert found == pytest.approx(usual, rel=1e-5)


def test_with_interest_a_long_horizon_is_for_ever():
    """The two solvers share only the ladder."""
    process = earning(0.9, er.Gamma(0.5, 0.5), 0.1)
    assert process.ruin_probability(U, 300) == pytest.approx(process.ruin_probability(U), rel=1e-4)


def test_interest_that_equals_the_claim_rate_within_a_horizon():
    """With r = λ and exponential claims, ψ(u, t) = ψ(u) (1 − exp(−(λ + c) t)) (Albrecher, Teugels and Tichy)."""
    process, t = earning(0.7, er.Exponential(1), 0.5, 0.5), np.array([[0.3], [2]])
    exact = 0.5 / 1.2 * np.exp(-U) * -np.expm1(-1.2 * t)
    assert process.ruin_probability(U, t) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("horizon", [3, None])
def test_simulated_interest_agrees_with_the_exact_solver(horizon):
    process = earning(0.9, er.Lomax(2, 1), 0.1)
    result = process.simulate(4, horizon, paths=40_000, seed=1)
    assert abs(result.probability - process.ruin_probability(4, horizon)) < 3.5 * result.standard_error


@pytest.mark.parametrize("horizon", [3, None])
def test_the_heavy_tailed_limit_with_interest(horizon):
    for law, u, error in (er.Lomax(1.5, 1), 1e4, 0.01), (er.Lognormal(0, 2), 3e3, 0.05):
        process = earning(6, law, 0.2)
        assert process.regime == "subexponential"
        limit = process.asymptotic.ruin_probability(u, horizon)
        assert limit == pytest.approx(process.ruin_probability(u, horizon), rel=error)


def test_what_interest_does_not_support_is_refused_by_name():
    process = earning(0.9, er.Exponential(1), 0.05)
    assert process.regime == "light-tailed"
    for ask in (
        process.overshoot,
        process.sampled,
        process.scale_function,
        process.asymptotic.ruin_probability,
    ):
        with pytest.raises(er.InputError, match="ith interest"):
            ask(1)
    with pytest.raises(er.InputError, match="interest must be zero or more"):
        earning(1, er.Exponential(1), -0.01)
