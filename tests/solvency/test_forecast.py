import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import estruin as er
from estruin.bayes import drawing


@pytest.fixture(scope="module")
def claims(dated):
    """300 exponential claims a year that are reported late, and six storms."""
    rng = np.random.default_rng(1)
    times = np.append(
        rng.uniform(0, 9.99, 3000), np.repeat([0.4, 2.3, 3.7, 5.2, 6.6, 8.1], [30, 60, 25, 40, 90, 35])
    )
    reported = times + rng.exponential(0.2, len(times))
    known = reported < 9.99
    dates = np.datetime64("2011-01-01") + (reported[known] * 365.3).astype(int)
    return dated(rng.exponential(1, known.sum()), times[known], reported=dates)


@pytest.fixture(scope="module")
def moving(quick_fit, claims):
    return quick_fit(claims, dynamics="moving", tails=["gpd", "gamma"], draws=100)


def test_a_steady_forecast_has_its_closed_form(quick_fit):
    amounts = np.random.default_rng(2).exponential(1, 4000)
    forecast = quick_fit(er.Claims(amounts, years=4), threshold=0, tails="gamma", draws=100).forecast()
    # The variance of chance is 2,000. The rate and the mean claim each add 1,000/4.
    assert forecast.variance.tolist() == pytest.approx([0.8, 0.1, 0.1], abs=0.025)
    expected = stats.norm.ppf(forecast.quantiles.index, amounts.sum() / 4, np.sqrt(2500))
    assert forecast.quantiles.tolist() == pytest.approx(expected, rel=0.01)
    assert forecast.years.empty
    assert "99.5%" in repr(forecast)
    assert [each.get_text() for each in forecast.plot().get_xticklabels()] == ["Next"]


@pytest.mark.filterwarnings("ignore:A capital of")
def test_the_forecast_is_the_value_at_risk_and_has_its_picture(moving, claims):
    forecast, risk = moving.forecast(), moving.risk(loading=0.3)
    assert forecast.quantiles[0.995] == pytest.approx(
        risk.value_at_risk().predictive + risk.premium, rel=1e-3
    )
    assert forecast.years["observed"].tolist() == pytest.approx(claims.by_year()["total"].tolist())
    labels = {each.get_text() for each in forecast.plot().get_legend().get_texts()}
    assert {"Observed", "Still to come", "Level", "One year in 200"} < labels


@pytest.mark.filterwarnings("ignore:A capital of")
def test_every_question_has_an_answer_under_moving_levels(moving):
    risk = moving.risk(loading=0.4)
    ruin = [risk.ruin_probability(60, horizon).predictive for horizon in (0.5, 1, 5, None)]
    assert ruin == sorted(ruin)
    capital = risk.required_capital(0.02, 1).predictive
    assert risk.ruin_probability(capital, 1).predictive == pytest.approx(0.02, rel=0.01)
    assert risk.stress(frequency=0.1).ruin_probability(60, 1).predictive > ruin[1]
    half = risk.reinsure(er.QuotaShare(0.5), risk.premium / 2)
    assert half.ruin_probability(30, 1).predictive == pytest.approx(ruin[1], rel=0.01)
    assert 0 < risk.asymptotic.ruin_probability(200).predictive < 1
    assert risk.overshoot(60).ppf(0.5).predictive > 0
    assert len(moving.sensitivity(60, 1, loading=0.4)) == 5


def test_a_moving_fit_is_saved_whole(moving, tmp_path, monkeypatch):
    backtest = moving.backtest()
    monkeypatch.delattr(drawing, "sample")
    loaded = er.load_fit(moving.save(tmp_path / "fit.nc"))
    assert loaded.settings == moving.settings
    assert np.array_equal(loaded.claims.reported, moving.claims.reported)
    pd.testing.assert_frame_equal(loaded.backtest(), backtest)
    for table in (
        er.Fit.summary,
        lambda fit: fit.forecast().years,
        lambda fit: fit.sensitivity(60, loading=0.4),
    ):
        pd.testing.assert_frame_equal(table(loaded), table(moving))
    xr.testing.assert_identical(
        *(fit.risk(loading=0.4).ruin_probability(60).draws for fit in (loaded, moving))
    )
