"""The year ahead and the comparisons, against closed forms and against `Risk`."""

import numpy as np
import pytest
from scipy import stats

from estruin.solvency import year
from estruin.solvency.weighted import WeightedDraws


@pytest.fixture(scope="module")
def gamma(quick_fit, dated):
    """A book with gamma claims throughout, and its draws of the rate, the shape and the scale."""
    rng = np.random.default_rng(3)
    fit = quick_fit(dated(rng.exponential(2, 200), rng.uniform(0, 10, 200)), tails="gamma", threshold=0)
    draws = fit._inference.posterior.tails["gamma"]
    shape, rate = (draws.sample.flat()[name] for name in ("shape", "rate"))
    return fit.risk(60, expenses=0.2)._batches, draws.rate, shape, 1 / rate


def test_the_moments_of_a_compound_poisson_year(gamma):
    batches, rate, shape, scale = gamma
    found = year.moments(WeightedDraws.all_of(batches), batches, 0.9)
    mean, variance = rate * shape * scale, rate * shape * (shape + 1) * scale**2
    assert found["claims"]["median"] == pytest.approx(np.median(mean))
    assert [found["result"][end] for end in ("lower", "upper")] == pytest.approx(
        np.quantile(48 - mean, [0.05, 0.95])
    )
    assert found["combined_ratio"]["predictive"] == pytest.approx(mean.mean() / 60 + 0.2)
    assert found["standard_deviation"]["median"] == pytest.approx(np.median(variance) ** 0.5, rel=1e-3)
    assert found["standard_deviation"]["predictive"] == pytest.approx((variance.mean() + mean.var()) ** 0.5)


def test_the_largest_claim_is_passed_once_in_its_return_period(gamma):
    batches, rate, shape, scale = gamma
    for period, (amount, _) in zip(
        (10, 1000), year.largest_claims(batches, np.array([10.0, 1000.0])), strict=True
    ):
        none = np.exp(-rate * stats.gamma.sf(amount, shape, scale=scale))
        assert 1 - none.mean() == pytest.approx(1 / period, rel=1e-3)


def test_the_laws_at_ruin_within_a_horizon_are_those_of_plain_paths(gamma):
    batches, rate, shape, scale = gamma
    rng, levels = np.random.default_rng(1), np.array([0.1, 0.5, 0.9])
    rate, shape, scale = (np.tile(each, 60)[:, None] for each in (rate, shape, scale))
    times = np.cumsum(rng.exponential(1 / rate, (len(rate), 50)), axis=1)
    surplus = 10 + 48 * times - np.cumsum(rng.gamma(shape, scale, times.shape), axis=1)
    under = (surplus < 0) & (times <= 1)
    first = np.flatnonzero(under.any(axis=1)), under.argmax(axis=1)[under.any(axis=1)]
    ruin = WeightedDraws.all_of(batches).ruin(10.0, 1.0)
    found = year.at_ruin_within(batches, ruin, 10.0, 1.0, levels, rng)
    for name, values in {"overshoot": -surplus[first], "ruin_time": times[first]}.items():
        assert [each.value for each in found[name]] == pytest.approx(np.quantile(values, levels), rel=0.06)


@pytest.mark.filterwarnings("ignore:A capital of .* rests mostly")
def test_return_periods_gross_and_net(full):
    net, gross = full.tables["return_periods"], full.tables["gross_return_periods"]
    for table, risk in ((net, full.risk), (gross, full.gross)):
        exact = risk.value_at_risk(1 - 1 / table["years"]).predictive
        assert (abs(table["loss"] - exact) < 2 * table["loss_mcse"]).all()
    largest = gross["largest_claim"]
    assert net["largest_claim"].tolist() == pytest.approx((largest - (largest - 30).clip(0, 60)).tolist())
    assert full.tables["forecast"]["total"].tolist() == pytest.approx(
        full.fit.forecast().quantiles.tolist(), rel=0.02
    )


def test_the_reconciliation_leads_from_the_formula_to_the_value_at_risk(full):
    steps = full.tables["standard_formula"].set_index("step")["amount"]
    assert steps["premium_risk"] == pytest.approx(3 * 0.064 * (full.risk.premium - 20))
    parts = ["premium_and_reserve_risk", "reserve_risk", "tail", "parameters"]
    assert steps[parts].sum() == pytest.approx(steps["like_for_like"])
    assert steps[[*parts, "expected_profit"]].sum() == pytest.approx(
        full.tables["risk_measures"]["predictive"][0]
    )
