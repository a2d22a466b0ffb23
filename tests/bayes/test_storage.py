import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import estruin as er
from estruin.bayes import drawing
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.priors import Prior

FIRST_FORMAT = Path(__file__).with_name("format-1.nc")


@pytest.mark.filterwarnings("ignore:The model does not reproduce the history")
def test_a_loaded_fit_gives_the_same_results(pooled, tmp_path):
    loaded = er.load_fit(pooled.save(tmp_path / "fit.nc"))
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
    assert loaded.settings == pooled.settings
    assert loaded.claims.to_dict() == pooled.claims.to_dict()
    assert type(loaded.traces["gpd"]) is type(pooled.traces["gpd"])
    for group in ("posterior", "sample_stats"):
        assert loaded.traces["gamma"][group].identical(pooled.traces["gamma"][group])
    for table in (er.Fit.compare, er.Fit.summary, er.Fit.check, er.Fit.check_frequency):
        pd.testing.assert_frame_equal(table(loaded), table(pooled))
    ruin, expected = (fit.risk(loading=0.2).ruin_probability(100).draws for fit in (loaded, pooled))
    xr.testing.assert_identical(ruin, expected)


def test_the_refits_of_the_checks_are_kept(quick_fit, lomax_claims, tmp_path, monkeypatch):
    def checks(fit):
        return pd.concat([fit.backtest(), fit.sensitivity(300, loading=0.3)])

    fit = quick_fit(lomax_claims, threshold=12, draws=100)
    expected = checks(fit)
    monkeypatch.delattr(drawing, "sample")
    pd.testing.assert_frame_equal(checks(er.load_fit(fit.save(tmp_path / "fit.nc"))), expected)


def test_a_fit_keeps_its_priors_when_the_defaults_change(monkeypatch):
    monkeypatch.setitem(FAMILIES["gamma"].priors, "shape", Prior("Exponential(1)", "the shape"))
    assert er.load_fit(FIRST_FORMAT).settings.priors_of("gamma")["shape"] == "LogNormal(0, 1)"


def test_every_option_and_warning_is_kept(quick_fit, lomax_claims, tmp_path):
    dates = np.where(np.arange(1000) == 3, np.datetime64("NaT", "D"), lomax_claims.dates)
    claims = er.Claims(
        lomax_claims.amounts, dates, years=10, censored=lomax_claims.amounts > 50, source="ü.csv"
    )
    by_year = dict.fromkeys(range(2011, 2022), 1.0)
    options = {
        "inflation": by_year,
        "exposure": by_year,
        "valuation_date": "2021-03-01",
        "weights": {"gpd": 2},
    }
    fit = quick_fit(claims, threshold=0, draws=100, trend=True, perturbation=True, **options)
    with pytest.warns(er.EstruinWarning) as caught:
        loaded = er.load_fit(fit.save(tmp_path / "fit.nc"))
    assert tuple(str(each.message) for each in caught) == loaded.warnings == fit.warnings
    assert loaded.settings == fit.settings
    assert np.array_equal(loaded.claims.dates, dates, equal_nan=True)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())


def test_the_first_format_still_opens(monkeypatch):
    """Never write this file again. It has the claims 1 to 60, one every 37 days from 2011 on, a gamma tail
    above 20, 100 draws a chain, and the back-test's refit."""
    monkeypatch.delattr(drawing, "sample")
    fit = er.load_fit(FIRST_FORMAT)
    assert sorted(fit.claims.amounts) == list(range(1, 61))
    assert fit.claims.dates[1] == np.datetime64("2011-02-07")
    assert (fit.threshold, fit.exceedances, fit.weights) == (20, 40, {"gamma": 1})
    assert fit.traces["gamma"].posterior["rate"].shape == (4, 100)
    assert not fit.check_frequency()["failed"].any()
    assert list(fit.backtest().index) == ["2015", "2016", "all"]
    # From no capital, ruin ever is expected claims over premium: about 305 over 610.
    assert fit.risk(loading=1).ruin_probability(0).predictive == pytest.approx(0.5, rel=0.05)


def test_the_second_format_still_opens(monkeypatch):
    """Never write this file again. It has moving levels: a claim every 9 days from 2011 on, two storms of 12 claims,
    dates of report, a gamma tail over three thresholds, 100 draws a chain, and the back-test's refits."""
    monkeypatch.delattr(drawing, "sample")
    with pytest.warns(er.EstruinWarning, match="only 2 storms|look capped"):
        fit = er.load_fit(FIRST_FORMAT.with_name("format-2.nc"))
    amounts = 1 + np.arange(264) * 37 % 101
    assert fit.claims.amounts.tolist() == amounts.tolist()
    assert fit.claims.reported[1] == np.datetime64("2011-01-17")
    assert (fit.settings.dynamics, list(fit._inference.posterior.thresholds)) == ("moving", [50, 75, 88])
    assert fit.summary().loc[("storms", "storms a year"), "median"] == pytest.approx(2 / 6, rel=0.1)
    assert list(fit.backtest().index) == ["2014", "2015", "all"]
    # From no capital, ruin ever is about expected claims over premium.
    ruin = fit.risk(2 * amounts.sum() / 6).ruin_probability(0).summary()["median"].item()
    assert ruin == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize("part", [b'"threshold": 20.0, "yearly', np.float64(17).tobytes()])
def test_a_changed_byte_is_noticed(tmp_path, part):
    content = bytearray(FIRST_FORMAT.read_bytes())
    content[content.index(part) + len(part) // 2] ^= 1
    (tmp_path / "fit.nc").write_bytes(content)
    with pytest.raises(er.InputError, match="damaged"):
        er.load_fit(tmp_path / "fit.nc")


def test_a_newer_format_is_refused(tmp_path):
    import h5netcdf

    path = shutil.copy(FIRST_FORMAT, tmp_path)
    with h5netcdf.File(path, "a") as file:
        file.attrs["estruin_format"] = 3
    with pytest.raises(er.InputError, match=r"newer estruin.*upgrade"):
        er.load_fit(path)


@pytest.mark.parametrize(
    ("kept", "words"), [(0, "not a fit"), (0.001, "truncated"), (0.5, "truncated"), (0.999, "truncated")]
)
def test_a_truncated_file_is_refused(tmp_path, kept, words):
    content = FIRST_FORMAT.read_bytes()
    (tmp_path / "fit.nc").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(er.InputError, match=words):
        er.load_fit(tmp_path / "fit.nc")


def test_other_files_are_refused(tmp_path):
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(er.InputError, match="not a fit saved by estruin"):
        er.load_fit(tmp_path / "other.nc")
    with pytest.raises(er.InputError, match="Cannot open"):
        er.load_fit(tmp_path / "missing.nc")
