"""The estimators for rare ruin."""

import numpy as np
import pytest

import estruin as er
from estruin import CompoundPoisson, RiskProcess

EXPONENTIAL = CompoundPoisson(1, er.Exponential(1))
PARETO = CompoundPoisson(1, er.Lomax(2, 1))
TILTED, SUMMED, FORCED = "tilting", "asmussen-kroese", "big-jump"
RARE = {
    "exponential": (RiskProcess(1.25, EXPONENTIAL), TILTED),
    "bounded": (RiskProcess(1.3, CompoundPoisson(1, er.GeneralizedPareto(-0.5, 1, 0.3))), TILTED),
    "light, Brownian": (RiskProcess(1.25, EXPONENTIAL, er.Brownian(1)), TILTED),
    "light, income": (RiskProcess(0, EXPONENTIAL, income=CompoundPoisson(1, er.Exponential(0.7))), TILTED),
    "gamma process": (RiskProcess(1.2, er.GammaProcess(1, 1)), TILTED),
    "Pareto": (RiskProcess(1.3, PARETO), SUMMED),
    "Pareto, Brownian": (RiskProcess(1.3, CompoundPoisson(1, er.Lomax(4, 3)), er.Brownian(1.5)), SUMMED),
    "lognormal": (RiskProcess(1.1, CompoundPoisson(1, er.Lognormal(-1.62, 1.8))), SUMMED),
    "Weibull": (RiskProcess(1.1, CompoundPoisson(1, er.Weibull(0.5, 0.5))), SUMMED),
    "convolution equivalent": (RiskProcess(0.8, CompoundPoisson(1, er.TemperedPareto(3, 0.1, 1))), SUMMED),
    "stable perturbation": (RiskProcess(2, EXPONENTIAL, er.Stable(1.5, 1)), FORCED),
    "Pareto, income": (RiskProcess(0, PARETO, income=CompoundPoisson(0.2, er.Exponential(0.1))), FORCED),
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


@pytest.mark.parametrize(
    "process",
    [
        RARE["lognormal"][0],
        RARE["convolution equivalent"][0],
        RiskProcess(3, er.TemperedStable(0.5, 0, 0.6), er.Brownian(1)),
    ],
    ids=["lognormal", "convolution equivalent", "infinite mean"],
)
def test_rare_ruin_within_a_horizon_is_forced_by_one_large_loss(process):
    capital = process.required_capital(1e-6, horizon=1)
    result = process.simulate(capital, horizon=1, paths=15_000, seed=1)
    assert result.method == FORCED
    assert abs(result.probability - 1e-6) < 4 * result.standard_error < 0.04 * 1e-6
    early = process.ruin_probability(capital, horizon=0.3) / 1e-6
    assert result.ruin_time.cdf(0.3) == pytest.approx(early, abs=0.02)


def test_a_forced_loss_may_be_followed_by_creeping_with_no_small_losses_at_all():
    process = RiskProcess(20, CompoundPoisson(1, er.GeneralizedPareto(0.3, 1, 5)), er.Brownian(5))
    result = process.simulate(6, paths=200_000, seed=1, method=FORCED)
    assert abs(result.probability - process.ruin_probability(6)) < 4 * result.standard_error < 0.01
    assert result.creeping_probability == pytest.approx(process.creeping_probability(6), abs=0.03)


def test_tilting_holds_where_a_brownian_part_drowns_the_claims():
    process = RiskProcess(1.5, EXPONENTIAL, er.Brownian(1000))
    assert process.simulate(1e7, paths=500, seed=1).probability == pytest.approx(np.exp(-10), rel=0.001)


@pytest.mark.parametrize("method", ["plain", TILTED, SUMMED])
def test_every_method_is_unbiased_and_its_standard_error_is_its_spread(method):
    result = RiskProcess(2, EXPONENTIAL).simulate(np.full(25, 4.0), paths=500, seed=1, method=method)
    scores = (result.probability - 0.5 * np.exp(-2)) / np.sqrt(np.mean(result.standard_error**2))
    assert abs(scores.mean()) < 4 / np.sqrt(25)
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
        (RiskProcess(2, EXPONENTIAL), 1, FORCED, "subexponential or convolution equivalent"),
        (RiskProcess(0.9, PARETO), None, FORCED, "a net profit or a horizon"),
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


def test_very_uneven_weights_are_a_warning():
    process = RiskProcess(1.3, CompoundPoisson(1, er.Weibull(0.9, 1)))
    with pytest.warns(er.AccuracyWarning, match="weigh far more"):
        process.simulate(33, horizon=1, paths=20_000, seed=1)


def test_ruin_too_late_to_be_followed_is_a_warning_with_a_bound():
    process = RiskProcess(60, CompoundPoisson(1, er.Lomax(1.01, 0.5)))
    with pytest.warns(er.AccuracyWarning, match="too large to be followed"):
        result = process.simulate(10, paths=5000, seed=1)
    assert 0 < process.ruin_probability(10) - result.probability < result.left_out
