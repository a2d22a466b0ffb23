"""Lévy measures of infinite activity, fitted to the jumps above a reporting threshold."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import estruin as er
from estruin.bayes.families.levy_measure import cost_below, variance_below
from estruin.levy.stable import GtscJumps

FLOOR, YEARS = 0.05, 10


def jumps(density, seed):
    """Ten years of the jumps above the floor, by inverting the tabulated Lévy measure."""
    rng, x = np.random.default_rng(seed), np.geomspace(FLOOR, 200, 100_000)
    measure = integrate.cumulative_trapezoid(density(x), x, initial=0)
    amounts = np.interp(rng.uniform(0, measure[-1], rng.poisson(YEARS * measure[-1])), measure, x)
    return er.Claims(amounts, years=YEARS, reporting_threshold=FLOOR)


@pytest.mark.parametrize(
    ("family", "density", "truth"),
    [
        ("gamma-process", lambda x: 40 * np.exp(-x / 2) / x, {"shape": 40, "rate": 0.5}),
        ("tempered-stable", lambda x: 20 * x**-1.5 * np.exp(-x / 2), {"c": 20, "decay": 0.5, "index": 0.5}),
        # Minus the derivative of the ladder's density c x^(−1−rho) exp(−alpha x).
        (
            "gtsc",
            lambda x: 3 * (1.4 / x + 0.5) * x**-1.4 * np.exp(-x / 2),
            {"c": 3, "alpha": 0.5, "rho": 0.4},
        ),
    ],
)
def test_the_measure_is_recovered_and_the_premium_is_for_the_claims_seen(quick_fit, family, density, truth):
    fit = quick_fit(jumps(density, 1), tails=family, draws=100)
    table = fit.summary(prob=0.99).loc[family]
    assert fit.threshold == FLOOR
    for name, value in truth.items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"]
    # Without capital, small jumps ruin a GTSC process at once; the profit decides whether capital can help.
    seen = integrate.quad(lambda x: x * density(x), FLOOR, np.inf)[0]
    assert fit.risk(1.3 * seen).regimes["certain-ruin"] == 0
    assert fit.risk(0.8 * seen).regimes["certain-ruin"] == 1


def test_ruin_is_that_of_the_process_whose_premium_also_pays_the_unseen_claims(quick_fit):
    fit = quick_fit(jumps(lambda x: 40 * np.exp(-x / 2) / x, 1), tails="gamma-process", draws=100)
    shape, rate = (fit.traces["gamma-process"].posterior[name].to_numpy() for name in ("shape", "rate"))
    unseen = shape / rate * -np.expm1(-rate * FLOOR)
    assert fit.summary().loc[("gamma-process", "cost of smaller claims"), "median"] == pytest.approx(
        np.median(unseen)
    )
    # From no capital, ruin ever is all expected claims over all premium.
    ruin = fit.risk(120).ruin_probability(0).draws.to_numpy()
    assert ruin == pytest.approx(shape / rate / (120 + unseen), rel=1e-3)
    assert any("expected cost is taken as met" in note for note in fit._inference.history.notes)


def test_the_cost_and_the_variance_of_the_small_jumps():
    stable, index = er.TemperedStable(2, 0.5, np.array([0, 0.9])), np.array([0, 0.9])

    def moment(order, index):
        return 2 * special.gamma(order - index) * 0.5 ** (index - order) * stats.gamma.cdf(1.5, order - index)

    assert cost_below(stable, 3) == pytest.approx(moment(1, index))
    assert variance_below(stable, 3) == pytest.approx(moment(2, index), rel=1e-4)
    assert cost_below(GtscJumps(1, 1, 0.5), 3) == np.inf


def test_a_process_needs_a_reporting_threshold_and_warns_of_extrapolation(quick_fit):
    amounts = 3 + np.random.default_rng(2).exponential(size=300)
    with pytest.raises(er.InputError, match="--reporting-threshold"):
        er.fit(er.Claims(amounts, years=1), tails="gamma-process")
    fit = quick_fit(er.Claims(amounts, years=1, reporting_threshold=3), tails="gamma-process", draws=100)
    assert any("which no one saw" in warning for warning in fit.warnings)
