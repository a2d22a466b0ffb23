"""Renewal arrivals from dated claims."""

import datetime as dt

import numpy as np
import pytest

import estruin as er


def history(shape, rate=40, years=20, seed=1):
    """Synthetic claims with gamma waits."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.gamma(shape, 1 / shape / rate, 2 * rate * years))
    days = (365.25 * times[times < years - 0.01]).astype(int)
    start, end = dt.date(2000, 1, 1), dt.date(1999 + years, 12, 31)
    amounts = er.Lomax(4, 3).rvs(days.size, rng)
    return er.Claims(amounts, np.datetime64(start) + days, years=years, start=start, end=end)


@pytest.fixture(scope="module")
def bunched(quick_fit):
    return quick_fit(history(0.4), arrivals="renewal", dynamics=None, draws=100)


@pytest.mark.parametrize(
    ("shape", "rate", "words"), [(0.5, 200, "bunches"), (1, 200, "as well"), (3, 40, "evenly")]
)
def test_the_shape_is_found_from_whole_days(quick_fit, shape, rate, words):
    fit = quick_fit(history(shape, rate, 10, seed=2), arrivals="renewal", draws=100)
    _, lower, upper = fit.summary(0.99).loc["all", "wait shape"]
    assert 0.65 * shape < lower < shape < upper < 1.4 * shape
    assert words in fit.check_frequency().loc["waits", "finding"]


def test_bunched_claims_raise_ruin_and_survive_a_saved_fit(bunched, quick_fit, tmp_path):
    poisson = quick_fit(history(0.4), draws=100)
    ruin = bunched.risk(loading=0.3).ruin_probability(25)
    assert ruin.predictive > 1.5 * poisson.risk(loading=0.3).ruin_probability(25).predictive
    spread = [np.ptp(each.summary().loc["all", "claims a year"]) for each in (bunched, poisson)]
    assert spread[0] / spread[1] == pytest.approx(0.4**-0.5, rel=0.15)
    again = er.load_fit(bunched.save(tmp_path / "fit.nc"))
    assert again.settings.arrivals == "renewal"
    assert again.risk(loading=0.3).ruin_probability(25).draws.equals(ruin.draws)


def test_what_renewal_arrivals_cannot_do_is_refused(bunched, quick_fit):
    undated = er.Claims(np.arange(1.0, 200), years=5)
    for ask, words in [
        (lambda: quick_fit(undated, arrivals="renewal"), "no dates"),
        (lambda: quick_fit(history(1, 1000, 2), arrivals="renewal"), "under a day"),
        (lambda: quick_fit(history(1), arrivals="renewal", dynamics="moving"), "moving levels"),
        (lambda: bunched.risk(loading=0.2, interest=0.02), "renewal"),
        (lambda: bunched.risk(loading=0.2).sampled(), "renewal"),
        (lambda: bunched.risk(loading=0.2).project(own_funds=50), "renewal"),
    ]:
        with pytest.raises(er.InputError, match=words):
            ask()
