"""Late reports and thin ends. Each book has 800 claims of mean 1 a year."""

import dataclasses

import numpy as np
import pytest

import estruin as er


def level(fit):
    return fit.risk(loading=0).premium


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(1)
    return rng.gamma(2, 0.5, 8000), rng.uniform(0, 10, 8000), rng.exponential(0.5, 8000)


@pytest.mark.parametrize("power", [0, 0.6])
def test_the_claims_still_to_come_are_those_that_were_left_out(moving_fit, book, truth, power):
    amounts, times, delays = truth
    claims = book(amounts, times, delays=delays * amounts**power)
    fit = moving_fit(claims, threshold=2.5)
    years = fit.forecast().years
    assert years["claims_to_come"].sum() == pytest.approx(8000 - len(claims), rel=0.12)
    assert years["still_to_come"].sum() == pytest.approx(amounts.sum() - claims.amounts.sum(), rel=0.12)
    assert level(fit) == pytest.approx(800, rel=0.03)
    assert any("larger claims come later" in note for note in fit._inference.history.notes) == bool(power)
    assert not fit.warnings


def test_a_thin_end_is_kept_out_of_the_level(moving_fit, book, truth):
    amounts, times, delays = truth
    fit = moving_fit(dataclasses.replace(book(amounts, times, delays=delays), reported=None), threshold=2.5)
    assert any("thins out at its end" in each and "--reported" in each for each in fit.warnings)
    assert level(fit) == pytest.approx(800, rel=0.04)
    assert fit.backtest().index[-2] < "2019"


def test_thin_first_years_are_not_growth(moving_fit, book, truth):
    amounts, times, delays = truth
    seen = (times > 3) | (delays < 0.05 * (1 + times))
    fit = moving_fit(book(amounts[seen], times[seen]), threshold=2.5)
    assert any("years before 2013" in each for each in fit.warnings)
    assert level(fit) == pytest.approx(800, rel=0.04)


def test_amounts_that_are_still_growing(moving_fit, book, truth):
    amounts, times, _ = truth
    known = np.select([times > 9, times > 8], [0.6, 0.9], 1)
    fit = moving_fit(book(amounts * known, times), threshold=2.5, development=[0.6, 0.9])
    assert level(fit) == pytest.approx(800, rel=0.03)
    assert fit.forecast().years["still_to_come"].sum() == pytest.approx(amounts @ (1 - known), rel=0.01)
    with pytest.raises(er.InputError, match="needs the claims' dates"):
        moving_fit(er.Claims(amounts, years=10), development=[0.6])


def test_empty_ends_of_the_window_are_no_record(moving_fit, book, truth):
    amounts, times, _ = truth
    seen = (times > 5) & (times < 8.5)
    fit = moving_fit(book(amounts[seen], times[seen]), threshold=2.5)
    assert level(fit) == pytest.approx(800, rel=0.05)
    assert any("years before 2015" in each for each in fit.warnings)
    assert any("thins out at its end" in each and "from 2018-0" in each for each in fit.warnings)


def test_the_date_of_the_extract_is_no_date_of_report(moving_fit, book, truth):
    claims = dataclasses.replace(book(*truth[:2]), reported=np.full(8000, np.datetime64("2020-03-31")))
    fit = moving_fit(claims, threshold=2.5)
    assert level(fit) == pytest.approx(800, rel=0.03)
    assert any("dates of report are not used" in each for each in fit.warnings)


def test_undated_claims_count_in_the_rate(moving_fit, book, truth):
    claims = book(*truth[:2])
    dates = np.where(np.arange(8000) % 3, claims.dates, np.datetime64("NaT", "D"))
    assert level(moving_fit(dataclasses.replace(claims, dates=dates), threshold=2.5)) == pytest.approx(
        800, rel=0.03
    )
