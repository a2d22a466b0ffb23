"""The coming year's level, against that of the synthetic books' own laws."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin.bayes.dynamics import levels
from estruin.bayes.history.restating import restate
from estruin.bayes.settings import Settings


def times_of(rates, rng):
    counts = rng.poisson(rates)
    return np.repeat(np.arange(len(rates)), counts) + rng.random(counts.sum())


def level(fit):
    return fit.risk(loading=0).premium


@pytest.fixture(scope="module")
def rising(book):
    """500 claims of mean 2 in 2010. Their number grows by 5% a year, and their size by 4%."""
    rng = np.random.default_rng(1)
    times = times_of(500 * 1.05 ** np.arange(10), rng)
    return book(rng.gamma(2, 1, len(times)) * 1.04 ** np.floor(times), times)


def test_growth_and_inflation_are_carried_to_the_coming_year(moving_fit, rising):
    fit = moving_fit(rising, threshold=6)
    assert level(fit) == pytest.approx(1000 * (1.05 * 1.04) ** 10, rel=0.06)
    summary = fit.summary().loc["all"]
    assert summary.loc["yearly trend", "lower"] < 0.05 < summary.loc["yearly trend", "upper"]
    assert summary.loc["size trend", "lower"] < 0.04 < summary.loc["size trend", "upper"]
    assert not fit.warnings
    assert not fit.backtest()["failed"].any()
    assert not fit.check()["failed"].any()


def test_what_is_declared_is_taken_out_first(moving_fit, rising):
    exposure = {2010 + year: 1.05**year for year in range(10)}
    fit = moving_fit(rising, threshold=6, exposure=exposure, future_exposure=2, inflation=0.04)
    assert level(fit) == pytest.approx(2000 * 1.04**10, rel=0.03)
    assert fit.summary().loc["all"].loc[["yearly trend", "size trend"], "median"].abs().max() < 0.005
    years = fit.forecast().years
    assert years["observed"].tolist() == pytest.approx(rising.by_year()["total"].tolist())
    assert years["level"].tolist() == pytest.approx(1000 * (1.05 * 1.04) ** np.arange(10), rel=0.04)


def test_a_steady_fit_of_a_rising_book_fails_its_back_test(quick_fit, rising):
    with pytest.warns(er.EstruinWarning, match="above the median forecast in 3 of 3"):
        assert quick_fit(rising, threshold=6).backtest().loc["all", "failed"]


@pytest.mark.parametrize("declared", [0, 3])
def test_a_fixed_threshold_under_inflation_is_not_counted_twice(moving_fit, book, declared):
    rng = np.random.default_rng(2)
    times = times_of(np.full(10, 8000), rng)
    amounts = rng.lognormal(0, 1, len(times)) * 1.06 ** np.floor(times)
    fit = moving_fit(
        book(amounts[amounts > 3], times[amounts > 3], reporting_threshold=declared), threshold=15
    )
    mu = 10 * np.log(1.06)
    assert level(fit) == pytest.approx(8000 * np.exp(mu + 0.5) * stats.norm.cdf(mu + 1 - np.log(3)), rel=0.05)


def test_amounts_that_were_indexed_since_show_no_false_growth(moving_fit, book):
    rng = np.random.default_rng(3)
    times = times_of(np.full(10, 1500), rng)
    amounts = 1 + rng.pareto(2.5, len(times))
    seen = amounts > 1.03 ** (9 - np.floor(times))
    fit = moving_fit(book(amounts[seen], times[seen]), threshold=3)
    assert level(fit) == pytest.approx(1500 * 2.5 / 1.5, rel=0.05)
    summary = fit.summary().loc["all"]
    assert summary.loc[["yearly trend", "size trend"], "median"].abs().max() < 0.01


def test_good_and_bad_years_widen_the_forecast(moving_fit, book):
    rng = np.random.default_rng(4)
    shocks = rng.permutation(stats.norm.ppf((np.arange(20) + 0.5) / 20)) * 0.2
    times = times_of(400 * np.exp(shocks), rng)
    forecast = moving_fit(book(rng.exponential(1, len(times)), times, years=20), threshold=3).forecast()
    spread = np.hypot(0.2, np.sqrt(2 / 400))
    assert np.log(forecast.quantiles[0.95] / forecast.quantiles[0.5]) == pytest.approx(
        1.645 * spread, rel=0.25
    )
    assert forecast.variance["level"] > 0.8


def test_seasons_do_not_make_a_part_of_a_year_look_like_a_change(moving_fit, book):
    rng = np.random.default_rng(5)
    times = rng.uniform(0, 6, 12_000)
    times = times[(rng.random(len(times)) < np.where(times % 1 < 0.25, 1, 1 / 3)) & (times < 5.25)]
    claims = book(rng.exponential(1, len(times)), times, years=6)
    claims = dataclasses.replace(claims, years=5.25, end=claims.end.replace(month=4, day=2))
    assert level(moving_fit(claims, threshold=3)) == pytest.approx(1000, rel=0.06)


@pytest.mark.parametrize(("counts", "precision"), [([60, 50], "day"), ([9, 0, 7, 8, 0, 6, 9, 5], "year")])
def test_short_and_sparse_histories(moving_fit, counts, precision):
    rng = np.random.default_rng(6)
    dates = (np.repeat(np.arange(len(counts)), counts) + 40).astype("datetime64[Y]").astype("datetime64[D]")
    dates += rng.integers(0, 365, len(dates)) * (precision == "day")
    claims = er.Claims(rng.exponential(1, len(dates)), dates, precision, years=len(counts))
    fit = moving_fit(claims, threshold=0.5)
    assert level(fit) == pytest.approx(claims.amounts.sum() / len(counts), rel=0.15)
    assert any("rests mostly on the priors" in each for each in fit.warnings) == (len(counts) == 2)


def test_claims_without_dates_are_steady_and_say_so(moving_fit, quick_fit):
    claims = er.Claims(np.random.default_rng(7).pareto(3, 500), years=5)
    fit = moving_fit(claims, threshold=0.5)
    assert any("no dates, so the fit is steady" in each for each in fit.warnings)
    assert fit.summary().equals(quick_fit(claims, threshold=0.5).summary())


@pytest.mark.filterwarnings("ignore::estruin.errors.EstruinWarning")
@pytest.mark.parametrize("given", [{"trend": False}, {"perturbation": False}, {"trend": True}])
def test_to_name_a_trend_or_a_perturbation_means_steady(rising, given):
    fit = er.fit(rising, tails="gpd", draws=100, progress=False, **given)
    assert fit.settings.dynamics == "steady"
    assert "threshold" not in fit.summary().loc["all"].index
    with pytest.raises(er.InputError, match="--dynamics steady"):
        er.fit(rising, dynamics="moving", trend=True)


def test_the_money_unit_changes_nothing(moving_fit, rising):
    small, large = (
        moving_fit(dataclasses.replace(rising, amounts=rising.amounts * unit), threshold=6 * unit, draws=100)
        for unit in (1, 1e6)
    )
    assert level(large) == pytest.approx(1e6 * level(small), rel=1e-6)


def test_development_is_by_the_age_of_each_claim(book):
    claims = book(np.ones(4), np.array([0.5, 7.5, 8.5, 9.5]))
    assert restate(claims, Settings(development=[0.5, 0.8])).amounts.tolist() == pytest.approx(
        [1, 1, 1.25, 2]
    )


def test_the_level_model_has_its_closed_form_given_the_scales():
    """Its own proposal is exact for normal data, so PyMC's density must accept nearly every step of the w alone."""
    time = np.arange(-5.5, 0)
    normals = levels.Normals(levels.Calendar(time, np.ones(6)), np.zeros(6), 0.1 * time, np.full(6, 400.0))
    drawn = levels.level_of_values(normals, 1000, np.random.default_rng(8))
    assert drawn.statistics["acceptance_rate"].mean() > 0.6
    # The same posterior, by weighting draws from the prior with the Gaussian likelihood of the six values.
    rng = np.random.default_rng(9)
    trend, drift, shock = (
        s * np.maximum(rng.normal(0.25, 1, 60_000), 0)[:, None, None] ** 2 for s in levels.SIZE_SCALES
    )
    at, steps = np.append(time, 0.5) - time.mean(), np.minimum.outer(np.arange(7), np.arange(7))
    covariance = 9 + trend**2 * np.outer(at, at) + drift**2 * steps
    past = covariance[:, :6, :6] + (shock**2 + 1 / 400) * np.eye(6)
    pull = np.linalg.solve(past, np.broadcast_to(0.1 * time, (60_000, 6))[..., None])[..., 0]
    weights = np.exp(-(np.linalg.slogdet(past)[1] + pull @ (0.1 * time)) / 2)
    coming = np.sum(covariance[:, 6, :6] * pull, axis=1) + shock.ravel() ** 2 / 2
    assert drawn.flat()["coming"].mean() == pytest.approx(np.average(coming, weights=weights), abs=0.008)
