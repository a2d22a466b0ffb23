"""Simulation against the exact solver, with which it shares only the rate of jumps above each size."""

import numpy as np
import pytest
from scipy.stats import norm

import estruin as er
from estruin import CompoundPoisson, RiskProcess
from estruin.ruin.process import simulate_loss

#: Estimates must lie within so many standard errors.
SPREAD = 4
EXPONENTIAL, PARETO = CompoundPoisson(1, er.Exponential(1)), CompoundPoisson(1, er.Lomax(2, 1))
SMALL_CLAIMS = er.Empirical(er.Lognormal(0, 1).rvs(200, seed=1))
SPLICED = CompoundPoisson(200, er.Spliced(SMALL_CLAIMS, er.GeneralizedPareto(0.5, 7, 10), 10, 0.08))

PROCESSES = {
    "light claims": (RiskProcess(1.25, EXPONENTIAL), 5),
    "heavy claims": (RiskProcess(1.3, PARETO), 10),
    "a portfolio with a spliced law": (RiskProcess(900, SPLICED), 100),
    "gamma process": (RiskProcess(1.2, er.GammaProcess(1, 1)), 2),
    "tempered stable": (RiskProcess(10.5, er.TemperedStable(1, 1, 0.9)), 1),
    "Brownian": (RiskProcess(1.3, PARETO, er.Brownian(1.5)), 5),
    "stable": (RiskProcess(2, EXPONENTIAL, er.Stable(1.5, 1)), 3),
    "both perturbations": (RiskProcess(2, er.GammaProcess(1, 1), [er.Stable(1.6, 0.5), er.Brownian(1)]), 2),
    "GTSC": (RiskProcess.gtsc(1, 0.5, 1, 0.05, 0.5), 5),
    "GTSC of bounded variation": (RiskProcess.gtsc(1, 0, 1, 1, -0.5), 1),
    "income": (RiskProcess(0.5, PARETO, er.Brownian(0.7), CompoundPoisson(0.5, er.Exponential(0.5))), 5),
    "no net profit": (RiskProcess(0.8, PARETO, er.Brownian(0.5)), 5),
    "infinite mean": (RiskProcess(3, er.TemperedStable(0.5, 0, 0.6)), 5),
    "excess of loss": (RiskProcess(1.4, PARETO).reinsure(er.ExcessOfLoss(3, 10), cost=0.2), 5),
    "two treaties": (
        RiskProcess(1.5, er.GammaProcess(1, 1)).reinsure([er.QuotaShare(0.6), er.ExcessOfLoss(1)], cost=0.8),
        1,
    ),
}


def assert_share(simulated, exact, count):
    allowed = SPREAD * np.sqrt(exact * (1 - exact) / count) + 1e-9
    assert np.all(np.abs(simulated - exact) <= allowed), (simulated, exact)


@pytest.mark.parametrize("name", PROCESSES)
def test_ruin_and_the_laws_at_ruin_agree_with_the_exact_solver(name):
    process, capital = PROCESSES[name]
    result = process.simulate(capital, paths=6000, seed=1)
    assert_share(result.probability, process.ruin_probability(capital), result.paths)
    ruined = result.overshoot.values.size
    assert ruined == round(result.probability * result.paths)
    assert_share(result.creeping_probability, process.creeping_probability(capital), ruined)
    laws = ["overshoot", "undershoot", "undershoot_from_maximum"] + ["ruin_time"] * (process.income is None)
    for law in laws:
        points = 0.999 * getattr(result, law).ppf([0.2, 0.55, 0.9])
        assert_share(
            getattr(result, law).sf(points), getattr(process, law)(capital, rtol=1e-3).sf(points), ruined
        )


@pytest.mark.parametrize("name", [name for name in PROCESSES if name != "income"])
def test_ruin_within_a_horizon_agrees_with_the_exact_solver(name):
    process, capital = PROCESSES[name]
    result = process.simulate(capital, horizon=3, paths=3000, seed=2)
    assert_share(result.probability, process.ruin_probability(capital, horizon=3), result.paths)
    assert result.ruin_time.ppf(1) <= 3


def test_a_million_claims_a_year_agree_with_the_exact_solver():
    process = RiskProcess(1.001e6, CompoundPoisson(1e6, er.Lomax(2.5, 1.5)))
    result = process.simulate(2000, horizon=1, paths=2000, seed=1)
    assert_share(result.probability, process.ruin_probability(2000, horizon=1), result.paths)


def test_brownian_crossings_between_claims_are_counted():
    # Claims all but never come, so the year is one step. Its end alone would give half of Bachelier's value.
    process = RiskProcess(0.3, CompoundPoisson(1e-9, er.Exponential(1)), er.Brownian(1))
    result, times = process.simulate(1, horizon=1, paths=50_000, seed=1), np.array([0.2, 0.5, 1])
    spread = np.sqrt(times)
    exact = norm.sf((1 + 0.3 * times) / spread) + np.exp(-0.6) * norm.sf((1 - 0.3 * times) / spread)
    assert_share(result.probability * result.ruin_time.cdf(times), exact, result.paths)
    assert result.creeping_probability == 1


def test_the_lowest_surplus_keeps_its_atom_at_the_capital():
    # The first new low ruins with the probability (yearly claims in excess of the capital)/premium.
    result = RiskProcess(900, SPLICED).simulate(100, paths=20_000, seed=1)
    at_once = result.probability * result.undershoot_from_maximum.sf(100 - 1e-9)
    assert_share(at_once, 200 * SPLICED.severity.stop_loss(100) / 900, result.paths)


@pytest.mark.parametrize(
    ("claims", "mean"), [(PARETO, 1), (er.GammaProcess(2, 4), 0.5), (er.TemperedStable(1, 1, 0.99), 99.4326)]
)
def test_ruin_from_no_capital_is_the_loss_ratio(claims, mean):
    result = RiskProcess(1.25 * mean, claims).simulate(0, paths=10_000, seed=1)
    assert_share(result.probability, 0.8, result.paths)


@pytest.mark.parametrize("capital", [0, 2])
@pytest.mark.parametrize("income", [er.StableSubordinator(0.5, 1), CompoundPoisson(1, er.Lomax(0.7, 1))])
def test_exponential_claims_have_their_closed_form_under_any_income(income, capital):
    # The deficit is exponential, so the martingale exp(−ν surplus) gives (1 − ν) exp(−ν u).
    process = RiskProcess(0, EXPONENTIAL, income=income)
    root, result = process.asymptotic.decay_rate, process.simulate(capital, paths=10_000, seed=1)
    assert_share(result.probability, (1 - root) * np.exp(-root * capital), result.paths)
    assert_share(result.overshoot.sf(1), np.exp(-1), result.overshoot.values.size)


def test_a_surplus_of_exactly_zero_is_not_ruin():
    # The gambler's ruin, at odds of two to one.
    one = er.Empirical([1.0])
    process = RiskProcess(0, CompoundPoisson(1, one), income=CompoundPoisson(2, one))
    result = process.simulate([0, 1, 2.5], paths=10_000, seed=1)
    assert_share(result.probability, np.array([1 / 2, 1 / 4, 1 / 8]), result.paths)


def assert_tail_figures(process, losses, horizon):
    level = 0.98
    quantile, shortfall = process.value_at_risk(level, horizon), process.expected_shortfall(level, horizon)
    assert_share(np.mean(losses <= quantile), level, losses.size)
    excess = np.maximum(losses - quantile, 0) / (1 - level)
    assert abs(quantile + excess.mean() - shortfall) < SPREAD * excess.std() / np.sqrt(losses.size)


@pytest.mark.parametrize(
    "name", ["light claims", "gamma process", "tempered stable", "GTSC of bounded variation", "two treaties"]
)
def test_value_at_risk_and_shortfall_agree_with_simulated_losses(name):
    process, _ = PROCESSES[name]
    assert_tail_figures(process, simulate_loss(process, 2, paths=10_000, seed=1), 2)


@pytest.mark.parametrize("name", ["a portfolio with a spliced law", "both perturbations", "infinite mean"])
def test_value_at_risk_agrees_with_simulated_losses_of_infinite_variance(name):
    (process, _), levels = PROCESSES[name], np.array([0.1, 0.5, 0.98])
    losses = simulate_loss(process, 1, paths=10_000, seed=1)
    assert_share(np.mean(losses[:, None] <= process.value_at_risk(levels), axis=0), levels, losses.size)


@pytest.mark.parametrize(
    ("treaty", "kept"),
    [
        (er.QuotaShare(0.6), lambda x: 0.6 * x),
        (er.ExcessOfLoss(2), lambda x: np.minimum(x, 2)),
        (er.ExcessOfLoss(2, 3), lambda x: x - np.clip(x - 2, 0, 3)),
    ],
)
def test_reinsured_figures_agree_with_treaties_applied_claim_by_claim(treaty, kept):
    generator, shape = np.random.default_rng(1), (40_000, 25)
    times = np.cumsum(generator.exponential(1 / 5, shape), axis=1)
    claims = np.cumsum(kept(generator.lognormal(0, 0.8, shape)) * (times < 1), axis=1)
    process = RiskProcess(9, CompoundPoisson(5, er.Lognormal(0, 0.8))).reinsure(treaty, cost=2)
    ruined = np.any(claims > 2 + 7 * times, axis=1).mean()
    assert_share(ruined, process.ruin_probability(2, horizon=1), shape[0])
    assert_share(process.simulate(2, horizon=1, paths=shape[0], seed=1).probability, ruined, shape[0] / 2)
    assert_tail_figures(process, claims[:, -1] - 7, 1)
