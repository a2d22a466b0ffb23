"""Ignoring how a history came about biases the fit, and declaring it removes the bias."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin.bayes.frequency.arrivals import check_arrivals
from estruin.bayes.history.restating import restate
from estruin.bayes.settings import Settings


def holds(fit, tail, parameter, truth):
    _, lower, upper = fit.summary(prob=0.99).loc[tail, parameter]
    return lower < truth < upper


def failed(fit):
    checks = fit.check_frequency()
    return set(checks.index[checks["failed"]])


def test_a_reporting_threshold(quick_fit):
    losses = np.random.default_rng(1).lognormal(0, 1, 1500)
    seen = losses[losses >= 0.7]
    ignored = quick_fit(er.Claims(seen, years=1), tails="lognormal", threshold=0)
    declared = quick_fit(er.Claims(seen, years=1, reporting_threshold=0.7), tails="lognormal", threshold=0)
    assert not holds(ignored, "lognormal", "sigma", 1)
    assert holds(declared, "lognormal", "sigma", 1)
    assert declared.threshold == 0.7
    assert any("raised from 0 to 0.7" in warning for warning in declared.warnings)


def test_deductibles_ground_up_and_net(quick_fit):
    rng = np.random.default_rng(2)
    losses, deductibles = 10 * rng.pareto(3, 4000), rng.choice([0, 2, 15.0], 4000, p=[0.2, 0.3, 0.5])
    seen = losses > deductibles
    claims = er.Claims(losses[seen], years=10, deductibles=deductibles[seen])
    ignored = quick_fit(dataclasses.replace(claims, deductibles=None), threshold=10)
    declared = quick_fit(claims, threshold=10)
    for parameter, truth in {("all", "claims a year"): 400, ("all", "tail weight"): 2.0**-3}.items():
        assert not holds(ignored, *parameter, truth)
        assert holds(declared, *parameter, truth)
    assert holds(declared, "gpd", "scale", 20 / 3)
    assert declared.risk(loading=0).premium == pytest.approx(losses.sum() / 10, rel=0.05)
    assert any("results are for ground-up losses" in warning for warning in declared.warnings)

    paid = dataclasses.replace(claims, amounts=claims.amounts - claims.deductibles)
    with pytest.raises(er.InputError, match="--deductible-basis net or ground-up"):
        er.fit(paid)
    net = restate(paid, Settings(deductible_basis="net"))
    assert net.amounts == pytest.approx(claims.amounts)
    assert net.entry == pytest.approx(claims.deductibles)


def test_censoring(quick_fit):
    rng = np.random.default_rng(3)
    losses, limits = 10 * rng.pareto(2, 3000), rng.choice([5, 40.0], 3000)
    claims = er.Claims(np.minimum(losses, limits), years=10)
    ignored = quick_fit(claims, threshold=8)
    declared = quick_fit(dataclasses.replace(claims, censored=losses >= limits), threshold=8)
    for parameter, truth in {("gpd", "xi"): 0.5, ("all", "tail weight"): 1.8**-2}.items():
        assert not holds(ignored, *parameter, truth)
        assert holds(declared, *parameter, truth)


def test_the_product_limit_estimate_is_kaplan_and_meiers():
    rng = np.random.default_rng(4)
    amounts, censored = rng.integers(1, 30, 200).astype(float), rng.random(200) < 0.3
    estimate = restate(er.Claims(amounts, years=1, censored=censored), Settings()).estimate
    expected = stats.ecdf(stats.CensoredData.right_censored(amounts, censored)).sf.evaluate(estimate.values)
    assert estimate.survival[1:] == pytest.approx(expected)


def test_the_product_limit_estimate_counts_a_claim_from_its_deductible_on():
    rng = np.random.default_rng(4)
    deductibles = rng.choice([0, 3, 7.5], 300)
    amounts, censored = np.floor(deductibles) + rng.integers(1, 20, 300), rng.random(300) < 0.3
    claims = er.Claims(amounts, years=1, censored=censored, deductibles=deductibles)
    estimate = restate(claims, Settings()).estimate
    hazards = [
        np.sum((amounts == x) & ~censored) / np.sum((deductibles < x) & (x <= amounts))
        for x in estimate.values
    ]
    assert estimate.survival[1:] == pytest.approx(np.cumprod(1 - np.array(hazards)))


def test_deductibles_that_leave_a_gap_are_refused():
    claims = er.Claims(np.r_[1:41, 101:141], years=1, deductibles=np.repeat([0, 100], 40))
    with pytest.raises(er.InputError, match="cannot be compared"):
        er.fit(claims, threshold=20)


def test_inflation_with_a_reporting_threshold_that_moves(quick_fit, dated):
    rng = np.random.default_rng(5)
    real, times = 10 * rng.pareto(3, 5000), rng.uniform(0, 10, 5000)
    nominal = real * 1.08 ** (times - 10)
    claims = dated(nominal[nominal >= 3], times[nominal >= 3], reporting_threshold=3)
    ignored, declared = quick_fit(claims, threshold=10), quick_fit(claims, threshold=10, inflation=0.08)
    assert not holds(ignored, "gpd", "scale", 20 / 3)
    assert holds(declared, "gpd", "scale", 20 / 3)
    # The last year's claims are from its middle on average, so the floor is half a year's inflation up.
    rate = 500 * (1 + 0.3 * 1.08**0.5) ** -3
    assert not holds(ignored, "all", "claims a year", rate)
    assert holds(declared, "all", "claims a year", rate)
    assert "trend" in failed(ignored)
    assert not failed(declared)


def test_a_price_index_brings_amounts_to_the_valuation_year(dated):
    index = {year: 100 + 10 * (year - 2011) for year in range(2011, 2022)}
    history = restate(
        dated([1.0, 1.0], [0.5, 5.5]),
        Settings(inflation=index, valuation_date="2021-06-30", dynamics="steady"),
    )
    assert history.amounts == pytest.approx([200 / 100, 200 / 150])


@pytest.fixture(scope="module")
def growing(dated):
    """A rate that grows by 15% a year, to 400 a year at the end."""
    rng = np.random.default_rng(6)
    times = rng.uniform(0, 10, rng.poisson(4000))
    times = times[rng.random(len(times)) < 1.15 ** (times - 10)]
    return dated(rng.pareto(3, len(times)), times)


def test_a_trend_draws_a_warning_and_can_be_fitted(quick_fit, growing):
    ignored, fitted = quick_fit(growing, threshold=1), quick_fit(growing, threshold=1, trend=True)
    assert any("has a trend that the model ignores" in warning for warning in ignored.warnings)
    assert not holds(ignored, "all", "claims a year", 400)
    assert holds(fitted, "all", "claims a year", 400)
    assert holds(fitted, "all", "yearly trend", 0.15)
    assert fitted.warnings == ()
    assert fitted.risk(loading=0).premium == pytest.approx(400 * 0.5, rel=0.1)


def test_exposure_explains_growth_and_scales_the_rate(quick_fit, growing):
    exposure = {2011 + i: 1000 * 1.15 ** (i - 9.5) for i in range(10)}
    fit = quick_fit(growing, threshold=1, exposure=exposure, future_exposure=2000)
    assert not failed(fit)
    assert holds(fit, "all", "claims a year", 800)
    assert fit.risk(loading=0).premium == pytest.approx(growing.amounts.sum() * 2000 / sum(exposure.values()))


def test_clustering_draws_a_warning_and_merging_ends_it(quick_fit, dated):
    rng = np.random.default_rng(7)
    events = np.repeat(np.arange(400), rng.geometric(0.4, 400))
    claims = dated(rng.pareto(3, len(events)), rng.uniform(0, 10, 400)[events], events=events)
    assert any("clustering" in warning for warning in quick_fit(claims, threshold=1).warnings)
    assert "clustering" not in failed(quick_fit(claims, threshold=2, merge="event"))
    assert restate(claims, Settings(merge="event")).amounts == pytest.approx(
        np.bincount(events, claims.amounts)
    )
    by_day = restate(claims, Settings(merge="day"))
    assert np.array_equal(by_day.dates, np.unique(claims.dates))
    assert by_day.amounts.sum() == pytest.approx(claims.amounts.sum())


def test_overdispersion_draws_a_warning_and_becomes_a_perturbation(quick_fit, dated):
    rng = np.random.default_rng(8)
    counts = 300 + 60 * np.array([1, -1, -1, 1, 1, -1, -1, 1, 1, -1])
    times = np.repeat(np.arange(10), counts) + rng.uniform(0.01, 0.99, counts.sum())
    claims = dated(rng.gamma(20, 1 / 20, len(times)), times)
    plain = quick_fit(claims, threshold=1.35, draws=100)
    perturbed = quick_fit(claims, threshold=1.35, draws=100, perturbation=True)
    assert failed(plain) == {"overdispersion"}
    assert not failed(perturbed)
    # The totals' variance is 60², of which 300 claims with a second moment of 1.05 explain 315.
    assert perturbed.summary().loc[("all", "perturbation"), "median"] == pytest.approx(
        np.sqrt(3600 - 315), rel=0.15
    )
    ruin = [fit.risk(360).ruin_probability(50).predictive for fit in (plain, perturbed)]
    assert ruin[0] < 1e-4 < 0.1 < ruin[1]


def test_poisson_histories_rarely_fail_the_frequency_tests(dated):
    rng, alarms = np.random.default_rng(9), 0
    for size in rng.poisson(600, 60):
        history = restate(dated(rng.pareto(2, size), rng.uniform(0, 10, size)), Settings())
        alarms += check_arrivals(history, trend=False, perturbed=False)["failed"].any()
    assert alarms <= 6  # Four tests at 1% each expect 2.4.
