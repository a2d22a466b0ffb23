import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest

import estruin as er


@pytest.fixture(scope="session")
def quick_fit():
    """A steady fit of one family with few draws. Its warnings stay in `Fit.warnings` for the test to read."""

    def fit(claims, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", er.EstruinWarning)
            return er.fit(
                claims, **{"tails": "gpd", "draws": 250, "progress": False, "dynamics": "steady", **options}
            )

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


@pytest.fixture(scope="session")
def three_lines():
    """Ten years of Lomax claims in two lines, and a third line with too few to fit."""
    rng = np.random.default_rng(5)
    return pd.DataFrame(
        {
            "date": np.datetime64("2011-01-01") + rng.integers(0, 3653, 1000),
            "<i>loss</i>": (10 * rng.pareto(3, 1000)).round(4),
            "line": ["../Marine"] * 3 + ["Fire"] * 500 + ["fire"] * 497,
        }
    )


@pytest.fixture(scope="session")
def full(three_lines):
    """An analysis with every part, and with text that a browser, Matplotlib or Excel could take for more."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", er.EstruinWarning)
        return er.analyze(
            er.read_claims(three_lines, amount="<i>loss</i>"),
            tails=["gpd", "lognormal"],
            threshold=12,
            draws=100,
            loading=0.5,
            expenses=0.1,
            own_funds=250,
            capital=[0, 100],
            probability=[0.005, 0.05],
            treaty=er.ExcessOfLoss(30, 60),
            reinsurance_cost=20,
            stress=[{"name": "=1+1", "frequency": 0.2, "premium": -0.05}, {"loss": 200}, {"loss": 400}],
            title="<script>console.error(1)</script> & Co",
            author="=HYPERLINK(A1)",
            currency=r"$\frac or k$ 円",
            valuation_date="2020-12-31",
            progress=False,
            solvency_segment="fire",
            reserves=400,
            plan={"years": 2, "growth": 0.05, "dividends": [0, 20]},
            opinion="Adequate <i>so far</i>.\n\nSecond paragraph.",
            sign_off=["@SUM(A1) <script>"],
        )


@pytest.fixture(scope="session")
def written(full, tmp_path_factory):
    return full.write(tmp_path_factory.mktemp("report"))[0].parent
