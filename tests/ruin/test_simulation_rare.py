"""The estimators for rare ruin."""

import numpy as np
import pytest

import estruin as er
from estruin import CompoundPoisson, RiskProcess

EXPONENTIAL = CompoundPoisson(1, er.Exponential(1))
TILTED, SUMMED = "tilting", "asmussen-kroese"
RARE = {
    "exponential": (RiskProcess(1.25, EXPONENTIAL), TILTED),
    "bounded": (RiskProcess(1.3, CompoundPoisson(1, er.GeneralizedPareto(-0.5, 1, 0.3))), TILTED),
    "light, Brownian": (RiskProcess(1.25, EXPONENTIAL, er.Brownian(1)), TILTED),
    "light, income": (RiskProcess(0, EXPONENTIAL, income=CompoundPoisson(1, er.Exponential(0.7))), TILTED),
    "gamma process": (RiskProcess(1.2, er.GammaProcess(1, 1)), TILTED),
    "Pareto": (RiskProcess(1.3, CompoundPoisson(1, er.Lomax(2, 1))), SUMMED),
    "Pareto, Brownian": (RiskProcess(1.3, CompoundPoisson(1, er.Lomax(4, 3)), er.Brownian(1.5)), SUMMED),
    "lognormal": (RiskProcess(1.1, CompoundPoisson(1, er.Lognormal(-1.62, 1.8))), SUMMED),
    "Weibull": (RiskProcess(1.1, CompoundPoisson(1, er.Weibull(0.5, 0.5))), SUMMED),
    "convolution equivalent": (RiskProcess(0.8, CompoundPoisson(1, er.TemperedPareto(3, 0.1, 1))), SUMMED),
}


@pytest.mark.parametrize("name", RARE)
def test_one_in_a_million_is_found_to_one_percent(name):
    process, method = RARE[name]
    capital = process.required_capital(1e-6)
    result = process.simulate(capital, paths=15_000, seed=1)
    assert result.method == method
    assert result.standard_error < 0.01 * 1e-6
    assert abs(result.probability - 1e-6) < 4 * result.standard_error

    count = 1 / np.sum(result.overshoot.weights**2)
    for law in ["overshoot", "undershoot"] + ["ruin_time"] * (process.income is None):
        points = getattr(result, law).ppf([0.4, 0.8])
        exact = getattr(process, law)(capital).sf(points)
        assert getattr(result, law).sf(points) == pytest.approx(exact, abs=2 / np.sqrt(count))


def test_rare_ruin_within_a_horizon_is_tilted(independent):
    result = RiskProcess(1.25, EXPONENTIAL).simulate(30, horizon=10, paths=40_000, seed=1)
    assert result.method == TILTED
    assert result.probability == pytest.approx(independent.exponential_claims_within(30, 10, 1.25), rel=0.035)


@pytest.mark.parametrize("method", ["plain", TILTED, SUMMED])
def test_every_method_is_unbiased_and_its_standard_error_is_its_spread(method):
    result = RiskProcess(2, EXPONENTIAL).simulate(np.full(40, 4.0), paths=500, seed=1, method=method)
    scores = (result.probability - 0.5 * np.exp(-2)) / np.sqrt(np.mean(result.standard_error**2))
    assert abs(scores.mean()) < 4 / np.sqrt(40)
    assert 0.65 < scores.std() < 1.35


def test_a_probability_far_below_rounding_keeps_its_digits():
    result = RiskProcess(2, EXPONENTIAL).simulate(1000, paths=2000, seed=1)
    assert result.probability / (0.5 * np.exp(-500)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("process", "horizon", "method", "needs"),
    [
        (RARE["Pareto"][0], None, TILTED, "exponential or lighter"),
        (RARE["Pareto"][0], 1, SUMMED, "no horizon"),
        (RiskProcess(0.9, EXPONENTIAL), None, SUMMED, "a net profit"),
        (RiskProcess(2, EXPONENTIAL, er.Stable(1.5, 1)), None, SUMMED, "no perturbation but a Brownian"),
    ],
)
def test_a_method_that_does_not_apply_says_what_it_needs(process, horizon, method, needs):
    with pytest.raises(er.InputError, match=needs):
        process.simulate(10, horizon, method=method)


def test_too_few_ruined_paths_are_a_warning():
    with pytest.warns(er.AccuracyWarning, match="fewer than 10 paths"):
        result = RARE["exponential"][0].simulate(100, paths=100, seed=1, method="plain")
    assert result.probability == 0
    assert np.isnan(result.overshoot.mean())


def test_ruin_too_late_to_be_followed_is_a_warning_with_a_bound():
    process = RiskProcess(60, CompoundPoisson(1, er.Lomax(1.01, 0.5)))
    with pytest.warns(er.AccuracyWarning, match="too large to be followed"):
        result = process.simulate(10, paths=5000, seed=1)
    assert 0 < process.ruin_probability(10) - result.probability < result.left_out
