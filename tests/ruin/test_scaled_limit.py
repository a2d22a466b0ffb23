"""Doney, Klüppelberg and Maller (2013), Theorems 2.1 and 2.2."""

import numpy as np
import pytest
from scipy import special, stats

import estruin as er
from estruin import CompoundPoisson, RiskProcess

QUARTILES = np.array([0.25, 0.5, 0.75])
PARETO = RiskProcess(1.5, CompoundPoisson(1, er.Lomax(2.5, 1.5)))
GUMBEL = RiskProcess(4, CompoundPoisson(1, er.Weibull(0.5, 0.5)))


def with_stable_income(law, index):
    return RiskProcess(0, CompoundPoisson(1, law), income=er.StableSubordinator(index, 2))


CASES = {
    "Pareto": PARETO,
    "Gumbel": GUMBEL,
    "Pareto, stable income": with_stable_income(er.Lomax(2.2, 1), 0.7),
    "Gumbel, stable income": with_stable_income(er.Lognormal(0, 2), 0.4),
}


def log_grid(low, high, count):
    """Points and weights of the trapezoid rule in log x."""
    logs, step = np.linspace(low, high, count, retstep=True)
    return np.exp(logs), np.exp(logs) * step


def test_the_scales_have_their_closed_forms():
    pareto, gumbel = PARETO.asymptotic.scaled_limit(100), GUMBEL.asymptotic.scaled_limit(50)
    assert (pareto.case, gumbel.case) == ("pareto", "gumbel")
    assert (pareto.a, pareto.r) == pytest.approx((100, 200))
    # The mean excess of this Weibull law is 1 + sqrt(2 u), and the profit is 3.
    assert (gumbel.a, gumbel.r) == pytest.approx((11, 11 / 3))
    assert CASES["Pareto, stable income"].asymptotic.scaled_limit(100).r == pytest.approx(50**0.7)


@pytest.mark.parametrize(
    ("process", "capitals"),
    [
        (PARETO, [10, 300, 1e4]),
        (RiskProcess(2, er.GammaProcess(1, 1), [er.Stable(1.8, 1), er.Brownian(1)]), [10, 300, 1e4]),
        (RiskProcess(200, CompoundPoisson(1, er.Weibull(0.5, 0.5))), [3, 20, 150]),
    ],
    ids=["Pareto", "stable perturbation", "Gumbel"],
)
def test_the_exact_laws_approach_those_of_theorem_2_1(process, capitals):
    distances = []
    for capital in capitals:
        limit = process.asymptotic.scaled_limit(capital)
        exact = [
            process.overshoot(capital).cdf(limit.overshoot.ppf(QUARTILES)),
            process.undershoot(capital).cdf(capital + limit.position.ppf(QUARTILES)),
            process.ruin_time(capital).cdf(limit.ruin_time.ppf(QUARTILES)),
        ]
        distances.append(np.abs(np.array(exact) - QUARTILES).max(axis=1))
    assert np.all(np.diff(distances, axis=0) < 0)
    assert np.all(distances[-1] < 0.02)


def test_exact_ruin_within_a_horizon_approaches_the_approximation():
    errors = []
    for capital in [10, 300, 1e4]:
        limit = PARETO.asymptotic.scaled_limit(capital)
        horizons = limit.r * np.array([0.2, 1, np.inf])
        errors.append(
            np.abs(limit.ruin_probability(horizons) / PARETO.ruin_probability(capital, horizons) - 1)
        )
    assert np.all(np.diff(errors, axis=0) < 0)
    assert np.all(errors[-1] < 0.01)


def test_simulated_ruin_approaches_the_joint_law_of_theorem_2_1():
    # P(V > z, U > y) is (1 + z + y)^(1 − β), and W is V.
    result, limit = PARETO.simulate(1e5, paths=10_000, seed=1), PARETO.asymptotic.scaled_limit(1e5)
    position, weights = result.undershoot.values / limit.a - 1, result.overshoot.weights
    both = (position > 0.5) & (result.overshoot.values > limit.a)
    assert weights @ both == pytest.approx(2.5**-1.5, abs=0.015)
    assert weights @ (np.abs(result.ruin_time.values / limit.r - position) < 0.05 * (1 + position)) > 0.99


@pytest.mark.parametrize(
    ("process", "capitals", "allowed"),
    [
        (with_stable_income(er.Lomax(0.8, 1), 0.5), [30, 1e12], 0.04),
        (with_stable_income(er.Lognormal(0, 2), 0.5), [200, 1e12], 0.05),
    ],
    ids=["Pareto", "Gumbel"],
)
def test_simulated_ruin_approaches_theorem_2_2(process, capitals, allowed):
    distances = []
    for capital in capitals:
        result, limit = (
            process.simulate(capital, paths=25_000, seed=1),
            process.asymptotic.scaled_limit(capital),
        )
        position, time = limit.position.ppf(QUARTILES), limit.ruin_time.ppf(QUARTILES)
        draws = limit.rvs(20_000, seed=1)
        late_and_rich = (result.undershoot.values - capital > position[1]) & (
            result.ruin_time.values > time[1]
        )
        differences = [
            *(result.overshoot.cdf(limit.overshoot.ppf(QUARTILES)) - QUARTILES),
            *(result.undershoot.cdf(capital + position) - QUARTILES),
            *(result.ruin_time.cdf(time) - QUARTILES),
            result.overshoot.weights @ late_and_rich
            - np.mean((draws.position > position[1]) & (draws.time > time[1])),
            result.probability * result.ruin_time.cdf(time[2]) / limit.ruin_probability(time[2]) - 1,
        ]
        distances.append(np.abs(differences).max())
    assert distances[1] < allowed < distances[0] / 2


@pytest.mark.parametrize("name", CASES)
def test_the_densities_have_mass_one_and_the_right_margins(name):
    limit = CASES[name].asymptotic.scaled_limit(100)
    x, weights = log_grid(-50, 22, 289)
    joint = limit.pdf(x[:, None], x)
    assert weights @ joint @ weights == pytest.approx(1, rel=1e-6)
    middle = slice(190, 230)
    assert (joint @ weights)[middle] == pytest.approx(limit.position.pdf(x[middle]), rel=1e-6)
    assert (weights @ joint)[middle] == pytest.approx(limit.overshoot.pdf(x[middle]), rel=1e-6)
    for law in (limit.position, limit.overshoot, limit.ruin_time):
        density = law.pdf(x)
        assert weights @ density == pytest.approx(1, rel=1e-6)
        assert weights @ (x * density) == pytest.approx(law.mean(), rel=1e-3)
        assert weights @ law.pdf(30 + x) == pytest.approx(law.sf(30), rel=1e-6)


@pytest.mark.parametrize("name", ["Pareto, stable income", "Gumbel, stable income"])
def test_the_density_with_time_integrates_to_that_without(name):
    limit, (time, weights) = CASES[name].asymptotic.scaled_limit(100), log_grid(-16, 8, 241)
    position = np.array([5, 300])
    assert limit.pdf(position[:, None], 40, time) @ weights == pytest.approx(
        limit.pdf(position, 40), rel=1e-6
    )


def test_the_density_with_index_one_half_is_built_on_levys_law():
    limit = with_stable_income(er.Lomax(1.5, 1), 0.5).asymptotic.scaled_limit(100)
    z, y, t = np.array([0.02, 1, 50]), 0.3, 0.8
    expected = special.gamma(2.5) * (1 + z + y) ** -2.5 * stats.levy.pdf(z, scale=t**2 / 2)
    assert limit.pdf(100 * z, 100 * y, limit.r * t) * 100**2 * limit.r == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_the_three_laws(name):
    limit = CASES[name].asymptotic.scaled_limit(100)
    for law, values in zip(
        (limit.position, limit.overshoot, limit.ruin_time), limit.rvs(20_000, 1), strict=True
    ):
        assert law.cdf(np.quantile(values, QUARTILES)) == pytest.approx(QUARTILES, abs=0.014)


def test_with_a_finite_mean_the_path_to_ruin_is_a_straight_line():
    paths = PARETO.asymptotic.scaled_limit(100).sample_paths(5, steps=10, seed=1)
    assert paths.surplus.shape == (5, 11)
    assert paths.surplus == pytest.approx(100 + 0.5 * paths.time)


def test_with_a_stable_income_the_path_to_ruin_is_the_bridge():
    # With index ½, the bridge's share x at half time makes (2x − 1) t/sqrt(8 z x (1 − x)) standard normal.
    limit = with_stable_income(er.Lomax(1.5, 1), 0.5).asymptotic.scaled_limit(100)
    paths = limit.sample_paths(10_000, steps=4, seed=1)
    assert np.all(np.diff(paths.surplus) >= 0)
    gain, time = (paths.surplus - 100) / limit.a, paths.time[:, -1] / limit.r
    share = gain[:, 2] / gain[:, -1]
    scores = (2 * share - 1) * time / np.sqrt(8 * gain[:, -1] * share * (1 - share))
    assert stats.kstest(scores[np.isfinite(scores)], "norm").pvalue > 0.001


def test_arrays_may_mix_the_two_cases():
    def limit(weight, capital):
        law = er.Mixture([er.Lomax(2.5, 1.5), er.Weibull(0.5, 0.5)], np.stack([weight, 1 - weight], axis=-1))
        return RiskProcess(1.5, CompoundPoisson(1, law)).asymptotic.scaled_limit(capital)

    both = limit(np.array([1.0, 0.0]), [50, 200, 800])
    assert both.case[:, 0].tolist() == ["pareto", "gumbel"]
    assert both.a == pytest.approx(np.array([[50, 200, 800], [11, 21, 41]]))
    assert both.overshoot.sf(21)[0, 1] == pytest.approx((1 + 21 / 200) ** -1.5)
    assert both.overshoot.sf(21)[1, 1] == pytest.approx(np.exp(-1))
    assert both.sample_paths(4, steps=6, seed=1).surplus.shape == (2, 3, 4, 7)


def test_what_the_theorems_do_not_cover_is_refused():
    with pytest.raises(er.InputError, match=r"subexponential regime.*cramer"):
        RiskProcess(2, CompoundPoisson(1, er.Exponential(1))).asymptotic.scaled_limit(10)
    with pytest.raises(er.InputError, match="capital must be positive"):
        PARETO.asymptotic.scaled_limit(0)
    with pytest.raises(er.InputError, match="no joint density"):
        PARETO.asymptotic.scaled_limit(10).pdf(1, 1, 1)
    with pytest.raises(er.InputError, match="size must be a whole number"):
        PARETO.asymptotic.scaled_limit(10).rvs(0)
