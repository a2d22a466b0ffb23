"""Seeds, shapes, kept paths and bad arguments of `simulate`."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import estruin as er
from estruin import CompoundPoisson, RiskProcess
from estruin.ruin.simulation import run

CLASSICAL = RiskProcess(1.25, CompoundPoisson(1, er.Exponential(1)))


def test_the_seed_fixes_the_result_on_any_number_of_cores(monkeypatch):
    def deficits(seed, cores):
        monkeypatch.setattr(run, "cores", lambda: cores)
        return CLASSICAL.simulate(2, horizon=5, paths=12_000, seed=seed).overshoot.values

    assert np.array_equal(deficits(1, 1), deficits(1, 3))
    assert not np.array_equal(deficits(1, 1), deficits(2, 1))


def test_the_units_of_money_and_time_change_no_path():
    def result(money, pace):
        claims, noise = CompoundPoisson(pace, er.Lomax(2, money)), er.Brownian(money * np.sqrt(pace))
        return RiskProcess(1.3 * money * pace, claims, noise).simulate(3 * money, 5 / pace, 2000, seed=1)

    first, second = result(1, 1), result(1e9, 12)
    assert second.probability == first.probability
    assert second.overshoot.values / 1e9 == pytest.approx(first.overshoot.values, rel=1e-6)
    assert second.ruin_time.values * 12 == pytest.approx(first.ruin_time.values, rel=1e-6)


def test_results_have_the_models_shape_and_then_the_capitals():
    premium, capital = np.array([0.9, 1.25, 2]), np.array([1, 30])
    result = RiskProcess(premium, CLASSICAL.claims).simulate(capital, paths=2000, seed=1)
    load = np.minimum(1 / premium, 1)[:, None]
    assert result.probability == pytest.approx(load * np.exp(-(1 - load) * capital), rel=0.12)
    assert result.method.tolist() == [["plain", "plain"], ["plain", "tilting"], ["plain", "tilting"]]
    assert result.overshoot.sf([0, 1, 2, 3]).shape == (3, 2, 4)
    assert result.overshoot.weights.sum(axis=-1) == pytest.approx(np.ones((3, 2)))


def test_weighted_paths_give_the_exponential_deficit():
    deficit = CLASSICAL.simulate(70, paths=20_000, seed=1).overshoot
    assert deficit.moment([0, 1, 2]) == pytest.approx([1, 1, 2], rel=0.05)
    assert deficit.mgf(-1) == pytest.approx(0.5, rel=0.02)
    assert deficit.ppf(0.5) == pytest.approx(np.log(2), rel=0.04)
    assert deficit.cdf([-1, 1, np.inf]) == pytest.approx([0, 1 - np.exp(-1), 1], abs=0.015)


def test_kept_paths_rise_with_the_premium_and_stop_at_ruin_or_the_horizon():
    kept = CLASSICAL.simulate(2, horizon=10, paths=100, seed=1, keep=400).kept
    assert np.mean([path.ruined for path in kept]) == pytest.approx(
        CLASSICAL.ruin_probability(2, 10), abs=0.09
    )
    for time, surplus, ruined in kept:
        assert (time[0], surplus[0]) == (0, pytest.approx(2))
        waits, changes = np.diff(time), np.diff(surplus)
        assert np.allclose(changes[waits > 0], 1.25 * waits[waits > 0], atol=1e-5)
        assert np.all(changes[waits <= 0] < 0)
        assert np.all(surplus[:-1] >= 0)
        assert surplus[-1] < 0 if ruined else time[-1] == 10


def test_kept_paths_are_plotted_and_leave_the_estimate_alone():
    process = RiskProcess(1.25, er.GammaProcess(1, 1), er.Brownian(0.5))
    result = process.simulate(1, paths=500, seed=1, keep=8)
    assert result.probability == process.simulate(1, paths=500, seed=1).probability
    ax = result.plot(Figure().subplots())
    assert sum(len(line.get_xdata()) > 2 for line in ax.lines) == 8
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Years", "Surplus")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"capital": -1}, "capital must be zero or more"),
        ({"horizon": 0}, "horizon must be a positive"),
        ({"paths": 1}, "paths must be a whole number, 2 or more"),
        ({"paths": 10.5}, "paths must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"method": "fast"}, "no method 'fast'"),
        ({"keep": -1}, "keep must be a whole number"),
        ({"keep": 2, "capital": [1, 2]}, "keep needs one model"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(er.InputError, match=message):
        CLASSICAL.simulate(**{"capital": 1, **arguments})


def test_a_plot_needs_kept_paths():
    with pytest.raises(er.InputError, match="keep=20"):
        CLASSICAL.simulate(1, paths=100, seed=1).plot()
