"""Premium, stresses, reinsurance and the weighted draws, against closed forms and a plain simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import estruin as er
from estruin.solvency import mixtures
from estruin.solvency.crossings import crossings
from estruin.solvency.risk import batches_of
from estruin.solvency.weighted import WeightedDraws

SIZE, PREMIUM = 600, 16.0
RNG = np.random.default_rng(0)
RATE, MEAN = RNG.gamma(100, 0.1, SIZE), RNG.lognormal(0, 0.1, SIZE)


def ruin(capital, premium=PREMIUM, rate=RATE, mean=MEAN):
    """Each draw's ruin ever, with exponential claims."""
    rho = np.minimum(rate * mean / premium, 1)
    return rho * np.exp(-(1 - rho) * capital / mean)


def year_end(loss):
    """P(Y > loss) and E max(Y − loss, 0) over all draws, from the Poisson mixture of gamma laws."""
    n, total = np.arange(1, 70)[:, None], loss + PREMIUM
    chances, beyond = stats.poisson.pmf(n, RATE), stats.gamma.sf(total, n, scale=MEAN)
    excess = n * MEAN * stats.gamma.sf(total, n + 1, scale=MEAN) - total * beyond
    return (chances * beyond).sum(0).mean(), (chances * excess).sum(0).mean()


def solve(function, target, low, high):
    return optimize.brentq(lambda x: np.mean(function(x)) - target, low, high)


@pytest.fixture(scope="module")
def risk(exponential_risk):
    return exponential_risk(RATE, MEAN, PREMIUM)


def test_the_year_end_loss_of_the_mixture(risk):
    quantile = solve(lambda loss: year_end(loss)[0], 0.01, -10, 50)
    shortfall = quantile + year_end(quantile)[1] / 0.01
    assert risk.value_at_risk(0.99).predictive == pytest.approx(quantile, rel=2e-3)
    assert risk.expected_shortfall(0.99).predictive == pytest.approx(shortfall, rel=2e-3)
    some = WeightedDraws.near(batches_of(risk), quantile, 1.0, 100)
    for found, exact in ((mixtures.value_at_risk, quantile), (mixtures.expected_shortfall, shortfall)):
        value, error = found(some, 0.99, 5.0)
        assert abs(value - exact) < error < 0.03 * exact


def test_the_required_premium_pays_for_expenses_and_reinsurance(exponential_risk):
    net = exponential_risk(RATE, MEAN, 25, expenses=0.2).reinsure(er.QuotaShare(0.5), cost=7)
    estimate = net.required_premium(0.02, 5)
    income = solve(lambda premium: ruin(5, premium, mean=MEAN / 2), 0.02, 1, 100)
    own = optimize.brentq(lambda premium: ruin(5, premium, mean=MEAN / 2)[3] - 0.02, 1, 100)
    assert net.net_premium == 13
    assert estimate.predictive == pytest.approx((income + 7) / 0.8, rel=2e-3)
    assert estimate.draws[0, 3] == pytest.approx((own + 7) / 0.8, rel=2e-3)


def test_stresses(risk):
    stressed = risk.stress(frequency=0.1, severity=0.05, premium=-0.02).ruin_probability(10)
    assert stressed.draws.to_numpy().ravel() == pytest.approx(
        ruin(10, 0.98 * PREMIUM, 1.1 * RATE, 1.05 * MEAN), rel=2e-3
    )


def test_a_book_of_another_size_has_the_same_ruin_also_with_a_perturbation(risk):
    posterior = replace(batches_of(risk).posterior, sigma=np.full(SIZE, 3.0))
    whole = er.Risk(batches_of(risk).on(posterior))
    half, double = whole.reinsure(er.QuotaShare(0.5), PREMIUM / 2), whole.stress(severity=1, premium=1)
    expected = whole.ruin_probability(10).predictive
    assert expected > 1.2 * ruin(10).mean()
    assert half.ruin_probability(5).predictive == pytest.approx(expected, rel=1e-3)
    assert double.ruin_probability(20).predictive == pytest.approx(expected, rel=1e-3)
    with pytest.warns(er.EstruinWarning, match="nothing off the fitted perturbation"):
        whole.reinsure(er.ExcessOfLoss(5), cost=1)


@pytest.mark.parametrize("target", [0.1, 0.004], ids=["met", "missed"])
def test_reverse_stresses(risk, target):
    table = risk.reverse_stress(target, 12)
    exact = {
        "frequency": solve(lambda x: ruin(12, rate=(1 + x) * RATE), target, -0.9, 2),
        "severity": solve(lambda x: ruin(12, mean=(1 + x) * MEAN), target, -0.9, 2),
        "premium": solve(lambda x: ruin(12, (1 + x) * PREMIUM), target, -0.9, 2),
    }
    assert table["change"].to_dict() == pytest.approx(exact, abs=0.005)
    assert table["mcse"].between(0.001, 0.04).all()


def test_weighted_draws_keep_the_rare_ones_and_own_up_to_their_error(risk):
    some, every = WeightedDraws.near(batches_of(risk), 30, math.inf, 60), ruin(30)
    values = some.ruin(30.0, math.inf)
    assert (len(values) < 80, some.counts.sum()) == (True, SIZE)
    assert some.mean(values) == pytest.approx(every.mean(), rel=0.03)
    assert some.error(values) == pytest.approx(every.std() / math.sqrt(SIZE), rel=0.25)
    for guess in (0.01, 15, 1e4):
        assert some.capital(0.01, math.inf, guess).value == pytest.approx(solve(ruin, 0.01, 0, 100), rel=0.02)


def test_the_deficit_of_weighted_draws(risk):
    profit = RATE * MEAN < PREMIUM
    some, weights = WeightedDraws.near(batches_of(risk), 20, math.inf, 100, profit), ruin(20) * profit
    ((value, error),) = mixtures.given_ruin(
        some, "overshoot", 20.0, np.array([0.9]), some.ruin(20.0, math.inf)
    )
    exact = solve(lambda x: np.average(np.exp(-x / MEAN), weights=weights), 0.1, 0, 20)
    assert abs(value - exact) < error < 0.05 * exact


def test_interpolation_is_close_on_smooth_curves_and_declines_at_a_step():
    grid = np.geomspace(25, 400, 21)
    curves = np.array(
        [np.exp(-grid / 20), (1 + grid / 10) ** -2, np.where(grid < 90, 2, 0.02) / grid, 0 * grid + 0.5]
    )
    capital, low, high = crossings(grid, curves, 0.005)
    assert capital[:2] == pytest.approx([20 * math.log(200), 10 * (math.sqrt(200) - 1)], rel=1e-4)
    assert np.isnan(capital[2:]).all()
    assert low[2] < 90 < high[2] < 1.15 * low[2]
    assert (low[3], high[3]) == (pytest.approx(400), np.inf)


def test_the_regime_follows_the_retained_claims(pooled):
    gross = pooled.risk(1800, tail="gpd")
    unlimited, limited = (gross.reinsure(er.ExcessOfLoss(20, limit), cost=50) for limit in (math.inf, 100))
    assert unlimited.regimes["cramer"] == 1
    assert limited.regimes["subexponential"] == pytest.approx(gross.regimes["subexponential"], abs=0.005)
    assert limited.regimes["subexponential"] > 0.9


def test_net_figures_agree_with_a_simulation_claim_by_claim(pooled):
    """The retention lies inside the body, whose claims are drawn here from the history itself."""
    amounts, years, rng = pooled.claims.amounts, 40_000, np.random.default_rng(1)

    def kept(claims):
        return np.minimum(0.8 * (claims - np.clip(claims - 8, 0, 30)), 150)

    treaties = [er.ExcessOfLoss(8, 30), er.QuotaShare(0.8), er.ExcessOfLoss(150)]
    with pytest.warns(er.EstruinWarning, match="unlimited xs 150, so a loading makes it free"):
        net = er.Risk(batches_of(pooled.risk(600, tail="gpd")).thinned(200)).reinsure(treaties, loading=0.3)
    income = 600 - 1.3 * (amounts - kept(amounts)).sum() / 10
    assert net.net_premium == pytest.approx(income)

    posterior, index = pooled._inference.posterior, batches_of(net).selection.index
    fitted, draw = posterior.tails["gpd"], rng.choice(index, years)
    counts, body = rng.poisson(fitted.rate[draw]), np.sort(amounts[amounts <= 12])
    xi, scale = (fitted.sample.flat()[name][draw, None] for name in ("xi", "scale"))
    shape = years, counts.max()
    # Each year resamples the body under a Bayesian bootstrap of its own, by Pólya's urn.
    small = rng.choice(body, shape)
    for place in range(1, shape[1]):
        again = np.flatnonzero(rng.random(years) < place / (len(body) + place))
        small[again, place] = small[again, rng.integers(place, size=again.size)]
    large = 12 + scale * (rng.random(shape) ** -xi - 1) / xi
    claims = kept(np.where(rng.random(shape) < posterior.body.tail_weight[draw, None], large, small))
    real = np.arange(shape[1]) < counts[:, None]
    losses = np.cumsum(claims * real, axis=1)
    times = np.sort(np.where(real, rng.random(shape), 1), axis=1)
    final, worst = losses[:, -1] - income, (losses - income * times).max(axis=1)

    quantile = net.value_at_risk(0.95).predictive
    assert np.mean(final > quantile) == pytest.approx(0.05, abs=0.005)
    assert net.ruin_probability(50, 1).predictive == pytest.approx(np.mean(worst > 50), abs=0.006)
    tail = np.sort(final)[-years // 20 :]
    assert net.expected_shortfall(0.95).predictive == pytest.approx(tail.mean(), rel=0.04)


def test_the_best_retention_lies_between_giving_away_the_profit_and_keeping_the_tail(pooled):
    gross = er.Risk(batches_of(pooled.risk(loading=0.25, tail="gpd")).thinned(200))
    table = gross.compare_retentions(200, loading=0.5, retentions=[2, 15, np.inf])
    amounts = pooled.claims.amounts
    assert table["cost"].tolist() == pytest.approx(
        [0.15 * np.maximum(amounts - at, 0).sum() for at in table.index]
    )
    assert table["best"].tolist() == [False, True, False]
    direct = gross.reinsure(er.ExcessOfLoss(15), table.loc[15, "cost"])
    assert table.loc[15, "mean"] == pytest.approx(direct.ruin_probability(200).predictive, rel=0.03)
    assert table.loc[15, "capital"] == pytest.approx(direct.required_capital(0.005, 1).predictive, rel=0.02)
