import datetime as dt
import warnings

import numpy as np
import pytest

import estruin as er


@pytest.fixture(scope="session")
def quick_fit():
    """Fit with few draws and one family, and leave the warnings in `Fit.warnings` for the test to read."""

    def fit(claims, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", er.EstruinWarning)
            return er.fit(claims, **{"tails": "gpd", "draws": 250, "progress": False, **options})

    return fit


@pytest.fixture(scope="session")
def dated():
    """Claims in the years 2011 to 2020, from their times in years since the start."""

    def claims(amounts, times, **fields):
        dates = np.datetime64("2011-01-01") + (np.asarray(times) * 365.3).astype(int)
        return er.Claims(
            amounts, dates, years=10, start=dt.date(2011, 1, 1), end=dt.date(2020, 12, 31), **fields
        )

    return claims


@pytest.fixture(scope="session")
def lomax_claims(dated):
    rng = np.random.default_rng(5)
    return dated(10 * rng.pareto(3, 1000), rng.uniform(0, 10, 1000))


@pytest.fixture(scope="session")
def pooled(quick_fit, lomax_claims):
    """A heavy, a light and a convolution-equivalent family, on claims with a mean of 5 at 100 a year."""
    return quick_fit(lomax_claims, tails=["gpd", "gamma", "tempered-pareto"], threshold=12)
