import numpy as np
import pytest

import estruin as er
from estruin.bayes.dynamics.storms import find_storms
from estruin.bayes.history.restating import restate
from estruin.bayes.settings import Settings
from estruin.solvency.risk import batches_of


@pytest.fixture(scope="module")
def stormy(book):
    """300 single claims a year, and 20 storms of two days, each of 20 to 100 claims. All claims have the mean 1."""
    rng = np.random.default_rng(1)
    event = np.repeat(np.arange(20), rng.integers(20, 100, 20))
    times = np.append(
        rng.uniform(0, 10, 3000), (event + 0.3 + rng.random(20)[event] / 3) / 2 + rng.random(len(event)) / 180
    )
    return book(rng.exponential(1, len(times)), times), np.append(-1 - np.arange(3000), event)


@pytest.fixture(scope="module")
def fitted(moving_fit, stormy):
    return moving_fit(stormy[0], threshold=2.5)


def found(claims):
    return find_storms(restate(claims, Settings()))


def test_storms_are_found_by_their_dates(stormy):
    claims, event = stormy
    storm = found(claims)
    assert storm.max() + 1 == 20
    assert np.mean(storm[event >= 0] >= 0) > 0.93
    assert np.mean(storm[event < 0] >= 0) < 0.02


def test_a_named_event_wins(stormy):
    claims, event = stormy
    named = np.where(event < 5, event, 10**6 + np.arange(len(event)))
    storm = found(er.Claims(claims.amounts, claims.dates, years=10, events=named))
    assert storm.max() + 1 == 5
    assert not np.any(storm[event >= 5] >= 0)


@pytest.mark.parametrize("booking", ["month's end", "first of the month", "quarter's end", "15th", "Mondays"])
@pytest.mark.parametrize("share", [0.3, 1])
def test_booking_dates_are_not_storms(booking, share):
    rng = np.random.default_rng(2)
    days = np.datetime64("2011-01-01") + rng.integers(0, 2922, 8000)
    month, months, day = days.astype("datetime64[M]"), np.timedelta64(1, "M"), np.timedelta64(1, "D")
    booked = {
        "month's end": (month + months).astype("datetime64[D]") - day,
        "first of the month": month.astype("datetime64[D]"),
        "quarter's end": (month + (3 - month.astype(int) % 3) * months).astype("datetime64[D]") - day,
        "15th": month.astype("datetime64[D]") + 14 * day,
        "Mondays": np.busday_offset(days, 0, "forward", weekmask="Mon"),
    }[booking]
    dates = np.where(rng.random(8000) < share, booked, days)
    assert found(er.Claims(rng.exponential(1, 8000), dates, years=8)).max() == -1


def test_storms_have_their_own_rate_and_widen_the_year(fitted, stormy):
    assert fitted.summary().loc[("storms", "storms a year"), "median"] == pytest.approx(2, rel=0.05)
    rng = np.random.default_rng(3)
    year = np.repeat(np.arange(200_000), rng.poisson(2, 200_000))
    totals = rng.gamma(
        rng.poisson(300, 200_000) + np.bincount(year, rng.integers(20, 100, len(year)), 200_000)
    )
    forecast = fitted.forecast()
    assert forecast.level == pytest.approx(stormy[0].amounts.sum() / 10, rel=0.03)
    assert 1 < forecast.quantiles[0.995] / np.quantile(totals, 0.995) < 1.5


def test_a_treaty_acts_on_each_claim_unless_the_events_are_merged(moving_fit, fitted, stormy):
    claims, event = stormy
    layer = er.ExcessOfLoss(2)

    def cost(fit, treaty):
        risk = fit.risk(loading=0.5)
        return risk.premium - risk.reinsure(treaty, loading=0).net_premium

    assert cost(fitted, layer) == pytest.approx(np.maximum(claims.amounts - 2, 0).sum() / 10, rel=0.05)
    net = fitted.risk(1000).reinsure(layer, 0).ruin_probability(0).summary()["median"].item()
    gross = fitted.risk(1000).ruin_probability(0).summary()["median"].item()
    assert net / gross == pytest.approx(1 - np.exp(-2), abs=0.02)

    merged = moving_fit(claims, threshold=2.5, merge="event")
    sizes = np.bincount(event[event >= 0], claims.amounts[event >= 0])
    assert cost(merged, er.ExcessOfLoss(30)) == pytest.approx(np.maximum(sizes - 30, 0).sum() / 10, rel=0.1)
    with pytest.raises(er.InputError, match="largest loss caps single claims"):
        merged.risk(loading=0.2, largest_loss=100)


def test_the_solver_agrees_with_a_simulation_of_the_whole_process(fitted):
    process = batches_of(fitted.risk(loading=0.2, largest_loss=20)).plug_in.process("simulation")
    simulated = process.simulate(100, 1, 20_000, seed=1, method="plain").probability.item()
    assert process.ruin_probability(100, 1).item() == pytest.approx(simulated, abs=0.01)


@pytest.mark.parametrize("size", [3, 600])
def test_a_history_of_events_alone_can_be_fitted(moving_fit, book, size):
    rng = np.random.default_rng(4)
    event = np.arange(600) // size
    claims = book(rng.exponential(1, 600), rng.uniform(0, 10, 600), events=event)
    fit = moving_fit(claims, draws=100)
    assert fit.risk(loading=0).premium == pytest.approx(claims.amounts.sum() / 10, rel=0.05)
    assert any("are fitted as single claims" in each for each in fit.warnings)
