"""The year-end loss, and the predictive results of a mixture of models."""

import numpy as np
import pytest
from scipy import optimize, stats

import estruin as er
from estruin.ruin.exact.law import LawSurvival
from estruin.ruin.levy_model import LevyModel
from estruin.ruin.predictive import Predictive, PredictiveLoss


def gamma_stop_loss(shape, x):
    return shape * stats.gamma.sf(x, shape + 1) - x * stats.gamma.sf(x, shape)


@pytest.mark.parametrize("shape", [0.2, 30, 1e5])
def test_a_gamma_process_has_a_gamma_loss(shape):
    process, levels = er.RiskProcess(shape / 2, er.GammaProcess(shape / 2, 1)), np.array([0.5, 0.99, 0.995])
    total = stats.gamma.ppf(levels, shape)
    assert process.value_at_risk(levels, 2) == pytest.approx(total - shape, abs=1e-5 * shape**0.5)
    shortfall = total + gamma_stop_loss(shape, total) / (1 - levels)
    assert process.expected_shortfall(levels, 2) == pytest.approx(shortfall - shape, rel=1e-5)


def test_an_infinite_mean_has_a_quantile_but_no_shortfall():
    process = er.RiskProcess(3, er.TemperedStable(1, 0, 0.5))
    assert process.value_at_risk(0.995) == pytest.approx(stats.levy.ppf(0.995, scale=2 * np.pi) - 3, rel=1e-5)
    assert process.expected_shortfall(0.99) == np.inf


def test_the_loss_is_sure_to_exceed_points_far_below_its_mean():
    loss = LevyModel(er.RiskProcess(2e4, er.GammaProcess(1e4, 1))).final_loss(1.0, 1e-5)
    x = loss.origin + np.geomspace(1e-3, 400, 30)
    with np.errstate(all="ignore"):
        assert np.exp(loss.beyond(np.zeros(30, dtype=int), x, -10.0).log_value) == pytest.approx(1, rel=1e-5)


def test_a_year_may_pass_with_no_claim():
    process = er.RiskProcess(2, er.CompoundPoisson(0.001, er.Exponential(0.01)))
    assert process.value_at_risk(0.995) == -2
    assert process.expected_shortfall(0.995) == pytest.approx(0.1 / 0.005 - 2, rel=1e-5)


def test_a_loss_on_a_lattice_is_close_and_says_so():
    with pytest.warns(er.AccuracyWarning, match="value at risk"):
        found = er.RiskProcess(4, er.CompoundPoisson(3, er.Empirical([1.0]))).value_at_risk(0.995)
    assert found == pytest.approx(stats.poisson.ppf(0.995, 3) - 4, abs=0.01)


def test_a_loss_with_steps_between_which_it_is_smooth():
    """Claims of exactly 2 at rate 1.5, beside Exponential(1) claims at rate 3."""
    law = er.Mixture([er.Empirical([2.0]), er.Exponential(1)], [1 / 3, 2 / 3])
    found = er.RiskProcess(7, er.CompoundPoisson(4.5, law)).value_at_risk(0.98)
    fixed, others = np.arange(30)[:, None], np.arange(40)
    rest = found + 7 - 2 * fixed
    beyond = np.where(others > 0, stats.gamma.sf(rest, np.maximum(others, 1)), rest < 0)
    assert np.sum(stats.poisson.pmf(fixed, 1.5) * stats.poisson.pmf(others, 3) * beyond) == pytest.approx(
        0.02, rel=1e-5
    )


@pytest.mark.parametrize("shapes", [np.array([5.0, 8, 20]), np.linspace(10_000, 13_000, 300)])
def test_the_predictive_loss_is_that_of_the_mixture(shapes):
    processes = [er.RiskProcess(9, er.GammaProcess(part, 1)) for part in (shapes[:2], shapes[2:])]
    loss = PredictiveLoss([LevyModel(each).final_loss(1.0, 1e-5) for each in processes])
    total = optimize.brentq(lambda x: stats.gamma.sf(x, shapes).mean() - 0.01, 1, 1e5)
    assert loss.value_at_risk(np.array([0.99])).item() == pytest.approx(total - 9, rel=1e-5)
    shortfall = total + gamma_stop_loss(shapes, total).mean() / 0.01
    assert loss.expected_shortfall(np.array([0.99])).item() == pytest.approx(shortfall - 9, rel=1e-5)


def test_predictive_capital_solves_the_mean_and_has_a_floor():
    rates = np.array([0.5, 1.5, 2, 4])
    curve = LevyModel(er.RiskProcess(1, er.CompoundPoisson(1, er.Exponential(rates)))).ruin_curve(
        np.inf, 1e-5
    )
    capital = optimize.brentq(lambda u: 1 + np.sum(np.exp((1 - rates[1:]) * u) / rates[1:]) - 4 * 0.26, 0, 50)
    assert Predictive([curve]).quantiles(np.log([0.2, 0.26, 0.9]))[0] == pytest.approx(
        [np.inf, capital, 0], rel=1e-4
    )


def test_the_predictive_deficit_is_the_weighted_mixture():
    rates, weights = np.array([1.5, 4]), np.array([0.7, 0.3])
    law = er.RiskProcess(1, er.CompoundPoisson(1, er.Exponential(rates))).overshoot(3)
    true = optimize.brentq(lambda x: weights @ np.exp(-rates * x) - 0.1, 0, 9)
    assert Predictive([LawSurvival(law)], weights).quantiles(np.log([0.1])).item() == pytest.approx(
        true, rel=1e-5
    )


@pytest.mark.parametrize("past", [1e-7, 1e-4])
def test_a_level_just_past_the_chance_of_no_claim_is_the_smallest_claim(past):
    rates = np.linspace(2.5, 3.5, 5)
    law = er.Spliced(er.Empirical([2, 3, 5]), er.Lomax(1.2, 5), 5, 0.3)
    loss = PredictiveLoss(
        [LevyModel(er.RiskProcess(40, er.CompoundPoisson(rates, law))).final_loss(1.0, 1e-3)]
    )
    quiet = np.exp(-rates).mean()
    found = loss.value_at_risk(quiet * np.array([1 - past, 1 + past]))
    assert found[0] + 40 == pytest.approx([0, 2], rel=1e-3)
