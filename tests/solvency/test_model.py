"""The decisions ask only the model protocol: a Brownian surplus in closed form, no `RiskProcess`, goes through them."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats

import estruin as er
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.survival import Formula, Loss
from estruin.ruin.model import Model
from estruin.solvency import mixtures
from estruin.solvency.batches import Batches
from estruin.solvency.risk import batches_of
from estruin.solvency.weighted import WeightedDraws

RNG = np.random.default_rng(0)
RATE, MEAN = RNG.gamma(100, 0.1, 600), RNG.lognormal(0, 0.1, 600)


def ruin(profit, spread, capital, horizon=math.inf):
    ever = np.exp(-2 * profit * capital / spread**2)
    if horizon == math.inf:
        return np.minimum(ever, 1)
    gain, scale = profit * horizon, spread * math.sqrt(horizon)
    return stats.norm.sf(capital, -gain, scale) + ever * stats.norm.sf(capital, gain, scale)


def stop_loss(mean, spread, x):
    z = (x - mean) / spread
    return spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))


class NormalLoss(Loss):
    def __init__(self, mean, spread, rtol):
        super().__init__("value at risk", rtol, mean - 12 * spread, mean)
        self.spread = spread

    def beyond(self, rows, x, log_floor):
        return Solution.exact(stats.norm.logsf(x, self.mean[rows], self.spread[rows]))

    def stop_loss(self, rows, x, log_floor):
        return Solution.exact(np.log(stop_loss(self.mean[rows], self.spread[rows], x)))

    def guess(self, rows, log_tail):
        return 13 * self.spread[rows]


@dataclass(frozen=True, eq=False)
class Diffusion(Model):
    drift: np.ndarray
    spread: np.ndarray

    @property
    def profit(self):
        return self.drift

    @property
    def regimes(self):
        return np.where(self.drift > 0, "cramer", "certain-ruin")

    def ruin_curve(self, horizon, rtol):
        def log_sf(rows, capital):
            return np.log(ruin(self.drift[rows], self.spread[rows], capital, horizon))

        return Formula("required capital", log_sf, self.spread, (self.drift <= 0) & (horizon == math.inf))

    def final_loss(self, horizon, rtol):
        return NormalLoss(-horizon * self.drift, self.spread * math.sqrt(horizon), rtol)

    def pick(self, rows, more_premium=0.0):
        return Diffusion(self.drift[rows] + more_premium, self.spread[rows])


class Diffusions(Batches):
    """Each draw's claims are replaced by a Brownian motion with their mean and variance."""

    def model(self, draws, *, plug_in=False):
        rate, mean = (np.median(x, keepdims=True) if plug_in else x[draws["gpd"]] for x in (RATE, MEAN))
        rate, mean = rate * self.terms.frequency, self.terms.kept(mean)
        return Diffusion(self.terms.income - rate * mean, np.sqrt(2 * rate) * mean)


@pytest.fixture(scope="module")
def toy(exponential_risk):
    posterior = batches_of(exponential_risk(RATE, MEAN, 16.0)).posterior
    return er.Risk(Diffusions.of(posterior, posterior.select(), 16.0)), RATE * MEAN, np.sqrt(2 * RATE) * MEAN


def solve(function, target, low, high):
    return optimize.brentq(lambda x: np.mean(function(x)) - target, low, high)


def test_capital(toy):
    risk, claims, spread = toy
    assert risk.regimes["certain-ruin"] == np.mean(claims >= 16)
    each = risk.ruin_probability([9, 3], 1).draws.to_numpy().reshape(-1, 2)
    assert each[:, 0] == pytest.approx(ruin(16 - claims, spread, 9, 1))
    capital = solve(lambda u: ruin(16 - claims, spread, u, 1), 0.005, 1, 50)
    assert risk.required_capital(0.005, 1).predictive == pytest.approx(capital, rel=1e-3)
    found = WeightedDraws.near(batches_of(risk), 10, 1.0, 100).capital(0.005, 1.0, 100 * capital)
    assert abs(found.value - capital) < found.mcse < 0.05 * capital


def test_the_final_loss(toy):
    risk, claims, spread = toy
    quantile = solve(lambda x: stats.norm.sf(x, claims - 16, spread), 0.01, 0, 50)
    shortfall = quantile + stop_loss(claims - 16, spread, quantile).mean() / 0.01
    assert risk.value_at_risk(0.99).predictive == pytest.approx(quantile, rel=1e-3)
    assert risk.expected_shortfall(0.99).predictive == pytest.approx(shortfall, rel=1e-3)
    found = mixtures.expected_shortfall(WeightedDraws.all_of(batches_of(risk)), 0.99, 5.0)
    assert found.value == pytest.approx(shortfall, rel=1e-3)


def test_premium_reinsurance_and_stress(toy):
    risk, claims, spread = toy
    estimate = risk.reinsure(er.QuotaShare(0.5), cost=7).required_premium(0.02, 5)
    premium = solve(lambda c: ruin(c - 7 - claims / 2, spread / 2, 5), 0.02, 10, 30)
    assert estimate.predictive == pytest.approx(premium, rel=2e-3)
    own = 7 + claims / 2 + (spread / 2) ** 2 * math.log(50) / 10
    assert estimate.draws.to_numpy().ravel() == pytest.approx(own, rel=1e-3)
    factor = solve(lambda f: ruin(16 - f * claims, f * spread, 15, 1), 0.01, 0.5, 2)
    change, error = risk.reverse_stress(0.01, 15, 1).loc["severity"]
    assert abs(1 + change - factor) < error < 0.03


def test_what_a_model_lacks_is_refused_by_name(toy):
    with pytest.raises(er.InputError, match="no deficit at ruin"):
        toy[0].overshoot(5).mean()


def test_no_answer_depends_on_the_earlier_questions(exponential_risk):
    def answers(risk):
        return [risk.ruin_probability(9, 1).draws.to_numpy(), risk.value_at_risk(0.9).predictive]

    fresh, used = (er.Risk(batches_of(exponential_risk(RATE, MEAN, 16.0)).thinned(40)) for _ in range(2))
    used.ruin_probability([1e-9, 3e4], 1), used.required_capital(1e-4, 1), used.expected_shortfall()
    for first, second in zip(answers(fresh), answers(used), strict=True):
        assert np.array_equal(first, second)
